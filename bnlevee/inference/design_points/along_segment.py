"""The likeliest states in which some conditions hold together, for each of the stations along a segment.

The search runs in the few scores of one cross section. Each point that it finds is then turned into the smallest
shift of all the normals that brings that cross section there, which moves its neighbours along with the kernels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.design_points.anchors import anchors_of
from bnlevee.inference.design_points.behind_switches import switches_of
from bnlevee.inference.design_points.conditions import Condition, HalfSpaces
from bnlevee.inference.design_points.coordinates import ReducedCoordinates
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.inference.design_points.search import SAME, Modes, Search
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Indices, Mask, floats, parted, zero_for_nan
from bnlevee.probability.nearest import tangent_planes

_FAR_OUT = floats([3, -3, 6, -6])
_SHARP = 0.005
"""The tolerance of a design point that is reported, in scores."""
_MOST_COORDINATES = 600
"""Of all the levels that are searched side by side. It bounds the memory."""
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


class _Along(NamedTuple):
    """Each is (modes, stations)."""

    points: Array
    is_met: Mask
    """Whether the point meets the conditions."""
    log_chances: Array

    def with_means(self, modes: Modes) -> "_Along":
        """A search from a mean would end in a design point, so it follows the nearest one along the segment."""
        if not len(modes.means):
            return self
        shape = len(modes.means), self.is_met.shape[1]
        points, is_met, log_trends = (
            modes.means[:, None].repeat(shape[1], axis=1),
            np.ones(shape, dtype=bool),
            np.zeros(shape),
        )
        if len(modes.points):
            nearest = np.linalg.norm(modes.points - modes.means[:, None], axis=2).argmin(axis=1)
            points, is_met = points + self.points[nearest] - modes.points[nearest, None], self.is_met[nearest]
            log_trends = self.log_chances[nearest]
            log_trends = log_trends - log_trends.max(axis=1, keepdims=True, initial=-1e9, where=is_met)
        return _Along(
            np.concatenate([self.points, points]),
            np.concatenate([self.is_met, is_met]),
            np.concatenate([self.log_chances, modes.log_masses[:, None] + log_trends]),
        )

    def drop_repeats(self, count: int) -> None:
        """Two of the first `count` modes may lead to the same point at a station. The later is then not met there."""
        for i in range(1, count):
            is_same = np.linalg.norm(self.points[:i] - self.points[i], axis=2) < SAME
            self.is_met[i] &= ~(self.is_met[:i] & is_same).any(axis=0)


class SegmentSearch:
    """The search for the design points of some conditions at the stations of a segment, within some half-spaces."""

    def __init__(
        self,
        segment: DiscretisedSegment,
        local: LocalPosterior,
        stations: Indices,
        conditions: Sequence[Condition],
        within: HalfSpaces,
        levels: Sequence[float] = (),
    ) -> None:
        """`levels` are the years or loads that are to take the place of the one that the segment has pinned."""
        self._segment, self._local = segment, local
        self._levels = levels or [segment.level]
        self._count, self._asked = len(stations), len(conditions)
        self._coordinates = ReducedCoordinates(segment, local, stations, conditions, within, self._levels)

    @property
    def is_non_gaussian(self) -> bool:
        """Whether the conditions depend on the local posterior's non-Gaussian directions."""
        return self._coordinates.bends > 0

    def design_points(self, history: SearchHistory, log_stake: float | None = None) -> list[DesignPoints]:
        """For each level. `log_stake` is the probability of this scenario. Without it they are never checked against
        samples."""
        modes = self._modes(history, log_stake)
        found = self._along_segment(modes)
        if not self._coordinates.is_stationary:
            for each, along in zip(modes, found, strict=True):
                along.drop_repeats(len(each.points))
        places = [np.nonzero(along.is_met) for along in found]
        steps = self._coordinates.steps(
            np.concatenate([stations for _, stations in places]),
            np.concatenate([along.points[along.is_met] for along in found]),
        )
        return [
            DesignPoints(
                steps=own_steps,
                stations=stations,
                log_chances=along.log_chances[along.is_met],
                is_mean=numbers >= len(each.points),
                log_missed=-np.inf if each.is_covered else each.log_probability,
            )
            for each, along, (numbers, stations), own_steps in zip(
                modes, found, places, parted(steps, (len(stations) for _, stations in places)), strict=True
            )
        ]

    def _along_segment(self, modes: list[Modes]) -> list[_Along]:
        """For each level: its design points, and then its means."""
        counts = [len(each.points) for each in modes]
        levels = np.arange(len(modes)).repeat(counts)
        points, is_met = self._at_each_station(np.concatenate([each.points for each in modes]), levels)
        log_chances = self._log_chances(points.reshape(is_met.size, points.shape[2])).reshape(is_met.shape)
        log_chances = np.minimum(log_chances, floats([each.log_probability for each in modes])[levels, None])
        tables = zip(parted(points, counts), parted(is_met, counts), parted(log_chances, counts), strict=True)
        return [_Along(*of_level).with_means(each) for each, of_level in zip(modes, tables, strict=True)]

    def refined(self, rough: DesignPoints, level: int) -> DesignPoints:
        """From points that were found with fewer non-Gaussian directions. One that cannot be refined is kept."""
        starts = self._coordinates.points(rough.stations, rough.steps)
        points, met = self._search.nearest(rough.stations, starts, level)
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
        (modes,) = self._modes(history, None)
        (along,) = self._along_segment([modes])
        for mode, points, met in zip([*modes.points, *modes.means], along.points, along.is_met, strict=True):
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
        coordinates, anchors = self._coordinates, anchors_of(self._coordinates)
        switches, is_costly = switches_of(coordinates), self.is_non_gaussian
        return Search(
            coordinates.margins, anchors, coordinates.size, costly=is_costly, switches=switches, is_plain=self._is_plain
        )

    def _modes(self, history: SearchHistory, log_stake: float | None) -> list[Modes]:
        """For each level, at a few stations. Each starts from what an earlier segment or scenario had at that level.
        Where it finds more than that, the next level also starts from its points."""
        size, straight = self._coordinates.size, self._coordinates.straight
        if not size:
            return [Modes.unchecked(np.zeros((1, 0)))] * len(self._levels)
        form = tuple(self._coordinates.conditions), tuple(self._coordinates.keys), self._coordinates.free.tobytes()
        found: list[Modes] = []
        news = np.zeros((0, straight))
        while (first := len(found)) < len(self._levels):
            most = 1 if len(news) else max(_MOST_COORDINATES // size, 1)
            known = history.starts(form, self._levels[first : first + most])
            for number, searched in enumerate(
                self._side_by_side(first, [np.concatenate([each, news]) for each in known])
            ):
                modes, for_later = self._checked_if_due(searched, first + number, history, log_stake)
                found.append(modes)
                history.add(form, self._levels[first + number], for_later[:, :straight])
                if known and len(for_later) > len(known[number]):
                    news = for_later[:, :straight]
                    break
                news = np.zeros((0, straight))
        return found

    def _side_by_side(self, first: int, known: list[Array]) -> list[Modes]:
        """For the levels from the `first` on. If no points are `known`, it is a full search of that one."""
        if not known:
            return [self._search.modes(first, self._far_starts(np.zeros(self._coordinates.straight)))]
        if self.is_non_gaussian:
            padding = [(0, 0), (0, self._coordinates.bends)]
            known = [np.concatenate([np.pad(each, padding), self._far_starts(each[0])]) for each in known]
        return self._search.modes_from(first + np.arange(len(known)), known)

    def _checked_if_due(
        self, modes: Modes, level: int, history: SearchHistory, log_stake: float | None
    ) -> tuple[Modes, Array]:
        """With the points from which later searches are to start."""
        if log_stake is None or self._is_plain:
            return modes, modes.points
        log_chance = log_stake + self._log_chances(modes.points).max(initial=-1e9)
        if not history.is_due(self._checked_form, log_chance, is_non_gaussian=self.is_non_gaussian):
            return modes, modes.points
        history.checked.setdefault(self._checked_form, []).append(log_chance)
        modes = self._search.checked(modes, level)
        return modes, np.concatenate([modes.points, modes.means])

    @cached_property
    def _checked_form(self) -> object:
        return tuple(self._coordinates.conditions[: self._asked]), self.is_non_gaussian, *self._states()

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

    def _at_each_station(self, modes: Array, levels: Indices) -> tuple[Array, Mask]:
        """(modes, stations): the nearest point from each mode at each station, and whether it meets the conditions."""
        shape, points = (len(modes), self._count), modes.repeat(self._count, axis=0)
        stations, levels = np.tile(np.arange(self._count), len(modes)), levels.repeat(self._count)
        is_met = np.ones(len(points), dtype=bool)
        if not self._coordinates.size:
            is_met = np.asarray(
                (self._coordinates.margins(stations, points[:, :, None], levels[:, None]) < 0).all(axis=(1, 2))
            )
        elif len(modes) and not self._coordinates.is_stationary:
            points, is_met = self._search.nearest(stations, points, levels)
        return points.reshape(*shape, modes.shape[1]), is_met.reshape(shape)

    @cached_property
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
