"""All the design points of one way of failing, in the independent standard normals of a cross section."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bnlevee.inference.design_points.exploration import Region, explored
from bnlevee.inference.design_points.ridges import along_ridges
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.nearest import Margins, nearest_points
from bnlevee.probability.weights import log_mean

SAME = 0.6
"""Points that are nearer to each other than this, in scores, are one."""
_PROBES = 256
_STARTS = 24
_MOST_MODES = 200
_FEW_MEANS, _MOST_MEANS = 3, 20
"""More means than the first are checked on fresh samples. A region that needs more than the second is not covered."""
_EVEN, _WORTH = np.log(20), 0.03
"""The mean weight over the probability at which no mean is added, and the least by which one must lower its log."""
_HEAVY, _TOO_HEAVY = np.log(100), np.log(2000)
"""A weight over the probability that asks for another design point, and a mean of those that is beyond help."""
_OUTERMOST = 4
"""Of the 400 samples of a region. A heavy tail always puts a few far from all points, so those are not judged."""
_ROUGH_TOLERANCE = 0.1
"""In scores, for a search that starts from the points of a like problem."""
_OUTWARDS = np.linspace(1, 1.02, 21)
_STEP_SCORES = floats([0, 1e-3, -1e-3, 0.5, -0.5, 1, -1, 1.7, -1.7, 2.5, -2.5, 3.5, -3.5, 5, -5, 7, -7])
"""The origin and its two neighbours, and then ever farther out on alternate sides."""


def same_point(others: Array, point: Array) -> Mask:
    """Near the origin, points on opposite sides of it are apart all the same."""
    return np.asarray(np.linalg.norm(others - point, axis=-1) < min(SAME, 0.03 + float(np.linalg.norm(point))))


@dataclass(frozen=True)
class Modes:
    points: Array
    """(points, dimensions): the design points."""
    means: Array
    """Of parts of the region that those do not cover, such as a ridge."""
    log_masses: Array
    """The probability of the part about each mean."""
    log_probability: float
    """Of the whole region, or 0 where that is not known."""
    is_covered: bool
    """False if much of the region is known to lie far from them all."""

    @classmethod
    def unchecked(cls, points: Array) -> "Modes":
        return cls(points, points[:0], np.zeros(0), 0.0, True)


@dataclass(frozen=True)
class Search:
    margins: Callable[[Indices, Array], Array]
    """Stations, and points (stations, dimensions, trials), to margins (stations, conditions, trials)."""
    anchors: Indices
    """The few stations at which to look."""
    size: int
    tolerance: float = 0.03
    costly: bool = False
    """Whether the last row of the `margins` is a cost: what the log density lacks beside that of standard normals."""

    def modes(self, known: Array | None = None, more_starts: Array | None = None) -> Modes:
        """Failing probes that no point accounts for start new searches. `known` are the points of a like problem."""
        size, random = self.size, np.random.default_rng(0)
        axes = np.concatenate([score * np.eye(size) for score in (3, -3, 6, -6)])
        probes = np.concatenate([axes, random.normal(size=(_PROBES, size)) * np.geomspace(1, 5, _PROBES)[:, None]])
        probes = probes[np.argsort(np.linalg.norm(probes, axis=1), kind="stable")]
        failing = probes[np.isfinite(self._costs(probes.T))]
        if known is not None and len(known):
            rough = replace(self, tolerance=_ROUGH_TOLERANCE)
            return self._with_ridges(rough._grown(np.zeros((0, size)), known, failing))
        spokes = random.normal(size=(4, size))
        spokes *= 3 / np.linalg.norm(spokes, axis=1, keepdims=True)
        starts = np.concatenate([np.zeros((1, size)), spokes, -spokes, self._starts_across_steps()])
        if more_starts is not None:
            starts = np.concatenate([starts, more_starts])
        found = self._with_ridges(self._grown(np.zeros((0, size)), starts, failing))
        # A ridge may also lead to a design point that the probes missed.
        grown = self._grown(found.points, found.means, failing[:0])
        return self._with_ridges(grown) if len(grown) > len(found.points) else found

    def checked(self, found: Modes) -> Modes:
        """With points added for the parts of the region that these miss."""
        region, modes = explored(self._costs, self.size, np.random.default_rng(1)), found.points
        if region is None:
            return found
        region = region.beside(modes)
        heavy = region.log_weights(modes) > _HEAVY
        if heavy.any():
            modes = self._grown(modes, region.points[heavy][:_STARTS], region.points[:0])
        centres = _with_means(region, np.concatenate([modes, found.means]))
        log_masses = region.log_probability + np.log(region.shares(centres)[len(modes) :])
        if len(log_masses) - len(found.means) > _FEW_MEANS and (
            fresh := explored(self._costs, self.size, np.random.default_rng(2))
        ):
            # Many means can fit the very samples that they came from, and no others.
            region = replace(fresh, log_unit=region.log_unit)
        is_covered = bool(log_mean(np.sort(region.log_weights(centres))[:-_OUTERMOST]) < _TOO_HEAVY)
        return Modes(modes, centres[len(modes) :], log_masses, region.log_probability, is_covered)

    def among(self, stations: Indices) -> Margins:
        """The margins of one problem for each of these stations."""
        return lambda which, points: self.margins(stations[which], points)

    def nearest(self, stations: Indices, starts: Array) -> tuple[Array, Mask]:
        step = max(1, 2_000_000 // (self.size + 1) ** 2)
        found = [
            nearest_points(
                self.among(stations[i : i + step]), starts[i : i + step], tolerance=self.tolerance, costly=self.costly
            )
            for i in range(0, len(starts), step)
        ]
        return np.concatenate([points for points, _ in found]), np.concatenate([met for _, met in found])

    def onto_limit_state(self, stations: Indices, points: Array) -> Array:
        """A search that is held up by a kink can end just short of it. Such points are moved outwards."""
        trials = points[:, :, None] * _OUTWARDS
        worst = self.margins(stations, trials)[:, : -1 if self.costly else None].max(axis=1)
        best = np.where(worst[:, 0] > 0, np.nan_to_num(np.abs(worst), nan=np.inf).argmin(axis=1), 0)
        return trials[np.arange(len(points)), :, best]

    def _with_ridges(self, points: Array) -> Modes:
        own_costs = np.zeros(len(points))
        if self.costly and len(points):
            own_costs = np.nan_to_num(self.margins(self.anchors[:1], points.T[None])[0, -1], nan=np.inf)
        return Modes(points, *along_ridges(points, own_costs, self._costs), log_probability=0.0, is_covered=True)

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
        values = self.margins(self.anchors, np.broadcast_to(points, (len(self.anchors), *points.shape)))
        return values[:, :-1] if self.costly else values

    def _costs(self, points: Array) -> Array:
        """They are infinite where the conditions do not hold."""
        values = self.margins(self.anchors, np.broadcast_to(points, (len(self.anchors), *points.shape)))
        if not self.costly:
            return np.where((values < 0).all(axis=1).any(axis=0), 0, np.inf)
        return np.where((values[:, :-1] < 0).all(axis=1).any(axis=0), np.nan_to_num(values[0, -1], nan=np.inf), np.inf)

    def _starts_across_steps(self) -> Array:
        """Starts along the dimensions that have no slope at the origin but matter further out, as discrete ones do."""
        points = (np.eye(self.size)[:, :, None] * _STEP_SCORES).reshape(self.size, -1)
        values = self._at_anchors(points).reshape(-1, self.size, len(_STEP_SCORES))
        at_origin, beside_origin = values[:, :, :1], values[:, :, 1:3]
        farther_out, one_step_nearer = values[:, :, 3:], values[:, :, 1:-2]
        flat = (beside_origin == at_origin).all(axis=(0, 2))
        changes = np.zeros((self.size, len(_STEP_SCORES)), dtype=bool)
        changes[:, 3:] = (farther_out != one_step_nearer).any(axis=0) & flat[:, None]
        return floats(points.T[changes.ravel()][: 4 * _STARTS])


def _with_means(region: Region, modes: Array) -> Array:
    """Where a search has no slope to follow, or the region is a long ridge, means of its parts serve as design points.
    Each next one is that which evens the weights most."""
    for _ in range(_MOST_MEANS):
        log_weights = region.log_weights(modes)
        if log_mean(log_weights) < _EVEN:
            break
        candidates = region.centres_near(log_weights)
        left = [float(log_mean(region.log_weights(np.vstack([modes, each])))) for each in candidates]
        if min(left) > log_mean(log_weights) - _WORTH:
            break
        modes = np.vstack([modes, candidates[int(np.argmin(left))]])
    return modes
