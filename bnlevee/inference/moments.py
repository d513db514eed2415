"""Weighted sums at the stations, from which the profile and the influence coefficients follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from bnlevee.probability.arrays import Array


@dataclass(frozen=True)
class Moments:
    """With F the chance that the cross section fails, and s the score of an input. Until they are summed, samples lie
    along one more axis at the end."""

    weight: Array
    """(stations,): of 1."""
    failing: Array
    """(stations,): of F."""
    score: Array
    """(stations, inputs): of s."""
    square: Array
    """(stations, inputs): of s^2."""
    failing_score: Array
    """(stations, inputs): of s F."""

    @classmethod
    def pooled(cls, parts: Sequence["Moments"], pool: Callable[[list[Array]], Array]) -> "Moments":
        return cls(*(pool([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @classmethod
    def along_levee(cls, segments: Sequence["Moments"]) -> "Moments":
        return cls.pooled(segments, np.concatenate)

    def each(self, function: Callable[[Array], Array]) -> "Moments":
        return Moments(*(function(getattr(self, each.name)) for each in fields(self)))

    def __add__(self, other: "Moments") -> "Moments":
        return self.pooled([self, other], lambda pair: pair[0] + pair[1])

    def scaled(self, factors: Array | float) -> "Moments":
        return self.each(lambda table: table * factors)

    def scaled_by_station(self, factors: Array) -> "Moments":
        """`factors` is (stations, samples)."""
        return self.each(lambda table: table * (factors if table.shape == factors.shape else factors[:, None]))
