"""Going through all plans, by branch and bound (Land and Doig 1960), where that can be afforded.

The segments are decided one after another. No plan of a branch is safer than if each open segment had, in every case,
the best of its options. Nor is it cheaper than what has been spent. A branch that cannot win even so is left.
"""

import math
from collections.abc import Callable

import numpy as np

from bnlevee import clock
from bnlevee.decisions.criteria import Criterion, Plan
from bnlevee.decisions.losses import Losses
from bnlevee.decisions.search import Search
from bnlevee.probability.arrays import Array, Mask, floats

_WORK = 2.5e9
"""Operations on the tables, which take a few seconds. Each branch counts as some more, for Python's own."""
_OVERHEAD = 1.5e5
_MOST_PLANS = 1e12
"""With more, it is not tried."""


class _OutOfWorkError(Exception):
    pass


def front_is_proven(search: Search, low: float = 0.0, high: float = math.inf) -> bool:
    """Completes the search's front between two failure probabilities, and says whether it got to the end."""

    def is_open(costs: Array, pfs: Array) -> Mask:
        return np.asarray((pfs <= high) & ~search.front.beats(costs, np.maximum(pfs, low)))

    return _all_tried(search.costs, search.failing, is_open, search.front.add)


def least_total(search: Search, best: Plan) -> tuple[Plan, bool]:
    """From the best so far: the plan with the least cost and risk, and whether that is proven."""
    assert search.risk
    found = [(search.total(best), best)]

    def is_open(costs: Array, risks: Array) -> Mask:
        return np.asarray(costs + risks < min(found)[0])

    is_proven = _all_tried(
        search.costs, [search.risk], is_open, lambda plan, cost, risk: found.append((cost + risk, plan))
    )
    return min(found)[1], is_proven


def _all_tried(
    costs: list[Array],
    criteria: list[Criterion],
    is_open: Callable[[Array, Array], Mask],
    offer: Callable[[Plan, float, float], None],
) -> bool:
    """`is_open` says of lower bounds on cost and figure whether a plan with those would be wanted."""
    if sum(math.log(len(each)) for each in costs) > math.log(_MOST_PLANS):
        return False
    order = sorted((i for i, each in enumerate(costs) if len(each) > 1), key=lambda i: -costs[i].max())
    best_open = [_best_of_open(each, order) for each in criteria]
    plan, work = [0] * len(costs), 0.0

    def branch(depth: int, spent: float, decided: list[Losses]) -> None:
        nonlocal work
        clock.check()
        segment = order[depth]
        pooled = [each.pool(each.tables[segment], rest) for each, rest in zip(criteria, decided, strict=True)]
        if (work := work + 2 * sum(each.size for each in pooled) + _OVERHEAD) > _WORK:
            raise _OutOfWorkError
        is_last = depth == len(order) - 1
        bounds = np.max(
            [
                each.weighted(each.pool(table, best[depth + 1])) if is_last or each.is_monotone else 0 * costs[segment]
                for each, table, best in zip(criteria, pooled, best_open, strict=True)
            ],
            axis=0,
        )
        for option in np.flatnonzero(is_open(spent + costs[segment], bounds)).tolist():
            plan[segment], cost = option, spent + float(costs[segment][option])
            if is_last:
                offer(tuple(plan), cost, float(bounds[option]))
            elif is_open(floats(cost), bounds[option]):
                branch(depth + 1, cost, [each[option] for each in pooled])

    try:
        if order:
            branch(0, 0.0, [_without_choice(each, order) for each in criteria])
    except _OutOfWorkError:
        return False
    return True


def _without_choice(criterion: Criterion, order: list[int]) -> Losses:
    """The segments that can get no measure, pooled."""
    found: Losses = np.zeros_like(criterion.tables[0][0])
    for table in (each for i, each in enumerate(criterion.tables) if i not in order):
        found = criterion.pool(found, table[0])
    return found


def _best_of_open(criterion: Criterion, order: list[int]) -> list[Losses]:
    """For each depth: the segments from there on, each with its best option in every case, pooled."""
    found = [np.zeros_like(criterion.tables[0][0])]
    for segment in reversed(order):
        found.append(criterion.pool(found[-1], criterion.tables[segment].min(axis=0)))
    return found[::-1]
