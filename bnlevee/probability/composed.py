"""Distributions that are made from tables or from other distributions. Most have values with a probability of their
own, called atoms, which a whole interval of scores leads to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.special import ndtr

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import Distribution, score_of_tails

_HALVINGS = 64
"""One for each bit of a number."""
_TABLE_SCORE, _TABLE_PIECES = 9.0, 4096
"""A table runs from minus this score to plus it, in this many straight pieces."""
_FEWEST_FROM_TABLE = 16
"""Fewer values than this are computed sooner than they are looked up."""
_STRAIGHT = 0.005
"""A piece is straight if its middle lies within this share of its rise from the line."""
_JUMP = 30
"""Neighbouring pieces whose rises differ by this factor hold an atom or a gap."""
_KINK_PIECES, _KINK_SURROUNDINGS = 2, 9
"""A kink curves at most this many pieces among this many."""


def probability_between(low: Array, high: Array) -> Array:
    """The probability between two scores, from whichever tail has the digits."""
    return floats(np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)))


@dataclass(frozen=True)
class Clipped(Distribution):
    """What lies beyond a bound is piled on it."""

    inner: Distribution
    lower: Array
    upper: Array

    @property
    def slow(self) -> bool:
        return self.inner.slow

    def value(self, score: Array) -> Array:
        return np.minimum(np.maximum(self.inner.value(score), self.lower), self.upper)

    def score(self, value: Array) -> Array:
        return np.where(value < self.lower, -np.inf, np.where(value >= self.upper, np.inf, self.inner.score(value)))

    def score_below(self, value: Array) -> Array:
        inner = self.inner.score_below(value)
        return np.where(value <= self.lower, -np.inf, np.where(value > self.upper, np.inf, inner))


@dataclass(frozen=True)
class Truncated(Distribution):
    """What lies beyond a bound is cut off, and the rest is scaled up."""

    inner: Distribution
    lower: Array
    upper: Array
    slow = True

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        low = np.where(np.isneginf(self.lower), -np.inf, self.inner.score_below(self.lower))
        return low, np.where(np.isposinf(self.upper), np.inf, self.inner.score(self.upper))

    @cached_property
    def mass(self) -> Array:
        return probability_between(*self._ends)

    def value(self, score: Array) -> Array:
        low, high = self._ends
        inner = score_of_tails(ndtr(low) + ndtr(score) * self.mass, ndtr(-high) + ndtr(-score) * self.mass)
        # An atom that was cut off ends exactly at `low`, so stay just inside.
        inner = np.minimum(np.maximum(inner, low + 1e-13), high - 1e-13)
        return np.minimum(np.maximum(self.inner.value(inner), self.lower), self.upper)

    def score(self, value: Array) -> Array:
        return self._rescaled(self.inner.score(value))

    def score_below(self, value: Array) -> Array:
        return self._rescaled(self.inner.score_below(value))

    def _rescaled(self, inner: Array) -> Array:
        low, high = self._ends
        return score_of_tails(probability_between(low, inner) / self.mass, probability_between(inner, high) / self.mass)


@dataclass(frozen=True)
class Discrete(Distribution):
    """Rising values, each with its probability."""

    values: tuple[float, ...]
    probabilities: tuple[Array, ...]

    @cached_property
    def _steps(self) -> list[Array]:
        """The score below the first value, and at the end of each."""
        table = np.stack(np.broadcast_arrays(floats(0), *self.probabilities, floats(0)))
        table = table / table.sum(axis=0)
        return list(score_of_tails(np.cumsum(table, axis=0)[:-1], np.cumsum(table[::-1], axis=0)[-2::-1]))

    def value(self, score: Array) -> Array:
        passed = sum(((score > step) | np.isneginf(step) for step in self._steps[1:-1]), np.zeros(score.shape, np.intp))
        return np.where(np.isnan(score + 0 * ndtr(self._steps[-1])), np.nan, floats(self.values)[passed])

    def score(self, value: Array) -> Array:
        return self._step(value, np.greater_equal)

    def score_below(self, value: Array) -> Array:
        return self._step(value, np.greater)

    def _step(self, value: Array, passes: np.ufunc) -> Array:
        found = np.where(np.isnan(value), np.nan, self._steps[0])
        for own, step in zip(self.values, self._steps[1:], strict=True):
            found = np.where(passes(value, own), step, found)
        return found


@dataclass(frozen=True)
class Empirical(Distribution):
    """Straight lines through sorted observations, from probability 0 at the lowest to 1 at the highest."""

    values: Array

    def value(self, score: Array) -> Array:
        return floats(np.interp(ndtr(score), np.linspace(0, 1, len(self.values)), self.values))

    def score(self, value: Array) -> Array:
        return self._score(value, np.searchsorted(self.values, value, "right"))

    def score_below(self, value: Array) -> Array:
        return self._score(value, np.searchsorted(self.values, value, "left"))

    def _score(self, value: Array, after: object) -> Array:
        last, index = len(self.values) - 1, np.asarray(after)
        piece = np.clip(index - 1, 0, last - 1)
        inside = piece + (value - self.values[piece]) / np.diff(self.values)[piece]
        rank = np.where(np.isnan(value), np.nan, np.where(index == 0, 0, np.where(index > last, last, inside)))
        return score_of_tails(rank / last, (last - rank) / last)


@dataclass(frozen=True)
class Mixture(Distribution):
    """F is the weighted mean of the components' F. A score is the quantile of that, so the value rises with it."""

    weights: tuple[Array, ...]
    components: tuple[Distribution, ...]
    slow = True

    def value(self, score: Array) -> Array:
        # The quantile lies between those of the components that have a weight.
        quantiles = [(weight, part.value(score)) for weight, part in zip(self.weights, self.components, strict=True)]
        low = reduce(np.minimum, (np.where(weight == 0, np.inf, value) for weight, value in quantiles))
        high = reduce(np.maximum, (np.where(weight == 0, -np.inf, value) for weight, value in quantiles))
        ends = np.where(score < 0, low, high) + 0 * sum(self.weights)
        if (low == high).all():
            return floats(ends)
        # Halving the bit patterns, which are ordered like the numbers, ends exactly on an atom.
        below, above = _ordered(low) - 1, _ordered(high)
        for _ in range(_HALVINGS):
            middle = (below >> 1) + (above >> 1) + (below & above & 1)
            enough = (self.score(_unordered(middle)) >= score) & (middle > below)
            below, above = np.where(enough, below, middle), np.where(enough, middle, above)
        return floats(np.where(np.isinf(score) | np.isnan(ends), ends, _unordered(above)))

    def score(self, value: Array) -> Array:
        return self._mixed(lambda part: part.score(value))

    def score_below(self, value: Array) -> Array:
        return self._mixed(lambda part: part.score_below(value))

    def _mixed(self, score_of: Callable[[Distribution], Array]) -> Array:
        scores = [(weight, score_of(part)) for weight, part in zip(self.weights, self.components, strict=True)]
        below, above = (sum(np.where(w == 0, 0, w * ndtr(sign * score)) for w, score in scores) for sign in (1, -1))
        total = sum(self.weights)
        return score_of_tails(floats(below) / total, floats(above) / total)


def _ordered(value: Array) -> "np.ndarray[tuple[int, ...], np.dtype[np.int64]]":
    size = floats(np.abs(value)).view(np.int64)
    return np.where(value < 0, -size, size)


def _unordered(pattern: object) -> Array:
    signed = np.asarray(pattern, dtype=np.int64)
    return floats(np.copysign(np.asarray(np.abs(signed)).view(np.float64), signed))


class Tabulated(Distribution):
    """A slow distribution with fixed parameters, from a table. It errs by 2e-5 in score, or 1e-3 at a kink."""

    def __init__(self, inner: Distribution) -> None:
        self._inner = inner
        self._singles: dict[float, Array] = {}

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The value at the start of each piece, and its rise. A piece that is too curved has no number."""
        values = self._inner.value(np.linspace(-_TABLE_SCORE, _TABLE_SCORE, 2 * _TABLE_PIECES + 1))
        start, middle, rise = values[:-1:2], values[1::2], np.diff(values[::2])
        straight = np.abs(start + rise / 2 - middle) <= _STRAIGHT * rise
        # A kink errs by a share of one piece at most. An atom or a gap must be met exactly.
        beside = np.stack([np.roll(rise, 1), rise, np.roll(rise, -1)])
        is_no_jump = beside.max(axis=0) < _JUMP * beside.min(axis=0)
        is_alone = np.convolve(~straight, np.ones(_KINK_SURROUNDINGS), "same") <= _KINK_PIECES
        straight |= is_no_jump & is_alone
        straight = np.convolve(~straight, np.ones(3), "same") == 0
        return np.pad(np.where(straight, start, np.nan), 1, constant_values=np.nan), np.pad(rise, 1)

    def value(self, score: Array) -> Array:
        if score.ndim == 0 and float(score).is_integer():
            # Brackets and spreads ask for the same few scores again and again.
            if float(score) not in self._singles:
                self._singles[float(score)] = self._inner.value(score)
            return self._singles[float(score)]
        if score.size < _FEWEST_FROM_TABLE:
            return self._inner.value(score)
        start, rise = self._table
        place = (score + _TABLE_SCORE) * (_TABLE_PIECES / (2 * _TABLE_SCORE)) + 1
        part = np.fmin(np.fmax(place, 0), _TABLE_PIECES + 1).astype(np.intp)
        values = start.take(part) + rise.take(part) * (place - part)
        if (lacking := np.isnan(values)).any():
            values[lacking] = self._inner.value(score[lacking])
        return floats(values)

    def score(self, value: Array) -> Array:
        return self._inner.score(value)

    def score_below(self, value: Array) -> Array:
        return self._inner.score_below(value)
