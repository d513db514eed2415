"""Sampling many years at once, until the figures of each are accurate enough."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bnlevee.estimation.accuracy import (
    FAR_BELOW_ANY_STANDARD,
    FEWEST_HITS,
    NEGLIGIBLE,
    PART_FACTOR,
    Figures,
    slack_for,
    within_0_and_1,
)
from bnlevee.estimation.interpolation import Interpolation, closer
from bnlevee.estimation.methods import Method, extensible
from bnlevee.estimation.progress import FIRST_ORDER_SLACK
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.estimation.side import Goal
from bnlevee.estimation.unmet_years import bounded, proven_safe
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.lifetime.extension import OverYears
from bnlevee.inference.lifetime.figures import YearTally
from bnlevee.inference.lifetime.pilot import SEGMENT_SLACK
from bnlevee.inference.tally import ANY_MECHANISM, Ratio
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, floats

SYSTEM = 0
"""Its place among the parts. Any named mechanisms follow, and then the segments."""
_INTERPOLATION, _MOST_INTERPOLATION = 0.15, 0.7
"""The error from interpolation between years, as a share of `cov`: what the knots are chosen for, and the most that the
samples may then show. That is larger, since errors of either sign count in it."""
_ERRORS_IN_INTERVAL = 2.0
"""Standard errors on each side. What the samples show of interpolation counts as one."""
_LARGE_PART, _MOSTLY_STANDING = 0.1, 0.5
"""Two shares: of a part in the system's failures, and of the levees that still stand. Below these, the error that is
allowed grows with the root of the shortfall."""
_NEARBY = 5
"""Years. A weakness that was seldom met in one year, may not have been met at all in those within this many."""
_UNRESOLVED = 1e-15
"""The search for design points takes all years that are safer than this as alike, so no interval claims more."""


@dataclass(frozen=True)
class EachYear(Goal):
    """The goal of `lifetime`."""

    cov: float
    _latest: dict[SampleStream, tuple[int, "YearFigures"]] = field(default_factory=dict, compare=False)

    def figures(self, stream: SampleStream) -> "YearFigures":
        """They are kept until the stream has another batch."""
        if stream not in self._latest or self._latest[stream][0] != stream.batches:
            self._latest[stream] = stream.batches, YearFigures(stream, self.cov)
        return self._latest[stream][1]

    @property
    def sampler(self) -> Method:
        """It goes to the workers, and so refers to none of the streams."""
        return partial(_over_years, _INTERPOLATION * self.cov)

    def done(self, stream: SampleStream) -> float:
        found = self.figures(stream)
        return float(np.where(found.yearly.given_up, 1, found.shares).min())

    def is_accurate(self, stream: SampleStream) -> bool:
        return bool((self.figures(stream).shares == 1).all())

    def refined(self, stream: SampleStream) -> Importance | None:
        excess = self.figures(stream).excess
        if excess.max() <= 1:
            return None
        sampler, over_years = _extended(stream)
        return sampler.extended(replace(over_years, coarse=closer(over_years.coarse, excess)))


def _extended(stream: SampleStream) -> tuple[Importance, OverYears]:
    assert isinstance(stream.sampler, Importance)
    assert isinstance(stream.sampler.extension, OverYears)
    return stream.sampler, stream.sampler.extension


def _over_years(tolerance: float, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
    sampler = extensible(space, random, "For single years, `run --year` has no such limit")
    return sampler.extended(OverYears.fitted(sampler, tolerance, random))


def _largest_nearby(found: Figures) -> Array:
    """(parts, years): the largest cov of the years about each that are no safer."""
    pfs, covs = (
        sliding_window_view(np.pad(each, [(0, 0), (_NEARBY, _NEARBY)]), 2 * _NEARBY + 1, axis=1)
        for each in (found.pf, found.cov)
    )
    return floats(covs.max(axis=-1, initial=0, where=pfs >= found.pf[:, :, None]))


@dataclass(frozen=True)
class YearFigures:
    """Each is (parts, years)."""

    stream: SampleStream
    cov: float

    @cached_property
    def yearly(self) -> Figures:
        found = self._figures(self._tally.yearly, self._of_yearly.error)
        return bounded(found, self._first_order).impossible(self._impossible)

    @cached_property
    def hazard(self) -> Figures:
        """A first failure is a failure, which bounds those that were hardly met."""
        found = self._figures(self._tally.hazard, self._of_hazard.error)
        survived = 1 - np.roll(self.cumulative.high, 1, axis=1)
        survived[:, 0] = 1
        with np.errstate(all="ignore"):
            most = np.nan_to_num(self.yearly.high / survived, nan=1)
        high = np.where(found.low == 0, np.minimum(np.maximum(found.high, self._first_order), most), found.high)
        # Where hardly a draw has survived until then, nothing is known of those that do.
        is_known = self._tally.hazard.effective >= FEWEST_HITS
        return replace(
            found,
            pf=np.where(is_known, found.pf, np.nan),
            low=np.where(is_known, found.low, 0),
            high=np.where(is_known, np.fmax(high, found.pf).clip(max=1), 1),
        ).impossible(self._impossible)

    @cached_property
    def cumulative(self) -> Figures:
        yearly = self._tally.yearly.value
        with np.errstate(all="ignore"):
            error = np.nan_to_num((self._of_yearly.error * yearly).cumsum(axis=1) / yearly.cumsum(axis=1))
        found = self._figures(self._tally.cumulative, error)
        found = replace(found, high=np.where(found.pf == 0, 0, found.high)).bounded(self.yearly.high.cumsum(axis=1))
        return found.impossible(np.logical_and.accumulate(self._impossible, axis=1))

    @cached_property
    def yearly_shares(self) -> Array:
        """Of the samples that each figure needs, the share that it has."""
        return self.yearly.progress(self._allowed(self.yearly), self._negligible(self.yearly))

    @cached_property
    def cumulative_shares(self) -> Array:
        return self.cumulative.progress(self._allowed(self.cumulative), self._negligible(self.cumulative))

    @cached_property
    def hazard_shares(self) -> Array:
        return self.hazard.progress(self._allowed_of_hazard, self._negligible(self.hazard))

    @cached_property
    def hazard_excess(self) -> Array:
        """The error from interpolation, over the most that it may be."""
        return self._excess(self.hazard, self._of_hazard, self._allowed_of_hazard)

    @cached_property
    def excess(self) -> Array:
        """(years,): the same for the worst of the figures that closer knots are worth a new start for."""
        yearly = self._excess(self.yearly, self._of_yearly, self._allowed(self.yearly))
        return floats(np.maximum(yearly.max(axis=0), self.hazard_excess[SYSTEM]))

    @cached_property
    def shares(self) -> Array:
        """Sampling waits for no hazard but the system's, and not for that where hardly a failure is a first one."""
        found = np.minimum(self.yearly_shares, self.cumulative_shares)
        is_awaited = self._first_among_all[SYSTEM] >= NEGLIGIBLE
        found[SYSTEM] = np.minimum(found[SYSTEM], np.where(is_awaited, self.hazard_shares[SYSTEM], 1))
        return floats(found)

    @property
    def _tally(self) -> YearTally:
        tally = self.stream.tally.further
        assert isinstance(tally, YearTally)
        return tally

    @cached_property
    def _of_yearly(self) -> Interpolation:
        return Interpolation.of(self._over_years.coarse, self._tally.yearly, self._tally.yearly_error)

    @cached_property
    def _of_hazard(self) -> Interpolation:
        return Interpolation.of(self._over_years.coarse, self._tally.hazard, self._tally.hazard_error)

    @property
    def _over_years(self) -> OverYears:
        return _extended(self.stream)[1]

    def _excess(self, figures: Figures, interpolation: Interpolation, allowed: Array) -> Array:
        found = interpolation.excess(_MOST_INTERPOLATION * allowed)
        return np.where(figures.high < self._negligible(figures), 0, np.nan_to_num(found))

    def _figures(self, ratio: Ratio, measured: Array) -> Figures:
        """The intervals also hold what interpolation may leave, or the `measured` error if that is more."""
        found = self.stream.figures(ratio)
        allowed = np.full(
            (len(found.pf), 1), 0.0 if self._over_years.coarse.halved.is_exact else _INTERPOLATION * self.cov
        )
        allowed[self.stream.space.rows :] *= SEGMENT_SLACK
        error = np.maximum(allowed * np.minimum(found.pf, 1 - found.pf), _ERRORS_IN_INTERVAL * measured * found.pf)
        low, high = found.pf - np.hypot(found.pf - found.low, error), found.pf + np.hypot(found.high - found.pf, error)
        if self._over_years.is_erratic.any():
            # Each year then has unlikely ways of failing of its own, which the samples may all have missed.
            least = (
                _ERRORS_IN_INTERVAL * np.maximum(self.cov, _largest_nearby(found)) * np.minimum(found.pf, 1 - found.pf)
            )
            low, high = np.minimum(low, found.pf - least), np.maximum(high, found.pf + least)
        low, high = within_0_and_1(np.where(high < _UNRESOLVED, 0, low), np.maximum(high, _UNRESOLVED))
        return replace(found, low=low, high=high)

    @cached_property
    def _first_among_all(self) -> Array:
        """The share of each year's failures that are first ones."""
        with np.errstate(all="ignore"):
            return floats(np.nan_to_num(np.diff(self.cumulative.pf, prepend=0, axis=1) / self.yearly.pf).clip(0, 1))

    def _allowed(self, figures: Figures) -> Array:
        found = PART_FACTOR * self.cov * slack_for(figures.pf, _LARGE_PART * figures.pf[SYSTEM])
        found[SYSTEM] = self.cov
        return found

    @cached_property
    def _allowed_of_hazard(self) -> Array:
        """A hazard rests on fewer failures than a yearly probability, and is as accurate as those allow."""
        slack = slack_for(self._first_among_all, 1.0) * slack_for(1 - self.cumulative.pf, _MOSTLY_STANDING)
        return self._allowed(self.yearly) * slack

    def _negligible(self, figures: Figures) -> Array:
        of_system = min(FAR_BELOW_ANY_STANDARD, NEGLIGIBLE * np.fmax.reduce(figures.pf[SYSTEM], initial=0))
        found = np.tile(np.fmax(NEGLIGIBLE * figures.pf[SYSTEM], of_system), (len(figures.pf), 1))
        found[SYSTEM] = of_system
        return found

    @cached_property
    def _first_order(self) -> Array:
        """A bound from the design points. It is 0 where none was found."""
        first_order = self.stream.sampler.first_order
        assert first_order
        assert first_order.in_years is not None
        in_years = first_order.in_years
        return floats(FIRST_ORDER_SLACK * np.concatenate([in_years.sum(axis=0), in_years[:, ANY_MECHANISM]]))

    @cached_property
    def _impossible(self) -> Mask:
        """Where the formulas prove that there is no failure."""
        space, is_unmet = self.stream.space, np.asarray(self._tally.yearly.hits == 0)
        if not is_unmet.any():
            return is_unmet
        proven = self.stream.impossible
        always = np.concatenate([space.system(proven.astype(float)) > 0, proven[:, ANY_MECHANISM]])[:, None]
        return always | proven_safe(space, is_unmet & ~always)
