"""From the chances of single segments, year after year, to the yearly, first and cumulative failures of the levee.

In the sums s is for segments, m for mechanisms, p for parts, k for plain and aimed, c for copies and n for samples.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, Protocol, Self

import numpy as np

from bnlevee import clock
from bnlevee.inference.importance.batches import PLAIN
from bnlevee.inference.importance.weighing import Weights, picked
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, added
from bnlevee.network.space import system_margin
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import before_and_after, of_others

_IN_CACHE = 2**15
"""Sums of one kind that are tallied at once."""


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


class Chances(NamedTuple):
    """Of failing in one year: (segments, mechanisms, table)."""

    asked: Array
    """With the draws' own values of what varies in time, which may have been aimed at failure."""
    earlier: Array
    """With fresh ones, for when it is one of the years before that which is asked for."""


class System(Protocol):
    def next_year(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        """(mechanisms, samples): its weighted failures in that year, and those that are first ones."""


class Series:
    """A draw counts in the years in which it is weaker than the rest of the levee."""

    def __init__(self, members: list[int] | slice, weights: Weights) -> None:
        self._members, self._weights = members, weights.draws[members][:, None]
        self._surviving = np.ones(self._weights.shape)

    def next_year(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        own = draws.asked[self._members]
        before, after = (each[:, :, None] for each in before_and_after(rest.asked[self._members], np.maximum, 0))
        failing = own * self._weights * ((own > before) & (own >= after))
        first = np.einsum("smkcn,smkcn->mn", failing, self._surviving)
        others = of_others(rest.earlier[self._members], np.maximum, 0)[:, :, None]
        self._surviving = self._surviving * (1 - np.maximum(draws.earlier[self._members], others))
        return np.einsum("smkcn->mn", failing), first


class WeakCutSet(NamedTuple):
    """Whole levees (copies, samples) in which the members of one cut set were picked for how they can fail."""

    picks: dict[int, Indices]
    weights: Array


class Parallel:
    """Each cut set has levees of its own, which count in the years in which it is the first of the weakest."""

    def __init__(self, cut_sets: list[list[int]], levees: list[WeakCutSet]) -> None:
        self._cut_sets, self._levees = cut_sets, levees
        self._surviving = [np.ones(())] * len(cut_sets)

    def next_year(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        yearly, first = np.zeros((2, rest.asked.shape[1], rest.asked.shape[-1]))
        for number, (picks, weights) in enumerate(self._levees):
            asked, earlier = rest.asked.copy(), rest.earlier.copy()
            for member, chosen in picks.items():
                asked[member], earlier[member] = (picked(each[member], chosen) for each in draws)
            by_set = np.stack([asked[members].min(axis=0) for members in self._cut_sets])
            failing = by_set[number] * (by_set.argmax(axis=0) == number) * weights
            yearly += failing.sum(axis=-2)
            first += (failing * self._surviving[number]).sum(axis=-2)
            self._surviving[number] = self._surviving[number] * (1 - _of_system(earlier, self._cut_sets))
        return yearly, first


class _Sums(NamedTuple):
    """(parts, samples), in one year."""

    yearly: Array
    first: Array
    so_far: Array
    survival: Array


def tally_of_years(
    years: Iterable[Chances],
    system: System,
    cut_sets: list[list[int]] | None,
    plain: Indices,
    weights: Weights,
    *,
    is_exact: bool,
) -> YearTally:
    """`plain` are the draws that make up the rest of the levee."""
    sums, found = _year_after_year(years, system, cut_sets, plain, weights), []
    for first_of_block in sums:
        block = first_of_block, *islice(sums, _IN_CACHE // first_of_block.yearly.size)
        yearly, first, so_far, survival = (np.stack(each, axis=1) for each in zip(*block, strict=True))
        found.append([weights.ratio(yearly), *(weights.ratio(each, each + survival) for each in (first, so_far))])
    yearly_ratio, hazard, cumulative = (Ratio.joined(each) for each in zip(*found, strict=True))
    return YearTally(yearly_ratio, hazard, cumulative, is_exact)


def _year_after_year(
    years: Iterable[Chances], system: System, cut_sets: list[list[int]] | None, plain: Indices, weights: Weights
) -> Iterator[_Sums]:
    """Failures are taken from all draws and survivals from the plain ones, so that a hazard keeps its digits both where
    it is small and where few levees are left."""
    segment_surviving, rest_surviving, so_far = np.ones(weights.draws.shape), np.ones(()), np.zeros(())
    for draws in years:
        clock.check()
        rest = Chances(*(_plain(each, plain) for each in draws))
        yearly, first = system.next_year(draws, rest)
        failing = draws.asked[:, ANY_MECHANISM] * weights.draws
        yearly = np.concatenate([yearly, np.einsum("skcn->sn", failing)])
        first = np.concatenate([first, np.einsum("skcn,skcn->sn", failing, segment_surviving)])
        segment_surviving *= 1 - draws.earlier[:, ANY_MECHANISM]
        parts = np.concatenate([_of_system(rest.earlier, cut_sets), rest.earlier[:, ANY_MECHANISM]])
        rest_surviving, so_far = rest_surviving * (1 - parts), so_far + first
        yield _Sums(yearly, first, so_far, np.einsum("pcn->pn", rest_surviving) * (weights.levees / plain.shape[1]))


def _plain(chances: Array, picks: Indices) -> Array:
    if picks.shape[1] == 1:
        return chances[:, :, PLAIN]
    return np.take_along_axis(chances[:, :, PLAIN], picks[:, None], axis=2)


def _of_system(chances: Array, cut_sets: list[list[int]] | None) -> Array:
    """All segments have the same load, so the likeliest to fail does so whenever any other does."""
    return floats(-system_margin(-chances, cut_sets))
