"""Sequential Monte Carlo: populations that are moved to the evidence, and from there by subset simulation to failure.

The samples within one population, an island, are correlated. So the error is taken from the scatter of independent
islands, each weighted by its estimate of the probability of the evidence.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.gains import gains_of_levees
from bnlevee.inference.outcomes import agreement_of, outcome_of
from bnlevee.inference.population import Population
from bnlevee.inference.sampler import Draws, batch_size
from bnlevee.inference.schedule import MOST_NORMALS, Pilot, Step
from bnlevee.inference.tally import Detail, Ratio, Tally
from bnlevee.network.given import Given
from bnlevee.network.loads import Load, strongest_load
from bnlevee.network.stations import Stations
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import efficiency

_DIRECT = 0.03
"""With this efficiency, integrating the load over the posterior samples beats going down to failure in levels."""
_ROUNDS = 4


class Islands:
    """Populations that follow the evidence."""

    def __init__(self, pilot: Pilot, *, levels: Sequence[Step] = ()) -> None:
        self._landscape, self._steps, self._apart = pilot.landscape, pilot.to_evidence, pilot.apart
        self.narrowing, self.log_narrowing = pilot.to_narrow(failing=False) if pilot.landscape.wide else ([], 0.0)
        # Steps that mix slowly need more samples for the islands to agree.
        wanted = sum(5 + 5 * len(step.sweeps) for step in self._steps) + sum(20 + 4 * len(s.sweeps) for s in levels)
        self.size = int(
            np.clip(
                wanted,
                400 if (self._apart and self._steps) or pilot.split else 64,
                max(100, MOST_NORMALS // pilot.normals),
            )
        )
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

    def narrowed(self, population: Population, random: np.random.Generator) -> Array:
        """Take a population that started wide to the true spread. The logarithms of what each island keeps."""
        return sum(
            (step.take(population, self.count, random, apart=False) for step in self.narrowing), np.zeros(self.count)
        )

    def mix(self, population: Population, random: np.random.Generator, *, shared: bool = True) -> None:
        """Move the samples on, given all the evidence. Leaving the `shared` normals where they are halves the cost."""
        for step in sorted([*self._steps, *self.narrowing][-2:], key=lambda step: len(step.sweeps))[-1:]:
            for moves in step.sweeps:
                own = dict(moves)
                own.pop(None, None)
                population.sweep(moves if shared or not own else own, random)
        if self._apart:
            population.free = random.standard_normal(population.free.shape)
            population.shared = self._landscape.given.shared(population.free)

    def draws(self, random: np.random.Generator) -> Draws:
        population, log_weight, _, _ = self.arrived(random)
        log_weight = log_weight + self.narrowed(population, random)
        for _ in range(_ROUNDS):
            self.mix(population, random)
        drawn = [population.drawn(i) for i in range(len(population.own))]
        problems = (
            agreement_of(part, each).problem for part, each in zip(self._landscape.space.parts, drawn, strict=True)
        )
        own = [each.own for each in drawn]
        return Draws(population.shared.moved, own, np.repeat(log_weight, self.size), next(filter(None, problems), None))


class Subset:
    least = 16

    def __init__(
        self,
        given: Given,
        random: np.random.Generator,
        *,
        integrate: bool,
        why: str = "",
        wide: dict[int | None, Mask] | None = None,
    ) -> None:
        """With `integrate`, the load is integrated exactly if that alone gives enough failures. Normals that start
        `wide` reach every explanation of the evidence, and keep those in which the levee fails."""
        self.given, self._space = given, given.space
        self.stations = Stations.of(self._space)
        pilot = Pilot(given, random, wide)
        self._load: Load | None = (
            strongest_load(self._space) if integrate and (pilot.to_evidence or self._space.cut_sets) else None
        )
        if self._load:
            critical = [
                outcome_of(part, pilot.population.drawn(i), self._load).critical[0, 0]
                for i, part in enumerate(self._space.parts)
            ]
            self._load = (
                self._load if efficiency(np.log(tail(self._space.system(np.stack(critical))))) >= _DIRECT else None
            )
        self._levels: list[Step] = []
        depth = 1.0
        if wide:
            self._levels, log_depth = pilot.to_narrow(failing=True)
        elif not (self._load or self._space.levels):
            self._levels, depth = pilot.to_failure()
        self._islands = Islands(pilot, levels=self._levels)
        if wide:
            depth = float(np.exp(min(log_depth - self._islands.log_narrowing, 0)))
        self.depth = depth
        """The pilot's estimate of the probability of the last level. After a wide start that is failure itself."""
        self.blindness = depth * (10 if self._levels or pilot.to_evidence else 1) / self._islands.size
        self.patience = max(300_000.0, 10 * pilot.population.work)
        self.method = "sequential" if self._load else "subset"
        steps = [f"Samples are moved to the observations in {len(pilot.to_evidence)} steps"] * bool(pilot.to_evidence)
        steps += [
            f"{self._load.name} is integrated exactly"
            if self._load
            else f"subset simulation goes to failure in {len(self._levels) + 1} steps"
        ]
        text = ", and ".join(steps)
        self.reason = f"{why}{' ' * bool(why)}{text[0].upper()}{text[1:]}."

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        population, log_weight, log_all, log_values = self._islands.arrived(random)
        count, log_depth = self._islands.count, np.zeros(self._islands.count)
        posterior = population.copy() if self._islands.narrowing else population
        if self._islands.narrowing:
            log_kept = self._islands.narrowed(posterior, random)
            log_weight, log_depth, log_all = (
                log_weight + log_kept,
                -np.nan_to_num(log_kept, neginf=0),
                log_all + log_kept,
            )
            # The likelihood of the values alone is known only at the wide spread.
            claims = any(part.claims for part in self._space.parts)
            log_values = log_all if not claims else np.full(count, -inf if self.given.weighted else 0.0)
        self._islands.mix(posterior, random)
        moments = self._moments(posterior) if detailed else None
        for step in self._levels:
            log_depth += step.take(population, count, random, apart=False)
        sums, problem = self._failing(population)
        for _ in range(_ROUNDS - 1 if self._load else 0):
            self._islands.mix(population, random, shared=False)
            more, also = self._failing(population)
            sums, problem = [a + b for a, b in zip(sums, more, strict=True)], problem or also
        log_scale = float(max(log_weight.max(), -1e300))
        weights = np.exp(log_weight - log_scale)
        deep = weights * np.exp(log_depth)
        system, reaches, middles, undefined, *gains = (
            Ratio.of(each * deep / (_ROUNDS if self._load else 1), weights, log_scale) for each in sums
        )
        detail = None
        if moments is not None:
            moments *= weights
            if self._levels:
                moments[:, 1::3] = self._moments(population)[:, 1::3] * deep
            detail = Detail.of(moments, weights, log_scale)
        evidence = Ratio.of_logs(log_all, log_values)
        return Tally(
            int(population.work), system, system, reaches, middles, evidence, undefined, problem, detail, *gains
        )

    def _failing(self, population: Population) -> tuple[list[Array], Problem | None]:
        """The means over each island that the system, reaches and middles fail, and that a condition is undefined."""
        space, problem, critical, middles, undefined = self._space, None, [], [], []
        for i, part in enumerate(space.parts):
            outcome = outcome_of(part, population.drawn(i), self._load, space.levels)
            critical.append(
                np.broadcast_to(outcome.critical, (len(outcome.critical), space.rungs, len(outcome.middle)))
            )
            middles.append(outcome.middle)
            undefined.append(outcome.undefined)
            problem = problem or outcome.problem
        population.work += population.free.shape[1]
        failing = tail(np.stack(critical))
        found = (
            tail(space.system(np.stack(critical)[:, :, 0])),
            failing,
            tail(np.stack(middles)),
            floats(np.any(undefined, axis=0)),
        )
        ranked = [gains_of_levees(np.stack(critical)[:, :, 0])] if space.ranked else []
        return [self._by_island(each) for each in (*found, *ranked)], problem

    def _moments(self, population: Population) -> Array:
        even = np.ones((1, population.free.shape[1]))
        return np.concatenate(
            [
                self._by_island(self.stations.moments(i, part, population.drawn(i).states(None), self._load, even))
                for i, part in enumerate(self._space.parts)
            ]
        )

    def _by_island(self, values: Array) -> Array:
        return floats(values.reshape(*values.shape[:-1], self._islands.count, -1).mean(axis=-1))
