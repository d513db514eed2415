"""Samples of one space by one method, a batch at a time."""

from functools import cached_property

import numpy as np

from bnlevee.analysis.accuracy import Figures
from bnlevee.errors import InputError
from bnlevee.inference.sampler import Sampler
from bnlevee.inference.tally import Ratio, Tally, with_any
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Mask

_UNDEFINED = 1e-3
"""Conditions that are not a number stop the run, unless their probability is below this share of the answer."""
_ALL_DETAILED, _THEN_EVERY = 6, 4
"""Profiles and influence coefficients take time, so after the first few batches only some are used for them."""


class Pass:
    def __init__(self, sampler: Sampler, seeds: np.random.SeedSequence, *, detailed: bool) -> None:
        self.sampler, self.space = sampler, sampler.given.space
        self.batches = 0
        self._seeds, self._detailed = seeds, detailed
        self.tally = self._next()

    def advance(self) -> None:
        self.tally += self._next()

    def refuse_undefined(self) -> None:
        tally = self.tally
        if tally.problem and tally.undefined.value > _UNDEFINED * tally.system.value[0]:
            raise InputError([tally.problem])

    def figures(self, ratio: Ratio) -> Figures:
        return Figures.of(ratio, self.sampler, self.tally.evaluations)

    @cached_property
    def impossible(self) -> Mask:
        """(reaches, mechanisms): where the formulas prove that there is no failure, whatever the scores."""
        proofs = [
            [span_of(part.reach.section, part.x, margin, reach=37).low >= 0 for margin in part.margins]
            for part in self.space.parts
        ]
        return with_any(np.array(proofs), np.logical_and, axis=1).astype(bool)

    def _next(self) -> Tally:
        detailed = self._detailed and (self.batches < _ALL_DETAILED or self.batches % _THEN_EVERY == 0)
        self.batches += 1
        with np.errstate(all="ignore"):
            return self.sampler.batch(np.random.default_rng(self._seeds.spawn(1)[0]), detailed=detailed)
