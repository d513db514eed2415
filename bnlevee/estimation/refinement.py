"""How far `sections: auto` still is from the continuous levee, and the grids that would be near enough.

Each sample is evaluated on all sections, on every second and on every fourth, so the differences between the three
estimates carry hardly any sampling noise. They shrink fourfold with each halving where the weakest spot is a smooth
minimum, and twofold where it is a kink. The sum of the remaining differences is the error (Richardson).

The evidence is always taken on the finest grid. A coarser one would let weaker levees survive, which partly cancels
the failures that it misses, so this errs on the side of more sections, and adds no noise.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bnlevee.estimation.accuracy import FAR_BELOW_ANY_STANDARD, NEGLIGIBLE, PART_FACTOR
from bnlevee.inference.tally import ANY_MECHANISM, Tally
from bnlevee.network.grids import FINEST, GRID_LEVELS, Grid, grid_tolerance
from bnlevee.probability.arrays import Array

_MARGIN = 0.6
"""Aim at this share of the tolerance, so that one refinement is enough."""
_LEAST_FACTOR, _MOST_FACTOR = 1.15, 8
"""A smaller refinement is not worth a new start, and a larger one would rest on a poor extrapolation."""
CASE_SLACK = 2.0
"""For one of many cases."""
_CASE_ERRORS = 2.0
"""Another year or measure has only a share of the samples. What a grid misses in it counts less this many errors."""


class Case(NamedTuple):
    """A year, a measure or a level in which the sections are judged."""

    by_grid_level: Array
    """(segments, grid levels): probabilities."""
    slack: float
    """The grids may miss their tolerance by this factor."""


def cases_of(tally: Tally, slack: float) -> Iterator[Case]:
    yield Case(tally.segments.value[:, ANY_MECHANISM], slack)
    if cases := tally.section_cases:
        finest, missed = cases.value[..., :1], cases.value[..., 1:]
        sure = (1 - _CASE_ERRORS * cases.cov[..., 1:2]).clip(min=0)
        found = np.concatenate([finest, finest - sure * missed.cumsum(axis=-1)], axis=-1)
        matters = finest.sum(axis=(1, 2)) > FAR_BELOW_ANY_STANDARD
        yield from (Case(each, max(slack, CASE_SLACK)) for each in found[matters])


def shortfalls(grids: Mapping[str, Grid], cases: Iterable[Case], cov: float) -> dict[str, float]:
    """The factor by which to refine each grid that needs it in any of the cases."""
    found: dict[str, float] = {}
    for by_grid_level, slack in cases:
        for name, factor in _in_one_case(grids, by_grid_level, cov, slack).items():
            found[name] = max(factor, found.get(name, 1))
    return found


def _in_one_case(grids: Mapping[str, Grid], by_grid_level: Array, cov: float, slack: float) -> dict[str, float]:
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
