"""The losses of sampled levees, tallied as expected values and at the levels of an FN curve."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnlevee.decisions.losses import POOLS, Floods, amounts_in
from bnlevee.estimation.accuracy import NEGLIGIBLE
from bnlevee.inference.importance.batches import Batch
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.tally import Ratio, added
from bnlevee.inference.whole_levees.extension import WholeLevees
from bnlevee.network.large_losses import probed_losses
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Array, Mask, floats

_FEW_LEVELS = 64
"""With more possible values than this, the curve is taken at round levels."""
_ROUND, _ROUND_IF_WIDE = (1, 1.5, 2, 3, 5, 7), (1, 3)
"""The round levels in a decade."""
_FEW_DECADES, _MOST_DECADES = 4, 16
"""A curve that spans more than the first is a wide one."""
_SAME_LEVEL = 1e-9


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


def curve_levels(space: StandardNormalSpace, name: str, totals: Array) -> Array:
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
