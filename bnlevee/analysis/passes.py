"""Samples of one space by one method, a batch at a time."""

from functools import cached_property

import numpy as np

from bnlevee.analysis.accuracy import Figures
from bnlevee.analysis.workers import Job, Workers
from bnlevee.errors import InputError
from bnlevee.inference.tally import Ratio, with_any
from bnlevee.model.expression import names
from bnlevee.model.windows import windows_of
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Mask

_UNDEFINED = 1e-3
"""Conditions that are not a number stop the run, unless their probability is below this share of the answer."""


class Pass:
    def __init__(self, job: Job, workers: Workers) -> None:
        self.sampler, self.space = job.sampler, job.sampler.given.space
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
        aimed, unshifted, plain = (
            self.figures(self.tally.system),
            self.figures(self.tally.unshifted),
            self.tally.unshifted,
        )
        return aimed.where((plain.hits > plain.effective / 4) & (unshifted.pf > 0.5), unshifted)

    def refuse_undefined(self, answer: float) -> None:
        tally = self.tally
        if tally.problem and tally.undefined.value > _UNDEFINED * answer:
            raise InputError([tally.problem])

    def figures(self, ratio: Ratio) -> Figures:
        return Figures.of(ratio, self.sampler, self.tally.evaluations)

    @property
    def plainly_explained(self) -> bool:
        """Whether plain draws often meet the evidence, so that no explanation of it can have been passed over."""
        return bool(self.tally.evidence.value > 0.2) and not self.sampler.given.weighted

    @cached_property
    def unseen(self) -> float:
        """At most the prior probability that some discrete input has a value that the samples can step over."""
        levee, wanted = self.space.levee, names(*(way.expression for way in self.space.ways.values()))
        sections = {part.reach.name: len(part.x) for part in self.space.parts}
        return sum(
            window.probability * (sections[window.reach] if window.field else 1) for window in windows_of(levee, wanted)
        )

    @cached_property
    def impossible(self) -> Mask:
        """(reaches, mechanisms): where the formulas prove that there is no failure, whatever the scores."""
        proofs = [
            [span_of(part.reach.section, part.x, margin, reach=37).low >= 0 for margin in part.margins]
            for part in self.space.parts
        ]
        return with_any(np.array(proofs), np.logical_and, axis=1).astype(bool)
