"""Joint samples of the nodes, before or after the observations."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from bnlevee import clock
from bnlevee.analysis.rare_states import Known
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.details import scenarios
from bnlevee.estimation.methods import levees_from
from bnlevee.estimation.passes import Pass
from bnlevee.estimation.workers import Job, Workers
from bnlevee.files import PathLike, write_csv
from bnlevee.inference.mixture.importance import Importance
from bnlevee.inference.mixture.posterior import Posterior
from bnlevee.inference.sampler import Levees
from bnlevee.model.cross_section import Derived
from bnlevee.model.expression import Name
from bnlevee.model.schema import Model
from bnlevee.model.undefined import explain
from bnlevee.network.columns import Column, columns_of
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.latent import Key
from bnlevee.network.space import Question, Space
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_sum

MAX_NUMBERS = 50_000_000
"""That are held in memory at once."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Samples:
    labels: tuple[str, ...]
    values: Array
    """(samples, labels)"""
    warnings: tuple[str, ...]

    def __getitem__(self, label: str) -> Array:
        return self.values[:, self.labels.index(label)]


def sample(
    model: Model | Network,
    n: int,
    *,
    nodes: Sequence[str] = (),
    posterior: bool = False,
    seed: int = 1,
    max_time: float = math.inf,
) -> Samples:
    """`n` equally likely states of the levee in the future event, with `posterior` given the observations.

    By default it has every node in every section. `nodes` picks some: `k`, `k@13a`, `k@13a:350` or `h[flood]`.
    It is an `InputError` if they are not all drawn within `max_time` seconds.
    """
    with _in_time(max_time):
        stream = _stream(model, nodes, posterior, seed)
        check_count(n, len(stream.columns))
        values = np.hstack(list(stream.first(n))).T
    return Samples(labels=stream.labels, values=values, warnings=stream.warnings)


def write_samples(
    model: Model | Network,
    n: int,
    path: PathLike,
    *,
    nodes: Sequence[str] = (),
    posterior: bool = False,
    seed: int = 1,
    max_time: float = math.inf,
    progress: Callable[[float], None] | None = None,
) -> tuple[str, ...]:
    """Write what `sample` gives as CSV, to six digits, and return its warnings. Memory does not grow with `n`."""
    check_count(n, 0)
    with _in_time(max_time):
        stream = _stream(model, nodes, posterior, seed)
        rows = (row for block in stream.first(n, progress) for row in block.T.tolist())
        write_csv(path, itertools.chain([stream.labels], rows), digits=6)
    return stream.warnings


@contextmanager
def _in_time(max_time: float) -> Iterator[None]:
    try:
        with clock.limited(Options(max_time=max_time).max_time):
            yield
    except clock.OutOfTimeError:
        raise InputError(
            "the time ran out before all samples were drawn; ask for fewer, or allow more with --max-time"
        ) from None


def _stream(model: Model | Network, nodes: Sequence[str], posterior: bool, seed: int) -> "Stream":
    network = as_network(model)
    return Stream(network, columns_of(nodes, network._levee, network._grids), posterior=posterior, seed=seed)


def check_count(n: object, columns: int) -> None:
    if not isinstance(n, Integral) or int(n) < 1:
        raise InputError(f"the number of samples must be a whole number, 1 or more, not {n!r}")
    if int(n) * columns > MAX_NUMBERS:
        raise InputError(
            f"{n:,} samples of {columns:,} nodes pass the limit of {MAX_NUMBERS:,} numbers in memory; "
            "ask for fewer samples or nodes, or write them to a file"
        )


class Stream:
    """Independent blocks of equally likely samples. Within a block they may be correlated."""

    def __init__(
        self, network: Network, columns: list[Column], *, posterior: bool, seed: int, by_scenario: bool = False
    ) -> None:
        seed = Options(seed=seed).seed
        levee = network._levee
        if posterior and not levee.model.observations:
            raise InputError("the model has no observations, so there is no posterior; leave that option out")
        self.columns = columns
        self.labels = tuple(column.label for column in self.columns)
        points = {name: floats([c.x for c in self.columns if c.reach == name]) for name in levee.reaches}
        wanted = tuple(dict.fromkeys((column.name, column.event) for column in self.columns))
        self._seeds = np.random.SeedSequence(int(seed), spawn_key=(int(posterior),))
        question = Question({"never": Derived("0 > 1", ())}, nodes=wanted, points=points, by_scenario=by_scenario)
        with np.errstate(all="ignore"):
            self._space = Space(levee, network._grids, question, posterior=posterior)
            random = np.random.default_rng(self._seeds.spawn(1)[0])
            self._posterior = Posterior(self._space, random)
            self._draw = levees_from(self._posterior, random)
        self.warnings = self._posterior.warnings

    def scenarios(self, samples: int) -> dict[str, Known]:
        """By label, for the discrete inputs that are summed over: equally likely samples would miss a rare value."""
        if not self._posterior.efficient:
            return {}
        with np.errstate(all="ignore"):
            current = Pass(Job(Importance(self._posterior), self._seeds.spawn(1)[0], detailed=False), Workers())
            while current.tally.evaluations < samples or current.tally.system.count < current.sampler.least:
                current.advance()
        found, numbers = scenarios(current, 1), {part.reach.name: i for i, part in enumerate(self._space.parts)}
        listing = self._posterior.listing
        by_label: dict[str, Known] = {}
        for column in self.columns:
            i = numbers[column.reach]
            part, listed = self._space.parts[i], {switch.key for switch in (*listing.shared, *listing.own[i])}
            by_label[column.label] = {
                name: values
                for name, values in {**found.get(None, {}), **found.get(i, {})}.items()
                if (key := part.key(name, column.event)) in listed and key[1] is None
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
        while len(seen) < 2 or sum(np.isfinite(draws.log_weight).sum() for draws, _ in seen) < 100:
            seen.append(next(batches))
        known = np.concatenate([draws.log_weight for draws, _ in seen])
        unit = known.max() if distinct else log_sum(2 * known) - log_sum(known)
        for draws, random in itertools.chain(seen, batches):
            copies = np.floor(np.exp((draws.log_weight - unit).clip(max=12)) + random.random(len(draws.log_weight)))
            kept = random.permutation(np.repeat(np.arange(len(copies)), copies.astype(np.intp)))
            if len(kept):
                with np.errstate(all="ignore"):
                    values = self._values(draws, kept)
                yield values

    def _batches(self) -> Iterator[tuple[Levees, np.random.Generator]]:
        while True:
            random = np.random.default_rng(self._seeds.spawn(1)[0])
            with np.errstate(all="ignore"):
                draws = self._draw(random)
            if draws.problem:
                raise InputError([draws.problem])
            yield draws, random

    def _values(self, draws: Levees, kept: Indices) -> Array:
        found = np.empty((len(self.columns), len(kept)))
        rows: dict[str, dict[Key, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, column in enumerate(self.columns):
            rows[column.reach][column.name, column.event].append(row)
        for i, part in enumerate(self._space.parts):
            for places, states in draws.states(i, kept) if rows[part.reach.name] else ():
                for (name, event), members in rows[part.reach.name].items():
                    state = states(event).at(part.index(floats([self.columns[row].x for row in members])))
                    found[np.ix_(np.array(members), places)] = values = state.value(name)
                    if np.isnan(values).any():
                        raise InputError([explain(state, Name(name), ("nodes", name), part.reach)])
        return found
