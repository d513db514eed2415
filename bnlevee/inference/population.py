"""A population of whole levees, and moves that keep its distribution.

The distribution is the normal prior times penalties, whose strengths are a `Heat`: at first none, and in the end the
evidence itself. It may also be confined to levees whose margin against failure is below a level, and its normals may
start with a wide spread. A move is a step
that keeps the prior (preconditioned Crank-Nicolson; Cotter et al. 2013), accepted by the change in penalty. Given the
shared normals, each reach moves on its own.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from bnlevee.model.expression import Call, Expression, Number, names
from bnlevee.model.functions import KTH
from bnlevee.model.state import State
from bnlevee.network.given import Drawn, Given, Shared
from bnlevee.network.margins import any_of, pools
from bnlevee.network.space import Part, pooled
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.weights import before_and_after

MISS, VALUES, CLAIMS, DRIVE = range(4)
"""The rows of a reach's terms: three penalties, its margin against failure, and then those of levee-wide statements."""
_WIDEST = 3.0
_LEAST_PENALTY = 0.05
_POWER = 4
"""A penalty rises like a wall. A gentle slope would spread the samples wider than moves in a far tail can follow."""
_PLAIN = 0.25
"""The share of steps that ignore what the pilot learnt, so that a region that it missed is explored too."""


class Heat(NamedTuple):
    miss: float = 0.0
    values: float = 0.0
    claims: float = 0.0
    level: float = inf
    spread: float = 1.0
    """The standard deviation of the normals that are `Landscape.wide`. The weights of values are flattened as much,
    or they would crowd out the explanations that the prior favours."""


class Move(NamedTuple):
    """A step of one block that keeps standard normals about `centre`."""

    steps: Array
    centre: Array

    def tried(self, normals: Array, spread: Array | float, random: np.random.Generator) -> tuple[Array, Array]:
        """Where it leads, and the largest rise in cost at which it is taken.

        Each sample gets a step of its own size about the usual one, so that no tuning can be far wrong."""
        normals = normals / spread
        chance, plain = random.random((2, normals.shape[1]))
        plain = plain < _PLAIN
        size = np.minimum(np.where(plain, 1.5 * 0.05**chance, self.steps[:, None] * 4 ** (chance - 0.5)), 1)
        centre = self.centre[:, None] * ~plain if self.centre.any() else 0
        found = centre + np.sqrt(1 - size * size) * (normals - centre) + size * random.standard_normal(normals.shape)
        return found * spread, random.standard_exponential(normals.shape[1]) - ~plain * (
            self.centre @ (found - normals)
        )


class Landscape:
    """The terms of each reach. All margins are in units of their prior spread, so that they can be compared."""

    def __init__(self, given: Given, random: np.random.Generator, wide: dict[int | None, Mask]) -> None:
        self.given, self.space, self.wide = given, given.space, wide
        self.start = Heat(spread=_WIDEST if wide else 1.0)
        shared = given.shared(random.standard_normal((self.space.size, 128)))
        self._claims, self._drives = [], []
        for part in self.space.parts:
            drawn = given.own(part, random.standard_normal((part.scores.size, 128)), shared)
            self._claims.append([_scaled(said.margin, drawn.states(said.event)) for said in part.claims])
            uncertain = [margin for margin in part.margins if part.reach.section.inputs(names(margin))]
            self._drives.append(any_of([_scaled(m, drawn.states(None)) for m in uncertain] or [Number(inf)]))

    def spread(self, block: int | None, heat: Heat) -> Array | float:
        return np.where(self.wide[block], heat.spread, 1.0)[:, None] if heat.spread != 1 else 1.0

    def terms(self, reach: int, free: Array, shared: Shared, *, driven: bool) -> Array:
        """(rows, samples)"""
        part, samples = self.space.parts[reach], free.shape[1]
        found = np.zeros((DRIVE + 1 + len(self.space.wide), samples))
        found[DRIVE + 1 :] = inf
        if not (driven or self.given.informs(part)):
            return found
        drawn = self.given.own(part, free, shared)
        found[MISS], found[VALUES] = penalty(np.where(drawn.miss > 0, drawn.miss, -1)), -drawn.log_weight
        for said, margin in zip(part.claims, self._claims[reach], strict=True):
            extreme = pooled(
                drawn.states(said.event).evaluate(margin), part.claims[said], samples, highest=said.everywhere
            )[0]
            if said.levee_wide:
                found[DRIVE + 1 + self.space.wide.index(said.path)] = np.nan_to_num(extreme, nan=-1)
            else:
                found[CLAIMS] += penalty(extreme)
        if driven:
            found[DRIVE] = _drive(part, drawn, self._drives[reach])
        return found


def _drive(part: Part, drawn: Drawn, margin: Expression) -> Array:
    """Over all points that any figure is taken from, so that every failure lies below every level."""
    points = (part.middle,) if len(part.watched) < part.grid.sections else (slice(None),)
    lowest = pooled(drawn.states(None).evaluate(margin), points, drawn.samples)[0]
    return np.where(np.isnan(lowest), -inf, lowest)


def _scaled(margin: Expression, state: State) -> Expression:
    if isinstance(margin, Call) and (pools(margin) or margin.function == KTH):
        kept = margin.function == KTH
        return Call(margin.function, (*margin.arguments[:kept], *(_scaled(p, state) for p in margin.arguments[kept:])))
    values = np.atleast_2d(state.evaluate(margin))
    values = values[len(values) // 2]
    values = values[np.isfinite(values)]
    spread = (np.ptp(np.percentile(values, [16, 84])) / 2 or np.abs(values).max()) if len(values) else 0
    # A power of two, since it must not change the sign of the tiniest margin by rounding.
    return Call("/", (margin, Number(2.0 ** np.clip(np.round(np.log2(spread)), -200, 20)))) if spread else margin


def penalty(margin: Array) -> Array:
    margin = np.minimum(margin, 1e9)
    return np.where(margin >= 0, (_LEAST_PENALTY + np.minimum(margin, 20 + np.log1p(margin))) ** _POWER, 0)


def times(strength: float, penalties: Array) -> Array:
    return np.where(penalties > 0, inf, 0) if strength == inf else strength * penalties


@dataclass
class Population:
    """Samples lie along the last axis, island after island."""

    landscape: Landscape
    free: Array
    own: list[Array]
    heat: Heat
    work: float = 0.0
    """The number of states of the levee that were evaluated."""

    def __post_init__(self) -> None:
        self.evaluate()

    @classmethod
    def fresh(cls, landscape: Landscape, samples: int, random: np.random.Generator) -> "Population":
        sizes: dict[int | None, int] = {
            None: landscape.space.size,
            **{i: part.scores.size for i, part in enumerate(landscape.space.parts)},
        }
        free, *own = (
            random.standard_normal((n, samples)) * landscape.spread(b, landscape.start) for b, n in sizes.items()
        )
        return cls(landscape, free, own, landscape.start)

    def copy(self) -> "Population":
        return Population(self.landscape, self.free, list(self.own), self.heat)

    def log_narrowed(self, spread: float) -> Array:
        """The logarithm of each sample's density at this spread over that at the present one."""
        wide, now = (
            np.concatenate([self.block(block)[mask] for block, mask in self.landscape.wide.items()]),
            self.heat.spread,
        )
        cost = (wide**2).sum(axis=0) / 2 + self.penalties(VALUES, apart=False)[0]
        return floats(len(wide) * np.log(now / spread) - (spread**-2 - now**-2) * cost)

    def evaluate(self) -> None:
        self.shared = self.landscape.given.shared(self.free)
        self.terms = self._terms(self.shared)

    def block(self, reach: int | None) -> Array:
        return self.free if reach is None else self.own[reach]

    def drawn(self, reach: int) -> Drawn:
        return self.landscape.given.own(self.landscape.space.parts[reach], self.own[reach], self.shared)

    def penalties(self, row: int, *, apart: bool) -> Array:
        """(reaches or 1, samples)"""
        if apart:
            return self.terms[:, row]
        whole = self.terms[:, row].sum(axis=0) - (row == VALUES) * self.shared.log_weight
        return floats(whole + (row == CLAIMS) * penalty(self.terms[:, DRIVE + 1 :].min(axis=0)).sum(axis=0))[None]

    def select(self, chosen: Indices) -> None:
        """Keep these samples: (reaches or 1, samples)."""
        each = np.broadcast_to(chosen, (len(self.own), chosen.shape[1]))
        self.own = [own[:, kept] for own, kept in zip(self.own, each, strict=True)]
        self.terms = np.take_along_axis(self.terms, each[:, None], axis=2)
        if len(chosen) == 1:
            self.free, self.shared = self.free[:, chosen[0]], Shared(*(part[..., chosen[0]] for part in self.shared))

    def sweep(self, moves: dict[int | None, Move], random: np.random.Generator) -> dict[int | None, tuple[Mask, Mask]]:
        """One step of these blocks, None being the shared one. For each: where it was taken, and where it mattered."""
        everywhere = np.ones(self.free.shape[1], dtype=bool)
        taken: dict[int | None, tuple[Mask, Mask]] = {}
        if None in moves:
            taken[None] = (
                self._move_shared(*moves[None].tried(self.free, self.landscape.spread(None, self.heat), random)),
                everywhere,
            )
        tied = slice(DRIVE + (self.heat.level == inf), None)
        after = before_and_after(self.terms[:, DRIVE:], np.minimum, inf)[1]
        before = np.full_like(after[0], inf)
        for reach in range(len(self.own)):
            if reach in moves:
                others = np.minimum(before, after[reach])
                lowest = (self.terms[reach, DRIVE:] <= others)[tied.start - DRIVE :]
                if self.landscape.space.cut_sets and self.heat.level < inf:
                    lowest[0] = self.terms[reach, DRIVE] < self.heat.level
                moved = self._move_own(
                    reach, *moves[reach].tried(self.own[reach], self.landscape.spread(reach, self.heat), random), others
                )
                taken[reach] = moved, lowest.any(axis=0) if len(lowest) else everywhere
            before = np.minimum(before, self.terms[reach, DRIVE:])
        return taken

    def _move_shared(self, free: Array, allowed: Array) -> Mask:
        shared = self.landscape.given.shared(free)
        terms = self._terms(shared)
        old, new = (
            self._cost(each[:, :DRIVE].sum(axis=0), self._lowest(each)) - self.heat.values * weighed.log_weight
            for each, weighed in ((self.terms, self.shared), (terms, shared))
        )
        taken: Mask = new - old < allowed
        self.shared = Shared(*(np.where(taken, a, b) for a, b in zip(shared, self.shared, strict=True)))
        self.free, self.terms = np.where(taken, free, self.free), np.where(taken, terms, self.terms)
        return taken

    def _move_own(self, reach: int, free: Array, allowed: Array, others: Array) -> Mask:
        terms = self.landscape.terms(reach, free, self.shared, driven=self.heat.level < inf)
        costs = []
        for each in (self.terms[reach], terms):
            lowest = np.minimum(each[DRIVE:], others)
            if self.landscape.space.cut_sets:
                margins = self.terms[:, DRIVE].copy()
                margins[reach] = each[DRIVE]
                lowest[0] = self.landscape.space.system(margins)
            costs.append(self._cost(each, lowest))
        old, new = costs
        taken: Mask = new - old < allowed
        self.own[reach] = np.where(taken, free, self.own[reach])
        self.terms[reach] = np.where(taken, terms, self.terms[reach])
        self.work += len(old) / len(self.own)
        return taken

    def _lowest(self, terms: Array) -> Array:
        return np.vstack([self.landscape.space.system(terms[:, DRIVE]), terms[:, DRIVE + 1 :].min(axis=0)])

    def _terms(self, shared: Shared) -> Array:
        self.work += len(shared.log_weight)
        driven = self.heat.level < inf
        return np.stack([self.landscape.terms(i, own, shared, driven=driven) for i, own in enumerate(self.own)])

    def _cost(self, penalties: Array, lowest: Array) -> Array:
        heat = self.heat
        cost = times(heat.miss, penalties[MISS]) + heat.values * penalties[VALUES]
        cost += times(heat.claims, penalties[CLAIMS] + penalty(lowest[1:]).sum(axis=0))
        return np.where(lowest[0] < heat.level, cost, inf) if heat.level < inf else cost
