"""What the results of an investigation would lead to, from one weighted sample for all results (Straub 2014).

The levees are sorted into bins by what would be read on them, and the bins are blurred by the error of the reading. In
each bin, the sums of the weights and of each plan's weighted losses are then those of the posterior after that result.

Choosing the best plan in each bin on noisy sums flatters the value. So the levees form independent groups, and each is
also judged with the plans that the other groups choose, which errs to the other side. The value lies between the two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from bnlevee.decisions.readings import Axis
from bnlevee.probability.arrays import Array, Indices, Mask, floats

GROUPS = 12
MOST_AXES = 3
_BINS = {1: (96,), 2: (48, 20), 3: (32, 8, 8)}
"""Along each axis, by their number. The first axis tells most."""
_STUDENT = float(stdtrit(GROUPS - 1, 0.975))
_FOR_EDGES = 4000
"""The levees from which the edges of the bins are taken."""
_EMPTY = 1e-300
_ROUNDING = 1e-6
"""A value below this share of the total is a rounding error: the tables have single precision."""


class _Bins(NamedTuple):
    of_levee: Indices
    blur: Array
    """(results, true values): the chance of each."""
    is_continuous: bool


def _bins(axis: Axis, count: int) -> _Bins:
    """The edges follow the levees themselves, so the tail that fails has as many bins as the bulk."""
    some, shares = axis.values[:: len(axis.values) // _FOR_EDGES + 1], np.arange(1, count) / count
    edges = np.unique(np.quantile(some, shares, method="lower"))
    is_discrete = len(edges) < len(shares) and len(values := np.unique(axis.values)) <= count
    if is_discrete:
        edges = values[:-1]
    of_levee = np.searchsorted(edges, axis.values)
    if not axis.error:
        return _Bins(of_levee, np.eye(len(edges) + 1), not is_discrete)
    means = np.bincount(of_levee, axis.values, len(edges) + 1) / np.bincount(of_levee, None, len(edges) + 1).clip(1)
    read = np.quantile(some + axis.error * np.random.default_rng(0).standard_normal(len(some)), shares)
    blur = np.diff(ndtr((floats([-np.inf, *read, np.inf])[:, None] - means) / axis.error), axis=0)
    return _Bins(of_levee, blur, is_continuous=True)


@dataclass(frozen=True)
class Results:
    sums: Array
    """(groups, results, 1 + figures): the weight of the levees, and that times each figure."""
    of_levee: Indices
    """The result of each, if the readings have no error."""
    shape: tuple[int, ...]
    """The results along each axis."""
    continuous: tuple[int, ...]
    """The axes along which a bin holds more than one value."""

    @classmethod
    def of(cls, axes: Sequence[Axis], groups: Indices, weights: Array, figures: Array) -> "Results":
        """`figures` is (levees, figures)."""
        from scipy.sparse import csc_array

        bins = [_bins(axis, count) for axis, count in zip(axes, _BINS[len(axes)], strict=True)]
        shape = tuple(each.blur.shape[1] for each in bins)
        of_levee = np.asarray(np.ravel_multi_index([each.of_levee for each in bins], shape))
        places, size = groups * math.prod(shape) + of_levee, GROUPS * math.prod(shape)
        by_place = csc_array((weights, places, np.arange(len(places) + 1)), shape=(size, len(places)))
        sums = np.column_stack([np.bincount(places, weights, size), by_place @ figures]).reshape(GROUPS, *shape, -1)
        for number, (axis, each) in enumerate(zip(axes, bins, strict=True), start=1):
            if axis.error:
                sums = np.moveaxis(np.tensordot(each.blur, sums, (1, number)), 0, number)
        continuous = tuple(number for number, each in enumerate(bins) if each.is_continuous)
        return cls(sums.reshape(GROUPS, -1, sums.shape[-1]), of_levee, sums.shape[1:-1], continuous)

    def only(self, figures: slice) -> "Results":
        return replace(self, sums=np.dstack([self.sums[..., :1], self.sums[..., 1:][..., figures]]))

    def coarser(self) -> Array:
        """The `sums` of half as many results along each axis."""
        sums = self.sums.reshape(GROUPS, *self.shape, -1)
        for axis in self.continuous:
            sums = np.add.reduceat(sums, np.arange(0, self.shape[axis], 2), axis=1 + axis)
        return sums.reshape(GROUPS, -1, sums.shape[-1])

    def beside(self, chosen: Mask) -> Mask:
        """The results that are next to these."""
        table, found = chosen.reshape(self.shape), np.zeros(self.shape, dtype=bool)
        for axis in self.continuous:
            along, found_along = np.moveaxis(table, axis, 0), np.moveaxis(found, axis, 0)
            found_along[1:] |= along[:-1]
            found_along[:-1] |= along[1:]
        return found.ravel()


@dataclass(frozen=True)
class Chooser:
    """The figures of the plans are their risks or, with a `standard`, their failure probabilities, year after year."""

    costs: Array
    standard: float | None

    def choices(self, sums: Array) -> Indices:
        """The number of the best plan, for (..., 1 + figures). If none meets the standard, it is the safest."""
        weight, figures = sums[..., :1], sums[..., 1:]
        if self.standard is None:
            return np.asarray((self.costs * weight + figures).argmin(axis=-1))
        worst = figures.reshape(*figures.shape[:-1], -1, len(self.costs)).max(axis=-2)
        allowed = np.maximum(self.standard * weight, worst.min(axis=-1, keepdims=True))
        return np.asarray(np.where(worst <= allowed, self.costs, np.inf).argmin(axis=-1))

    def totals(self, sums: Array, choices: Indices) -> Array:
        """Weighted, of the plans that were chosen."""
        found = self.costs[choices] * sums[..., 0]
        if self.standard is None:
            found = found + np.take_along_axis(sums[..., 1:], choices[..., None], axis=-1)[..., 0]
        return floats(found)

    def gain(self, sums: Array) -> Array:
        """For (..., results, 1 + figures): the least total before the result, less the mean of the least after it."""
        whole = sums.sum(axis=-2)
        after = self.totals(sums, self.choices(sums)).sum(axis=-1)
        return floats((self.totals(whole, self.choices(whole)) - after) / np.maximum(whole[..., 0], _EMPTY))


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


@dataclass(frozen=True)
class Valuation:
    results: Results
    chooser: Chooser

    @cached_property
    def fair_choices(self) -> Indices:
        """(groups, results): the plans that the other groups choose."""
        return self.chooser.choices(self._without_each)

    @cached_property
    def _without_each(self) -> Array:
        return floats(self.results.sums.sum(axis=0) - self.results.sums)

    @cached_property
    def chances(self) -> Array:
        """Of each plan being the one that is chosen."""
        whole = self.results.sums.sum(axis=0)
        return floats(
            np.bincount(self.chooser.choices(whole), whole[:, 0], len(self.chooser.costs)) / whole[:, 0].sum()
        )

    @cached_property
    def value(self) -> Interval:
        """The interval also holds both errors of the choice, and what the width of the bins may hide."""
        sums, chooser = self.results.sums, self.chooser
        whole = sums.sum(axis=(0, 1))
        hopeful = float(chooser.gain(sums.sum(axis=0)))
        before = chooser.totals(whole, chooser.choices(whole))
        fair = float((before - chooser.totals(sums, self.fair_choices).sum()) / max(whole[0], _EMPTY))
        error = _STUDENT * math.sqrt((GROUPS - 1) * float(chooser.gain(self._without_each).var()))
        hidden = abs(hopeful - float(chooser.gain(self.results.coarser().sum(axis=0))))
        value, spread = (hopeful + fair) / 2, error + abs(hopeful - fair) / 2
        rounding = _ROUNDING * abs(float(before / max(whole[0], _EMPTY)))
        ends = value, value - spread, value + spread + hidden
        found = Interval(*(each if abs(each) > rounding else 0.0 for each in ends))
        # A result can always be ignored, but a standard cannot.
        return found if chooser.standard is not None else Interval(*(max(each, 0.0) for each in found))


def mean_of(values: Array, groups: Indices, weights: Array) -> Interval:
    """Of one value for each levee."""
    return _from_groups(*(floats(np.bincount(groups, each, GROUPS)) for each in (values * weights, weights)))


def _from_groups(gains: Array, weights: Array) -> Interval:
    """A mean, from the weighted sum and the weight in each group. Its interval is the jackknife's."""
    value = float(gains.sum() / weights.sum())
    spread = _STUDENT * math.sqrt((GROUPS - 1) * float(((gains.sum() - gains) / (weights.sum() - weights)).var()))
    return Interval(value, value - spread, value + spread)


def chance_of_meeting(results: Results, standard: float) -> Interval:
    """Of a result after which all figures are within the standard. Its ends take each result's own interval, and allow
    for the bins through which the line between meeting and missing may run. One of those can miss by its weak end
    alone, but cannot meet if half of it misses by much."""
    without_each = results.sums.sum(axis=0) - results.sums
    whole, weights = results.sums.sum(axis=0), results.sums[..., 0]
    pfs = (whole[:, 1:] / np.maximum(whole[:, :1], _EMPTY)).max(axis=1)
    replicates = (without_each[..., 1:] / np.maximum(without_each[..., :1], _EMPTY)).max(axis=2)
    errors = _STUDENT * np.sqrt((GROUPS - 1) * replicates.var(axis=0))
    occurs, meets = whole[:, 0] > 0, pfs <= standard
    at_least = (pfs + errors <= standard) * np.where(results.beside(occurs & ~meets), 0.5, 1)
    at_most = (pfs - errors <= standard) | results.beside(occurs & meets)
    value, low, high = (_from_groups(weights @ each, weights.sum(axis=1)) for each in (meets, at_least, at_most))
    return Interval(value.value, max(low.low, 0), min(high.high, 1))
