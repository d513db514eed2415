"""Answers as rows of plain values, for a data frame or a sheet."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

from bnlevee.answers import Answer, plain
from bnlevee.approximations.bounds import Bounds
from bnlevee.estimation.results import Estimate, Probabilities, Rating, Result
from bnlevee.fitting.arcs import ArcsFit
from bnlevee.fitting.extremes import ExtremesFit
from bnlevee.fitting.model_factor import ModelFactorFit
from bnlevee.fitting.variogram import VariogramFit
from bnlevee.questions.chance import Chance
from bnlevee.questions.compare import Comparison
from bnlevee.questions.convergence import Convergence
from bnlevee.questions.correlation import RankCorrelation
from bnlevee.questions.describe import Description
from bnlevee.questions.fragility import Curve, Fragility
from bnlevee.questions.investigate import Investigations
from bnlevee.questions.joined import Joined
from bnlevee.questions.lifetime import InYear, Lifetime
from bnlevee.questions.optimise import Plans
from bnlevee.questions.risk import Risk
from bnlevee.questions.sample import Samples
from bnlevee.questions.sweep import Sweep

Record = dict[str, Any]


def frame_of(answer: Answer | Samples) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas; install it with: pip install pandas") from None
    if isinstance(answer, Samples):
        return pandas.DataFrame(answer.values, columns=list(answer.labels))
    frame = pandas.DataFrame(list(records_of(answer)))
    frame.attrs["warnings"] = list(getattr(answer, "warnings", ()))
    return frame


@singledispatch
def records_of(answer: Answer) -> Iterator[Record]:
    """An answer that is no table has one row."""
    yield _flat(answer)


def figures_of(estimate: Estimate) -> Record:
    low, high = estimate.ci95 or (None, None)
    return {"pf": estimate.pf, "low": low, "high": high, "beta": estimate.beta, "converged": estimate.converged}


def class_of(rating: Rating | None) -> Record:
    return {"class": rating.name, "best_class": rating.best, "worst_class": rating.worst} if rating else {}


def design_point_records(result: Result) -> Iterator[Record]:
    for side, found in _sides(result):
        for owner in found.segments.values() or [found]:
            for mechanism, point in owner.design_points.items():
                yield {"side": side, "segment": point.segment, "mechanism": mechanism, "x": point.x} | {
                    f"{name} (input)" if name in ("side", "segment", "mechanism", "x") else name: value
                    for name, value in point.values.items()
                }


def _sides(answer: Any) -> Iterator[tuple[str, Any]]:
    return ((side, found) for side in ("prior", "posterior") if (found := getattr(answer, side)) is not None)


def _flat(part: object) -> Record:
    """Its numbers and words, with an interval as two columns."""
    found = {}
    for key, value in plain(part).items():
        if key.endswith("ci95"):
            stem = key.removesuffix("ci95")
            found[f"{stem}low"], found[f"{stem}high"] = value or (None, None)
        elif not isinstance(value, list | dict):
            found[key] = value
    return found


@records_of.register
def _result(answer: Result) -> Iterator[Record]:
    for side, found in _sides(answer):
        for segment, mechanism, estimate, rating in _parts(found):
            yield {"side": side, "segment": segment, "mechanism": mechanism} | figures_of(estimate) | class_of(rating)


def _parts(side: Probabilities) -> Iterator[tuple[str | None, str | None, Estimate, Rating | None]]:
    """None stands for all segments, or for any mechanism."""
    yield None, None, side.system, side.category
    yield from ((None, mechanism, each, None) for mechanism, each in side.mechanisms.items())
    for name, segment in side.segments.items():
        yield name, None, segment, segment.rating
        yield from ((name, m, each, segment.mechanism_ratings.get(m)) for m, each in segment.mechanisms.items())


@records_of.register
def _comparison(answer: Comparison) -> Iterator[Record]:
    for side, found in _sides(answer):
        yield {"side": side, "method": "Sampled", "pf": found.sampled.pf}
        yield from ({"side": side} | _flat(each) for each in found.methods)


@records_of.register
def _fragility(answer: Fragility) -> Iterator[Record]:
    for side, found in answer.curves.items():
        curves: dict[tuple[str | None, str | None], Curve] = {(None, None): found.system}
        curves |= {(name, None): each for name, each in found.segments.items()}
        for (segment, mechanism), curve in [
            *curves.items(),
            *(((None, m), each) for m, each in found.mechanisms.items()),
        ]:
            for level, pf, (low, high) in zip(answer.levels, curve.pf, curve.ci95, strict=True):
                place = {"side": side, "segment": segment, "mechanism": mechanism}
                yield place | {"level": level, "pf": pf, "low": low, "high": high}


@records_of.register
def _sweep(answer: Sweep) -> Iterator[Record]:
    for row in answer.rows:
        for side, estimate in _sides(row):
            verdict = row.verdict if estimate is (row.posterior or row.prior) else None
            yield {"side": side, "value": row.value} | figures_of(estimate) | {"verdict": verdict}


@records_of.register
def _lifetime(answer: Lifetime) -> Iterator[Record]:
    for side, life in _sides(answer):
        for year, system in life.years.items():
            parts: list[tuple[str | None, str | None, InYear]] = [(None, None, system)]
            parts += [(None, name, each) for name, each in system.mechanisms.items()]
            parts += [(name, None, each) for name, each in system.segments.items()]
            for segment, mechanism, each in parts:
                record = {"side": side, "year": year, "segment": segment, "mechanism": mechanism}
                for kind in ("yearly", "hazard", "cumulative"):
                    found = figures_of(getattr(each, kind))
                    record |= {kind: found["pf"]} | {
                        f"{kind}_{key}": found[key] for key in ("low", "high", "converged")
                    }
                yield record | {"verdict": None if segment or mechanism else system.verdict}


@records_of.register
def _risk(answer: Risk) -> Iterator[Record]:
    """The expected values, and then the points of the FN curve."""
    for side, found in _sides(answer):
        for name, each in found.consequences.items():
            place = {"side": side, "consequence": name}
            for segment, amount in {None: each.expected, **each.segments}.items():
                yield place | {"figure": "expected", "segment": segment, "level": None, "share": None} | _flat(amount)
            for point in each.exceedance:
                low, high = point.ci95 or (None, None)
                chance = {"value": point.pf, "low": low, "high": high, "converged": point.converged}
                yield place | {"figure": "exceedance", "level": point.level} | chance


@records_of.register
def _plans(answer: Plans) -> Iterator[Record]:
    chosen = {"standard": answer.standard, "nearest": answer.nearest, "economic": answer.economic}
    for kind, plan in [*chosen.items(), *(("front", each) for each in answer.front)]:
        if plan:
            record = {"plan": kind, "cost": plan.cost} | figures_of(plan.system)
            record |= {"risk": plan.risk.value if plan.risk else None} | _flat(plan)
            yield record | {f"measure in {segment}": measure for segment, measure in plan.measures.items()}


@records_of.register
def _investigations(answer: Investigations) -> Iterator[Record]:
    for name, each in answer.investigations.items():
        for place in each.places:
            is_best = (place.segment, place.at) == (each.segment, each.at)
            yield {"investigation": name} | _flat(place) | {"best": is_best}


@records_of.register
def _description(answer: Description) -> Iterator[Record]:
    for side, found in _sides(answer):
        for node, summary in found.items():
            quantiles = {f"{100 * share:g}%": value for share, value in summary.quantiles.items()}
            yield {"side": side, "node": node} | _flat(summary) | quantiles


@records_of.register
def _chance(answer: Chance) -> Iterator[Record]:
    return ({"side": side} | figures_of(estimate) for side, estimate in _sides(answer))


@records_of.register
def _correlation(answer: RankCorrelation) -> Iterator[Record]:
    return ({"side": side} | _flat(found) for side, found in _sides(answer))


@records_of.register
def _convergence(answer: Convergence) -> Iterator[Record]:
    yield from ({"sections": each.sections} | figures_of(each) for each in answer.ladder)
    if answer.continuous:
        yield {"sections": float("inf")} | figures_of(answer.continuous)


@records_of.register
def _bounds(answer: Bounds) -> Iterator[Record]:
    kinds = {"unimodal": answer.unimodal, "bimodal": answer.bimodal, "trimodal": answer.trimodal}
    return ({"bounds": kind, "low": ends[0], "high": ends[1]} for kind, ends in kinds.items() if ends)


@records_of.register
def _joined(answer: Joined) -> Iterator[Record]:
    return map(_flat, answer.pairs)


@records_of.register
def _extremes(answer: ExtremesFit) -> Iterator[Record]:
    return map(_flat, answer.return_levels)


@records_of.register
def _variogram(answer: VariogramFit) -> Iterator[Record]:
    return map(_flat, answer.bins)


@records_of.register
def _arcs(answer: ArcsFit) -> Iterator[Record]:
    return (_flat(arc) | {"given": ", ".join(arc.given)} for arc in answer.arcs)


@records_of.register
def _model_factor(answer: ModelFactorFit) -> Iterator[Record]:
    for case in answer.cases or [answer.case]:
        yield _flat(case) | {f"{100 * share:g}%": value for share, value in case.quantiles.items()}
