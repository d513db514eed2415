"""The importance sampler, extended to whole levees."""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.importance.aims import log_attention
from bnlevee.inference.importance.batches import Batch, Further, SampleRows
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.shifts import evened
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.tally import ANY_MECHANISM, Summable
from bnlevee.inference.whole_levees.assembly import Assembly, LeveeBatches
from bnlevee.inference.whole_levees.sites import SiteRows
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.probability.arrays import Array

_ANY_SEGMENT = 0.1
"""The share of the aimed segments that is even over all."""


def assembly_for(sampler: Importance, *, none_aimed: float, several_aimed: float) -> Assembly:
    assert sampler.first_order
    failing = sampler.first_order.segments[:, ANY_MECHANISM]
    attention = evened(log_attention(sampler.space, np.log(failing), list(range(len(failing)))))
    return Assembly((1 - _ANY_SEGMENT) * attention + _ANY_SEGMENT / len(failing), none_aimed, several_aimed)


@dataclass(frozen=True)
class WholeLevees:
    """The rows of any `sites` follow those of the `stakes`."""

    stakes: StakeRows
    assembly: Assembly
    sites: SiteRows | None = None
    takes_groups = False
    later_batches = 1.0

    @property
    def rows(self) -> int:
        return self.stakes.rows + (self.sites.rows if self.sites else 0)

    @property
    def shared_rows(self) -> int:
        return self.stakes.shared_rows

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        return self.stakes.of_samples(samples, random)

    def of_draws(
        self,
        segment_index: int,
        segment: DiscretisedSegment,
        drawn: Drawn,
        shared: SampleRows,
        random: np.random.Generator,
    ) -> Further:
        found = self.stakes.of_draws(segment_index, segment, drawn, shared.values)
        if not self.sites:
            return found
        return found._replace(values=np.concatenate([found.values, self.sites.of_draws(segment_index, segment, drawn)]))

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> Summable:
        return LeveeBatches([self.assembly.levees(sampled, weights, random)])
