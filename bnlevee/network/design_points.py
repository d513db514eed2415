"""The likeliest ways in which each place along a reach can fail.

The search runs in the few scores of one cross section. Each point that it finds is then turned into the smallest
shift of all the normals that brings that cross section there, which moves its neighbours along with the kernels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee import clock
from bnlevee.model.expression import Expression, names
from bnlevee.network.latent import Key
from bnlevee.network.margins import branches
from bnlevee.network.reference import Reference
from bnlevee.network.space import Part
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.nearest import Margins, nearest_points

_NEIGHBOURS = 0.95
"""Places that are at least this correlated can share a design point."""
_MOST_STATIONS = 2000
_ANCHORS = 5
_PROBES = 256
_STARTS = 24
_MOST_MODES = 200
_SAME = 0.6
"""Points that are nearer to each other than this, in scores, are one."""


@dataclass(frozen=True)
class DesignPoints:
    shifts: Array
    """(points, shared and own normals). The length of each is its reliability index."""
    mechanisms: Indices


def design_points(part: Part, reference: Reference, centre: Array) -> DesignPoints:
    """As shifts from where the free normals are drawn: the shared ones about `centre`."""
    stations, shared_size = _stations(part), len(centre)
    shifts, mechanisms = [np.zeros((0, shared_size + part.scores.size))], []
    with np.errstate(all="ignore"):
        for mechanism, margin in enumerate(part.margins):
            for branch in branches(margin) if names(margin) else ():
                found = _Site(part, reference, centre, stations, branch).shifts()
                shifts.append(found)
                mechanisms += [mechanism] * len(found)
    return DesignPoints(np.concatenate(shifts), np.array(mechanisms, dtype=np.intp))


def _stations(part: Part) -> Indices:
    """Watched points, thinned to where the roughest field has changed noticeably."""
    section, x = part.reach.section, part.watched
    stride = len(x)
    if section.uses_position(names(*part.margins)):
        stride = 1 + len(x) // 256
    for name, _ in part.keys(None, names(*part.margins)):
        # A field may also reach this input by an arc, so look at its terms rather than at its own kernel.
        bases = [term.basis[part.index(x)] for term in part.scores.terms[name, None] if len(term.basis) > 1]
        for basis in bases:
            alike = basis @ basis[0] >= _NEIGHBOURS * (basis[0] @ basis[0])
            stride = min(stride, len(x) if alike.all() else int(alike.argmin()))
    count = min(-(-len(x) // max(stride, 1)), _MOST_STATIONS)
    return part.index(x[((np.arange(count) + 0.5) * len(x) / count).astype(int)])


class _Site:
    """One way of failing at the stations of a reach, and the evidence that holds there.

    At each station the scores are `mean` plus `root` times independent standard normals, in which the search runs.
    """

    def __init__(
        self, part: Part, reference: Reference, centre: Array, stations: Indices, branch: tuple[Expression, ...]
    ) -> None:
        self._part, self._reference, self._centre, self._stations = part, reference, centre, stations
        self._shared_size = len(centre)
        self._x = part.x[stations]
        self._conditions: list[tuple[str | None, Expression]] = [(None, margin) for margin in branch]
        covers = [np.ones(len(stations), dtype=bool)] * len(branch)
        for statement in part.evidence.statements:
            inside = (self._x >= statement.x[0]) & (self._x <= statement.x[-1])
            inside |= len(part.watched) == part.grid.sections == 1
            if statement.everywhere and inside.any():
                self._conditions.append((statement.event, statement.margin))
                covers.append(inside)
        self._covers = np.stack(covers, axis=1)
        needed = (key for event, margin in self._conditions for key in part.keys(event, names(margin)))
        self._keys: dict[Key, int] = {key: i for i, key in enumerate(dict.fromkeys(needed))}
        moments = [(mean, rows @ rows.transpose(0, 2, 1)) for _, mean, rows in self._rows()]
        self._mean, covariance = (np.concatenate(each) for each in zip(*moments, strict=True))
        self._free = np.einsum("skk->sk", covariance).max(axis=0, initial=0) > 1e-8
        covariance = covariance[:, self._free][:, :, self._free]
        self._stationary = (
            not any(part.levee.section_in(e, part.reach).uses_position(names(m)) for e, m in self._conditions)
            and bool(self._covers.all())
            and all(np.ptp(table, axis=0).max(initial=0) < 1e-4 for table in (self._mean, covariance))
        )
        variances, axes = np.linalg.eigh(covariance[:1] if self._stationary else covariance)
        spread = np.sqrt(np.where(variances > 1e-8, variances, 0))[:, None, :]
        self._root = (axes * spread) @ axes.transpose(0, 2, 1)
        self._inverse = (axes * np.where(spread > 0, 1 / spread, 0)) @ axes.transpose(0, 2, 1)

    def shifts(self) -> Array:
        count = len(self._x)
        anchors = np.unique(np.linspace(0, count - 1, 1 if self._stationary else _ANCHORS).astype(np.intp))
        modes = self._modes(anchors) if self._free.any() else np.zeros((0, 0))
        station, points = np.tile(np.arange(count), len(modes)), np.repeat(modes, count, axis=0)
        if len(modes) and not self._stationary:
            points, met = self._search(station, points)
            points, met = points.reshape(len(modes), count, -1), met.reshape(len(modes), count)
            for i in range(1, len(modes)):
                met[i] &= ~(met[:i] & (np.linalg.norm(points[:i] - points[i], axis=2) < _SAME)).any(axis=0)
            points, station = points[met], station[met.ravel()]
        pulls = (self._inverse[station * (not self._stationary)] @ points[:, :, None])[:, :, 0]
        shifts = np.zeros((len(points), self._shared_size + self._part.scores.size))
        for chunk, _, rows in self._rows() if len(points) else ():
            for i in np.flatnonzero((station >= chunk.start) & (station < chunk.stop)).tolist():
                shifts[i] = pulls[i] @ rows[station[i] - chunk.start, self._free]
        return shifts

    def _modes(self, anchors: Indices) -> Array:
        """Design points at a few stations. Failing probes that none of them accounts for start new searches."""
        size, random = int(self._free.sum()), np.random.default_rng(0)
        axes = np.concatenate([reach * np.eye(size) for reach in (3, -3, 6, -6)])
        probes = np.concatenate([axes, random.normal(size=(_PROBES, size)) * np.geomspace(1, 5, _PROBES)[:, None]])
        probes = probes[np.argsort(np.linalg.norm(probes, axis=1), kind="stable")]
        values = self._margins(anchors, np.broadcast_to(probes.T, (len(anchors), *probes.T.shape)))
        failing = probes[(values < 0).all(axis=1).any(axis=0)]
        spokes = random.normal(size=(4, size))
        spokes *= 3 / np.linalg.norm(spokes, axis=1, keepdims=True)
        starts = np.concatenate([np.zeros((1, size)), spokes, -spokes, self._switches(anchors, size)])
        modes, first = np.zeros((0, size)), True
        while len(starts) and len(modes) < _MOST_MODES:
            points, met = self._search(np.repeat(anchors, len(starts)), np.tile(starts, (len(anchors), 1)))
            known = len(modes)
            for point in sorted(points[met], key=lambda point: float(point @ point)):
                if not (np.linalg.norm(modes - point, axis=1) < _SAME).any():
                    modes = np.vstack([modes, point])
            if len(modes) == known and not first:
                break
            lengths = np.linalg.norm(modes, axis=1)
            failing = failing[~(failing @ modes.T >= lengths * (lengths - _SAME)).any(axis=1)]
            starts, failing, first = failing[:_STARTS], failing[_STARTS:], False
        return modes

    def _switches(self, anchors: Indices, size: int) -> Array:
        """Starts along the dimensions that have no slope at the origin but matter further out, as discrete ones do."""
        reaches = floats([0, 1e-3, -1e-3, 0.5, -0.5, 1, -1, 1.7, -1.7, 2.5, -2.5, 3.5, -3.5, 5, -5, 7, -7])
        points = (np.eye(size)[:, :, None] * reaches).reshape(size, -1)
        values = self._margins(anchors, np.broadcast_to(points, (len(anchors), *points.shape)))
        values = values.reshape(-1, size, len(reaches))
        flat = (values[:, :, :3] == values[:, :, :1]).all(axis=(0, 2))
        changes = np.zeros((size, len(reaches)), dtype=bool)
        changes[:, 3:] = (values[:, :, 3:] != values[:, :, 1:-2]).any(axis=0) & flat[:, None]
        return floats(points.T[changes.ravel()][: 4 * _STARTS])

    def _search(self, stations: Indices, starts: Array) -> tuple[Array, Mask]:
        step = max(1, 2_000_000 // (starts.shape[1] + 1) ** 2)

        def among(at: Indices) -> Margins:
            return lambda which, points: self._margins(at[which], points)

        found = [
            nearest_points(among(stations[i : i + step]), starts[i : i + step]) for i in range(0, len(starts), step)
        ]
        return np.concatenate([points for points, _ in found]), np.concatenate([met for _, met in found])

    def _margins(self, stations: Indices, points: Array) -> Array:
        """(stations, conditions, trials) for points (stations, dimensions, trials)."""
        clock.check()
        scores = np.repeat(self._mean[stations, :, None], points.shape[2], axis=2)
        scores[:, self._free] += (self._root if self._stationary else self._root[stations]) @ points
        states = self._part.states(self._x[stations], lambda key: scores[:, self._keys[key]])
        values = np.empty((len(stations), len(self._conditions), points.shape[2]))
        for i, (event, margin) in enumerate(self._conditions):
            values[:, i] = states(event).evaluate(margin)
        values[~self._covers[stations]] = -1
        return values

    def _rows(self) -> Iterator[tuple[slice, Array, Array]]:
        """For a few stations at a time: means (stations, scores) and rows (stations, scores, free normals)."""
        scores, width = self._part.scores, self._shared_size + self._part.scores.size
        step = max(1, 2_000_000 // max(1, len(self._keys) * width))
        for start in range(0, len(self._stations), step):
            points = self._stations[start : start + step]
            table = np.zeros((len(points), len(self._keys), width))
            for key, i in self._keys.items():
                table[:, i] = scores.rows(key, points, self._shared_size)
            flat = table.reshape(len(points) * len(self._keys), width)
            mean, rows = self._reference.linear(self._part.reach.name, flat)
            mean = mean + rows[:, : self._shared_size] @ self._centre
            yield slice(start, start + len(points)), mean.reshape(table.shape[:2]), rows.reshape(table.shape)
