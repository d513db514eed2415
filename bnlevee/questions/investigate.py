"""Where to drill first: what each investigation would be worth, and what knowing each input would."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

from bnlevee import clock
from bnlevee.answers import Answer
from bnlevee.decisions.asking import as_it_stands, measures_of, question_of_plans, unit_of_money
from bnlevee.decisions.information import Appraisal, Information
from bnlevee.decisions.investigating import WorthKnowing, best_of, best_together
from bnlevee.decisions.preposterior import Interval
from bnlevee.estimation.asking import Options, ask, no_samples_yet
from bnlevee.inference.whole_levees.sites import wanted_nodes, wanted_points
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.decisions import Investigation
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV

Ends = tuple[float, float]
ALL_PLANS = "All plans were open after each result."
SOME_PLANS = (
    "Open after a result were the best plan now, each change of it in the segment of that result, and some plans along "
    "the front. So each value is a lower bound."
)
_LEAST_EXTRA = 10.0
"""Seconds that the places together and the inputs may take, however little time is left."""


@dataclass(frozen=True, kw_only=True)
class Worth:
    """Each figure has the 95% interval of its sampling error."""

    meets: float | None
    """The chance of a result after which the levee, as it stands, meets the standard. None without a standard."""
    meets_ci95: Ends | None
    value: float | None
    """The least expected total now, less the mean of the least after the result. None without measures."""
    value_ci95: Ends | None
    net: float | None
    """That, less the price and the expected cost of a failed test."""
    net_ci95: Ends | None
    lower_bound: bool
    """Whether a better use of the result could be worth more."""


@dataclass(frozen=True, kw_only=True)
class Site:
    segment: str | None
    at: float | None
    """Metres from the start of the segment."""
    chainage: float | None


@dataclass(frozen=True, kw_only=True)
class PlaceWorth(Worth, Site):
    fails: float | None
    """The chance that a test load is not survived."""


@dataclass(frozen=True, kw_only=True)
class JointWorth(Worth):
    places: tuple[Site, ...]


@dataclass(frozen=True, kw_only=True)
class InvestigationWorth(PlaceWorth):
    """Its own figures are those of its best place."""

    cost: float | None
    places: tuple[PlaceWorth, ...]
    together: tuple[JointWorth, ...]
    """The best two and three places that were found, if there are several candidates."""


@dataclass(frozen=True, kw_only=True)
class InputWorth:
    value: float
    value_ci95: Ends
    lower_bound: bool


@dataclass(frozen=True, kw_only=True)
class Investigations(Answer):
    name: str
    standard: float | None
    unit: str
    """Of money."""
    plan: Mapping[str, str | None] | None
    """The best one before any result. None without measures."""
    total: float | None
    """Its cost and, with `economics`, its risk."""
    open_plans: str
    """In words: those that could be chosen after a result."""
    investigations: Mapping[str, InvestigationWorth]
    inputs: Mapping[str, InputWorth]
    """The value of knowing each input exactly, all along the levee. The highest comes first."""
    reason: str
    seed: int
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


@clock.stoppable()
def investigate(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    cluster: str | None = None,
) -> Investigations:
    """Appraise the model's `investigations`, on top of its observations. The options are those of `run`."""
    options, network = Options(cov, seed, "auto", max_time, progress, workers, executor, cluster), as_network(model)
    levee, notes = as_it_stands(levee_of(network), "investigate")
    _require_purpose(levee)
    question, goal = question_of_plans(levee), WorthKnowing(cov)
    question = replace(question, nodes=wanted_nodes(levee), points=wanted_points(levee))
    found = ask(levee, options, question, posterior=bool(levee.model.observations), goal=goal)
    (side,) = found.sides
    if side.stream is None or not side.stream.tally.system.effective.any():
        raise no_samples_yet()
    with clock.finishing():
        information, converged = goal.information(side.stream), found.converged
        singles, best = information.places, information.plans.best
    together, inputs, is_whole = _further(
        levee, information, max(max_time, _LEAST_EXTRA) if side.finished else _LEAST_EXTRA
    )
    model, open_plans = levee.model, ALL_PLANS if information.plans.are_all else SOME_PLANS
    return Investigations(
        name=model.name,
        standard=model.standard,
        unit=unit_of_money(model),
        plan=measures_of(best, side.stream.space) if model.measures else None,
        total=information.plans.total if model.measures else None,
        open_plans=open_plans if model.measures else "",
        investigations={
            name: _investigation(levee, name, each, together.get(name, [])) for name, each in singles.items()
        },
        inputs=inputs,
        reason=side.stream.sampler.reason,
        seed=int(seed),
        evaluations=side.evaluations,
        converged=converged and is_whole,
        warnings=(*found.warnings, *notes, *_remarks(levee, information, is_whole=is_whole), *network.warnings),
    )


def _require_purpose(levee: Levee) -> None:
    model = levee.model
    if not model.investigations:
        message = "there is nothing to appraise; add `investigations: {borehole: {reads: {NODE: ERROR}, where: ...}}`"
        raise levee.origin.error(("investigations",), message)
    if not (model.standard or (model.economics and model.measures)):
        message = "nothing would depend on a result; add a `standard`, or `measures` with `economics`"
        raise levee.origin.error(("investigations",), message)


def _further(
    levee: Levee, information: Information, seconds: float
) -> tuple[dict[str, list[Appraisal]], dict[str, InputWorth], bool]:
    """The places together and the inputs, as far as the time allows, and whether it allowed all."""
    together: dict[str, list[Appraisal]] = {}
    inputs, is_whole = {}, False
    with suppress(clock.OutOfTimeError), clock.limited(seconds):
        for name, investigation in levee.model.investigations.items():
            together[name] = list(best_together(information, name)) if investigation.reads else []
        for node, value, is_lower_bound in information.of_inputs():
            # Reading a node is one way of using the knowledge of it.
            reading = [name for name, each in levee.model.investigations.items() if tuple(each.reads) == (node,)]
            read = [
                each.value for name in reading for each in (*information.places[name], *together[name]) if each.value
            ]
            best = max([value, *read]) if is_lower_bound and information.plans.search.risk else value
            inputs[node] = InputWorth(value=best.value, value_ci95=(best.low, best.high), lower_bound=is_lower_bound)
        is_whole = True
    return together, dict(sorted(inputs.items(), key=lambda item: -item[1].value)), is_whole


def _investigation(levee: Levee, name: str, singles: list[Appraisal], together: list[Appraisal]) -> InvestigationWorth:
    investigation = levee.model.investigations[name]

    def site(segment: str | None, at: float | None) -> Site:
        chainage = None if segment is None or at is None else levee.segments[segment].start + at
        return Site(segment=segment, at=at, chainage=chainage)

    def sites(appraisal: Appraisal) -> list[Site]:
        return sorted((site(*place) for place in appraisal.places), key=lambda each: each.chainage or 0)

    def at_place(appraisal: Appraisal) -> PlaceWorth:
        fails = appraisal.fails.value if appraisal.fails else None
        return PlaceWorth(**vars(_worth(investigation, appraisal)), **vars(sites(appraisal)[0]), fails=fails)

    return InvestigationWorth(
        **vars(at_place(best_of(singles))),
        cost=investigation.cost,
        places=tuple(map(at_place, singles)),
        together=tuple(JointWorth(**vars(_worth(investigation, each)), places=tuple(sites(each))) for each in together),
    )


def _worth(investigation: Investigation, appraisal: Appraisal) -> Worth:
    meets, value, net = appraisal.meets, appraisal.value, None
    if value:
        price, fails = (investigation.cost or 0) * len(appraisal.places), appraisal.fails or Interval(0, 0, 0)
        loss = investigation.test.cost_of_failure if investigation.test else 0
        net = Interval(
            value.value - price - loss * fails.value,
            value.low - price - loss * fails.high,
            value.high - price - loss * fails.low,
        )
    return Worth(
        meets=meets.value if meets else None,
        meets_ci95=(meets.low, meets.high) if meets else None,
        value=value.value if value else None,
        value_ci95=(value.low, value.high) if value else None,
        net=net.value if net else None,
        net_ci95=(net.low, net.high) if net else None,
        lower_bound=bool(value and appraisal.is_lower_bound),
    )


def _remarks(levee: Levee, information: Information, *, is_whole: bool) -> Iterator[str]:
    model = levee.model
    if not is_whole:
        yield "The time ran out before all inputs and places together were appraised; allow more with --max-time."
    if model.measures and (free := [name for name, each in model.investigations.items() if each.cost is None]):
        yield f"There is no `cost` for {', '.join(free)}, so the net value leaves the price out."
    if model.measures and model.standard and not model.economics:
        if information.plans.search.pf(information.plans.best) > model.standard:
            yield "No plan meets the standard, so the cost of the safest stands for that of meeting it."
        if any(each.value and each.value.high < 0 for places in information.places.values() for each in places):
            yield "A value below 0 means that a bad result would oblige you to build more than you now must."
