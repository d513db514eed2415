"""All the design points of one way of failing, in the independent standard normals of a cross section."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.exploration import Region, explored
from bnlevee.probability.nearest import Margins, nearest_points
from bnlevee.probability.weights import log_mean

SAME = 0.6
"""Points that are nearer to each other than this, in scores, are one."""
_PROBES = 256
_STARTS = 24
_MOST_MODES = 200
_HEAVY, _TOO_HEAVY = np.log(100), np.log(2000)
"""A weight over the probability that asks for another design point, and a mean of those that is beyond help."""


def same_point(others: Array, point: Array) -> Mask:
    """Near the origin, points on opposite sides of it are apart all the same."""
    return np.asarray(np.linalg.norm(others - point, axis=-1) < min(SAME, 0.03 + float(np.linalg.norm(point))))


@dataclass(frozen=True)
class Search:
    margins: Callable[[Indices, Array], Array]
    """Stations, and points (stations, dimensions, trials), to margins (stations, conditions, trials)."""
    anchors: Indices
    """The few stations at which to look."""
    size: int
    tolerance: float = 0.03

    def modes(self, known: Array | None = None) -> Array:
        """Failing probes that no point accounts for start new searches. `known` are the points of a like problem."""
        size, random = self.size, np.random.default_rng(0)
        axes = np.concatenate([reach * np.eye(size) for reach in (3, -3, 6, -6)])
        probes = np.concatenate([axes, random.normal(size=(_PROBES, size)) * np.geomspace(1, 5, _PROBES)[:, None]])
        probes = probes[np.argsort(np.linalg.norm(probes, axis=1), kind="stable")]
        failing = probes[self._fails(probes.T)]
        if known is not None and len(known):
            return replace(self, tolerance=0.1)._grown(np.zeros((0, size)), known, failing)
        spokes = random.normal(size=(4, size))
        spokes *= 3 / np.linalg.norm(spokes, axis=1, keepdims=True)
        starts = np.concatenate([np.zeros((1, size)), spokes, -spokes, self._switches()])
        return self._grown(np.zeros((0, size)), starts, failing)

    def checked(self, modes: Array) -> tuple[Array, bool]:
        """With points added for the parts of the failure region that these miss, and whether all is now covered."""
        region = explored(self._fails, self.size, np.random.default_rng(1))
        if region is None:
            return modes, True
        heavy = region.log_weights(modes) > _HEAVY
        if heavy.any():
            modes = _with_means(region, self._grown(modes, region.points[heavy][:_STARTS], region.points[:0]))
        return modes, bool(log_mean(region.log_weights(modes)) < _TOO_HEAVY)

    def nearest(self, stations: Indices, starts: Array) -> tuple[Array, Mask]:
        step = max(1, 2_000_000 // (self.size + 1) ** 2)

        def among(at: Indices) -> Margins:
            return lambda which, points: self.margins(at[which], points)

        found = [
            nearest_points(among(stations[i : i + step]), starts[i : i + step], tolerance=self.tolerance)
            for i in range(0, len(starts), step)
        ]
        return np.concatenate([points for points, _ in found]), np.concatenate([met for _, met in found])

    def _grown(self, modes: Array, starts: Array, failing: Array) -> Array:
        first = True
        while len(starts) and len(modes) < _MOST_MODES:
            points, met = self.nearest(np.repeat(self.anchors, len(starts)), np.tile(starts, (len(self.anchors), 1)))
            known = len(modes)
            for point in sorted(points[met], key=lambda point: float(point @ point)):
                if not same_point(modes, point).any():
                    modes = np.vstack([modes, point])
            if len(modes) == known and not first:
                break
            lengths = np.linalg.norm(modes, axis=1)
            failing = failing[~(failing @ modes.T >= lengths * (lengths - SAME)).any(axis=1)]
            starts, failing, first = failing[:_STARTS], failing[_STARTS:], False
        return modes

    def _at_anchors(self, points: Array) -> Array:
        return self.margins(self.anchors, np.broadcast_to(points, (len(self.anchors), *points.shape)))

    def _fails(self, points: Array) -> Mask:
        return np.asarray((self._at_anchors(points) < 0).all(axis=1).any(axis=0))

    def _switches(self) -> Array:
        """Starts along the dimensions that have no slope at the origin but matter further out, as discrete ones do."""
        size, reaches = (
            self.size,
            floats([0, 1e-3, -1e-3, 0.5, -0.5, 1, -1, 1.7, -1.7, 2.5, -2.5, 3.5, -3.5, 5, -5, 7, -7]),
        )
        points = (np.eye(size)[:, :, None] * reaches).reshape(size, -1)
        values = self._at_anchors(points).reshape(-1, size, len(reaches))
        flat = (values[:, :, :3] == values[:, :, :1]).all(axis=(0, 2))
        changes = np.zeros((size, len(reaches)), dtype=bool)
        changes[:, 3:] = (values[:, :, 3:] != values[:, :, 1:-2]).any(axis=0) & flat[:, None]
        return floats(points.T[changes.ravel()][: 4 * _STARTS])


def _with_means(region: Region, modes: Array) -> Array:
    """Where a search has no slope to follow, the mean of a part of the region serves as its design point."""
    for _ in range(20):
        log_weights = region.log_weights(modes)
        if log_mean(log_weights) < _HEAVY:
            break
        centre = region.centre_near(region.points[log_weights.argmax()], log_weights > _HEAVY - 2)
        modes = np.vstack([modes, centre])
    return modes
