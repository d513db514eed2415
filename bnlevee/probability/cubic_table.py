"""A smooth function from a table. SciPy's normal integral and its inverse take three to six times as long."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.probability.arrays import Array, floats

_WORTH_A_TABLE = 1000
"""For fewer values than this, the function itself is faster."""
_PIECES_IN_UNIT = 128
_SHARES = floats([0, 0.25, 0.75, 1])
"""Of a piece: where its cubic meets the function."""


@dataclass(frozen=True)
class CubicTable:
    """It errs by 1e-12 times the fourth derivative. Beyond its ends it takes the function itself."""

    function: Callable[[Array], Array]
    low: int
    high: int

    def at(self, x: Array) -> Array:
        if np.size(x) < _WORTH_A_TABLE:
            return self.function(x)
        found = self._between_ends(x)
        if (is_beyond := (x < self.low) | (x > self.high)).any():
            found[is_beyond] = self.function(x[is_beyond])
        return found

    def _between_ends(self, x: Array) -> Array:
        place = x.clip(self.low, self.high)
        place -= self.low
        place *= _PIECES_IN_UNIT
        with np.errstate(invalid="ignore"):
            pieces = place.astype(np.intp)
        place -= pieces
        first, *others = self._coefficients
        found: Array = first.take(pieces, mode="clip")
        for coefficients in others:
            found *= place
            found += coefficients.take(pieces, mode="clip")
        return found

    @cached_property
    def _coefficients(self) -> Array:
        """(4, pieces): those of the highest power first."""
        starts = np.arange((self.high - self.low) * _PIECES_IN_UNIT + 1)
        values = self.function(self.low + (starts + _SHARES[:, None]) / _PIECES_IN_UNIT)
        return floats(np.linalg.inv(np.vander(_SHARES)) @ values)
