"""The few coordinates in which one cross section is searched, and the way back from them to all the normals."""

from collections.abc import Iterator, Sequence

import numpy as np

from bnlevee import clock
from bnlevee.inference.design_points.conditions import Condition, HalfSpaces, with_statements
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.model.formulas.expression import names
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import Key
from bnlevee.probability.arrays import Array, Indices, floats

_NO_VARIANCE = 1e-8
"""A score with less is fixed by the readings, and gets no coordinate."""
_UNMOVED = 0.02
"""Scores that follow the non-Gaussian directions by less than this are searched without them."""
_ALIKE = 1e-4
"""Stations whose moments differ by less than this are all searched as one."""
_MOST_NUMBERS = 2_000_000
"""In memory at once."""


class ReducedCoordinates:
    """Conditions at the stations of a segment, with the statements that hold there, within some half-spaces.

    A point has two parts. At each station, the scores and the sides of the half-spaces are their mean plus a root of
    their covariance times the first `straight` coordinates. The other `bends` are the step along the local posterior's
    non-Gaussian directions.
    """

    def __init__(
        self,
        segment: DiscretisedSegment,
        local: LocalPosterior,
        stations: Indices,
        conditions: Sequence[Condition],
        within: HalfSpaces,
        levels: Sequence[float],
    ) -> None:
        """`levels` are values for what the segment has pinned."""
        self.levels = floats(levels)
        self.asked = [(event, segment.section(event), margin) for event, margin in conditions]
        """The conditions without those of the statements, each with its cross section."""
        self._segment, self._local, self._stations, self._within = segment, local, stations, within
        self.x = segment.x[stations]
        self.conditions, self._covers = with_statements(segment, self.x, conditions)
        needed = (key for event, margin in self.conditions for key in segment.keys(event, names(margin)))
        self.keys: dict[Key, int] = {key: i for i, key in enumerate(dict.fromkeys(needed))}
        self._mean, self._on_moves, covariance = (np.concatenate(each) for each in zip(*self._moments(), strict=True))
        moved = max(np.abs(self._on_moves).max(initial=0), np.abs(within.normals @ local.non_gaussian).sum())
        self.bends: int = local.non_gaussian.shape[1] if moved >= _UNMOVED else 0
        self.free = np.einsum("skk->sk", covariance).max(axis=0, initial=0) > _NO_VARIANCE
        self.straight = int(self.free.sum())
        self.size = self.straight + self.bends
        covariance = covariance[:, self.free][:, :, self.free]
        self.uses_position = any(
            segment.section(event).uses_position(names(margin)) for event, margin in self.conditions
        )
        alike = all(np.ptp(table, axis=0).max(initial=0) < _ALIKE for table in (self._mean, self._on_moves, covariance))
        self.is_stationary = alike and bool(self._covers.all()) and not self.uses_position
        variances, axes = np.linalg.eigh(covariance[:1] if self.is_stationary else covariance)
        spread = np.sqrt(np.where(variances > _NO_VARIANCE, variances, 0))[:, None, :]
        self._root = (axes * spread) @ axes.transpose(0, 2, 1)
        self._inverse = (axes * np.where(spread > 0, 1 / spread, 0)) @ axes.transpose(0, 2, 1)

    def margins(
        self, stations: Indices, points: Array, levels: Indices | int, first: Sequence[Condition] = ()
    ) -> Array:
        """(stations, conditions and half-spaces and any cost, trials) for points (stations, size, trials). The numbers
        of the `levels` broadcast to (stations, trials). The rows of any `first` conditions come before these."""
        clock.check()
        keys, count, trials = len(self.keys), len(self.conditions), points.shape[2]
        root = self._root if self.is_stationary else self._root[stations]
        table = np.repeat(self._mean[stations, :, None], trials, axis=2)
        table[:, self.free] += root @ points[:, : self.straight]
        scores, sides = table[:, :keys], table[:, keys:]
        values = np.empty((len(stations), count + len(self._within.bounds) + (1 if self.bends else 0), trials))
        end = count + len(self._within.bounds)
        margins, beyond_planes, costs = values[:, :count], values[:, count:end], values[:, end:]
        if self.bends:
            # The same points at all stations cost only once.
            along = points[: 1 if points.strides[0] == 0 else None, self.straight :]
            normals, cost = self._local.along_non_gaussian(along.transpose(1, 0, 2).reshape(self.bends, -1))
            moves = (self._local.moves.T @ (normals - self._local.at_peak)).reshape(-1, len(along), trials)
            scores += self._on_moves[stations] @ moves.transpose(1, 0, 2)
            sides += self._within.normals @ self._local.non_gaussian @ along
            costs[:] = cost.reshape(len(along), 1, trials)
        states = self._segment.states(self.x[stations], lambda key: scores[:, self.keys[key]], self._pinned(levels))
        for i, (event, margin) in enumerate(self.conditions):
            margins[:, i] = states(event).evaluate(margin)
        margins[~self._covers[stations]] = -1
        beyond_planes[:] = -sides
        if not first:
            return values
        rows = [np.broadcast_to(states(event).evaluate(margin), (len(stations), trials)) for event, margin in first]
        return np.concatenate([np.stack(rows, axis=1), values], axis=1)

    def steps(self, stations: Indices, points: Array) -> Array:
        """From points to steps in all the free normals."""
        inverse = self._inverse if self.is_stationary else self._inverse[stations]
        pulls = (inverse @ points[:, : self.straight, None])[:, :, 0]
        steps = points[:, self.straight :] @ self._local.non_gaussian.T[: self.bends]
        for _, here, rows in self._rows_at(stations):
            steps[here] += pulls[here] @ rows
        return steps

    def points(self, stations: Indices, steps: Array) -> Array:
        """From steps in all the free normals to points."""
        points = np.zeros((len(steps), self.size))
        points[:, self.straight :] = steps @ self._local.non_gaussian[:, : self.bends]
        for station, here, rows in self._rows_at(stations):
            points[here, : self.straight] = steps[here] @ rows.T @ self._inverse[0 if self.is_stationary else station]
        return points

    def _pinned(self, levels: Indices | int) -> Array:
        """One number if it can be, since what follows from that is kept."""
        if len(self.levels) == 1:
            return floats(self.levels[0])
        found = self.levels[levels]
        return floats(found.min()) if found.min() == found.max() else np.atleast_2d(found)

    def _moments(self) -> Iterator[tuple[Array, Array, Array]]:
        """For a few stations at a time: the means, how they follow the posterior's `moves`, and the covariances."""
        for _, table, rows in self._rows():
            sides = np.broadcast_to(-self._within.bounds, (len(table), len(self._within.bounds)))
            yield (
                np.hstack([table @ self._local.at_peak[:, 0], sides]),
                table @ self._local.moves,
                rows @ rows.transpose(0, 2, 1),
            )

    def _rows_at(self, stations: Indices) -> Iterator[tuple[int, Indices, Array]]:
        """For each station that is among these: its number, its places among them, and the rows of its free scores."""
        if not len(stations):
            return
        for chunk, _, rows in self._rows():
            for station in np.unique(stations[(stations >= chunk.start) & (stations < chunk.stop)]).tolist():
                yield station, np.flatnonzero(stations == station), rows[station - chunk.start, self.free]

    def _rows(self) -> Iterator[tuple[slice, Array, Array]]:
        """For a few stations at a time: the scores as rows (stations, scores, normals), and those and the half-spaces
        as rows in the free normals."""
        local, scores = self._local, self._segment.scores
        sides = self._within.normals - (self._within.normals @ local.non_gaussian) @ local.non_gaussian.T
        step = max(1, _MOST_NUMBERS // max(1, len(self.keys) * local.size))
        for start in range(0, len(self._stations), step):
            points = self._stations[start : start + step]
            table = np.zeros((len(points), len(self.keys), local.size))
            for key, i in self.keys.items():
                table[:, i] = scores.rows(key, points, local.shared_size)
            rows = local.linear(table.reshape(len(points) * len(self.keys), local.size)).reshape(table.shape)
            if len(sides):
                rows = np.concatenate([rows, np.broadcast_to(sides, (len(points), *sides.shape))], axis=1)
            yield slice(start, start + len(points)), table, rows
