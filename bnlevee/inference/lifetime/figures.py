"""From the chances of single segments, year after year, to the yearly, first and cumulative failures of the levee.

In the sums s is for segments, m for mechanisms, p for parts, y for years, k for plain and aimed, c for copies and n
for samples.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from bnlevee import clock
from bnlevee.inference.importance.batches import PLAIN
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.lifetime.systems import System, of_system
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, added
from bnlevee.probability.arrays import Array, Indices


@dataclass(frozen=True)
class YearTally:
    """Each is (parts, years). The parts are the system, its named mechanisms if there are several, and its segments."""

    yearly: Ratio
    hazard: Ratio
    cumulative: Ratio
    yearly_error: Ratio | None = None
    """(parts, checked years): how far the `rough` chances are off. Errors of different samples do not cancel."""
    hazard_error: Ratio | None = None

    def __add__(self, other: Self) -> Self:
        return added(self, other)


class Chances(NamedTuple):
    """Of failing in each of some years that follow one another: (segments, mechanisms, years, table)."""

    asked: Array
    """With the draws' own values of what varies in time, which may have been aimed at failure."""
    earlier: Array
    """With fresh ones, for when it is one of the years before that which is asked for."""
    rough: Array | None
    """If the first of these years is a checked one: what interpolation would make of it, in place of `asked`."""


class _Survival:
    """The chance of having stood through all years so far."""

    def __init__(self, years_axis: int) -> None:
        self._axis, self._so_far = years_axis, np.ones(())

    def through(self, chances: Array) -> tuple[Array, Array]:
        """At the start and at the end of each of the next years, from the chances of failing in those."""
        by_year = chances.swapaxes(0, self._axis)
        found = np.empty((len(by_year) + 1, *by_year.shape[1:]))
        found[0] = self._so_far
        np.subtract(1, by_year, out=found[1:])
        for before, after in pairwise(found):
            after *= before
        self._so_far = found[-1]
        return found[:-1].swapaxes(0, self._axis), found[1:].swapaxes(0, self._axis)


class _Levees(NamedTuple):
    """An array for the whole levees of a `System`, and one for each segment by itself."""

    system: Array
    segments: Array

    def summed(self, standing: "_Levees | None" = None) -> Array:
        """(parts, years, samples), of failures. With the chances of `standing` until then, of the first ones."""
        if standing is None:
            return np.concatenate([np.einsum("smykcn->myn", self.system), np.einsum("sykcn->syn", self.segments)])
        of_whole = np.einsum("smykcn,smykcn->myn", self.system, standing.system)
        return np.concatenate([of_whole, np.einsum("sykcn,sykcn->syn", self.segments, standing.segments)])

    def in_first_year(self) -> "_Levees":
        return _Levees(self.system[:, :, :1], self.segments[:, :1])


def tally_of_years(
    blocks: Iterable[Chances], system: System, cut_sets: list[list[int]] | None, plain: Indices, weights: Weights
) -> YearTally:
    """`plain` are the draws that make up the rest of the levee. Failures are taken from all draws and survivals from
    the plain ones, so that a hazard keeps its digits both where it is small and where few levees are left."""

    def counted(chances: Array) -> _Levees:
        of_segments = chances[:, ANY_MECHANISM] * weights.draws[:, None]
        return _Levees(system.counted(chances, _plain(chances, plain)), of_segments)

    of_whole, of_segments, of_rest = _Survival(years_axis=2), _Survival(years_axis=1), _Survival(years_axis=1)
    so_far, found, checks = np.zeros((1, 1, 1)), [], []
    for asked, earlier, rough in blocks:
        clock.check()
        rest, failing = _plain(earlier, plain), counted(asked)
        standing = _Levees(
            of_whole.through(system.chances(earlier, rest))[0], of_segments.through(earlier[:, ANY_MECHANISM])[0]
        )
        yearly, first = failing.summed(), failing.summed(standing)
        _, left = of_rest.through(np.concatenate([of_system(rest, cut_sets), rest[:, ANY_MECHANISM]]))
        survival = np.einsum("pycn->pyn", left) * (weights.levees / plain.shape[1])
        so_far = so_far[:, -1:] + np.tri(first.shape[1]) @ first
        found.append([weights.ratio(yearly), *(weights.ratio(each, each + survival) for each in (first, so_far))])
        if rough is not None:
            failing = counted(rough)
            errors = failing.summed() - yearly[:, :1], failing.summed(standing.in_first_year()) - first[:, :1]
            checks.append([weights.ratio(abs(errors[0])), weights.ratio(abs(errors[1]), (first + survival)[:, :1])])
    return YearTally(*(Ratio.joined(each) for table in (found, checks) for each in zip(*table, strict=True)))


def _plain(chances: Array, picks: Indices) -> Array:
    plain = chances[:, :, :, PLAIN]
    if picks.shape[1] == 1:
        return plain
    places = (picks * picks.shape[2] + np.arange(picks.shape[2])).reshape(len(picks), -1)
    flat = plain.reshape(*plain.shape[:3], -1)
    return np.stack([each.take(chosen, axis=-1) for each, chosen in zip(flat, places, strict=True)]).reshape(
        plain.shape
    )
