"""The years in which a plan is held against the standard.

At first those are the ends and the landmarks. Each levee is also evaluated in a year of its own, at random. That shows
whether a year in the gap between two judged ones can be worse than both. If so, the whole gap is judged too.

It is not enough that no segment fails more often in that year: a system can be at its worst when none of its parts is.
So each sampled segment must itself stay below a limit: its chance of failing at the start of the gap, or at the end, or
on the line between those. The system fails with its weakest segment, and so keeps to the same limit with any plan.
"""

from dataclasses import dataclass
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
    """(options, limits, gaps): the chance of failing beyond the limit, summed over the years of the gap."""

    def __add__(self, other: Self) -> Self:
        return added(self, other)

    @classmethod
    def of(cls, stakes: StakeRows, levees: Levees) -> Self:
        years, judged = _years_of(stakes)
        own, every = levees.shared[OWN_YEAR].astype(np.intp), np.arange(len(levees.weights))
        gap, weights = _gap_of(years[own], judged), levees.weights / stakes.year_shares[own]
        along = (years[own] - judged[gap]) / np.diff(judged)[gap]
        failing, excess = [], []
        for segment in range(len(levees.rows)):
            tables = (stakes.table(levees.rows, segment, name) for name in (JUDGED, IN_OWN_YEAR))
            for in_judged, (in_own,) in zip(*tables, strict=True):
                start, end = in_judged[gap, every], in_judged[gap + 1, every]
                beyond = (np.maximum(in_own - limit, 0) for limit in (start, end, start + along * (end - start)))
                failing.append(in_judged @ levees.weights)
                excess.append([np.bincount(gap, each * weights, len(judged) - 1) for each in beyond])
        total = levees.total.sum(keepdims=True)
        return cls(*(Ratio.of(floats(sums)[..., None], total, levees.log_scale) for sums in (failing, excess)))

    def years_to_judge(self, stakes: StakeRows, decisive: float) -> Array | None:
        """None if no more are needed. The excess is held against the least that a plan can have: it is no safer than
        its options, nor than the safest one of any segment. But a probability as low as `decisive` always counts."""
        years, judged = _years_of(stakes)
        starts = np.cumsum([0, *(len(segment.options) for segment in stakes.space.segments[:-1])])
        worst = self.failing.value.max(axis=1)
        least = np.maximum(worst, np.minimum.reduceat(worst, starts).max()).clip(_NOTHING, decisive)
        shares = np.maximum.reduceat(self.excess.value / least[:, None, None], starts).sum(axis=0)
        is_worse = shares.min(axis=0) > _MOST_EXCESS
        found = np.union1d(judged, years[is_worse[_gap_of(years, judged)]])
        return found if len(found) > len(judged) else None


def has_gaps(stakes: StakeRows) -> bool:
    return stakes.judged_years is not None and not np.array_equal(*_years_of(stakes))


def _years_of(stakes: StakeRows) -> tuple[Array, Array]:
    assert stakes.space.years is not None
    assert stakes.judged_years is not None
    return stakes.space.years, stakes.judged_years


def _gap_of(years: Array, judged: Array) -> Indices:
    return np.searchsorted(judged[1:-1], years)
