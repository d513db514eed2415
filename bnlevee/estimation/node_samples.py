"""Equally likely samples of some nodes, from weighted draws of the whole levee."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from numbers import Integral

import numpy as np

from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.batches import Job
from bnlevee.estimation.details import scenarios
from bnlevee.estimation.methods import levees_from
from bnlevee.estimation.rare_scenarios import Known
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.importance.posterior import Posterior
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.sampler import LeveeDraws
from bnlevee.model.checks.warnings import input_warnings
from bnlevee.model.formulas.expression import Name
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.columns import Column
from bnlevee.network.compiler import Network, grids_of, levee_of
from bnlevee.network.normals import Key
from bnlevee.network.question import NEVER, Question
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_sum

MAX_NUMBERS = 50_000_000
"""That are held in memory at once."""
_DRAWS_FOR_UNIT = 100
"""The draws with a weight from which the unit of weight is taken."""
_LOG_MOST_COPIES = 12
"""A draw that is far heavier than those must not fill the memory with its copies."""


def check_count(n: object, columns: int) -> None:
    if not isinstance(n, Integral) or int(n) < 1:
        raise InputError(f"the number of samples must be a whole number, 1 or more, not {n!r}")
    if int(n) * columns > MAX_NUMBERS:
        raise InputError(
            f"{n:,} samples of {columns:,} nodes pass the limit of {MAX_NUMBERS:,} numbers in memory; "
            "ask for fewer samples or nodes, or write them to a file"
        )


class NodeSampler:
    """Independent blocks of equally likely samples. Within a block they may be correlated."""

    def __init__(
        self, network: Network, columns: list[Column], *, posterior: bool, seed: int, by_scenario: bool = False
    ) -> None:
        seed = Options(seed=seed).seed
        levee = levee_of(network)
        if posterior and not levee.model.observations:
            raise InputError("the model has no observations, so there is no posterior; leave that option out")
        self.columns = columns
        self.labels = tuple(column.label for column in self.columns)
        points = {name: floats([c.x for c in self.columns if c.segment == name]) for name in levee.segments}
        wanted = tuple(dict.fromkeys((column.name, column.event) for column in self.columns))
        self._seeds = np.random.SeedSequence(int(seed), spawn_key=(int(posterior),))
        question = Question({"never": NEVER}, nodes=wanted, points=points, by_scenario=by_scenario)
        with np.errstate(all="ignore"):
            self._space = StandardNormalSpace(levee, grids_of(network), question, posterior=posterior)
            random = np.random.default_rng(self._seeds.spawn(1)[0])
            self._posterior = Posterior(self._space, random)
            self._draw = levees_from(self._posterior, random)
        self.warnings = (*self._posterior.warnings, *input_warnings(levee))

    def scenarios(self, samples: int) -> dict[str, Known]:
        """By label, for the discrete inputs that are summed over: equally likely samples would miss a rare value."""
        if not self._posterior.efficient:
            return {}
        with np.errstate(all="ignore"):
            current = SampleStream(Job(Importance(self._posterior), self._seeds.spawn(1)[0], detailed=False), None)
            while current.tally.evaluations < samples or current.tally.system.count < current.sampler.least:
                current.advance()
        found, numbers = scenarios(current, 1), {segment.name: i for i, segment in enumerate(self._space.segments)}
        listing = self._posterior.listing
        by_label: dict[str, Known] = {}
        for column in self.columns:
            i = numbers[column.segment]
            segment, listed = self._space.segments[i], {variable.key for variable in (*listing.shared, *listing.own[i])}
            by_label[column.label] = {
                name: values
                for name, values in {**found.get(None, {}), **found.get(i, {})}.items()
                if (key := segment.key(name, column.event)) in listed and key[1] is None
            }
        return by_label

    def first(self, n: int, progress: Callable[[float], None] | None = None) -> Iterator[Array]:
        left = n
        for block in self.blocks(distinct=True):
            yield block[:, :left]
            left -= block.shape[1]
            if left <= 0:
                return
            if progress:
                progress(1 - left / n)

    def blocks(self, *, distinct: bool) -> Iterator[Array]:
        """(columns, samples). A draw is kept as often, on average, as its weight holds one fixed unit.

        If `distinct`, the unit is about the heaviest weight, so that a draw is seldom repeated.
        """
        batches = self._batches()
        seen = [next(batches)]
        while len(seen) < 2 or sum(np.isfinite(draws.log_weight).sum() for draws, _ in seen) < _DRAWS_FOR_UNIT:
            seen.append(next(batches))
        known = np.concatenate([draws.log_weight for draws, _ in seen])
        unit = known.max() if distinct else log_sum(2 * known) - log_sum(known)
        for draws, random in itertools.chain(seen, batches):
            copies = np.floor(
                np.exp((draws.log_weight - unit).clip(max=_LOG_MOST_COPIES)) + random.random(len(draws.log_weight))
            )
            kept = random.permutation(np.repeat(np.arange(len(copies)), copies.astype(np.intp)))
            if len(kept):
                with np.errstate(all="ignore"):
                    values = self._values(draws, kept)
                yield values

    def _batches(self) -> Iterator[tuple[LeveeDraws, np.random.Generator]]:
        while True:
            random = np.random.default_rng(self._seeds.spawn(1)[0])
            with np.errstate(all="ignore"):
                draws = self._draw(random)
            if draws.problem:
                raise InputError([draws.problem])
            yield draws, random

    def _values(self, draws: LeveeDraws, kept: Indices) -> Array:
        found = np.empty((len(self.columns), len(kept)))
        rows: dict[str, dict[Key, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, column in enumerate(self.columns):
            rows[column.segment][column.name, column.event].append(row)
        for i, segment in enumerate(self._space.segments):
            if not rows[segment.name]:
                continue
            for places, states in draws.states(i, kept):
                for (name, event), members in rows[segment.name].items():
                    state = states(event).at(segment.index(floats([self.columns[row].x for row in members])))
                    found[np.ix_(np.array(members), places)] = values = state.value(name)
                    if np.isnan(values).any():
                        raise InputError([explain(state, Name(name), ("nodes", name), segment.resolved)])
        return found
