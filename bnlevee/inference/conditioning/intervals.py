"""Drawing scores within intervals, one after another, each given those before it (the GHK simulator; Keane 1994)."""

import numpy as np
from scipy.special import ndtr

from bnlevee.probability.arrays import Array
from bnlevee.probability.composed import probability_between
from bnlevee.probability.distributions import score_of_tails

_FREEDOM = 1e-5
"""A score with a smaller standard deviation than this, given those before it, lies inside its interval or not."""
_INSET = 1e-12
"""A draw stays this far inside, so that rounding cannot put it in the next interval."""


class Intervals:
    """Each score is its mean plus a row of `rows` (scores, free normals) times the free normals."""

    def __init__(self, rows: Array, low: Array, high: Array) -> None:
        self._rows, self._low, self._high = rows, low, high
        self.directions = np.zeros(rows.shape)
        """What is new in each row, as a unit vector."""
        for i, row in enumerate(rows):
            for _ in range(2):
                row = row - (self.directions @ row) @ self.directions
            if (length := np.linalg.norm(row)) > _FREEDOM:
                self.directions[i] = row / length

    def confined(self, free: Array, means: Array) -> tuple[Array, Array]:
        """The free normals moved so that all scores lie inside, and the logarithm of the probability of that."""
        log_probability = np.zeros(free.shape[1])
        for row, direction, mean, low, high in zip(
            self._rows, self.directions, means, self._low, self._high, strict=True
        ):
            score = mean + row @ free
            if not direction.any():
                log_probability = np.where((score > low) & (score <= high), log_probability, -np.inf)
                continue
            normal, spread = direction @ free, row @ direction
            start, end = normal + (low - score) / spread, normal + (high - score) / spread
            inside = probability_between(start, end)
            moved = score_of_tails(ndtr(start) + ndtr(normal) * inside, ndtr(-end) + ndtr(-normal) * inside)
            moved = np.minimum(np.maximum(moved, start + _INSET), end - _INSET)
            free = free + direction[:, None] * np.where((inside > 0) & np.isfinite(moved), moved - normal, 0)
            log_probability = log_probability + np.log(inside)
        return free, log_probability
