"""From the chances of single segments, year after year, to the yearly, first and cumulative failures of the levee.

In the sums s is for segments, m for mechanisms, p for parts, y for years, k for plain and aimed, c for copies and n
for samples.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Protocol, Self

import numpy as np

from bnlevee import clock
from bnlevee.inference.importance.batches import PLAIN
from bnlevee.inference.importance.weighing import Weights, picked
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, added
from bnlevee.network.space import system_margin
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import before_and_after, of_others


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
    """Of failing in each of some years that follow one another: (segments, mechanisms, years, table)."""

    asked: Array
    """With the draws' own values of what varies in time, which may have been aimed at failure."""
    earlier: Array
    """With fresh ones, for when it is one of the years before that which is asked for."""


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


class System(Protocol):
    def next_years(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        """(mechanisms, years, samples): its weighted failures, and those that are first ones."""


class Series:
    """A draw counts in the years in which it is weaker than the rest of the levee."""

    def __init__(self, members: list[int] | slice, weights: Weights) -> None:
        self._members, self._weights = members, weights.draws[members][:, None, None]
        self._survival = _Survival(years_axis=2)

    def next_years(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        own = draws.asked[self._members]
        before, after = (each[:, :, :, None] for each in before_and_after(rest.asked[self._members], np.maximum, 0))
        failing = own * self._weights * ((own > before) & (own >= after))
        others = of_others(rest.earlier[self._members], np.maximum, 0)[:, :, :, None]
        standing, _ = self._survival.through(np.maximum(draws.earlier[self._members], others))
        return np.einsum("smykcn->myn", failing), np.einsum("smykcn,smykcn->myn", failing, standing)


class WeakCutSet(NamedTuple):
    """Whole levees (copies, samples) in which the members of one cut set were picked for how they can fail."""

    picks: dict[int, Indices]
    weights: Array


class Parallel:
    """Each cut set has levees of its own, which count in the years in which it is the first of the weakest."""

    def __init__(self, cut_sets: list[list[int]], levees: list[WeakCutSet]) -> None:
        self._cut_sets, self._levees = cut_sets, levees
        self._survivals = [_Survival(years_axis=1) for _ in cut_sets]

    def next_years(self, draws: Chances, rest: Chances) -> tuple[Array, Array]:
        yearly, first = np.zeros((2, *rest.asked.shape[1:3], rest.asked.shape[-1]))
        for number, (picks, weights) in enumerate(self._levees):
            asked, earlier = rest.asked.copy(), rest.earlier.copy()
            for member, chosen in picks.items():
                asked[member], earlier[member] = (picked(each[member], chosen) for each in draws)
            by_set = np.stack([asked[members].min(axis=0) for members in self._cut_sets])
            failing = by_set[number] * (by_set.argmax(axis=0) == number) * weights
            standing, _ = self._survivals[number].through(_of_system(earlier, self._cut_sets))
            yearly += failing.sum(axis=-2)
            first += (failing * standing).sum(axis=-2)
        return yearly, first


def tally_of_years(
    blocks: Iterable[Chances],
    system: System,
    cut_sets: list[list[int]] | None,
    plain: Indices,
    weights: Weights,
    *,
    is_exact: bool,
) -> YearTally:
    """`plain` are the draws that make up the rest of the levee. Failures are taken from all draws and survivals from
    the plain ones, so that a hazard keeps its digits both where it is small and where few levees are left."""
    of_segments, of_rest, so_far, found = _Survival(years_axis=1), _Survival(years_axis=1), np.zeros((1, 1, 1)), []
    for draws in blocks:
        clock.check()
        rest = Chances(*(_plain(each, plain) for each in draws))
        yearly, first = system.next_years(draws, rest)
        failing = draws.asked[:, ANY_MECHANISM] * weights.draws[:, None]
        standing, _ = of_segments.through(draws.earlier[:, ANY_MECHANISM])
        yearly = np.concatenate([yearly, np.einsum("sykcn->syn", failing)])
        first = np.concatenate([first, np.einsum("sykcn,sykcn->syn", failing, standing)])
        _, left = of_rest.through(np.concatenate([_of_system(rest.earlier, cut_sets), rest.earlier[:, ANY_MECHANISM]]))
        survival = np.einsum("pycn->pyn", left) * (weights.levees / plain.shape[1])
        so_far = so_far[:, -1:] + np.tri(first.shape[1]) @ first
        found.append([weights.ratio(yearly), *(weights.ratio(each, each + survival) for each in (first, so_far))])
    yearly_ratio, hazard, cumulative = (Ratio.joined(each) for each in zip(*found, strict=True))
    return YearTally(yearly_ratio, hazard, cumulative, is_exact)


def _plain(chances: Array, picks: Indices) -> Array:
    plain = chances[:, :, :, PLAIN]
    if picks.shape[1] == 1:
        return plain
    places = (picks * picks.shape[2] + np.arange(picks.shape[2])).reshape(len(picks), -1)
    flat = plain.reshape(*plain.shape[:3], -1)
    return np.stack([each.take(chosen, axis=-1) for each, chosen in zip(flat, places, strict=True)]).reshape(
        plain.shape
    )


def _of_system(chances: Array, cut_sets: list[list[int]] | None) -> Array:
    """All segments have the same load, so the likeliest to fail does so whenever any other does."""
    return floats(-system_margin(-chances, cut_sets))
