"""The critical score of a load in which a margin is no straight line, by bisection.

One weak spot decides a sample. So on a long stretch only that point is bisected, and all are then tried once at the
score that it can bear. Where another fails there, that one takes its place.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from bnlevee import clock
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.state import State
from bnlevee.network.trends import PROVEN_SCORE
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import LARGEST_SCORE

_BISECTIONS = 22
"""They leave 1e-5 in the critical score."""
_LAST_STEP = (LARGEST_SCORE + PROVEN_SCORE) / 2**_BISECTIONS
_USUAL_SCORE = 4.0
"""The point with the lowest margin at this score of the load is tried first."""
_MANY_POINTS, _MANY_VALUES = 8, 10_000
"""With fewer points, or fewer values at all of them, it is quicker to bisect all points together."""


def all_or_nothing(margin: Array) -> Array:
    return np.where(margin < 0, -np.inf, np.where(margin >= 0, np.inf, np.nan))


@dataclass(frozen=True)
class Bisection:
    """It gives `sign` times the score of the load above which the margin is negative."""

    margin: Expression
    load: str
    sign: int
    stale: Collection[str]
    """The load, and all that is computed from it."""

    def at_each_point(self, state: State, samples: int) -> Array:
        """(points, samples)"""
        return _critical(self._margins(state, samples), floats(np.inf))

    def of_weakest(self, state: State, samples: int) -> Array:
        """(samples,): the lowest of all points."""
        points = len(state.x)
        if not points:
            return np.full(samples, np.inf)
        margins = self._margins(state, samples)
        if points < _MANY_POINTS or points * samples < _MANY_VALUES:
            return _critical(lambda score: floats(margins(score).min(axis=0)), floats(np.inf))
        at_least = margins(floats(-PROVEN_SCORE)).min(axis=0)
        found, left = all_or_nothing(at_least), np.flatnonzero(at_least >= 0)
        weakest = margins(floats(_USUAL_SCORE)).argmin(axis=0)[left]
        while len(left):
            clock.check()
            at_weakest = self._margins(state.in_pairs(weakest, left), 1)
            found[left] = _critical(at_weakest, found[left, None] - _LAST_STEP / 2)[:, 0]
            borne = np.minimum(found - _LAST_STEP / 2, LARGEST_SCORE)
            if 2 * len(left) < samples:
                values = self._margins(state.taken(left), len(left))(borne[left])
            else:
                values = margins(borne)[:, left]
            is_lower = ~(values.min(axis=0) >= 0) & (found[left] > _LAST_STEP - PROVEN_SCORE)
            left, weakest = left[is_lower], values[:, is_lower].argmin(axis=0)
        return found

    def _margins(self, state: State, samples: int) -> Callable[[Array], Array]:
        """(points, samples), at some scores of the load."""
        definition = state.section.definitions[self.load]
        assert isinstance(definition, Input)
        distribution = state.distribution(definition)

        def at(score: Array) -> Array:
            trial = state.varied(self.stale, given={self.load: distribution.value(self.sign * score)})
            return np.broadcast_to(trial.evaluate(self.margin), (len(state.x), samples))

        return at


def _critical(margins: Callable[[Array], Array], below: Array) -> Array:
    """It is known to lie `below` these scores. A margin that is not a number fails."""
    at_least, ever = margins(floats(-PROVEN_SCORE)), ~(margins(floats(LARGEST_SCORE)) >= 0) | (below < np.inf)
    safe, step = np.full(at_least.shape, -PROVEN_SCORE), LARGEST_SCORE + PROVEN_SCORE
    for _ in range(_BISECTIONS):
        step /= 2
        safe += step * ((margins(safe + step) >= 0) & (safe + step < below))
    return floats(np.where(at_least >= 0, np.where(ever, safe + _LAST_STEP / 2, np.inf), all_or_nothing(at_least)))
