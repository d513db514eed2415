"""The few years in which draws are evaluated. In the years between them, their critical scores are interpolated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bnlevee.probability.arrays import Array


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

    def interpolated(self, values: Array) -> Array:
        """From (..., knots, draws) to (..., years, draws). A value stays between those at the knots on either side, so
        that no failure is made up."""
        return np.concatenate(list(self.blocks(values, len(self.years))), axis=-2)

    def blocks(self, values: Array, most: int) -> Iterator[Array]:
        """The same, for at most so many years at a time."""
        for piece, (first, weights) in enumerate(self._weights):
            before, after = values[..., piece : piece + 1, :], values[..., piece + 1 : piece + 2, :]
            low, high = np.minimum(before, after), np.maximum(before, after)
            for start in range(0, len(weights), most):
                found = weights[start : start + most] @ values[..., first : first + weights.shape[1], :]
                yield np.minimum(np.maximum(found, low, out=found), high, out=found)
        yield values[..., -1:, :]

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
