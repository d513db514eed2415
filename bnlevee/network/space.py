"""A levee as a function of independent standard normals: what every sampler evaluates."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from bnlevee.model.cross_section import CrossSection, Definition, Derived, Input
from bnlevee.model.dependence import Variation
from bnlevee.model.expression import Expression, names
from bnlevee.model.levee import Levee, Reach
from bnlevee.model.state import Points, State, rows
from bnlevee.network.evidence import Evidence, Reading, Statement, evidence_of
from bnlevee.network.grids import RUNGS, Grid, snapped
from bnlevee.network.latent import Key, Latent, Scores
from bnlevee.network.margins import margin_of
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.basis import FINE_TOLERANCE, TOLERANCE

Rungs = tuple[Points, ...]
"""Disjoint sets of points. The first is the coarsest grid, and each next one makes it twice as fine."""


@dataclass(frozen=True)
class Each:
    """In place of rungs: points that are each taken on their own."""

    points: Indices


@dataclass(frozen=True, eq=False)
class Part:
    """One reach, at the points where failure is asked for or something was seen."""

    levee: Levee
    reach: Reach
    grid: Grid
    scores: Scores
    evidence: Evidence
    watched: Array
    """The positions at which failure counts."""
    ways: Mapping[str, Derived]
    """The conditions that count as failure."""
    pinned: tuple[str, float] | None = None
    """A node whose value in the future event is given."""
    scenario: Mapping[Key, Definition] = field(default_factory=dict)
    """What stands in place of a discrete input or a mixture: one of its values, or one of its components."""

    def section(self, event: str | None) -> CrossSection:
        """The cross section in a past event or in the future one (None), in this scenario."""
        section = self.levee.section_in(event, self.reach)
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

    def at_level(self, levels: "Levels", level: int) -> "Part":
        """With the load at one of its levels."""
        return replace(self, pinned=(levels.load, float(levels.values[self.reach.name][level])))

    @property
    def x(self) -> Array:
        return self.scores.x

    @cached_property
    def margins(self) -> tuple[Expression, ...]:
        """For each mechanism, negative where it fails."""
        return tuple(margin_of(self.reach.section, way.expression) for way in self.ways.values())

    @cached_property
    def rungs(self) -> Rungs:
        return self._rungs(self.watched)

    @cached_property
    def middle(self) -> Points:
        return _compact(self.index(self.watched if len(self.watched) == 1 else snapped([self.reach.length / 2])))

    @cached_property
    def claims(self) -> dict[Statement, Rungs]:
        return {statement: (_compact(self.index(statement.x)),) for statement in self.evidence.statements}

    def index(self, x: Array) -> Indices:
        return np.searchsorted(self.x, x)

    def key(self, name: str, event: str | None) -> Key:
        """An input that is the same in every event has one score for them all."""
        return name, None if self.levee.model.nodes[name].persistence == 1 else event

    def keys(self, event: str | None, wanted: tuple[str, ...]) -> Iterator[Key]:
        """The scores from which these names are computed in an event."""
        return (self.key(name, event) for name in self.section(event).inputs(wanted))

    def states(self, x: Array, scores: Callable[[Key], Array]) -> Callable[[str | None], State]:
        """The state at `x` in each event. What an event has in common with the future one is computed once."""
        scores = cache(scores)
        future = State(self.section(None), x, lambda name: scores((name, None)))

        def state(event: str | None) -> State:
            if event is None:
                return self.with_value(future, *self.pinned) if self.pinned else future
            section = self.section(event)
            return future.varied(self.stale(event), section=section, scores=lambda name: scores(self.key(name, event)))

        return cache(state)

    def with_value(self, state: State, name: str, value: float) -> State:
        return state.varied(self._downstream(name), given={name: floats(value)})

    @cached_property
    def _downstream(self) -> Callable[[str], set[str]]:
        return cache(lambda name: self.reach.section.downstream([name]))

    def drawn(self, shared: Array, own: Array, points: Points = slice(None)) -> Callable[[str | None], State]:
        """The `states` for these normals, each of shape (block size, samples)."""
        return self.states(self.x[points], lambda key: self.scores.of(key, shared, own, points))

    def stale(self, event: str) -> set[str]:
        """The names whose values in a past event may differ from those in the future one."""
        section, now = self.section(event), self.section(None).definitions
        if section not in self._stale_in:
            self._stale_in[section] = section.downstream(
                name
                for name, definition in section.definitions.items()
                if (definition is not now[name] and meaning(definition) != meaning(now[name]))
                or (isinstance(definition, Input) and definition.node.persistence < 1)
            )
        return self._stale_in[section]

    @cached_property
    def _stale_in(self) -> dict[object, set[str]]:
        return {}

    def _rungs(self, x: Array) -> Rungs:
        if not self.grid.nested or len(x) < 2:
            return (_compact(self.index(x)),)
        section = np.searchsorted(self.grid.x, x).clip(max=self.grid.parts)
        skipped = sum(section % 2**k != 0 for k in range(1, RUNGS)) * (self.grid.x[section] == x)
        skipped[[0, -1]] = 0
        return tuple(_compact(self.index(x[skipped == rung])) for rung in range(RUNGS))


def meaning(definition: Definition) -> object:
    return definition.marginal if isinstance(definition, Input) else definition.source


def _compact(points: Indices) -> Points:
    """A slice where there is one, since taking it copies nothing."""
    steps = np.unique(np.diff(points))
    if not len(points) or len(steps) > 1:
        return points
    return slice(int(points[0]), int(points[-1]) + 1, int(steps[0]) if len(steps) else 1)


def pooled(values: Array, rungs: Rungs | Each, samples: int, *, highest: bool = False) -> Array:
    """(rungs, samples): the lowest or highest of `values` (points, samples) on each grid, the finest first."""
    pool, empty = (np.maximum, -np.inf) if highest else (np.minimum, np.inf)
    table = np.atleast_2d(values)
    if isinstance(rungs, Each):
        return np.broadcast_to(rows(table, rungs.points), (len(rungs.points), samples))
    found = np.empty((len(rungs), samples))
    for i, points in enumerate(rungs):
        found[i] = pool.reduce(rows(table, points), axis=0, initial=empty)
    return pool.accumulate(found)[::-1] if len(rungs) > 1 else found


class Levels(NamedTuple):
    load: str
    values: Mapping[str, Array]
    """By reach."""


@dataclass(frozen=True)
class Question:
    """What is asked of a levee, where that is not just whether it fails."""

    ways: Mapping[str, Derived] | None = None
    """Conditions in place of the mechanisms."""
    places: Mapping[str, float | None] | None = None
    """The only reaches in which they count, each with the only position or with None."""
    nodes: tuple[tuple[str, str | None], ...] = ()
    """Names and events whose values are wanted as well."""
    points: Mapping[str, Array] | None = None
    """Positions besides the sections at which they are wanted."""
    cut_sets: bool = False
    """Whether the system is that of the model's cut sets, if it has any, in place of the series of all reaches."""
    by_scenario: bool = False
    """Whether the probability of each value of each discrete input is wanted, and that of failure given it."""
    levels: Levels | None = None
    """Values of a load, for each of which failure is asked. The rows for mechanisms repeat, level after level."""


class Space:
    """The parts of a levee and their normals. With `posterior` it holds the evidence too."""

    def __init__(self, levee: Levee, grids: Mapping[str, Grid], question: Question, *, posterior: bool) -> None:
        evidence = evidence_of(levee, grids) if posterior else {name: Evidence() for name in grids}
        self.levee = levee
        self.question = question
        self.levels = question.levels
        self.cut_sets = levee.cut_sets if question.cut_sets else None
        self.ways = levee.mechanisms if question.ways is None else question.ways
        places = dict.fromkeys(grids) if question.places is None else question.places
        never = dict.fromkeys(self.ways, Derived("0 > 1", ()))
        watched, points = {}, {}
        for name, grid in grids.items():
            middle, x = snapped([grid.length / 2]), places.get(name, grid.length / 2)
            watched[name] = grid.x if x is None else snapped([x])
            asked = (question.points or {}).get(name, middle)
            points[name] = np.unique(np.concatenate([watched[name], middle, asked, *evidence[name].points()]))
        read = [
            (reading, levee.section_in(reading.event, levee.reaches[name]).inputs((reading.node,)))
            for name, each in evidence.items()
            for reading in each.readings
        ]
        precise = any(each.node.autocorrelation for _, inputs in read for each in inputs.values())
        tolerance = FINE_TOLERANCE if precise else TOLERANCE
        latent = Latent(levee, points, tolerance=tolerance, promoted=_promoted(levee, read), share_least=True)
        self.parts = [
            Part(
                levee,
                levee.reaches[n],
                grid,
                latent.scores[n],
                evidence[n],
                watched[n],
                self.ways if n in places else never,
            )
            for n, grid in grids.items()
        ]
        self._by_reach = {part.reach: part for part in self.parts}
        self.seen: set[Key] = set()
        """The scores that the evidence is computed from."""
        for part in self.parts:
            seen = [key for event, wanted in part.evidence.needs() for key in part.keys(event, wanted)]
            also = [key for name, event in question.nodes for key in part.keys(event, (name,))]
            if question.by_scenario:
                inputs = part.reach.section.inputs(part.reach.section.definitions)
                also += part.keys(None, tuple(name for name, each in inputs.items() if each.marginal.states))
            latent.add(part.reach, [*part.keys(None, names(*part.margins)), *seen, *also])
            self.seen.update(seen)
        self.size = latent.size
        """The number of shared normals."""
        self.rows_of_level = len(self.ways) + (len(self.ways) > 1)
        self.rows = self.rows_of_level * (len(next(iter(self.levels.values.values()))) if self.levels else 1)
        """The figures for each reach: any mechanism, and each one if there are several."""
        self.ranked = not (self.levels or question.places) and len(self.parts) * self.rows > 1
        """Whether the gains from making parts safe are wanted."""
        self.rungs = max(len(part.rungs) for part in self.parts)
        self.wide = list(dict.fromkeys(said.path for part in self.parts for said in part.claims if said.levee_wide))
        """The statements that tie reaches together."""

    def part_of(self, reach: Reach) -> Part:
        return self._by_reach[reach]

    def system(self, margins: Array) -> Array:
        """From margins or critical scores of the reaches, along the first axis, to those of the system."""
        if self.cut_sets is None:
            return floats(margins.min(axis=0))
        return floats(np.min([margins[members].max(axis=0) for members in self.cut_sets], axis=0))


def _promoted(levee: Levee, read: list[tuple[Reading, dict[str, Input]]]) -> set[str]:
    """Meeting a value of a shared input moves the shared normals by an amount that depends on its parents.
    So those must be shared too, as must all that is correlated with them."""
    model = levee.model
    found: set[str] = set()
    for reading, inputs in read:
        own = inputs.get(reading.node)
        if own and len(inputs) > 1 and Variation.of(own.node, model).extent.shared:
            found.update(inputs)
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    return found | joined if found & joined else found
