"""Adding the aims at failure to a mixture, and giving each its share of the draws.

A share follows what an aim may add to a figure, and not how likely its scenario is: a soil of 3e-5 can hold a third
of the failures. First-order chances can be far out, so every mechanism and every scenario also has a share of its own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnlevee.inference.design_points.failures import FailureSearch
from bnlevee.inference.design_points.sharpening import WayOfFailing
from bnlevee.inference.importance.cut_sets import joint_aims
from bnlevee.inference.importance.evidence import EvidenceFit
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.inference.importance.shifts import Shifts, evened, proportional
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_sum

UNAIMED = 0.25
"""The share of the shared normals that is not aimed at failure. It bounds their weights."""
_BY_CHANCE, _BY_MECHANISM, _BY_SCENARIO = 0.65, 0.2, 0.15
"""The shares of a segment's aims that follow their chances, and that are even over mechanisms and over scenarios."""
_AT_MIDDLE = 0.1
"""A further share for the cross section in the middle, which has a figure of its own in a run."""
_SCENARIOS_ALONE = 0.12
"""The share of a segment's aimed draws that only picks a scenario, each alike, which finds how likely a rare one is."""
_BESIDE_CENTRES = math.log(0.15)
"""The share of the aims that start from the values' own peak, where hard statements have moved the centres off it."""
_FAR_MOVED = 1.8
"""That is done where they have moved this far."""
_JOINT = 0.5
"""The share of the draws that is aimed at whole cut sets, where there are such."""
_TINY = 1e-4
"""An aim with less than this share of an even one is left out."""


@dataclass(frozen=True)
class Aims:
    """The design points of one segment, in all its scenarios."""

    shifts: Shifts
    """With first-order probabilities given the evidence in place of shares."""
    ways: list[WayOfFailing]
    mechanisms: Indices
    levels: Indices
    log_missed: Array
    """For each level, the probability of the regions that they are known not to cover."""

    @classmethod
    def joined(cls, parts: list["Aims"]) -> "Aims":
        return cls(
            Shifts.joined([each.shifts for each in parts]),
            [way for each in parts for way in each.ways],
            np.concatenate([each.mechanisms for each in parts]),
            np.concatenate([each.levels for each in parts]),
            np.logaddexp.reduce([each.log_missed for each in parts]),
        )

    @property
    def log_chance(self) -> float:
        return float(log_sum(self.shifts.log_shares))

    def scaled(self, log_factor: float) -> "Aims":
        shifts = replace(self.shifts, log_shares=self.shifts.log_shares + log_factor)
        return replace(self, shifts=shifts, log_missed=self.log_missed + log_factor)


def aims_of(fit: EvidenceFit, search: FailureSearch, log_probability: float) -> dict[SegmentMixture, Aims]:
    """For each segment, as its chances are given the shared scenario, which has this probability, and that any forced
    statements hold in it. The likeliest scenarios are searched first."""
    mixtures = [mixture for variants in fit.mixture.segments for mixture in variants.values()]
    scenarios = [(mixture, scenario_index) for mixture in mixtures for scenario_index in range(len(mixture.scenarios))]
    scenarios.sort(key=lambda each: -each[0].log_probabilities[each[1]])
    found = {each: _in_scenario(fit, search, *each, log_probability) for each in scenarios}
    return {
        each: Aims.joined([found[each, scenario_index] for scenario_index in range(len(each.scenarios))])
        for each in mixtures
    }


def _in_scenario(
    fit: EvidenceFit, search: FailureSearch, mixture: SegmentMixture, scenario_index: int, log_probability: float
) -> Aims:
    log_scenario = float(mixture.log_probabilities[scenario_index])

    def from_centre(point: Array) -> Aims:
        local, explanations = (
            fit.local_posterior(point, mixture, scenario_index),
            fit.explanations(point, mixture, scenario_index),
        )
        found = search.failures(
            mixture.scenarios[scenario_index].segment, local, explanations, log_probability + log_scenario
        )
        log_chances = found.log_chances + local.centre.log_corrections(
            mixture.segment_index, found.points[:, : len(point)]
        )
        shifts = Shifts.of(found.points, len(point), log_chances, scenario_index)
        return Aims(shifts, found.ways, found.mechanisms, found.levels, found.log_missed)

    centres, peak = fit.mixture.centres, fit.mixture.conditioned.shape.peaks[0]
    aims = Aims.joined(
        [from_centre(p).scaled(share) for p, share in zip(centres.shared, centres.log_shares, strict=True)]
    )
    # Beyond a hard statement the density is the prior's, and not that of normals about the centre.
    if fit.hard and np.linalg.norm(centres.shared - peak, axis=1).min() > _FAR_MOVED:
        beside = from_centre(peak)
        log_factor = min(aims.log_chance - beside.log_chance, 0) if len(aims.levels) and len(beside.levels) else 0
        aims = Aims.joined([aims, beside.scaled(log_factor + _BESIDE_CENTRES)])
    return aims.scaled(log_scenario)


def aim(fit: EvidenceFit, aims: dict[SegmentMixture, Aims], integrated: int | None) -> None:
    """Give the fit's mixture its aims. `integrated` is the column of the normal that is not sampled."""
    levee, space = fit.mixture, fit.mixture.conditioned.space
    centre = levee.centres.shared[0]
    joint = joint_aims(
        space.cut_sets or [], [aims[variants[frozenset()]].shifts for variants in levee.segments], centre
    )
    for mixture, found in aims.items():
        parts = list(_shared_out(fit, mixture, found))
        if together := joint.get(mixture.segment_index):
            parts = [each.with_share(1 - _JOINT) for each in parts] + [together.with_share(_JOINT)]
        if parts:
            mixture.aimed = _tidied(Shifts.joined(parts), integrated)
    aimed = [mixture for mixture in aims if mixture.aimed]
    log_chances = floats([aims[mixture].log_chance + levee.log_share(mixture) for mixture in aimed])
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


def _shared_out(fit: EvidenceFit, mixture: SegmentMixture, aims: Aims) -> Iterator[Shifts]:
    if len(mixture.scenarios) > 1:
        centre = fit.mixture.centres.shared[0]
        points = floats([fit.local_posterior(centre, mixture, j).peaks[0] for j in range(len(mixture.scenarios))])
        alone = Shifts.of(points, len(centre), np.zeros(len(points)), np.arange(len(points)))
        yield alone.with_share(_SCENARIOS_ALONE / len(points))
    if not len(aims.levels):
        return
    shares, levels = np.zeros(len(aims.levels)), np.unique(aims.levels)
    for here in (aims.levels == level for level in levels):
        chances, mechanisms, scenarios = (
            aims.shifts.log_shares[here],
            aims.mechanisms[here],
            aims.shifts.scenarios[here],
        )
        shares[here] = _BY_CHANCE * _by_group(chances, scenarios * (mechanisms.max() + 1) + mechanisms, even=False)
        shares[here] += _BY_MECHANISM * _by_group(chances, mechanisms, even=True)
        shares[here] += _BY_SCENARIO * _by_group(chances, scenarios, even=True)
    if fit.mixture.conditioned.space.question.by_scenario:
        at_middle = shares * np.concatenate([way.is_at_middle for way in aims.ways])
        if 0 < at_middle.sum() < _AT_MIDDLE:
            shares = (1 - _AT_MIDDLE) * shares + _AT_MIDDLE * at_middle / at_middle.sum()
    shifts = replace(aims.shifts, log_shares=np.log(shares / len(levels)))
    yield shifts.without_repeats() if len(levels) > 1 else shifts


def _by_group(log_chances: Array, groups: Indices, *, even: bool) -> Array:
    """Shares that follow the chances within each group. The groups get even shares, or follow their chances too."""
    members = [groups == group for group in np.unique(groups)]
    totals = floats([log_sum(log_chances[each]) for each in members])
    shares = np.zeros(len(groups))
    for each, share in zip(members, proportional(0 * totals) if even else evened(totals), strict=True):
        shares[each] = share * evened(log_chances[each])
    return shares


def _tidied(shifts: Shifts, integrated: int | None) -> Shifts:
    """In the order of the scenarios, without those that would never be drawn, and without a shift
    of the normal that is not sampled."""
    order = np.argsort(shifts.scenarios, kind="stable")
    shifts = shifts.only(order[shifts.log_shares[order] > np.log(_TINY / len(order))])
    if integrated is not None:
        block = shifts.shared if shifts.shared.shape[1] else shifts.own
        block[:, integrated] = 0
    return shifts
