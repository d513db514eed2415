"""The levee over its lifetime: how likely is failure in each year, and when is the standard first missed?"""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

from bnlevee.answers import Answer
from bnlevee.estimation.asking import Options, ask, no_samples_yet
from bnlevee.estimation.lifetime import SYSTEM, EachYear, YearFigures
from bnlevee.estimation.results import Estimate, verdict_on
from bnlevee.estimation.side import Side
from bnlevee.model.checks.units import unit_clashes
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.years import years_in
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.question import Question


@dataclass(frozen=True, kw_only=True)
class InYear:
    """The figures of a segment or a mechanism in one year."""

    yearly: Estimate
    """The chance of failing in it, without credit for the years between. It is what `run` gives for that year."""
    hazard: Estimate
    """The chance of a first failure in it, given that there was none before."""
    cumulative: Estimate
    """The chance of failing in any year from the first up to and including it."""


@dataclass(frozen=True, kw_only=True)
class SystemInYear(InYear):
    verdict: str | None
    """On `yearly`, as in `run`."""
    segments: Mapping[str, InYear]
    mechanisms: Mapping[str, InYear]


@dataclass(frozen=True, kw_only=True)
class FirstMissed:
    """The first year above the standard. None stands for none of the model's years."""

    yearly: int | None
    yearly_ci95: tuple[int | None, int | None]
    """The first year in which the 95% interval reaches above the standard, and the first in which all of it does."""
    hazard: int | None
    hazard_ci95: tuple[int | None, int | None]


@dataclass(frozen=True, kw_only=True)
class Life:
    """Before the observations, or after them."""

    years: Mapping[int, SystemInYear]
    first_missed: FirstMissed | None
    """None if there is no standard to judge by."""
    reason: str
    """What the method did with this model."""


@dataclass(frozen=True, kw_only=True)
class Lifetime(Answer):
    name: str
    standard: float | None
    prior: Life
    posterior: Life | None
    seed: int
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


def lifetime(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    cluster: str | None = None,
) -> Lifetime:
    """The yearly probability, the hazard and the cumulative probability in each of the model's `years`.

    The options are those of `run`, and `cov` holds for each year.
    """
    options, network = Options(cov, seed, "auto", max_time, progress, workers, executor, cluster), as_network(model)
    levee_of(network).require_failure()
    if network.model.years is None:
        raise levee_of(network).origin.error(("years",), "a lifetime needs years; add `years: {from: 2025, to: 2100}`")
    years = years_in(network.model.years)
    # Loads mostly rise, so the sections are judged most closely in the last year.
    levee = levee_of(as_network(network, years[-1]))
    goal = EachYear(cov)
    found = ask(levee, options, Question(cut_sets=True, years=years), goal=goal)
    standard = None if unit_clashes(levee) else levee.model.standard
    prior, *posterior = (_life(levee, side, goal, standard, converged=found.converged) for side in found.sides)
    return Lifetime(
        name=levee.model.name,
        standard=levee.model.standard,
        prior=prior,
        posterior=posterior[0] if posterior else None,
        seed=int(seed),
        evaluations=sum(side.evaluations for side in found.sides),
        converged=found.converged,
        warnings=(*found.warnings, *network.warnings),
    )


def _life(levee: Levee, side: Side, goal: EachYear, standard: float | None, *, converged: bool) -> Life:
    if side.stream is None:
        raise no_samples_yet()
    found, space = goal.figures(side.stream), side.stream.space
    named = [] if isinstance(levee.model.failure, str) else list(levee.mechanisms)
    is_sound = side.is_sound
    parts, years = [_in_each_year(found, part, is_sound=is_sound) for part in range(len(found.shares))], {}
    for i, year in enumerate(space.question.years or ()):
        years[year] = SystemInYear(
            **vars(parts[SYSTEM][i]),
            verdict=verdict_on(parts[SYSTEM][i].yearly, standard, converged=converged),
            segments={name: parts[part][i] for part, name in enumerate(levee.model.segments, space.rows)},
            mechanisms={name: parts[part][i] for part, name in enumerate(named, space.rows - len(named))},
        )
    first_missed = None if standard is None else _first_missed(years, standard)
    return Life(years=years, first_missed=first_missed, reason=side.stream.sampler.reason)


def _in_each_year(found: YearFigures, part: int, *, is_sound: bool) -> list[InYear]:
    yearly = found.yearly[part].estimates(is_sound & (found.yearly_shares[part] == 1))
    hazard = found.hazard[part].estimates(
        is_sound & (found.hazard_shares[part] == 1) & (found.hazard_excess[part] <= 1)
    )
    cumulative = found.cumulative[part].estimates(is_sound & (found.cumulative_shares[part] == 1))
    return [InYear(yearly=y, hazard=h, cumulative=c) for y, h, c in zip(yearly, hazard, cumulative, strict=True)]


def _first_missed(years: Mapping[int, SystemInYear], standard: float) -> FirstMissed:
    yearly, yearly_ci95 = _first_above({year: each.yearly for year, each in years.items()}, standard)
    hazard, hazard_ci95 = _first_above({year: each.hazard for year, each in years.items()}, standard)
    return FirstMissed(yearly=yearly, yearly_ci95=yearly_ci95, hazard=hazard, hazard_ci95=hazard_ci95)


def _first_above(figures: Mapping[int, Estimate], standard: float) -> tuple[int | None, tuple[int | None, int | None]]:
    """Each year is looked at in turn, for a figure can fall before it rises."""

    def first(values: Iterable[float]) -> int | None:
        return next((year for year, value in zip(figures, values, strict=True) if value > standard), None)

    lows, highs = zip(*(each.ci95 or (0, 1) for each in figures.values()), strict=True)
    return first(each.pf for each in figures.values()), (first(highs), first(lows))
