"""The likeliest states in which some conditions hold together, for each of the stations along a segment.

The search runs in the few scores of one cross section. Each point that it finds is then turned into the smallest
shift of all the normals that brings that cross section there, which moves its neighbours along with the kernels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.design_points.conditions import Condition, HalfSpaces
from bnlevee.inference.design_points.coordinates import ReducedCoordinates
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.inference.design_points.search import SAME, Modes, Search
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Indices, Mask, floats, zero_for_nan
from bnlevee.probability.nearest import tangent_planes

_ANCHORS = 5
"""Stations along a segment at which to search as well, where the conditions themselves change along it."""
_FAR_OUT = floats([3, -3, 6, -6])
_SHARP = 0.005
"""The tolerance of a design point that is reported, in scores."""
_FEW = 4
"""With more inputs or conditions than this, a search is always checked against samples."""


@dataclass(frozen=True)
class DesignPoints:
    steps: Array
    """(points, size), from the first peak of the local posterior."""
    stations: Indices
    """The number of each one's station."""
    log_chances: Array
    """The first-order probability of each."""
    is_mean: Mask
    """Whether it stands for a part of the region that has no design point. A search from it would leave that part."""
    log_missed: float
    """The probability of the region, if much of it is known to lie far from them all. Else it is minus infinity."""


class SegmentSearch:
    """The search for the design points of some conditions at the stations of a segment, within some half-spaces."""

    def __init__(
        self,
        segment: DiscretisedSegment,
        local: LocalPosterior,
        stations: Indices,
        conditions: Sequence[Condition],
        within: HalfSpaces,
    ) -> None:
        self._segment, self._local = segment, local
        self._count, self._asked = len(stations), len(conditions)
        self._coordinates = ReducedCoordinates(segment, local, stations, conditions, within)

    @property
    def is_non_gaussian(self) -> bool:
        """Whether the conditions depend on the local posterior's non-Gaussian directions."""
        return self._coordinates.bends > 0

    def design_points(self, history: SearchHistory, log_stake: float | None = None) -> DesignPoints:
        """`log_stake` is the probability of this scenario. Without it they are never checked against samples."""
        modes = self._modes(history, log_stake)
        found, log_chances = self._along_segment(modes)
        if not self._coordinates.is_stationary:
            _drop_repeats(found[: len(modes.points)])
        kept = np.concatenate([np.zeros(0, dtype=bool), *(met for _, met in found)])
        stations = np.tile(np.arange(self._count), len(found))[kept]
        points = np.concatenate([np.zeros((0, self._coordinates.size)), *(points for points, _ in found)])[kept]
        log_missed = -np.inf if modes.is_covered else modes.log_probability
        is_mean = np.repeat(np.arange(len(found)) >= len(modes.points), self._count)[kept]
        steps = self._coordinates.steps(stations, points)
        return DesignPoints(steps, stations, np.concatenate([[], *log_chances])[kept], is_mean, log_missed)

    def _along_segment(self, modes: Modes) -> tuple[list[tuple[Array, Mask]], list[Array]]:
        """For each design point and then each mean: its points at all stations, with whether they meet the conditions;
        and their log chances."""
        found = [self._at_each_station(mode) for mode in modes.points]
        log_chances = [np.minimum(self._log_chances(points), modes.log_probability) for points, _ in found]
        for mean, log_mass in zip(modes.means, modes.log_masses, strict=True):
            # A search from a mean would end in a design point, so it follows the nearest one along the segment.
            points, met, log_trend = np.tile(mean, (self._count, 1)), np.ones(self._count, dtype=bool), 0.0
            if len(modes.points):
                nearest = int(np.linalg.norm(modes.points - mean, axis=1).argmin())
                points, met = points + found[nearest][0] - modes.points[nearest], found[nearest][1].copy()
                log_trend = log_chances[nearest] - log_chances[nearest][met].max(initial=-1e9)
            found.append((points, met))
            log_chances.append(np.full(len(met), log_mass) + log_trend)
        return found, log_chances

    def refined(self, rough: DesignPoints) -> DesignPoints:
        """From points that were found with fewer non-Gaussian directions. One that cannot be refined is kept."""
        starts = self._coordinates.points(rough.stations, rough.steps)
        points, met = self._search.nearest(rough.stations, starts)
        points = np.where((met & ~rough.is_mean)[:, None], points, starts)
        return replace(
            rough, steps=self._coordinates.steps(rough.stations, points), log_chances=self._log_chances(points)
        )

    def sharpened(self, steps: Array) -> tuple[Array, Array]:
        """For a search with one station: the precise points that these lead to, and their log chances."""
        stations = np.zeros(len(steps), dtype=np.intp)
        if not self._coordinates.size:
            return steps, np.zeros(len(steps))
        search = Search(self._coordinates.margins, stations[:1], self._coordinates.size, _SHARP, self.is_non_gaussian)
        points, met = search.nearest(stations, self._coordinates.points(stations, steps))
        points = search.onto_limit_state(stations, points)
        return self._coordinates.steps(stations[met], points[met]), self._log_chances(points[met])

    def half_spaces(self, found: DesignPoints) -> list[HalfSpaces]:
        """For each design point, the tangent planes of the conditions that were asked for."""
        if not (len(found.steps) and self._coordinates.size):
            return [HalfSpaces.none(self._local.size)] * len(found.steps)
        points = self._coordinates.points(found.stations, found.steps)
        betas, alphas, _ = tangent_planes(self._search.among(found.stations), points)
        betas, alphas = betas[:, : self._asked], alphas[:, : self._asked]
        normals = self._coordinates.steps(np.repeat(found.stations, self._asked), -np.concatenate(list(alphas)))
        normals = normals.reshape(*betas.shape, -1)
        return [
            HalfSpaces(rows[rows.any(axis=1)], bounds[rows.any(axis=1)])
            for rows, bounds in zip(normals, betas, strict=True)
        ]

    def _log_chances(self, points: Array) -> Array:
        distances = np.linalg.norm(points, axis=1)
        found = np.where(distances > 0, log_ndtr(-distances), 0.0)
        if self.is_non_gaussian and len(points):
            found = found - self._local.along_non_gaussian(points[:, self._coordinates.straight :].T)[1]
        return floats(np.minimum(zero_for_nan(found), 0))

    def tangents(self, history: SearchHistory) -> Iterator[tuple[HalfSpaces, float]]:
        """For each separate way in which the conditions can hold: their tangent planes at all stations, and the
        logarithm of its first-order probability at one."""
        if not self._coordinates.size:
            return
        modes = self._modes(history, None)
        for mode, (points, met) in zip([*modes.points, *modes.means], self._along_segment(modes)[0], strict=True):
            stations = np.flatnonzero(met)
            if len(stations):
                betas, alphas, _ = tangent_planes(self._search.among(stations), points[met])
                sloped = np.asarray(alphas.any(axis=2))
                if self.is_non_gaussian:
                    sloped[:, -1] = False
                normals = self._coordinates.steps(
                    np.broadcast_to(stations[:, None], sloped.shape)[sloped], -alphas[sloped]
                )
                yield HalfSpaces(normals, betas[sloped]), float(log_ndtr(-np.linalg.norm(mode)))

    @cached_property
    def _search(self) -> Search:
        count = self._count
        anchors = np.zeros(1, dtype=np.intp)
        if count > 1 and not self._coordinates.is_stationary:
            anchors = self._weakest()
        if self._coordinates.uses_position:
            anchors = np.union1d(anchors, np.linspace(0, count - 1, _ANCHORS).astype(np.intp))
        return Search(self._coordinates.margins, anchors, self._coordinates.size, costly=self.is_non_gaussian)

    def _weakest(self) -> Indices:
        """The few stations at which widely spread states most often come nearest to the conditions."""
        probes = 3 * np.random.default_rng(0).normal(size=(self._coordinates.size, 16))
        stations = np.arange(self._count)
        margins = self._coordinates.margins(stations, np.broadcast_to(probes, (len(stations), *probes.shape)))
        worst = margins[:, : self._asked or len(self._coordinates.conditions)].max(axis=1)
        found, votes = np.unique(np.nan_to_num(worst, nan=np.inf).argmin(axis=0), return_counts=True)
        return found[np.argsort(-votes, kind="stable")[:3]]

    def _modes(self, history: SearchHistory, log_stake: float | None) -> Modes:
        """At a few stations."""
        search = self._search
        if not search.size:
            return Modes.unchecked(np.zeros((1, 0)))
        form = tuple(self._coordinates.conditions), tuple(self._coordinates.keys), self._coordinates.free.tobytes()
        known = history.starts(form)
        if known is not None:
            known = np.concatenate([np.pad(known, [(0, 0), (0, self._coordinates.bends)]), self._far_starts(known[0])])
        modes = search.modes(known, self._far_starts(np.zeros(self._coordinates.straight)))
        for_later = modes.points
        if log_stake is not None:
            asked = tuple(self._coordinates.conditions[: self._asked]), self.is_non_gaussian, *self._states()
            log_chance = log_stake + self._log_chances(modes.points).max(initial=-1e9)
            if history.is_due(asked, log_chance, is_non_gaussian=self.is_non_gaussian) and not self._is_plain():
                modes = search.checked(modes)
                for_later = np.concatenate([modes.points, modes.means])
                history.checked.setdefault(asked, []).append(log_chance)
        if len(for_later):
            history.modes[form] = for_later[:, : self._coordinates.straight]
        return modes

    def _states(self) -> Iterator[object]:
        """Of the discrete inputs that the conditions depend on, which may each hand them to another formula."""
        wanted = names(*(margin for _, margin in self._coordinates.conditions[: self._asked]))
        for name in self._segment.resolved.section.inputs(wanted):
            if isinstance(state := self._segment.scenario.get((name, None)), Derived):
                yield name, state.source

    def _far_starts(self, straight: Array) -> Array:
        """With this first part: at the other peaks, and far out along each heavy direction."""
        local = self._local
        if not self.is_non_gaussian:
            return np.zeros((0, self._coordinates.straight))
        along = (
            np.concatenate([local.peaks[1:] - local.peaks[0], np.kron(local.heavy, _FAR_OUT).T]) @ local.non_gaussian
        )
        return np.hstack([np.tile(straight, (len(along), 1)), along])

    def _at_each_station(self, mode: Array) -> tuple[Array, Mask]:
        """The nearest point from a mode at each station, and whether it meets the conditions."""
        stations, points = np.arange(self._count), np.tile(mode, (self._count, 1))
        if not self._coordinates.size:
            return points, np.asarray((self._coordinates.margins(stations, points[:, :, None]) < 0).all(axis=(1, 2)))
        if self._coordinates.is_stationary:
            return points, np.ones(len(stations), dtype=bool)
        return self._search.nearest(stations, points)

    def _is_plain(self) -> bool:
        """Whether the conditions are straight lines in each of a few smooth inputs, so that the probes are enough."""
        if self.is_non_gaussian:
            return False
        for event, margin in self._coordinates.conditions[:_FEW]:
            section = self._segment.section(event)
            inputs = section.inputs(names(margin))
            rough = any(each.marginal.has_atoms or each.marginal.type == "mixture" for each in inputs.values())
            if rough or self._coordinates.free[: len(self._coordinates.keys)].sum() > _FEW:
                return False
            if not _is_straight(section, margin, self._coordinates.x.tobytes()):
                return False
        return True


@lru_cache(maxsize=1024)
def _is_straight(section: CrossSection, margin: Expression, positions: bytes) -> bool:
    """In each of its inputs."""
    x, inputs = np.frombuffer(positions), section.inputs(names(margin))
    return all(span_of(section, x, margin, score_limit=8, along=name).straight for name in inputs)


def _drop_repeats(found: list[tuple[Array, Mask]]) -> None:
    """Two modes may lead to the same point at a station. The later one then counts as not met there."""
    for i, (points, met) in enumerate(found):
        for earlier, also_met in found[:i]:
            met &= ~(also_met & (np.linalg.norm(earlier - points, axis=1) < SAME))
