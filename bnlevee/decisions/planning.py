"""Sampling for a plan. The first levees serve to search the plans, and fresh ones to confirm the best."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bnlevee.decisions.amounts import sufficiency
from bnlevee.decisions.asking import REMEDY, priced
from bnlevee.decisions.collecting import Collection, by_plan
from bnlevee.decisions.criteria import Plan, failure_criteria, risk_criterion
from bnlevee.decisions.proof import front_is_proven, least_total
from bnlevee.decisions.search import Search
from bnlevee.estimation.accuracy import NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.estimation.methods import extensible
from bnlevee.estimation.results import verdict_on
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.tally import Ratio
from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.inference.whole_levees.extension import WholeLevees, assembly_for
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Array, Indices, floats

_LEVEES_PER_OPTION = 400
"""The search gets at least this many, as far as they fit, so that each option is known from some dozens of failures."""
_SEARCH_COV = 1.5
"""Times `cov`. The errors of like plans are much alike, so their differences are known better than that."""
_FRONT, _NEAR_STANDARD = 30, 20
"""The plans that are confirmed: along the whole front, and about the standard."""
_WINDOW = 5.0
"""In units of `cov`: how far from the standard the search may misjudge a plan."""
_WORTH_RESOLVING = 0.02
"""A plan that is too close to call gets more samples if it would save this share of the cost."""
_FINEST_IF_CHEAP, _FINEST, _CHEAP = 0.25, 0.6, 20_000_000
"""It gets them down to these shares of `cov`: the first while fewer cross sections than the last were drawn."""
_SEARCHING = 0.2
"""The share of the progress that goes to the search's levees."""
_SIGNIFICANT, _NOTICEABLE = 4.0, 0.01
"""A measure is said to make a segment weaker if it does so by this many standard errors, and this share."""


@dataclass(frozen=True)
class Shortlist:
    plans: list[Plan]
    """By rising cost."""
    costs: Array
    standard_is_proven: bool
    economic_is_proven: bool
    worse: list[tuple[int, int]]
    """The segments and options that make failure likelier."""


def searched(collection: Collection, cov: float, *, thorough: bool = True) -> Shortlist:
    """Without `thorough` it takes only the starts."""
    levees, stakes = collection.levees(), collection.stakes
    search = Search(collection.costs, failure_criteria(stakes, levees), risk_criterion(stakes, levees))
    standard, plans = stakes.space.levee.model.standard, [search.level_plans[0]]
    low, high = ((standard or 0) * (1 + _WINDOW * cov) ** sign for sign in (-1, 1))
    standard_is_proven = economic_is_proven = False
    if thorough:
        search.along_front()
        for target in (standard, low, (standard * low) ** 0.5) if standard else ():
            search.towards(target)
        standard_is_proven = front_is_proven(search) or bool(standard and front_is_proven(search, low, high))
    if thorough and search.risk:
        best, *others = search.economic()
        best, economic_is_proven = least_total(search, best)
        plans += [best, *others]
    if standard:
        below = search.front.spread(len(search.front.plans), high=low)[:1]
        plans += [*search.front.spread(_NEAR_STANDARD, low, high), *below]
    plans = sorted({*plans, *search.front.spread(_FRONT)}, key=lambda plan: (search.cost(plan), plan))
    costs = floats([search.cost(plan) for plan in plans])
    return Shortlist(plans, costs, standard_is_proven, economic_is_proven, list(_worse(search, levees)))


def _worse(search: Search, levees: Levees) -> Iterator[tuple[int, int]]:
    for segment in range(len(search.costs)):
        for table in (each.tables[segment] for each in search.failing[-1:]):
            rises = (table[1:] - table[0]) * levees.shares
            least = np.maximum(_SIGNIFICANT * np.linalg.norm(rises, axis=1), _NOTICEABLE * table[0] @ levees.shares)
            yield from ((segment, option + 1) for option in np.flatnonzero(rises.sum(axis=1) > least).tolist())


@dataclass(frozen=True)
class Confirmed:
    """The figures of the shortlist."""

    collection: Collection
    shortlist: Shortlist
    failing: Ratio
    """(judged years, plans), laid flat."""
    risks: Ratio | None
    cov: float
    is_fresh: bool = True
    """Whether the levees are others than those on which the plans were searched."""

    @classmethod
    def on(cls, levees: Levees, collection: Collection, shortlist: Shortlist, cov: float) -> "Confirmed":
        risk = risk_criterion(collection.stakes, levees)
        risks = levees.ratio(by_plan(risk, shortlist.plans)) if risk else None
        return cls(collection, shortlist, collection.failure_ratio(levees, shortlist.plans), risks, cov)

    def __add__(self, other: "Confirmed") -> "Confirmed":
        risks = self.risks + other.risks if self.risks and other.risks else None
        return Confirmed(self.collection, self.shortlist, self.failing + other.failing, risks, self.cov)

    @cached_property
    def worst_years(self) -> Indices:
        """For each plan, the number of one of the judged years."""
        return np.asarray(self.failing.value.reshape(-1, len(self.shortlist.plans)).argmax(axis=0))

    @cached_property
    def pfs(self) -> Figures:
        """In each plan's worst year. One that hardly failed is bounded by what the plain draws show."""
        stream, count = self.collection.stream, len(self.shortlist.plans)
        found = stream.figures(self.failing)[self.worst_years * count + np.arange(count)].bounded(stream.plain_bound)
        return found.impossible(
            np.array(
                [not pf and self._cannot_fail(plan) for pf, plan in zip(found.pf, self.shortlist.plans, strict=True)]
            )
        )

    def _cannot_fail(self, plan: Plan) -> bool:
        space = self.collection.stream.space
        options = [segment.options[option] for segment, option in zip(space.segments, plan, strict=True)]
        return all(
            never_holds(each.resolved.section, each.x, margin, space.years)
            for each in options
            for margin in each.margins
        )

    @cached_property
    def verdicts(self) -> list[str | None]:
        standard = self.collection.stream.space.levee.model.standard
        estimates = (self.pfs[i].estimate(converged=True) for i in range(len(self.shortlist.plans)))
        return [verdict_on(each, standard, converged=True) for each in estimates]

    @property
    def standard(self) -> int | None:
        """The cheapest plan that is shown to meet it."""
        return self.verdicts.index("met") if "met" in self.verdicts else None

    @property
    def doubtful(self) -> int | None:
        """A plan that is too close to call, and would be clearly cheaper."""
        costs = self.shortlist.costs
        most = np.inf if self.standard is None else (1 - _WORTH_RESOLVING) * costs[self.standard]
        return next(
            (i for i, each in enumerate(self.verdicts) if each == "too close to call" and costs[i] < most), None
        )

    @property
    def economic(self) -> int | None:
        return None if self.risks is None else int(np.argmin(self.shortlist.costs + self.risks.value))

    @property
    def nearest(self) -> int:
        """The cheapest plan that is about as safe as the safest."""
        return int(np.argmax(self.pfs.pf <= (1 + self.cov) * self.pfs.pf.min()))

    @cached_property
    def pf_shares(self) -> Array:
        """Of the samples that each needs, the share that it has. The chosen plans need the most."""
        allowed = np.full(len(self.shortlist.plans), PART_FACTOR * self.cov)
        allowed[self._chosen] = self.cov
        return self.pfs.progress(allowed)

    @cached_property
    def risk_shares(self) -> Array:
        """A risk needs that accuracy only as far as it shows in the total."""
        if self.risks is None:
            return np.ones(len(self.shortlist.plans))
        with np.errstate(all="ignore"):
            allowed = self.cov * np.sqrt(np.nan_to_num(1 + self.shortlist.costs / self.risks.value, nan=1))
        allowed[np.setdiff1d(np.arange(len(allowed)), self._chosen)] *= PART_FACTOR
        is_free = (self.pfs.high == 0) | ((self.risks.hits == 0) & (self.pfs.trust >= 1))
        return floats(np.where(is_free, 1, sufficiency(self.risks, allowed, self.collection.stream.sampler.least)))

    @property
    def share(self) -> float:
        """Of the front, sampling waits for the plans that are not far safer than any that was chosen."""
        awaited = self.pfs.high >= NEGLIGIBLE * self.pfs.pf[self._chosen].min()
        return float(np.minimum(self.pf_shares, self.risk_shares)[awaited].min(initial=1))

    @property
    def share_to_resolve(self) -> float:
        """Sampling goes on only while the doubtful plan could yet be shown to meet the standard."""
        if self.doubtful is None:
            return 1.0
        stream, figures = self.collection.stream, self.pfs[self.doubtful]
        sections = sum(len(each.x) * len(each.options) for each in stream.space.segments)
        finest = self.cov * (_FINEST_IF_CHEAP if stream.tally.evaluations * sections < _CHEAP else _FINEST)
        hopeful = float(figures.pf + figures.low) / 2
        if hopeful * (1 + 2 * finest) > (stream.space.levee.model.standard or 0):
            return 1.0
        return float(figures.progress(finest))

    @property
    def _chosen(self) -> list[int]:
        has_standard = self.collection.stream.space.levee.model.standard is not None
        of_standard = self.standard if self.standard is not None else self.nearest if has_standard else None
        return [each for each in (of_standard, self.economic) if each is not None]


@dataclass
class BestPlans:
    """The goal of `optimise`."""

    cov: float
    _collection: Collection | None = None
    _shortlist: Shortlist | None = None
    _confirmed: Confirmed | None = field(default=None, repr=False)

    def sampler(self, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
        sampler = extensible(space, random, REMEDY)
        assembly = assembly_for(sampler, none_aimed=0.1, several_aimed=0.2)
        return sampler.extended(WholeLevees(StakeRows.of(sampler, priced(space.levee)), assembly))

    def done(self, stream: SampleStream) -> float:
        collection = self._collection_of(stream)
        if self._shortlist is None:
            if (share := self._share_for_search(collection)) < 1:
                return _SEARCHING * share
            self._shortlist = searched(collection, self.cov)
        if not (confirmed := self._confirmed_so_far(collection)):
            return _SEARCHING
        gave_up = confirmed.pfs.given_up.any()
        return 1.0 if gave_up else min(confirmed.share, confirmed.share_to_resolve)

    def is_accurate(self, stream: SampleStream) -> bool:
        return self._confirmed is not None and self._confirmed.share == 1

    def outcome(self, stream: SampleStream) -> Confirmed:
        """If it was stopped before there were fresh levees, the figures are those of the search's own."""
        collection = self._collection_of(stream)
        if self._shortlist and (confirmed := self._confirmed_so_far(collection)):
            return confirmed
        shortlist = self._shortlist or searched(collection, self.cov, thorough=False)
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
        figures = collection.stream.figures(collection.failure_ratio(levees, plans))
        matters = figures.pf >= NEGLIGIBLE * min(standard or 1, NEGLIGIBLE * figures.pf.max())
        accurate = figures.progress(_SEARCH_COV * self.cov)[matters & (figures.pf > 0)].min(initial=1)
        many = len(levees.weights) / (_LEVEES_PER_OPTION * sum(map(len, collection.costs)))
        return float(max(min(accurate, many), collection.share_of_memory()))
