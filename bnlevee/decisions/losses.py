"""What is lost in the floods that sampled levees meet. A flood is one levee at its level in one stratum of the load."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.inference.whole_levees.stakes import IN_OWN_YEAR, OFFSET, ORDER, StakeRows
from bnlevee.probability.arrays import Array, Indices, Mask, floats

Losses = NDArray[Any]
"""Real, or complex where only the first breach counts. The real part then says how early a segment fails, and the
imaginary part what it costs: NumPy's maximum compares by the first, and breaks ties by the second."""

POOLS: dict[str, np.ufunc] = {"sum": np.add, "max": np.maximum, "first": np.maximum}
_LEAST_SHARE = 1e-3
"""When floods are thinned, an option that is safer than this share of the safest plan gets no more than that."""


def amounts_in(losses: Losses) -> Losses:
    return losses.imag if np.iscomplexobj(losses) else losses


@dataclass(frozen=True)
class Floods:
    """Those in which some segment fails with some option."""

    stakes: StakeRows
    levees: Levees
    levee: Indices
    stratum: Indices
    probabilities: Array
    """Of each, given its levee."""
    exceedances: Array

    @classmethod
    def of(cls, stakes: StakeRows, levees: Levees) -> "Floods":
        exceedances = stakes.strata.exceedances(levees.shared[OFFSET])
        weakest = np.max([each.max(axis=0) for each in _chances(stakes, levees)], axis=0)
        stratum, levee = np.nonzero(weakest > exceedances)
        return cls(stakes, levees, levee, stratum, stakes.strata.probabilities[stratum], exceedances[stratum, levee])

    def thinned(self, count: int) -> "Floods":
        """About this many. Each is kept by what it adds to the failures of any option, and counts for those dropped."""
        if len(self.levee) <= count:
            return self
        shares, chances = self.levees.shares, _chances(self.stakes, self.levees)
        least = _LEAST_SHARE * max((each @ shares).min() for each in chances) + np.finfo(float).tiny
        squares = np.zeros(len(self.levee))
        for each in chances:
            squares += np.maximum(each @ shares, max(least, 1e-100)) ** -2.0 @ (each[:, self.levee] > self.exceedances)
        importance = shares[self.levee] * self.probabilities * np.sqrt(squares)
        kept_with = np.minimum(importance * count / importance.sum(), 1)
        for _ in range(3):
            kept_with = np.minimum(kept_with * count / kept_with.sum(), 1)
        kept = np.flatnonzero(np.diff(np.floor(np.cumsum(kept_with) + self.levees.shared[OFFSET, 0]), prepend=0) > 0)
        probabilities = self.probabilities[kept] / kept_with[kept]
        return Floods(
            self.stakes, self.levees, self.levee[kept], self.stratum[kept], probabilities, self.exceedances[kept]
        )

    def failing(self, segment: int) -> Mask:
        """(options, floods)"""
        return np.asarray(self._table(segment, IN_OWN_YEAR) > self.exceedances)

    def losses(self, segment: int, consequence: str) -> Losses:
        """(options, floods): 0 where the segment holds."""
        levee, failing = self.stakes.space.levee, self.failing(segment)
        found: Losses = np.where(failing, self._table(segment, consequence), 0)
        if (is_wrong := ~((found >= 0) & (found < np.inf))).any():
            place = self.stakes.space.segments[segment].resolved.place()
            message = (
                f"{consequence} can be {found[is_wrong][0]:.4g} when the levee fails{place}, and must be a number from "
                "0 up; bound it, as with max(..., 0)"
            )
            raise levee.origin.error(levee.consequences[consequence].path, message)
        if levee.model.consequences[consequence].combine == "first":
            return np.where(failing, 1 + np.log(self._table(segment, ORDER).clip(min=1e-300)) / 1000, 0) + 1j * found
        return found

    def _table(self, segment: int, name: str) -> Array:
        table = self.stakes.table(self.levees.rows, segment, name)
        return floats(table[:, 0, self.levee] if table.shape[1] == 1 else table[:, self.stratum, self.levee])


def _chances(stakes: StakeRows, levees: Levees) -> list[Array]:
    """For each segment: (options, levees)."""
    return [stakes.table(levees.rows, segment, IN_OWN_YEAR)[:, 0] for segment in range(len(levees.rows))]
