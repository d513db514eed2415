"""From the chances of single segments in each year to the yearly, first and cumulative failures of the levee."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bnlevee.inference.importance.weighing import picked
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, added
from bnlevee.network.space import system_margin
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import before_and_after

_YEARS = -3
"""The axis of the years, in a table (..., years, copies, samples)."""


@dataclass(frozen=True)
class YearTally:
    """Each is (parts, years). The parts are the system, its named mechanisms if there are several, and its segments."""

    yearly: Ratio
    hazard: Ratio
    cumulative: Ratio
    is_exact: bool
    """Whether every year was evaluated, and none interpolated."""

    def __add__(self, other: Self) -> Self:
        return replace(added(self, other), is_exact=self.is_exact)


class Sums(NamedTuple):
    """Weighted, for each sample: (parts, years, samples)."""

    yearly: Array
    first: Array
    """Of failing in that year, and in none before."""
    survival: Array
    """Of failing in no year up to and including it."""

    @classmethod
    def joined(cls, parts: list["Sums"]) -> "Sums":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    def tally(self, total: Array, log_scale: float, *, is_exact: bool) -> YearTally:
        """Failures come from the aimed draws and survivals from the plain ones, so both ends keep their digits."""
        so_far = self.first.cumsum(axis=1)
        return YearTally(
            Ratio.of(self.yearly, total, log_scale),
            Ratio.of(self.first, self.first + self.survival, log_scale),
            Ratio.of(so_far, so_far + self.survival, log_scale),
            is_exact,
        )


class Chances(NamedTuple):
    """Of failing in each year: (..., mechanisms, years, draws...)."""

    asked: Array
    """With the draws' own values of what varies in time, which may have been aimed at failure."""
    earlier: Array
    """With fresh ones in each year. It is the same array where only the integrated load varies."""

    def of(self, segment: int) -> "Chances":
        asked = self.asked[segment]
        return Chances(asked, asked if self.earlier is self.asked else self.earlier[segment])

    def picked(self, chosen: Indices) -> "Chances":
        asked = picked(self.asked, chosen)
        return Chances(asked, asked if self.earlier is self.asked else picked(self.earlier, chosen))

    @classmethod
    def stacked(cls, parts: list["Chances"]) -> "Chances":
        asked = np.stack([each.asked for each in parts])
        return cls(asked, asked if parts[0].earlier is parts[0].asked else np.stack([each.earlier for each in parts]))


def of_segments(draws: Chances, rest: Chances, weights: Array, levees: Array) -> Sums:
    """By any mechanism. `weights` (segments, table) are those of the `draws`, and `levees` those of the `rest`."""
    failing = _flat(draws.asked[:, ANY_MECHANISM]) * _flat(weights)[:, None]
    return _sums(failing, _flat(draws.earlier[:, ANY_MECHANISM]), rest.earlier[:, ANY_MECHANISM], levees)


def of_series(draws: Chances, rest: Chances, weights: Array, levees: Array, members: list[int]) -> Sums:
    """A draw counts in the years in which it is weaker than the rest of the levee."""
    before, after = before_and_after(rest.asked[members], np.maximum, 0.0)
    is_alike = rest.earlier is rest.asked
    others = np.maximum(*((before, after) if is_alike else before_and_after(rest.earlier[members], np.maximum, 0.0)))
    yearly, first = np.zeros((2, *rest.asked.shape[1:_YEARS], rest.asked.shape[_YEARS], len(levees)))
    for place, segment in enumerate(members):
        own = draws.of(segment)
        weakest = (own.asked > before[place][:, :, None]) & (own.asked >= after[place][:, :, None])
        failing = _flat(own.asked * weakest * weights[segment])
        yearly += failing.sum(axis=-2)
        first += _first(failing, _flat(np.maximum(own.earlier, others[place][:, :, None])))
    return Sums(yearly, first, _survival(rest.earlier[members].max(axis=0), levees))


def through_cut_set(levee: Chances, cut_sets: list[list[int]], number: int, weights: Array) -> tuple[Array, Array]:
    """The yearly and the first failures of whole levees (segments, mechanisms, years, copies, samples), where this cut
    set is the first of the weakest."""
    by_set = np.stack([levee.asked[members].min(axis=0) for members in cut_sets])
    failing = by_set[number] * (by_set.argmax(axis=0) == number) * weights
    return failing.sum(axis=-2), _first(failing, -system_margin(-levee.earlier, cut_sets))


def survival_of_system(rest: Chances, cut_sets: list[list[int]], levees: Array) -> Array:
    return _survival(-system_margin(-rest.earlier, cut_sets), levees)


def _sums(failing: Array, earlier: Array, plain: Array, levees: Array) -> Sums:
    return Sums(failing.sum(axis=-2), _first(failing, earlier), _survival(plain, levees))


def _first(failing: Array, earlier: Array) -> Array:
    """The weighted chances of `failing`, times those of having survived all years before, summed over the draws."""
    found, surviving = np.empty(failing.shape), np.ones(())
    for year in range(failing.shape[_YEARS]):
        np.multiply(failing[..., year, :, :], surviving, out=found[..., year, :, :])
        surviving = surviving * (1 - earlier[..., year, :, :])
    return floats(found.sum(axis=-2))


def _survival(plain: Array, levees: Array) -> Array:
    return floats(np.cumprod(1 - plain, axis=_YEARS).mean(axis=-2) * levees)


def _flat(table: Array) -> Array:
    """With the plain and the aimed draws along one axis."""
    return table.reshape(*table.shape[:-3], -1, table.shape[-1])
