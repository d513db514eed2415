"""The years in which a plan is held against the standard: those in which it can be at its worst."""

import numpy as np

from bnlevee.model.formulas.expression import names
from bnlevee.network.probes import PROBES, probed_in_years
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array

_WEAK = (0.05, 0.25, 0.5)
"""The quantiles of the probes' margins that are followed through the years."""


def worst_years(space: StandardNormalSpace, years: Array) -> Array:
    """The last, and each in which some mechanism, with some measure, is nearer to failing than in the years beside it.

    Where all wears and rises, that is the last year alone. Between such years small probabilities are convex.
    """
    is_worst = np.zeros(len(years), dtype=bool)
    is_worst[-1] = True
    options = {(each.resolved.section, each.length): each for whole in space.segments for each in whole.options}
    for option in options.values():
        state = probed_in_years(option.levee, option.resolved.section, option.failure_positions, years)
        for margin in (each for each in option.margins if option.resolved.section.uses_year(names(each))):
            margins = np.nan_to_num(np.atleast_2d(state.evaluate(margin)).min(axis=0), nan=0)
            rises = np.diff(np.quantile(margins.reshape(len(years), PROBES), _WEAK, axis=1), axis=1)
            has_fallen = np.hstack([np.ones((len(_WEAK), 1), dtype=bool), rises[:, :-1] <= 0])
            is_worst[:-1] |= (has_fallen & (rises > 0)).any(axis=0)
    return years[is_worst]
