"""Running sums of independent samples, from which ratios and their errors follow. Memory does not grow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.moments import Moments
from bnlevee.probability.arrays import Array, floats

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

ANY_MECHANISM = 0
"""The place of failure by any mechanism, along an axis of mechanisms. The named ones follow if there are several."""
_SMALLEST_DIVISOR = 1e-306
"""One over a smaller number would overflow."""
LOG_ZERO = -1e300
"""Stands for the logarithm of 0 where one is subtracted from another."""
_MOST_GAIN = 6.0
"""Strata are taken to lower a variance by no more than this factor. Where all of it lies in a corner of one stratum,
the groups may not have shown it yet."""
T = TypeVar("T", bound="DataclassInstance")


class _Squares(NamedTuple):
    """Sums of products, over single samples or over groups."""

    terms: int
    yy: Array
    yw: Array
    ww: Array

    @classmethod
    def of(cls, y: Array, w: Array) -> "_Squares":
        return cls(
            y.shape[-1], np.einsum("...n,...n", y, y), np.einsum("...n,...n", y, w), np.einsum("...n,...n", w, w)
        )

    def scaled(self, of_y: Array, of_w: Array) -> "_Squares":
        return _Squares(self.terms, of_y * of_y * self.yy, of_y * of_w * self.yw, of_w * of_w * self.ww)

    def plus(self, other: "_Squares") -> "_Squares":
        return _Squares(self.terms + other.terms, self.yy + other.yy, self.yw + other.yw, self.ww + other.ww)

    def squared_cov(self, y: Array, w: Array) -> Array:
        """By the delta method: sum((y_i / y - w_i / w)^2) n / (n - 1), with y and w the sums of all n."""
        found = _over(self.yy, y**2) - 2 * _over(self.yw, y * w) + _over(self.ww, w**2)
        return floats(np.maximum(found, 0) * self.terms / max(self.terms - 1, 1))


@dataclass(frozen=True)
class Ratio:
    """Estimates of mean(y) / mean(w), for an array of quantities y.

    The sums of y are in units of `peak`, its largest value, and those of w in units of `heaviest`, so that squares
    of tiny probabilities do not vanish. Both are times exp(`log_scale`). Stratified samples are independent only
    from group to group, so the error comes from the sums of whole groups.
    """

    log_scale: float
    peak: Array
    heaviest: Array
    y: Array
    w: Array
    of_samples: _Squares
    of_groups: _Squares

    @classmethod
    def of(cls, y: Array, w: Array, log_scale: float = 0.0, group: int = 1) -> Self:
        """From samples along the last axis, stratified in groups of this size. `w` broadcasts against `y`."""
        peak, heaviest = y.max(axis=-1, initial=0), w.max(axis=-1, initial=0)
        y, w = y * _over(1, peak)[..., None], w * _over(1, heaviest)[..., None]
        of_samples = of_groups = _Squares.of(y, w)
        if group > 1:
            ones = np.ones(group)
            y, w = (each.reshape(*each.shape[:-1], each.shape[-1] // group, group) @ ones for each in (y, w))
            of_groups = _Squares.of(y, w)
        return cls(log_scale, peak, heaviest, y.sum(-1), w.sum(-1), of_samples, of_groups)

    @classmethod
    def of_logs(cls, log_y: Array, log_w: Array, group: int = 1) -> Self:
        log_scale = float(max(log_y.max(), log_w.max(), LOG_ZERO))
        return cls.of(np.exp(log_y - log_scale), np.exp(log_w - log_scale), log_scale, group)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Tables of quantities from the same samples, side by side along their last axis."""

        def beside(arrays: Iterable[Array]) -> Array:
            shaped = [np.broadcast_to(each, part.y.shape) for each, part in zip(arrays, parts, strict=True)]
            return np.concatenate(shaped, axis=-1)

        def squares(each: list[_Squares]) -> _Squares:
            return _Squares(each[0].terms, *map(beside, zip(*(sums[1:] for sums in each), strict=True)))

        peak, heaviest, y, w = map(beside, zip(*((p.peak, p.heaviest, p.y, p.w) for p in parts), strict=True))
        of_samples, of_groups = squares([p.of_samples for p in parts]), squares([p.of_groups for p in parts])
        return cls(parts[0].log_scale, peak, heaviest, y, w, of_samples, of_groups)

    def __add__(self, other: Self) -> Self:
        log_scale = max((each.log_scale for each in (self, other) if each.heaviest.any()), default=0.0)
        peaks, weights = (
            [getattr(each, name) * np.exp(min(each.log_scale - log_scale, 0)) for each in (self, other)]
            for name in ("peak", "heaviest")
        )
        peak, heaviest = np.maximum(*peaks), np.maximum(*weights)
        (a, b), (c, d) = [_over(each, peak) for each in peaks], [_over(each, heaviest) for each in weights]
        of_samples = of_groups = self.of_samples.scaled(a, c).plus(other.of_samples.scaled(b, d))
        if self.groups + other.groups < of_samples.terms:
            of_groups = self.of_groups.scaled(a, c).plus(other.of_groups.scaled(b, d))
        y, w = a * self.y + b * other.y, c * self.w + d * other.w
        return type(self)(log_scale, peak, heaviest, y, w, of_samples, of_groups)

    @property
    def count(self) -> int:
        return self.of_samples.terms

    @property
    def groups(self) -> int:
        return self.of_groups.terms

    @cached_property
    def value(self) -> Array:
        return self.y * self.largest_term

    @cached_property
    def largest_term(self) -> Array:
        """What the heaviest single sample adds to the value."""
        return _over(self.peak, self.heaviest * self.w)

    @cached_property
    def cov(self) -> Array:
        """The standard error over the value. It is 0 where the value is."""
        square = self.of_samples.squared_cov(self.y, self.w)
        if self.groups < self.count:
            square = np.maximum(self.of_groups.squared_cov(self.y, self.w), square / _MOST_GAIN)
        return floats(np.sqrt(np.where(self.y > 0, square, 0)))

    @cached_property
    def hits(self) -> Array:
        """The number of equal samples that would say as much as those that add to the value."""
        return _over(self.y**2, self.of_samples.yy)

    @cached_property
    def effective(self) -> Array:
        """The same for the weights."""
        return floats(np.broadcast_to(_over(self.w**2, self.of_samples.ww), self.y.shape))


def _over(a: Array | float, b: Array) -> Array:
    """a / b, or 0 where b is."""
    if b.ndim == 0 and b > _SMALLEST_DIVISOR:
        return a / b
    return a / np.where(b > _SMALLEST_DIVISOR, b, np.inf)


@dataclass(frozen=True)
class Detail:
    """What is known of the cross sections at the `Stations`, one segment after another."""

    profile: Ratio
    moments: Moments
    """Summed over the samples, and times exp(`profile.log_scale`)."""

    @classmethod
    def of(cls, moments: Moments, weights: Array, log_scale: float = 0.0, group: int = 1) -> Self:
        profile = Ratio.of(moments.failing, weights, log_scale, group)
        return cls(profile, moments.each(lambda table: table.sum(axis=-1)))

    def __add__(self, other: Self) -> Self:
        profile = self.profile + other.profile
        a, b = (
            each.moments.scaled(np.exp(min(each.profile.log_scale - profile.log_scale, 0))) for each in (self, other)
        )
        return type(self)(profile, a + b)


class Summable(Protocol):
    def __add__(self, other: Self) -> Self: ...


@dataclass(frozen=True, kw_only=True)
class Tally:
    """All that a sampler estimates."""

    evaluations: int
    system: Ratio
    """(mechanisms,)"""
    unaimed: Ratio
    """(mechanisms,): the same from the draws that were not aimed at failure. It is the better one near 1."""
    segments: Ratio
    """(segments, mechanisms, grid levels)"""
    cross_sections: Ratio
    """(segments,)"""
    evidence: Ratio
    """The probability of the statements, given the readings."""
    undefined: Ratio
    """The probability that a condition is not a number."""
    scenarios: Ratio
    """The probability of each of the `DiscreteValues`."""
    given_scenario: Ratio
    """That of failure given each: of its segment, or for a shared one of the system."""
    problem: Problem | None = None
    """One case of a condition that is not a number."""
    detail: Detail | None = None
    """From the batches that were asked for it."""
    gains: Ratio | None = None
    """(segments + 1, mechanisms): from making each safe. The last row is for a mechanism along the whole levee."""
    section_cases: Ratio | None = None
    """(cases, segments, grid levels): failure on the finest, and what each other misses of the one before it."""
    further: Summable | None = None
    """What an extension of the sampler estimates."""

    def __add__(self, other: Self) -> Self:
        return added(self, other)


def with_any(values: Array, pool: np.ufunc, axis: int = 0) -> Array:
    """Values for each mechanism along `axis`, with the one for any mechanism in front if there are several."""
    if values.shape[axis] == 1:
        return values
    return np.concatenate([pool.reduce(values, axis=axis, keepdims=True), values], axis=axis)


def added(first: T, second: T) -> T:
    """Field by field. One that only one of them has is kept, and so is the first `problem`."""
    sums: dict[str, Any] = {}
    for name in (each.name for each in fields(first)):
        mine, theirs = getattr(first, name), getattr(second, name)
        if mine is None:
            sums[name] = theirs
        elif theirs is None or name == "problem":
            sums[name] = mine
        else:
            sums[name] = mine + theirs
    return type(first)(**sums)
