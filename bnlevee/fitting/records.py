"""From a time series to its yearly maxima or its peaks. Times are days since 1970, and rise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import pdtrc

from bnlevee.probability.arrays import Array, Indices, floats

YEAR = 365.25
_STORM = 1.0
"""Peaks that are at most this many days apart count as neighbours, however short the time step is."""
_GAP = 1.5
"""A step of this many usual ones is a gap."""
_STEADY = 0.15
"""Steps that differ by less than this share are the same, as months are."""
_SPARSE_STEP, _SPARSE_SHARE = 1.33, 0.25
"""A record is sparse if its mean step is this many years, and this share of its steps skips one."""
_BY_CHANCE = 0.01
"""Peaks cluster if a Poisson process would put so many close together with less than this probability."""


@dataclass(frozen=True)
class Record:
    days: Array
    values: Array

    @cached_property
    def step(self) -> float:
        """The usual time between two values."""
        steps = np.diff(self.days)
        return float(np.median(steps[steps > 0])) if steps.any() else YEAR

    @cached_property
    def spans(self) -> Array:
        """The time that each value stands for: up to the next one, unless that is a gap."""
        steps = np.append(np.diff(self.days), np.inf)
        return np.where(steps <= _GAP * max(self.step, 1), steps, self.step)

    @property
    def regular(self) -> bool:
        """Whether it has steady time steps. A list of floods has not, and so does not tell how long the record is."""
        steps = np.diff(self.days)
        steady = np.abs(np.diff(steps)) <= _STEADY * steps[1:]
        return bool(self.step <= 1 or not len(steady) or steady.mean() > 0.5)

    @property
    def sparse(self) -> bool:
        """Whether years without a value are many, and lie all through it."""
        steps = np.diff(self.days) / YEAR
        return len(steps) > 0 and bool(steps.mean() > _SPARSE_STEP and (steps > _GAP).mean() > _SPARSE_SHARE)

    @property
    def years(self) -> float:
        """Its length without the gaps."""
        return float(self.spans.sum()) / YEAR

    def year_of(self, first_month: int) -> Indices:
        """A year that begins in another month than January is named after the one in which it ends."""
        months = np.floor(self.days).astype("M8[D]").astype("M8[M]").astype(np.intp)
        return (months + (13 - first_month) % 12) // 12 + 1970

    def by_year(self, first_month: int) -> tuple[Indices, Array, Array]:
        """The years, the maximum of each, and the share of each that the record covers."""
        years, starts = np.unique(self.year_of(first_month), return_index=True)
        covered = np.add.reduceat(self.spans, starts) / 365
        return years, np.maximum.reduceat(self.values, starts), covered.clip(max=1)

    def peaks(self, threshold: float, apart: float | None) -> Array:
        """The values above the threshold. Of those that follow each other within `apart` days, only the highest."""
        above = self.values > threshold
        if apart is None or not above.any():
            return self.values[above]
        starts = np.flatnonzero(np.diff(self.days[above], prepend=-np.inf) > apart + 1e-6)
        return floats(np.maximum.reduceat(self.values[above], starts))

    def clustered(self, threshold: float) -> int:
        """How many values above the threshold closely follow another, or 0 if chance explains that many."""
        days = self.days[self.values > threshold]
        near = 1.1 * (max(self.step, _STORM) if self.regular else _STORM)
        found = int((np.diff(days) <= near).sum())
        expected = len(days) * -np.expm1(-len(days) * near / self.spans.sum())
        return found if found and (self.step < _STORM / 2 or pdtrc(found - 1, expected) < _BY_CHANCE) else 0
