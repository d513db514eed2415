"""What the observations say, segment by segment: values of nodes at points, and conditions that held over stretches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from bnlevee.errors import Where
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.levee import FAILURE, Levee, ResolvedSegment
from bnlevee.model.schema.observations import Place
from bnlevee.network.grids import Grid, snapped
from bnlevee.network.margins import any_of, margin_of
from bnlevee.probability.arrays import Array


@dataclass(frozen=True, eq=False)
class Reading:
    """A node had a value at a point."""

    observation: str
    event: str
    node: str
    x: float
    located: bool
    """Whether the observation names the point. If not, the value is the same at all."""
    value: float
    error: float = 0.0
    """The standard deviation of the normal error on it."""

    @property
    def path(self) -> Where:
        return ("observations", self.observation, "values", self.node)


@dataclass(frozen=True, eq=False)
class Statement:
    """A margin was negative at all of the points `x`, or at one at least."""

    observation: str
    key: str
    event: str
    margin: Expression
    x: Array
    everywhere: bool
    levee_wide: bool
    """Whether one point in any of several segments is enough. Only such a statement ties segments together."""
    label: str
    """Its name in the graph. Each mechanism survives on its own, so each has a statement."""
    node: str | None
    """The node of the cross section that it is about, if it is about failure."""

    @property
    def path(self) -> Where:
        return ("observations", self.observation, self.key)


@dataclass
class Evidence:
    readings: list[Reading] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)

    def needs(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Events, with the names that are looked at in them."""
        yield from ((reading.event, (reading.node,)) for reading in self.readings)
        yield from ((statement.event, names(statement.margin)) for statement in self.statements)

    def points(self) -> list[Array]:
        return [snapped([reading.x for reading in self.readings]), *(statement.x for statement in self.statements)]


def evidence_of(levee: Levee, grids: Mapping[str, Grid]) -> dict[str, Evidence]:
    """The evidence on each segment. A value that is the same in several segments is filed under the first."""
    found = {name: Evidence() for name in levee.segments}
    for name, observation in levee.model.observations.items():
        event, segments, where = levee.event_of(name), levee.covered_by(observation), observation.where
        if observation.years and not levee.spans[name]:
            continue
        at = where.at if where else None
        x = float(snapped(segments[0].length / 2 if at is None else at))
        found[segments[0].name].readings += [
            Reading(name, event, node, x, at is not None, value, observation.error.get(node, 0.0))
            for node, value in observation.values.items()
        ]
        for segment in segments:
            points = covered_points(where, grids[segment.name])
            found[segment.name].statements += _statements(levee, name, segment, points, in_several=len(segments) > 1)
    return found


def covered_points(where: Place | None, grid: Grid) -> Array:
    """The sections of a stretch. A continuous levee adds its ends, and a stretch without sections has its middle."""
    if where is None or (where.at, where.from_, where.to) == (None, None, None):
        return grid.x
    if where.at is not None:
        return snapped([where.at])
    ends = snapped([where.from_ or 0, grid.length if where.to is None else where.to])
    inside = grid.x[(grid.x >= ends[0]) & (grid.x <= ends[1])]
    if grid.nested:
        return np.union1d(inside, ends)
    return inside if len(inside) else snapped([ends.mean()])


def _statements(
    levee: Levee, name: str, segment: ResolvedSegment, x: Array, *, in_several: bool
) -> Iterator[Statement]:
    """Those of one observation in one of the segments that it covers."""
    observation, event = levee.model.observations[name], levee.event_of(name)
    section = levee.section_in(event, segment)

    def statement(key: str, margin: Expression, label: str, node: str | None, *, everywhere: bool) -> Statement:
        return Statement(name, key, event, margin, x, everywhere, in_several and not everywhere, f"seen({label})", node)

    if observation.survived:
        for mechanism, condition in levee.mechanisms.items():
            margin = margin_of(section, condition.expression, holds=False)
            node = FAILURE if mechanism == FAILURE else f"{FAILURE}.{mechanism}"
            yield statement("survived", margin, f"no {mechanism}", node, everywhere=True)
    elif observation.survived is not None:
        margin = any_of(margin_of(section, condition.expression) for condition in levee.mechanisms.values())
        yield statement("survived", margin, FAILURE, FAILURE, everywhere=False)
    for key, text in (("everywhere", observation.everywhere), ("somewhere", observation.somewhere)):
        if text is not None:
            yield statement(key, margin_of(section, parse(text)), key, None, everywhere=key == "everywhere")
