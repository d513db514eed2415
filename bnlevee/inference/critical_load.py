"""The critical load: the score of one system-wide input above which a stretch of levee fails.

Where failure provably never falls as that input rises, a sample of everything else contributes the probability
that the input is above critical, in place of 0 or 1. "Load" is the usual case; a shared resistance serves too,
with its score turned round.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnlevee.inference.bisection import Bisection, all_or_nothing
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.dependence import Extent, Variation
from bnlevee.model.resolved.levee import ResolvedSegment
from bnlevee.model.resolved.state import State, at_medians
from bnlevee.network.discretised import DiscretisedSegment, GridLevels, SeparatePoints, pooled
from bnlevee.network.margins import pools
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import PROVEN_SCORE, span_of
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import Distribution

_MOST_CANDIDATES = 8
"""Inputs for which a proof is tried, the likeliest load first."""
_VARYING_BONUS = 0.5
"""An input that varies in time is mostly the load, so it ranks as if the design point moved it this much more."""
_ATOM = 1e-3
"""A score that jumps by more than this at one value marks a value with a probability of its own."""


@dataclass(frozen=True)
class _Plan:
    definition: Input | None
    stale: set[str]
    straight: tuple[bool, ...]
    """For each mechanism, whether all the parts of its margin are straight lines in the load."""


class ByValue(NamedTuple):
    """The two halves of `Load.critical`, which may be taken in different states."""

    critical: Callable[[State, int], Array]
    """For so many samples: the value of the load at which the segment fails."""
    scores: Callable[[State, Array], Array]


@dataclass(frozen=True)
class Load:
    name: str
    sign: int
    """1 if failure rises with it, and -1 if failure falls."""
    column: int
    """Its place in the shared block, or in the own one where there is only one segment."""
    plans: dict[ResolvedSegment, _Plan]

    def critical(
        self,
        segment: DiscretisedSegment,
        state: State,
        mechanism: int,
        grids: list[GridLevels | SeparatePoints],
        samples: int,
    ) -> list[Array]:
        """For each of the `grids`, (grid levels, samples): it fails if `sign` times the score is above this."""
        plan, margin = self.plans[segment.resolved], segment.margins[mechanism]
        if plan.definition is None or plan.stale.isdisjoint(names(margin)):
            return [all_or_nothing(pooled(state.evaluate(margin), grid_levels, samples)) for grid_levels in grids]
        if plan.straight[mechanism]:
            in_scenario = state.section.definitions[self.name]
            assert isinstance(in_scenario, Input)
            found = self._solved(plan, state, margin, state.distribution(in_scenario), grids, samples)
            if found is not None:
                return found
        return [self._bisected(plan, state, margin, grid_levels, samples) for grid_levels in grids]

    def is_straight(self, segment: DiscretisedSegment, mechanism: int) -> bool:
        """Whether all parts of a margin are straight lines in the load, which has one value along the segment."""
        is_alike = not segment.resolved.section.varies_along((self.name,))
        return is_alike and self.plans[segment.resolved].straight[mechanism]

    def by_value(self, segment: DiscretisedSegment, state: State, mechanism: int) -> "ByValue | None":
        """If a mechanism's critical value can be found apart from the load's distribution."""
        definition = state.section.definitions[self.name]
        if not (isinstance(definition, Input) and self.is_straight(segment, mechanism)):
            return None
        if definition.marginal.has_atoms:
            return None
        unit, plan = self.sign * _unit(state.distribution(definition)), self.plans[segment.resolved]

        def critical(state: State, samples: int) -> Array:
            units = self._in_units(plan, state, segment.margins[mechanism], unit)
            return floats(unit * pooled(units, (segment.failure_points,), samples)[0])

        return ByValue(critical, lambda state, values: self.sign * state.distribution(definition).score(values))

    def _in_units(self, plan: _Plan, state: State, margin: Expression, unit: float) -> Array:
        """The critical value over `unit`."""
        key = self.name, margin, unit
        if key not in state.derived:
            ends = (state.varied(plan.stale, given={self.name: floats(value)}) for value in (0, unit))
            state.derived[key] = crossing(margin, *(end.evaluate for end in ends))
        return state.derived[key]

    def _solved(
        self,
        plan: _Plan,
        state: State,
        margin: Expression,
        load: Distribution,
        grids: list[GridLevels | SeparatePoints],
        samples: int,
    ) -> list[Array] | None:
        """Where straight lines cross zero. None if that is on a value of the load with a probability of its own."""
        unit = self.sign * _unit(load)
        units = self._in_units(plan, state, margin, unit)

        def scores(units: Array) -> Array:
            return self.sign * load.score(unit * units)

        # The score costs more than the value, so take the lowest value first where the distribution allows.
        alike = not state.section.varies_along((self.name,)) or len(state.x) == 1
        levels = [pooled(units, grid_levels, samples) for grid_levels in grids] if alike else [units]
        atoms = plan.definition and plan.definition.marginal.has_atoms
        if atoms and any((scores(at + 1e-9) - scores(at - 1e-9) > _ATOM).any() for at in levels):
            return None
        return (
            [scores(at) for at in levels]
            if alike
            else [pooled(scores(units), grid_levels, samples) for grid_levels in grids]
        )

    def _bisected(
        self, plan: _Plan, state: State, margin: Expression, grid_levels: GridLevels | SeparatePoints, samples: int
    ) -> Array:
        bisection = Bisection(margin, self.name, self.sign, plan.stale)
        if isinstance(grid_levels, SeparatePoints):
            return bisection.at_each_point(state.at(grid_levels.points), samples)
        coarsest_first = [bisection.of_weakest(state.at(points), samples) for points in grid_levels]
        return floats(np.minimum.accumulate(coarsest_first)[::-1])


def _unit(load: Distribution) -> float:
    """A step in the load that is not lost beside its size."""
    return float(np.fmax.reduce(np.abs(load.median), axis=None, initial=1))


def crossing(
    margin: Expression, at_zero: Callable[[Expression], Array], at_one: Callable[[Expression], Array]
) -> Array:
    """The load above which a margin is negative, on a scale where its straight parts are known at 0 and at 1."""
    if pools(margin):
        pool = np.minimum if margin.function == "min" else np.maximum
        first, *others = (crossing(part, at_zero, at_one) for part in margin.arguments)
        for other in others:
            first = pool(first, other)
        return first
    start = at_zero(margin)
    fall = start - at_one(margin)
    return start / fall if fall.min() > 0 else np.where(fall > 0, start / fall, all_or_nothing(start))


def critical_scores(
    segment: DiscretisedSegment, state: State, load: Load | None, grids: list[GridLevels | SeparatePoints], samples: int
) -> list[Array]:
    """For each of the `grids`, (mechanisms, grid levels, samples). Without a load, -inf is failed and inf is safe."""
    by_mechanism = []
    for i, margin in enumerate(segment.margins):
        if load:
            by_mechanism.append(load.critical(segment, state, i, grids, samples))
        else:
            values = state.evaluate(margin)
            by_mechanism.append([all_or_nothing(pooled(values, grid_levels, samples)) for grid_levels in grids])
    return [np.stack(each) for each in zip(*by_mechanism, strict=True)]


def strongest_load(space: StandardNormalSpace, likeliest: Array) -> Load | None:
    """Of the inputs that can be integrated exactly, the one that the likeliest design point moves most."""
    if space.levels:
        return _load_of_levels(space, *space.levels)
    moved = np.abs(likeliest)
    varying = {name for name, node in space.levee.model.nodes.items() if not node.persistence}
    must_vary = space.years is not None or space.question.stakes is not None
    columns = {name: column for name, column in _candidates(space).items() if name in varying or not must_vary}
    strengths = {name: moved[column] + (_VARYING_BONUS if name in varying else 0) for name, column in columns.items()}
    for name in sorted(columns, key=lambda each: -strengths[each])[:_MOST_CANDIDATES]:
        if load := as_load(space, name, columns[name]):
            return load
    return None


def rising_load(space: StandardNormalSpace) -> Load | None:
    """A load by which segments can be put in the order in which they fail, though it cannot be integrated. What arcs
    tie to it stays as it is."""
    for name in space.levee.system_loads:
        if load := as_load(space, name, column=-1):
            return load
    return None


def _load_of_levels(space: StandardNormalSpace, name: str, values: Mapping[str, Array]) -> Load | None:
    """The load itself, if its critical score tells whether each of the levels fails."""
    column = _candidates(space).get(name)
    load = None if column is None else as_load(space, name, column)
    if load is None:
        return None
    for segment, plan in load.plans.items():
        section = segment.section
        if not plan.definition or plan.definition.marginal.has_atoms:
            return None
        if section.inputs(plan.definition.parents) or section.uses_position(plan.definition.parents):
            return None
        state = at_medians(section)
        if not (np.abs(state.distribution(plan.definition).score(values[segment.name])) < PROVEN_SCORE).all():
            return None
    return load


def _candidates(space: StandardNormalSpace) -> dict[str, int]:
    """The system-wide inputs that nothing else is correlated with or has seen, and their columns."""
    model = space.levee.model
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    return {
        name: terms[0].columns.start
        for segment in space.segments
        for (name, event), terms in segment.scores.terms.items()
        if event is None and len(terms) == 1 and name not in joined and (name, None) not in space.seen
        if Variation.of(model.nodes[name], model).extent == Extent.SYSTEM
    }


def as_load(space: StandardNormalSpace, name: str, column: int) -> Load | None:
    """This input as the load, if failure provably moves one way with it in every mechanism and segment."""
    plans: dict[object, _Plan] = {}
    by_segment, trends = {}, set()
    for segment in (option for each in space.segments for option in each.options):
        section = segment.resolved.section
        key = segment if section.uses_position(names(*segment.margins)) else (section, segment.margins)
        if key not in plans:
            definition = section.inputs((name,)).get(name)
            if definition and definition.marginal.states:
                return None
            along = name if definition else None
            spans = [
                [
                    span_of(section, segment.x, leaf, score_limit=PROVEN_SCORE, along=along, years=space.years)
                    for leaf in _leaves(margin)
                ]
                for margin in segment.margins
            ]
            trends |= {span.trend for each in spans for span in each} - {0}
            if None in trends or len(trends) > 1:
                return None
            straight = tuple(all(span.straight for span in each) for each in spans)
            plans[key] = _Plan(definition, section.downstream([name]), straight)
        by_segment[segment.resolved] = plans[key]
    return Load(name, -1 if 1 in trends else 1, column, by_segment) if trends else None


def _leaves(margin: Expression) -> Iterator[Expression]:
    if pools(margin):
        for part in margin.arguments:
            yield from _leaves(part)
    else:
        yield margin
