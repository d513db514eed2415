"""How far `sections: auto` still is from the continuous levee, and the grids that would be near enough.

Each sample is evaluated on all sections, on every second and on every fourth, so the differences between the three
estimates carry hardly any sampling noise. They shrink fourfold with each halving where the weakest spot is a smooth
minimum, and twofold where it is a kink. The sum of the remaining differences is the error (Richardson).

The evidence is always taken on the finest grid. A coarser one would let weaker levees survive, which partly cancels
the failures that it misses, so this errs on the side of more sections, and adds no noise.
"""

from collections.abc import Mapping

import numpy as np

from bnlevee.estimation.accuracy import NEGLIGIBLE, PART_FACTOR
from bnlevee.network.grids import FINEST, GRID_LEVELS, Grid, grid_tolerance
from bnlevee.probability.arrays import Array

_MARGIN = 0.6
"""Aim at this share of the tolerance, so that one refinement is enough."""
_LEAST_FACTOR, _MOST_FACTOR = 1.15, 8
"""A smaller refinement is not worth a new start, and a larger one would rest on a poor extrapolation."""


def shortfalls(grids: Mapping[str, Grid], by_grid_level: Array, cov: float, *, slack: float = 1.0) -> dict[str, float]:
    """The factor by which to refine each grid that needs it, from probabilities (segments, grid levels)."""
    nested = np.array([grid.nested for grid in grids.values()])
    if by_grid_level.shape[1] < GRID_LEVELS or not by_grid_level[nested, FINEST].any():
        return {}
    finest, coarser, _ = by_grid_level.T
    last, before = -np.diff(by_grid_level[nested].sum(axis=0))
    shrink = float(np.clip(before / last, 2, 4)) if last else 4.0
    errors, total = np.where(nested, finest - coarser, 0) / (shrink - 1), finest.sum()
    # One segment's error is itself known less well than the system's.
    allowed = finest * grid_tolerance(PART_FACTOR * cov) * (1 + 3 * PART_FACTOR * cov)
    alone = np.divide(errors, allowed, out=np.zeros(len(errors)), where=finest >= NEGLIGIBLE * total)
    excess = np.maximum(errors.sum() / (total * grid_tolerance(cov)), alone)
    if excess.max() <= slack:
        return {}
    factors = np.clip((excess / _MARGIN) ** (1 / np.log2(shrink)), _LEAST_FACTOR, _MOST_FACTOR)
    return {name: float(factors[i]) for i, name in enumerate(grids) if nested[i] and excess[i] > _MARGIN}
