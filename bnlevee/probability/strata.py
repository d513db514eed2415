"""Stratified draws. Consecutive samples form groups, and each group has one draw in each of as many equal strata.

Every draw has the distribution that it would have on its own, and the groups are independent of each other.
"""

import numpy as np
from scipy.special import ndtri

from bnlevee.probability.arrays import Array, floats

_SMALLEST = 2.0**-53
"""No share is nearer to 0 or 1 than this, so that every score is finite."""


def stratified_shares(rows: int, samples: int, group: int, random: np.random.Generator) -> Array:
    """(rows, samples), uniform from 0 to 1. The rows are independent, so each group is a Latin hypercube (McKay,
    Beckman and Conover 1979)."""
    strata = random.permuted(np.broadcast_to(np.arange(group), (rows, samples // group, group)), axis=-1)
    shares = (strata.reshape(rows, samples) + random.random((rows, samples))) / group
    return floats(shares.clip(_SMALLEST, 1 - _SMALLEST))


def stratified_scores(rows: int, samples: int, group: int, random: np.random.Generator) -> Array:
    return floats(ndtri(stratified_shares(rows, samples, group, random)))
