"""Fragility curves: the failure probability given the load, at all levels from one set of samples."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtri

from bnlevee import clock
from bnlevee.errors import InputError, listing, suggest
from bnlevee.estimation.accuracy import PART_FACTOR, Figures
from bnlevee.estimation.asking import Options
from bnlevee.estimation.methods import METHODS
from bnlevee.estimation.passes import Pass
from bnlevee.estimation.refinement import shortfalls
from bnlevee.estimation.results import Answer
from bnlevee.estimation.workers import Job, Workers
from bnlevee.model.cross_section import Input
from bnlevee.model.levee import Levee
from bnlevee.model.schema import Model
from bnlevee.model.state import at_medians
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.grids import DEFAULT_COV, first_grid, grid_tolerance
from bnlevee.network.space import Levels, Question, Space
from bnlevee.probability.arrays import Array, floats

MAX_LEVELS = 500
_ALLOWANCE = 3.0
"""After this many evaluations over the square of `cov`, a level that is hard to hit may keep a wider interval."""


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
class Fragility(Answer):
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


def fragility(
    model: Model | Network,
    load: str,
    levels: Sequence[float],
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
) -> Fragility:
    """The failure probabilities in a future event in which the input or constant `load` has each of these values.

    The system's reach `cov` up to a beta of 2.5, and one more times `cov` for each unit of beta beyond. With
    more than four levels they may have up to 2.5 times that, since neighbours say nearly the same.
    """
    options, network = Options(cov, seed, max_time=max_time, progress=progress), as_network(model)
    levee, listed = network._levee, list(levels) if not isinstance(levels, str | Real) else []
    if not (0 < len(listed) <= MAX_LEVELS and all(isinstance(each, Real) and math.isfinite(each) for each in listed)):
        raise InputError(f"give 1 to {MAX_LEVELS} levels of {load}, as numbers")
    with np.errstate(all="ignore"):
        by_reach = _by_reach(levee, load, floats(listed))
        question = Question(cut_sets=True, levels=Levels(load, by_reach))
        sides = ["prior", "posterior"] if levee.model.observations else ["prior"]
        found = {side: _sampled(levee, question, options, side == "posterior", max_time / len(sides)) for side in sides}
    curves = {side: _curves(each) for side, (each, _) in found.items()}
    converged = all(done for _, done in found.values())
    warnings = [*network.warnings, *(warning for each, _ in found.values() for warning in each.sampler.warnings)]
    warnings += ["The time limit came before the accuracy that was asked for; allow more with --max-time."] * (
        not converged
    )
    if len({levels.tobytes() for levels in by_reach.values()}) > 1:
        warnings.append(
            f"{load} differs between segments. The levels are those in segment {next(iter(by_reach))}; the others "
            "have the level that is equally rare there."
        )
    for side, (each, _) in found.items():
        for spot in each.blind_spots(cov / 3 * float(np.nanmin(_system(each).high))):
            converged = False
            warnings.append(f"{spot.description}, so the {side} curve may be too low. {spot.remedy}.")
        curve = curves[side].system
        if vague := [
            f"{level:g}" for level, pf, (low, _) in zip(listed, curve.pf, curve.ci95, strict=True) if pf > low == 0
        ]:
            warnings.append(
                f"Too few failures were met for the {side} at {load} = {listing(vague)}, so only the upper bound of "
                "the interval says anything there."
            )
    return Fragility(
        load=load,
        unit=levee.model.nodes[load].unit if load in levee.model.nodes else "",
        levels=tuple(map(float, listed)),
        prior=curves["prior"].system.pf,
        posterior=curves["posterior"].system.pf if "posterior" in curves else None,
        curves=curves,
        evaluations=sum(each.tally.evaluations for each, _ in found.values()),
        converged=converged,
        warnings=tuple(warnings),
    )


def _by_reach(levee: Levee, load: str, levels: Array) -> dict[str, Array]:
    """Where segments `set` the load, as along a sloping river, the levels are those in the first segment."""
    model, reaches = levee.model, list(levee.reaches.values())
    levee.require_failure()
    used = {name for reach in reaches for name in reach.section.ancestry(levee.failure_names)} & set(
        levee.section.definitions
    )
    if load not in used:
        raise InputError(f"failure does not depend on a node or constant {load}; {suggest(load, sorted(used))}")
    if any(load in (arc.from_, arc.to) for arc in model.arcs):
        raise InputError(
            f"an arc ties {load} to another input, which its level would change too; use `sweep` on a constant"
        )
    for reach in reaches:
        section = reach.section
        above = set(section.ancestry((load,))) - {load}
        random = {name for name in above if section.inputs((name,))}
        others = {parent for name in (used - above - {load}) for parent in section.parents(name)} | set(
            levee.failure_names
        )
        if shared := sorted(random & others):
            raise InputError(
                f"{load} follows from {shared[0]}, which acts on failure in another way too; take that as the load"
            )
    definitions = [reach.section.definitions[load] for reach in reaches]
    if all(each is definitions[0] for each in definitions):
        return dict.fromkeys(levee.reaches, levels)
    if not all(isinstance(each, Input) and not each.parents and each.node.scope == "system" for each in definitions):
        raise InputError(f"{load} differs between segments, so it has no one level; take a node that the system shares")
    shapes = [
        at_medians(r.section).distribution(d) for r, d in zip(reaches, definitions, strict=True) if isinstance(d, Input)
    ]
    scores = shapes[0].score(levels)
    if not (np.abs(scores) < 30).all():
        raise InputError(
            f"{load} differs between segments, so keep its levels within its range in segment {reaches[0].name}"
        )
    return {reach.name: shape.value(scores) for reach, shape in zip(reaches, shapes, strict=True)}


def _sampled(levee: Levee, question: Question, options: Options, posterior: bool, seconds: float) -> tuple[Pass, bool]:
    grids = {name: first_grid(levee, reach, grid_tolerance(options.cov)) for name, reach in levee.reaches.items()}
    seeds, current = np.random.SeedSequence(options.seed, spawn_key=(int(posterior),)), None
    try:
        with clock.limited(seconds):
            while True:
                pilot, batches = seeds.spawn(2)
                sampler = METHODS["auto"](
                    Space(levee, grids, question, posterior=posterior), np.random.default_rng(pilot)
                )
                current = Pass(Job(sampler, batches, detailed=False), Workers())
                while (done := _done(current, options.cov)) < 1:
                    if options.progress:
                        options.progress(done)
                    for _ in range(math.ceil(current.batches * min(1, 0.7 * (1 / max(done, 1e-9) - 1)))):
                        current.advance()
                # The sections are judged at the level at which the system fails about once in a hundred times.
                typical = int(np.nanargmin(np.abs(np.log(np.nan_to_num(_system(current).pf) + 1e-300) - np.log(0.01))))
                factors = shortfalls(
                    grids, current.tally.reaches.value[:, typical * current.space.rows_of_level], options.cov, slack=2
                )
                finer = {name: grids[name].finer(factor) for name, factor in factors.items()}
                if all(grid == grids[name] for name, grid in finer.items()):
                    return current, True
                grids |= finer
    except clock.OutOfTimeError:
        if current is None:
            raise InputError("the time ran out before the first samples; allow more with --max-time") from None
        return current, False


def _system(current: Pass) -> Figures:
    return current.system().bounded(current.plain_bound)[:: current.space.rows_of_level]


def _done(current: Pass, cov: float) -> float:
    current.refuse_undefined(current.tally.system.value.max())
    figures, spent = _system(current), current.tally.evaluations * cov**2 / _ALLOWANCE
    allowed = cov * np.maximum(1, -ndtri(np.nan_to_num(figures.pf).clip(1e-12, 0.5)) - 1.5)
    allowed *= np.clip(np.sqrt(len(allowed) / 4), 1, PART_FACTOR)
    enough = min(current.tally.system.count / current.sampler.least, 1.0)
    share = np.minimum(figures.trust, np.where(figures.cov > 0, (allowed / figures.cov) ** 2, 1))
    # A level that is hardly ever met, such as one just above what was survived, stops at its upper bound.
    bounded = np.where(figures.pf == 0, enough, min(spent, enough) * (figures.high < 0.05))
    return float(min(np.maximum(share, bounded).min(), 1))


def _curves(current: Pass) -> Curves:
    levee, step = current.space.levee, current.space.rows_of_level
    system, reaches = current.system(), current.figures(current.tally.reaches)[:, :, 0]
    system, reaches = system.bounded(current.plain_bound), reaches.bounded(current.plain_bound)
    reaches = system[None] if len(levee.reaches) == 1 else reaches

    def curve(figures: Figures) -> Curve:
        return Curve(
            pf=tuple(figures.pf.tolist()), ci95=tuple(zip(figures.low.tolist(), figures.high.tolist(), strict=True))
        )

    named = [] if isinstance(levee.model.failure, str) or levee.cut_sets else list(levee.mechanisms)
    return Curves(
        system=curve(system[::step]),
        segments={name: curve(reaches[i, ::step]) for i, name in enumerate(levee.reaches) if name},
        mechanisms={name: curve(system[step - len(named) + m :: step]) for m, name in enumerate(named)},
    )
