"""The values of discrete inputs by which a result is broken down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.model.state import State
from bnlevee.network.copies import Copies, Level
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, Indices, Mask

MOST_VALUES = 100
"""An input with more values than this is a quantity, and no list of scenarios."""


@dataclass(frozen=True)
class Cell:
    segment: int
    """The number of the segment that has the input. For a shared input it is the first."""
    shared: bool
    name: str
    value: float


@dataclass(frozen=True)
class Cells:
    members: list[Cell]
    """In the order of the segments."""

    @classmethod
    def of(cls, space: Space) -> "Cells":
        """For each discrete input that has one value in a segment in the future event."""
        found: list[Cell] = []
        if not space.question.by_scenario:
            return cls(found)
        copies = Copies(space.levee)
        for i, part in enumerate(space.parts):
            for name, definition in part.reach.section.inputs(part.reach.section.definitions).items():
                values = definition.marginal.states or ()
                if 0 < len(values) <= MOST_VALUES and not definition.marginal.clip:
                    level = copies.of_value(part.reach, name, exact=True).level if part.reach.name else Level.SYSTEM
                    if level == Level.SEGMENT or (level == Level.SYSTEM and i == 0):
                        found += [Cell(i, level == Level.SYSTEM, name, value) for value in values]
        return cls(found)

    @cached_property
    def segments(self) -> Indices:
        return np.array([cell.segment for cell in self.members], dtype=np.intp)

    @cached_property
    def shared(self) -> Mask:
        return np.array([cell.shared for cell in self.members], dtype=bool)

    def of_each(self, segments: Array, system: Array) -> Array:
        """For each cell, the row of its segment, or that of the system if it is shared."""
        return np.where(self.shared[:, None], system, segments[self.segments])

    def totals(self, values: Array) -> Array:
        """For values (cells, samples): in each cell's place, their sum over all values of its input."""
        inputs = [(cell.segment, cell.name) for cell in self.members]
        starts = [i for i, each in enumerate(inputs) if i == 0 or each != inputs[i - 1]]
        return np.repeat(np.add.reduceat(values, starts), np.diff([*starts, len(inputs)]), axis=0) if starts else values

    def inside(self, segment: int, state: State, samples: int) -> Mask:
        """(cells of that segment, samples)"""
        members = [self.members[i] for i in np.flatnonzero(self.segments == segment).tolist()]
        found = np.zeros((len(members), samples), dtype=bool)
        for row, cell in zip(found, members, strict=True):
            row[:] = state.value(cell.name).ravel() == cell.value
        return found


def value_label(value: float) -> str:
    """As a user would write it: `2`, and not `2.0`."""
    return repr(value + 0.0).removesuffix(".0")
