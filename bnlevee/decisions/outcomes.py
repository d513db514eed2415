"""What the results of an investigation would lead to, from one weighted sample for all results (Straub 2014).

The levees are sorted into bins by what would be read on them, and the bins are blurred by the error of the reading. In
each bin, the sums of the weights and of each plan's weighted losses are then those of the posterior after that result.

Choosing the best plan in each bin on noisy sums flatters the value. So the levees form independent groups, and each is
also judged with the plans that the other groups choose, which errs to the other side. The value lies between the two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from bnlevee.probability.arrays import Array, Indices, floats

GROUPS = 12
MOST_AXES = 3
_BINS = {1: 96, 2: 32, 3: 12}
"""Along each axis, by their number."""
_STUDENT = float(stdtrit(GROUPS - 1, 0.975))
_FOR_EDGES = 4000
"""The levees from which the edges of the bins are taken."""
_EMPTY = 1e-300
_ROUNDING = 1e-6
"""A value below this share of the total is a rounding error: the tables have single precision."""


class Axis(NamedTuple):
    values: Array
    """What would be read on each levee, without error."""
    error: float


def one_axis(axes: Sequence[Axis], weights: Array, losses: Array) -> Axis:
    """The weighted sum of several readings that best tells the levees with losses from the rest (Fisher 1936)."""
    values, errors = floats([each.values for each in axes]), floats([each.error for each in axes])
    covariance = np.atleast_2d(np.cov(values, aweights=weights)) + np.diag(errors**2)
    spreads = np.sqrt(np.diag(covariance)).clip(min=_EMPTY)
    shift = values @ (weights * losses) / max(float(weights @ losses), _EMPTY) - values @ weights / weights.sum()
    slopes = np.linalg.lstsq(covariance / spreads / spreads[:, None], shift / spreads, rcond=None)[0] / spreads
    return Axis(slopes @ values, float(np.linalg.norm(slopes * errors)))


class _Bins(NamedTuple):
    of_levee: Indices
    blur: Array
    """(results, true values): the chance of each."""


def _bins(axis: Axis, count: int) -> _Bins:
    """The edges follow the levees themselves, so the tail that fails has as many bins as the bulk."""
    some, shares = axis.values[:: len(axis.values) // _FOR_EDGES + 1], np.arange(1, count) / count
    edges = np.unique(np.quantile(some, shares, method="lower"))
    if len(edges) < len(shares) and len(values := np.unique(axis.values)) <= count:
        edges = values[:-1]
    of_levee = np.searchsorted(edges, axis.values)
    if not axis.error:
        return _Bins(of_levee, np.eye(len(edges) + 1))
    means = np.bincount(of_levee, axis.values, len(edges) + 1) / np.bincount(of_levee, None, len(edges) + 1).clip(1)
    read = np.quantile(some + axis.error * np.random.default_rng(0).standard_normal(len(some)), shares)
    return _Bins(of_levee, np.diff(ndtr((floats([-np.inf, *read, np.inf])[:, None] - means) / axis.error), axis=0))


@dataclass(frozen=True)
class Results:
    sums: Array
    """(groups, results, 1 + figures): the weight of the levees, and that times each figure."""
    of_levee: Indices
    """The result of each, if the readings have no error."""
    shape: tuple[int, ...]
    """The results along each axis."""

    @classmethod
    def of(cls, axes: Sequence[Axis], groups: Indices, weights: Array, figures: Array) -> "Results":
        """`figures` is (levees, figures)."""
        from scipy.sparse import csc_array

        bins = [_bins(axis, _BINS[len(axes)]) for axis in axes]
        shape = tuple(each.blur.shape[1] for each in bins)
        of_levee = np.asarray(np.ravel_multi_index([each.of_levee for each in bins], shape))
        places, size = groups * math.prod(shape) + of_levee, GROUPS * math.prod(shape)
        by_place = csc_array((weights, places, np.arange(len(places) + 1)), shape=(size, len(places)))
        sums = np.column_stack([np.bincount(places, weights, size), by_place @ figures]).reshape(GROUPS, *shape, -1)
        for number, (axis, each) in enumerate(zip(axes, bins, strict=True), start=1):
            if axis.error:
                sums = np.moveaxis(np.tensordot(each.blur, sums, (1, number)), 0, number)
        return cls(sums.reshape(GROUPS, -1, sums.shape[-1]), of_levee, sums.shape[1:-1])

    def only(self, figures: slice) -> "Results":
        return Results(np.dstack([self.sums[..., :1], self.sums[..., 1:][..., figures]]), self.of_levee, self.shape)

    def coarser(self) -> Array:
        """The `sums` of half as many results along each axis."""
        sums = self.sums.reshape(GROUPS, *self.shape, -1)
        for axis, count in enumerate(self.shape, start=1):
            if count == _BINS[len(self.shape)]:
                sums = np.add.reduceat(sums, np.arange(0, count, 2), axis=axis)
        return sums.reshape(GROUPS, -1, sums.shape[-1])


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
    """Of a result after which all figures are within the standard. Its ends take each result's own interval."""
    without_each = results.sums.sum(axis=0) - results.sums
    whole = results.sums.sum(axis=0)
    pfs = (whole[:, 1:] / np.maximum(whole[:, :1], _EMPTY)).max(axis=1)
    replicates = (without_each[..., 1:] / np.maximum(without_each[..., :1], _EMPTY)).max(axis=2)
    errors = _STUDENT * np.sqrt((GROUPS - 1) * replicates.var(axis=0))
    weights = results.sums[..., 0]
    value, low, high = (
        _from_groups(weights @ (pfs + sign * errors <= standard), weights.sum(axis=1)) for sign in (0, 1, -1)
    )
    step = 0.0
    if len(pfs) >= _BINS[1] and 0 < value.value < 1:
        # The line between meeting and missing may run through the middle of a bin.
        nearest = np.abs(np.log(pfs.clip(min=_EMPTY) / standard)).argmin()
        step = float(whole[nearest, 0] / whole[:, 0].sum()) / 2
    return Interval(value.value, max(low.low - step, 0), min(high.high + step, 1))
