"""The years in which a plan is held against the standard.

Where every way of failing only gets worse, that is the last year, and where every one only gets better the first.
Otherwise it is all of them: a system can be at its worst in a year in which none of its parts is. Probes show which it
is, but not for rare states behind a switch. So the landmarks of the formulas are judged too.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from bnlevee.model.formulas.expression import names
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.landmarks import landmarks
from bnlevee.network.probes import PROBES, probed_in_years
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats

_WEAK = (0.03, 0.06, 0.12)
"""The quantiles of the probes' margins that are followed through the years. The probes are spread twice as widely as
the inputs, so these lie about where levees fail. A probe is weak below the last, or if it fails."""
_ROUNDING = 1e-9
"""Of the spread of a margin."""


def judged_years(space: StandardNormalSpace, years: Array) -> Array:
    options = {(each.resolved.section, each.length): each for whole in space.segments for each in whole.options}
    marks = [
        landmarks(option.resolved.section, option.failure_positions, margin, years)
        for option in options.values()
        for margin in option.margins
    ]
    if any(each.timers for each in marks):
        return years
    tables, marked = list(_margins(options.values(), years)), years[np.concatenate([each.places for each in marks])]
    if all(_only_falls(each) for each in tables):
        return np.union1d(marked, years[-1:])
    return np.union1d(marked, years[:1]) if all(_only_falls(each[::-1]) for each in tables) else years


def _margins(options: Iterable[DiscretisedSegment], years: Array) -> Iterator[Array]:
    """(years, probes), for each mechanism with each option."""
    for option in options:
        state = probed_in_years(option.levee, option.resolved.section, option.failure_positions, years)
        for margin in (each for each in option.margins if option.resolved.section.uses_year(names(each))):
            lowest = np.atleast_2d(state.evaluate(margin)).min(axis=0)
            yield floats(np.nan_to_num(lowest, nan=0).clip(-1e100, 1e100).reshape(len(years), PROBES))


def _only_falls(margins: Array) -> bool:
    """Each weak probe must fall. With an uncertain rate some rise, which will do if they run straight and the weak
    quantiles fall."""
    rounding, rises = _ROUNDING * margins.std(), np.diff(margins, axis=0)
    quantiles = np.quantile(margins, _WEAK, axis=1)
    is_weak = margins[:-1] <= np.maximum(quantiles[-1, :-1, None], 0)
    if (rises[is_weak] <= rounding).all():
        return True
    is_straight = (np.abs(np.diff(rises, axis=0)) <= rounding).all()
    return bool(is_straight and (np.diff(quantiles, axis=1) <= rounding).all())
