"""Choosing how to narrow the aimed draws of a segment, from a pilot run.

The draws of one mixture show what the variance would be with another: it follows from the mean of their squared
terms, each times the density that they had over that which they would have. So one run serves all candidates.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.levee import LeveeMixture, PlacedDraws, SharedSample
from bnlevee.inference.importance.narrowing import Narrowing
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.network.grids import FINEST
from bnlevee.probability.arrays import Array
from bnlevee.probability.distributions import tail

_SAMPLES = 320
_CANDIDATES = (
    Narrowing(0.7, 0.5),
    Narrowing(0.88, 0.28),
    Narrowing(0.9, 0.55),
    Narrowing(1.0, 0.33),
    Narrowing(1.1, 0.5),
    Narrowing(1.15, 0.7),
)
_WORTH = 0.85
"""A candidate must bring the variance below this share."""
_FEWEST_HITS = 25
"""Effective failures, from which a variance is judged."""


@dataclass(frozen=True)
class _Piece:
    log_terms: Array
    """(mechanisms, draws): of the weighted failures. They leave out the evidence on the other segments."""
    factors: Array
    """(candidates, draws): on the weights."""


def narrowing_for(
    levee: LeveeMixture, i: int, load: Load | None, random: np.random.Generator, mechanism_weight: float
) -> Narrowing | None:
    """For the segment with number `i`. None if no candidate is clearly better than none."""
    outer = levee.outer(_SAMPLES, random)
    pieces = [_piece(levee, i, outer, each, load) for each in levee.draws(i, outer, 1, random, aimed=True)]
    log_terms, factors = np.hstack([each.log_terms for each in pieces]), np.hstack([each.factors for each in pieces])
    terms = np.exp(log_terms - log_terms.max(axis=1, keepdims=True))
    squares = (terms / terms.sum(axis=1, keepdims=True)) ** 2
    is_met = squares.sum(axis=1) < 1 / _FEWEST_HITS
    if not is_met[ANY_MECHANISM]:
        return None
    weights = np.where(np.arange(len(terms)) == ANY_MECHANISM, 1, mechanism_weight)[is_met, None]
    moments = squares[is_met] @ np.vstack([np.ones(terms.shape[1]), factors]).T
    wide, *narrow = (weights * (moments - 1 / (2 * _SAMPLES))).max(axis=0)
    return _CANDIDATES[int(np.argmin(narrow))] if min(narrow) < _WORTH * wide else None


def _piece(levee: LeveeMixture, i: int, outer: SharedSample, placed: PlacedDraws, load: Load | None) -> _Piece:
    draws, mixture = placed.draws, levee.segments[i][frozenset()]
    assert mixture.aimed
    assert draws.log_of_aims is not None
    samples = np.arange(2 * _SAMPLES)[placed.places] % _SAMPLES
    outcome = outcome_of(draws.segment, draws.drawn, load)
    log_weights = outer.log_weight[samples] + draws.log_both + outcome.agreement.log_likelihood
    log_prior = mixture.scenarios[draws.number].log_prior
    log_densities = mixture.aimed.log_narrowed_densities(draws.number, draws.log_of_aims, draws.free, _CANDIDATES)
    factors = 1 / (np.exp(draws.log_both - draws.log_plain) + np.exp(draws.log_both + log_densities - log_prior))
    return _Piece(np.log(tail(outcome.critical[:, FINEST])) + log_weights, factors)
