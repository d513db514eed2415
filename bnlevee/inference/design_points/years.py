"""The years at which to search for design points, so that every year has aims that lie near its own.

Draws that are aimed at one year serve all years that fail in much the same way. How alike two years are is seen on
widely spread states: from the difference between their margins, in standard deviations.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnlevee import clock
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.margins import branches
from bnlevee.network.probes import PROBE_SPREAD, PROBES, probed
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array

_NEAR = 0.7
"""An aim that is this far off makes the variance about 1.6 times as large."""
_BEYOND_REACH = 8.0
"""Margins that differ only beyond this many standard deviations make no difference."""


class YearsToSearch:
    """For each mechanism of each segment. One that needs fewer years than another repeats them."""

    def __init__(self, space: StandardNormalSpace, years: Array) -> None:
        segments = {self._key(each): each for each in space.segments}
        self._chosen = {
            (key, margin): _covering(_standardised(segment, margin, years), years)
            for key, segment in segments.items()
            for margin in segment.margins
            if segment.resolved.section.uses_year(names(margin))
        }
        self.count = max(map(len, self._chosen.values()), default=1)

    def in_year(self, segment: DiscretisedSegment, margin: Expression, number: int) -> DiscretisedSegment:
        if not (chosen := self._chosen.get((self._key(segment), margin))):
            return segment
        return replace(segment, pinned=(YEAR, chosen[number * len(chosen) // self.count]))

    @staticmethod
    def _key(segment: DiscretisedSegment) -> object:
        return segment.resolved.section, segment.length


def _covering(tables: Iterator[Array], years: Array) -> list[float]:
    """As few as leave each of the years near to one. Each next one is that which is near to most of the rest."""
    is_near = np.ones((len(years), len(years)), dtype=bool)
    for margins in tables:
        squares = (margins**2).mean(axis=1)
        is_near &= squares[:, None] + squares - 2 * margins @ margins.T / PROBES <= _NEAR**2
    chosen, left = [], np.ones(len(years), dtype=bool)
    while left.any():
        counts = is_near[:, left].sum(axis=1)
        best = np.flatnonzero(counts == counts.max())
        chosen.append(int(best[len(best) // 2]))
        left &= ~is_near[chosen[-1]]
    return [float(years[each]) for each in sorted(chosen)]


def _standardised(segment: DiscretisedSegment, margin: Expression, years: Array) -> Iterator[Array]:
    """(years, probes), for each place and each part of the margin that depends on the year."""
    section = segment.resolved.section
    parts = dict.fromkeys(part for branch in branches(margin) for part in branch)
    state = probed(segment.levee, section, segment.failure_positions).taken(np.tile(np.arange(PROBES), len(years)))
    state = state.varied(section.following_year, given={YEAR: np.repeat(years, PROBES)[None]})
    for part in (each for each in parts if section.uses_year(names(each))):
        clock.check()
        for margins in np.atleast_2d(state.evaluate(part)).reshape(-1, len(years), PROBES):
            spread = np.where(np.isfinite(margins), margins, 0).std(axis=1, keepdims=True) / PROBE_SPREAD
            yield np.nan_to_num(margins / spread, nan=0).clip(-_BEYOND_REACH, _BEYOND_REACH)
