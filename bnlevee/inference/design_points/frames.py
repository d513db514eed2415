"""The few coordinates in which one cross section is searched, and the way back from them to all the normals."""

from collections.abc import Iterator, Sequence

import numpy as np

from bnlevee import clock
from bnlevee.inference.design_points.conditions import Condition, HalfSpaces, with_statements
from bnlevee.inference.design_points.neighbourhoods import Neighbourhood
from bnlevee.model.expression import names
from bnlevee.network.latent import Key
from bnlevee.network.space import Part
from bnlevee.probability.arrays import Array, Indices

_NO_VARIANCE = 1e-8
_UNMOVED = 0.02
"""Scores that follow the bent directions by less than this are searched without them."""
_ALIKE = 1e-4
"""Stations whose moments differ by less than this are all searched as one."""
_MOST_NUMBERS = 2_000_000


class Frame:
    """Conditions at the stations of a segment, with the statements that hold there, within some half-spaces.

    A point has two parts. At each station, the scores and the sides of the half-spaces are their mean plus a root of
    their covariance times the first `straight` coordinates. The other `bends` are the step along the neighbourhood's
    bent directions.
    """

    def __init__(
        self, part: Part, near: Neighbourhood, stations: Indices, conditions: Sequence[Condition], within: HalfSpaces
    ) -> None:
        self._part, self._near, self._stations, self._within = part, near, stations, within
        self.x = part.x[stations]
        self.conditions, self._covers = with_statements(part, self.x, conditions)
        needed = (key for event, margin in self.conditions for key in part.keys(event, names(margin)))
        self.keys: dict[Key, int] = {key: i for i, key in enumerate(dict.fromkeys(needed))}
        self._mean, self._on_moves, covariance = (np.concatenate(each) for each in zip(*self._moments(), strict=True))
        moved = max(np.abs(self._on_moves).max(initial=0), np.abs(within.normals @ near.bent).sum())
        self.bends: int = near.bent.shape[1] if moved >= _UNMOVED else 0
        self.free = np.einsum("skk->sk", covariance).max(axis=0, initial=0) > _NO_VARIANCE
        self.straight = int(self.free.sum())
        self.size = self.straight + self.bends
        covariance = covariance[:, self.free][:, :, self.free]
        self.uses_position = any(part.section(event).uses_position(names(margin)) for event, margin in self.conditions)
        alike = all(np.ptp(table, axis=0).max(initial=0) < _ALIKE for table in (self._mean, self._on_moves, covariance))
        self.is_stationary = alike and bool(self._covers.all()) and not self.uses_position
        variances, axes = np.linalg.eigh(covariance[:1] if self.is_stationary else covariance)
        spread = np.sqrt(np.where(variances > _NO_VARIANCE, variances, 0))[:, None, :]
        self._root = (axes * spread) @ axes.transpose(0, 2, 1)
        self._inverse = (axes * np.where(spread > 0, 1 / spread, 0)) @ axes.transpose(0, 2, 1)

    def margins(self, stations: Indices, points: Array) -> Array:
        """(stations, conditions and half-spaces and any cost, trials) for points (stations, size, trials)."""
        clock.check()
        keys, conditions, trials = len(self.keys), len(self.conditions), points.shape[2]
        root = self._root if self.is_stationary else self._root[stations]
        scores = np.repeat(self._mean[stations, :, None], trials, axis=2)
        scores[:, self.free] += root @ points[:, : self.straight]
        values = np.empty((len(stations), conditions + len(self._within.bounds) + (self.bends > 0), trials))
        if self.bends:
            # The same points at all stations cost only once.
            along = points[: 1 if points.strides[0] == 0 else None, self.straight :]
            normals, cost = self._near.along_bent(along.transpose(1, 0, 2).reshape(self.bends, -1))
            moves = (self._near.moves.T @ (normals - self._near.at_peak)).reshape(-1, len(along), trials)
            scores[:, :keys] += self._on_moves[stations] @ moves.transpose(1, 0, 2)
            scores[:, keys:] += self._within.normals @ self._near.bent @ along
            values[:, -1] = cost.reshape(len(along), trials)
        states = self._part.states(self.x[stations], lambda key: scores[:, self.keys[key]])
        for i, (event, margin) in enumerate(self.conditions):
            values[:, i] = states(event).evaluate(margin)
        values[:, :conditions][~self._covers[stations]] = -1
        values[:, conditions : conditions + len(self._within.bounds)] = -scores[:, keys:]
        return values

    def steps(self, stations: Indices, points: Array) -> Array:
        """From points to steps in all the free normals."""
        inverse = self._inverse if self.is_stationary else self._inverse[stations]
        pulls = (inverse @ points[:, : self.straight, None])[:, :, 0]
        steps = points[:, self.straight :] @ self._near.bent.T[: self.bends]
        for i, rows in self._rows_at(stations):
            steps[i] += pulls[i] @ rows
        return steps

    def points(self, stations: Indices, steps: Array) -> Array:
        """From steps in all the free normals to points."""
        points = np.zeros((len(steps), self.size))
        points[:, self.straight :] = steps @ self._near.bent[:, : self.bends]
        for i, rows in self._rows_at(stations):
            points[i, : self.straight] = self._inverse[0 if self.is_stationary else stations[i]] @ (rows @ steps[i])
        return points

    def _moments(self) -> Iterator[tuple[Array, Array, Array]]:
        """For a few stations at a time: the means, how they follow the neighbourhood's `moves`, and the covariances."""
        for _, table, rows in self._rows():
            sides = np.broadcast_to(-self._within.bounds, (len(table), len(self._within.bounds)))
            yield (
                np.hstack([table @ self._near.at_peak[:, 0], sides]),
                table @ self._near.moves,
                rows @ rows.transpose(0, 2, 1),
            )

    def _rows_at(self, stations: Indices) -> Iterator[tuple[int, Array]]:
        """For each of these stations: its place among them, and the rows of its free scores."""
        for chunk, _, rows in self._rows() if len(stations) else ():
            for i in np.flatnonzero((stations >= chunk.start) & (stations < chunk.stop)).tolist():
                yield i, rows[stations[i] - chunk.start, self.free]

    def _rows(self) -> Iterator[tuple[slice, Array, Array]]:
        """For a few stations at a time: the scores as rows (stations, scores, normals), and those and the half-spaces
        as rows in the free normals."""
        near, scores = self._near, self._part.scores
        sides = self._within.normals - (self._within.normals @ near.bent) @ near.bent.T
        step = max(1, _MOST_NUMBERS // max(1, len(self.keys) * near.size))
        for start in range(0, len(self._stations), step):
            points = self._stations[start : start + step]
            table = np.zeros((len(points), len(self.keys), near.size))
            for key, i in self.keys.items():
                table[:, i] = scores.rows(key, points, near.shared_size)
            rows = near.linear(table.reshape(len(points) * len(self.keys), near.size)).reshape(table.shape)
            if len(sides):
                rows = np.concatenate([rows, np.broadcast_to(sides, (len(points), *sides.shape))], axis=1)
            yield slice(start, start + len(points)), table, rows
