"""Independent populations that follow the pilot's way to the evidence."""

from collections.abc import Sequence
from math import inf

import numpy as np

from bnlevee.inference.conditioning.building import conditioned_as_one
from bnlevee.inference.outcomes import agreement_of
from bnlevee.inference.sampler import LeveeDraws, SegmentStates, batch_size
from bnlevee.inference.subset.population import Population
from bnlevee.inference.subset.schedule import MOST_NORMALS, Pilot, Step
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array

_ROUNDS = 4
"""Of moves at the evidence, before the levees of a population are handed out as samples."""
_FEWEST_SAMPLES, _FEWEST_IF_SCATTERED, _MOST_REPLICATES = 64, 400, 8
"""In a replicate, which needs more where it must hold several explanations; and the replicates in a batch."""


def pilot_for(space: StandardNormalSpace, random: np.random.Generator) -> Pilot:
    """Populations sample every input. Raises an `InputError` if no state is found in which the evidence holds."""
    return Pilot(conditioned_as_one(space), random)


class Replicates:
    """Populations that follow the evidence."""

    def __init__(self, pilot: Pilot, *, levels: Sequence[Step] = ()) -> None:
        self._target, self._steps, self._apart = pilot.target, pilot.to_evidence, pilot.apart
        # Steps that mix slowly need more samples for the replicates to agree.
        wanted = sum(5 + 5 * len(step.sweeps) for step in self._steps) + sum(20 + 4 * len(s.sweeps) for s in levels)
        fewest = _FEWEST_IF_SCATTERED if (self._apart and self._steps) or pilot.split else _FEWEST_SAMPLES
        self.size = int(np.clip(wanted, fewest, max(100, MOST_NORMALS // pilot.normals)))
        self.count = int(np.clip(batch_size(pilot.target.space, kept=pilot.normals) // self.size, 1, _MOST_REPLICATES))

    def arrived(self, random: np.random.Generator) -> tuple[Population, Array, Array, Array]:
        """The population, and for each replicate the logarithms of its weight, of its estimate of the likelihood of all
        the evidence, and of that of the values alone."""
        population = Population.fresh(self._target, self.size * self.count, random)
        log_all = log_values = np.zeros(self.count)
        for step in self._steps:
            log_all = log_all + step.take(population, self.count, random, apart=self._apart)
            log_values = log_values if step.tempering.statements else log_all
        # A product over many independent segments would be all noise, and their samples need no such correction.
        return population, np.where(np.isfinite(log_all), 0, -inf) if self._apart else log_all, log_all, log_values

    def mix(self, population: Population, random: np.random.Generator) -> None:
        """Move the samples on, given all the evidence."""
        if self._steps:
            sweeps = max((step.sweeps for step in self._steps[-2:]), key=len)
            for moves in sweeps:
                population.sweep(moves, random)
        if self._apart:
            population.free = random.standard_normal(population.free.shape)
            population.shared = self._target.shared(population.free)

    def levees(self, random: np.random.Generator) -> LeveeDraws:
        population, log_weight, _, _ = self.arrived(random)
        for _ in range(_ROUNDS):
            self.mix(population, random)
        segments, problem = [], None
        for i, segment in enumerate(self._target.space.segments):
            drawn = population.drawn(i)
            problem = problem or agreement_of(segment, drawn).problem
            segments.append(SegmentStates([segment], np.zeros(drawn.samples, dtype=np.intp), drawn.own.normals))
        return LeveeDraws(population.shared.normals, segments, np.repeat(log_weight, self.size), problem)
