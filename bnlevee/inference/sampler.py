"""What every sampling method offers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.cells import Cells
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import Tally
from bnlevee.model.state import State
from bnlevee.network.space import Part, Space
from bnlevee.probability.arrays import Array, Indices

_IN_CACHE = 2**17
_IN_MEMORY = 2**23


@dataclass(frozen=True)
class SegmentStates:
    """One segment in each of some levees."""

    parts: list[Part]
    """In each of its scenarios."""
    chosen: Indices
    """The number of each levee's."""
    own: Array
    """(own normals, levees)"""


@dataclass(frozen=True)
class Levees:
    """Whole levees given the evidence, each with a weight."""

    shared: Array
    segments: list[SegmentStates]
    log_weight: Array
    problem: Problem | None
    """A case in which the evidence was not a number."""

    @classmethod
    def joined(cls, parts: list["Levees"]) -> "Levees":
        segments = []
        for each in zip(*(levees.segments for levees in parts), strict=True):
            starts = np.cumsum([0, *(len(states.parts) for states in each)])
            chosen = np.concatenate([states.chosen + start for states, start in zip(each, starts, strict=False)])
            scenarios = [part for states in each for part in states.parts]
            segments.append(SegmentStates(scenarios, chosen, np.hstack([states.own for states in each])))
        shared, log_weight = np.hstack([each.shared for each in parts]), np.hstack([each.log_weight for each in parts])
        return cls(shared, segments, log_weight, next(filter(None, (each.problem for each in parts)), None))

    def states(self, segment: int, kept: Indices) -> Iterator[tuple[Indices, Callable[[str | None], State]]]:
        """For each scenario of a segment: the places among the `kept` levees that have it, and their states."""
        each = self.segments[segment]
        for number in np.unique(each.chosen[kept]).tolist():
            places = np.flatnonzero(each.chosen[kept] == number)
            yield places, each.parts[number].drawn(self.shared[:, kept[places]], each.own[:, kept[places]])


@dataclass(frozen=True)
class FirstOrder:
    """Failure probabilities from the design points alone. They are rough, but no way of failing is left out of them."""

    reaches: Array
    """(reaches, mechanisms)"""
    cells: Array
    """Of failing in each of the `Cells`."""


@dataclass(frozen=True)
class BlindSpot:
    """Something that a method may not have drawn, and the most that it could add to the system's probability."""

    description: str
    remedy: str
    probability: float
    is_prior: bool = False
    """Whether that is before the statements, which can raise it."""


class Sampler(Protocol):
    space: Space
    stations: Stations
    cells: Cells
    method: str
    reason: str
    """In plain words, what it does with this model."""
    warnings: tuple[str, ...]
    least: int
    """The number of samples from which its error can be trusted."""
    blindness: float
    """How many of its samples are worth one plain sample, in a failure region that it does not aim at."""
    patience: float
    """The number of evaluations after which a failure that it has not met is not worth waiting for."""
    values_cov: float
    """The error in the likelihood of the values alone, where that is estimated apart from the batches."""
    first_order: FirstOrder | None
    blind_spots: list[BlindSpot]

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
