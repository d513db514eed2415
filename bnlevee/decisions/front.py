"""The plans that no cheaper one beats."""

import bisect
import math

import numpy as np

from bnlevee.decisions.criteria import Plan
from bnlevee.probability.arrays import Array, Mask, floats

_SAME = 1e-5
"""Probabilities that differ by less than this share are equal: the tables have single precision."""
_SAME_COST = 1e-12


class Front:
    """By rising cost, and so by falling failure probability."""

    def __init__(self) -> None:
        self.plans: list[Plan] = []
        self.costs: list[float] = []
        self.pfs: list[float] = []

    def beats(self, costs: Array, pfs: Array) -> Mask:
        """Whether it has a plan that is as cheap and as safe as each of these."""
        safest = floats([math.inf, *self.pfs])[np.searchsorted(self.costs, costs * (1 + _SAME_COST), "right")]
        return np.asarray(safest * (1 - _SAME) <= pfs)

    def add(self, plan: Plan, cost: float, pf: float) -> None:
        if self.beats(floats(cost), floats(pf)):
            return
        start = end = bisect.bisect_left(self.costs, cost * (1 - _SAME_COST))
        while end < len(self.pfs) and self.pfs[end] >= pf * (1 - _SAME):
            end += 1
        self.plans[start:end], self.costs[start:end], self.pfs[start:end] = [plan], [cost], [pf]

    def cheapest(self, target: float) -> int | None:
        """The place of the first plan that meets a failure probability."""
        return next((i for i, pf in enumerate(self.pfs) if pf <= target), None)

    def cost_of(self, target: float) -> float:
        place = self.cheapest(target)
        return math.inf if place is None else self.costs[place]

    def spread(self, count: int, low: float = 0, high: float = math.inf) -> list[Plan]:
        """At most this many of its plans between two probabilities, about evenly over their logarithms."""
        places = [i for i, pf in enumerate(self.pfs) if low <= pf <= high]
        if len(places) > count:
            logs = np.log(np.maximum([self.pfs[i] for i in places], np.finfo(float).tiny))
            wanted = np.linspace(logs[0], logs[-2], count - 1)
            places = [
                *dict.fromkeys(places[each] for each in np.abs(logs - wanted[:, None]).argmin(axis=1)),
                places[-1],
            ]
        return [self.plans[i] for i in places]
