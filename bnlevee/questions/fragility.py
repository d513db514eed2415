"""Fragility curves: the failure probability given the load, at all levels from one set of samples."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from bnlevee import clock
from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError, listing, suggest
from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.asking import INTERRUPTED, Options, sides_of
from bnlevee.estimation.levels import SampledLevels, sampled_levels
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.conditioning.readings import FARTHEST
from bnlevee.model.declared import Model
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV, FINEST
from bnlevee.network.question import Levels, Question
from bnlevee.probability.arrays import Array, floats

MAX_LEVELS = 500
_UNTIED = 1e-9


@dataclass(frozen=True, kw_only=True)
class Curve:
    """For each level, the failure probability and its 95% interval. Where none was met, only the interval counts."""

    pf: tuple[float, ...]
    ci95: tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Curves:
    system: Curve
    segments: Mapping[str, Curve]
    mechanisms: Mapping[str, Curve]


@dataclass(frozen=True, kw_only=True)
class Fragility(AnswerForYear):
    load: str
    unit: str
    levels: tuple[float, ...]
    prior: tuple[float, ...]
    """The system's."""
    posterior: tuple[float, ...] | None
    curves: Mapping[str, Curves]
    """Under `prior`, and any `posterior`: those of the system, segments and mechanisms, with intervals."""
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


@clock.stoppable()
def fragility(
    model: Model | Network,
    load: str,
    levels: Sequence[float],
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Fragility:
    """The failure probabilities in a future event in which the input or constant `load` has each of these values.
    Inputs that arcs tie to it are conditional on that value.

    The system's reach `cov` up to a beta of 2.5, and one more times `cov` for each unit of beta beyond. With
    more than four levels they may have up to 2.5 times that, since neighbours say nearly the same.
    """
    return curves_of(as_network(model, year), load, levels, Options(cov, seed, max_time=max_time, progress=progress))


def curves_of(
    network: Network, load: str, levels: Sequence[float], options: Options, only: Sequence[str] = ()
) -> Fragility:
    """With `only` some segments, their series stands in place of the system."""
    cov = options.cov
    levee, listed = levee_of(network), list(levels) if not isinstance(levels, str | Real) else []
    if not (0 < len(listed) <= MAX_LEVELS and all(isinstance(each, Real) and math.isfinite(each) for each in listed)):
        raise InputError(f"give 1 to {MAX_LEVELS} levels of {load}, as numbers")
    with np.errstate(all="ignore"):
        by_segment = _by_segment(levee, load, floats(listed))
        _check_ties(levee, load, by_segment)
        question = Question(cut_sets=not only, places=dict.fromkeys(only) or None, levels=Levels(load, by_segment))
        found = _sampled_sides(levee, question, options)
    curves = {side: _curves(each.stream) for side, each in found.items()}
    warnings = [*network.warnings, *(warning for each in found.values() for warning in each.stream.sampler.warnings)]
    if clock.interrupted():
        warnings.append(INTERRUPTED)
    elif not all(each.in_time for each in found.values()):
        warnings.append("The time limit came before the accuracy that was asked for; allow more with --max-time.")
    if len({levels.tobytes() for levels in by_segment.values()}) > 1:
        warnings.append(
            f"{load} differs between segments. The levels are those in segment {next(iter(by_segment))}; the others "
            "have the level that is equally rare there."
        )
    for side, each in found.items():
        warnings += _warnings_of(side, each, curves[side].system, load, listed, cov)
    return Fragility(
        year=levee.year,
        load=load,
        unit=levee.model.nodes[load].unit if load in levee.model.nodes else "",
        levels=tuple(map(float, listed)),
        prior=curves["prior"].system.pf,
        posterior=curves["posterior"].system.pf if "posterior" in curves else None,
        curves=curves,
        evaluations=sum(each.stream.tally.evaluations for each in found.values()),
        converged=all(each.in_time and not each.unsampled(cov) for each in found.values()) and not clock.interrupted(),
        warnings=tuple(warnings),
    )


def _by_segment(levee: Levee, load: str, levels: Array) -> dict[str, Array]:
    """Where segments `set` the load, as along a sloping river, the levels are those in the first segment."""
    segments = list(levee.segments.values())
    levee.require_failure()
    used = {name for segment in segments for name in segment.section.ancestry(levee.failure_names)} & set(
        levee.section.definitions
    )
    if load not in used:
        raise InputError(f"failure does not depend on a node or constant {load}; {suggest(load, sorted(used))}")
    for segment in segments:
        section = segment.section
        above = set(section.ancestry((load,))) - {load}
        random = {name for name in above if section.inputs((name,))}
        others = {*levee.failure_names, *(parent for name in used - above - {load} for parent in section.parents(name))}
        if shared := sorted(random & others):
            raise InputError(
                f"{load} follows from {shared[0]}, which acts on failure in another way too; take that as the load"
            )
    definitions = [segment.section.definitions[load] for segment in segments]
    if all(each is definitions[0] for each in definitions):
        return dict.fromkeys(levee.segments, levels)
    if not all(isinstance(each, Input) and not each.parents and each.node.scope == "system" for each in definitions):
        raise InputError(f"{load} differs between segments, so it has no one level; take a node that the system shares")
    shapes = [
        at_medians(r.section).distribution(d)
        for r, d in zip(segments, definitions, strict=True)
        if isinstance(d, Input)
    ]
    scores = shapes[0].score(levels)
    if not (np.abs(scores) < FARTHEST).all():
        raise InputError(
            f"{load} differs between segments, so keep its levels within its range in segment {segments[0].name}"
        )
    return {segment.name: shape.value(scores) for segment, shape in zip(segments, shapes, strict=True)}


def _check_ties(levee: Levee, load: str, by_segment: dict[str, Array]) -> None:
    """The inputs that arcs tie to the load are drawn given its score, which must then tell all about them."""
    ties = levee.correlations.get(load, {})
    nodes, tied = levee.model.nodes, [name for name, correlation in ties.items() if abs(correlation) > _UNTIED]
    if not tied:
        return

    def refusal(reason: str) -> InputError:
        return InputError(f"an arc ties {load} to another input, and {reason}; use `sweep` on a constant")

    if levee.model.segments and nodes[load].scope != "system":
        raise refusal("it is not one value for the whole system")
    if levee.model.observations and (lasting := [name for name in tied if nodes[name].persistence]):
        raise refusal(f"{lasting[0]} lasts, so a level of the load would change what the observations mean")
    for name, segment in levee.segments.items():
        section, inputs = segment.section, segment.section.inputs(tied)
        if listed := [each for each in tied if each in inputs and _has_scenarios(inputs[each])]:
            raise refusal(f"{listed[0]} goes by scenario")
        if load not in inputs or section.inputs(inputs[load].parents):
            raise refusal(f"its level{segment.place()} does not fix its score")
        shape = at_medians(section).distribution(inputs[load])
        scores, below = shape.score(by_segment[name]), shape.score_below(by_segment[name])
        if not ((np.abs(scores) < FARTHEST) & np.isclose(scores, below)).all():
            raise InputError(f"an arc ties {load} to another input, so keep its levels well inside its range")


def _has_scenarios(definition: Input) -> bool:
    return bool(definition.marginal.states) or definition.marginal.type == "mixture"


def _curves(stream: SampleStream) -> Curves:
    levee, step = stream.space.levee, stream.space.rows_of_level
    system, segments = stream.system(), stream.figures(stream.tally.segments)[:, :, FINEST]
    system, segments = system.bounded(stream.plain_bound), segments.bounded(stream.plain_bound)
    segments = system[None] if len(levee.segments) == 1 else segments

    def curve(figures: Figures) -> Curve:
        return Curve(
            pf=tuple(figures.pf.tolist()), ci95=tuple(zip(figures.low.tolist(), figures.high.tolist(), strict=True))
        )

    asked = stream.space.question.places or levee.segments
    named = [] if isinstance(levee.model.failure, str) or levee.cut_sets else list(levee.mechanisms)
    return Curves(
        system=curve(system[::step]),
        segments={name: curve(segments[i, ::step]) for i, name in enumerate(levee.segments) if name and name in asked},
        mechanisms={name: curve(system[step - len(named) + m :: step]) for m, name in enumerate(named)},
    )


def _warnings_of(
    side: str, found: SampledLevels, curve: Curve, load: str, levels: Sequence[float], cov: float
) -> Iterator[str]:
    for region in found.unsampled(cov):
        yield f"{region.description}, so the {side} curve may be too low. {region.remedy}."
    if vague := [
        f"{level:g}" for level, pf, (low, _) in zip(levels, curve.pf, curve.ci95, strict=True) if pf > low == 0
    ]:
        yield (
            f"Too few failures were met for the {side} at {load} = {listing(vague)}, so only the upper bound of "
            "the interval says anything there."
        )


def _sampled_sides(levee: Levee, question: Question, options: Options) -> dict[str, SampledLevels]:
    """A prior that was interrupted is given without its posterior."""
    sides, found = sides_of(levee), {}
    for posterior in sides:
        if not (posterior and clock.interrupted()):
            seconds = options.max_time / len(sides)
            found["posterior" if posterior else "prior"] = sampled_levels(levee, question, options, posterior, seconds)
    return found
