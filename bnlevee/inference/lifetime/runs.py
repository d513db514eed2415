"""The years of some draws that are still in doubt, and the runs in which they are judged together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.network.bounds import Bounds
from bnlevee.probability.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Runs:
    """Each run has some years of one draw. Tables are (years, draws)."""

    shape: tuple[int, ...]
    """Of the tables."""
    years: Indices
    """The numbers of the years of all runs, one run after another."""
    lengths: Indices
    draws: Indices
    """One for each run."""

    @classmethod
    def of(cls, doubtful: Mask, longest: int, shortest: int) -> "Runs":
        """The years of a draw are shared evenly over as few runs as can be. A draw with too few gets none."""
        counts = np.count_nonzero(doubtful, axis=0)
        tried = np.flatnonzero(counts >= shortest)
        counts, years = counts[tried], np.flatnonzero(doubtful.T[tried]) % len(doubtful)
        runs = -(-counts // longest)
        numbers = np.arange(runs.sum()) - np.repeat(runs.cumsum() - runs, runs)
        lengths = (counts.repeat(runs) + numbers) // runs.repeat(runs)
        return cls(doubtful.shape, years, lengths, tried.repeat(runs))

    def pieces(self, most: int) -> Iterator["Runs"]:
        """Of at most so many runs."""
        for start in range(0, len(self.draws), most):
            some, first = slice(start, start + most), self._starts[start]
            years = self.years[first : first + self.lengths[some].sum()]
            yield Runs(self.shape, years, self.lengths[some], self.draws[some])

    @cached_property
    def places(self) -> Indices:
        """Of its years in a flattened table."""
        return self.years * self.shape[1] + self.draws.repeat(self.lengths)

    @property
    def first_years(self) -> Indices:
        return self.years[self._starts]

    @property
    def last_years(self) -> Indices:
        return self.years.take(self._starts + self.lengths - 1)

    def taken(self, table: Array) -> Array:
        """The values in its years."""
        if table.shape == self.shape:
            return table.take(self.places)
        return np.broadcast_to(table, self.shape)[self.years, self.draws.repeat(self.lengths)]

    def around(self, tables: Bounds) -> Bounds:
        """(1, runs): what holds in all years of each."""
        values = [self.taken(each) for each in tables.ends]
        return Bounds(
            np.minimum.reduceat(values[0], self._starts)[None], np.maximum.reduceat(values[-1], self._starts)[None]
        )

    @cached_property
    def _starts(self) -> Indices:
        return np.asarray(self.lengths.cumsum() - self.lengths)
