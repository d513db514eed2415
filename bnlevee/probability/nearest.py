"""The point nearest to the origin at which several margins are all at most zero, for many problems at once.

Each step linearises the margins and heads for the nearest point that meets them all (Rackwitz and Fiessler 1978,
for several constraints), as far as a merit function keeps falling (Zhang and Der Kiureghian 1995).
"""

from collections.abc import Callable

import numpy as np

from bnlevee.probability.arrays import Array, Indices, Mask, floats

Margins = Callable[[Indices, Array], Array]
"""Some of the problems, and points (problems, dimensions, trials), to margins (problems, constraints, trials)."""

_DIFFERENCE = 1e-5
_LONGEST_STEP = 5.0
_STRIDES = floats([1, 0.6, 0.3, 0.1, 0.03, 0])
_MOST_CONSTRAINTS = 12
_FAR = 50.0


def nearest_points(margins: Margins, starts: Array, *, tolerance: float = 0.03, steps: int = 30) -> tuple[Array, Mask]:
    """Points (problems, dimensions) found from these starts, and whether each meets its margins.

    They are local optima at best. Along a dimension in which no margin has a slope, such as a discrete input's,
    a point only moves towards the origin as far as its margins stay met.
    """
    points = starts.copy()
    met, flat = np.zeros(len(points), dtype=bool), np.zeros(points.shape, dtype=bool)
    moving = np.arange(len(points))
    for _ in range(steps):
        here = points[moving]
        distances, normals, scales = _linearised(margins, moving, here)
        flat[moving] = ~normals.any(axis=1)
        target, multipliers = _nearest_on_planes(normals, np.einsum("pcd,pd->pc", normals, here) - distances)
        step = np.where(flat[moving], 0, target - here)
        step *= _LONGEST_STEP / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), _LONGEST_STEP)
        trials = here[:, :, None] + step[:, :, None] * _STRIDES
        excess = np.maximum(_distances(margins(moving, trials), scales[:, :, None]), 0)
        price = 1 + np.linalg.norm(here, axis=1) + 2 * np.minimum(multipliers.max(axis=1), 1e3)
        best = ((trials**2).sum(axis=1) / 2 + price[:, None] * excess.sum(axis=1)).argmin(axis=1)
        every = np.arange(len(moving))
        points[moving] = trials[every, :, best]
        met[moving] = excess[every, :, best].max(axis=1) < 10 * tolerance
        moving = moving[np.linalg.norm(step, axis=1) * _STRIDES[best] > tolerance]
        if not len(moving):
            break
    _draw_in(margins, points, flat & met[:, None])
    return points, met


def tangent_planes(margins: Margins, points: Array) -> tuple[Array, Array, Array]:
    """At each point, the margins as planes beta + alpha . u, and the nearest point that those planes allow."""
    distances, normals, _ = _linearised(margins, np.arange(len(points)), points)
    betas = distances - np.einsum("pcd,pd->pc", normals, points)
    return betas, normals, _nearest_on_planes(normals, -betas)[0]


def _linearised(margins: Margins, which: Indices, points: Array) -> tuple[Array, Array, Array]:
    """For each constraint: the distance by which it is missed, its unit normal, and its slope."""
    offsets = _DIFFERENCE * np.eye(points.shape[1], points.shape[1] + 1, 1)
    values = margins(which, points[:, :, None] + offsets)
    slopes = (values[:, :, 1:] - values[:, :, :1]) / _DIFFERENCE
    slopes[~np.isfinite(slopes)] = 0
    scales = np.linalg.norm(slopes, axis=2)
    return _distances(values[:, :, 0], scales), slopes / np.where(scales > 0, scales, 1)[:, :, None], scales


def _distances(values: Array, scales: Array) -> Array:
    distances = np.where(scales > 0, values / scales, np.where(values < 0, -_FAR, _FAR))
    return np.where(np.isnan(values) | np.isnan(distances), 1e6, np.clip(distances, -1e3, 1e3))


def _nearest_on_planes(normals: Array, bounds: Array) -> tuple[Array, Array]:
    """The shortest w with `normals` w <= `bounds`, and its multipliers, by guessing which planes it lies on."""
    bounds = np.where(normals.any(axis=2), bounds, _FAR)
    if normals.shape[1] == 1:
        multipliers = np.maximum(-bounds, 0)
        return -multipliers * normals[:, 0], multipliers
    if normals.shape[1] > _MOST_CONSTRAINTS:
        tightest = np.argsort(bounds, axis=1)[:, :_MOST_CONSTRAINTS]
        bounds, normals = np.take_along_axis(bounds, tightest, 1), np.take_along_axis(normals, tightest[:, :, None], 1)
    gram, identity = normals @ normals.transpose(0, 2, 1), np.eye(normals.shape[1])
    touching = bounds < 0
    for _ in range(2 * normals.shape[1]):
        system = np.where(touching[:, :, None] & touching[:, None, :], gram + 1e-6 * identity, identity)
        multipliers = np.linalg.solve(system, np.where(touching, -bounds, 0)[:, :, None])[:, :, 0]
        beyond = -np.einsum("pab,pb->pa", gram, multipliers) - bounds
        guess = np.where(touching, multipliers > 0, beyond > 1e-6)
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
