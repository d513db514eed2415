"""A figure of any plan, from tables of what each segment comes to with each of its options."""

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from bnlevee.decisions.losses import POOLS, Floods, Losses, amounts_in
from bnlevee.inference.whole_levees.assembly import Levees
from bnlevee.inference.whole_levees.stakes import JUDGED, StakeRows
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import of_others

Plan = tuple[int, ...]
"""The number of the option of each segment. 0 is no measure."""
_FLOODS_PER_LEVEE = 3
"""That are kept for the risk."""


@dataclass(frozen=True)
class Criterion:
    """A failure probability or a risk: the weighted sum over some cases of what the segments come to, pooled.

    The tables have single precision, which halves the time of a search."""

    tables: list[Losses]
    """For each segment: (options, cases)."""
    pool: np.ufunc
    levee: Indices
    """That of each case."""
    factors: Array
    """The weight of each case, given its levee."""
    shares: Array
    """The weight of each levee."""
    _unchanged: dict[object, Losses] = field(default_factory=dict, init=False, repr=False)

    @property
    def is_monotone(self) -> bool:
        """Whether a lower entry never makes it higher. A weak segment that fails first can shield a dear one."""
        return not np.iscomplexobj(self.tables[0])

    @cached_property
    def _weights(self) -> Losses:
        return (self.shares[self.levee] * self.factors / self._unit).astype(np.float32)

    @cached_property
    def _unit(self) -> float:
        return float((self.shares[self.levee] * self.factors).max(initial=np.finfo(float).tiny))

    def weighted(self, pooled: Losses) -> Array:
        """From (..., cases)."""
        return floats(amounts_in(pooled) @ self._weights) * self._unit

    def pooled(self, plan: Plan) -> Losses:
        return np.asarray(reduce(self.pool, (table[option] for table, option in zip(self.tables, plan, strict=True))))

    def of(self, plan: Plan) -> float:
        return float(self.weighted(self.pooled(plan)))

    def of_changes(self, plan: Plan) -> Array:
        """For each option of each segment in turn, with the others as the plan has them."""
        others = of_others(
            np.stack([table[option] for table, option in zip(self.tables, plan, strict=True)]), self.pool, 0
        )
        return np.concatenate(
            [self.weighted(self.pool(table, rest)) for table, rest in zip(self.tables, others, strict=True)]
        )

    def by_levee(self, plan: Plan, near: Plan) -> Array:
        """What is the same as in the plan `near` is pooled once for all plans that change the same segments."""
        changed = tuple(i for i, option in enumerate(plan) if option != near[i])
        if (key := (near, changed)) not in self._unchanged:
            same = (
                table[option]
                for i, (table, option) in enumerate(zip(self.tables, near, strict=True))
                if i not in changed
            )
            self._unchanged.clear()
            self._unchanged[key] = reduce(self.pool, same, np.zeros_like(self.tables[0][0]))
        return self._summed(reduce(self.pool, (self.tables[i][plan[i]] for i in changed), self._unchanged[key]))

    def by_levee_with(self, options: Indices) -> Array:
        """Where each levee has a plan of its own: (segments, levees)."""
        cases = np.arange(len(self.levee))
        return self._summed(
            reduce(self.pool, (table[own[self.levee], cases] for table, own in zip(self.tables, options, strict=True)))
        )

    def _summed(self, pooled: Losses) -> Array:
        return floats(np.bincount(self.levee, amounts_in(pooled) * self.factors, len(self.shares)))

    def for_search(self) -> "Criterion":
        """A sum needs only one case: that of all together."""
        if self.pool is not np.add:
            return self
        tables = [self.weighted(table)[:, None] for table in self.tables]
        return replace(self, tables=tables, levee=np.zeros(1, dtype=np.intp), factors=np.ones(1), shares=np.ones(1))


def failure_criteria(stakes: StakeRows, levees: Levees) -> list[Criterion]:
    """For each judged year. All segments have the same load, so the system's chance is that of the weakest."""
    tables = [stakes.table(levees.rows, segment, JUDGED).astype(np.float32) for segment in range(len(levees.rows))]
    every, ones = np.arange(len(levees.weights)), np.ones(len(levees.weights))
    return [
        Criterion([each[:, year] for each in tables], np.maximum, every, ones, levees.shares)
        for year in range(tables[0].shape[1])
    ]


def risk_criterion(stakes: StakeRows, levees: Levees) -> Criterion | None:
    """The present value of the expected damage. None if the model has no `economics`."""
    model = stakes.space.levee.model
    if model.economics is None:
        return None
    damage, floods = model.economics.damage, Floods.of(stakes, levees)
    if len(levees.rows) > 1:
        floods = floods.thinned(_FLOODS_PER_LEVEE * len(levees.weights))
    tables = [floods.losses(segment, damage) for segment in range(len(levees.rows))]
    single = [each.astype(np.complex64 if np.iscomplexobj(each) else np.float32) for each in tables]
    factors = floods.probabilities * stakes.present_values(levees.shared)[floods.levee]
    return Criterion(single, POOLS[model.consequences[damage].combine], floods.levee, factors, levees.shares)
