"""What every sampling method offers."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.tally import Tally
from bnlevee.network.given import Given
from bnlevee.network.space import Space
from bnlevee.network.stations import Stations
from bnlevee.probability.arrays import Array

_IN_CACHE = 2**17
_IN_MEMORY = 2**23


@dataclass(frozen=True)
class Draws:
    """Normals (size, samples) of the shared block and of each reach's own, with a weight for each levee."""

    shared: Array
    own: list[Array]
    log_weight: Array
    problem: Problem | None
    """A case in which the evidence was not a number."""


class Sampler(Protocol):
    given: Given
    stations: Stations
    method: str
    reason: str
    """In plain words, what it does with this model."""
    least: int
    """The number of samples from which its error can be trusted."""
    blindness: float
    """How many of its samples are worth one plain sample, in a failure region that it does not aim at."""
    patience: float
    """The number of evaluations after which a failure that it has not met is not worth waiting for."""

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        """Independent samples. A batch depends on nothing but `random`, so it can run anywhere."""


def batch_size(space: Space, copies: int = 1, *, kept: int = 0) -> int:
    """Samples for one batch: few enough for one reach's arrays to stay in the cache, with `copies` of each, and for
    `kept` more numbers for each sample to fit in memory."""
    _keep_freed_memory()
    widest = max(len(part.x) for part in space.parts)
    columns = len(space.parts) * (space.rows + 3) * (space.rungs + 1) + space.size
    return max(4, min(4096, max(_IN_CACHE // widest, 64) // copies, _IN_MEMORY // (columns * copies + kept)))


@cache
def _keep_freed_memory() -> None:
    """The GNU C library hands every freed array of a batch back to the system, which costs a third of the run time
    in page faults. Once it has seen a larger block freed, it keeps them (mallopt(3), M_MMAP_THRESHOLD)."""
    np.empty(30 * 2**20, dtype=np.uint8)
