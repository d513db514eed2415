"""One segment at its sections: the states of its cross sections for given normals."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np

from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.cross_section import CrossSection, Definition, Derived, Input
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import Points, State, rows
from bnlevee.network.evidence import Evidence, Statement
from bnlevee.network.grids import GRID_LEVELS, Grid, snapped
from bnlevee.network.margins import margin_of
from bnlevee.network.normals import EARLIER_YEARS, Key, Scores
from bnlevee.network.question import Levels
from bnlevee.network.spans import HIGHEST, LeadingLoad, PastYears
from bnlevee.probability.arrays import Array, Indices, floats

_Asked = TypeVar("_Asked")
_Found = TypeVar("_Found")
GridLevels = tuple[Points, ...]
"""Disjoint sets of points. The first is the coarsest grid, and each next one makes it twice as fine."""


@dataclass(frozen=True)
class SeparatePoints:
    """In place of grid levels: points that are each taken on their own."""

    points: Indices


@dataclass(frozen=True, eq=False)
class DiscretisedSegment:
    """One segment, at the points where failure is asked for or something was seen."""

    levee: Levee
    resolved: ResolvedSegment
    grid: Grid
    scores: Scores
    evidence: Evidence
    failure_positions: Array
    """The positions at which failure counts."""
    conditions: Mapping[str, Derived]
    """The conditions that count as failure."""
    past: PastYears | None = None
    measures: tuple[ResolvedSegment, ...] = ()
    pinned: tuple[str, float] | None = None
    """A node whose value in the future event is given."""
    scenario: Mapping[Key, Definition] = field(default_factory=dict)
    """What stands in place of a discrete input or a mixture: one of its values, or one of its components."""

    def section(self, event: str | None) -> CrossSection:
        """The cross section in a past event, in the future one (None) or in the future years before that, in this
        scenario. A measure stands in all of the future."""
        section = self.levee.section_in(None if event == EARLIER_YEARS else event, self.resolved)
        if not self.scenario:
            return section
        chosen = tuple((key[0], each) for key, each in self.scenario.items() if self.key(key[0], event) == key)
        if (section, chosen) not in self._sections:
            inputs = {name: each for name, each in chosen if isinstance(section.definitions[name], Input)}
            self._sections[section, chosen] = section.replaced(inputs)
        return self._sections[section, chosen]

    @cached_property
    def _sections(self) -> dict[object, CrossSection]:
        return {}

    @cached_property
    def options(self) -> list["DiscretisedSegment"]:
        """Itself, and then itself with each of the measures that are asked for."""
        return [self, *(replace(self, resolved=each, measures=()) for each in self.measures)]

    def after_measure(self, future: State) -> State:
        """For one of the `options`: its state, from that of the segment as it stands."""
        section = self.section(None)
        if self.resolved.measure is None:
            return future
        return future.varied(self.changed_by_measure, section=section)

    @cached_property
    def changed_by_measure(self) -> set[str]:
        return self.resolved.section.differences(self.resolved.before)

    def at_level(self, levels: "Levels", level: int) -> "DiscretisedSegment":
        """With the load at one of its levels."""
        return replace(self, pinned=(levels.load, float(levels.values[self.name][level])))

    @property
    def level(self) -> float:
        """The value that is pinned, or else 0."""
        return self.pinned[1] if self.pinned else 0.0

    @property
    def name(self) -> str:
        return self.resolved.name

    @property
    def length(self) -> float:
        return self.resolved.length

    @property
    def x(self) -> Array:
        return self.scores.x

    @cached_property
    def margins(self) -> tuple[Expression, ...]:
        """For each mechanism, negative where it fails."""
        return tuple(margin_of(self.resolved.section, condition.expression) for condition in self.conditions.values())

    @cached_property
    def grid_levels(self) -> GridLevels:
        return self._grid_levels(self.failure_positions)

    @cached_property
    def failure_points(self) -> Points:
        return _compact(self.index(self.failure_positions))

    @cached_property
    def middle(self) -> Points:
        return _compact(
            self.index(self.failure_positions if len(self.failure_positions) == 1 else snapped([self.length / 2]))
        )

    @cached_property
    def statement_points(self) -> dict[Statement, GridLevels]:
        return {statement: (_compact(self.index(statement.x)),) for statement in self.evidence.statements}

    def index(self, x: Array) -> Indices:
        return np.searchsorted(self.x, x)

    def key(self, name: str, event: str | None) -> Key:
        """An input that is the same in every event has one score for them all."""
        return name, None if self.levee.model.nodes[name].persistence == 1 else event

    def keys(self, event: str | None, wanted: tuple[str, ...]) -> Iterator[Key]:
        """The scores from which these names are computed in an event."""
        inputs = self.section(event).inputs(wanted)
        yield from (self.key(name, event) for name in inputs)
        if self.pinned and event is None and (load := self.pinned[0]) not in inputs:
            ties = self.levee.correlations.get(load, {})
            if any(ties.get(name) for name in inputs):
                yield load, None
        yield from ((each.name, HIGHEST) for each in self._leading(event) if not inputs.keys().isdisjoint(each.ties))

    def _leading(self, event: str | None) -> tuple[LeadingLoad, ...]:
        return self.past.loads if self.past and event in self.levee.spans else ()

    def states(
        self, x: Array, scores: Callable[[Key], Array], pinned: Array | None = None
    ) -> Callable[[str | None], State]:
        """The state at `x` in each event, and for a span of years that of its stand-in. What an event has in common
        with the future one is computed once. `pinned` are other values for the node that is."""
        scores = _Remembered(scores)
        future = State(self.section(None), x, lambda name: scores((name, None)))

        def state(event: str | None) -> State:
            if event is None and self.pinned:
                name, value = self.pinned
                return self.with_values(future, {name: value if pinned is None else pinned})
            if event is None:
                return future
            return future.varied(self.stale(event), section=self.section(event), scores=partial(score_in, event))

        def score_in(event: str, name: str) -> Array:
            found = scores(self.key(name, event))
            for load in (each for each in self._leading(event) if name in each.ties):
                highest = load.highest(scores((load.name, HIGHEST)), len(self.levee.spans[event]))
                found = found + load.ties[name] * highest
            return found

        return _Remembered(state)

    def with_values(self, state: State, values: Mapping[str, float | Array], *, moves_lasting: bool = True) -> State:
        """The scores that arcs tie to them follow: u + rho (their new scores - their old ones) is Gaussian
        conditioning, with rho the slopes of u on those."""
        given, ties = {name: floats(value) for name, value in values.items()}, self.levee.correlations
        moved = {
            name: definition
            for name in values
            if name in ties and isinstance(definition := state.section.definitions[name], Input)
        }
        if not moved:
            return state.varied(self.resolved.section.downstream(values), given=given)
        tied = [name for name in ties if moves_lasting or not self.levee.model.nodes[name].persistence]
        among, across = (
            floats([[ties[name][other] for other in others] for name in moved]) for others in (moved, tied)
        )
        slopes = dict(zip(tied, (np.linalg.pinv(among) @ across).T, strict=True))

        def move(name: str) -> Array:
            return state.distribution(moved[name]).score(given[name]) - state.scores(name)

        def scores(name: str) -> Array:
            pulls = zip(slopes.get(name, ()), moved, strict=False)
            return floats(state.scores(name) + sum(slope * move(other) for slope, other in pulls if slope))

        return state.varied(self.resolved.section.downstream((*values, *tied)), scores=scores, given=given)

    def drawn(self, shared: Array, own: Array, points: Points = slice(None)) -> Callable[[str | None], State]:
        """The `states` for these normals, each of shape (block size, samples)."""
        return self.states(self.x[points], lambda key: self.scores.of(key, shared, own, points))

    def stale(self, event: str) -> set[str]:
        """The names whose values in a past event may differ from those in the future one."""
        section = self.section(event)
        if section not in self._stale_in:
            varying = (name for name, each in section.inputs(section.definitions).items() if each.node.persistence < 1)
            self._stale_in[section] = section.differences(self.section(None)) | section.downstream(varying)
        return self._stale_in[section]

    @cached_property
    def _stale_in(self) -> dict[object, set[str]]:
        return {}

    def _grid_levels(self, x: Array) -> GridLevels:
        if not self.grid.nested or len(x) < 2:
            return (_compact(self.index(x)),)
        section = np.searchsorted(self.grid.x, x).clip(max=self.grid.parts)
        skipped = sum(section % 2**k != 0 for k in range(1, GRID_LEVELS)) * (self.grid.x[section] == x)
        skipped[[0, -1]] = 0
        return tuple(_compact(self.index(x[skipped == level])) for level in range(GRID_LEVELS))


class _Remembered(Generic[_Asked, _Found]):
    """A function that keeps its results. A search makes thousands, for which `functools.cache` is slow to set up."""

    def __init__(self, function: Callable[[_Asked], _Found]) -> None:
        self._function = function
        self._found: dict[_Asked, _Found] = {}

    def __call__(self, asked: _Asked) -> _Found:
        if asked not in self._found:
            self._found[asked] = self._function(asked)
        return self._found[asked]


def _compact(points: Indices) -> Points:
    """A slice where there is one, since taking it copies nothing."""
    steps = np.unique(np.diff(points))
    if not len(points) or len(steps) > 1:
        return points
    return slice(int(points[0]), int(points[-1]) + 1, int(steps[0]) if len(steps) else 1)


def pooled(values: Array, grid_levels: GridLevels | SeparatePoints, samples: int, *, highest: bool = False) -> Array:
    """(grid levels, samples): the lowest or highest of `values` (points, samples) on each grid, the finest first."""
    pool, empty = (np.maximum, -np.inf) if highest else (np.minimum, np.inf)
    table = np.atleast_2d(values)
    if isinstance(grid_levels, SeparatePoints):
        return np.broadcast_to(rows(table, grid_levels.points), (len(grid_levels.points), samples))
    found = np.empty((len(grid_levels), samples))
    for i, points in enumerate(grid_levels):
        found[i] = pool.reduce(rows(table, points), axis=0, initial=empty)
    return pool.accumulate(found)[::-1] if len(grid_levels) > 1 else found
