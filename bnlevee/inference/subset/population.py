"""A population of whole levees, and moves that keep its distribution.

The distribution is its `Target`: the normal prior times penalties, whose strengths are a `Tempering`. At first there
are none, and in the end they are the evidence itself. It may also be confined to levees whose margin in one failure
mode is below a level. A move is a step that keeps the prior (preconditioned Crank-Nicolson; Cotter et al. 2013),
accepted by the change in penalty. Given the shared normals, each segment moves on its own.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.subset.failure_modes import FailureMode
from bnlevee.inference.subset.target import (
    LIMIT_STATE,
    MISS,
    STATEMENTS,
    VALUES,
    WIDE,
    Shared,
    Target,
    Tempering,
    penalty,
    times,
)
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.weights import before_and_after

_PLAIN = 0.25
"""The share of steps that ignore what the pilot learnt, so that a region that it missed is explored too."""
_ANY_LEVEL = 1e300
"""A level that every margin is below, so that a population follows the margins without being confined yet."""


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


class Moved(NamedTuple):
    """For each sample, after a step of one block."""

    accepted: Mask
    mattered: Mask
    """Whether the block's margins were the lowest of the levee. A step of any other is accepted too easily."""


@dataclass
class Population:
    """Samples lie along the last axis, replicate after replicate."""

    target: Target
    free: Array
    own: list[Array]
    tempering: Tempering
    mode: FailureMode | None = None
    work: float = 0.0
    """The number of states of the levee that were evaluated."""

    def __post_init__(self) -> None:
        self.evaluate()

    @classmethod
    def fresh(cls, target: Target, samples: int, random: np.random.Generator) -> "Population":
        sizes = [target.space.size, *(segment.scores.size for segment in target.space.segments)]
        free, *own = (random.standard_normal((size, samples)) for size in sizes)
        return cls(target, free, own, Tempering())

    def towards(self, mode: FailureMode) -> "Population":
        """A copy whose moves keep its margins on this failure mode up to date."""
        return Population(self.target, self.free, list(self.own), self.tempering._replace(level=_ANY_LEVEL), mode)

    @property
    def margins(self) -> Array:
        """Of each levee, on its failure mode."""
        assert self.mode
        return floats(self.mode.of_levee(self.terms[:, LIMIT_STATE]).clip(max=_ANY_LEVEL / 10))

    def evaluate(self) -> None:
        self.shared = self.target.shared(self.free)
        self.terms = self._terms(self.shared)

    def block(self, segment_index: int | None) -> Array:
        return self.free if segment_index is None else self.own[segment_index]

    def drawn(self, segment_index: int) -> Drawn:
        return self.target.scenarios[segment_index].draw(self.own[segment_index], self.shared.normals)

    def penalties(self, row: int, *, apart: bool) -> Array:
        """(segments or 1, samples)"""
        if apart:
            return self.terms[:, row]
        whole = self.terms[:, row].sum(axis=0)
        if row == STATEMENTS:
            whole = whole + penalty(self.terms[:, WIDE:].min(axis=0)).sum(axis=0)
        return floats(whole)[None]

    def select(self, chosen: Indices) -> None:
        """Keep these samples: (segments or 1, samples)."""
        each = np.broadcast_to(chosen, (len(self.own), chosen.shape[1]))
        self.own = [own[:, kept] for own, kept in zip(self.own, each, strict=True)]
        self.terms = np.take_along_axis(self.terms, each[:, None], axis=2)
        if len(chosen) == 1:
            self.free, self.shared = self.free[:, chosen[0]], Shared(*(part[..., chosen[0]] for part in self.shared))

    def sweep(self, moves: dict[int | None, Move], random: np.random.Generator) -> dict[int | None, "Moved"]:
        """One step of these blocks, None being the shared one."""
        found: dict[int | None, Moved] = {}
        if None in moves:
            accepted = self._move_shared(*moves[None].tried(self.free, random))
            found[None] = Moved(accepted, np.ones(len(accepted), dtype=bool))
        _, after = before_and_after(self.terms[:, LIMIT_STATE:], np.minimum, inf)
        before = np.full_like(after[0], inf)
        for segment_index in range(len(self.own)):
            if segment_index in moves:
                others = np.minimum(before, after[segment_index])
                mattered = self._matters(segment_index, others)
                found[segment_index] = Moved(
                    self._move_own(segment_index, *moves[segment_index].tried(self.own[segment_index], random), others),
                    mattered,
                )
            before = np.minimum(before, self.terms[segment_index, LIMIT_STATE:])
        return found

    def _matters(self, segment_index: int, others: Array) -> Mask:
        """`others` are the lowest margins of the other segments: against failure, and of each levee-wide statement."""
        fails_first, *holds_first = self.terms[segment_index, LIMIT_STATE:] <= others
        if self.mode and self.mode.cut_sets:
            fails_first = self.terms[segment_index, LIMIT_STATE] < self.tempering.level
        ties = [fails_first, *holds_first] if self.tempering.level < inf else holds_first
        return np.asarray(np.any(ties, axis=0)) if ties else np.ones(len(fails_first), dtype=bool)

    def _move_shared(self, free: Array, allowed: Array) -> Mask:
        shared = self.target.shared(free)
        terms = self._terms(shared)
        old, new = (self._cost(each[:, :LIMIT_STATE].sum(axis=0), self._lowest(each)) for each in (self.terms, terms))
        taken: Mask = new - old < allowed
        self.shared = Shared(*(np.where(taken, a, b) for a, b in zip(shared, self.shared, strict=True)))
        self.free, self.terms = np.where(taken, free, self.free), np.where(taken, terms, self.terms)
        return taken

    def _move_own(self, segment_index: int, free: Array, allowed: Array, others: Array) -> Mask:
        terms = self.target.terms(segment_index, free, self.shared, self.mode)
        costs = []
        for each in (self.terms[segment_index], terms):
            lowest = np.minimum(each[LIMIT_STATE:], others)
            if self.mode and self.mode.cut_sets:
                margins = self.terms[:, LIMIT_STATE].copy()
                margins[segment_index] = each[LIMIT_STATE]
                lowest[0] = self.mode.of_levee(margins)
            costs.append(self._cost(each, lowest))
        old, new = costs
        taken: Mask = new - old < allowed
        self.own[segment_index] = np.where(taken, free, self.own[segment_index])
        self.terms[segment_index] = np.where(taken, terms, self.terms[segment_index])
        self.work += len(old) / len(self.own)
        return taken

    def _lowest(self, terms: Array) -> Array:
        lowest = terms[:, LIMIT_STATE:].min(axis=0)
        if self.mode:
            lowest[0] = self.mode.of_levee(terms[:, LIMIT_STATE])
        return floats(lowest)

    def _terms(self, shared: Shared) -> Array:
        self.work += len(shared.log_weight)
        return np.stack([self.target.terms(i, own, shared, self.mode) for i, own in enumerate(self.own)])

    def _cost(self, penalties: Array, lowest: Array) -> Array:
        """Minus the log of the target density over the prior. `lowest` are the levee's margins, as in `_matters`."""
        tempering, against_failure, of_statements = self.tempering, lowest[0], lowest[1:]
        cost = times(tempering.miss, penalties[MISS]) + tempering.values * penalties[VALUES]
        cost += times(tempering.statements, penalties[STATEMENTS] + penalty(of_statements).sum(axis=0))
        return np.where(against_failure < tempering.level, cost, inf) if tempering.level < inf else cost
