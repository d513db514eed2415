"""A distribution between others: at each probability, its value is a weighted sum of theirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import LARGEST_SCORE, Distribution

_HALVINGS = 13
_SCORES = 2 * np.sinh(np.linspace(-1, 1, 2**_HALVINGS + 1) * np.arcsinh(LARGEST_SCORE / 2))
"""Between these scores a value is inverted along a straight line. They are 0.002 apart about 0, and 0.006 at 6."""
_CHECKED_SCORES = np.linspace(-8, 8, 65)
"""Those between which the values must rise."""


def interpolation_weights(knots: Array, at: Array) -> list[Array]:
    """For each of the rising knots, its weight in the broken line through them all, which runs on at both ends."""
    piece = (np.searchsorted(knots, at) - 1).clip(0, len(knots) - 2)
    share = (at - knots[piece]) / (knots[piece + 1] - knots[piece])
    return [np.where(piece == i, 1 - share, np.where(piece == i - 1, share, 0.0)) for i in range(len(knots))]


class Anchor:
    """One of the distributions. If its parameters are plain numbers, it keeps a table of its values."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution

    @cached_property
    def table(self) -> Array | None:
        if self.distribution.value(floats(0)).size > 1:
            return None
        return self.distribution.value(_SCORES).ravel()

    def at_grid(self, places: Indices) -> Array:
        return self.distribution.value(_SCORES[places]) if self.table is None else self.table[places]

    @cached_property
    def rises(self) -> Array:
        """(steps, 1 or points, 1 or samples), from each of the `_CHECKED_SCORES` to the next."""
        return np.diff(self.distribution.value(_CHECKED_SCORES[:, None, None]), axis=0)


@dataclass(frozen=True, eq=False)
class Interpolated(Distribution):
    anchors: Sequence[Anchor]
    weights: Sequence[Array]

    def value(self, score: Array) -> Array:
        # With weights of both signs, the infinite ends of a support would cancel.
        bounded = score.clip(-LARGEST_SCORE, LARGEST_SCORE)
        return self._weighted(lambda anchor: anchor.distribution.value(bounded))

    def score(self, value: Array) -> Array:
        return self._inverse(value, np.less_equal)

    def score_below(self, value: Array) -> Array:
        return self._inverse(value, np.less)

    def is_rising(self) -> Mask:
        """Where the value never falls as the score rises. Beyond the ends, a spread that shrinks can turn round."""
        if not any((weight < 0).any() for weight in self.weights):
            return np.ones((), dtype=bool)
        found = ~np.asarray((self._weighted(lambda anchor: anchor.rises) < 0).any(axis=0))
        return found.reshape(()) if found.size == 1 else found

    def _weighted(self, of: Callable[[Anchor], Array]) -> Array:
        return floats(reduce(np.add, (weight * of(anchor) for anchor, weight in self._used)))

    @cached_property
    def _used(self) -> list[tuple[Anchor, Array]]:
        return [(anchor, weight) for anchor, weight in zip(self.anchors, self.weights, strict=True) if weight.any()]

    def _inverse(self, value: Array, is_passed: np.ufunc) -> Array:
        """By halving the grid of scores, and then along the straight line in the piece that is left."""

        def at(places: Indices) -> Array:
            return self._weighted(lambda anchor: anchor.at_grid(places))

        last = len(_SCORES) - 1
        places = np.zeros((), dtype=np.intp)
        for step in (2**power for power in reversed(range(_HALVINGS))):
            places = places + step * is_passed(at(places + step), value)
        start, end = at(places), at(places + 1)
        inside = _SCORES[places] + (value - start) / (end - start) * (_SCORES[places + 1] - _SCORES[places])
        is_below, is_above = (places == 0) & ~is_passed(start, value), (places == last - 1) & is_passed(end, value)
        found = np.where(is_below, -np.inf, np.where(is_above, np.inf, inside))
        return floats(np.where(np.isnan(value) | np.isnan(start), np.nan, found))
