"""How far `sections: auto` still is from the continuous levee, and the grids that would be near enough.

Each sample is evaluated on all sections, on every second and on every fourth, so the differences between the three
estimates carry hardly any sampling noise. They shrink fourfold with each halving where the weakest spot is a smooth
minimum, and twofold where it is a kink. The sum of the remaining differences is the error (Richardson).
"""

from collections.abc import Mapping

import numpy as np

from bnlevee.analysis.accuracy import NEGLIGIBLE, PART_FACTOR
from bnlevee.network.grids import RUNGS, Grid, grid_tolerance
from bnlevee.probability.arrays import Array

_MARGIN = 0.7
"""Aim at this share of the tolerance, so that one refinement is enough."""


def shortfalls(grids: Mapping[str, Grid], by_rung: Array, cov: float, *, slack: float = 1.0) -> dict[str, float]:
    """The factor by which each grid that is too coarse must be refined, from probabilities (reaches, rungs)."""
    nested = np.array([grid.nested for grid in grids.values()])
    if by_rung.shape[1] < RUNGS or not by_rung[nested, 0].any():
        return {}
    together = _factor(by_rung[nested].sum(axis=0), by_rung[:, 0].sum() * grid_tolerance(cov), slack)
    factors = {}
    for name, own, is_nested in zip(grids, by_rung, nested, strict=True):
        matters = own[0] >= NEGLIGIBLE * by_rung[:, 0].sum()
        alone = _factor(own, own[0] * grid_tolerance(PART_FACTOR * cov), slack) if matters else 1.0
        if is_nested and max(together, alone) > 1:
            factors[name] = max(together, alone)
    return factors


def _factor(by_rung: Array, allowed: float, slack: float) -> float:
    last, before = -np.diff(by_rung)
    shrink = float(np.clip(before / last, 2, 4)) if last else 4.0
    error = abs(last) / (shrink - 1)
    if error <= allowed * slack:
        return 1.0
    return float(np.clip((error / (_MARGIN * allowed)) ** (1 / np.log2(shrink)), 1.25, 8))
