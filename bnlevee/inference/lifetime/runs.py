"""The runs in which the years that are still in doubt are judged together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.network.bounds import Bounds
from bnlevee.network.year_by_year import Pairs
from bnlevee.probability.arrays import Array, Indices


@dataclass(frozen=True)
class Runs:
    """Each run has some years of one draw."""

    shape: tuple[int, ...]
    """Of the tables (years, draws)."""
    pairs: Pairs
    """One run after another."""
    lengths: Indices

    @classmethod
    def of(cls, shape: tuple[int, ...], pairs: Pairs, counts: Indices, longest: int) -> "Runs":
        """`counts` are the numbers of the pairs of each draw. They are shared evenly over as few runs as can be."""
        runs = -(-counts // longest)
        # Of n years in r runs, the run with the number i gets (n + i) // r. Those add up to n.
        numbers = np.arange(runs.sum()) - np.repeat(runs.cumsum() - runs, runs)
        return cls(shape, pairs, (counts.repeat(runs) + numbers) // runs.repeat(runs))

    def pieces(self, most: int) -> Iterator["Runs"]:
        """Of at most so many runs."""
        for start in range(0, len(self.lengths), most):
            lengths, first = self.lengths[start : start + most], self._starts[start]
            yield Runs(self.shape, self.pairs.only(slice(first, first + lengths.sum())), lengths)

    @cached_property
    def draws(self) -> Indices:
        return self.pairs.draws.take(self._starts)

    def taken(self, table: Array) -> Array:
        """The value of each pair."""
        return table.take(self._places) if table.shape == self.shape else np.broadcast_to(table, self.shape)[self.pairs]

    def around(self, tables: Bounds) -> Bounds:
        """(1, runs): what holds in all years of each."""
        if (self.lengths == self.shape[0]).all():
            low, high = (np.broadcast_to(each, self.shape) for each in tables)
            return Bounds(low.min(axis=0)[None, self.draws], high.max(axis=0)[None, self.draws])
        values = [self.taken(each) for each in tables.ends]
        return Bounds(
            np.minimum.reduceat(values[0], self._starts)[None], np.maximum.reduceat(values[-1], self._starts)[None]
        )

    @cached_property
    def _starts(self) -> Indices:
        return np.asarray(self.lengths.cumsum() - self.lengths)

    @cached_property
    def _places(self) -> Indices:
        return self.pairs.years * self.shape[1] + self.pairs.draws
