"""Distributions of extremes. Each is a map from the Gumbel variate y = -log(-log F), or from -log(1 - F)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, log_ndtr, ndtri_exp

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.cubic_table import CubicTable
from bnlevee.probability.distributions import Distribution

_REDUCED = CubicTable(lambda score: floats(-np.log(-log_ndtr(score))), -9, 9)
_SCORES = CubicTable(lambda reduced: floats(ndtri_exp(-np.exp(-reduced))), -3, 100)


def from_gumbel_variate(y: Array, shape: Array) -> Array:
    """(exp(shape y) - 1) / shape, which is y at shape 0."""
    return floats(np.where(np.isinf(y) & (shape != 0), np.expm1(shape * y) / shape, y * exprel(shape * _finite(y))))


def _finite(y: Array) -> Array:
    return np.where(np.isinf(y), 0, y)


def to_gumbel_variate(z: Array, shape: Array) -> Array:
    """The inverse of `from_gumbel_variate`. It is infinite beyond the end of the support."""
    return floats(np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1)) / shape))


@dataclass(frozen=True)
class Gumbel(Distribution):
    """F(v) = exp(-exp(-(v - location) / scale))."""

    location: Array
    scale: Array

    def value(self, score: Array) -> Array:
        return self.location + self.scale * _REDUCED.at(score)

    def score(self, value: Array) -> Array:
        return _SCORES.at((value - self.location) / self.scale)


@dataclass(frozen=True)
class GeneralisedExtreme(Distribution):
    """F(v) = exp(-(1 + shape (v - location) / scale)^(-1 / shape))."""

    location: Array
    scale: Array
    shape: Array

    def value(self, score: Array) -> Array:
        return self.location + self.scale * from_gumbel_variate(_REDUCED.at(score), self.shape)

    def score(self, value: Array) -> Array:
        return _SCORES.at(to_gumbel_variate((value - self.location) / self.scale, self.shape))


@dataclass(frozen=True)
class GeneralisedPareto(Distribution):
    """G(v) = 1 - (1 + shape (v - threshold) / scale)^(-1 / shape)."""

    threshold: Array
    scale: Array
    shape: Array

    def value(self, score: Array) -> Array:
        return self.threshold + self.scale * from_gumbel_variate(-log_ndtr(-score), self.shape)

    def score(self, value: Array) -> Array:
        return floats(-ndtri_exp(-to_gumbel_variate(np.maximum(value - self.threshold, 0) / self.scale, self.shape)))

    def largest_of(self, peaks: Array) -> GeneralisedExtreme:
        """exp(-peaks (1 - G)): above the threshold, the largest of a Poisson number of such peaks."""
        location = self.threshold + self.scale * from_gumbel_variate(np.log(peaks), self.shape)
        return GeneralisedExtreme(location, self.scale * peaks**self.shape, self.shape)


@dataclass(frozen=True)
class ExceedanceCurve(Distribution):
    """Straight lines on Gumbel paper through rising levels. The first and the last line run on for ever."""

    levels: Array
    reduced: Array
    shift: Array

    def value(self, score: Array) -> Array:
        return self.shift + polyline(_REDUCED.at(score), self.reduced, self.levels)

    def score(self, value: Array) -> Array:
        return _SCORES.at(polyline(value - self.shift, self.levels, self.reduced))


def polyline(x: Array, xs: Array, ys: Array) -> Array:
    """Linear interpolation, with the end pieces extended."""
    piece, slopes = xs[1:-1].searchsorted(x), (ys[1:] - ys[:-1]) / (xs[1:] - xs[:-1])
    return floats(ys.take(piece) + (x - xs.take(piece)) * slopes.take(piece))
