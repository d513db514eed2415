"""Adding the aims at failure to a mixture, and giving each its share of the draws.

A share follows what an aim may add to a figure, and not how likely its scenario is: a soil of 3e-5 can hold a third
of the failures. First-order chances can be far out, so every mechanism and every scenario also has a share of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnlevee.inference.design_points.sharpening import WayOfFailing
from bnlevee.inference.importance.cut_sets import joint_aims
from bnlevee.inference.importance.evidence import EvidenceFit
from bnlevee.inference.importance.first_failures import with_first_failures
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.inference.importance.shifts import Shifts, evened
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.weights import log_sum, log_sums

UNAIMED = 0.25
"""The share of the shared normals that is not aimed at failure. It bounds their weights."""
_BY_CHANCE, _BY_MECHANISM, _BY_SCENARIO = 0.65, 0.2, 0.15
"""The shares of a segment's aims that follow their chances, and that are even over mechanisms and over scenarios."""
_AT_MIDDLE = 0.1
"""A further share for the cross section in the middle, which has a figure of its own in a run."""
_SCENARIOS_ALONE = 0.12
"""The share of a segment's aimed draws that only picks a scenario, each alike, which finds how likely a rare one is."""
_JOINT = 0.5
"""The share of the draws that is aimed at whole cut sets, where there are such."""
_IN_OUTSKIRTS = 30
"""Their draws are as wide as the prior, so few land where the readings put the failures. With too few of those, an
estimate is mostly low and its error too small. So their first-order chance counts this many times for their share."""
_TINY = 1e-4
"""An aim with less than this share of an even one is left out."""


@dataclass(frozen=True)
class Aims:
    """The design points of one segment, in all its scenarios."""

    shifts: Shifts
    """With first-order probabilities given the evidence in place of shares."""
    mechanisms: Indices
    levels: Indices
    log_sizes: Array
    """Of the loss that goes with each, over the usual one."""
    is_at_middle: Mask
    log_missed: Array
    """For each level, the probability of the regions that they are known not to cover."""
    peaks: Array
    """(scenarios, normals): the likeliest state in each, without failure."""
    ways: list[WayOfFailing]
    """Those that they come from, in their order. They are kept only until the likeliest is known."""

    @classmethod
    def joined(cls, parts: list["Aims"]) -> "Aims":
        return cls(
            shifts=Shifts.joined([each.shifts for each in parts]),
            mechanisms=np.concatenate([each.mechanisms for each in parts]),
            levels=np.concatenate([each.levels for each in parts]),
            log_sizes=np.concatenate([each.log_sizes for each in parts]),
            is_at_middle=np.concatenate([each.is_at_middle for each in parts]),
            log_missed=np.logaddexp.reduce([each.log_missed for each in parts]),
            peaks=np.concatenate([each.peaks for each in parts]),
            ways=[way for each in parts for way in each.ways],
        )

    @property
    def log_chance(self) -> float:
        return float(log_sum(self.shifts.log_shares))

    @property
    def log_stakes(self) -> Array:
        """Each one's chance, times the size of its loss where that is a large one."""
        return floats(self.shifts.log_shares + self.log_sizes)

    def scaled(self, log_factor: float) -> "Aims":
        shifts = replace(self.shifts, log_shares=self.shifts.log_shares + log_factor)
        return replace(self, shifts=shifts, log_missed=self.log_missed + log_factor)


def aim(fit: EvidenceFit, aims: dict[SegmentMixture, Aims], integrated: int | None) -> None:
    """Give the fit's mixture its aims. `integrated` is the column of the normal that is not sampled."""
    levee, space = fit.mixture, fit.mixture.conditioned.space
    centre = levee.centres.shared[0]
    joint = joint_aims(
        space.cut_sets or [], [aims[variants[frozenset()]].shifts for variants in levee.segments], centre
    )
    for mixture, found in aims.items():
        parts = list(_with_shares(mixture, found, integrated))
        if together := joint.get(mixture.segment_index):
            parts = [each.with_share(1 - _JOINT) for each in parts] + [together.with_share(_JOINT)]
        if parts:
            mixture.aimed = _tidied(Shifts.joined(parts), integrated)
    aimed = [mixture for mixture in aims if mixture.aimed]
    log_chances = floats([log_sum(aims[mixture].log_stakes) + levee.log_share(mixture) for mixture in aimed])
    if space.question.stakes is not None:
        log_chances = log_attention(space, log_chances, [mixture.segment_index for mixture in aimed])
    parts = [
        each.aimed.of_shared(share)
        for each, share in zip(aimed, evened(log_chances), strict=True)
        if each.aimed and share
    ]
    if joint:
        whole = _tidied(Shifts.joined([each.of_shared(1) for each in joint.values()]), integrated)
        parts = [each.with_share(1 - _JOINT) for each in parts] + [whole.of_shared(_JOINT)]
    if parts:
        levee.shared = Shifts.joined([levee.shared.of_shared(UNAIMED), Shifts.joined(parts).of_shared(1 - UNAIMED)])
    for mixture in aimed:
        if mixture.aimed and len(mixture.scenarios) == 1 and not (mixture.aimed.own.any() or mixture.plain.own.any()):
            mixture.aimed = None


def log_attention(space: StandardNormalSpace, log_chances: Array, segments: list[int]) -> Array:
    """In a decision, a segment gets draws by the root of its risk: the weakest one today may not be so tomorrow."""
    stakes = floats([(space.question.stakes or {})[space.segments[each].name] for each in segments])
    return floats((log_chances + np.log(stakes)) / 2)


def _with_shares(mixture: SegmentMixture, aims: Aims, integrated: int | None) -> Iterator[Shifts]:
    if len(mixture.scenarios) > 1:
        count = len(aims.peaks)
        alone = Shifts.of(aims.peaks, aims.shifts.shared.shape[1], np.zeros(count), np.arange(count))
        yield alone.with_share(_SCENARIOS_ALONE / count)
    if not len(aims.levels):
        return
    space = mixture.conditioned.space
    levels, mechanisms, scenarios = aims.levels, aims.mechanisms, aims.shifts.scenarios
    log_needs = np.log([_IN_OUTSKIRTS if each.block.is_outskirts else 1 for each in mixture.scenarios])
    chances = aims.log_stakes + log_needs[scenarios]
    shares = _BY_CHANCE * _by_group(chances, levels, scenarios * (mechanisms.max() + 1) + mechanisms, even=False)
    shares += _BY_MECHANISM * _by_group(chances, levels, mechanisms, even=True)
    shares += _BY_SCENARIO * _by_group(chances, levels, scenarios, even=True)
    if space.question.by_scenario:
        at_middle = shares * aims.is_at_middle
        if 0 < at_middle.sum() < _AT_MIDDLE:
            shares = (1 - _AT_MIDDLE) * shares + _AT_MIDDLE * at_middle / at_middle.sum()
    count = len(np.unique(levels))
    shifts = replace(aims.shifts, log_shares=np.log(shares / count))
    if integrated is None and space.years is not None and space.question.stakes is None:
        shifts, sources = with_first_failures(shifts, aims.peaks, mixture.scenarios[0].segment.scores, len(space.years))
        levels = levels[sources]
    yield shifts.unshifted_in(integrated).merged(levels) if count > 1 else shifts


def _by_group(log_chances: Array, levels: Indices, groups: Indices, *, even: bool) -> Array:
    """Shares that follow the chances within each group. At each level, the groups get even shares or follow their
    chances too."""
    _, first, numbers = np.unique(levels * (groups.max() + 1) + groups, return_index=True, return_inverse=True)
    totals = np.zeros(len(first)) if even else log_sums(log_chances, numbers)
    return floats(evened(totals, levels[first])[numbers] * evened(log_chances, numbers))


def _tidied(shifts: Shifts, integrated: int | None) -> Shifts:
    """In the order of the scenarios, without those that would never be drawn, and without a shift
    of the normal that is not sampled."""
    order = np.argsort(shifts.scenarios, kind="stable")
    return shifts.only(order[shifts.log_shares[order] > np.log(_TINY / len(order))]).unshifted_in(integrated)
