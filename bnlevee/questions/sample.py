"""Joint samples of the nodes, before or after the observations."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnlevee import clock, displays
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.node_samples import NodeSampler, check_count
from bnlevee.files import PathLike
from bnlevee.model.declared import Model
from bnlevee.network.columns import columns_of
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.outputs import check_csv, write_csv
from bnlevee.probability.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Samples:
    labels: tuple[str, ...]
    values: Array
    """(samples, labels)"""
    warnings: tuple[str, ...]

    def __getitem__(self, label: str) -> Array:
        return self.values[:, self.labels.index(label)]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a column for each label. Pandas must be installed."""
        return displays.shown("frame", self)


def sample(
    model: Model | Network,
    n: int,
    *,
    nodes: Sequence[str] = (),
    posterior: bool = False,
    seed: int = 1,
    max_time: float = math.inf,
    year: int | None = None,
) -> Samples:
    """`n` equally likely states of the levee in the future event, with `posterior` given the observations.

    By default it has every node in every section. `nodes` picks some: `k`, `k@13a`, `k@13a:350` or `h[flood]`.
    It is an `InputError` if they are not all drawn within `max_time` seconds.
    """
    with _in_time(max_time):
        stream = _stream(as_network(model, year), nodes, posterior, seed)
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
    separator: str = "comma",
    year: int | None = None,
) -> tuple[str, ...]:
    """Write what `sample` gives as CSV, to six digits, and return its warnings. Memory does not grow with `n`."""
    check_count(n, 0)
    network = as_network(model, year)
    inputs = levee_of(network).origin.files
    check_csv(path, separator, inputs)
    with _in_time(max_time):
        stream = _stream(network, nodes, posterior, seed)
        rows = (row for block in stream.first(n, progress) for row in block.T.tolist())
        write_csv(path, stream.labels, rows, inputs=inputs, separator=separator, digits=6)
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


def _stream(network: Network, nodes: Sequence[str], posterior: bool, seed: int) -> NodeSampler:
    return NodeSampler(network, columns_of(nodes, levee_of(network), grids_of(network)), posterior=posterior, seed=seed)
