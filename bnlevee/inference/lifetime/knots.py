"""The few years in which draws are evaluated. In the years between them, their critical scores are interpolated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.interpolated import interpolation_weights

_SEGMENT_SLACK = 5.0
"""A segment has few draws in the pilot run, whose errors do not average out. It may be this many times further off."""
_SMALL_PART = 0.01
"""The error of a part is measured against at least this share of the whole."""
_BLUR = 0.3
"""A margin only fails or not. To judge its interpolation on few draws, it is blurred by this share of its spread."""


@dataclass(frozen=True)
class Knots:
    years: Array
    """All that are asked for."""
    chosen: Array

    @property
    def is_exact(self) -> bool:
        return len(self.chosen) == len(self.years)

    def interpolated(self, values: Array) -> Array:
        """From (..., knots, draws) to (..., years, draws)."""
        return self._weights @ values

    def in_year(self, values: Array, year: int) -> Array:
        """From (segments, mechanisms, knots, ...) to the year with this number, without that axis."""
        weights = self._weights[year]
        return floats(sum(weights[knot] * values[:, :, knot] for knot in np.flatnonzero(weights)))

    @cached_property
    def _weights(self) -> Array:
        if self.is_exact:
            return np.eye(len(self.years))
        return np.stack(interpolation_weights(self.chosen, self.years), axis=1)


def knots_for(years: Array, exact: Array, weights: Array, has_load: Mask, tolerance: float) -> Knots:
    """From a pilot run with `exact` values (segments, mechanisms, years, draws) and `weights` (segments, draws).

    It begins with both ends, and adds the year that is furthest off until no figure errs by more than the `tolerance`.
    So a step gets a knot on each side, and a formula that is nowhere straight gets one in each year.
    """
    spread = np.maximum(_BLUR * exact.std(axis=-1).min(axis=-1), np.finfo(float).tiny)
    scores = exact / np.where(has_load, 1, spread)[:, :, None, None]

    def figures(values: Array) -> Array:
        return floats(np.einsum("smyn,sn->smy", tail(values), weights))

    true, chosen = figures(scores), sorted({0, len(years) - 1})
    small = _SMALL_PART * true.sum(axis=(0, 1))
    while len(chosen) < len(years):
        clock.check()
        errors = figures(Knots(years, years[chosen]).interpolated(scores[:, :, chosen])) - true
        of_mechanisms = np.abs(errors.sum(axis=0)) / np.maximum(true.sum(axis=0), small)
        of_segments = np.abs(errors.sum(axis=1)) / np.maximum(true.sum(axis=1), small) / _SEGMENT_SLACK
        worst = np.nan_to_num(np.concatenate([of_mechanisms, of_segments]), nan=0).max(axis=0)
        worst[chosen] = 0
        if worst.max() <= tolerance:
            break
        chosen = sorted([*chosen, int(worst.argmax())])
    return Knots(years, years[chosen])
