"""Sequential Monte Carlo: populations that are moved to the evidence, and from there by subset simulation to failure.

The samples within one population, a replicate, are correlated. So the error is taken from the scatter of independent
replicates, each weighted by its estimate of the probability of the evidence.
"""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.discrete_values import DiscreteValues
from bnlevee.inference.gains import gains_of_levees
from bnlevee.inference.moments import Moments
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.sampler import MAX_WITHOUT_FAILURE, FirstOrder, UnsampledRegion
from bnlevee.inference.scenarios import Listing
from bnlevee.inference.stations import Stations
from bnlevee.inference.subset.failure_modes import failure_modes_of
from bnlevee.inference.subset.population import Population
from bnlevee.inference.subset.replicates import Replicates, pilot_for
from bnlevee.inference.tally import ANY_MECHANISM, LOG_ZERO, Detail, Ratio, Tally, added
from bnlevee.inference.unsampled import unlisted_values
from bnlevee.network.grids import FINEST
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail

_CORRELATED_SAMPLES = 10
"""About how many samples of a population that has been moved are worth one independent sample."""


@dataclass(frozen=True)
class _Counted:
    """Weighted means over each replicate, which lie along the last axis."""

    system: Array
    segments: Array
    cross_sections: Array
    undefined: Array
    has_value: Array
    failing_with_value: Array
    gains: Array | None
    moments: Moments | None
    problem: Problem | None

    def __add__(self, other: "_Counted") -> "_Counted":
        return added(self, other)


class Subset:
    method = "subset"
    least = 16
    values_cov = 0.0

    def __init__(
        self, space: StandardNormalSpace, random: np.random.Generator, why: str, warnings: tuple[str, ...]
    ) -> None:
        self.space, self.warnings = space, warnings
        self.stations, self.discrete_values = Stations.of(space), DiscreteValues.of(space)
        self.first_order: FirstOrder | None = None
        self.unsampled_regions: list[UnsampledRegion] = list(unlisted_values(space, Listing.empty(space)))
        pilot = pilot_for(space, random)
        self._modes = [] if space.levels else [pilot.target.scaled(each) for each in failure_modes_of(space)]
        found = [pilot.to_failure(mode) for mode in self._modes]
        self._levels = [levels for levels, _ in found]
        self._replicates = Replicates(pilot, levels=max(self._levels, key=len, default=[]))
        is_moved = any(self._levels) or pilot.to_evidence
        depth = max((depth for _, depth in found), default=1)
        self.samples_per_plain_sample = depth * (_CORRELATED_SAMPLES if is_moved else 1) / self._replicates.size
        self.max_without_failure = max(MAX_WITHOUT_FAILURE, 10 * pilot.population.work)
        steps = max(map(len, self._levels), default=0) + 1
        goal = f"each of {len(self._modes)} ways of failing in up to" if len(self._modes) > 1 else "failure in"
        text = f"Subset simulation goes to {goal} {steps} steps."
        if pilot.to_evidence:
            text = f"Samples are moved to the observations in {len(pilot.to_evidence)} steps. {text}"
        self.reason = f"{why} {text}".strip()

    def tune(self, random: np.random.Generator, *, mechanism_weight: float) -> None:
        """Its own pilot run has set all that there is to tune."""

    def batch(self, random: np.random.Generator, *, detailed: bool, first: bool) -> Tally:
        """A probability of failure is the sum over the failure modes of the share that is left at each level."""
        population, log_weight, log_all, log_values = self._replicates.arrived(random)
        self._replicates.mix(population, random)
        posterior = self._counted(population, np.ones(population.free.shape[1]), detailed)
        by_mode = [self._failing_in(population, number, random, detailed) for number in range(len(self._modes))]
        failing = reduce(operator.add, by_mode or [posterior])
        log_scale = float(max(log_weight.max(), LOG_ZERO))
        weights = np.exp(log_weight - log_scale)

        def ratio(values: Array) -> Ratio:
            return Ratio.of(values * weights, weights, log_scale)

        detail = None
        if posterior.moments and failing.moments:
            moments = replace(
                posterior.moments, failing=failing.moments.failing, failing_score=failing.moments.failing_score
            )
            detail = Detail.of(moments.scaled(weights), weights, log_scale)
        return Tally(
            evaluations=int(population.work),
            system=ratio(failing.system),
            unaimed=ratio(failing.system),
            segments=ratio(failing.segments),
            cross_sections=ratio(failing.cross_sections),
            evidence=Ratio.of_logs(log_all, log_values),
            undefined=ratio(failing.undefined),
            scenarios=ratio(posterior.has_value),
            given_scenario=Ratio.of(failing.failing_with_value * weights, posterior.has_value * weights, log_scale),
            problem=failing.problem or posterior.problem,
            detail=detail,
            gains=None if failing.gains is None else ratio(failing.gains),
        )

    def _failing_in(self, start: Population, number: int, random: np.random.Generator, detailed: bool) -> _Counted:
        """The levees that fail on this failure mode, and on none before it."""
        population, log_depth = start.towards(self._modes[number]), np.zeros(self._replicates.count)
        for step in self._levels[number]:
            log_depth += step.take(population, self._replicates.count, random, apart=False)
        counts = population.margins < 0
        for earlier in self._modes[:number]:
            counts &= ~(population.towards(earlier).margins < 0)
        start.work += population.work + len(counts) * (number + 1)
        return self._counted(population, counts * np.repeat(np.exp(log_depth), self._replicates.size), detailed)

    def _counted(self, population: Population, weights: Array, detailed: bool) -> _Counted:
        space, samples, problem = self.space, len(weights), None
        critical = np.empty((len(space.segments), space.rows, space.grid_levels, samples))
        cross_sections, undefined = np.empty((2, len(space.segments), samples))
        inside, moments = [], []
        for i, segment in enumerate(space.segments):
            drawn = population.drawn(i)
            outcome = outcome_of(segment, drawn, None, space.levels)
            critical[i], cross_sections[i], undefined[i] = outcome.critical, outcome.middle, outcome.undefined
            problem = problem or outcome.problem
            inside.append(self.discrete_values.inside(i, drawn.states(None), samples))
            if detailed:
                moments.append(self.stations.plain_moments(i, segment, drawn.states(None), samples))

        def means(values: Array) -> Array:
            shape = *values.shape[:-1], self._replicates.count, self._replicates.size
            return floats((values * weights).reshape(shape).mean(axis=-1))

        finest, has_value = critical[:, :, FINEST], floats(np.concatenate(inside))
        system = tail(space.system(finest))
        return _Counted(
            system=means(system),
            segments=means(tail(critical)),
            cross_sections=means(cross_sections),
            undefined=means(undefined.max(axis=0)),
            has_value=means(has_value),
            failing_with_value=means(
                has_value * self.discrete_values.of_each(tail(finest[:, ANY_MECHANISM]), system[ANY_MECHANISM])
            ),
            gains=means(gains_of_levees(finest, space.cut_sets)) if space.ranked else None,
            moments=Moments.along_levee(moments).each(means) if detailed else None,
            problem=problem,
        )
