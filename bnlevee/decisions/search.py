"""Searching the plans: from good starts by changes of one segment at a time, best first.

A change that is worse in itself is followed up too, while patience lasts. So the search finds exchanges, in which one
segment gets a dearer measure and another a cheaper one. Every plan that it meets is offered to the front.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.decisions.criteria import Criterion, Plan
from bnlevee.decisions.front import Front
from bnlevee.probability.arrays import Array, floats

_LEVELS = 24
"""Starts in which no segment is weaker than a common level. Single changes alone would not get there where several
segments fail in the same floods, for raising one of them gains nothing."""
_PRICES = 10
"""Of a unit of failure probability, at which the front is searched."""
_PATIENCE_WORK, _LEAST_PATIENCE, _MOST_PATIENCE = 2e8, 6, 60
"""A search stops after so many steps without gain as take this many operations, within these bounds."""
_SLOPE_RANGE = 1.6
"""The price of a unit of probability at a target is the slope of the front over this factor to each side."""
_OVER, _UNDER = 2.0, 0.5
"""Times that price: what it costs to be over the target, and what it earns to be under it."""

Score = Callable[[Array, Array], Array]
"""From the costs of some plans and their figures."""


class Search:
    def __init__(self, costs: list[Array], failing: list[Criterion], risk: Criterion | None) -> None:
        """`costs` has those of the options of each segment. A plan must be safe by each of `failing`."""
        self.costs, self.failing, self.risk = costs, failing, risk.for_search() if risk else None
        self.front = Front()
        self._segment = np.repeat(np.arange(len(costs)), [len(each) for each in costs])
        self._option = np.concatenate([np.arange(len(each)) for each in costs])
        self._pfs_of_changes: dict[Plan, Array] = {}
        for plan in self.level_plans:
            self.front.add(plan, self.cost(plan), self.pf(plan))

    def cost(self, plan: Plan) -> float:
        return math.fsum(each[option] for each, option in zip(self.costs, plan, strict=True))

    def pf(self, plan: Plan) -> float:
        return max(each.of(plan) for each in self.failing)

    def total(self, plan: Plan) -> float:
        assert self.risk
        return self.cost(plan) + self.risk.of(plan)

    @cached_property
    def level_plans(self) -> list[Plan]:
        """From no measure at all to the safest option everywhere."""
        own = [np.max([each.weighted(each.tables[i]) for each in self.failing], axis=0) for i in range(len(self.costs))]
        known = np.unique(np.concatenate(own))
        levels = known[np.linspace(len(known) - 1, 0, min(len(known), _LEVELS)).round().astype(np.intp)]
        found = [(0,) * len(own)]
        for level in levels:
            options = zip(self.costs, own, strict=True)
            found.append(
                tuple(int(np.where(pfs <= max(level, pfs.min()), costs, np.inf).argmin()) for costs, pfs in options)
            )
        return list(dict.fromkeys(found))

    def along_front(self) -> None:
        """At each of some prices of a unit of probability, it looks for the plan that is then best."""
        pfs = [pf for pf in self.front.pfs if pf > 0]
        for target in np.geomspace(pfs[0], pfs[-1], _PRICES + 2)[1:-1] if len(pfs) > 1 else ():
            price = self._price_at(target)
            start = int(np.argmin(floats(self.front.costs) + price * floats(self.front.pfs)))
            self._best_first(self.front.plans[start], self._pfs, _priced(price), _LEAST_PATIENCE // 2)

    def towards(self, target: float) -> None:
        """It looks for the cheapest plan that meets a failure probability, or else for the safest."""
        while True:
            place, price, before = self.front.cheapest(target), self._price_at(target), self.front.cost_of(target)

            def score(costs: Array, pfs: Array, price: float = price) -> Array:
                return floats(costs + price * (pfs - target) * np.where(pfs > target, _OVER, _UNDER))

            for start in {-1} if place is None else {place, max(place - 1, 0)}:
                self._best_first(
                    self.front.plans[min(start, len(self.front.plans) - 1)], self._pfs, score, self._patience
                )
            if not self.front.cost_of(target) < before:
                return

    def economic(self) -> list[Plan]:
        """The plans with the least total that it finds from a few starts, the best first."""
        assert self.risk
        starts = sorted({*self.level_plans, *self.front.spread(_LEVELS)}, key=lambda plan: (self.total(plan), plan))
        found = {self._best_first(start, self.risk.of_changes, _priced(1), self._patience) for start in starts[:2]}
        return sorted(found, key=lambda plan: (self.total(plan), plan))

    @cached_property
    def _patience(self) -> int:
        work = len(self._option) * sum(len(each.levee) for each in self.failing)
        return int(np.clip(_PATIENCE_WORK / max(work, 1), _LEAST_PATIENCE, _MOST_PATIENCE))

    def _price_at(self, target: float) -> float:
        costs, pfs = self.front.costs, self.front.pfs
        high = max((i for i, pf in enumerate(pfs) if pf >= target * _SLOPE_RANGE), default=0)
        low = next((i for i, pf in enumerate(pfs) if pf <= target / _SLOPE_RANGE and i > high), len(pfs) - 1)
        high = min(high, max(low - 1, 0))
        return (costs[low] - costs[high]) / (pfs[high] - pfs[low]) if low > high else 0.0

    def _costs_of_changes(self, plan: Plan) -> Array:
        now = floats([each[option] for each, option in zip(self.costs, plan, strict=True)])
        return floats(self.cost(plan) - now[self._segment] + np.concatenate(self.costs))

    def _changed(self, plan: Plan, change: int) -> Plan:
        segment = int(self._segment[change])
        return (*plan[:segment], int(self._option[change]), *plan[segment + 1 :])

    def _pfs(self, plan: Plan) -> Array:
        """Of each change."""
        if plan not in self._pfs_of_changes:
            pfs = self._pfs_of_changes[plan] = np.max([each.of_changes(plan) for each in self.failing], axis=0)
            for change in np.flatnonzero(~self.front.beats(self._costs_of_changes(plan), pfs)).tolist():
                changed = self._changed(plan, change)
                self.front.add(changed, self.cost(changed), float(pfs[change]))
        return self._pfs_of_changes[plan]

    def _best_first(self, start: Plan, figures: Callable[[Plan], Array], score: Score, patience: int) -> Plan:
        order, seen = itertools.count(), {start}
        waiting, best, lowest, idle = [(0.0, next(order), start)], start, math.inf, 0
        while waiting and idle < patience:
            clock.check()
            plan = heapq.heappop(waiting)[2]
            scores = score(self._costs_of_changes(plan), figures(plan))
            own = float(scores[plan[0]])  # The first changes are those of the first segment, and one of them is none.
            best, lowest, idle = (plan, own, 0) if own < lowest else (best, lowest, idle + 1)
            for change in np.argsort(scores, kind="stable")[: patience + len(plan)].tolist():
                if (changed := self._changed(plan, change)) not in seen:
                    seen.add(changed)
                    heapq.heappush(waiting, (float(scores[change]), next(order), changed))
        return best


def _priced(price: float) -> Score:
    return lambda costs, figures: costs + price * figures
