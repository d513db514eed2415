"""Narrowing the aimed draws to where the failures lie along their aim.

A shift leaves its draws a standard deviation of 1, but failures lie in a much thinner slice: just beyond the limit
state, and short of what a survived flood rules out. A share of the draws stays wide, so that no weight can grow by more
than one over that share.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee.probability.arrays import Array, floats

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

    def log_terms(self, lengths: Array, along: Array, log_chances: Array) -> Array:
        """(wide and narrow aims, draws): what each adds to the density of draws that lie so far `along` the aims, over
        that of standard normals. `lengths` is a column. An aim without a length cannot be narrowed."""
        means, spreads = self.mean * lengths, np.where(lengths > 0, self.spread, 1)
        wide, narrow = found = np.empty((2, *along.shape))
        np.multiply(along, lengths, out=wide)
        wide += log_chances + (math.log(WIDE_SHARE) - lengths**2 / 2)
        np.multiply(along, (1 - 1 / spreads**2) / 2, out=narrow)
        narrow += means / spreads**2
        narrow *= along
        narrow += log_chances + (np.log((1 - WIDE_SHARE) / spreads) - (means / spreads) ** 2 / 2)
        return floats(found.reshape(-1, along.shape[1]))
