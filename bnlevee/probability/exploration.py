"""Samples of a failure region that owe nothing to gradients, and a check of design points against them.

Normals with a wide spread fail often. Narrowing that spread step by step, with resampling and moves, ends in samples
of the region under the true distribution, each part of it in proportion to its probability. Flat and discontinuous
limit states make no difference to this.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bnlevee.probability.arrays import Array, Mask
from bnlevee.probability.weights import efficiency, log_mean, log_sum, resampled

_SAMPLES = 400
_SPREADS = (1.0, 1.6, 2.5, 4.0, 6.0)
_MOVES = 4
_MOST_STEPS = 80


@dataclass(frozen=True)
class Region:
    points: Array
    """(samples, dimensions)"""
    log_probability: float

    def log_weights(self, centres: Array) -> Array:
        """Each point's weight over the probability, if normals were drawn about these centres or left as they are.

        Their mean is the relative variance that importance sampling would have."""
        centres = np.vstack([centres, np.zeros(self.points.shape[1])])
        lengths = np.linalg.norm(centres, axis=1)
        log_chances = 0.6 * log_ndtr(-lengths[:-1])
        log_shares = np.append(log_chances - log_sum(log_chances), 0) - np.log(2)
        density = log_sum((log_shares - lengths**2 / 2)[:, None] + centres @ self.points.T)
        return -density - self.log_probability

    def centre_near(self, point: Array, among: Mask) -> Array:
        """The mean of the part of the region that a point lies in."""
        points, centre = self.points[among], point
        for _ in range(4):
            along = points @ centre
            centre = points[along >= np.minimum(0.7 * centre @ centre, np.quantile(along, 0.9))].mean(axis=0)
        return centre


def explored(fails: Callable[[Array], Mask], size: int, random: np.random.Generator) -> Region | None:
    """`fails` takes points (dimensions, samples). None if no spread gives enough failures to start from."""
    for spread in _SPREADS:
        points = spread * random.standard_normal((size, 4 * _SAMPLES))
        if (failing := fails(points)).sum() >= (40 if spread < _SPREADS[-1] else 4):
            break
    else:
        return None
    log_probability, step = float(np.log(failing.mean())), 0.5
    points = points[:, resampled(np.where(failing, 0, -np.inf), _SAMPLES, random)]
    for _ in range(_MOST_STEPS):
        if spread == 1:
            return Region(points.T, log_probability)
        narrower = np.maximum(spread * 0.98 ** (1.4 ** np.arange(14)), 1)
        table = size * np.log(spread / narrower)[:, None] - np.outer(
            narrower**-2 - spread**-2, (points**2).sum(axis=0) / 2
        )
        best = max(int((efficiency(table) >= 0.5).sum()) - 1, 0)
        spread, log_probability = float(narrower[best]), log_probability + float(log_mean(table[best]))
        points = points[:, resampled(table[best], _SAMPLES, random)]
        for _ in range(_MOVES):
            sizes = np.minimum(step * 4 ** (random.random(_SAMPLES) - 0.5), 1)
            tried = np.sqrt(1 - sizes**2) * points + sizes * spread * random.standard_normal(points.shape)
            taken = fails(tried)
            points, step = np.where(taken, tried, points), min(step * np.exp(taken.mean() - 0.4), 1)
    return None
