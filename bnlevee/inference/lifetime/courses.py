"""The course of one mechanism through the years: what a draw keeps at the knots, and the chances that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.batches import Further
from bnlevee.inference.lifetime.asked_years import AskedYears, finite
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.spells import fails_in, spells_of
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import tail


@dataclass(frozen=True)
class Course:
    """`rows` are (segments, knots, draws): critical scores, and spells where it does not have the integrated load.
    Chances are (segments, years, draws)."""

    mechanism: int
    has_load: Mask
    """For each segment."""
    coarse: Knots
    """They serve to check the `knots`, which are twice as close."""

    @property
    def knots(self) -> Knots:
        return self.coarse.halved

    def kept(self, segment: DiscretisedSegment, future: State, draws: int, load: Load | None) -> Further:
        """The rows of some draws of one segment. What is not a number counts as a failure."""
        values, problem = AskedYears(segment, future, draws, self.knots.chosen).weakest(self.mechanism, load)
        undefined, problems = np.asarray(np.isnan(values).any(axis=0)), [problem]
        if load:
            return Further(finite(values, load), undefined, problem)
        every_year = AskedYears(segment, future, draws, self.knots.years)

        def fails(years: Indices, draws: Indices) -> Mask:
            margins, problem = every_year.lowest_margins(self.mechanism, years, draws)
            undefined[draws[np.isnan(margins)]] = True
            problems.append(problem)
            return ~(margins >= 0)

        spells = spells_of(self.knots, ~(values >= 0), fails)
        return Further(spells, undefined, next(filter(None, problems), None))

    def chances(self, rows: Array, block: slice) -> Array:
        if self.has_load.all():
            return tail(self.knots.at(rows, block))
        found = floats(fails_in(self.knots, rows, block))
        if self.has_load.any():
            found[self.has_load] = tail(self.knots.at(rows[self.has_load], block))
        return found

    def rough(self, rows: Array, year: int) -> Array:
        """The chances that the coarse knots alone would give in the checked year with this place."""
        block = slice(year, year + 1)
        if self.coarse.is_exact:
            return self.chances(rows, block)
        # Where the knots on either side differ, the year would have been searched for.
        middle = self.knots.places.index(year)
        before, own, after = (rows[:, knot : knot + 1] < 0 for knot in (middle - 1, middle, middle + 1))
        found = floats(np.where(before == after, before, own))
        found[self.has_load] = tail(self.coarse.at(rows[np.ix_(self.has_load, self._is_coarse)], block))
        return found

    def highest(self, rows: Array, years: Array) -> Array:
        """The highest chances at its knots, from each of these years until the next."""
        lowest = np.minimum.reduceat(rows, np.searchsorted(self.knots.chosen, years), axis=1)
        return np.where(self.has_load[:, None, None], tail(lowest), lowest < 0)

    @cached_property
    def _is_coarse(self) -> Mask:
        return np.isin(self.knots.chosen, self.coarse.chosen)
