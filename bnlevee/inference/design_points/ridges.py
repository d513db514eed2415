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

_MOST_AIMS, _MOST_DESIGN_POINTS = 5, 3
_MOST_AXES = 32
"""Of more inputs than this, those are tried that the design point moves most."""
_HEAVY = math.log(5)
"""A weight over that at the design point. Along a plane it is 1."""
_LEAST_DENSITY = math.log(1e-4)
"""Over that at the design point. What is less likely hardly moves a figure."""
_LEAST_VARIANCE = math.log(0.01)
"""The density times the weight, which is about what a part adds to the relative variance of one sample."""
_BY_WEIGHT = 0.15
"""The next aim has the highest density times this power of its weight. With 1 it would lie at the far end."""
_FORWARD = floats([0.85, 0.7, 0.55, 0.4, 0.2, 0])
"""The shares of the way to a design point from which states to the side are tried."""
_FIRST_TRIED, _THEN_TRIED = floats([0.99, 0.8]), np.linspace(0.3, 0.99, 16)
"""Shares of the farthest step to the side that would matter. Mostly no state fails, and the first are enough."""
_ALONG_AXIS = 1e-6
"""A design point that lies this near to an axis has no side towards it."""


def along_ridges(design_points: Array, own_costs: Array, cost_of: Costs) -> tuple[Array, Array]:
    """Aims (aims, dimensions), and the logarithms of their first-order chances."""
    order, size = np.argsort((design_points**2).sum(axis=1) / 2 + own_costs, kind="stable"), design_points.shape[1]
    lines = np.concatenate([np.zeros((0, 2, size)), *map(_beside, design_points[order[:_MOST_DESIGN_POINTS]])])
    for shares in (_FIRST_TRIED, _THEN_TRIED):
        if not len(lines):
            return design_points[:0], np.zeros(0)
        tried = (lines[:, :1] + shares[:, None] * lines[:, 1:]).reshape(-1, size)
        costs = cost_of(tried.T)
        fails = np.isfinite(costs)
        lines = lines[fails.reshape(len(lines), -1).any(axis=1)]
    points, costs = np.concatenate([design_points[order], tried[fails]]), np.append(own_costs[order], costs[fails])
    chosen = _neglected(Region(points, costs, log_probability=0.0, log_unit=0.0), design_points)
    return points[chosen], floats(np.minimum(log_ndtr(-np.linalg.norm(points[chosen], axis=1)) - costs[chosen], 0))


def _beside(point: Array) -> Array:
    """(lines, start and step, dimensions): lines to the side of the way to a design point, towards each axis, as far
    as a failure would matter.

    A state that lies f forward and s sideways has the log density (b^2 - f^2 - s^2) / 2 and the log weight b (b - f),
    both over those of the design point at distance b."""
    distance = float(np.linalg.norm(point))
    forward = distance * _FORWARD
    log_weights = distance * (distance - forward)
    forward, log_weights = forward[log_weights > _HEAVY], log_weights[log_weights > _HEAVY]
    if not len(forward):
        return np.zeros((0, 2, len(point)))
    log_densities = np.maximum(_LEAST_DENSITY, _LEAST_VARIANCE - log_weights)
    sideways = np.outer(np.sqrt(distance**2 - forward**2 - 2 * log_densities), [1, -1])
    ahead = point / distance
    axes = np.sort(np.argsort(-np.abs(point), kind="stable")[:_MOST_AXES])
    sides = (axes[:, None] == np.arange(len(point))) - np.outer(ahead[axes], ahead)
    lengths = np.linalg.norm(sides, axis=1)
    sides = sides[lengths > _ALONG_AXIS] / lengths[lengths > _ALONG_AXIS, None]
    starts_and_steps = np.broadcast_arrays(forward[:, None, None, None] * ahead, sideways[:, :, None, None] * sides)
    return np.stack(starts_and_steps, axis=-2).reshape(-1, 2, len(point))


def _neglected(region: Region, design_points: Array) -> list[int]:
    """The numbers of the points that need an aim, each given those before. The first point is the likeliest."""
    log_densities = -(region.points**2).sum(axis=1) / 2 - region.costs
    log_densities -= log_densities[0]
    chosen: list[int] = []
    for _ in range(_MOST_AIMS):
        log_weights = region.log_weights(np.concatenate([design_points, region.points[chosen]]))
        log_weights -= log_weights[0]
        is_neglected = (log_weights > _HEAVY) & (log_densities + log_weights > _LEAST_VARIANCE)
        if not is_neglected.any():
            break
        chosen.append(int(np.where(is_neglected, log_densities + _BY_WEIGHT * log_weights, -np.inf).argmax()))
    return chosen
