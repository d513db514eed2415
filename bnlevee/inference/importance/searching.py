"""Searching the design points of all segments.

A search starts from what earlier ones found. So a long levee is searched in stretches that each start from what its
first segments taught. Workers can then take a stretch each, and the answer does not depend on who took which.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bnlevee.inference.design_points.failures import FailureSearch
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.situations import Situations
from bnlevee.inference.importance.aims import Aims
from bnlevee.inference.importance.evidence import EvidenceFit
from bnlevee.inference.importance.likeliest import likeliest_failures
from bnlevee.inference.importance.posterior import Posterior
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.inference.importance.shifts import Shifts
from bnlevee.inference.sampler import FailingState
from bnlevee.probability.arrays import Array, floats
from bnlevee.sharing import shared_out

_FIRST_SEGMENTS = 2
_SHORTEST_STRETCH, _MOST_STRETCHES = 12, 16
_BESIDE_CENTRES = math.log(0.15)
"""The share of the aims that start from the values' own peak, where hard statements have moved the centres off it."""
_FAR_MOVED = 1.8
"""That is done where they have moved this far."""


@dataclass(frozen=True)
class Searched:
    aims: list[dict[SegmentMixture, Aims]]
    """For each shared scenario. Their chances are given that, and given that any forced statements hold."""
    likeliest: dict[tuple[int, int], FailingState]
    """By the numbers of the segment and the mechanism."""
    situations: Situations | None


@dataclass(frozen=True)
class _Memory:
    failures: FailureSearch
    explanations: list[SearchHistory]
    """For each shared scenario."""

    def copied(self) -> "_Memory":
        return _Memory(self.failures.copied(), [each.copied() for each in self.explanations])


@dataclass(frozen=True)
class _Stretch:
    """It refers to nothing of the model, so that it is quickly sent back."""

    aims: list[list[Aims]]
    """For each shared scenario, in the order of its mixtures."""
    likeliest: dict[tuple[int, int], FailingState]


def searched(posterior: Posterior) -> Searched:
    segments = range(len(posterior.space.segments))
    memory = _Memory(FailureSearch(posterior.space), [fit.history for fit in posterior.fits])
    count = min(len(segments) // _SHORTEST_STRETCH, _MOST_STRETCHES)
    if count < 2:
        stretches = [_of_stretch(posterior, memory, segments)]
    else:
        ends = np.linspace(_FIRST_SEGMENTS, len(segments), count + 1).round().astype(np.intp).tolist()
        stretches = [_of_stretch(posterior, memory, segments[:_FIRST_SEGMENTS])]
        others = [segments[start:end] for start, end in itertools.pairwise(ends)]
        stretches += shared_out(partial(_from_a_copy, posterior, memory), others)
    aims = [
        dict(zip(_mixtures(fit, segments), (each for stretch in stretches for each in stretch.aims[i]), strict=True))
        for i, fit in enumerate(posterior.fits)
    ]
    likeliest = {key: state for stretch in stretches for key, state in stretch.likeliest.items()}
    return Searched(aims, likeliest, memory.failures.situations)


def chances_of(
    posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]
) -> Iterator[tuple[SegmentMixture, Aims, Array]]:
    """The first-order probability of each aim, given the evidence."""
    for fit, log_probability, each in zip(posterior.fits, posterior.log_probabilities, aims, strict=True):
        for mixture, found in each.items():
            yield mixture, found, np.exp(found.shifts.log_shares + log_probability + fit.mixture.log_share(mixture))


def _from_a_copy(posterior: Posterior, memory: _Memory, segments: range) -> _Stretch:
    return _of_stretch(posterior, memory.copied(), segments)


def _of_stretch(posterior: Posterior, memory: _Memory, segments: range) -> _Stretch:
    each_fit = zip(posterior.fits, memory.explanations, posterior.log_probabilities.tolist(), strict=True)
    aims = [_ScenarioSearch(fit, memory.failures, history, share).aims(segments) for fit, history, share in each_fit]
    likeliest = likeliest_failures(chances_of(posterior, aims)) if posterior.space.question.by_scenario else {}
    return _Stretch([[replace(found, ways=[]) for found in each.values()] for each in aims], likeliest)


def _mixtures(fit: EvidenceFit, segments: range) -> list[SegmentMixture]:
    return [mixture for i in segments for mixture in fit.mixture.segments[i].values()]


@dataclass(frozen=True)
class _ScenarioSearch:
    """In one shared scenario."""

    fit: EvidenceFit
    search: FailureSearch
    explanations: SearchHistory
    log_probability: float

    def aims(self, segments: range) -> dict[SegmentMixture, Aims]:
        """The segments' likeliest scenarios are searched first."""
        mixtures = _mixtures(self.fit, segments)
        scenarios = [(mixture, number) for mixture in mixtures for number in range(len(mixture.scenarios))]
        scenarios.sort(key=lambda each: -each[0].log_probabilities[each[1]])
        found = {each: self._in_scenario(*each) for each in scenarios}
        return {each: Aims.joined([found[each, number] for number in range(len(each.scenarios))]) for each in mixtures}

    def _in_scenario(self, mixture: SegmentMixture, number: int) -> Aims:
        centres, peak = self.fit.mixture.centres, self.fit.mixture.conditioned.shape.peaks[0]
        from_each = zip(centres.shared, centres.log_shares, strict=True)
        aims = Aims.joined([self._from_centre(point, mixture, number).scaled(share) for point, share in from_each])
        # Beyond a hard statement the density is the prior's, and not that of normals about the centre.
        if self.fit.hard and np.linalg.norm(centres.shared - peak, axis=1).min() > _FAR_MOVED:
            beside = self._from_centre(peak, mixture, number)
            log_factor = min(aims.log_chance - beside.log_chance, 0) if len(aims.levels) and len(beside.levels) else 0
            aims = Aims.joined([aims, beside.scaled(log_factor + _BESIDE_CENTRES)])
        return replace(aims.scaled(float(mixture.log_probabilities[number])), peaks=aims.peaks[:1])

    def _from_centre(self, point: Array, mixture: SegmentMixture, number: int) -> Aims:
        local = self.fit.local_posterior(point, mixture, number)
        explanations = self.fit.explanations(point, mixture, number, self.explanations)
        log_stake = self.log_probability + float(mixture.log_probabilities[number])
        found = self.search.failures(mixture.scenarios[number].segment, local, explanations, log_stake)
        corrections = local.centre.log_corrections(mixture.segment_index, found.points[:, : len(point)])
        return Aims(
            shifts=Shifts.of(found.points, len(point), found.log_chances + corrections, number),
            mechanisms=found.mechanisms,
            levels=found.levels,
            log_sizes=floats([way.log_size for way in found.ways for _ in way.rough.stations]),
            is_at_middle=np.concatenate([np.zeros(0, dtype=bool), *(way.is_at_middle for way in found.ways)]),
            log_missed=found.log_missed,
            peaks=local.peaks[:1],
            ways=found.ways,
        )
