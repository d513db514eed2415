"""The few years in which draws are evaluated. In the years between them, their critical scores are interpolated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bnlevee import clock
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail

_POINTS = (2, 4)
"""Straight lines need the fewest knots where there are steps, and cubics where there are none."""
_SEGMENT_SLACK = 5.0
"""A segment has few draws in the pilot run, whose errors do not average out. It may be this many times further off."""
_SMALL_PART = 0.01
"""The error of a part is measured against at least this share of the whole."""
_BLUR = 0.3
"""A margin only fails or not. To judge its interpolation on few draws, it is blurred by this share of its spread."""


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


def knots_for(years: Array, exact: Array, weights: Array, has_load: Mask, tolerance: float) -> Knots:
    """From a pilot run with `exact` values (segments, mechanisms, years, draws) and `weights` (segments, draws).

    It begins with both ends, and adds the year that is furthest off until no figure errs by more than the `tolerance`.
    So a step gets a knot on each side, and a formula that is nowhere straight gets one in each year.
    """
    spread = np.maximum(_BLUR * exact.std(axis=-1).min(axis=-1), np.finfo(float).tiny)
    scores = exact / np.where(has_load, 1, spread)[:, :, None, None]

    def figures(values: Array) -> Array:
        return floats(np.einsum("smyn,sn->smy", tail(values), weights))

    true = figures(scores)
    small = _SMALL_PART * true.sum(axis=(0, 1))

    def errors_of(knots: Knots) -> Array:
        errors = figures(knots.interpolated(scores[:, :, np.isin(years, knots.chosen)])) - true
        of_mechanisms = np.abs(errors.sum(axis=0)) / np.maximum(true.sum(axis=0), small)
        of_segments = np.abs(errors.sum(axis=1)) / np.maximum(true.sum(axis=1), small) / _SEGMENT_SLACK
        return floats(np.nan_to_num(np.concatenate([of_mechanisms, of_segments]), nan=0).max(axis=0))

    candidates = [Knots(years, np.unique(years[[0, -1]]), points) for points in _POINTS]
    while True:
        clock.check()
        for number, knots in enumerate(candidates):
            errors = np.where(np.isin(years, knots.chosen), 0, errors_of(knots))
            if errors.max() <= tolerance:
                return knots
            candidates[number] = replace(knots, chosen=np.union1d(knots.chosen, years[[errors.argmax()]]))
