"""What is at risk: the expected consequences of one year, and how often they pass each level."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

from bnlevee.answers import AnswerForYear
from bnlevee.decisions.amounts import Amount, amount_of
from bnlevee.decisions.asking import losses_of, stakes_of
from bnlevee.decisions.risk import EachConsequence, RiskFigures, risks_of
from bnlevee.estimation.asking import Options, ask, no_samples_yet
from bnlevee.estimation.results import Estimate
from bnlevee.estimation.side import Side
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.question import Question


@dataclass(frozen=True, kw_only=True)
class Exceedance(Estimate):
    """Its `pf` is the chance of losing at least this much."""

    level: float


@dataclass(frozen=True, kw_only=True)
class SegmentRisk(Amount):
    share: float
    """Of the expected value. Where one breach counts, it goes to the segment that has it."""


@dataclass(frozen=True, kw_only=True)
class ConsequenceRisk:
    unit: str
    combine: str
    expected: Amount
    segments: Mapping[str, SegmentRisk]
    exceedance: tuple[Exceedance, ...]
    """The FN curve, by rising level."""


@dataclass(frozen=True, kw_only=True)
class RiskSide:
    consequences: Mapping[str, ConsequenceRisk]
    reason: str


@dataclass(frozen=True, kw_only=True)
class Risk(AnswerForYear):
    name: str
    prior: RiskSide
    posterior: RiskSide | None
    seed: int
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


def risk(
    model: Model | Network,
    *,
    year: int | None = None,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    cluster: str | None = None,
) -> Risk:
    """For each of the model's `consequences`: its expected value in one year, each segment's share, and its FN curve.

    The options are those of `run`, and `cov` holds for the expected values.
    """
    options = Options(cov, seed, "auto", max_time, progress, workers, executor, cluster)
    network = as_network(model, year)
    levee, names = levee_of(network), tuple(network.model.consequences)
    levee.require_failure()
    if not names:
        message = "the model does not say what is at stake; add `consequences: {damage: {formula: 100, combine: max}}`"
        raise levee.origin.error(("consequences",), message)
    question = Question(cut_sets=True, stakes=stakes_of(levee, names), losses=losses_of(levee, names))
    found = ask(levee, options, question, goal=EachConsequence(cov))
    prior, *posterior = (_side(side, cov) for side in found.sides)
    return Risk(
        year=network.year,
        name=levee.model.name,
        prior=prior,
        posterior=posterior[0] if posterior else None,
        seed=int(seed),
        evaluations=sum(side.evaluations for side in found.sides),
        converged=found.converged,
        warnings=(*found.warnings, *network.warnings),
    )


def _side(side: Side, cov: float) -> RiskSide:
    if side.stream is None:
        raise no_samples_yet()
    consequences = {each.name: _consequence(each, is_sound=side.is_sound) for each in risks_of(side.stream, cov)}
    return RiskSide(consequences=consequences, reason=side.stream.sampler.reason)


def _consequence(found: RiskFigures, *, is_sound: bool) -> ConsequenceRisk:
    model = found.stream.space.levee.model
    whole, *parts = (
        amount_of(found.curve.expected, i, converged=is_sound and bool(share == 1), is_zero=bool(found.is_zero[i]))
        for i, share in enumerate(found.expected_shares)
    )
    return ConsequenceRisk(
        unit=model.consequences[found.name].unit,
        combine=model.consequences[found.name].combine,
        expected=whole,
        segments={
            name: SegmentRisk(**vars(each), share=each.value / whole.value if whole.value else 0.0)
            for name, each in zip(model.segments, parts, strict=False)
        },
        exceedance=tuple(
            Exceedance(**vars(found.exceedance[i].estimate(is_sound and found.exceedance_shares[i] == 1)), level=level)
            for i, level in enumerate(found.levels.tolist())
        ),
    )
