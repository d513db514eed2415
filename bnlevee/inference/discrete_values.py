"""The values of discrete inputs by which a result is broken down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.model.resolved.state import State
from bnlevee.network.graph.copies import Copies, Level
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, Mask

MOST_VALUES = 100
"""An input with more values than this is a quantity, and no list of scenarios."""


@dataclass(frozen=True)
class DiscreteValue:
    segment_index: int
    """The number of the segment that has the input. For a shared input it is the first."""
    shared: bool
    name: str
    value: float


@dataclass(frozen=True)
class DiscreteValues:
    members: list[DiscreteValue]
    """In the order of the segments."""

    @classmethod
    def of(cls, space: StandardNormalSpace) -> "DiscreteValues":
        """For each discrete input that has one value in a segment in the future event."""
        found: list[DiscreteValue] = []
        if not space.question.by_scenario:
            return cls(found)
        copies = Copies(space.levee)
        for i, segment in enumerate(space.segments):
            for name, definition in segment.resolved.section.inputs(segment.resolved.section.definitions).items():
                values = definition.marginal.states or ()
                if 0 < len(values) <= MOST_VALUES and not definition.marginal.clip:
                    level = copies.of_value(segment.resolved, name, exact=True).level if segment.name else Level.SYSTEM
                    if level == Level.SEGMENT or (level == Level.SYSTEM and i == 0):
                        found += [DiscreteValue(i, level == Level.SYSTEM, name, value) for value in values]
        return cls(found)

    @cached_property
    def segments(self) -> Indices:
        return np.array([discrete.segment_index for discrete in self.members], dtype=np.intp)

    @cached_property
    def shared(self) -> Mask:
        return np.array([discrete.shared for discrete in self.members], dtype=bool)

    def of_each(self, segments: Array, system: Array) -> Array:
        """For each cell, the row of its segment, or that of the system if it is shared."""
        return np.where(self.shared[:, None], system, segments[self.segments])

    def totals(self, values: Array) -> Array:
        """For values (discrete values, samples): in each cell's place, their sum over all values of its input."""
        inputs = [(discrete.segment_index, discrete.name) for discrete in self.members]
        starts = [i for i, each in enumerate(inputs) if i == 0 or each != inputs[i - 1]]
        return np.repeat(np.add.reduceat(values, starts), np.diff([*starts, len(inputs)]), axis=0) if starts else values

    def inside(self, segment_index: int, state: State, samples: int) -> Mask:
        """(discrete values of that segment, samples)"""
        members = [self.members[i] for i in np.flatnonzero(self.segments == segment_index).tolist()]
        found = np.zeros((len(members), samples), dtype=bool)
        for row, discrete in zip(found, members, strict=True):
            row[:] = state.value(discrete.name).ravel() == discrete.value
        return found


def value_label(value: float) -> str:
    """As a user would write it: `2`, and not `2.0`."""
    return repr(value + 0.0).removesuffix(".0")
