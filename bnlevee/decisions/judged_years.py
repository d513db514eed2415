"""The years in which a plan is held against the standard.

At first those are the ends and the landmarks. Each levee is also evaluated in a year of its own, at random. That shows
whether a year in the gap between two judged ones can be worse than both. If so, the gap is split.

It is not enough that no segment fails more often in that year: a system can be at its worst when none of its parts is.
So each sampled segment must itself stay below a limit: its chance of failing at the start of the gap, or at the end, or
on the line between those. The system fails with its weakest segment, and so keeps to the same limit with any plan.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from bnlevee.inference.tally import Ratio, added
from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.inference.whole_levees.stakes import IN_OWN_YEAR, JUDGED, OWN_YEAR, StakeRows
from bnlevee.network.landmarks import landmarks
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats

_NOTHING = 1e-100
_MOST_EXCESS = 0.005
"""Of a plan's failure probability. It holds for the sum over the years of a gap, since all may lie in one."""
_MARGIN = 0.25
"""Aim at this share of that, so that one new start is mostly enough."""
_AMPLE, _ERRORS = 2.0, 2.0
"""Room is ample if it is this many times the excess. What is sure of an excess is less by this many standard errors."""


def first_judged(space: StandardNormalSpace) -> Array | None:
    if (years := space.years) is None:
        return None
    options = {(each.resolved.section, each.length): each for whole in space.segments for each in whole.options}
    marks = [
        landmarks(option.resolved.section, option.failure_positions, margin, years)
        for option in options.values()
        for margin in option.margins
    ]
    return np.unique(years[np.concatenate([[0, -1], *marks])])


@dataclass(frozen=True)
class GapTally:
    """The first axis is for the options of all segments, one segment after another."""

    failing: Ratio
    """(options, judged years)"""
    excess: Ratio
    """(options, limits, years): the chance of failing beyond the limit."""
    room: Ratio
    """The same for how far other levees stay below it."""
    hits: Array
    """The same for the number of samples with an excess."""

    def __add__(self, other: Self) -> Self:
        return added(self, other)

    @classmethod
    def of(cls, stakes: StakeRows, levees: Levees) -> Self:
        years, judged = _years_of(stakes)
        own, every = levees.shared[OWN_YEAR].astype(np.intp), np.arange(len(levees.weights))
        gap, weights = np.searchsorted(judged[1:-1], years[own]), levees.weights / stakes.year_shares[own]
        along = (years[own] - judged[gap]) / np.diff(judged)[gap]

        def by_year(beyond: Array) -> list[Array]:
            (exceeding,) = np.nonzero(beyond > 0)
            one_of_each_sample = exceeding[np.unique(levees.samples[exceeding], return_index=True)[1]]
            sums = [floats(np.bincount(own, each.clip(min=0) * weights, len(years))) for each in (beyond, -beyond)]
            return [*sums, floats(np.bincount(own[one_of_each_sample], minlength=len(years)))]

        failing, found = [], []
        for segment in range(len(levees.rows)):
            tables = (stakes.table(levees.rows, segment, name) for name in (JUDGED, IN_OWN_YEAR))
            for in_judged, (in_own,) in zip(*tables, strict=True):
                start, end = in_judged[gap, every], in_judged[gap + 1, every]
                failing.append(in_judged @ levees.weights)
                found.append([by_year(in_own - limit) for limit in (start, end, start + along * (end - start))])

        def ratio(sums: Array) -> Ratio:
            return Ratio.of(sums[..., None], levees.total.sum(keepdims=True), levees.log_scale)

        excess, room, hits = np.moveaxis(floats(found), 2, 0)
        return cls(ratio(floats(failing)), ratio(excess), ratio(room), hits)

    def years_to_judge(self, stakes: StakeRows, decisive: float) -> Array | None:
        """None if no more are needed. The excess is held against the least that a plan can have: it is no safer than
        its options, nor than the safest one of any segment. But a probability as low as `decisive` always counts."""
        years, judged = _years_of(stakes)
        starts = np.cumsum([0, *(len(segment.options) for segment in stakes.space.segments[:-1])])
        worst, more = self.failing.value.max(axis=1), []
        least = np.maximum(worst, np.minimum.reduceat(worst, starts).max()).clip(_NOTHING, decisive)
        for gap in (np.flatnonzero((start < years) & (years < end)) for start, end in pairwise(judged)):
            shares = np.maximum.reduceat(self._counted(gap) / least[:, None, None], starts).sum(axis=0)
            more += _splitting(years[gap], shares).tolist()
        return np.union1d(judged, more) if more else None

    def _counted(self, gap: Indices) -> Array:
        """An uncertain rate makes a few levees stronger while many get weaker. One such hit looks like a large excess
        in its year. So where the others leave ample room, an excess counts only as far as the hits make it sure."""
        excess, hits = self.excess.value[..., gap], self.hits[..., gap].sum(axis=-1, keepdims=True)
        sure = (1 - _ERRORS / np.sqrt(hits.clip(min=1))).clip(min=0)
        return floats(np.maximum(excess - self.room.value[..., gap] / _AMPLE, sure * excess))


def _splitting(years: Array, excess: Array) -> Array:
    """Those to judge of the years within a gap, from their excess (limits, years). One of them is the worst.

    Where the levees change steadily, the sum of the excess shrinks with the square of the gap."""
    least = excess[excess.sum(axis=1).argmin()]
    if least.sum() <= _MOST_EXCESS:
        return years[:0]
    parts = min(math.ceil(math.sqrt(least.sum() / (_MARGIN * _MOST_EXCESS))), len(years) + 1)
    return years[[least.argmax(), *(np.arange(1, parts) * len(years) // parts)]]


def has_gaps(stakes: StakeRows) -> bool:
    return stakes.judged_years is not None and not np.array_equal(*_years_of(stakes))


def _years_of(stakes: StakeRows) -> tuple[Array, Array]:
    assert stakes.space.years is not None
    assert stakes.judged_years is not None
    return stakes.space.years, stakes.judged_years
