"""Whole levees, made of the draws of single segments.

Chances are (segments, mechanisms, years, table). `draws` has all draws, and `rest` the plain ones that make up the rest
of the levee. What is found has the same axes, with the members or the cut sets in place of the segments.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from bnlevee.inference.importance.weighing import picked
from bnlevee.network.space import system_margin
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import before_and_after, of_others


class System(Protocol):
    def counted(self, draws: Array, rest: Array) -> Array:
        """The weighted chances of failing, of which each failure of the system is in just one."""

    def chances(self, draws: Array, rest: Array) -> Array:
        """Those of the same levees to fail at all."""


@dataclass(frozen=True)
class Series:
    """A draw counts in the years in which it is weaker than the rest of the levee."""

    members: list[int] | slice
    weights: Array
    """Of the draws of all segments."""

    def counted(self, draws: Array, rest: Array) -> Array:
        own = draws[self.members]
        before, after = (each[:, :, :, None] for each in before_and_after(rest[self.members], np.maximum, 0))
        return floats(own * self.weights[self.members][:, None, None] * ((own > before) & (own >= after)))

    def chances(self, draws: Array, rest: Array) -> Array:
        return floats(np.maximum(draws[self.members], of_others(rest[self.members], np.maximum, 0)[:, :, :, None]))


class WeakCutSet(NamedTuple):
    """Whole levees (copies, samples) in which the members of one cut set were picked for how they can fail."""

    picks: dict[int, Indices]
    weights: Array

    def segments(self, draws: Array, rest: Array) -> Array:
        found = rest.copy()
        for member, chosen in self.picks.items():
            found[member] = picked(draws[member], chosen)
        return found


@dataclass(frozen=True)
class Parallel:
    """Each cut set has levees of its own, which count in the years in which it is the first of the weakest."""

    cut_sets: list[list[int]]
    levees: list[WeakCutSet]

    def counted(self, draws: Array, rest: Array) -> Array:
        found = []
        for number, levees in enumerate(self.levees):
            segments = levees.segments(draws, rest)
            by_set = np.stack([segments[members].min(axis=0) for members in self.cut_sets])
            found.append(by_set[number] * (by_set.argmax(axis=0) == number) * levees.weights)
        return np.stack(found)[:, :, :, None]

    def chances(self, draws: Array, rest: Array) -> Array:
        return np.stack([of_system(each.segments(draws, rest), self.cut_sets) for each in self.levees])[:, :, :, None]


def of_system(chances: Array, cut_sets: list[list[int]] | None) -> Array:
    """All segments have the same load, so the likeliest to fail does so whenever any other does."""
    return floats(-system_margin(-chances, cut_sets))
