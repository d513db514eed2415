"""Sampling for a plan. The first levees serve to search the plans, and fresh ones to confirm the best."""

from dataclasses import dataclass, field, replace

import numpy as np

from bnlevee.decisions.asking import REMEDY, priced
from bnlevee.decisions.collecting import Collection
from bnlevee.decisions.confirmation import Confirmed
from bnlevee.decisions.criteria import failure_criteria
from bnlevee.decisions.judged_years import first_judged
from bnlevee.decisions.search import Search
from bnlevee.decisions.shortlist import Shortlist, shortlisted
from bnlevee.estimation.accuracy import NEGLIGIBLE
from bnlevee.estimation.methods import extensible
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.estimation.side import Goal
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.whole_levees.extension import WholeLevees, assembly_for
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.network.space import StandardNormalSpace

_LEVEES_PER_OPTION = 400
"""The search gets at least this many, as far as they fit, so that each option is known from some dozens of failures."""
_SEARCH_COV = 1.5
"""Times `cov`. The errors of like plans are much alike, so their differences are known better than that."""
_SEARCHING = 0.2
"""The share of the progress that goes to the search's levees."""


@dataclass
class BestPlans(Goal):
    """The goal of `optimise`."""

    cov: float
    _collection: Collection | None = None
    _shortlist: Shortlist | None = None
    _confirmed: Confirmed | None = field(default=None, repr=False)

    def sampler(self, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
        sampler = extensible(space, random, REMEDY)
        assembly = assembly_for(sampler, none_aimed=0.1, several_aimed=0.2)
        return sampler.extended(WholeLevees(StakeRows.of(sampler, priced(space.levee), first_judged(space)), assembly))

    def done(self, stream: SampleStream) -> float:
        collection = self._collection_of(stream)
        if self._shortlist is None:
            share = self._share_for_search(collection)
            if collection.refined():
                return 1.0
            if share < 1:
                return _SEARCHING * share
            self._shortlist = shortlisted(collection, self.cov)
        if not (confirmed := self._confirmed_so_far(collection)):
            return _SEARCHING
        gave_up = confirmed.pfs.given_up.any()
        return 1.0 if gave_up else min(confirmed.share, confirmed.share_to_resolve)

    def refined(self, stream: SampleStream) -> Importance | None:
        """Plans that were found on too few years are searched again."""
        if sampler := self._collection_of(stream).refined():
            self._shortlist = self._confirmed = None
        return sampler

    def is_accurate(self, stream: SampleStream) -> bool:
        return self._confirmed is not None and self._confirmed.share == 1

    def outcome(self, stream: SampleStream) -> Confirmed:
        """If it was stopped before there were fresh levees, the figures are those of the search's own."""
        collection = self._collection_of(stream)
        if self._shortlist and (confirmed := self._confirmed_so_far(collection)):
            return confirmed
        shortlist = self._shortlist or shortlisted(collection, self.cov, thorough=False)
        return replace(Confirmed.on(collection.levees(), collection, shortlist, self.cov), is_fresh=False)

    def _collection_of(self, stream: SampleStream) -> Collection:
        """With more sections, a new stream begins. The plans that were found serve it too."""
        if self._collection is None or self._collection.stream is not stream:
            self._collection, self._confirmed = Collection(stream), None
        return self._collection

    def _confirmed_so_far(self, collection: Collection) -> Confirmed | None:
        assert self._shortlist
        for levees in collection.new_levees():
            new = Confirmed.on(levees, collection, self._shortlist, self.cov)
            self._confirmed = new if self._confirmed is None else self._confirmed + new
            collection.forget()
        return self._confirmed

    def _share_for_search(self, collection: Collection) -> float:
        levees, standard = collection.levees(), collection.stream.space.levee.model.standard
        plans = Search(collection.costs, failure_criteria(collection.stakes, levees), None).level_plans
        figures = collection.in_worst_years(collection.failure_ratio(levees, plans), len(plans))
        matters = figures.pf >= NEGLIGIBLE * min(standard or 1, NEGLIGIBLE * figures.pf.max())
        accurate = figures.progress(_SEARCH_COV * self.cov)[matters & (figures.pf > 0)].min(initial=1)
        many = len(levees.weights) / (_LEVEES_PER_OPTION * sum(map(len, collection.costs)))
        return float(max(min(accurate, many), collection.share_of_memory()))
