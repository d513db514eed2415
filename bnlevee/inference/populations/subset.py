"""Sequential Monte Carlo: populations that are moved to the evidence, and from there by subset simulation to failure.

The samples within one population, an island, are correlated. So the error is taken from the scatter of independent
islands, each weighted by its estimate of the probability of the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.cells import Cells
from bnlevee.inference.conditioning.conditioned import conditioned_as_one
from bnlevee.inference.gains import gains_of_levees
from bnlevee.inference.outcomes import agreement_of, outcome_of
from bnlevee.inference.populations.descents import descents_of
from bnlevee.inference.populations.population import Population
from bnlevee.inference.populations.schedule import MOST_NORMALS, Pilot, Step
from bnlevee.inference.rare_values import unlisted_values
from bnlevee.inference.sampler import BlindSpot, FirstOrder, Levees, SegmentStates, batch_size
from bnlevee.inference.scenarios import Listing
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import Detail, Ratio, Tally
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail

_ROUNDS = 4
"""Of moves at the evidence, before the levees of a population are handed out as samples."""


def pilot_for(space: Space, random: np.random.Generator) -> Pilot:
    """Populations sample every input. Raises an `InputError` if no state is found in which the evidence holds."""
    return Pilot(conditioned_as_one(space), random)


class Islands:
    """Populations that follow the evidence."""

    def __init__(self, pilot: Pilot, *, levels: Sequence[Step] = ()) -> None:
        self._landscape, self._steps, self._apart = pilot.landscape, pilot.to_evidence, pilot.apart
        # Steps that mix slowly need more samples for the islands to agree.
        wanted = sum(5 + 5 * len(step.sweeps) for step in self._steps) + sum(20 + 4 * len(s.sweeps) for s in levels)
        fewest = 400 if (self._apart and self._steps) or pilot.split else 64
        self.size = int(np.clip(wanted, fewest, max(100, MOST_NORMALS // pilot.normals)))
        self.count = int(np.clip(batch_size(pilot.landscape.space, kept=pilot.normals) // self.size, 1, 8))

    def arrived(self, random: np.random.Generator) -> tuple[Population, Array, Array, Array]:
        """The population, and for each island the logarithms of its weight, of its estimate of the likelihood of all
        the evidence, and of that of the values alone."""
        population = Population.fresh(self._landscape, self.size * self.count, random)
        log_all = log_values = np.zeros(self.count)
        for step in self._steps:
            log_all = log_all + step.take(population, self.count, random, apart=self._apart)
            log_values = log_values if step.heat.claims else log_all
        # A product over many independent reaches would be all noise, and their samples need no such correction.
        return population, np.where(np.isfinite(log_all), 0, -inf) if self._apart else log_all, log_all, log_values

    def mix(self, population: Population, random: np.random.Generator) -> None:
        """Move the samples on, given all the evidence."""
        if self._steps:
            sweeps = max((step.sweeps for step in self._steps[-2:]), key=len)
            for moves in sweeps:
                population.sweep(moves, random)
        if self._apart:
            population.free = random.standard_normal(population.free.shape)
            population.shared = self._landscape.shared(population.free)

    def levees(self, random: np.random.Generator) -> Levees:
        population, log_weight, _, _ = self.arrived(random)
        for _ in range(_ROUNDS):
            self.mix(population, random)
        parts, segments, problem = self._landscape.space.parts, [], None
        for i, part in enumerate(parts):
            drawn = population.drawn(i)
            problem = problem or agreement_of(part, drawn).problem
            segments.append(SegmentStates([part], np.zeros(drawn.samples, dtype=np.intp), drawn.own.normals))
        return Levees(population.shared.normals, segments, np.repeat(log_weight, self.size), problem)


@dataclass(frozen=True)
class _Counted:
    """Means over each island, for each figure."""

    sums: dict[str, Array]
    problem: Problem | None


class Subset:
    method = "subset"
    least = 16
    values_cov = 0.0

    def __init__(self, space: Space, random: np.random.Generator, why: str, warnings: tuple[str, ...]) -> None:
        self.space, self.warnings = space, warnings
        self.stations, self.cells = Stations.of(space), Cells.of(space)
        self.first_order: FirstOrder | None = None
        self.blind_spots: list[BlindSpot] = list(unlisted_values(space, Listing.empty(space)))
        pilot = pilot_for(space, random)
        self._descents = [] if space.levels else [pilot.landscape.scaled(each) for each in descents_of(space)]
        found = [pilot.to_failure(descent) for descent in self._descents]
        self._levels = [levels for levels, _ in found]
        self._islands = Islands(pilot, levels=max(self._levels, key=len, default=[]))
        is_moved = any(self._levels) or pilot.to_evidence
        self.blindness = max((depth for _, depth in found), default=1) * (10 if is_moved else 1) / self._islands.size
        self.patience = max(300_000.0, 10 * pilot.population.work)
        steps = max(map(len, self._levels), default=0) + 1
        ways = f"each of {len(self._descents)} ways of failing in up to" if len(self._descents) > 1 else "failure in"
        text = f"Subset simulation goes to {ways} {steps} steps."
        if pilot.to_evidence:
            text = f"Samples are moved to the observations in {len(pilot.to_evidence)} steps. {text}"
        self.reason = f"{why} {text}".strip()

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        population, log_weight, log_all, log_values = self._islands.arrived(random)
        self._islands.mix(population, random)
        everyone = np.ones(population.free.shape[1])
        posterior = self._counted(population, everyone, detailed)
        failing = [self._descended(population, number, random, detailed) for number in range(len(self._descents))]
        sums = {name: sum(each.sums[name] for each in failing or [posterior]) for name in posterior.sums}
        log_scale = float(max(log_weight.max(), -1e300))
        weights = np.exp(log_weight - log_scale)

        def ratio(values: Array | float) -> Ratio:
            return Ratio.of(floats(values) * weights, weights, log_scale)

        detail = None
        if detailed:
            moments = posterior.sums["moments"].copy()
            moments[:, 1::3] = floats(sums["moments"])[:, 1::3]
            detail = Detail.of(moments * weights, weights, log_scale)
        return Tally(
            evaluations=int(population.work),
            system=ratio(sums["system"]),
            unaimed=ratio(sums["system"]),
            reaches=ratio(sums["reaches"]),
            middles=ratio(sums["middles"]),
            evidence=Ratio.of_logs(log_all, log_values),
            undefined=ratio(sums["undefined"]),
            scenarios=ratio(posterior.sums["in_cell"]),
            given_scenario=Ratio.of(sums["failing_in_cell"] * weights, posterior.sums["in_cell"] * weights, log_scale),
            problem=next(filter(None, (each.problem for each in (*failing, posterior))), None),
            detail=detail,
            gains=ratio(sums["gains"]) if self.space.ranked else None,
        )

    def _descended(self, start: Population, number: int, random: np.random.Generator, detailed: bool) -> _Counted:
        """The levees that fail on this descent, and on none before it."""
        population, log_depth = start.towards(self._descents[number]), np.zeros(self._islands.count)
        for step in self._levels[number]:
            log_depth += step.take(population, self._islands.count, random, apart=False)
        counts = population.margins < 0
        for earlier in self._descents[:number]:
            counts &= ~(population.towards(earlier).margins < 0)
        start.work += population.work + len(counts) * (number + 1)
        return self._counted(population, counts * np.repeat(np.exp(log_depth), self._islands.size), detailed)

    def _counted(self, population: Population, weights: Array, detailed: bool) -> _Counted:
        space, samples, problem = self.space, len(weights), None
        critical = np.empty((len(space.parts), space.rows, space.rungs, samples))
        middles, undefined = np.empty((2, len(space.parts), samples))
        inside, moments = [], []
        for i, part in enumerate(space.parts):
            drawn = population.drawn(i)
            outcome = outcome_of(part, drawn, None, space.levels)
            critical[i], middles[i], undefined[i] = outcome.critical, outcome.middle, outcome.undefined
            problem = problem or outcome.problem
            inside.append(self.cells.inside(i, drawn.states(None), samples))
            if detailed:
                values = self.stations.values(i, part, drawn.states(None), None, samples)
                moments.append(self.stations.moments(values, None, np.ones((1, samples))))
        system, in_cell = tail(space.system(critical[:, :, 0])), floats(np.concatenate(inside))
        found = {
            "system": system,
            "reaches": tail(critical),
            "middles": tail(middles),
            "undefined": undefined.max(axis=0),
            "in_cell": in_cell,
            "failing_in_cell": in_cell * self.cells.of_each(tail(critical[:, 0, 0]), system[0]),
        }
        if detailed:
            found["moments"] = np.concatenate(moments)
        if space.ranked:
            found["gains"] = gains_of_levees(critical[:, :, 0], space.cut_sets)
        shape = self._islands.count, self._islands.size
        means = {name: (each * weights).reshape(*each.shape[:-1], *shape).mean(axis=-1) for name, each in found.items()}
        return _Counted(means, problem)
