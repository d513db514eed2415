"""A population of whole levees, and moves that keep its distribution.

The distribution is the normal prior times penalties, whose strengths are a `Heat`: at first none, and in the end the
evidence itself. It may also be confined to levees whose margin on one descent is below a level. A move is a step that
keeps the prior (preconditioned Crank-Nicolson; Cotter et al. 2013), accepted by the change in penalty. Given the shared
normals, each reach moves on its own.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from bnlevee.inference.conditioning.conditioned import Conditioned, Drawn
from bnlevee.inference.populations.descents import Descent
from bnlevee.model.expression import Call, Expression, Number
from bnlevee.model.functions import KTH
from bnlevee.model.state import State
from bnlevee.network.margins import pools
from bnlevee.network.space import Part, pooled
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.weights import before_and_after

MISS, VALUES, CLAIMS, DRIVE = range(4)
"""The rows of a reach's terms: three penalties, its margin against failure, and then those of levee-wide statements."""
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


class Shared(NamedTuple):
    """The shared normals (size, samples) after conditioning, with their own weights and misses."""

    normals: Array
    log_weight: Array
    miss: Array


class Move(NamedTuple):
    """A step of one block that keeps standard normals about `centre`."""

    steps: Array
    centre: Array

    def tried(self, normals: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Where it leads, and the largest rise in cost at which it is taken.

        Each sample gets a step of its own size about the usual one, so that no tuning can be far wrong."""
        chance, plain = random.random((2, normals.shape[1]))
        plain = plain < _PLAIN
        size = np.minimum(np.where(plain, 1.5 * 0.05**chance, self.steps[:, None] * 4 ** (chance - 0.5)), 1)
        centre = self.centre[:, None] * ~plain if self.centre.any() else 0
        found = centre + np.sqrt(1 - size * size) * (normals - centre) + size * random.standard_normal(normals.shape)
        pull = np.where(plain, 0, self.centre @ (found - normals))
        return found, random.standard_exponential(normals.shape[1]) - pull


class Landscape:
    """The terms of each reach. All margins are in units of their prior spread, so that they can be compared."""

    def __init__(self, conditioned: Conditioned, random: np.random.Generator) -> None:
        self.conditioned, self.space = conditioned, conditioned.space
        self.cases = [case for (case,) in conditioned.cases]
        self.weighted = conditioned.block.weighted or any(c.block.weighted or c.block.looks_above for c in self.cases)
        """Whether some value gives the draws weights."""
        self._probes = [random.standard_normal((case.block.terms.size, 128)) for case in self.cases]
        self._shared_probes = self.shared(random.standard_normal((self.space.size, 128))).normals
        self._claims = [
            [_scaled(said.margin, self._probed(i, said.event)) for said in part.claims]
            for i, part in enumerate(self.space.parts)
        ]

    def scaled(self, descent: Descent) -> Descent:
        margins = [margin and _scaled(margin, self._probed(i, None)) for i, margin in enumerate(descent.margins)]
        return replace(descent, margins=margins)

    def shared(self, free: Array) -> Shared:
        draws = self.conditioned.shared(free)
        return Shared(draws.normals, draws.log_weight, draws.miss)

    def terms(self, reach: int, free: Array, shared: Shared, descent: Descent | None) -> Array:
        """(rows, samples). The shared block's own weights and misses count with the first reach."""
        part, samples = self.space.parts[reach], free.shape[1]
        found = np.zeros((DRIVE + 1 + len(self.space.wide), samples))
        found[DRIVE:] = inf
        way = descent.margins[reach] if descent else None
        if not (way or part.claims or self.weighted):
            return found
        drawn = self.cases[reach].draw(free, shared.normals)
        miss, log_weight = drawn.own.miss, drawn.own.log_weight
        if reach == 0:
            miss, log_weight = miss + shared.miss, log_weight + shared.log_weight
        found[MISS], found[VALUES] = penalty(np.where(miss > 0, miss, -1)), np.where(miss > 0, 0, -log_weight)
        for said, margin in zip(part.claims, self._claims[reach], strict=True):
            extreme = pooled(
                drawn.states(said.event).evaluate(margin), part.claims[said], samples, highest=said.everywhere
            )[0]
            if said.levee_wide:
                found[DRIVE + 1 + self.space.wide.index(said.path)] = np.nan_to_num(extreme, nan=-1)
            else:
                found[CLAIMS] += penalty(extreme)
        if way:
            found[DRIVE] = _drive(part, drawn, way)
        return found

    def _probed(self, reach: int, event: str | None) -> State:
        return self.cases[reach].draw(self._probes[reach], self._shared_probes).states(event)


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
    descent: Descent | None = None
    work: float = 0.0
    """The number of states of the levee that were evaluated."""

    def __post_init__(self) -> None:
        self.evaluate()

    @classmethod
    def fresh(cls, landscape: Landscape, samples: int, random: np.random.Generator) -> "Population":
        sizes = [landscape.space.size, *(part.scores.size for part in landscape.space.parts)]
        free, *own = (random.standard_normal((size, samples)) for size in sizes)
        return cls(landscape, free, own, Heat())

    def towards(self, descent: Descent) -> "Population":
        """A copy whose moves keep its margins on this descent up to date."""
        return Population(self.landscape, self.free, list(self.own), self.heat._replace(level=1e300), descent)

    @property
    def margins(self) -> Array:
        """Of each levee, on its descent."""
        assert self.descent
        return floats(self.descent.of_levee(self.terms[:, DRIVE]).clip(max=1e299))

    def evaluate(self) -> None:
        self.shared = self.landscape.shared(self.free)
        self.terms = self._terms(self.shared)

    def block(self, reach: int | None) -> Array:
        return self.free if reach is None else self.own[reach]

    def drawn(self, reach: int) -> Drawn:
        return self.landscape.cases[reach].draw(self.own[reach], self.shared.normals)

    def penalties(self, row: int, *, apart: bool) -> Array:
        """(reaches or 1, samples)"""
        if apart:
            return self.terms[:, row]
        whole = self.terms[:, row].sum(axis=0)
        if row == CLAIMS:
            whole = whole + penalty(self.terms[:, DRIVE + 1 :].min(axis=0)).sum(axis=0)
        return floats(whole)[None]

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
            taken[None] = self._move_shared(*moves[None].tried(self.free, random)), everywhere
        tied = slice(DRIVE + (self.heat.level == inf), None)
        after = before_and_after(self.terms[:, DRIVE:], np.minimum, inf)[1]
        before = np.full_like(after[0], inf)
        for reach in range(len(self.own)):
            if reach in moves:
                others = np.minimum(before, after[reach])
                lowest = (self.terms[reach, DRIVE:] <= others)[tied.start - DRIVE :]
                if self.descent and self.descent.cut_sets:
                    lowest[0] = self.terms[reach, DRIVE] < self.heat.level
                moved = self._move_own(reach, *moves[reach].tried(self.own[reach], random), others)
                taken[reach] = moved, lowest.any(axis=0) if len(lowest) else everywhere
            before = np.minimum(before, self.terms[reach, DRIVE:])
        return taken

    def _move_shared(self, free: Array, allowed: Array) -> Mask:
        shared = self.landscape.shared(free)
        terms = self._terms(shared)
        old, new = (self._cost(each[:, :DRIVE].sum(axis=0), self._lowest(each)) for each in (self.terms, terms))
        taken: Mask = new - old < allowed
        self.shared = Shared(*(np.where(taken, a, b) for a, b in zip(shared, self.shared, strict=True)))
        self.free, self.terms = np.where(taken, free, self.free), np.where(taken, terms, self.terms)
        return taken

    def _move_own(self, reach: int, free: Array, allowed: Array, others: Array) -> Mask:
        terms = self.landscape.terms(reach, free, self.shared, self.descent)
        costs = []
        for each in (self.terms[reach], terms):
            lowest = np.minimum(each[DRIVE:], others)
            if self.descent and self.descent.cut_sets:
                margins = self.terms[:, DRIVE].copy()
                margins[reach] = each[DRIVE]
                lowest[0] = self.descent.of_levee(margins)
            costs.append(self._cost(each, lowest))
        old, new = costs
        taken: Mask = new - old < allowed
        self.own[reach] = np.where(taken, free, self.own[reach])
        self.terms[reach] = np.where(taken, terms, self.terms[reach])
        self.work += len(old) / len(self.own)
        return taken

    def _lowest(self, terms: Array) -> Array:
        lowest = terms[:, DRIVE:].min(axis=0)
        if self.descent:
            lowest[0] = self.descent.of_levee(terms[:, DRIVE])
        return floats(lowest)

    def _terms(self, shared: Shared) -> Array:
        self.work += len(shared.log_weight)
        return np.stack([self.landscape.terms(i, own, shared, self.descent) for i, own in enumerate(self.own)])

    def _cost(self, penalties: Array, lowest: Array) -> Array:
        heat = self.heat
        cost = times(heat.miss, penalties[MISS]) + heat.values * penalties[VALUES]
        cost += times(heat.claims, penalties[CLAIMS] + penalty(lowest[1:]).sum(axis=0))
        return np.where(lowest[0] < heat.level, cost, inf) if heat.level < inf else cost
