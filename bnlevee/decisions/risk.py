"""Sampling the consequences of one year, until their expected values and their exceedance curves are accurate."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bnlevee.decisions.amounts import sufficiency
from bnlevee.decisions.asking import REMEDY
from bnlevee.decisions.losses import POOLS, Floods, amounts_in
from bnlevee.estimation.accuracy import NEGLIGIBLE, PART_FACTOR, TRUSTED_HITS, Figures, slack_for
from bnlevee.estimation.methods import extensible
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.importance.batches import Batch
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, added
from bnlevee.inference.whole_levees.extension import WholeLevees, assembly_for
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.large_losses import probed_losses
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import PROVEN_SCORE, never_holds, span_of
from bnlevee.probability.arrays import Array, Mask, floats

_FEW_LEVELS = 64
"""With more possible values than this, the curve is taken at round levels."""
_ROUND, _ROUND_IF_WIDE = (1, 1.5, 2, 3, 5, 7), (1, 3)
"""The round levels in a decade."""
_FEW_DECADES, _MOST_DECADES = 4, 16
"""A curve that spans more than the first is a wide one."""
_SAME_LEVEL = 1e-9
_PILOT_DRAWS = 512
_LARGE_PART = 0.1
"""A segment or a level with less than this share of the whole may be less accurate."""


@dataclass(frozen=True)
class Curve:
    expected: Ratio
    """The whole, and then the share of each segment."""
    exceedance: Ratio

    def __add__(self, other: Self) -> Self:
        return added(self, other)


@dataclass(frozen=True)
class RiskTally:
    curves: tuple[Curve, ...]

    def __add__(self, other: Self) -> Self:
        return replace(self, curves=tuple(a + b for a, b in zip(self.curves, other.curves, strict=True)))


@dataclass(frozen=True)
class AtRisk(WholeLevees):
    levels: tuple[Array, ...] = ()
    """For each consequence."""

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> RiskTally:
        levees = self.assembly.levees(sampled, weights, random)
        floods, curves, count = Floods.of(self.stakes, levees), [], len(levees.total)
        samples, shares = levees.samples[floods.levee], levees.weights[floods.levee] * floods.probabilities
        for name, levels in zip(self.stakes.consequences, self.levels, strict=True):
            parts = self.by_segment(floods, name)
            total = parts.sum(axis=0)
            expected = floats([np.bincount(samples, shares * each, count) for each in (total, *parts)])
            reached = np.searchsorted(levels * (1 - _SAME_LEVEL), total, "right")
            at_level = np.bincount(reached * count + samples, shares, (len(levels) + 1) * count).reshape(-1, count)
            at_least = floats(np.cumsum(at_level[:0:-1], axis=0)[::-1])
            curves.append(Curve(levees.ratio_of_sums(expected), levees.ratio_of_sums(at_least)))
        return RiskTally(tuple(curves))

    def by_segment(self, floods: Floods, name: str) -> Array:
        """(segments, floods): what each adds. Where one breach counts and several are alike, they share it."""
        space = self.stakes.space
        losses = np.stack([floods.losses(segment, name)[0] for segment in range(len(space.segments))])
        if space.cut_sets:
            losses = losses * _in_failed_cut_set(floods, space.cut_sets)
        combine = space.levee.model.consequences[name].combine
        if combine == "sum":
            return floats(losses)
        counts = losses == POOLS[combine].reduce(losses, axis=0)
        return floats(amounts_in(losses) * counts / counts.sum(axis=0))


def _in_failed_cut_set(floods: Floods, cut_sets: list[list[int]]) -> Mask:
    """A breach does harm only if the system fails through it."""
    failing = np.stack([floods.failing(segment)[0] for segment in range(len(floods.levees.rows))])
    found = np.zeros(failing.shape, dtype=bool)
    for members in cut_sets:
        found[members] |= failing[members].all(axis=0)
    return found


@dataclass(frozen=True)
class EachConsequence:
    """The goal of `risk`."""

    cov: float

    def sampler(self, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
        sampler, names = extensible(space, random, REMEDY), tuple(space.levee.consequences)
        extension = AtRisk(StakeRows.of(sampler, names), assembly_for(sampler, none_aimed=0.1, several_aimed=0.25))
        pilot = sampler.extended(extension).sampled(random, draws=_PILOT_DRAWS)
        floods = Floods.of(extension.stakes, extension.assembly.levees(pilot, Weights.of(pilot, None), random))
        levels = [_levels(space, name, extension.by_segment(floods, name).sum(axis=0)) for name in names]
        return sampler.extended(replace(extension, levels=tuple(levels)))

    def done(self, stream: SampleStream) -> float:
        gave_up = stream.tally.evaluations >= stream.sampler.max_without_failure
        return min(1 if gave_up and not each.is_met else each.share for each in risks_of(stream, self.cov))

    def is_accurate(self, stream: SampleStream) -> bool:
        return all(each.share == 1 for each in risks_of(stream, self.cov))


def _levels(space: StandardNormalSpace, name: str, totals: Array) -> Array:
    """Every value that can occur where those are few, and else round ones over the range of a pilot run."""
    formula, adds_up = space.levee.consequences[name], space.levee.model.consequences[name].combine == "sum"
    sections = [
        each.resolved.section
        for each in space.segments
        if not all(never_holds(each.resolved.section, each.x, margin) for margin in each.margins)
    ]
    own = [set(probed_losses(each, formula.expression)[0].tolist()) for each in sections]
    if all(len(each) <= _FEW_LEVELS for each in own):
        values = _sums(own) if adds_up else set[float]().union(*own)
        if len(values := {float(f"{each:.12g}") for each in (*values, *totals.tolist())}) <= _FEW_LEVELS:
            return floats(sorted(values - {0}))
        totals = np.concatenate([totals, *map(list, own)])
    if not (seen := totals[totals > 0]).size:
        return np.zeros(0)
    highest = float(seen.max())
    lowest = max(float(np.quantile(seen, NEGLIGIBLE)), highest / 10**_MOST_DECADES)
    decades = range(math.floor(math.log10(lowest)) - 1, math.ceil(math.log10(highest)) + 1)
    rounds = _ROUND if highest <= lowest * 10**_FEW_DECADES else _ROUND_IF_WIDE
    levels = floats([float(f"{each}e{decade}") for decade, each in itertools.product(decades, rounds)])
    return levels[max(np.searchsorted(levels, lowest, "right") - 1, 0) : np.searchsorted(levels, highest, "right")]


def _sums(by_segment: list[set[float]]) -> set[float]:
    """Of a loss or none from each segment, or enough of those to show that they are many."""
    found = {0.0}
    for losses in by_segment:
        if len(found) <= _FEW_LEVELS:
            found |= {float(f"{each + loss:.12g}") for each in found for loss in losses}
    return found


@dataclass(frozen=True)
class RiskFigures:
    """Of one consequence."""

    stream: SampleStream
    name: str
    curve: Curve
    levels: Array
    cov: float

    @property
    def is_met(self) -> bool:
        return bool(self.curve.expected.hits[0] > 0)

    @cached_property
    def is_zero(self) -> Mask:
        """For the whole and each segment: whether the formulas prove it."""
        space = self.stream.space
        formula = space.levee.consequences[self.name].expression
        is_free = [
            span_of(each.resolved.section, each.x[:1], formula, score_limit=PROVEN_SCORE).high == 0 if unmet else False
            for each, unmet in zip(space.segments, self.curve.expected.hits[1:] == 0, strict=True)
        ]
        segments = np.array(is_free) | self.stream.impossible[:, ANY_MECHANISM]
        return np.concatenate([[segments.all()], segments])

    @cached_property
    def expected_shares(self) -> Array:
        """Of the samples that the whole and each segment need, the share that they have."""
        ratio = self.curve.expected
        allowed = PART_FACTOR * self.cov * slack_for(ratio.value, _LARGE_PART * ratio.value[0])
        allowed[0] = self.cov
        return floats(np.where(self.is_zero, 1, sufficiency(ratio, allowed, self.stream.sampler.least)))

    @cached_property
    def exceedance(self) -> Figures:
        """A level that was hardly reached is bounded by the one below it."""
        found = self.stream.figures(self.curve.exceedance)
        return found.bounded(np.minimum.accumulate(np.where(found.low > 0, found.high, 1)))

    @cached_property
    def exceedance_shares(self) -> Array:
        pf = self.exceedance.pf
        return self.exceedance.progress(PART_FACTOR * self.cov * slack_for(pf, _LARGE_PART * pf.max(initial=0)))

    @property
    def share(self) -> float:
        """Sampling waits for what the samples, or the design points, show to be more than negligible."""
        ratio, pf = self.curve.expected, self.exceedance.pf
        segments = self.expected_shares[ratio.value >= NEGLIGIBLE * ratio.value[0]]
        levels = self.exceedance_shares[(pf >= NEGLIGIBLE * pf.max(initial=0)) & (pf > 0)]
        return float(min(self.expected_shares[0], segments.min(initial=1), levels.min(initial=1), self._share_of_hits))

    @property
    def _share_of_hits(self) -> float:
        """A segment that may matter by its design points must have failed often enough, whatever it seems to add."""
        space, first_order = self.stream.space, self.stream.sampler.first_order
        assert first_order
        formula = space.levee.consequences[self.name].expression
        with np.errstate(all="ignore"):
            typical = floats([at_medians(each.resolved.section).evaluate(formula).item() for each in space.segments])
        matters = first_order.segments[:, ANY_MECHANISM] * typical > NEGLIGIBLE * self.curve.expected.value[0]
        hits = self.stream.tally.segments.hits[:, ANY_MECHANISM, 0][matters & ~self.is_zero[1:]]
        return float((hits / TRUSTED_HITS).min(initial=1))


def risks_of(stream: SampleStream, cov: float) -> list[RiskFigures]:
    sampler, tally = stream.sampler, stream.tally.further
    assert isinstance(sampler, Importance)
    assert isinstance(sampler.extension, AtRisk)
    assert isinstance(tally, RiskTally)
    each = zip(sampler.extension.stakes.consequences, tally.curves, sampler.extension.levels, strict=True)
    return [RiskFigures(stream, name, curve, levels, cov) for name, curve, levels in each]
