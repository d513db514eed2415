"""Levels of the integrated load at which consequences are taken. They are drawn anew for each sample."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.probability.arrays import Array, floats

_STEP = 1.2
"""The natural logarithm of the probability falls by about this much from one stratum to the next."""
_RARER = 1e-4
"""The last stratum begins where the load is this much rarer than the failures. It has no end."""
_MOST = 28


@dataclass(frozen=True)
class Strata:
    ends: Array
    """The probability that the load passes each, from 1 down to 0."""

    @classmethod
    def of(cls, failing: float) -> "Strata":
        """For failures of about this probability."""
        depth = -math.log(_RARER * min(max(failing, 1e-30), 1))
        return cls(np.append(np.exp(-np.linspace(0, depth, min(math.ceil(depth / _STEP), _MOST))), 0))

    @classmethod
    def single(cls) -> "Strata":
        """Where no load is integrated, so that a draw either fails or does not."""
        return cls(floats([1, 0]))

    @cached_property
    def probabilities(self) -> Array:
        return -np.diff(self.ends)

    def exceedances(self, offsets: Array) -> Array:
        """(strata, offsets): the probability of passing the level that each offset, from 0 to 1, picks in each. A
        segment fails at that level if its own chance of failing is higher."""
        return floats(self.ends[1:, None] + self.probabilities[:, None] * offsets)
