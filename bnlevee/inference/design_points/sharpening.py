"""Searching again, and precisely, for a design point that is to be reported. Those that only aim draws are rough."""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.design_points.along_segment import DesignPoints, SegmentSearch
from bnlevee.inference.design_points.conditions import Condition, HalfSpaces
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.probability.arrays import Array, Indices, Mask, floats

_MOST_STARTS = 6


@dataclass(frozen=True, eq=False)
class WayOfFailing:
    """One branch of a mechanism, in one scenario and one explanation of the evidence, with its rough design points."""

    segment: DiscretisedSegment
    local: LocalPosterior
    conditions: list[Condition]
    within: HalfSpaces
    stations: Indices
    rough: DesignPoints
    log_size: float = 0.0
    """Of the loss that goes with it, over the usual one."""

    @property
    def x(self) -> float:
        """Of the cross section with the likeliest point."""
        return float(self.segment.x[self.stations[self._station]])

    @property
    def is_at_middle(self) -> Mask:
        """For each rough point: whether its station is the one nearest to the middle of the segment."""
        distances = np.abs(self.segment.x[self.stations] - self.segment.length / 2)
        return np.asarray(self.rough.stations == distances.argmin())

    def sharpened(self) -> tuple[Array, float] | None:
        """The likeliest point at `x` in the free normals, and the logarithm of its chance over that of the likeliest
        rough one. None if no search ends where the conditions hold."""
        here = np.flatnonzero(self.rough.stations == self._station)
        starts = self.rough.steps[here[np.argsort(-self.rough.log_chances[here], kind="stable")][:_MOST_STARTS]]
        search = self._search(self.local)
        if search.is_non_gaussian or self.local.misleads(starts[:1]):
            search = self._search(self.local.thorough)
        steps, log_chances = search.sharpened(starts)
        if not len(steps):
            return None
        best = int(log_chances.argmax())
        return floats(steps[best] + self.local.peaks[0]), float(log_chances[best] - self.rough.log_chances.max())

    @property
    def _station(self) -> int:
        return int(self.rough.stations[self.rough.log_chances.argmax()])

    def _search(self, local: LocalPosterior) -> SegmentSearch:
        return SegmentSearch(self.segment, local, self.stations[[self._station]], self.conditions, self.within)
