"""The shape of a posterior that is standard normals times a weight: its peaks, and where it is not Gaussian."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.nearest import nearest_points

LogWeight = Callable[[Array], Array]
"""From normals (size, samples) to the logarithms of their weights. It is finite, and has a slope where it can."""

_PROBES = 10
_MOST_NON_GAUSSIAN = 8
"""Each such direction adds a dimension to every search for design points."""
_DISTANCES = floats([2.5, -2.5, 5, -5])
_HEAVIER, _LIGHTER = floats([0.8, 0.8, 3, 3]), floats([-2, -2, -8, -8])
"""A direction is non-Gaussian if the log weight changes by this much at those distances. A light tail harms less."""
_HEAVIEST = 1.0
"""A stretch keeps the log weight at those distances from growing by more than this."""
_WIDEST = 3.0
"""A larger stretch would waste most draws. What lies farther out is left to the outskirts."""
_SAME = 1.0
"""Peaks that are nearer to each other than this are one."""
_NEGLIGIBLE = 35.0
"""A peak whose log density is this far below the highest has a probability below 1e-15."""
_MOST_PEAKS = 6
_NO_SPAN = 1e-5
"""A direction in which rows of about unit length reach less far than this is not spanned."""


@dataclass(frozen=True)
class Stretch:
    """The map from x to `centre` plus x, with x multiplied by `factors` along the orthonormal `directions`."""

    centre: Array
    directions: Array
    factors: Array

    def widened(self, free: Array) -> Array:
        if not len(self.factors):
            return free
        return free + self.directions @ ((self.factors - 1)[:, None] * (self.directions.T @ free))

    def applied(self, free: Array) -> tuple[Array, Array]:
        """Where standard normals end up, and the logarithms of the weights that make up for it."""
        widened = self.widened(free)
        log_weight = -self.centre @ widened - self.centre @ self.centre / 2
        if len(self.factors):
            log_weight += np.log(self.factors).sum() - (self.factors**2 - 1) @ (self.directions.T @ free) ** 2 / 2
        return self.centre[:, None] + widened, log_weight


@dataclass(frozen=True)
class Shape:
    peaks: Array
    """(peaks, size), the highest first."""
    log_heights: Array
    """Of the density, over that of standard normals at the origin."""
    non_gaussian: Array
    """(size, directions), orthonormal. Along all others the posterior is about a standard normal at the first peak."""
    factors: Array
    """For each non-Gaussian direction, the standard deviation that covers its tails."""
    near_gaussian: Array
    """(size, directions): the others along which the weight varies most."""

    @classmethod
    def flat(cls, size: int) -> "Shape":
        return cls(np.zeros((1, size)), np.zeros(1), np.zeros((size, 0)), np.zeros(0), np.zeros((size, 0)))

    @property
    def stretch(self) -> Stretch:
        wider = self.factors > 1
        return Stretch(self.peaks[0], self.non_gaussian[:, wider], self.factors[wider])

    def after_stretch(self) -> "Shape":
        """The same in the normals that its own `stretch` is applied to."""
        undone = Stretch(self.peaks[0], self.non_gaussian, 1 / self.factors)
        return replace(self, peaks=undone.widened((self.peaks - self.peaks[0]).T).T)


def orthonormal(rows: Array) -> Array:
    """(size, directions) that span these rows (rows, size)."""
    used = np.flatnonzero(rows.any(axis=0))
    _, sizes, axes = np.linalg.svd(rows[:, used], full_matrices=False)
    found = np.zeros((rows.shape[1], int((sizes > _NO_SPAN).sum())))
    found[used] = axes[: found.shape[1]].T
    return found


def shape_of(log_weight: LogWeight, basis: Array, starts: Array | None = None) -> Shape:
    """The weight varies only along the orthonormal `basis` (size, directions). The search for peaks starts at the
    origin, at any `starts` (starts, size), and far out on both sides of each non-Gaussian direction."""
    if not basis.shape[1]:
        return Shape.flat(len(basis))

    def within(points: Array) -> Array:
        return log_weight(basis @ points)

    size = basis.shape[1]
    first = np.zeros((1, size)) if starts is None else np.concatenate([np.zeros((1, size)), starts @ basis])
    peaks, heights = _peaks(within, np.concatenate([first, _best_probe(within, size)]))
    non_gaussian, factors, near_gaussian = _non_gaussian(within, peaks[0])
    if len(factors):
        highest = peaks[0]
        far = (non_gaussian.T[:, None] * _DISTANCES[:, None]).reshape(-1, size)
        peaks, heights = _peaks(within, np.concatenate([peaks, highest + far]))
        if np.linalg.norm(peaks[0] - highest) > _SAME:
            non_gaussian, factors, near_gaussian = _non_gaussian(within, peaks[0])
    return Shape(peaks @ basis.T, heights, basis @ non_gaussian, factors, basis @ near_gaussian)


def _best_probe(log_weight: LogWeight, size: int) -> Array:
    """A start that is likelier than the origin, if there is one: the origin may lie where the weight has no slope."""
    probes = np.random.default_rng(0).normal(size=(size, 64)) * np.linspace(0, 3, 64)
    best = int((log_weight(probes) - (probes**2).sum(axis=0) / 2).argmax())
    return probes.T[[best] if best else []]


def _peaks(log_weight: LogWeight, starts: Array) -> tuple[Array, Array]:
    def cost(_: Indices, points: Array) -> Array:
        flat = -log_weight(points.transpose(1, 0, 2).reshape(points.shape[1], -1)).reshape(len(points), -1)
        return np.stack([np.full(flat.shape, -1.0), flat], axis=1)

    points = nearest_points(cost, starts, tolerance=0.05, costly=True)[0]
    heights = log_weight(points.T) - (points**2).sum(axis=1) / 2
    kept: list[int] = []
    for i in np.argsort(-heights).tolist():
        apart = (np.linalg.norm(points[kept] - points[i], axis=1) > _SAME).all()
        if not kept or (apart and heights[i] > heights[kept[0]] - _NEGLIGIBLE and len(kept) < _MOST_PEAKS):
            kept.append(i)
    return points[kept], heights[kept]


def _non_gaussian(log_weight: LogWeight, peak: Array) -> tuple[Array, Array, Array]:
    """The directions in which the slope of the log weight varies most (an active subspace; Constantine 2015), as far
    as they are non-Gaussian, the standard deviation that covers each, and the rest of them."""

    def beside_gaussian(steps: Array) -> Array:
        found = log_weight(peak[:, None] + np.hstack([np.zeros((len(peak), 1)), steps]))
        return floats(found[1:] - found[0] - peak @ steps)

    size, step = len(peak), 0.02
    probes = 2 * np.random.default_rng(0).normal(size=(size, _PROBES, 1))
    values = beside_gaussian((probes + step * np.eye(size, size + 1, 1)[:, None]).reshape(size, -1))
    values = values.reshape(_PROBES, size + 1)
    slopes = (values[:, 1:] - values[:, :1]) / step
    slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True) / 5, 1)
    directions = np.linalg.svd(slopes, full_matrices=size <= _MOST_NON_GAUSSIAN)[2][:_MOST_NON_GAUSSIAN].T
    rises = beside_gaussian((directions[:, :, None] * _DISTANCES).reshape(size, -1)).reshape(-1, len(_DISTANCES))
    non_gaussian = ((rises > _HEAVIER) | (rises < _LIGHTER)).any(axis=1)
    drops = np.maximum(_DISTANCES**2 / 2 - rises[non_gaussian], 0)
    factors = np.sqrt(_DISTANCES**2 / 2 / (drops + _HEAVIEST)).max(axis=1, initial=1).clip(1, _WIDEST)
    return directions[:, non_gaussian], factors, directions[:, ~non_gaussian]
