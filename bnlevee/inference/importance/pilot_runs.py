"""A pilot run: a few plain draws of each segment, for each of some draws of the shared normals."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from bnlevee.errors import Where
from bnlevee.inference.importance.levee import Variants
from bnlevee.inference.importance.segments import SegmentMixture, SharedDraws
from bnlevee.inference.importance.shifts import evened
from bnlevee.inference.outcomes import agreement_of
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import efficiency, log_mean, log_sum
from bnlevee.sharing import shared_out

_NOT_MET = 0.1
"""A segment that no draw agreed with counts as this share of one that did, or a long levee would leave no sample."""
_UNSEEN = 20.0
"""A scenario that no draw agreed with is taken to be this much less likely than the likeliest, in logarithms."""
_ANY_SEGMENT = 0.1
"""The share of the draws that takes any segment as the first in which a levee-wide statement holds."""
_NEVER_CERTAIN = 0.9
"""The most that a segment's chance of holding a statement counts as, so that the segments after it get draws too."""
_DRAWS_OF_A_SCENARIO = 128
_EXPLORING = 0.5
"""The share of a pilot run's draws that takes any scenario."""
_TRUSTED = 6
"""A segment's efficiency is measured on this many effective draws, if it has that many in some thousands."""
_SEGMENTS_IN_TASK, _FEWEST_TO_SHARE = 4, 12

T = TypeVar("T")


@dataclass(frozen=True)
class PilotDraws:
    """The draws of one segment: (copies, samples)."""

    log_weights: Array
    log_values: Array
    """The weights without the statements."""
    scenarios: Indices

    @classmethod
    def drawn(
        cls,
        mixture: SegmentMixture,
        shared: SharedDraws,
        copies: int,
        random: np.random.Generator,
        exploring: float = 0,
    ) -> "PilotDraws":
        count = copies * shared.free.shape[1]
        log_weights, log_values, scenarios = np.empty(count), np.empty(count), np.empty(count, dtype=np.intp)
        for draws in mixture.draws(shared, copies, random, aimed=False, exploring=exploring):
            log_weights[draws.places] = draws.log_plain + agreement_of(draws.segment, draws.drawn).log_likelihood
            log_values[draws.places] = draws.log_plain + draws.drawn.own.log_likelihood
            scenarios[draws.places] = draws.number
        return cls(log_weights.reshape(copies, -1), log_values.reshape(copies, -1), scenarios.reshape(copies, -1))

    def log_held(self, scenario_index: int) -> float:
        """The probability of the statements in a scenario. It is not a number if no draw met the values."""
        return float(
            log_sum(self.log_weights[self.scenarios == scenario_index])
            - log_sum(self.log_values[self.scenarios == scenario_index])
        )

    def log_levels(self, log_trends: Array) -> Array:
        """The mean weight in each scenario, without its trend (scenarios, samples) in the shared normals."""
        flat = self.log_weights - np.take_along_axis(log_trends, self.scenarios, axis=0)
        found = floats(
            [log_sum(flat[self.scenarios == scenario_index]) for scenario_index in range(len(log_trends))]
        ) - math.log(flat.size)
        return np.where(np.isfinite(found), found, found.max() - _UNSEEN if np.isfinite(found).any() else 0)


def for_each(
    mixtures: list[SegmentMixture],
    work: Callable[[SegmentMixture, np.random.Generator], T],
    random: np.random.Generator,
) -> dict[SegmentMixture, T]:
    """Each has a seed of its own, so that workers can share them out. That pays only with readings to solve."""
    each_one, numbers = partial(_of_some, mixtures, work, int(random.integers(2**63))), range(len(mixtures))
    parts = [numbers[start : start + _SEGMENTS_IN_TASK] for start in numbers[::_SEGMENTS_IN_TASK]]
    is_dear = len(mixtures) > _FEWEST_TO_SHARE and any(
        scenario.block.weighted for each in mixtures for scenario in each.scenarios
    )
    found = shared_out(each_one, parts) if is_dear else [each_one(numbers)]
    return dict(zip(mixtures, itertools.chain(*found), strict=True))


def _of_some(
    mixtures: list[SegmentMixture], work: Callable[[SegmentMixture, np.random.Generator], T], seed: int, numbers: range
) -> list[T]:
    return [work(mixtures[i], np.random.Generator(np.random.SFC64([seed, i]))) for i in numbers]


def explored(
    shared: SharedDraws, fewest_copies: int, mixture: SegmentMixture, random: np.random.Generator
) -> tuple[PilotDraws, Array]:
    """Draws in all scenarios, and the `log_levels` that those show."""
    copies = max(fewest_copies, math.ceil(_DRAWS_OF_A_SCENARIO * len(mixture.scenarios) / shared.free.shape[1]))
    draws = PilotDraws.drawn(mixture, shared, copies, random, _EXPLORING)
    return draws, draws.log_levels(mixture.log_trends(shared.normals)) if mixture.is_noisy else mixture.log_levels


def efficiency_of(shared: SharedDraws, mixture: SegmentMixture, random: np.random.Generator) -> float:
    for copies in (32, 256, 2048):
        found = float(efficiency(PilotDraws.drawn(mixture, shared, copies, random).log_weights, axis=0).mean())
        if found * copies >= _TRUSTED:
            break
    return found


@dataclass(frozen=True)
class PilotRun:
    segments: list[Variants]
    tables: dict[SegmentMixture, PilotDraws]
    """Of the mixtures whose weights vary."""
    samples: int

    def log_likelihood(self, wide: list[Where]) -> Array:
        """Of the segments' evidence, for each draw of the shared normals."""
        found = sum(self._log_means(variants[frozenset()]) for variants in self.segments)
        return floats(found + sum(np.minimum(log_sum(self._log_chances(path)), 0) for path in wide))

    def first_shares(self, path: Where) -> Array:
        """How often to take each segment as the first in which a levee-wide statement holds."""
        log_chances = log_mean(self._log_chances(path), axis=1)
        log_not_here = np.log1p(-np.exp(log_chances).clip(max=_NEVER_CERTAIN))
        log_not_before = np.cumsum(log_not_here) - log_not_here
        possible = floats([frozenset([path]) in variants for variants in self.segments])
        shares = possible * ((1 - _ANY_SEGMENT) * evened(log_chances + log_not_before) + _ANY_SEGMENT / possible.sum())
        return floats(shares / shares.sum())

    @cached_property
    def _is_long(self) -> bool:
        return len(self.tables) > 1

    def _log_means(self, mixture: SegmentMixture) -> Array:
        if mixture not in self.tables:
            return np.full(self.samples, log_sum(mixture.log_levels))
        table = self.tables[mixture].log_weights
        found = log_mean(table)
        if not (self._is_long and np.isfinite(found).any()):
            return found
        return np.where(np.isfinite(found), found, found[np.isfinite(found)].min() + math.log(_NOT_MET))

    def _log_chances(self, path: Where) -> Array:
        """(segments, samples): that a levee-wide statement holds there, given the segment's other evidence."""
        found = np.full((len(self.segments), self.samples), -np.inf)
        for row, variants in zip(found, self.segments, strict=True):
            if forced := variants.get(frozenset([path])):
                row[:] = log_mean(self.tables[forced].log_weights) - self._log_means(variants[frozenset()])
        return np.where(np.isnan(found), -np.inf, np.minimum(found, 0))
