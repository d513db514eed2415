"""Further aims along a ridge: a part of the failure region that is fairly likely, but far from every design point.

A lognormal settlement under a Gumbel load has one. Most failures come from a high load, a few from a large settlement,
and the density falls so slowly between the two that there is no second design point. Draws about the first hardly ever
get there, so the estimate would be too low with a small error.

Where a failure would do that harm follows from the design point alone. So states there are tried, towards each input.
So are the failing probes that no design point accounts for: a search can slide out of a small part of the region.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.design_points.exploration import Region
from bnlevee.probability.arrays import Array, Indices, floats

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
_SHORTENED = (0.0, 0.5, 0.0)
"""The shares of their lengths at which the coordinates of a stray are tried, in turn."""
_TURNS = floats([1, -1])
"""Towards an axis, and away from it."""
_ALONG_AXIS = 1e-6
"""A design point that lies this near to an axis has no side towards it."""


def along_ridges(
    design_points: list[Array], own_costs: list[Array], strays: list[Array], cost_of: Callable[[Array, Indices], Array]
) -> list[tuple[Array, Array]]:
    """For each of some regions: aims (aims, dimensions), and the logarithms of their first-order chances. `cost_of`
    takes points (dimensions, samples), and the number of the region of each. `strays` fail too, but no search from
    them stayed there."""
    orders = [
        np.argsort((points**2).sum(axis=1) / 2 + costs, kind="stable")
        for points, costs in zip(design_points, own_costs, strict=True)
    ]
    likeliest = [points[order[:_MOST_DESIGN_POINTS]] for points, order in zip(design_points, orders, strict=True)]
    lines, owners = _beside(np.concatenate(likeliest))
    of_points = np.arange(len(likeliest)).repeat([len(each) for each in likeliest])
    on_lines = _failing_on(lines, of_points[owners], cost_of)
    of_strays = np.arange(len(strays)).repeat([len(each) for each in strays])
    drawn_in = *_drawn_in(np.concatenate(strays), of_strays, cost_of), of_strays
    failing, costs, regions = map(np.concatenate, zip(on_lines, drawn_in, strict=True))
    found = [(points[:0], np.zeros(0)) for points in design_points]
    for i in np.unique(regions).tolist():
        points = np.concatenate([design_points[i][orders[i]], failing[regions == i]])
        region = Region(
            points, np.append(own_costs[i][orders[i]], costs[regions == i]), log_probability=0.0, log_unit=0.0
        )
        chosen = _neglected(region, design_points[i])
        log_chances = log_ndtr(-np.linalg.norm(points[chosen], axis=1)) - region.costs[chosen]
        found[i] = points[chosen], floats(np.minimum(log_chances, 0))
    return found


def _failing_on(
    lines: Array, regions: Indices, cost_of: Callable[[Array, Indices], Array]
) -> tuple[Array, Array, Indices]:
    """The states on these lines that fail, with their costs and regions."""
    for shares in (_FIRST_TRIED, _THEN_TRIED):
        if not len(lines):
            return lines[:, 0], np.zeros(0), regions
        tried = (lines[:, :1] + shares[:, None] * lines[:, 1:]).reshape(-1, lines.shape[2])
        of_tried = regions.repeat(len(shares))
        costs = cost_of(tried.T, of_tried)
        fails = np.isfinite(costs)
        is_met = fails.reshape(len(lines), -1).any(axis=1)
        lines, regions = lines[is_met], regions[is_met]
    return tried[fails], costs[fails], of_tried[fails]


def _drawn_in(points: Array, regions: Indices, cost_of: Callable[[Array, Indices], Array]) -> tuple[Array, Array]:
    """Likelier failures, and their costs. The coordinates that can be shortened each on its own are shortened together,
    the longest first, as far as that still fails."""
    count, size = points.shape
    if not count:
        return points, np.zeros(0)
    every, of_trials = np.arange(count), regions.repeat(size + 1)
    for share in _SHORTENED:
        alone = points[:, None] * np.where(np.eye(size + 1, size), share, 1)
        can_be = np.isfinite(cost_of(alone.reshape(-1, size).T, of_trials)).reshape(count, -1)[:, :size]
        ranks = np.argsort(-np.abs(points) * can_be, axis=1, kind="stable").argsort(axis=1)
        trials = points[:, None] * np.where(can_be[:, None] & (ranks[:, None] < np.arange(size + 1)[:, None]), share, 1)
        costs = cost_of(trials.reshape(-1, size).T, of_trials).reshape(count, -1)
        best = ((trials**2).sum(axis=2) / 2 + costs).argmin(axis=1)
        points = trials[every, best]
    return points, costs[every, best]


def _beside(points: Array) -> tuple[Array, Indices]:
    """(lines, start and step, dimensions): lines to the side of the way to each design point, towards each axis, as far
    as a failure would matter; and the number of the design point of each.

    A state that lies f forward and s sideways has the log density (b^2 - f^2 - s^2) / 2 and the log weight b (b - f),
    both over those of the design point at distance b."""
    distances = np.linalg.norm(points, axis=1, keepdims=True)
    forward = distances * _FORWARD
    log_weights = distances * (distances - forward)
    log_densities = np.maximum(_LEAST_DENSITY, _LEAST_VARIANCE - log_weights)
    sideways = np.sqrt(distances**2 - forward**2 - 2 * log_densities)
    ahead = points / np.where(distances > 0, distances, 1)
    axes = np.sort(np.argsort(-np.abs(points), axis=1, kind="stable")[:, :_MOST_AXES], axis=1)
    along_axes = axes[:, :, None] == np.arange(points.shape[1])
    sides = along_axes - np.take_along_axis(ahead, axes, 1)[:, :, None] * ahead[:, None]
    lengths = np.linalg.norm(sides, axis=2)
    is_tried = (log_weights > _HEAVY)[:, :, None, None] & (lengths > _ALONG_AXIS)[:, None, None, :]
    point, share, turn, axis = np.nonzero(is_tried.repeat(len(_TURNS), axis=2))
    starts = forward[point, share, None] * ahead[point]
    steps = (_TURNS[turn] * sideways[point, share])[:, None] * (sides[point, axis] / lengths[point, axis, None])
    return np.stack([starts, steps], axis=1), point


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
