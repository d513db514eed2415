"""Samples of one space by one method, a batch at a time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bnlevee.errors import InputError
from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.batches import Batches, Job
from bnlevee.estimation.workers import Workers
from bnlevee.inference.sampler import UnsampledRegion
from bnlevee.inference.tally import ANY_MECHANISM, Ratio, with_any
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Mask

_UNDEFINED = 1e-3
"""Conditions that are not a number stop the run, unless their probability is below this share of the answer."""
_MOSTLY_FAILING = 0.25
"""The plain draws are preferred only if their failures are worth this share of all their effective samples."""


class SampleStream:
    def __init__(self, job: Job, workers: Workers | None) -> None:
        self.sampler, self.space = job.sampler, job.sampler.space
        self._batches = Batches(job, workers)
        self.tally = self._batches.next()

    @property
    def batches(self) -> int:
        return self._batches.count

    def advance(self, wanted: int = 1) -> None:
        """By one batch, of so many that are `wanted`."""
        self.tally += self._batches.next(wanted)

    def close(self) -> None:
        """Cancel the batches that workers are computing ahead."""
        self._batches.close()

    def system(self) -> Figures:
        """Near 1, the draws that were not aimed at failure give the better estimate."""
        aimed, plain = self.figures(self.tally.system), self.tally.unaimed
        is_near_one = (plain.hits > _MOSTLY_FAILING * plain.effective) & (plain.value > 0.5)
        return aimed.where(is_near_one, self.figures(plain)) if is_near_one.any() else aimed

    def refuse_undefined(self, answer: float) -> None:
        tally = self.tally
        if tally.problem and tally.undefined.value > _UNDEFINED * answer:
            raise InputError([tally.problem])

    def figures(self, ratio: Ratio) -> Figures:
        return Figures.of(ratio, self.sampler, self.tally.evaluations)

    @property
    def plain_bound(self) -> float:
        """By the rule of three: the most that can lie in a failure region that no draw has met."""
        return 3 * self.sampler.samples_per_plain_sample / max(float(self.tally.system.effective[ANY_MECHANISM]), 1e-9)

    def unsampled_regions(self, least: float) -> list[UnsampledRegion]:
        """Those that could add more than this to the system's probability, given the evidence."""
        held = max(float(self.tally.evidence.value), 1e-300)
        found = [
            replace(s, probability=s.probability / held) if s.is_prior else s for s in self.sampler.unsampled_regions
        ]
        return [spot for spot in found if spot.probability > least]

    @cached_property
    def impossible(self) -> Mask:
        """(segments, mechanisms): where the formulas prove that there is no failure, whatever the scores."""
        proofs = [
            [never_holds(segment.resolved.section, segment.x, each, self.space.years) for each in segment.margins]
            for segment in self.space.segments
        ]
        return with_any(np.array(proofs), np.logical_and, axis=1).astype(bool)
