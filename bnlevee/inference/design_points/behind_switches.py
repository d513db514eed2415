"""The likeliest failures in the states that the formulas single out, such as `loss * (D < 2.7) * (year > T)`.

Such a state gives no slope to follow, and probes seldom hit it if it takes several conditions at once. But each
condition has a margin of its own. So for each switch, and each set of those that act together, the nearest point
is searched at which those are all thrown and the levee fails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain, combinations

import numpy as np

from bnlevee.inference.design_points.coordinates import ReducedCoordinates
from bnlevee.network.margins import margin_of
from bnlevee.network.switches import acting_together, comparisons
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.nearest import nearest_points

_LARGEST_GROUP, _MOST_SETS = 10, 1500
"""Of switches that act together, and of their sets. Beyond the first, only the groups within it count."""
_OFTEN = 0.08
"""A set that this share of the probes throws is left to those."""
_SCORES = floats([side * score for score in (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7) for side in (1, -1)])
"""Along each axis, ever farther out."""
_DIFFERENCE = 1e-4
_INSIDE = 0.02
"""In scores: how far a point is to lie beyond a switch, so that its slopes are those of one side."""
_STEPS = 4
"""Of a search. It only has to get to the limit state, from which the usual search goes on."""
_TOLERANCE = 0.001
"""In scores. It is so small that a point that meets its margins lies beyond its switches."""
_MOST_NUMBERS = 2_000_000
"""In memory at once."""


@dataclass(frozen=True)
class Switches:
    margins: Callable[[Indices, Array, Indices], Array]
    """As those of a search, after two rows for each switch. Each of the two is negative on one of its sides."""
    count: int
    groups: list[list[int]]
    """The numbers of those that act together."""

    def failures(self, stations: Indices, levels: Indices, probes: Array, *, costly: bool) -> tuple[Array, Indices]:
        """Points (points, dimensions) for some pairs of a station and a level, and the number of the pair of each.
        The `probes` show which switches are within reach, and which sets are seldom thrown."""
        throws = self._throws(stations, levels, probes)
        pairs, is_thrown = _sets(throws, self.groups)
        step, found = max(_MOST_NUMBERS // ((probes.shape[1] + self.count) * (probes.shape[1] + 1)), 1), []
        for some in (slice(start, start + step) for start in range(0, len(pairs), step)):
            found.append(self._nearest(stations, levels, throws, pairs[some], is_thrown[some], costly=costly))
        points = np.concatenate([probes[:0], *(points for points, _ in found)])
        is_met = np.concatenate([np.zeros(0, dtype=bool), *(is_met for _, is_met in found)])
        return points[is_met], pairs[is_met]

    def _nearest(
        self, stations: Indices, levels: Indices, throws: "_Throws", pairs: Indices, is_thrown: Mask, *, costly: bool
    ) -> tuple[Array, Mask]:
        def margins(which: Indices, points: Array) -> Array:
            of_pair = pairs[which]
            values = self.margins(stations[of_pair], points, levels[of_pair, None])
            thrown = np.take_along_axis(values, throws.rows[of_pair, :, None], axis=1) + throws.room[of_pair, :, None]
            return np.concatenate(
                [np.where(is_thrown[which, :, None], thrown, -1), values[:, 2 * self.count :]], axis=1
            )

        steps = throws.steps[pairs] * is_thrown[:, :, None]
        starts = np.take_along_axis(steps, np.abs(steps).argmax(axis=1)[:, None], axis=1)[:, 0]
        return nearest_points(margins, starts, tolerance=_TOLERANCE, steps=_STEPS, costly=costly)

    def _throws(self, stations: Indices, levels: Indices, probes: Array) -> "_Throws":
        size = probes.shape[1]
        on_axes = (_SCORES[:, None, None] * np.eye(size)).reshape(-1, size)
        points = np.concatenate([np.zeros((1, size)), _DIFFERENCE * np.eye(size), on_axes, probes])
        values = self.margins(stations, np.broadcast_to(points.T, (len(stations), *points.T.shape)), levels[:, None])
        rows = 2 * np.arange(self.count) + (values[:, : 2 * self.count : 2, 0] < 0)
        at_origin, beside, farther = np.split(
            np.take_along_axis(values, rows[:, :, None], axis=1), [1, 1 + size], axis=2
        )
        slopes = np.nan_to_num(np.linalg.norm(beside - at_origin, axis=2) / _DIFFERENCE, posinf=0)
        by_axis, by_probes = np.split(farther < 0, [len(on_axes)], axis=2)
        steps = on_axes[by_axis.argmax(axis=2)] * by_axis.any(axis=2, keepdims=True)
        return _Throws(rows, _INSIDE * slopes, steps, np.asarray((farther < 0).any(axis=2)), by_probes)


def switches_of(coordinates: ReducedCoordinates) -> Switches | None:
    """Those of the conditions that were asked for, if there are any."""
    sides = {
        (event, each): [(event, margin_of(section, each, holds=holds)) for holds in (True, False)]
        for event, section, margin in coordinates.asked
        for each in comparisons(section, margin)
    }
    if not sides:
        return None
    numbers = {each: number for number, each in enumerate(sides)}
    groups = [
        sorted(numbers[event, each] for each in group if (event, each) in numbers)
        for event, section, margin in coordinates.asked
        for group in acting_together(section, margin)
    ]
    return Switches(partial(coordinates.margins, first=list(chain(*sides.values()))), len(sides), groups)


@dataclass(frozen=True)
class _Throws:
    """Each is (pairs, switches)."""

    rows: Indices
    """Of the margin of the side that the origin does not lie on."""
    room: Array
    """What is to be added to that margin."""
    steps: Array
    """(pairs, switches, dimensions): the shortest along an axis that gets there. A discrete input has no slope."""
    is_within_reach: Mask
    by_probes: Mask
    """(pairs, switches, probes): whether each gets there."""


def _sets(throws: _Throws, groups: list[list[int]]) -> tuple[Indices, Mask]:
    """For each set that needs a search: the number of its pair, and which switches are in it."""
    switches = np.flatnonzero(throws.is_within_reach.any(axis=0)).tolist()
    within_reach = dict.fromkeys(tuple(each for each in group if each in switches) for group in groups)
    together = (
        each
        for group in within_reach
        if len(group) <= _LARGEST_GROUP
        for size in range(2, len(group) + 1)
        for each in combinations(group, size)
    )
    sets = list(dict.fromkeys(chain(combinations(switches, 1), together)))[:_MOST_SETS]
    count = throws.is_within_reach.shape[1]
    members = floats([[number in each for number in range(count)] for each in sets]).reshape(-1, count)
    is_within_reach = ~throws.is_within_reach @ members.T == 0
    is_seldom = (members @ ~throws.by_probes == 0).mean(axis=2) < _OFTEN
    pairs, numbers = np.nonzero(is_within_reach & is_seldom)
    return pairs, members[numbers] > 0
