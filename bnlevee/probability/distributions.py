"""Distributions as maps between a standard normal score and a value.

Going by way of a probability loses the upper tail: Phi(8.3) rounds to 1. These maps work with the logarithm
of whichever tail is the small one, and so hold to scores of about 37 on either side.

Parameters are arrays that broadcast against the scores.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.cubic_table import CubicTable

_SERIES_IS_EXACT = 1e-15
"""Nearer to a bound than this share of the range, the first term of a series gives a beta quantile exactly."""
LARGEST_SCORE = 37.0
"""The probability beyond this score is about the smallest number that there is, so it stands for "never"."""
_LOG_TAIL = CubicTable(lambda score: floats(log_ndtr(-score)), -9, 39)


class Distribution(ABC):
    @property
    def slow(self) -> bool:
        """Whether a value takes long enough that a table pays."""
        return False

    @cached_property
    def median(self) -> Array:
        return self.value(floats(0))

    @abstractmethod
    def value(self, score: Array) -> Array:
        """The quantile at Phi(score)."""

    @abstractmethod
    def score(self, value: Array) -> Array:
        """The score of P(X <= value): minus infinity below the support, infinity above it."""

    def score_below(self, value: Array) -> Array:
        """The score of P(X < value). It differs from `score` at a value that has a probability of its own."""
        return self.score(value)


@dataclass(frozen=True)
class Normal(Distribution):
    mean: Array
    sd: Array

    def value(self, score: Array) -> Array:
        return self.mean + self.sd * score

    def score(self, value: Array) -> Array:
        return (value - self.mean) / self.sd


@dataclass(frozen=True)
class Lognormal(Distribution):
    """log(X - shift) is normal with mean mu and standard deviation sigma."""

    mu: Array
    sigma: Array
    shift: Array

    def value(self, score: Array) -> Array:
        unshifted = floats(self.mu + self.sigma * score)
        np.exp(unshifted, out=unshifted)
        return unshifted + self.shift if self.shift.any() else unshifted

    def score(self, value: Array) -> Array:
        return (np.log(np.maximum(value - self.shift, 0)) - self.mu) / self.sigma


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: Array
    upper: Array

    def value(self, score: Array) -> Array:
        inset = (self.upper - self.lower) * ndtr(-np.abs(score))
        return floats(np.where(score < 0, self.lower + inset, self.upper - inset))

    def score(self, value: Array) -> Array:
        width = self.upper - self.lower
        return score_of_tails((value - self.lower) / width, (self.upper - value) / width)


@dataclass(frozen=True)
class Exponential(Distribution):
    """F(v) = 1 - exp(-rate v)."""

    rate: Array

    def value(self, score: Array) -> Array:
        return floats(-log_ndtr(-score) / self.rate)

    def score(self, value: Array) -> Array:
        return floats(-ndtri_exp(-self.rate * np.maximum(value, 0)))


@dataclass(frozen=True)
class Weibull(Distribution):
    """F(v) = 1 - exp(-((v - shift) / scale)^shape)."""

    shape: Array
    scale: Array
    shift: Array

    def value(self, score: Array) -> Array:
        return floats(self.shift + self.scale * (-log_ndtr(-score)) ** (1 / self.shape))

    def score(self, value: Array) -> Array:
        return floats(-ndtri_exp(-((np.maximum(value - self.shift, 0) / self.scale) ** self.shape)))


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: Array
    scale: Array
    shift: Array
    slow = True

    def value(self, score: Array) -> Array:
        tail = ndtr(-np.abs(score))
        unit = np.where(score < 0, special.gammaincinv(self.shape, tail), special.gammainccinv(self.shape, tail))
        return floats(self.shift + self.scale * unit)

    def score(self, value: Array) -> Array:
        unit = np.maximum(value - self.shift, 0) / self.scale
        return score_of_tails(special.gammainc(self.shape, unit), special.gammaincc(self.shape, unit))


@dataclass(frozen=True)
class Beta(Distribution):
    alpha: Array
    beta: Array
    lower: Array
    upper: Array
    slow = True

    def value(self, score: Array) -> Array:
        near, far = np.where(score < 0, self.alpha, self.beta), np.where(score < 0, self.beta, self.alpha)
        tail = ndtr(-np.abs(score))
        # SciPy's inverse gives up far out, where the first term of the series is exact.
        series = np.exp((np.log(tail * near) + special.betaln(near, far)) / near)
        inset = (self.upper - self.lower) * np.where(
            series < _SERIES_IS_EXACT, series, special.betaincinv(near, far, tail)
        )
        return floats(np.where(score < 0, self.lower + inset, self.upper - inset))

    def score(self, value: Array) -> Array:
        below, above = (np.clip(d / (self.upper - self.lower), 0, 1) for d in (value - self.lower, self.upper - value))
        return score_of_tails(
            special.betainc(self.alpha, self.beta, below), special.betainc(self.beta, self.alpha, above)
        )


@dataclass(frozen=True)
class StudentT(Distribution):
    df: Array
    location: Array
    scale: Array
    slow = True

    def value(self, score: Array) -> Array:
        tail = np.maximum(ndtr(-np.abs(score)), 1e-100)
        size = np.where(np.isinf(score), np.inf, np.abs(special.stdtrit(self.df, tail)))
        return floats(self.location + self.scale * np.copysign(size, score))

    def score(self, value: Array) -> Array:
        unit = (value - self.location) / self.scale
        return floats(np.copysign(ndtri(special.stdtr(self.df, -np.abs(unit))), unit))


@dataclass(frozen=True)
class Triangular(Distribution):
    lower: Array
    mode: Array
    upper: Array

    def value(self, score: Array) -> Array:
        width, rise, fall = self.upper - self.lower, self.mode - self.lower, self.upper - self.mode
        below, above = ndtr(score), ndtr(-score)
        rising = (below * width < rise) | (fall == 0)
        return floats(
            np.where(rising, self.lower + np.sqrt(below * width * rise), self.upper - np.sqrt(above * width * fall))
        )

    def score(self, value: Array) -> Array:
        width, rise, fall = self.upper - self.lower, self.mode - self.lower, self.upper - self.mode
        inside = np.minimum(np.maximum(value, self.lower), self.upper)
        rising = (inside < self.mode) | (fall == 0)
        tail = np.where(rising, (inside - self.lower) ** 2 / rise, (self.upper - inside) ** 2 / fall) / width
        return floats(np.where(rising, 1, -1) * ndtri(np.minimum(tail, 1)))


def tail(score: Array) -> Array:
    """The probability above a score."""
    return floats(np.exp(_LOG_TAIL.at(floats(score))))


def median_between(low: Array, high: Array) -> Array:
    """The median of the scores between these two."""
    return score_of_tails((ndtr(low) + ndtr(high)) / 2, (tail(low) + tail(high)) / 2)


def score_of_tails(below: Array, above: Array) -> Array:
    """The score with these probabilities below and above it, taken from the smaller, which has the digits."""
    magnitude = ndtri(np.maximum(np.minimum(below, above), 0))
    return floats(np.where(below < above, magnitude, -magnitude))
