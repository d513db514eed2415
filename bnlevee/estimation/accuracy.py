"""From running sums to probabilities with intervals, and whether those are accurate enough."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit, stdtrit

from bnlevee.estimation.results import Estimate
from bnlevee.inference.sampler import Sampler
from bnlevee.inference.tally import Ratio
from bnlevee.probability.arrays import Array, Mask, floats

PART_FACTOR = 2.5
"""Segments, mechanisms and cross sections may have this many times the system's coefficient of variation."""
FAR_BELOW_ANY_STANDARD = 1e-10
"""A year in which the system lies below this needs no more samples or sections, unless no year is far above it."""
NEGLIGIBLE = 0.01
"""A part whose interval lies below this share of the system's probability needs no more samples."""
FEWEST_HITS = 10
"""With fewer effective samples than this, a figure has no lower bound."""
TRUSTED_HITS = 30
"""A standard error from fewer effective samples than this is itself too uncertain."""
_NUMERICAL = 1e-4
"""The relative error that truncated bases and bisection leave, however many samples there are."""
_NEAR_ONE = 10
"""A probability within this many errors of 1 may have met too few survivals for its error to be right."""


@dataclass(frozen=True)
class Figures:
    """An array of estimated probabilities."""

    pf: Array
    cov: Array
    low: Array
    high: Array
    trust: Array
    """How far its samples go towards an error that can be trusted: 1 or more is enough."""
    given_up: Mask
    """No failure was met, and waiting longer is of no use."""

    @classmethod
    def of(cls, ratio: Ratio, sampler: Sampler, evaluations: int) -> Self:
        hits, effective = ratio.hits, ratio.effective
        few = min(TRUSTED_HITS, sampler.least / 2)
        with np.errstate(all="ignore"):
            pf = np.where(effective > 0, np.minimum(ratio.value, 1), np.nan)
            low, high = _interval(pf, ratio, sampler, few)
        trust = np.minimum(np.minimum(hits, effective / 2) / few, ratio.count / sampler.least)
        given_up = (hits == 0) & (effective > 0) & (evaluations >= sampler.max_without_failure)
        return cls(pf, ratio.cov, *within_0_and_1(low, high), trust, given_up)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*[each[index] for each in vars(self).values()])

    def where(self, better: Mask, other: Self) -> Self:
        """These figures, with those of `other` where they are `better`."""
        return type(self)(*(np.where(better, getattr(other, f.name), getattr(self, f.name)) for f in fields(self)))

    def impossible(self, proven: Mask) -> Self:
        """With exact zeros where failure is proven impossible."""
        zero = np.zeros(self.pf.shape)
        return self.where(
            proven, replace(self, pf=zero, cov=zero, low=zero, high=zero, trust=zero + 1, given_up=zero > 0)
        )

    def bounded(self, bound: float | Array) -> Self:
        """Where too few failures were met for a lower bound, the upper one is at least this `bound` from elsewhere."""
        return replace(self, high=np.where(self.low == 0, np.maximum(self.high, np.minimum(bound, 1)), self.high))

    def progress(self, cov: float | Array, negligible: float | Array = 0.0) -> Array:
        """The share of the samples that each figure needs that it has. 1 is enough."""
        with np.errstate(all="ignore"):
            share = np.minimum(self.trust, np.where(self.cov > 0, (cov / self.cov) ** 2, 1))
        return floats(np.where(self.high < negligible, 1, np.minimum(share, 1)))

    def estimate(self, converged: object) -> Estimate:
        """Of a single figure."""
        return _estimate(float(self.pf), float(self.cov), float(self.low), float(self.high), bool(converged))

    def estimates(self, converged: Mask) -> list[Estimate]:
        """Of a row of figures."""
        return list(map(_estimate, *(each.tolist() for each in (self.pf, self.cov, self.low, self.high, converged))))


def _estimate(pf: float, cov: float, low: float, high: float, converged: bool) -> Estimate:
    met = pf > 0 or high == 0
    return Estimate(pf=pf, cov=cov if met else None, ci95=(low, high), converged=converged)


def within_0_and_1(low: Array, high: Array) -> tuple[Array, Array]:
    """The ends of intervals. One that is not a number says nothing."""
    return np.minimum(np.fmax(low, 0), 1), np.maximum(np.fmin(high, 1), 0)


def slack_for(part: Array, full: float | Array) -> Array:
    """A part below `full` may have this many times the error: as much as it has once a part of that size is done."""
    with np.errstate(all="ignore"):
        return floats(np.sqrt(np.nan_to_num(full / part, nan=1).clip(1, 1 / NEGLIGIBLE)))


def _interval(pf: Array, ratio: Ratio, sampler: Sampler, few: float) -> tuple[Array, Array]:
    """Student's 95% interval on the logit scale. Where failures or survivals have hardly been met, it is widened by
    the rule of three: what n samples all miss has a probability below 3 / n (Hanley and Lippman-Hand 1983)."""
    hits, effective = ratio.hits, ratio.effective
    error = _student(np.minimum(effective, ratio.groups) - 1) * np.hypot(ratio.cov, _NUMERICAL * (1 - pf))
    low, high = (expit(logit(pf) + sign * error / np.maximum(1 - pf, 3 * error)) for sign in (-1, 1))
    unseen = 3 / effective
    high = np.where(hits < few, np.fmax(high, pf + 3 * ratio.largest_term), high)
    high = np.where(hits == 0, sampler.samples_per_plain_sample * unseen, np.fmax(high, pf * (1 + error)))
    # A few whole populations each hold many samples, so their number says nothing of what was missed.
    has_single_samples = sampler.least > TRUSTED_HITS
    near_one = 1 - pf <= _NEAR_ONE * (np.maximum(error, unseen) if has_single_samples else error)
    low = np.where(near_one & (pf > 0.5), np.fmin(low, pf - np.maximum(error, unseen)), low)
    return np.where(hits < min(FEWEST_HITS, few), 0, low), high


def _student(freedom: Array) -> Array:
    """The 97.5% point of Student's distribution. Most figures of a table have the same degrees of freedom."""
    alike = freedom.size > 1 and freedom.min() == freedom.max()
    return floats(stdtrit(np.maximum(freedom.flat[0] if alike else freedom, 1), 0.975))
