"""The few years in which draws are evaluated. In the years between them, their critical scores are interpolated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bnlevee import clock
from bnlevee.network.trends import PROVEN_SCORE
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail

_POINTS = (2, 4)
"""Straight lines need the fewest knots where there are steps, and cubics where there are none."""
SEGMENT_SLACK = 5.0
"""A segment has few draws in the pilot run, whose errors do not average out. It may be this many times further off."""
_NOTHING = 1e-9
"""The error of a part is measured against at least this share of the whole."""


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


@dataclass(frozen=True)
class Pilot:
    """Draws that were evaluated in every year. They show how far off the figures would be with some knots."""

    years: Array
    exact: Array
    """(segments, mechanisms, years, draws): critical scores, and margins where there is no load."""
    weights: Array
    """(segments, draws)"""
    has_load: Mask
    """(segments, mechanisms)"""
    is_parallel: bool
    """Whether some segments must fail together."""

    def knots(self, tolerance: float) -> Knots:
        """It begins with both ends, and adds the year that is furthest off until no figure errs by more than the
        `tolerance`. So a step gets a knot on each side, and a formula that is nowhere smooth gets one in each year."""
        candidates = [Knots(self.years, np.unique(self.years[[0, -1]]), points) for points in _POINTS]
        while True:
            clock.check()
            for number, knots in enumerate(candidates):
                errors = self._errors(knots)
                if errors.max() <= tolerance:
                    return knots
                candidates[number] = replace(knots, chosen=np.union1d(knots.chosen, self.years[[errors.argmax()]]))

    def _errors(self, knots: Knots) -> Array:
        """For each year: the largest of any mechanism or segment, as a share of its own figure."""
        is_knot, true = np.isin(self.years, knots.chosen), self._true_figures
        scores = knots.interpolated(self.exact[:, :, is_knot]) / self._scales
        errors, least = self._figures(scores) - true, _NOTHING * true.sum(axis=(0, 1))
        found = [
            np.abs(errors.sum(axis=0)) / np.maximum(true.sum(axis=0), least),
            np.abs(errors.sum(axis=1)) / np.maximum(true.sum(axis=1), least) / SEGMENT_SLACK,
        ]
        if self.is_parallel:
            found.extend(np.abs(_mean_log_chance(scores) - _mean_log_chance(self.exact / self._scales)))
        return np.where(is_knot, 0, np.nan_to_num(np.concatenate(found), nan=0).max(axis=0))

    def _figures(self, scores: Array) -> Array:
        return floats(np.einsum("smyn,sn->smy", tail(scores), self.weights))

    @cached_property
    def _true_figures(self) -> Array:
        return self._figures(self.exact / self._scales)

    @cached_property
    def _scales(self) -> Array:
        """A margin only fails or not, which few draws cannot judge. So it is blurred, over the distance within which
        the draws lie that are nearest to failing in that year. Margins that are far safer then make no difference."""
        nearest = min(math.isqrt(self.exact.shape[-1]), self.exact.shape[-1] - 1)
        blurs = np.partition(np.abs(self.exact), nearest, axis=-1)[..., nearest, None]
        return np.where(self.has_load[:, :, None, None], 1, np.maximum(blurs, np.finfo(float).tiny))


def _mean_log_chance(scores: Array) -> Array:
    """All draws count alike. A weak segment fails with a strong one in draws that add little to its own figure."""
    return floats(np.log(tail(scores.clip(-PROVEN_SCORE, PROVEN_SCORE))).mean(axis=-1))
