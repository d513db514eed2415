"""The distribution that a population is to follow: the normal prior times penalties for missing the evidence."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from bnlevee.inference.conditioning.conditioned import Conditioned, Drawn
from bnlevee.inference.subset.failure_modes import FailureMode
from bnlevee.model.formulas.expression import Call, Expression, Number
from bnlevee.model.formulas.functions import KTH
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment, pooled
from bnlevee.network.margins import pools
from bnlevee.probability.arrays import Array

MISS, VALUES, STATEMENTS, LIMIT_STATE, WIDE = range(5)
"""The rows of a segment's terms: three penalties, its margin against failure, and from `WIDE` on one margin for each
levee-wide statement."""
_LEAST_PENALTY = 0.05
"""So that a state that only just misses still counts as a miss."""
_POWER = 4
"""A penalty rises like a wall. A gentle slope would spread the samples wider than moves in a far tail can follow."""
_PROBES = 128


class Tempering(NamedTuple):
    """Inverse temperatures: how strongly each kind of penalty counts. And the level of subset simulation."""

    miss: float = 0.0
    values: float = 0.0
    statements: float = 0.0
    level: float = inf


class Shared(NamedTuple):
    """The shared normals (size, samples) after conditioning, with their own weights and misses."""

    normals: Array
    log_weight: Array
    miss: Array


class Target:
    """The terms of each segment. All margins are in units of their prior spread, so that they can be compared."""

    def __init__(self, conditioned: Conditioned, random: np.random.Generator) -> None:
        self.conditioned, self.space = conditioned, conditioned.space
        self.scenarios = [scenario for (scenario,) in conditioned.scenarios]
        self.weighted = conditioned.block.weighted or any(
            c.block.weighted or c.block.looks_above for c in self.scenarios
        )
        """Whether some value gives the draws weights."""
        self._probes = [random.standard_normal((scenario.block.terms.size, _PROBES)) for scenario in self.scenarios]
        self._shared_probes = self.shared(random.standard_normal((self.space.size, _PROBES))).normals
        self._statement_margins = [
            [_scaled(statement.margin, self._probed(i, statement.event)) for statement in segment.statement_points]
            for i, segment in enumerate(self.space.segments)
        ]

    def scaled(self, mode: FailureMode) -> FailureMode:
        margins = [margin and _scaled(margin, self._probed(i, None)) for i, margin in enumerate(mode.margins)]
        return replace(mode, margins=margins)

    def shared(self, free: Array) -> Shared:
        draws = self.conditioned.shared(free)
        return Shared(draws.normals, draws.log_weight, draws.miss)

    def terms(self, segment_index: int, free: Array, shared: Shared, mode: FailureMode | None) -> Array:
        """(rows, samples). The shared block's own weights and misses count with the first segment."""
        segment, samples = self.space.segments[segment_index], free.shape[1]
        found = np.zeros((WIDE + len(self.space.wide), samples))
        found[LIMIT_STATE:] = inf
        failure_margin = mode.margins[segment_index] if mode else None
        if not (failure_margin or segment.statement_points or self.weighted):
            return found
        drawn = self.scenarios[segment_index].draw(free, shared.normals)
        miss, log_weight = drawn.own.miss, drawn.own.log_weight
        if segment_index == 0:
            miss, log_weight = miss + shared.miss, log_weight + shared.log_weight
        found[MISS], found[VALUES] = penalty(np.where(miss > 0, miss, -1)), np.where(miss > 0, 0, -log_weight)
        for statement, margin in zip(segment.statement_points, self._statement_margins[segment_index], strict=True):
            extreme = drawn.margins_of(segment, statement, margin).values
            if statement.levee_wide:
                found[WIDE + self.space.wide.index(statement.path)] = np.nan_to_num(extreme, nan=-1)
            else:
                found[STATEMENTS] += penalty(extreme)
        if failure_margin:
            found[LIMIT_STATE] = _limit_state(segment, drawn, failure_margin)
        return found

    def _probed(self, segment_index: int, event: str | None) -> State:
        return self.scenarios[segment_index].draw(self._probes[segment_index], self._shared_probes).states(event)


def _limit_state(segment: DiscretisedSegment, drawn: Drawn, margin: Expression) -> Array:
    """Over all points that any figure is taken from, so that every failure lies below every level."""
    points = (segment.middle,) if len(segment.failure_positions) < segment.grid.sections else (slice(None),)
    lowest = pooled(drawn.states(None).evaluate(margin), points, drawn.samples)[0]
    return np.where(np.isnan(lowest), -inf, lowest)


def _scaled(margin: Expression, state: State) -> Expression:
    if isinstance(margin, Call) and margin.function == KTH:
        count, *parts = margin.arguments
        return Call(KTH, (count, *(_scaled(part, state) for part in parts)))
    if pools(margin):
        return Call(margin.function, tuple(_scaled(part, state) for part in margin.arguments))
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
