"""What the draws of one segment come to in many years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.inference.critical_load import Load
from bnlevee.inference.outcomes import weakest_section
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.year_by_year import AT_ONCE, Margins
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import LARGEST_SCORE

_LARGEST_MARGIN = 1e100


@dataclass(frozen=True)
class Roles:
    """How each mechanism is taken through the years. Each is (segments, mechanisms)."""

    has_load: Mask
    """Whether it depends on the integrated load, and so has a critical score. If not, its margin is kept."""
    has_others: Mask
    """Whether it depends on anything else that varies in time."""

    @cached_property
    def is_simulated(self) -> Mask:
        """Whether its earlier years need draws of their own. Once the load of an earlier year is drawn for one
        mechanism, it is known for all."""
        return self.has_others | self.has_load if (self.has_load & self.has_others).any() else self.has_others

    def loads(self, segment_index: int, load: Load | None) -> list[Load | None]:
        """For each mechanism: the integrated load, if it has it."""
        return [load if has_load else None for has_load in self.has_load[segment_index]]

    @classmethod
    def of(cls, space: StandardNormalSpace, load: Load | None) -> "Roles":
        varying = [
            [
                {
                    name
                    for name, each in segment.resolved.section.inputs(names(margin)).items()
                    if each.node.persistence < 1
                }
                for margin in segment.margins
            ]
            for segment in space.segments
        ]
        integrated = {load.name} if load else set()
        has_load = np.array([[bool(each & integrated) for each in row] for row in varying])
        has_others = np.array([[bool(each - integrated) for each in row] for row in varying])
        return cls(has_load, has_others)


def finite(values: Array, load: Load | None) -> Array:
    """Critical scores of the load, or without one margins, that can be interpolated. What is not a number fails."""
    largest = LARGEST_SCORE + 2 if load else _LARGEST_MARGIN
    return floats(np.nan_to_num(values, nan=-largest).clip(-largest, largest))


def in_years(
    segment: DiscretisedSegment, future: State, count: int, mechanism: int, years: Array, load: Load | None
) -> Margins:
    """(years, draws): the critical scores of the load, or without one the lowest margins. A draw has the same scores
    in each year."""
    margin = segment.margins[mechanism]
    if not future.section.uses_year(names(margin)):
        once = weakest_section(segment, future, mechanism, load, count)
        return Margins(np.broadcast_to(once.values, (len(years), count)), once.problem)
    if load and (found := load.critical_in_years(segment, future, mechanism, years, count)) is not None:
        return Margins(found, None)
    step, parts = max(AT_ONCE // (count * len(segment.x)), 1), []
    for some in (years[start : start + step] for start in range(0, len(years), step)):
        clock.check()
        if len(some) == 1:
            state = future.varied(future.section.following_year, given={YEAR: some.reshape(())})
        else:
            state = future.taken(np.tile(np.arange(count), len(some)))
            state = state.varied(future.section.following_year, given={YEAR: np.repeat(some, count)[None]})
        parts.append(weakest_section(segment, state, mechanism, load, len(some) * count))
    values = np.concatenate([each.values for each in parts]).reshape(len(years), count)
    return Margins(values, next(filter(None, (each.problem for each in parts)), None))
