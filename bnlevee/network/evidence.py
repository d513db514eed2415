"""What the observations say, reach by reach: values of nodes at points, and conditions that held over stretches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from bnlevee.errors import Where
from bnlevee.model.expression import Expression, names
from bnlevee.model.levee import FAILURE, Levee, Reach
from bnlevee.model.parser import parse
from bnlevee.model.parts import Place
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
    """Whether one point in any of several reaches is enough. Only such a statement ties reaches together."""
    label: str
    """Its name in the graph. Each mechanism survives on its own, so each has a statement."""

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
    """The evidence on each reach. A value that is the same in several reaches is filed under the first."""
    found = {name: Evidence() for name in levee.reaches}
    for name, observation in levee.model.observations.items():
        event, reaches, where = levee.event_of(name), levee.covered_by(observation), observation.where
        at = where.at if where else None
        x = float(snapped(reaches[0].length / 2 if at is None else at))
        found[reaches[0].name].readings += [
            Reading(name, event, node, x, at is not None, value, observation.error.get(node, 0.0))
            for node, value in observation.values.items()
        ]
        for reach in reaches:
            points = covered_points(where, grids[reach.name])
            found[reach.name].statements += [
                Statement(
                    name, key, event, margin, points, everywhere, not everywhere and len(reaches) > 1, f"seen({label})"
                )
                for key, label, margin, everywhere in _claims(levee, name, reach)
            ]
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


def _claims(levee: Levee, name: str, reach: Reach) -> Iterator[tuple[str, str, Expression, bool]]:
    observation, section = levee.model.observations[name], levee.section_in(levee.event_of(name), reach)
    if observation.survived:
        for mechanism, way in levee.mechanisms.items():
            yield "survived", f"no {mechanism}", margin_of(section, way.expression, holds=False), True
    elif observation.survived is not None:
        yield (
            "survived",
            FAILURE,
            any_of(margin_of(section, way.expression) for way in levee.mechanisms.values()),
            False,
        )
    for key, condition in (("everywhere", observation.everywhere), ("somewhere", observation.somewhere)):
        if condition is not None:
            yield key, key, margin_of(section, parse(condition)), key == "everywhere"
