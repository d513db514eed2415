"""What the draws of one segment come to in the years that are asked for. A draw has the same scores in each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.inference.critical_load import Load
from bnlevee.inference.lifetime.runs_of_years import split
from bnlevee.inference.outcomes import weakest_section
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.year_by_year import AT_ONCE, Margins
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import LARGEST_SCORE

_LARGEST_MARGIN = 1e100


def finite(values: Array, load: Load | None) -> Array:
    """Critical scores of the load, or without one margins, that can be interpolated. What is not a number fails."""
    largest = LARGEST_SCORE + 2 if load else _LARGEST_MARGIN
    return floats(np.nan_to_num(values, nan=-largest).clip(-largest, largest))


@dataclass(frozen=True)
class AskedYears:
    """Tables are (years, draws)."""

    segment: DiscretisedSegment
    future: State
    draws: int
    years: Array

    def weakest(self, mechanism: int, load: Load | None) -> Margins:
        """The critical scores of the load, or without one the lowest margins."""
        margin, section, problems = self.segment.margins[mechanism], self.future.section, []

        def of_state(state: State, count: int) -> Array:
            values, problem = weakest_section(self.segment, state, mechanism, load, count)
            problems.append(problem)
            return values

        if not section.uses_year(names(margin)):
            found = of_state(self.future, self.draws)
        elif load and (by_value := self._by_value(mechanism, load)) is not None:
            found = by_value
        elif load and section.uses_year([load.name]):
            found = self._table(of_state, self._all)
        else:
            found = self._table(of_state, self._is_new(margin, load))
        return Margins(np.broadcast_to(found, self._all.shape), next(filter(None, problems), None))

    def lowest_margins(self, mechanism: int, years: Indices, draws: Indices) -> Margins:
        """Of some pairs of a year and a draw."""
        parts = [
            weakest_section(self.segment, state, mechanism, None, count) for state, count in self._states(years, draws)
        ]
        problem = next(filter(None, (each.problem for each in parts)), None)
        return Margins(np.concatenate([each.values for each in parts]), problem)

    def _by_value(self, mechanism: int, load: Load) -> Array | None:
        """The scores, if they can be had from the critical values. None also if one is not a number."""
        by_value, margin = load.by_value(self.segment, self.future, mechanism), self.segment.margins[mechanism]
        if by_value is None:
            return None
        if self.future.section.uses_year(names(margin), apart_from=load.name):
            values = self._table(by_value.critical, self._is_new(margin, load))
        else:
            values = by_value.critical(self.future, self.draws)
        found = by_value.scores(self._in_all_years, values)
        return None if np.isnan(found).any() else found

    def _is_new(self, margin: Expression, load: Load | None) -> Mask:
        """Where the margin under a given load may differ from that in the year before. A sheet pile that rusts through
        makes two such years in each draw."""
        section = self.future.section
        parts = split(section, margin, frozenset(section.following_year), load.name if load else None)
        if parts.hides(section.following_year):
            return self._all
        found = np.zeros(self._all.shape, dtype=bool)
        found[0] = True
        for part in sorted(parts.alike.values(), key=lambda each: len(section.inputs(names(each)))):
            if found.all():
                break
            values = np.broadcast_to(self._in_all_years.evaluate(part), found.shape)
            found[1:] |= values[1:] != values[:-1]
        return found

    def _table(self, of_state: Callable[[State, int], Array], is_new: Mask) -> Array:
        """What `of_state` makes of each year that `is_new` in a draw. That holds until the next such year."""
        found = np.concatenate([of_state(*each) for each in self._states(*np.nonzero(is_new))])
        if is_new.all():
            return found.reshape(is_new.shape)
        table = np.empty(is_new.shape)
        table[is_new] = found
        for before, row, is_old in zip(table, table[1:], ~is_new[1:], strict=False):
            np.copyto(row, before, where=is_old)
        return table

    def _states(self, years: Indices, draws: Indices) -> Iterator[tuple[State, int]]:
        """With a sample for each pair of a year and a draw, some at a time, and their number."""
        all_draws = np.arange(self.draws)
        most = self.draws * max(AT_ONCE // (self.draws * len(self.segment.x)), 1)
        for some in (slice(start, start + most) for start in range(0, len(years), most)):
            clock.check()
            state = self.future if np.array_equal(draws[some], all_draws) else self.future.taken(draws[some])
            asked = self.years[None, years[some]]
            yield state.in_year(floats(asked.min()) if asked.min() == asked.max() else asked), asked.size

    @cached_property
    def _in_all_years(self) -> State:
        """For what is alike at all points, so that the years can take the place of those."""
        return self.future.in_year(self.years[:, None])

    @cached_property
    def _all(self) -> Mask:
        return np.ones((len(self.years), self.draws), dtype=bool)
