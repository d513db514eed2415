"""The point nearest to the origin at which several margins are all at most zero, for many problems at once.

Each step linearises the margins and heads for the nearest point that meets them all (Rackwitz and Fiessler 1978,
for several constraints), as far as a merit function keeps falling (Zhang and Der Kiureghian 1995).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnlevee.probability.arrays import Array, Indices, Mask, floats

Margins = Callable[[Indices, Array], Array]
"""Some of the problems, and points (problems, dimensions, trials), to margins (problems, constraints, trials)."""

_DIFFERENCE = 1e-5
_LONGEST_STEP = 5.0
"""In standard deviations. A tangent says little farther away."""
_STRIDES = floats([1, 0.6, 0.3, 0.1, 0.03, 0])
_SHORT_STRIDES = floats([1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4, 0])
_FLATTEST = 0.02
"""The least curvature that a step counts on. That of a standard normal is 1."""
_MOST_CONSTRAINTS = 12
"""The tightest planes, which are the ones that a nearest point lies on."""
_FAR = 50.0
"""The distance that stands for a margin without a slope."""
_DAMPING = 0.2
"""An update may lower the curvature along its step to this share of what it was, and no further (Powell 1978)."""
_USUAL_TOLERANCE, _FAR_SHORT = 0.03, 0.5
"""Even a rough search takes the first for a point that lies short of its margins by more than the second."""
_NO_STEP = 1e-12
_ON_PLANE = 1e-6
"""A point that passes a plane by less than this meets it."""


def nearest_points(
    margins: Margins, starts: Array, *, tolerance: float = _USUAL_TOLERANCE, steps: int = 30, costly: bool = False
) -> tuple[Array, Mask]:
    """Points (problems, dimensions) found from these starts, and whether each meets its margins.

    They are local optima at best. Along a dimension in which no margin has a slope, such as a discrete input's,
    a point only moves towards the origin as far as its margins stay met.

    If `costly`, the last row that `margins` gives is no margin but a cost, which is added to half the squared
    distance. The curvature of that sum is learnt on the way (BFGS, damped as by Powell 1978).
    """
    points = starts.copy()
    met, flat = np.zeros(len(points), dtype=bool), np.zeros(points.shape, dtype=bool)
    curvature = _Curvature(points) if costly else None
    moving = np.arange(len(points))
    for _ in range(steps):
        step = _full_step(margins, moving, points[moving], curvature)
        flat[moving] = step.flat
        points[moving], excess, strides = _line_search(margins, moving, points[moving], step, costly=costly)
        met[moving] = excess < 10 * tolerance
        # A sharp cost allows only short strides until its curvature is learnt.
        moved = np.where(strides > 0, 1, 0) if costly else strides
        least_move = np.where(excess > _FAR_SHORT, min(tolerance, _USUAL_TOLERANCE), tolerance)
        moving = moving[np.linalg.norm(step.vectors, axis=1) * moved > least_move]
        if not len(moving):
            break
    _draw_in(margins, points, flat & met[:, None])
    return points, met


@dataclass(frozen=True)
class _Step:
    vectors: Array
    """(problems, dimensions)"""
    flat: Mask
    """(problems, dimensions): where nothing has a slope."""
    multipliers: Array
    slopes: Array
    """(problems, constraints): the length of each gradient."""


def _full_step(margins: Margins, which: Indices, here: Array, curvature: "_Curvature | None") -> _Step:
    """To the best point that meets the tangent planes of the margins."""
    values, gradients = _slopes(margins, which, here)
    flat = np.asarray(~gradients.any(axis=1))
    if curvature:
        distances, normals, slopes = _planes(values[:, :-1], gradients[:, :-1])
        gradient = np.where(flat, 0, here + gradients[:, -1])
        step, multipliers = curvature.step(which, here, gradient, normals, distances)
    else:
        distances, normals, slopes = _planes(values, gradients)
        target, multipliers = nearest_on_planes(normals, np.einsum("pcd,pd->pc", normals, here) - distances)
        step = target - here
    step = np.where(flat, 0, step)
    step *= _LONGEST_STEP / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), _LONGEST_STEP)
    return _Step(step, flat, multipliers, slopes)


def _line_search(
    margins: Margins, which: Indices, here: Array, step: _Step, *, costly: bool
) -> tuple[Array, Array, Array]:
    """The points along the step with the least merit, |u|^2 / 2 + cost + price times the distance to the margins; the
    largest such distance of each; and the share of the step that was taken."""
    strides = _SHORT_STRIDES if costly else _STRIDES
    trials = here[:, :, None] + step.vectors[:, :, None] * strides
    values = margins(which, trials)
    excess = np.maximum(_distances(values[:, :-1] if costly else values, step.slopes[:, :, None]), 0)
    price = 1 + np.linalg.norm(here, axis=1) + 2 * np.minimum(step.multipliers.max(axis=1), 1e3)
    merit = (trials**2).sum(axis=1) / 2 + price[:, None] * excess.sum(axis=1)
    if costly:
        merit = merit + np.nan_to_num(values[:, -1], nan=np.inf)
    every, best = np.arange(len(which)), merit.argmin(axis=1)
    return trials[every, :, best], excess[every, :, best].max(axis=1), strides[best]


class _Curvature:
    """For each problem, an estimate of the second derivatives of what is minimised."""

    def __init__(self, starts: Array) -> None:
        self._hessians = np.tile(np.eye(starts.shape[1]), (len(starts), 1, 1))
        self._points, self._gradients = starts.copy(), np.zeros(starts.shape)

    def step(
        self, which: Indices, here: Array, gradient: Array, normals: Array, distances: Array
    ) -> tuple[Array, Array]:
        """To the lowest point of the quadratic that meets the planes, and the multipliers of those."""
        self._learn(which, here - self._points[which], gradient - self._gradients[which])
        self._points[which], self._gradients[which] = here, gradient
        variances, axes = np.linalg.eigh(self._hessians[which])
        root = axes / np.sqrt(variances.clip(_FLATTEST))[:, None, :]
        pull, turned = np.einsum("pd,pde->pe", gradient, root), normals @ root
        lengths = np.maximum(np.linalg.norm(turned, axis=2), 1e-12)
        bounds = (np.einsum("pce,pe->pc", turned, pull) - distances) / lengths
        nearest, multipliers = nearest_on_planes(turned / lengths[:, :, None], bounds)
        shortest = lengths.min(axis=1, keepdims=True).clip(0.01)
        return np.einsum("pde,pe->pd", root, nearest - pull), multipliers / shortest

    def _learn(self, which: Indices, step: Array, change: Array) -> None:
        foretold = np.einsum("pde,pe->pd", self._hessians[which], step)
        expected, found = (step * foretold).sum(axis=1), (step * change).sum(axis=1)
        moved = expected > _NO_STEP
        damped = (1 - _DAMPING) * expected / np.maximum(expected - found, 1e-300)
        damping = np.where(found < _DAMPING * expected, damped, 1)[:, None]
        change = damping * change + (1 - damping) * foretold
        for vector, size in ((change, (step * change).sum(axis=1)), (foretold, -expected)):
            self._hessians[which[moved]] += vector[moved, :, None] * vector[moved, None, :] / size[moved, None, None]


def tangent_planes(margins: Margins, points: Array) -> tuple[Array, Array, Array]:
    """At each point, the margins as planes beta + alpha . u, and the nearest point that those planes allow."""
    distances, normals, _ = _planes(*_slopes(margins, np.arange(len(points)), points))
    betas = distances - np.einsum("pcd,pd->pc", normals, points)
    return betas, normals, nearest_on_planes(normals, -betas)[0]


def _slopes(margins: Margins, which: Indices, points: Array) -> tuple[Array, Array]:
    """The values (problems, constraints), and their slopes (problems, constraints, dimensions)."""
    offsets = _DIFFERENCE * np.eye(points.shape[1], points.shape[1] + 1, 1)
    values = margins(which, points[:, :, None] + offsets)
    slopes = (values[:, :, 1:] - values[:, :, :1]) / _DIFFERENCE
    slopes[~np.isfinite(slopes)] = 0
    return values[:, :, 0], slopes


def _planes(values: Array, slopes: Array) -> tuple[Array, Array, Array]:
    """For each constraint: the distance by which it is missed, its unit normal, and its slope."""
    scales = np.linalg.norm(slopes, axis=2)
    return _distances(values, scales), slopes / np.where(scales > 0, scales, 1)[:, :, None], scales


def _distances(values: Array, scales: Array) -> Array:
    distances = np.where(scales > 0, values / scales, np.where(values < 0, -_FAR, _FAR))
    return np.where(np.isnan(values) | np.isnan(distances), 1e6, np.minimum(np.maximum(distances, -1e3), 1e3))


def nearest_on_planes(normals: Array, bounds: Array, most: int = _MOST_CONSTRAINTS) -> tuple[Array, Array]:
    """The shortest w with `normals` w <= `bounds`, and its multipliers, by guessing which planes it lies on.
    Only the `most` tightest planes count."""
    bounds = np.where(normals.any(axis=2), bounds, _FAR)
    if normals.shape[1] == 1:
        multipliers = np.maximum(-bounds, 0)
        return -multipliers * normals[:, 0], multipliers
    if normals.shape[1] > most:
        tightest = np.argsort(bounds, axis=1)[:, :most]
        bounds, normals = np.take_along_axis(bounds, tightest, 1), np.take_along_axis(normals, tightest[:, :, None], 1)
    gram, identity = normals @ normals.transpose(0, 2, 1), np.eye(normals.shape[1])
    touching = bounds < 0
    for _ in range(2 * normals.shape[1]):
        system = np.where(touching[:, :, None] & touching[:, None, :], gram + 1e-6 * identity, identity)
        multipliers = np.linalg.solve(system, np.where(touching, -bounds, 0)[:, :, None])[:, :, 0]
        beyond = -np.einsum("pab,pb->pa", gram, multipliers) - bounds
        guess = np.where(touching, multipliers > 0, beyond > _ON_PLANE)
        if (guess == touching).all():
            break
        touching = guess
    multipliers = np.maximum(multipliers, 0)
    return -np.einsum("pc,pcd->pd", multipliers, normals), multipliers


def _draw_in(margins: Margins, points: Array, flat: Mask) -> None:
    """Shorten the flat coordinates, first together and then one by one."""
    shares = np.linspace(0, 1, 33)
    for chosen in (flat, *(flat & row for row in np.eye(points.shape[1], dtype=bool)[flat.any(axis=0)])):
        which = np.flatnonzero((chosen & (points != 0)).any(axis=1))
        if len(which):
            trials = points[which, :, None] * np.where(chosen[which, :, None], shares, 1)
            values = margins(which, trials)
            holds = ((values < 0) | (values <= values[:, :, -1:])).all(axis=1)
            points[which] = trials[np.arange(len(which)), :, holds.argmax(axis=1)]
