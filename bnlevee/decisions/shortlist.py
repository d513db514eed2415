"""The plans that a search puts forward, to be confirmed on fresh levees."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee.decisions.collecting import Collection
from bnlevee.decisions.criteria import Plan, failure_criteria, risk_criterion
from bnlevee.decisions.proof import front_is_proven, least_total
from bnlevee.decisions.search import Search
from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.probability.arrays import Array, floats

_FRONT, _NEAR_STANDARD = 30, 20
"""The plans that are confirmed: along the whole front, and about the standard."""
_WINDOW = 5.0
"""In units of `cov`: how far from the standard the search may misjudge a plan."""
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


def shortlisted(collection: Collection, cov: float, *, thorough: bool = True) -> Shortlist:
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
