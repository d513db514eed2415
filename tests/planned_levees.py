"""Random levees of a few segments with three measures, and the figures of all their plans by quadrature."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

import bnlevee

MEASURES = {"raise": (0.5, 0.0), "berm": (0.0, 1.0), "screen": (0.5, 2.0)}
"""What each adds to the crest and to the resistance to piping."""
PRESENT_VALUE = (1.03 ** -np.arange(100)).sum()
_EDGES = np.linspace(2, 12, 501)
LEVELS, LEVEL_WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(np.exp(-np.exp(-(_EDGES - 3) / 0.3)))
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
FACTORS, FACTOR_WEIGHTS = np.exp(0.1 * _SCORES), _SCORE_WEIGHTS / _SCORE_WEIGHTS.sum()


@dataclass
class PlannedLevee:
    """The level and a model factor are shared. Given those, the segments are independent."""

    seed: int
    count: int = 4
    safer: float = 0.0
    """Metres that are added to every strength."""

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        self.crests = self.safer + random.uniform(4.9, 5.7, self.count)
        self.resistances = self.safer + random.uniform(5.3, 6.8, self.count)
        self.losses = random.uniform(100, 900, self.count)
        prices = random.uniform(0.4, 1.2, (self.count, 1)) * [2, 3, 7] * random.uniform(0.8, 1.2, (self.count, 3))
        self.costs = np.hstack([np.zeros((self.count, 1)), prices])
        self.between = random.uniform(0.25, 0.75)
        self.plans = np.array(list(itertools.product(range(1 + len(MEASURES)), repeat=self.count)))

    @cached_property
    def holding(self):
        """(segments, options, factors, levels)"""
        crest, piping = np.array([(0, 0), *MEASURES.values()]).T[:, :, None, None]
        overflow = ndtr((self.crests[:, None, None, None] + crest - LEVELS) / 0.1)
        return overflow * ndtr((self.resistances[:, None, None, None] + piping - LEVELS / FACTORS[:, None]) / 0.5)

    def _any_fails(self, segments):
        """Of each plan."""
        holding = np.ones((1, FACTORS.size * LEVELS.size))
        for i, table in enumerate(self.holding.reshape(self.count, -1, holding.shape[1])):
            holding = (holding[:, None] * (table if i in segments else np.ones(table.shape))).reshape(
                -1, table.shape[1]
            )
        return (1 - holding) @ np.outer(FACTOR_WEIGHTS, LEVEL_WEIGHTS).ravel()

    @cached_property
    def pfs(self):
        return self._any_fails(range(self.count))

    @cached_property
    def plan_costs(self):
        return self.costs[np.arange(self.count), self.plans].sum(axis=1)

    @cached_property
    def totals(self):
        """Of several breaches the dearest counts."""
        order = np.argsort(-self.losses)
        steps = -np.diff([*self.losses[order], 0])
        damage = sum(step * self._any_fails(order[: i + 1]) for i, step in enumerate(steps))
        return self.plan_costs + PRESENT_VALUE * damage

    @cached_property
    def standard(self):
        return float(self.pfs.max() ** self.between * self.pfs.min() ** (1 - self.between))

    def number_of(self, plan):
        options = [[None, *MEASURES].index(each) for each in plan.measures.values()]
        return int(np.ravel_multi_index(options, [1 + len(MEASURES)] * self.count))

    def cheapest(self, standard):
        return self.plan_costs[self.pfs <= standard].min()

    def model(self):
        def normal(sd):
            return {"distribution": {"type": "normal", "mean": 5, "sd": sd}, "scope": "segment"}

        def own(i):
            prices = {f"price_{name}": self.costs[i, 1 + j] for j, name in enumerate(MEASURES)}
            means = {"crest": {"mean": self.crests[i]}, "K": {"mean": self.resistances[i]}}
            return {"loss": self.losses[i], **means, **prices}

        level = {"type": "gumbel", "location": 3, "scale": 0.3}
        return bnlevee.Model(
            standard=self.standard,
            constants=dict.fromkeys(["dc", "dp", "loss", *(f"price_{name}" for name in MEASURES)], 0),
            nodes={
                "h": {"distribution": level, "scope": "system", "time": "varying"},
                "m": {"distribution": {"type": "lognormal", "mu": 0, "sigma": 0.1}, "scope": "system"},
                "crest": normal(0.1),
                "K": normal(0.5),
            },
            failure={"overflow": "h > crest + dc", "piping": "h > m * (K + dp)"},
            segments={f"s{i}": {"length": 500, "set": own(i)} for i in range(self.count)},
            consequences={"damage": {"formula": "loss", "combine": "max"}},
            economics={"damage": "damage", "discount_rate": 0.03, "horizon": 100},
            measures={
                name: {"set": {"dc": crest, "dp": piping}, "cost": f"price_{name}"}
                for name, (crest, piping) in MEASURES.items()
            },
        )
