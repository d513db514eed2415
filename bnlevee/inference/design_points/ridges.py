"""Further aims along a ridge: a part of the failure region that is fairly likely, but far from every design point.

A lognormal settlement under a Gumbel load has one. Most failures come from a high load, a few from a large settlement,
and the density falls so slowly between the two that there is no second design point. Draws about the first hardly ever
get there, so the estimate would be too low with a small error.

Where a failure would do that harm follows from the design point alone. So states there are tried, towards each input.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.design_points.exploration import Costs, Region
from bnlevee.probability.arrays import Array, floats

_MOST_AIMS, _MOST_DESIGN_POINTS = 4, 3
_HEAVY = math.log(5)
"""A weight over that at the design point. Along a plane it is 1."""
_LEAST_DENSITY = math.log(1e-4)
"""Over that at the design point. What is less likely moves no figure by more than the numerical error."""
_LEAST_VARIANCE = math.log(0.03)
"""The density times the weight, which is about what a part adds to the relative variance of one sample."""
_FORWARD = floats([0.85, 0.7, 0.5, 0.25, 0])
"""The shares of the way to a design point from which states to the side are tried."""
_SIDEWAYS = floats([0.99, -0.99, 0.85, -0.85])
"""Of the farthest at which they would matter."""
_ALONG_AXIS = 1e-6
"""A design point that lies this near to an axis has no side towards it."""


def along_ridges(design_points: Array, own_costs: Array, cost_of: Costs) -> tuple[Array, Array]:
    """Aims (aims, dimensions), and the logarithms of their first-order chances."""
    order = np.argsort((design_points**2).sum(axis=1) / 2 + own_costs, kind="stable")
    tried = np.concatenate([design_points[:0], *map(_beside, design_points[order[:_MOST_DESIGN_POINTS]])])
    costs = cost_of(tried.T) if len(tried) else np.zeros(0)
    if not (fails := np.isfinite(costs)).any():
        return tried[:0], np.zeros(0)
    points, costs = np.concatenate([design_points[order], tried[fails]]), np.append(own_costs[order], costs[fails])
    chosen = _neglected(Region(points, costs, log_probability=0.0, log_unit=0.0), design_points)
    return points[chosen], floats(np.minimum(log_ndtr(-np.linalg.norm(points[chosen], axis=1)) - costs[chosen], 0))


def _beside(point: Array) -> Array:
    """States (states, dimensions) short of the tangent plane at a design point, in its plane with each axis.

    One that lies f forward and s sideways has the log density (b^2 - f^2 - s^2) / 2 and the log weight b (b - f), both
    over those of the design point at distance b."""
    distance = float(np.linalg.norm(point))
    forward = distance * _FORWARD
    log_weights = distance * (distance - forward)
    forward, log_weights = forward[log_weights > _HEAVY], log_weights[log_weights > _HEAVY]
    if not len(forward):
        return np.zeros((0, len(point)))
    log_densities = np.maximum(_LEAST_DENSITY, _LEAST_VARIANCE - log_weights)
    sideways = np.outer(np.sqrt(distance**2 - forward**2 - 2 * log_densities), _SIDEWAYS)
    ahead = point / distance
    sides = np.eye(len(point)) - np.outer(ahead, ahead)
    lengths = np.linalg.norm(sides, axis=1)
    sides = sides[lengths > _ALONG_AXIS] / lengths[lengths > _ALONG_AXIS, None]
    return floats(forward[:, None, None, None] * ahead + sideways[:, :, None, None] * sides).reshape(-1, len(point))


def _neglected(region: Region, design_points: Array) -> list[int]:
    """The numbers of the points that need an aim, each given those before. The first point is the likeliest."""
    log_densities = -(region.points**2).sum(axis=1) / 2 - region.costs
    log_densities -= log_densities[0]
    chosen: list[int] = []
    for _ in range(_MOST_AIMS):
        log_weights = region.log_weights(np.concatenate([design_points, region.points[chosen]]))
        log_weights -= log_weights[0]
        log_variances = np.where(log_weights > _HEAVY, log_densities + log_weights, -np.inf)
        if log_variances.max() < _LEAST_VARIANCE:
            break
        chosen.append(int(log_variances.argmax()))
    return chosen
