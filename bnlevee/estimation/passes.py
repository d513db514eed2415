"""Samples of one space by one method, a batch at a time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bnlevee.errors import InputError
from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.workers import Job, Workers
from bnlevee.inference.sampler import BlindSpot
from bnlevee.inference.tally import Ratio, with_any
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Mask

_UNDEFINED = 1e-3
"""Conditions that are not a number stop the run, unless their probability is below this share of the answer."""


class Pass:
    def __init__(self, job: Job, workers: Workers) -> None:
        self.sampler, self.space = job.sampler, job.sampler.space
        self._batches = workers.batches(job)
        self.tally, self.batches = next(self._batches), 1

    def advance(self) -> None:
        self.tally += next(self._batches)
        self.batches += 1

    def close(self) -> None:
        """Cancel the batches that workers are computing ahead."""
        self._batches.close()

    def system(self) -> Figures:
        """Near 1, the draws that were not aimed at failure give the better estimate."""
        aimed, unaimed, plain = self.figures(self.tally.system), self.figures(self.tally.unaimed), self.tally.unaimed
        return aimed.where((plain.hits > plain.effective / 4) & (unaimed.pf > 0.5), unaimed)

    def refuse_undefined(self, answer: float) -> None:
        tally = self.tally
        if tally.problem and tally.undefined.value > _UNDEFINED * answer:
            raise InputError([tally.problem])

    def figures(self, ratio: Ratio) -> Figures:
        return Figures.of(ratio, self.sampler, self.tally.evaluations)

    @property
    def plain_bound(self) -> float:
        """By the rule of three: the most that can lie in a failure region that no draw has met."""
        return 3 * self.sampler.blindness / max(float(self.tally.system.effective[0]), 1e-9)

    def blind_spots(self, least: float) -> list[BlindSpot]:
        """Those that could add more than this to the system's probability, given the evidence."""
        held = max(float(self.tally.evidence.value), 1e-300)
        found = [replace(s, probability=s.probability / held) if s.is_prior else s for s in self.sampler.blind_spots]
        return [spot for spot in found if spot.probability > least]

    @cached_property
    def impossible(self) -> Mask:
        """(reaches, mechanisms): where the formulas prove that there is no failure, whatever the scores."""
        proofs = [
            [span_of(part.reach.section, part.x, margin, reach=37).low >= 0 for margin in part.margins]
            for part in self.space.parts
        ]
        return with_any(np.array(proofs), np.logical_and, axis=1).astype(bool)
