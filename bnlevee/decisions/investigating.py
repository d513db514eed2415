"""Sampling until the values of the investigations are accurate, and finding the best few places together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee.decisions.asking import REMEDY, priced
from bnlevee.decisions.collecting import Collection
from bnlevee.decisions.information import Appraisal, Information
from bnlevee.decisions.judged_years import first_judged
from bnlevee.decisions.preposterior import MOST_AXES, Interval
from bnlevee.estimation.accuracy import PART_FACTOR
from bnlevee.estimation.methods import extensible
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.estimation.side import Goal
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.inference.whole_levees.extension import WholeLevees, assembly_for
from bnlevee.inference.whole_levees.sites import SiteRows
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.network.space import StandardNormalSpace

_FEWEST_LEVEES = 20_000
_SCALE_OF_LARGEST, _SCALE_OF_TOTAL = 0.5, 0.03
"""A value needs to be accurate only beside these shares of the largest, and of the least total before any result."""
_BEFORE_VALUES = 0.2
"""The share of the progress that goes to the failure probability alone."""
_BEST_TRIED, _OTHERS_TRIED = 5, 12
"""Candidates for a further place: the best ones alone, and others that are spread along the levee."""


@dataclass
class WorthKnowing(Goal):
    """The goal of `investigate`."""

    cov: float
    _collection: Collection | None = None
    _information: Information | None = None

    def sampler(self, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
        sampler = extensible(space, random, REMEDY)
        assert sampler.first_order
        failing = (
            sampler.first_order.segments[:, ANY_MECHANISM + 1 :] if space.rows > 1 else sampler.first_order.segments
        )
        sites = SiteRows(space, sampler.load, sampler.likeliest, failing)
        stakes = StakeRows.of(sampler, priced(space.levee) if space.levee.model.measures else (), first_judged(space))
        return sampler.extended(WholeLevees(stakes, assembly_for(sampler, none_aimed=0.25, several_aimed=0.15), sites))

    def done(self, stream: SampleStream) -> float:
        collection = self._collection_of(stream)
        if (memory := collection.share_of_memory()) == 1 or self.refined(stream):
            return 1.0
        if (share := min(self._share_of_failures(collection), len(collection.levees().weights) / _FEWEST_LEVEES)) < 1:
            return max(_BEFORE_VALUES * share, memory)
        return max(self._share_of_values(self.information(stream)), memory)

    def refined(self, stream: SampleStream) -> Importance | None:
        """A good result may rule out nearly all failures. What is left may then be at its worst in another year."""
        return self._collection_of(stream).refined(decisive=stream.space.levee.model.standard or 1)

    def is_accurate(self, stream: SampleStream) -> bool:
        has_failures = self._share_of_failures(self._collection_of(stream), slack=PART_FACTOR) == 1
        return has_failures and self._share_of_values(self.information(stream), slack=PART_FACTOR) == 1

    def information(self, stream: SampleStream) -> Information:
        collection = self._collection_of(stream)
        if self._information is None or self._information.levees is not collection.levees():
            self._information = Information(collection)
        return self._information

    def allowed(self, information: Information, value: Interval) -> float:
        """Half the width of its interval."""
        best = (best_of(each).value for each in information.places.values())
        largest = max((abs(each.value) for each in best if each), default=0)
        total = information.plans.total if information.plans.search.risk else max(map(max, information.costs))
        return 2 * self.cov * max(abs(value.value), _SCALE_OF_LARGEST * largest, _SCALE_OF_TOTAL * total)

    def _collection_of(self, stream: SampleStream) -> Collection:
        if self._collection is None or self._collection.stream is not stream:
            self._collection = Collection(stream)
        return self._collection

    def _share_of_failures(self, collection: Collection, slack: float = 1.0) -> float:
        stream = collection.stream
        figures = collection.in_worst_years(
            collection.failure_ratio(collection.levees(), [(0,) * len(collection.costs)]), 1
        )
        return 1.0 if stream.impossible[:, ANY_MECHANISM].all() else float(figures.progress(slack * self.cov).min())

    def _share_of_values(self, information: Information, slack: float = 1.0) -> float:
        """Where the memory is full, `slack` times the error will do."""
        best = [best_of(each) for each in information.places.values()]
        values = [each.value for each in best if each.value]
        shares = [
            (slack * self.allowed(information, each) / each.half_width) ** 2 for each in values if each.half_width
        ]
        return min(1.0, *shares, 1.0 if all(each.is_resolved for each in best) else _BEFORE_VALUES)


def best_of(appraisals: list[Appraisal]) -> Appraisal:
    """By value, or without one by the chance of meeting the standard."""
    return max(appraisals, key=_rank)


def _rank(appraisal: Appraisal) -> tuple[float, ...]:
    return tuple(each.value for each in (appraisal.value, appraisal.meets) if each)


def best_together(information: Information, name: str) -> Iterator[Appraisal]:
    """Two places, and then three. Each next one is the best beside those so far, and the first is then chosen anew."""
    singles = information.places[name]
    ranked = sorted(singles, key=_rank, reverse=True)
    useful = [each for each in singles if each in ranked[: max(len(ranked) // 2, MOST_AXES)]]
    tried = [*ranked[:_BEST_TRIED], *useful[:: len(useful) // _OTHERS_TRIED + 1]]

    def extended(chosen: list[Appraisal]) -> tuple[Appraisal, list[Appraisal]]:
        others = {each.places: each for each in tried if each not in chosen}.values()
        return max(
            ((information.together(name, [*chosen, each]), [*chosen, each]) for each in others),
            key=lambda pair: _rank(pair[0]),
        )

    chosen = ranked[:1]
    while len(chosen) < min(MOST_AXES, len(singles)):
        found, chosen = extended(chosen)
        if len(chosen) == 2:
            found, chosen = extended(chosen[1:])
        yield found
