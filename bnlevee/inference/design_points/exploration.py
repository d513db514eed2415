"""Samples of a failure region that owe nothing to gradients, and a check of design points against them.

Normals with a wide spread fail often. Narrowing that spread step by step, with resampling and moves, ends in samples
of the region under the true distribution, each part of it in proportion to its probability. Flat and discontinuous
limit states make no difference to this.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, log_sum, resampled

_SAMPLES = 400
_SPREADS = (1.0, 1.6, 2.5, 4.0, 6.0)
"""They are tried in this order. At the last, a region 8 standard deviations away is hit one time in eleven."""
_MOVES = 4
_MOST_STEPS = 80
_AT_A_PLANE = np.log(30)
"""About how much more than the probability the design point of a plane weighs."""


Costs = Callable[[Array], Array]
"""For points (dimensions, samples): what the log density lacks beside that of standard normals. It is infinite outside
the region."""
_STARTING_SAMPLES = 4 * _SAMPLES
_ENOUGH_TO_START, _ENOUGH_AT_WIDEST = 40, 4
"""The effective samples in the region with which to go on from a spread, and from the last one that is tried."""
_EFFICIENCY = 0.5
"""Each step narrows the spread as far as keeps this share of the samples effective."""
_ACCEPTANCE = 0.4
"""The share of the moves that the step size is tuned to have accepted."""


@dataclass(frozen=True)
class Region:
    points: Array
    """(samples, dimensions)"""
    costs: Array
    log_probability: float
    log_unit: float
    """The weight that counts as 1: the probability, unless the region is thin."""

    def beside(self, design_points: Array) -> "Region":
        """A thin region is seldom hit, but its weights are even. So where the likeliest of its design points weighs
        far more than a plane's would, that weight is the one to compare with."""
        if not len(design_points):
            return self
        costs = self._costs_near(design_points)
        likeliest = [((design_points**2).sum(axis=1) / 2 + costs).argmin()]
        log_weight = float((self._log_ratios(design_points, design_points[likeliest]) - costs[likeliest])[0])
        return replace(self, log_unit=max(self.log_probability, log_weight - _AT_A_PLANE))

    def log_weights(self, centres: Array) -> Array:
        """Each point's weight over the probability, if normals were drawn about these centres or left as they are.

        Their mean is the relative variance that importance sampling would have."""
        return self._log_ratios(centres, self.points) - self.costs - self.log_unit

    def _log_ratios(self, centres: Array, points: Array) -> Array:
        """Of the standard normal density over that of the draws."""
        if not len(centres):
            return np.zeros(len(points))
        lengths = np.linalg.norm(centres, axis=1)
        log_chances = 0.6 * (log_ndtr(-lengths) - self._costs_near(centres))
        log_shares = log_chances - log_sum(log_chances) - lengths**2 / 2
        return floats(np.log(2) - np.logaddexp(log_sum(log_shares[:, None] + centres @ points.T), 0))

    def _costs_near(self, centres: Array) -> Array:
        return floats(self.costs[(centres @ self.points.T - (self.points**2).sum(axis=1) / 2).argmax(axis=1)])

    def shares(self, centres: Array) -> Array:
        """Of the region that is nearest to each centre. None is 0."""
        if not len(centres):
            return np.zeros(0)
        nearest = (centres @ self.points.T - (centres**2).sum(axis=1, keepdims=True) / 2).argmax(axis=0)
        return floats((np.bincount(nearest, minlength=len(centres)) + 1) / (len(self.points) + len(centres)))

    def centres_near(self, log_weights: Array) -> Array:
        """Means of parts of the region, small and large, about its heaviest points."""
        found = [self.points.mean(axis=0)]
        for point in self.points[np.argsort(-log_weights)[[0, 3, 10, 30]]]:
            nearest = np.argsort(np.linalg.norm(self.points - point, axis=1))
            farthest_along = np.argsort(-self.points @ point)
            found += [
                self.points[order[:count]].mean(axis=0) for order in (nearest, farthest_along) for count in (6, 30)
            ]
        return floats(found)


def explored(cost_of: Costs, size: int, random: np.random.Generator) -> Region | None:
    """Sequential Monte Carlo in the spread (Del Moral, Doucet and Jasra 2006). None if no spread gives enough points in
    the region to start from. A spread flattens the costs as much."""
    start = _widened(cost_of, size, random)
    if start is None:
        return None
    spread, points, costs = start
    log_probability, step = float(log_mean(-costs / spread**2)), 0.5
    kept = resampled(-costs / spread**2, _SAMPLES, random)
    points, costs = points[:, kept], costs[kept]
    for _ in range(_MOST_STEPS):
        if spread == 1:
            return Region(points.T, costs, log_probability, log_probability)
        spread, log_weights = _narrowed(spread, points, costs)
        log_probability += float(log_mean(log_weights))
        kept = resampled(log_weights, _SAMPLES, random)
        points, costs = points[:, kept], costs[kept]
        for _ in range(_MOVES):
            sizes = np.minimum(step * 4 ** (random.random(_SAMPLES) - 0.5), 1)
            tried = np.sqrt(1 - sizes**2) * points + sizes * spread * random.standard_normal(points.shape)
            new_costs = cost_of(tried)
            taken = new_costs - costs < spread**2 * random.standard_exponential(_SAMPLES)
            points, costs = np.where(taken, tried, points), np.where(taken, new_costs, costs)
            step = min(step * np.exp(taken.mean() - _ACCEPTANCE), 1)
    return None


def _widened(cost_of: Costs, size: int, random: np.random.Generator) -> tuple[float, Array, Array] | None:
    """The first spread that puts enough points in the region, with those points and their costs."""
    for spread in _SPREADS:
        points = spread * random.standard_normal((size, _STARTING_SAMPLES))
        costs = cost_of(points)
        enough = _ENOUGH_TO_START if spread < _SPREADS[-1] else _ENOUGH_AT_WIDEST
        if np.isfinite(costs).any() and _STARTING_SAMPLES * efficiency(-costs / spread**2) >= enough:
            return spread, points, costs
    return None


def _narrowed(spread: float, points: Array, costs: Array) -> tuple[float, Array]:
    """The next spread s', and log weights n log(s / s') - (1 / s'^2 - 1 / s^2) (|u|^2 / 2 + cost)."""
    narrower = np.maximum(spread * 0.98 ** (1.4 ** np.arange(14)), 1)
    log_weights = len(points) * np.log(spread / narrower)[:, None]
    log_weights = log_weights - np.outer(narrower**-2 - spread**-2, (points**2).sum(axis=0) / 2 + costs)
    best = max(int((efficiency(log_weights) >= _EFFICIENCY).sum()) - 1, 0)
    return float(narrower[best]), log_weights[best]
