"""What every sampling method offers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.discrete_values import DiscreteValues
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import Tally
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices

_IN_CACHE, _IN_MEMORY = 2**17, 2**23
"""Numbers in one array, and in one batch."""
_MOST_SAMPLES, _FEWEST_SAMPLES, _FEWEST_FOR_CACHE = 4096, 4, 64
"""In a batch. With fewer than the last, Python's overhead costs more than the cache saves."""
MAX_WITHOUT_FAILURE = 300_000.0
"""Evaluations. A method that aims at failure, and has met none in this many, will not."""


@dataclass(frozen=True)
class SegmentStates:
    """One segment in each of some levees."""

    in_scenarios: list[DiscretisedSegment]
    """In each of its scenarios."""
    chosen: Indices
    """The number of each levee's."""
    own: Array
    """(own normals, levees)"""


@dataclass(frozen=True)
class LeveeDraws:
    """Whole levees given the evidence, each with a weight."""

    shared: Array
    segments: list[SegmentStates]
    log_weight: Array
    problem: Problem | None
    """A case in which the evidence was not a number."""

    @classmethod
    def joined(cls, parts: list["LeveeDraws"]) -> "LeveeDraws":
        segments = []
        for each in zip(*(levees.segments for levees in parts), strict=True):
            starts = np.cumsum([0, *(len(states.in_scenarios) for states in each)])
            chosen = np.concatenate([states.chosen + start for states, start in zip(each, starts, strict=False)])
            scenarios = [segment for states in each for segment in states.in_scenarios]
            segments.append(SegmentStates(scenarios, chosen, np.hstack([states.own for states in each])))
        shared, log_weight = np.hstack([each.shared for each in parts]), np.hstack([each.log_weight for each in parts])
        return cls(shared, segments, log_weight, next(filter(None, (each.problem for each in parts)), None))

    def states(self, segment_index: int, kept: Indices) -> Iterator[tuple[Indices, Callable[[str | None], State]]]:
        """For each scenario of a segment: the places among the `kept` levees that have it, and their states."""
        each = self.segments[segment_index]
        for number in np.unique(each.chosen[kept]).tolist():
            places = np.flatnonzero(each.chosen[kept] == number)
            yield places, each.in_scenarios[number].drawn(self.shared[:, kept[places]], each.own[:, kept[places]])


@dataclass(frozen=True)
class FirstOrder:
    """Failure probabilities from the design points alone. They are rough, but no way of failing is left out of them."""

    segments: Array
    """(segments, mechanisms)"""
    discrete_values: Array
    """Of failing in each of the `DiscreteValues`."""
    likeliest: Mapping[tuple[int, int], "FailingState"]
    """By the numbers of the segment and of the mechanism."""
    in_years: Array | None = None
    """(segments, mechanisms, years), for a lifetime. A year that was not searched gets about its highest."""


@dataclass(frozen=True)
class FailingState:
    x: float
    values: dict[str, float]
    """Of the inputs that its mechanism depends on."""


@dataclass(frozen=True)
class UnsampledRegion:
    """Something that a method may not have drawn, and the most that it could add to the system's probability."""

    description: str
    remedy: str
    probability: float
    is_prior: bool = False
    """Whether that is before the statements, which can raise it."""


class Sampler(Protocol):
    space: StandardNormalSpace
    stations: Stations
    discrete_values: DiscreteValues
    method: str
    reason: str
    """In plain words, what it does with this model."""
    warnings: tuple[str, ...]
    least: int
    """The number of samples from which its error can be trusted."""
    samples_per_plain_sample: float
    """How many of its samples are worth one plain sample, in a failure region that it does not aim at."""
    max_without_failure: float
    """The number of evaluations after which a failure that it has not met is not worth waiting for."""
    values_cov: float
    """The error in the likelihood of the values alone, where that is estimated apart from the batches."""
    first_order: FirstOrder | None
    unsampled_regions: list[UnsampledRegion]

    def tune(self, random: np.random.Generator, *, mechanism_weight: float) -> None:
        """Before a long run, which repays a pilot run. The variance of a single mechanism's figure counts for this
        much beside that of the whole."""

    def batch(self, random: np.random.Generator, *, detailed: bool, first: bool) -> Tally:
        """Independent samples. A batch depends on nothing but its arguments, so it can run anywhere. The `first` may be
        all that is needed, so it need have no more than the `least`."""


def batch_size(space: StandardNormalSpace, copies: int = 1, *, kept: int = 0) -> int:
    """Samples for one batch: few enough for one segment's arrays to stay in the cache, with `copies` of each, and for
    `kept` more numbers for each sample to fit in memory."""
    _keep_freed_memory()
    widest = max(len(segment.x) for segment in space.segments)
    columns = len(space.segments) * (space.rows + 3) * (space.grid_levels + 1) + space.size
    by_cache, by_memory = max(_IN_CACHE // widest, _FEWEST_FOR_CACHE) // copies, _IN_MEMORY // (columns * copies + kept)
    return max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, by_cache, by_memory))


@cache
def _keep_freed_memory() -> None:
    """The GNU C library hands every freed array of a batch back to the system, which costs a third of the run time
    in page faults. Once it has seen a larger block freed, it keeps them (mallopt(3), M_MMAP_THRESHOLD)."""
    np.empty(30 * 2**20, dtype=np.uint8)
