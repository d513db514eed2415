"""The best plan before any result of an investigation, and the plans that are open after one."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from bnlevee.decisions.criteria import Plan
from bnlevee.decisions.proof import front_is_proven, least_total
from bnlevee.decisions.search import Search

_ALL_PLANS = 64
"""With no more plans than this, all are open after a result."""
_ALONG_FRONT, _NEAR = 5, 4.0
"""So many plans along the whole front are open, and as many within this factor of the best one's probability."""
_MOST_CHANGED, _MOST_IN_SEGMENT = 60, 40
"""Of the plans that change one segment: for a result about the whole levee, and for one about that segment."""


@dataclass(frozen=True)
class OpenPlans:
    search: Search
    standard: float | None

    @property
    def are_all(self) -> bool:
        return math.prod(map(len, self.search.costs)) <= _ALL_PLANS

    @cached_property
    def best(self) -> Plan:
        """That with the least total, or without a risk the cheapest that meets the standard, or else the safest."""
        search = self.search
        if not self.are_all:
            search.along_front()
        if search.risk:
            return least_total(search, search.economic()[0])[0]
        if not self.standard or all(len(each) == 1 for each in search.costs):
            return search.level_plans[0]
        search.towards(self.standard)
        front_is_proven(search, self.standard, self.standard)
        place = search.front.cheapest(self.standard)
        return search.front.plans[-1 if place is None else place]

    @property
    def total(self) -> float:
        """Of the best plan: its cost, and any risk."""
        return self.search.total(self.best) if self.search.risk else self.search.cost(self.best)

    def after(self, segment: int | None) -> list[Plan]:
        """A result in a segment, or one about the whole levee."""
        if self.are_all:
            return list(itertools.product(*(range(len(each)) for each in self.search.costs)))
        changes = self._nearest_changes if segment is None else self.changes_in(segment)
        return list(dict.fromkeys([self.best, *changes, *self._along_front]))

    def after_several(self, used: Iterable[Plan]) -> list[Plan]:
        """The plans that each result alone leads to, and those that join their changes of single segments."""
        if self.are_all:
            return self.after(None)
        plans, options = dict.fromkeys([self.best, *used]), [{each} for each in self.best]
        for plan in plans:
            if len(changed := [i for i, option in enumerate(plan) if option != self.best[i]]) == 1:
                options[changed[0]].add(plan[changed[0]])
        joined = itertools.islice(itertools.product(*map(sorted, options)), _ALL_PLANS)
        return list(dict.fromkeys([*plans, *joined]))

    def changes_in(self, segment: int) -> list[Plan]:
        """The best plan, and those that differ from it only there."""
        plans = self._with_each_option(segment)
        step = math.ceil(len(plans) / _MOST_IN_SEGMENT)
        return list(dict.fromkeys([self.best, *sorted(plans, key=self.search.cost)[::step]]))

    def _with_each_option(self, segment: int) -> list[Plan]:
        options = range(len(self.search.costs[segment]))
        return [(*self.best[:segment], option, *self.best[segment + 1 :]) for option in options]

    @cached_property
    def _along_front(self) -> list[Plan]:
        pf, front = self.search.pf(self.best), self.search.front
        return [*front.spread(_ALONG_FRONT), *front.spread(_ALONG_FRONT + 1, pf / _NEAR, pf * _NEAR)]

    @cached_property
    def _nearest_changes(self) -> list[Plan]:
        """Of any one segment: those with the least total, or without a risk those that cost most nearly the same."""
        search = self.search
        plans = [plan for segment in range(len(search.costs)) for plan in self._with_each_option(segment)]
        if search.risk:
            risks = search.risk.of_changes(self.best).tolist()
            regrets = {plan: search.cost(plan) + risk for plan, risk in zip(plans, risks, strict=True)}
        else:
            regrets = {plan: abs(search.cost(plan) - search.cost(self.best)) for plan in plans}
        return sorted(regrets, key=lambda plan: (regrets[plan], plan))[:_MOST_CHANGED]
