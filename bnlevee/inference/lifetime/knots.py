"""The few years in which draws are evaluated. In the years between them, their critical scores are interpolated.

Each draw may have a course of its own, such as a step in the year in which its sheet pile rusts through. No pilot run
can vouch for that. So every draw is also evaluated halfway between the knots, which shows how far off they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bnlevee.probability.arrays import Array, Indices, floats

_MOST_KNOTS = 0.2
"""Of the years. More would save little once they are halved, and would seldom be the last that are needed."""


@dataclass(frozen=True)
class Knots:
    years: Array
    """All that are asked for."""
    chosen: Array
    points: int = 2
    """The number of knots about a year through which a polynomial is laid."""

    @property
    def is_exact(self) -> bool:
        return len(self.chosen) == len(self.years)

    @cached_property
    def halved(self) -> "Knots":
        return self.split(np.full(len(self.chosen) - 1, 2))

    @cached_property
    def checked(self) -> Array:
        """The middle of each piece in which the `halved` knots still leave a year to interpolate."""
        return floats([(start + end) // 2 for start, end in pairwise(self.chosen) if end - start > 2])

    @property
    def is_crowded(self) -> bool:
        return len(self.chosen) > _MOST_KNOTS * len(self.years)

    def in_every_year(self) -> "Knots":
        return replace(self, chosen=self.years)

    def split(self, parts: Array) -> "Knots":
        """With each piece in so many `parts`, as far as whole years allow."""
        pieces = zip(pairwise(self.chosen), np.minimum(parts, len(self.years)), strict=True)
        added = [start + np.arange(1, count) * (end - start) // count for (start, end), count in pieces]
        return replace(self, chosen=np.unique(np.concatenate([self.chosen, *added])))

    def piece_of(self, years: Array) -> Indices:
        """A piece is counted by the knot at which it starts."""
        return np.searchsorted(self.chosen, years, side="right") - 1

    def blocks(self, most: int) -> Iterator[slice]:
        """All years, at most so many at a time. Where they must be interpolated, a block lies within one piece."""
        starts = [0] if self.is_exact else self.places
        for first, end in pairwise([*starts, len(self.years)]):
            yield from (slice(start, min(start + most, end)) for start in range(first, end, most))

    def at(self, values: Array, block: slice) -> Array:
        """From (..., knots, draws) to (..., years of the block, draws). A value stays between those at the knots on
        either side, so that no failure is made up."""
        if self.is_exact:
            return values[..., block, :]
        piece = int(self.piece_of(self.years[block.start]))
        if piece == len(self._weights):
            return values[..., -1:, :]
        (first, weights), start = self._weights[piece], self.places[piece]
        before, after = values[..., piece : piece + 1, :], values[..., piece + 1 : piece + 2, :]
        found = weights[block.start - start : block.stop - start] @ values[..., first : first + weights.shape[1], :]
        np.maximum(found, np.minimum(before, after), out=found)
        return floats(np.minimum(found, np.maximum(before, after), out=found))

    def interpolated(self, values: Array) -> Array:
        """The same for all years."""
        return np.concatenate([self.at(values, block) for block in self.blocks(len(self.years))], axis=-2)

    @cached_property
    def places(self) -> list[int]:
        """Of the knots among the years."""
        return list(np.searchsorted(self.years, self.chosen).tolist())

    @cached_property
    def _weights(self) -> list[tuple[int, Array]]:
        """For each piece: the first knot that counts, and the weights (years, knots) of Lagrange's polynomial."""
        count, found = min(self.points, len(self.chosen)), []
        for piece, (start, end) in enumerate(pairwise(self.chosen)):
            first = min(max(piece + 1 - count // 2, 0), len(self.chosen) - count)
            knots, at = self.chosen[first : first + count], self.years[(start <= self.years) & (self.years < end)]
            factors = (at[:, None, None] - knots) / (knots[:, None] - knots + np.eye(count))
            found.append((first, np.where(np.eye(count), 1, factors).prod(axis=2)))
        return found
