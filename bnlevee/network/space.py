"""A levee as a function of independent standard normals: what every sampler evaluates."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bnlevee.model.cross_section import Input
from bnlevee.model.expression import Expression, names
from bnlevee.model.levee import Levee, Reach
from bnlevee.model.state import Points, State, rows
from bnlevee.network.evidence import Evidence, Statement, evidence_of
from bnlevee.network.grids import RUNGS, Grid, snapped
from bnlevee.network.latent import Key, Latent, Scores
from bnlevee.network.margins import margin_of
from bnlevee.probability.arrays import Array, Indices
from bnlevee.probability.basis import FINE_TOLERANCE, TOLERANCE

Rungs = tuple[Points, ...]
"""Disjoint sets of points. The first is the coarsest grid, and each next one makes it twice as fine."""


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

    @property
    def x(self) -> Array:
        return self.scores.x

    @cached_property
    def margins(self) -> tuple[Expression, ...]:
        """For each mechanism, negative where it fails."""
        return tuple(margin_of(self.reach.section, way.expression) for way in self.levee.mechanisms.values())

    @cached_property
    def rungs(self) -> Rungs:
        return self._rungs(self.watched)

    @cached_property
    def middle(self) -> Points:
        return _compact(self.index(snapped([self.reach.length / 2])))

    @cached_property
    def claims(self) -> dict[Statement, Rungs]:
        return {statement: self._rungs(statement.x) for statement in self.evidence.statements}

    def index(self, x: Array) -> Indices:
        return np.searchsorted(self.x, x)

    def key(self, name: str, event: str | None) -> Key:
        """An input that is the same in every event has one score for them all."""
        return name, None if self.levee.model.nodes[name].persistence == 1 else event

    def keys(self, event: str | None, wanted: tuple[str, ...]) -> Iterator[Key]:
        """The scores from which these names are computed in an event."""
        return (self.key(name, event) for name in self.levee.section_in(event, self.reach).inputs(wanted))

    def states(self, x: Array, scores: Callable[[Key], Array]) -> Callable[[str | None], State]:
        """The state at `x` in each event. What an event has in common with the future one is computed once."""
        scores = cache(scores)
        future = State(self.reach.section, x, lambda name: scores((name, None)))

        def state(event: str | None) -> State:
            if event is None:
                return future
            section = self.levee.section_in(event, self.reach)
            return future.varied(self._stale(event), section=section, scores=lambda name: scores(self.key(name, event)))

        return state

    def drawn(self, shared: Array, own: Array, points: Points = slice(None)) -> Callable[[str | None], State]:
        """The `states` for these normals, each of shape (block size, samples)."""
        return self.states(self.x[points], lambda key: self.scores.of(key, shared, own, points))

    def _stale(self, event: str) -> set[str]:
        section, now = self.levee.section_in(event, self.reach), self.reach.section.definitions
        if section not in self._stale_in:
            self._stale_in[section] = section.downstream(
                name
                for name, definition in section.definitions.items()
                if definition is not now[name] or (isinstance(definition, Input) and definition.node.persistence < 1)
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


def _compact(points: Indices) -> Points:
    """A slice where there is one, since taking it copies nothing."""
    steps = np.unique(np.diff(points))
    if not len(points) or len(steps) > 1:
        return points
    return slice(int(points[0]), int(points[-1]) + 1, int(steps[0]) if len(steps) else 1)


def pooled(values: Array, rungs: Rungs, samples: int, *, highest: bool = False) -> Array:
    """(rungs, samples): the lowest or highest of `values` (points, samples) on each grid, the finest first."""
    pool, empty = (np.maximum, -np.inf) if highest else (np.minimum, np.inf)
    table = np.atleast_2d(values)
    found = np.empty((len(rungs), samples))
    for i, points in enumerate(rungs):
        found[i] = pool.reduce(rows(table, points), axis=0, initial=empty)
    return pool.accumulate(found)[::-1] if len(rungs) > 1 else found


class Space:
    """The parts of a levee and their normals.

    With `posterior` it holds the evidence too. With `middles`, failure counts only at the middle of each segment.
    """

    def __init__(self, levee: Levee, grids: Mapping[str, Grid], *, posterior: bool, middles: bool = False) -> None:
        evidence = evidence_of(levee, grids) if posterior else {name: Evidence() for name in grids}
        middle = {name: snapped([grid.length / 2]) for name, grid in grids.items()}
        watched = middle if middles else {name: grid.x for name, grid in grids.items()}
        points = {n: np.unique(np.concatenate([watched[n], middle[n], *evidence[n].points()])) for n in grids}
        precise = any(
            levee.section_in(reading.event, levee.reaches[name]).inputs((reading.node,))[node].node.autocorrelation
            for name, each in evidence.items()
            for reading in each.readings
            for node in levee.section_in(reading.event, levee.reaches[name]).inputs((reading.node,))
        )
        latent = Latent(levee, points, tolerance=FINE_TOLERANCE if precise else TOLERANCE)
        self.levee = levee
        self.parts = [
            Part(levee, levee.reaches[name], grid, latent.scores[name], evidence[name], watched[name])
            for name, grid in grids.items()
        ]
        self.seen: set[Key] = set()
        """The scores that the evidence is computed from."""
        for part in self.parts:
            seen = [key for event, wanted in part.evidence.needs() for key in part.keys(event, wanted)]
            latent.add(part.reach, [*part.keys(None, names(*part.margins)), *seen])
            self.seen.update(seen)
        self.size = latent.size
        """The number of shared normals."""
        self.rungs = max(len(part.rungs) for part in self.parts)
