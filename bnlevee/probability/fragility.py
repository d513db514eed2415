"""The capacity that a fragility curve stands for: the load at which the cross section fails."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import LARGEST_SCORE, Distribution
from bnlevee.probability.extremes import polyline

CERTAIN = LARGEST_SCORE
"""The size of the score that stands for a probability of exactly 0 or 1."""
_LEAST_RISE = 1e-7
"""Of the score over the whole curve. A level piece gets this slope, so that the capacity stays finite."""
_EDGE = np.geomspace(1e-9, 0.5, 40)
_SHARES = np.unique(np.concatenate([_EDGE, 1 - _EDGE, np.linspace(0.05, 0.95, 19)]).round(12))


def scores_of(probabilities: Array) -> Array:
    return floats(ndtri(probabilities).clip(-CERTAIN, CERTAIN))


def refined(levels: Array, scores: Array) -> tuple[Array, Array]:
    """With knots added where a piece ends in a certainty, so that it is straight in the probability.

    A piece that was straight in beta would keep to 0 almost up to its other end, which is unsafe. `scores` has the
    levels along its first axis."""
    knots, rows = [levels[:1]], [scores[:1]]
    for i, (low, high) in enumerate(itertools.pairwise(scores)):
        certain = (np.maximum(abs(low), abs(high)) >= CERTAIN) & (low != high)
        share = (_SHARES if certain.any() else np.zeros(0)).reshape(-1, *[1] * low.ndim)
        between = np.where(certain, scores_of(ndtr(low) + share * (ndtr(high) - ndtr(low))), low + share * (high - low))
        knots += [levels[i] + share.ravel() * (levels[i + 1] - levels[i]), levels[i + 1 : i + 2]]
        rows += [between, scores[i + 1 : i + 2]]
    return np.concatenate(knots), np.concatenate(rows)


@dataclass(frozen=True)
class Capacity(Distribution):
    """Straight lines in the score (minus beta) between the points of a grid, which run on beyond its ends."""

    levels: Array
    axes: tuple[Array, ...]
    """The values of each other load in the grid."""
    scores: Array
    """(levels, *axes)"""
    others: tuple[Array, ...]
    """The values that those loads have."""

    @cached_property
    def _curve(self) -> Array:
        """(levels, ...): the scores at the other loads' values."""
        by_probability = bool(self.axes) and bool((np.abs(self.scores) >= CERTAIN).any())
        table, corners = ndtr(self.scores) if by_probability else self.scores, []
        every: Any = slice(None)
        for axis, value in zip(
            self.axes, np.broadcast_arrays(*map(np.atleast_2d, self.others)) if self.others else (), strict=True
        ):
            piece = np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2)
            share = (value - axis[piece]) / np.diff(axis)[piece]
            corners.append(((piece, 1 - share), (piece + 1, share)))
        curve = floats(
            sum(
                table[(every, *(i for i, _ in corner))] * np.prod([w for _, w in corner], axis=0)
                for corner in itertools.product(*corners)
            )
        )
        curve = np.maximum.accumulate(scores_of(curve.clip(0, 1)) if by_probability else curve)
        return floats((curve.T + _LEAST_RISE * (self.levels - self.levels[0]) / np.ptp(self.levels)).T)

    def value(self, score: Array) -> Array:
        if not self.axes:
            return polyline(score, self._curve, self.levels)
        piece = sum(
            (score > knot for knot in self._curve[1:-1]),
            np.zeros(np.broadcast_shapes(score.shape, self._curve.shape[1:]), np.intp),
        )
        low, high = self._ends(piece)
        return floats(self.levels[piece] + (score - low) / (high - low) * np.diff(self.levels)[piece])

    def score(self, value: Array) -> Array:
        if not self.axes:
            return polyline(value, self.levels, self._curve)
        piece = np.clip(np.searchsorted(self.levels, value) - 1, 0, len(self.levels) - 2)
        low, high = self._ends(piece)
        return floats(low + (value - self.levels[piece]) / np.diff(self.levels)[piece] * (high - low))

    def _ends(self, piece: object) -> tuple[Array, Array]:
        places = np.indices(self._curve.shape[1:], sparse=True)
        return self._curve[np.asarray(piece), *places], self._curve[np.asarray(piece) + 1, *places]
