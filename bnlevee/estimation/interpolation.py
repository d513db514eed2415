"""How far off the years between the knots are, as the samples themselves show it.

Each sample is evaluated halfway between the coarse knots, and also interpolated there. The figures take those years as
knots too. That leaves half of the difference where draws have steps, and less where they run smoothly.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.tally import Ratio
from bnlevee.probability.arrays import Array, floats

_LEFT = 0.5
"""Of the difference."""
_MARGIN = 0.5
"""Aim at this share of what is allowed, so that one refinement is enough."""


@dataclass(frozen=True)
class Interpolation:
    """Each is (parts, years), and a share of the figure."""

    error: Array
    scatter: Array
    """The sampling error in the year that was checked. A difference below that says little."""

    @classmethod
    def of(cls, coarse: Knots, figures: Ratio, differences: Ratio | None) -> "Interpolation":
        by_piece = np.zeros((2, len(figures.value), len(coarse.chosen)))
        if differences is not None:
            checked, pieces = np.isin(coarse.years, coarse.checked), coarse.piece_of(coarse.checked)
            with np.errstate(all="ignore"):
                shares = np.nan_to_num(differences.value / figures.value[:, checked], nan=0).clip(max=1 / _LEFT)
            by_piece[:, :, pieces] = _LEFT * shares, figures.cov[:, checked]
        return cls(*by_piece[:, :, coarse.piece_of(coarse.years)])

    def excess(self, allowed: Array) -> Array:
        """Above 1, the knots are too far apart."""
        return floats(self.error / np.maximum(allowed, _LEFT * self.scatter))


def closer(coarse: Knots, excess: Array) -> Knots:
    """From the `excess` in each year. The error is taken to shrink as that of steps does."""
    of_pieces = np.maximum.reduceat(excess, np.searchsorted(coarse.years, coarse.chosen))[:-1]
    found = coarse.split(np.ceil(of_pieces / _MARGIN).clip(min=1))
    return found.in_every_year() if found.is_crowded else found
