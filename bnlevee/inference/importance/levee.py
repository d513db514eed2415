"""The mixture for the whole levee, in one scenario of what its segments share.

The shared normals are drawn first. Given those the segments are independent, so the likelihood of the shared normals
is a product of means, each over a few draws of one segment. Forty segments that each survive half the time then cost
forty times a few draws, and not 2^40.

A statement that something held somewhere along the levee would tie the segments together. So the first segment in
which it held is drawn as well: the statement is then true in that one, false in those before it, and open in the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bnlevee.errors import Where
from bnlevee.inference.conditioning.block import Draws
from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.importance.segments import ScenarioDraws, SegmentMixture, SharedDraws
from bnlevee.inference.importance.shifts import Shifts
from bnlevee.inference.outcomes import Agreement, agreement_of
from bnlevee.inference.sampler import LeveeDraws, SegmentStates
from bnlevee.probability.arrays import Array, Indices, Mask
from bnlevee.probability.weights import log_mean, resampled

Variants = dict[frozenset[Where], SegmentMixture]
"""A segment's mixture for each set of levee-wide statements that can first hold in it."""


@dataclass(frozen=True)
class SharedSample:
    """What is drawn once for each sample."""

    shared: SharedDraws
    conditioned: Draws
    log_weight: Array
    first: dict[Where, Indices]
    """For each levee-wide statement, the first segment in which it holds."""


@dataclass(frozen=True)
class PlacedDraws:
    """Draws of one segment in one scenario."""

    draws: ScenarioDraws
    places: Indices | slice
    """In the table (plain and aimed, copies, samples) of the segment's draws, laid flat."""
    ruled_out: dict[Where, Mask]
    """For each levee-wide statement, whether it must not hold in each draw."""

    def log_likelihood(self, agreement: Agreement) -> Array:
        found = agreement.log_likelihood
        for path, holds in agreement.found.items():
            found = np.where(holds & self.ruled_out[path], -np.inf, found)
        return found


@dataclass(eq=False)
class LeveeMixture:
    conditioned: Conditioned
    segments: list[Variants]
    centres: Shifts
    """The posterior of the free shared normals, as a few centres with their probabilities."""
    shared: Shifts
    """What they are drawn from."""
    first_shares: dict[Where, Array] = field(default_factory=dict)
    """For each levee-wide statement, how often each segment is drawn as the first in which it holds."""

    def outer(self, samples: int, random: np.random.Generator, group: int = 1) -> SharedSample:
        free, log_weight = self.shared.draw_shared(samples, random, group)
        conditioned = self.conditioned.shared(free)
        log_weight = log_weight + conditioned.log_likelihood + self.conditioned.log_prior
        first = {path: random.choice(len(shares), samples, p=shares) for path, shares in self.first_shares.items()}
        for path, chosen in first.items():
            log_weight = log_weight - np.log(self.first_shares[path][chosen])
        return SharedSample(SharedDraws(free, conditioned.normals, group), conditioned, log_weight, first)

    def log_share(self, mixture: SegmentMixture) -> float:
        """Of the samples that draw a segment from this one of its mixtures."""
        shares = [(each[mixture.segment_index], path in mixture.forced) for path, each in self.first_shares.items()]
        return float(sum(np.log(share if forced else 1 - share) for share, forced in shares))

    def levees(self, samples: int, copies: int, random: np.random.Generator, share: float = 1.0) -> LeveeDraws:
        """Each segment is one of `copies` plain draws. `share` is that of this shared scenario in all samples."""
        outer, segments = self.outer(samples, random), []
        log_weight, problem = outer.log_weight - np.log(share), outer.conditioned.problem
        for i, variants in enumerate(self.segments):
            count = copies if any(mixture.is_noisy for mixture in variants.values()) else 1
            table, scenarios = np.empty(count * samples), np.empty(count * samples, dtype=np.intp)
            own = np.empty((self.conditioned.space.segments[i].scores.size, count * samples))
            for placed in self.draws(i, outer, count, random, aimed=False):
                draws, agreement = placed.draws, agreement_of(placed.draws.segment, placed.draws.drawn)
                table[placed.places] = draws.log_plain + placed.log_likelihood(agreement)
                scenarios[placed.places], own[:, placed.places] = draws.number, draws.drawn.own.normals
                problem = problem or agreement.problem
            chosen = resampled(table.reshape(count, samples).T, 1, random)[:, 0] * samples + np.arange(samples)
            log_weight = log_weight + log_mean(table.reshape(count, samples))
            in_scenarios = [scenario.segment for scenario in self.conditioned.scenarios[i]]
            segments.append(SegmentStates(in_scenarios, scenarios[chosen], own[:, chosen]))
        return LeveeDraws(outer.shared.normals, segments, log_weight, problem)

    def is_aimed(self, segment_index: int) -> bool:
        return any(mixture.aimed for mixture in self.segments[segment_index].values())

    def draws(
        self, segment_index: int, outer: SharedSample, copies: int, random: np.random.Generator, *, aimed: bool
    ) -> Iterator[PlacedDraws]:
        variants, samples = self.segments[segment_index], len(outer.log_weight)
        if len(variants) == 1:
            for draws in variants[frozenset()].draws(outer.shared, copies, random, aimed=aimed):
                yield PlacedDraws(draws, draws.places, {})
            return
        for forced, mixture in variants.items():
            fits = [(first == segment_index) == (path in forced) for path, first in outer.first.items()]
            if not len(members := np.flatnonzero(np.all(fits, axis=0))):
                continue
            table = (samples * np.arange(2 * copies)[:, None] + members).ravel()
            for draws in mixture.draws(outer.shared.taken(members), copies, random, aimed=aimed):
                places = table[draws.places]
                yield PlacedDraws(
                    draws,
                    places,
                    {path: first[places % samples] > segment_index for path, first in outer.first.items()},
                )
