"""Whether the sections also serve the other years and measures. Another mechanism may decide in those.

Each sample has a year and a measure of its own, at random, and is evaluated with these on all grid levels. A *case* is
a period of the years, or one of the measures.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.critical_load import Load, critical_scores
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.grids import GRID_LEVELS
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail

_PERIODS = 8
"""More would leave each too few samples."""


@dataclass(frozen=True)
class SectionCases:
    """`own` is (2, samples): the numbers of a year and of an option."""

    years: Array | None
    options: int
    """The most that a segment has."""

    @classmethod
    def of(cls, space: StandardNormalSpace) -> "SectionCases | None":
        """None if the sections are fixed, or if there is only one case."""
        options = max(len(segment.options) for segment in space.segments)
        if space.grid_levels < GRID_LEVELS or (space.years is None and options == 1):
            return None
        return cls(space.years, options)

    def drawn(self, samples: int, random: np.random.Generator) -> Indices:
        return random.integers([[self._year_count], [self.options]], size=(2, samples))

    def chances(self, segment: DiscretisedSegment, future: State, load: Load | None, own: Indices) -> Array:
        """(grid levels, draws): of failing by any mechanism."""
        found = np.zeros((GRID_LEVELS, own.shape[1]))
        for number, option in enumerate(segment.options):
            if not len(draws := np.flatnonzero(own[1] % len(segment.options) == number)):
                continue
            state = future if len(draws) == own.shape[1] else future.taken(draws)
            state = state.in_year(None if self.years is None else self.years[None, own[0, draws]])
            (critical,) = critical_scores(option, option.after_measure(state), load, [option.grid_levels], len(draws))
            found[:, draws] = tail(critical.min(axis=0))
        return np.nan_to_num(found)

    def by_case(self, weighted: Array, own: Indices) -> Array:
        """From (segments, grid levels, samples) to (cases, segments, grid levels, samples). The finest level is kept,
        and each other one becomes what it misses of the level before it."""
        periods = np.arange(self._year_count) * min(_PERIODS, self._year_count) // self._year_count
        factors = [(periods[own[0]] == each) / np.mean(periods == each) for each in np.unique(periods)]
        if self.options > 1:
            factors += [(own[1] == each) * self.options for each in range(self.options)]
        missed = (weighted[:, :-1] - weighted[:, 1:]).clip(min=0)
        return floats(floats(factors)[:, None, None] * np.concatenate([weighted[:, :1], missed], axis=1))

    @property
    def _year_count(self) -> int:
        return 1 if self.years is None else len(self.years)
