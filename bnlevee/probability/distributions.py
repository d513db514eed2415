"""Distributions as maps between a standard normal score and a value.

Going by way of a probability loses the upper tail: Phi(8.3) rounds to 1. These maps work with the logarithm
of whichever tail is the small one, and so hold to scores of about 37 on either side.

Parameters are arrays that broadcast against the scores.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from bnlevee.probability.arrays import Array, floats


class Distribution(ABC):
    @abstractmethod
    def value(self, score: Array) -> Array:
        """The quantile at Phi(score)."""

    @abstractmethod
    def score(self, value: Array) -> Array:
        """The score of P(X <= value): minus infinity below the support, infinity above it."""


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
        unshifted = np.exp(self.mu + self.sigma * score)
        return unshifted + self.shift if self.shift.any() else unshifted

    def score(self, value: Array) -> Array:
        return (np.log(np.maximum(value - self.shift, 0)) - self.mu) / self.sigma


@dataclass(frozen=True)
class Gumbel(Distribution):
    """F(v) = exp(-exp(-(v - location) / scale))."""

    location: Array
    scale: Array

    def value(self, score: Array) -> Array:
        return floats(self.location - self.scale * np.log(-log_ndtr(score)))

    def score(self, value: Array) -> Array:
        return floats(ndtri_exp(-np.exp((self.location - value) / self.scale)))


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


def score_of_tails(below: Array, above: Array) -> Array:
    """The score with these probabilities below and above it, taken from the smaller, which has the digits."""
    magnitude = ndtri(np.maximum(np.minimum(below, above), 0))
    return floats(np.where(below < above, magnitude, -magnitude))
