"""What to build: the cheapest plan that meets the standard, the most economic one, and the front between them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

from bnlevee import clock
from bnlevee.answers import Answer
from bnlevee.decisions.amounts import Amount, amount_of
from bnlevee.decisions.asking import as_it_stands, measures_of, question_of_plans, unit_of_money
from bnlevee.decisions.confirmation import Confirmed
from bnlevee.decisions.planning import BestPlans
from bnlevee.errors import first_few, listing
from bnlevee.estimation.asking import Options, ask, no_samples_yet
from bnlevee.estimation.results import Estimate, Gain, verdict_on
from bnlevee.files import PathLike
from bnlevee.model.declared import Model, as_yaml, files_of
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.outputs import format_of, replacing

_HELD_BACK_COV, _MOST_HELD_BACK = 0.06, 4
_MOST_NAMED = 4
PLAN_FORMATS = ("yaml", "yml")


@dataclass(frozen=True, kw_only=True)
class Plan:
    measures: Mapping[str, str | None]
    """Segment to its measure, or to None. It can stand under `plan` in the model."""
    cost: float
    system: Estimate
    """The failure probability with the plan. In a model with `years`, it is that of its worst year."""
    year: int | None
    """That year."""
    verdict: str | None
    risk: Amount | None
    """The present value of the expected damage. None without `economics`."""
    total: float | None
    """Of cost and risk."""
    total_ci95: tuple[float, float] | None
    proven: bool = False
    """Of the `standard` and the `economic` plan: whether all others were ruled out, on the search's draws."""


@dataclass(frozen=True, kw_only=True)
class Plans(Answer):
    name: str
    limit: float | None
    """The model's standard."""
    unit: str
    """Of money."""
    standard: Plan | None
    """The cheapest plan that is shown to meet the standard. None if there is no such plan, or no standard."""
    economic: Plan | None
    """That with the least total. It may miss the standard. None without `economics`."""
    nearest: Plan | None
    """If no plan is shown to meet the standard: the cheapest of the safest."""
    held_back_by: tuple[Gain, ...]
    """What the nearest plan would gain most from, if it could no longer fail."""
    front: tuple[Plan, ...]
    """Plans that no cheaper one beats, from no measure at all to the safest. Of many, it has a selection."""
    uses_observations: bool
    reason: str
    seed: int
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


@clock.stoppable()
def optimise(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    cluster: str | None = None,
) -> Plans:
    """Choose among the model's `measures`, given its observations. The options are those of `run`."""
    options, network = Options(cov, seed, "auto", max_time, progress, workers, executor, cluster), as_network(model)
    levee, notes = as_it_stands(levee_of(network), "optimise")
    _require_choice(levee)
    goal, has_observations = BestPlans(cov), bool(levee.model.observations)
    found = ask(levee, options, question_of_plans(levee), posterior=has_observations, goal=goal)
    (side,) = found.sides
    if side.stream is None:
        raise no_samples_yet()
    with clock.finishing():
        confirmed = goal.outcome(side.stream)
    plans = list(_plans(confirmed, converged=found.converged))
    standard = _chosen(
        plans, confirmed.standard, proven=confirmed.shortlist.standard_is_proven and confirmed.doubtful is None
    )
    nearest = plans[confirmed.nearest] if levee.model.standard and not standard else None
    return Plans(
        name=levee.model.name,
        limit=levee.model.standard,
        unit=unit_of_money(levee.model),
        standard=standard,
        economic=_chosen(plans, confirmed.economic, proven=confirmed.shortlist.economic_is_proven),
        nearest=nearest,
        held_back_by=_held_back(levee, nearest, options) if nearest and found.converged else (),
        front=tuple(_unbeaten(plans, standard)),
        uses_observations=has_observations,
        reason=side.stream.sampler.reason,
        seed=int(seed),
        evaluations=side.evaluations,
        converged=found.converged,
        warnings=(*found.warnings, *notes, *_remarks(confirmed, plans), *network.warnings),
    )


def write_plan(model: Model | Network, plan: Plan, path: PathLike) -> Path:
    """Write the whole model with this `plan`, as one .yaml file that every command can take."""
    format_of(path, PLAN_FORMATS)
    declared = as_network(model).model
    chosen = {segment: measure for segment, measure in plan.measures.items() if measure}
    with replacing(path, files_of(declared)) as stream:
        stream.write(as_yaml(as_network(declared.model_copy(update={"plan": chosen})).model).encode())
    return Path(path)


def _require_choice(levee: Levee) -> None:
    if not levee.model.measures:
        message = "there is nothing to choose from; add `measures: {berm: {set: {...}, cost_per_km: ...}}`"
        raise levee.origin.error(("measures",), message)
    if not (levee.model.standard or levee.model.economics):
        raise levee.origin.error(("measures",), "there is nothing to choose by; add a `standard`, or `economics`")


def _plans(found: Confirmed, *, converged: bool) -> Iterator[Plan]:
    space, years = found.collection.stream.space, found.collection.stakes.judged_years
    for i, (plan, cost) in enumerate(zip(found.shortlist.plans, found.shortlist.costs.tolist(), strict=True)):
        system, risk = found.pfs[i].estimate(found.pf_shares[i] == 1), None
        if found.risks:
            is_accurate = bool(found.risk_shares[i] == 1)
            risk = amount_of(found.risks, i, converged=is_accurate, is_zero=is_accurate and not found.risks.hits[i])
        yield Plan(
            measures=measures_of(plan, space),
            cost=float(f"{cost:.12g}"),
            system=system,
            year=None if years is None else int(years[found.worst_years[i]]),
            verdict=verdict_on(system, space.levee.model.standard, converged=converged),
            risk=risk,
            total=risk.plus(cost).value if risk else None,
            total_ci95=risk.plus(cost).ci95 if risk else None,
        )


def _chosen(plans: list[Plan], number: int | None, *, proven: bool) -> Plan | None:
    return None if number is None else replace(plans[number], proven=proven)


def _unbeaten(plans: list[Plan], standard: Plan | None) -> Iterator[Plan]:
    safest = math.inf
    for plan in sorted(plans, key=lambda each: (each.cost, each.system.pf)):
        if plan.system.pf < safest or (standard and plan.measures == standard.measures):
            safest = min(safest, plan.system.pf)
            yield plan


def _held_back(levee: Levee, nearest: Plan, options: Options) -> tuple[Gain, ...]:
    """The mechanisms in single segments, where the model has several of both."""
    planned = Levee(levee.but(plan=nearest.measures).model, year=nearest.year)
    rough = replace(options, cov=max(options.cov, _HELD_BACK_COV), progress=None)
    (side,) = ask(planned, rough, posterior=bool(levee.model.observations)).sides
    gains = side.result().gains
    return tuple([each for each in gains if each.segment and each.mechanism] or gains)[:_MOST_HELD_BACK]


def _remarks(found: Confirmed, plans: list[Plan]) -> Iterator[str]:
    segments = found.collection.stream.space.segments
    weakened: dict[str | None, list[str]] = defaultdict(list)
    for segment, option in found.shortlist.worse:
        weakened[segments[segment].options[option].resolved.measure].append(segments[segment].name)
    for measure, names in weakened.items():
        where = f" in segment {listing(first_few(names, _MOST_NAMED, 'more'))}" if names[0] else ""
        yield f"The measure {measure} makes failure likelier{where}. Check its `set`, unless that is meant."
    if not found.is_fresh:
        yield "The plans were not confirmed on fresh samples, so their figures may be too hopeful."
    if found.doubtful is not None:
        plan = plans[found.doubtful]
        yield (
            f"A plan that costs {plan.cost:.4g} is too close to call, at {plan.system.pf:.3g}. It is on the front. "
            "A smaller --cov may show that it meets the standard."
        )
