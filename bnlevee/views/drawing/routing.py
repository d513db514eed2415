"""Giving each arrow a lane of its own between or beside the columns of nodes.

An arrow leaves its node level, runs up or down in its lane, and enters its target level. So arrows meet only where
they cross at a right angle.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bnlevee.views.drawing.sheet import Box, Point

LANE = 5.0
"""The distance between two lanes."""
_CLEAR = 6.0
"""Two arrows share a lane if their stretches in it lie this far apart."""
_ALONGSIDE, _ALONGSIDE_COST = 3.9, 4
"""Level stretches that are nearer than this are hard to tell apart, which counts as this many crossings."""
_APART, _STEPS = 3.0, sorted((step / 2 for step in range(-14, 15)), key=abs)
"""The least distance between level stretches, and how far the end of an arrow may move to keep it."""
_CORNER = 3.0


class Run(NamedTuple):
    start: float
    end: float
    """The heights at which an arrow comes into its lane, and leaves it."""

    def holds(self, y: float) -> bool:
        return min(self) < y < max(self)

    def meets(self, other: "Run") -> bool:
        return min(self) - _CLEAR < max(other) and min(other) - _CLEAR < max(self)


def lanes_beside(runs: Sequence[Run]) -> list[int]:
    """For arrows between nodes of one column, counted outwards. The shortest lie innermost, so that they nest."""
    return _packed(runs, sorted(range(len(runs)), key=lambda i: abs(runs[i].end - runs[i].start)))


def lanes_between(runs: Sequence[Run]) -> list[int]:
    """For arrows from one column to the next, counted from the left. Each is put where it crosses fewest others."""
    order: list[int] = []
    for i in sorted(range(len(runs)), key=lambda i: -abs(runs[i].end - runs[i].start)):
        costs = [sum(_cost(runs[i], runs[other]) for other in order)]
        for other in order:
            costs.append(costs[-1] - _cost(runs[i], runs[other]) + _cost(runs[other], runs[i]))
        order.insert(costs.index(min(costs)), i)
    return _packed(runs, order)


def stepped_aside(runs: Sequence[Run], lanes: Sequence[int], targets: Sequence[Box]) -> list[Run]:
    """Two arrows that swap heights run along each other in any order of lanes, so one enters its target elsewhere."""
    moved = list(runs)
    for i, (run, lane, target) in enumerate(zip(runs, lanes, targets, strict=True)):
        taken = [other.start for other, its_lane in zip(moved, lanes, strict=True) if its_lane > lane]
        taken += [other.end for j, other in enumerate(moved) if j != i]
        for end in (run.end + step for step in _STEPS):
            if target.top + 1 < end < target.bottom - 1 and all(abs(end - each) >= _APART for each in taken):
                moved[i] = Run(run.start, end)
                break
    return moved


def _cost(left: Run, right: Run) -> int:
    crossings = [left.holds(right.start), right.holds(left.end)].count(True)
    return crossings + (_ALONGSIDE_COST if abs(left.end - right.start) < _ALONGSIDE else 0)


def _packed(runs: Sequence[Run], order: Sequence[int]) -> list[int]:
    lanes: dict[int, int] = {}
    for i in order:
        lanes[i] = 1 + max((lane for other, lane in lanes.items() if runs[i].meets(runs[other])), default=-1)
    return [lanes[i] for i in range(len(runs))]


def path(start: Point, lane: float, end: Point) -> tuple[Point, ...]:
    """With its two corners cut off, so that a turn cannot be taken for a crossing."""
    (x0, y0), (x1, y1) = start, end
    if y0 == y1:
        return start, end
    cut = min(_CORNER, abs(y1 - y0) / 2)
    down, out, back = (cut if y1 > y0 else -cut), (cut if lane > x0 else -cut), (cut if x1 > lane else -cut)
    return start, (lane - out, y0), (lane, y0 + down), (lane, y1 - down), (lane + back, y1), end
