"""Levels of the integrated load at which consequences are taken. They are drawn anew for each sample."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail

_STEP = 1.2
"""The natural logarithm of the probability falls by about this much from one stratum to the next."""
_RARER = 1e-4
"""The last stratum begins where the load is this much rarer than the failures. It has no end."""
_MOST = 28
SCANNED = floats(np.linspace(-4, 20, 241))
"""The scores of the load at which a loss is looked at beforehand."""
_NEGLIGIBLE = 1e-3


def rarest_that_matters(losses: Array, failing: float) -> float | None:
    """The probability of the load beyond which a loss times its chance stays negligible. None if it never does."""
    chances = tail(SCANNED)
    risks = np.nan_to_num(losses, nan=0) * np.minimum(chances, max(failing, 1e-30))
    matters = np.flatnonzero(risks > _NEGLIGIBLE * risks.max())
    if not len(matters):
        return 1.0
    return None if matters[-1] == len(SCANNED) - 1 else float(chances[matters[-1] + 1])


@dataclass(frozen=True)
class Strata:
    ends: Array
    """The probability that the load passes each, from 1 down to 0."""

    @classmethod
    def of(cls, failing: float, rarest: float) -> "Strata":
        """For failures of about this probability, and losses that matter down to the `rarest` loads."""
        depth = -math.log(min(_RARER * min(max(failing, 1e-30), 1), rarest))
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
