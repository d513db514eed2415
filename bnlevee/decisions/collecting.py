"""Keeping the sampled levees of one stream in memory, as far as they fit."""

from dataclasses import replace

import numpy as np

from bnlevee.decisions.criteria import Criterion, Plan, failure_criteria
from bnlevee.decisions.judged_years import GapTally, has_gaps
from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.tally import Ratio
from bnlevee.inference.whole_levees.assembly import LeveeBatches, Levees
from bnlevee.inference.whole_levees.extension import WholeLevees
from bnlevee.model.resolved.prices import price_of
from bnlevee.probability.arrays import Array, Indices, floats

_MOST_NUMBERS, _MOST_LEVEES = 2.5e7, 400_000


class Collection:
    def __init__(self, stream: SampleStream) -> None:
        sampler = stream.sampler
        assert isinstance(sampler, Importance)
        assert isinstance(sampler.extension, WholeLevees)
        self._sampler = sampler
        self.stream, self.extension, self.stakes = stream, sampler.extension, sampler.extension.stakes
        self.costs = [
            floats([price_of(each.levee, each.resolved) for each in whole.options]) for whole in stream.space.segments
        ]
        """Of the options of each segment."""
        self.most = int(min(_MOST_NUMBERS // (len(self.costs) * self.extension.rows), _MOST_LEVEES))
        self._kept: list[Levees] = []
        self._gaps: GapTally | None = None

    def new_levees(self) -> list[Levees]:
        """The batches that have come in since they were last asked for."""
        assert isinstance(self.stream.tally.further, LeveeBatches)
        found = self.stream.tally.further.taken()
        if has_gaps(self.stakes):
            for levees in found:
                new = GapTally.of(self.stakes, levees)
                self._gaps = new if self._gaps is None else self._gaps + new
        return found

    def refined(self, decisive: float = 1.0) -> Importance | None:
        """A sampler that judges more years, if the levees so far show that to be needed."""
        if self._gaps is None or (years := self._gaps.years_to_judge(self.stakes, decisive)) is None:
            return None
        return self._sampler.extended(replace(self.extension, stakes=replace(self.stakes, judged_years=years)))

    def levees(self) -> Levees:
        """All so far."""
        self._kept = [Levees.joined([*self._kept, *self.new_levees()])]
        return self._kept[0]

    def forget(self) -> None:
        self._kept = []

    def share_of_memory(self) -> float:
        return min(len(self.levees().weights) / self.most, 1)

    def failure_ratio(self, levees: Levees, plans: list[Plan]) -> Ratio:
        """(judged years, plans), laid flat."""
        return levees.ratio(np.concatenate([by_plan(each, plans) for each in failure_criteria(self.stakes, levees)]))

    def in_worst_years(self, failing: Ratio, plans: int) -> Figures:
        """From a `failure_ratio`."""
        return self.stream.figures(failing)[worst_years(failing, plans) * plans + np.arange(plans)]


def worst_years(failing: Ratio, plans: int) -> Indices:
    """For each plan, the number of one of the judged years."""
    return np.asarray(failing.value.reshape(-1, plans).argmax(axis=0))


def by_plan(criterion: Criterion, plans: list[Plan]) -> Array:
    """(plans, levees)"""
    return floats([criterion.by_levee(plan, plans[0]) for plan in plans])
