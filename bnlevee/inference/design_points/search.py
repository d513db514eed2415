"""All the design points of one way of failing, in the independent standard normals of a cross section.

It may be asked at several *levels*: years, or values of a load. Those are searched side by side, which costs far less
than one after another.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from bnlevee.inference.design_points.behind_switches import Switches
from bnlevee.inference.design_points.exploration import Region, explored
from bnlevee.inference.design_points.ridges import along_ridges
from bnlevee.probability.arrays import Array, Indices, Mask, floats, parted
from bnlevee.probability.nearest import Margins, nearest_points
from bnlevee.probability.weights import log_mean

SAME = 0.6
"""Points that are nearer to each other than this, in scores, are one."""
Levels = Indices | int
_PROBES, _FEW_PROBES = 4096, 256
"""The first find a weak state that one in a thousand of them hits. The second do where the margins are straight."""
_NEGLIGIBLE = 2 * np.log(1e6)
"""What a squared distance may exceed that of the nearest design point by, before its point has no weight."""
_AT_ONCE = 4096
"""Probes of all levels together."""
_STARTS, _STRAYS = 24, 8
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
    margins: Callable[[Indices, Array, Levels], Array]
    """Stations, points (stations, dimensions, trials) and levels that broadcast to (stations, trials), to margins
    (stations, conditions, trials)."""
    anchors: Indices
    """The few stations at which to look."""
    size: int
    tolerance: float = 0.03
    costly: bool = False
    """Whether the last row of the `margins` is a cost: what the log density lacks beside that of standard normals."""
    switches: Switches | None = None
    is_plain: bool = False
    """Whether the margins are straight lines in each of a few inputs, so that they can hide no weak state."""

    def modes(self, level: int = 0, more_starts: Array | None = None) -> Modes:
        """A full search. Failing probes that no point accounts for start new ones."""
        levels, none = np.array([level]), np.zeros((0, self.size))
        starts = np.concatenate([np.zeros((1, self.size)), self._probes.spokes, self._starts_across_steps(level)])
        if more_starts is not None:
            starts = np.concatenate([starts, more_starts])
        failing = self._failing_probes(levels)
        (found,) = self._with_ridges(levels, self._points(levels, [starts], failing), failing)
        # A ridge may also lead to a design point that the probes missed.
        (grown,) = self._grown(levels, [found.points], [found.means], [none])
        return self._with_ridges(levels, [grown], failing)[0] if len(grown) > len(found.points) else found

    def modes_from(self, levels: Indices, known: list[Array]) -> list[Modes]:
        """For each level: from the points of a like problem, in place of the usual starts."""
        rough, failing = replace(self, tolerance=_ROUGH_TOLERANCE), self._failing_probes(levels)
        return self._with_ridges(levels, rough._points(levels, known, failing), failing)

    def checked(self, found: Modes, level: int = 0) -> Modes:
        """With points added for the parts of the region that these miss."""
        cost_of = partial(self._costs, levels=level)
        region, modes = explored(cost_of, self.size, np.random.default_rng(1)), found.points
        if region is None:
            return found
        region = region.beside(modes)
        heavy = region.log_weights(modes) > _HEAVY
        if heavy.any():
            (modes,) = self._grown(np.array([level]), [modes], [region.points[heavy][:_STARTS]], [region.points[:0]])
        centres = _with_means(region, np.concatenate([modes, found.means]))
        log_masses = region.log_probability + np.log(region.shares(centres)[len(modes) :])
        if len(log_masses) - len(found.means) > _FEW_MEANS and (
            fresh := explored(cost_of, self.size, np.random.default_rng(2))
        ):
            # Many means can fit the very samples that they came from, and no others.
            region = replace(fresh, log_unit=region.log_unit)
        is_covered = bool(log_mean(np.sort(region.log_weights(centres))[:-_OUTERMOST]) < _TOO_HEAVY)
        return Modes(modes, centres[len(modes) :], log_masses, region.log_probability, is_covered)

    def among(self, stations: Indices, levels: Levels = 0) -> Margins:
        """The margins of one problem for each of these stations, each at its level."""
        of_each = np.broadcast_to(levels, len(stations))
        return lambda which, points: self.margins(stations[which], points, of_each[which, None])

    def nearest(self, stations: Indices, starts: Array, levels: Levels = 0) -> tuple[Array, Mask]:
        step, of_each = max(1, 2_000_000 // (self.size + 1) ** 2), np.broadcast_to(levels, len(stations))
        found = [
            nearest_points(
                self.among(stations[some], of_each[some]), starts[some], tolerance=self.tolerance, costly=self.costly
            )
            for some in (slice(i, i + step) for i in range(0, len(starts), step))
        ]
        return np.concatenate([points for points, _ in found]), np.concatenate([met for _, met in found])

    def onto_limit_state(self, stations: Indices, points: Array) -> Array:
        """A search that is held up by a kink can end just short of it. Such points are moved outwards."""
        trials = points[:, :, None] * _OUTWARDS
        worst = self.margins(stations, trials, 0)[:, : -1 if self.costly else None].max(axis=1)
        best = np.where(worst[:, 0] > 0, np.nan_to_num(np.abs(worst), nan=np.inf).argmin(axis=1), 0)
        return trials[np.arange(len(points)), :, best]

    @property
    def _probes(self) -> "_Probes":
        return _probes(self.size, _FEW_PROBES if self.is_plain else _PROBES)

    def _failing_probes(self, levels: Indices) -> list[Array]:
        probes = self._probes.nearest_first
        step, found = max(_AT_ONCE // len(probes), 1), []
        for some in (levels[start : start + step] for start in range(0, len(levels), step)):
            costs = self._costs(np.tile(probes.T, len(some)), some.repeat(len(probes)))
            found += [probes[fails] for fails in np.isfinite(costs).reshape(len(some), -1)]
        return found

    def _points(self, levels: Indices, starts: list[Array], failing: list[Array]) -> list[Array]:
        """For each level: those that its starts lead to, then the failing probes, and then the switches."""
        modes = self._grown(levels, [np.zeros((0, self.size))] * len(levels), starts, failing)
        if not self.switches:
            return modes
        stations, of_each = np.tile(self.anchors, len(levels)), levels.repeat(len(self.anchors))
        points, pairs = self.switches.failures(
            stations, of_each, _probes(self.size, _FEW_PROBES).nearest_first, costly=self.costly
        )
        order = np.argsort((points**2).sum(axis=1), kind="stable")
        points, of_point = points[order], of_each[pairs[order]]
        left = [_worth_a_search(points[of_point == level], known) for level, known in zip(levels, modes, strict=True)]
        return self._grown(levels, modes, [each[:_STARTS] for each in left], [each[_STARTS:] for each in left])

    def _with_ridges(self, levels: Indices, points: list[Array], failing: list[Array]) -> list[Modes]:
        together, counts = np.concatenate(points), [len(each) for each in points]
        own_costs = np.zeros(len(together))
        if self.costly and len(together):
            values = self.margins(self.anchors[:1], together.T[None], levels.repeat(counts))
            own_costs = np.nan_to_num(values[0, -1], nan=np.inf)
        strays = [
            _unexplained(each, known)[: _STRAYS if len(known) else 0]
            for each, known in zip(failing, points, strict=True)
        ]
        ridges = along_ridges(
            points, parted(own_costs, counts), strays, lambda tried, which: self._costs(tried, levels[which])
        )
        return [
            Modes(each, *aims, log_probability=0.0, is_covered=True) for each, aims in zip(points, ridges, strict=True)
        ]

    def _grown(self, levels: Indices, modes: list[Array], starts: list[Array], failing: list[Array]) -> list[Array]:
        """For each level: its `modes`, with those that its `starts` lead to, and then its `failing` points."""
        modes, starts, failing, is_first = modes.copy(), starts.copy(), failing.copy(), True
        while going := [i for i in range(len(levels)) if len(starts[i]) and len(modes[i]) < _MOST_MODES]:
            for i, ends in zip(going, self._ends(levels[going], [starts[i] for i in going]), strict=True):
                known, modes[i] = len(modes[i]), _with_new(modes[i], ends)
                left = _unexplained(failing[i], modes[i]) if is_first or len(modes[i]) > known else failing[i][:0]
                starts[i], failing[i] = left[:_STARTS], left[_STARTS:]
            is_first = False
        return modes

    def _ends(self, levels: Indices, starts: list[Array]) -> list[Array]:
        """For each level: where its starts lead at any anchor, if the conditions hold there."""
        together, counts = np.concatenate(starts), [len(each) for each in starts]
        anchors, of_each = len(self.anchors), levels.repeat(counts)
        points, met = self.nearest(
            self.anchors.repeat(len(together)), np.tile(together, (anchors, 1)), np.tile(of_each, anchors)
        )
        points, of_each = points[met], np.tile(of_each, anchors)[met]
        return [points[of_each == level] for level in levels]

    def _at_anchors(self, points: Array, levels: Levels) -> Array:
        return self.margins(self.anchors, np.broadcast_to(points, (len(self.anchors), *points.shape)), levels)

    def _costs(self, points: Array, levels: Levels) -> Array:
        """They are infinite where the conditions do not hold."""
        values = self._at_anchors(points, levels)
        if not self.costly:
            return np.where((values < 0).all(axis=1).any(axis=0), 0, np.inf)
        return np.where((values[:, :-1] < 0).all(axis=1).any(axis=0), np.nan_to_num(values[0, -1], nan=np.inf), np.inf)

    def _starts_across_steps(self, level: int) -> Array:
        """Starts along the dimensions that have no slope at the origin but matter further out, as discrete ones do."""
        points = (np.eye(self.size)[:, :, None] * _STEP_SCORES).reshape(self.size, -1)
        values = self._at_anchors(points, level)[:, : -1 if self.costly else None]
        values = values.reshape(-1, self.size, len(_STEP_SCORES))
        at_origin, beside_origin = values[:, :, :1], values[:, :, 1:3]
        farther_out, one_step_nearer = values[:, :, 3:], values[:, :, 1:-2]
        flat = (beside_origin == at_origin).all(axis=(0, 2))
        changes = np.zeros((self.size, len(_STEP_SCORES)), dtype=bool)
        changes[:, 3:] = (farther_out != one_step_nearer).any(axis=0) & flat[:, None]
        return floats(points.T[changes.ravel()][: 4 * _STARTS])


class _Probes(NamedTuple):
    nearest_first: Array
    spokes: Array
    """Starts in a few directions, and in the opposite ones."""


@lru_cache(maxsize=16)
def _probes(size: int, count: int) -> _Probes:
    random = np.random.default_rng(0)
    axes = np.concatenate([score * np.eye(size) for score in (3, -3, 6, -6)])
    probes = np.concatenate([axes, random.normal(size=(count, size)) * np.geomspace(1, 5, count)[:, None]])
    spokes = random.normal(size=(4, size))
    spokes *= 3 / np.linalg.norm(spokes, axis=1, keepdims=True)
    return _Probes(probes[np.argsort(np.linalg.norm(probes, axis=1), kind="stable")], np.concatenate([spokes, -spokes]))


def _with_new(modes: Array, points: Array) -> Array:
    """Of points that are one, the nearest to the origin is taken."""
    for point in sorted(points, key=lambda point: float(point @ point)):
        if not (len(modes) and same_point(modes, point).any()):
            modes = np.concatenate([modes, point[None]])
    return modes


def _unexplained(failing: Array, modes: Array) -> Array:
    """Those that lie short of the tangent planes of all."""
    lengths = np.linalg.norm(modes, axis=1)
    return floats(failing[~(failing @ modes.T >= lengths * (lengths - SAME)).any(axis=1)])


def _worth_a_search(points: Array, modes: Array) -> Array:
    """Of points that are about the nearest in their parts of the region."""
    farthest = (modes**2).sum(axis=1).min(initial=np.inf) + _NEGLIGIBLE
    return _unexplained(points[(points**2).sum(axis=1) < farthest], modes)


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
