"""The likeliest ways in which each place along a reach can fail.

The search runs in the few scores of one cross section. Each point that it finds is then turned into the smallest
shift of all the normals that brings that cross section there, which moves its neighbours along with the kernels.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee import clock
from bnlevee.model.expression import Expression, names
from bnlevee.network.latent import Key
from bnlevee.network.margins import branches
from bnlevee.network.modes import SAME, Search
from bnlevee.network.reference import Reference
from bnlevee.network.space import Part, Space
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Indices

_NEIGHBOURS = 0.95
"""Places that are at least this correlated can share a design point."""
_MOST_STATIONS = 2000
_ANCHORS = 5
_MOST_LEVELS = 5
_MOST_CHECKED = 16
_FULL_SEARCHES = 3
"""Reaches whose failure has the same form are searched in full only this often, and then from the points found."""


@dataclass(frozen=True)
class DesignPoints:
    shifts: Array
    """(points, shared and own normals). The length of each is its reliability index."""
    mechanisms: Indices
    covered: bool
    """False if much of the failure region is known to lie far from them all."""
    even: bool = False
    """Whether all `mechanisms` matter alike, however unlikely."""


@dataclass
class _Memory:
    """What the reaches so far have taught about one form of failure."""

    searches: int = 0
    modes: Array | None = None
    nearest: float = np.inf
    """The smallest reliability index for which the search was checked."""


def design_points(
    space: Space, reference: Reference, centre: Array, memories: dict[object, _Memory] | None = None
) -> list[DesignPoints]:
    """For each reach, as shifts from where the free normals are drawn: the shared ones about `centre`."""
    if space.levels and not space.parts[0].pinned:
        return _over_levels(space, reference, centre)
    memories = defaultdict(_Memory) if memories is None else memories
    found: dict[object, DesignPoints] = {}
    keys = [_layout(space, part) for part in space.parts]
    for part, key in zip(space.parts, keys, strict=True):
        if key not in found:
            stations = _stations(part)
            shifts, mechanisms, covered = [np.zeros((0, space.size + part.scores.size))], [], True
            for mechanism, margin in enumerate(part.margins):
                ways = branches(margin) if names(margin) else []
                for branch in ways:
                    site = _Site(part, reference, centre, stations, branch)
                    points, sure = site.shifts(memories[site.form], check=len(ways) <= _MOST_CHECKED)
                    shifts.append(points)
                    mechanisms += [mechanism] * len(points)
                    covered &= sure
            found[key] = DesignPoints(np.concatenate(shifts), np.array(mechanisms, dtype=np.intp), covered)
    return [found[key] for key in keys]


def _over_levels(space: Space, reference: Reference, centre: Array) -> list[DesignPoints]:
    """Those of a few levels of the load, each of which is to get an equal share."""
    assert space.levels
    order = np.argsort(next(iter(space.levels.values.values())))
    chosen = np.unique(order[np.linspace(0, len(order) - 1, _MOST_LEVELS).round().astype(np.intp)])
    # One full search is enough: the points of each level start the search at the next.
    memories: dict[object, _Memory] = defaultdict(lambda: _Memory(searches=_FULL_SEARCHES - 1))
    by_level = [design_points(space.at_level(level), reference, centre, memories) for level in chosen.tolist()]
    return [
        DesignPoints(
            np.concatenate([points.shifts for points in each]),
            np.concatenate([points.mechanisms + i * len(space.ways) for i, points in enumerate(each)]),
            all(points.covered for points in each),
            even=True,
        )
        for each in zip(*by_level, strict=True)
    ]


def _layout(space: Space, part: Part) -> object:
    """Reaches with the same layout have the same design points."""
    terms = [(key, term) for key, each in part.scores.terms.items() for term in each]
    if part.evidence.readings or any(term.shared and term.basis.size > 64 for _, term in terms):
        return part
    said = [
        (space.levee.section_in(s.event, part.reach), s.event, s.margin, s.everywhere, s.x.tobytes())
        for s in part.claims
    ]
    layout = [(key, t.shared, t.columns.start, t.weight, t.basis.tobytes() if t.shared else 0) for key, t in terms]
    return part.reach.section, part.pinned, part.margins, part.x.tobytes(), part.watched.tobytes(), *said, *layout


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
        self._x, self._ways = part.x[stations], len(branch)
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

    @property
    def form(self) -> object:
        return tuple(self._conditions), tuple(self._keys), self._free.tobytes()

    def shifts(self, memory: _Memory, *, check: bool) -> tuple[Array, bool]:
        count = len(self._x)
        anchors = np.unique(np.linspace(0, count - 1, 1 if self._stationary else _ANCHORS).astype(np.intp))
        if not self._stationary:
            anchors = np.union1d(anchors, self._weakest())
        search = Search(self._margins, anchors, int(self._free.sum()))
        modes, covered = self._modes(search, memory, check) if search.size else (np.zeros((0, 0)), True)
        station, points = np.tile(np.arange(count), len(modes)), np.repeat(modes, count, axis=0)
        if len(modes) and not self._stationary:
            points, met = search.nearest(station, points)
            points, met = points.reshape(len(modes), count, -1), met.reshape(len(modes), count)
            for i in range(1, len(modes)):
                met[i] &= ~(met[:i] & (np.linalg.norm(points[:i] - points[i], axis=2) < SAME)).any(axis=0)
            points, station = points[met], station[met.ravel()]
        pulls = (self._inverse[station * (not self._stationary)] @ points[:, :, None])[:, :, 0]
        shifts = np.zeros((len(points), self._shared_size + self._part.scores.size))
        for chunk, _, rows in self._rows() if len(points) else ():
            for i in np.flatnonzero((station >= chunk.start) & (station < chunk.stop)).tolist():
                shifts[i] = pulls[i] @ rows[station[i] - chunk.start, self._free]
        return shifts, covered

    def _weakest(self) -> Indices:
        """The few stations at which widely spread states most often come nearest to failing."""
        probes = 3 * np.random.default_rng(0).normal(size=(int(self._free.sum()), 16))
        stations = np.arange(len(self._x))
        margins = self._margins(stations, np.broadcast_to(probes, (len(stations), *probes.shape)))[:, : self._ways]
        found, votes = np.unique(np.nan_to_num(margins.max(axis=1), nan=np.inf).argmin(axis=0), return_counts=True)
        return found[np.argsort(-votes, kind="stable")[:3]]

    def _modes(self, search: Search, memory: _Memory, check: bool) -> tuple[Array, bool]:
        memory.searches += 1
        modes, covered = search.modes(memory.modes if memory.searches > _FULL_SEARCHES else None), True
        nearest = float(np.linalg.norm(modes, axis=1).min(initial=1e9))
        # The check takes time, so it goes to the first reaches and to each that is clearly the weakest so far.
        if check and (memory.searches <= _FULL_SEARCHES or nearest < memory.nearest - 0.3) and not self._plain(search):
            modes, covered = search.checked(modes)
        memory.nearest = min(memory.nearest, nearest)
        memory.modes = modes if len(modes) else memory.modes
        return modes, covered

    def _plain(self, search: Search) -> bool:
        """Whether the conditions are straight lines in each of a few smooth inputs, so that the probes are enough."""
        part = self._part
        for event, margin in self._conditions[:4]:
            section = part.levee.section_in(event, part.reach)
            inputs = section.inputs(names(margin))
            if search.size > 4 or any(
                each.marginal.has_atoms or each.marginal.type == "mixture" for each in inputs.values()
            ):
                return False
            if not all(span_of(section, self._x, margin, reach=8, along=name).straight for name in inputs):
                return False
        return True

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
