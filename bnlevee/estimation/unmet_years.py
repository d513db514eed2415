"""The years in which a part of the levee has met few failures or none. Tables are (parts, years)."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bnlevee.estimation.accuracy import Figures
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Array, Mask

_ALIKE = 2.0
"""First-order probabilities within this factor are taken to be those of the same design points."""


def bounded(found: Figures, first_order: Array) -> Figures:
    """With upper bounds where too few failures were met for a lower one.

    A part that was hardly aimed at may have met only its least likely failures, so the design points give the bound.
    But those are of a few years, and a part may be far safer in others. If the draws that are aimed at them fail often
    in one year and hardly in another, the second is the safer.
    """
    high, is_met = found.bounded(first_order).high.copy(), found.low > 0
    for part in np.flatnonzero(is_met.any(axis=1) & ~is_met.all(axis=1)).tolist():
        met, unmet = is_met[part], ~is_met[part] & (first_order[part] > 0)
        theirs, wanted = first_order[part, met], first_order[part, unmet, None]
        has_such_aims = (theirs <= _ALIKE * wanted) & (wanted <= _ALIKE * theirs)
        of_met = np.where(has_such_aims, found.high[part, met], 1).min(axis=1)
        own = np.where(found.pf[part, unmet] > 0, found.high[part, unmet], 0)
        high[part, unmet] = np.minimum(high[part, unmet], np.maximum(of_met, own))
    return replace(found, high=high)


def proven_safe(space: StandardNormalSpace, is_unmet: Mask) -> Mask:
    """Where the formulas prove that there is no failure. That is tried only where no failure was met."""
    assert space.years is not None
    mechanisms, found = range(len(space.conditions)), is_unmet.copy()
    members = [[(segment, each) for segment in space.segments for each in mechanisms]]
    if len(mechanisms) > 1:
        members += [[(segment, each) for segment in space.segments] for each in mechanisms]
    members += [[(segment, each) for each in mechanisms] for segment in space.segments]
    for part in np.flatnonzero(is_unmet.any(axis=1)).tolist():
        found[part, is_unmet[part]] = _all_safe(members[part], space.years[is_unmet[part]])
    return found


def _all_safe(members: Iterable[tuple[DiscretisedSegment, int]], years: Array) -> Mask:
    found = np.ones(len(years), dtype=bool)
    for segment, mechanism in members:
        formula = segment.resolved.section, segment.x.tobytes(), segment.margins[mechanism]
        if found.any() and not _is_safe(*formula, tuple(years[found])):
            found[found] = [_is_safe(*formula, (year,)) for year in years[found]]
    return found


@lru_cache(maxsize=2**14)
def _is_safe(section: CrossSection, positions: bytes, margin: Expression, years: tuple[float, ...]) -> bool:
    return never_holds(section, np.frombuffer(positions), margin, np.array(years))
