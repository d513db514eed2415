"""Estimated amounts, such as money or lives."""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee.estimation.accuracy import FEWEST_HITS, TRUSTED_HITS
from bnlevee.inference.tally import Ratio
from bnlevee.probability.arrays import Array, floats

_NORMAL_95 = 1.96


@dataclass(frozen=True, kw_only=True)
class Amount:
    value: float
    ci95: tuple[float, float]
    """The 95% interval of the sampling error. It has no upper end where too few failures were met to tell."""
    converged: bool

    def plus(self, other: float) -> "Amount":
        low, high = self.ci95
        return Amount(value=self.value + other, ci95=(low + other, high + other), converged=self.converged)


def amount_of(ratio: Ratio, index: int, *, converged: bool, is_zero: bool = False) -> Amount:
    """`is_zero` says that it is known to be."""
    if is_zero:
        return Amount(value=0.0, ci95=(0.0, 0.0), converged=True)
    value, spread = float(ratio.value[index]), math.exp(_NORMAL_95 * float(ratio.cov[index]))
    interval = (value / spread, value * spread) if ratio.hits[index] >= FEWEST_HITS else (0.0, math.inf)
    return Amount(value=value, ci95=interval, converged=converged)


def sufficiency(ratio: Ratio, cov: float | Array, least: int) -> Array:
    """The share of the samples that each amount needs that it has. `least` samples are needed in any case."""
    with np.errstate(all="ignore"):
        by_scatter = np.where(ratio.cov > 0, (cov / ratio.cov) ** 2, 1)
    return floats(np.minimum(np.minimum(by_scatter, ratio.hits / TRUSTED_HITS), min(ratio.count / least, 1)))
