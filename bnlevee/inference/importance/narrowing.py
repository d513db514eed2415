"""Narrowing the aimed draws to where the failures lie along their aim.

A shift leaves its draws a standard deviation of 1, but failures lie in a much thinner slice: just beyond the limit
state, and short of what a survived flood rules out. A share of the draws stays wide, so that no weight can grow by more
than one over that share.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee.probability.arrays import Array
from bnlevee.probability.weights import log_sum

WIDE_SHARE = 0.2


@dataclass(frozen=True)
class Narrowing:
    """Of the narrow draws along an aim."""

    mean: float
    """As a share of the length of the aim."""
    spread: float
    """The standard deviation."""

    def moves(self, lengths: Array, scores: Array, shares: Array) -> Array:
        """How far to move draws along aims of these `lengths`, where their noise has these `scores`. The uniform
        `shares` tell which stay wide."""
        return np.where(shares < WIDE_SHARE, lengths, self.mean * lengths + (self.spread - 1) * scores)

    def log_density(self, lengths: Array, along: Array, log_chances: Array) -> Array:
        """(draws,): what the narrow draws add to the density of draws that lie so far `along` (aims, draws) the aims,
        over that of standard normals. `lengths` is a column. An aim without a length cannot be narrowed."""
        means, spreads = self.mean * lengths, np.where(lengths > 0, self.spread, 1)
        terms = along * ((1 - 1 / spreads**2) / 2)
        terms += means / spreads**2
        terms *= along
        terms += log_chances + (np.log((1 - WIDE_SHARE) / spreads) - (means / spreads) ** 2 / 2)
        return log_sum(terms)


def log_wide_density(lengths: Array, along: Array, log_chances: Array) -> Array:
    """What the draws that stay wide add to it."""
    terms = along * lengths
    terms += log_chances + (math.log(WIDE_SHARE) - lengths**2 / 2)
    return log_sum(terms)
