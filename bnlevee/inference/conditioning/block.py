"""One block of normals given the values that were seen, in one scenario: the shared block, or a segment's own.

Free standard normals become a weighted draw in four steps:

1. They are centred on the likeliest state, and stretched where the posterior has heavy tails.
2. Scores that a discrete value confines are drawn within their intervals.
3. The normals are conditioned on the tangents of the readings, which is exact for Gaussians.
4. Sharp readings are met on their true formulas, by the pivots.

Whatever these steps leave undone is in the weight. Its mean is the likelihood of the block's values times the
probability of the scenario, given the normals above it, but for a factor that is the same in every scenario.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.errors import Problem
from bnlevee.inference.conditioning.cores import Core
from bnlevee.inference.conditioning.intervals import Intervals
from bnlevee.inference.conditioning.pivots import Pivot, pivots_of
from bnlevee.inference.conditioning.readings import ReadingGroup, ReadingKind
from bnlevee.inference.conditioning.shapes import Stretch, orthonormal
from bnlevee.inference.conditioning.tangents import Constraints, Tangent
from bnlevee.inference.scenarios import ScenarioVariable
from bnlevee.model.formulas.expression import Name
from bnlevee.model.resolved.state import State
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.gaussian import ConditionalGaussian, condition

MISSED = -1e7
"""What `Draws.steering` gives at most for a draw that misses a value."""
_LOWEST = -1e100
"""Of a log weight, so that a search can still subtract two."""
_EXACT_SLOPE = 1e4
"""A constraint from a segment with a steeper slope than this, in errors, comes from exact values."""


@dataclass(frozen=True)
class StateProbability:
    """The probability of a state of a scenario variable, where that depends on the normals."""

    variable: ScenarioVariable
    index: int
    segment: DiscretisedSegment
    """In the scenario."""
    rows: Array
    """(causes, normals)"""

    def log_probability(self, normals: Array) -> tuple[Array, State]:
        scores, variable = self.rows @ normals, self.variable
        keys = {name: i for i, (name, _) in enumerate(variable.causes)}
        state = State(self.segment.section(variable.event), self.segment.x[:1], lambda name: scores[None, keys[name]])
        return np.log(variable.probability(state, self.index)).reshape(-1), state


@dataclass(frozen=True)
class Terms:
    """What is known of a block. Rows span the normals above it, and then its own."""

    above: int
    size: int
    groups: list[ReadingGroup] = field(default_factory=list)
    chances: list[StateProbability] = field(default_factory=list)
    intervals: list[tuple[Array, float, float]] = field(default_factory=list)
    """Rows, each with the scores between which it lies."""


@dataclass(frozen=True)
class Draws:
    """Samples lie along the last axis."""

    normals: Array
    log_weight: Array
    miss: Array
    """0 where the draw can have all values, and else how far off it is."""
    undefined: Mask
    problem: Problem | None = None
    """A case in which a value was not a number."""

    @property
    def log_likelihood(self) -> Array:
        return np.where(self.miss > 0, -np.inf, self.log_weight)

    @property
    def steering(self) -> Array:
        """For a search: the log likelihood, with a slope towards the values where a draw misses them."""
        return np.where(self.miss > 0, MISSED - 100 * self.miss, self.log_weight)


@dataclass(frozen=True, eq=False)
class Block:
    terms: Terms
    tangents: list[Tangent]
    """Of the readings that have one. The others are only weighted."""
    hints: list[Constraints] = field(default_factory=list)
    """For the shared block: what the segments' values say about it. They steer the draws, and the weights undo it."""
    stretch: Stretch | None = None
    core: Core | None = None
    """Where the posterior is shared between two blocks."""

    def stretched(self, stretch: Stretch) -> "Block":
        block = replace(self, stretch=stretch)
        block.__dict__.update(_gaussian=self._gaussian, _plan=self._plan, _intervals=self._intervals)
        return block

    def loosened(self, normals: Array) -> "Block":
        """With tangents, at these normals, that say nothing of the inputs that are not solved for, and only the hints
        that come from exact values."""
        solved = {id(each): pivot.index for pivot in self._plan.pivots for each in pivot.tangent.group.readings}
        tangents = [
            tangent.loosened(normals, [solved.get(id(each)) for each in tangent.group.readings])
            for tangent in self.tangents
        ]
        return Block(self.terms, tangents, self._exact_hints)

    @property
    def unmoved(self) -> Array:
        """(combinations, normals), orthonormal: those of its own normals that matter and that no pivot moves."""
        above = self.terms.above
        moves = orthonormal(np.hstack([np.zeros((self.terms.size, 0)), *self._plan.moves]).T)
        own = orthonormal(self.rows[:, above:] - (self.rows[:, above:] @ moves) @ moves.T).T
        return np.hstack([np.zeros((len(own), above)), own])

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints.joined([*(each.constraints for each in self.tangents), *self.hints], self._width)

    @property
    def is_outskirts(self) -> bool:
        return self.core is not None and not self.core.inside

    @property
    def is_empty(self) -> bool:
        return not (self.terms.groups or self.terms.chances or self.terms.intervals or self.hints or self.core)

    @cached_property
    def weighted(self) -> bool:
        """Whether the weight varies for the same normals above."""
        terms = self.terms
        curved = any(group.kind != ReadingKind.SCORE for group in terms.groups)
        return bool(terms.chances or len(terms.intervals) > 1 or curved or self.core)

    @cached_property
    def rows(self) -> Array:
        """All the scores that the weight or the moves depend on."""
        terms = self.terms
        parts = [rows for group in terms.groups for rows in group.rows]
        parts += [chance.rows for chance in terms.chances]
        parts += [row[None] for row, _, _ in terms.intervals]
        parts += [self.core.offsets.rows] if self.core else []
        return np.concatenate([np.zeros((0, self._width)), *parts, *(hint.rows for hint in self.hints)])

    @cached_property
    def looks_above(self) -> bool:
        return bool(self.rows[:, : self.terms.above].any())

    @cached_property
    def basis(self) -> Array:
        """(free normals, directions): the weight and the moves depend on the free normals only along these."""
        return orthonormal(self.linear(self.rows)[1])

    @property
    def bends(self) -> Array:
        """(free normals, directions) along which intervals bend the draws without changing their weights."""
        return self._intervals.directions.T if self._intervals else np.zeros((self.terms.size, 0))

    def message(self) -> Constraints:
        """What the tangents say about the normals above, as values with errors of variance 1."""
        table = np.column_stack([self.constraints.rows[:, : self.terms.above], self.constraints.values])
        used = table.any(axis=0)
        # A triangle with the same sums of squares has no more rows than columns.
        triangle = np.linalg.qr(self._gaussian.whiten @ table[:, used], mode="r") if used.any() else np.zeros((0, 0))
        table = np.zeros((len(triangle), table.shape[1]))
        table[:, used] = triangle
        return Constraints(table[:, :-1], table[:, -1], np.ones(len(table)))

    @property
    def surprise(self) -> float:
        """The sum of the squares of the tangents' values, as independent standard normals if the model is right."""
        return float(((self._gaussian.whiten @ self.constraints.values) ** 2).sum())

    def mean(self, above: Array) -> Array:
        """The mean (size,) of the normals given the tangents, for one state of those above."""
        constraints = self.constraints
        return floats(self._gaussian.gain @ (constraints.values - constraints.rows[:, : self.terms.above] @ above))

    def linear(self, rows: Array) -> tuple[Array, Array]:
        """Some combinations of the normals as combinations of those above and of the free ones, without the moves."""
        above, own = rows[:, : self.terms.above], rows[:, self.terms.above :]
        if len(self.constraints.values):
            above = above - (own @ self._gaussian.gain) @ self.constraints.rows[:, : self.terms.above]
            own = self._gaussian.spread(own.T).T
        return above, self.stretch.widened(own.T).T if self.stretch else own

    def draw(self, free: Array, above: Array) -> Draws:
        clock.check()
        samples = free.shape[1]
        log_weight, miss, undefined, problem = np.zeros(samples), np.zeros(samples), np.zeros(samples, bool), None
        if self.stretch:
            free, log_weight = self.stretch.applied(free)
        if self.is_empty:
            return Draws(free, log_weight, miss, undefined)
        drawn, log_density = self._conditioned(free, above)
        moved = self._moved
        normals = drawn.copy() if len(moved) else drawn
        for log_factors, misses, cause in self._factors(drawn, normals):
            log_factor, missed = np.add.reduce(log_factors), np.add.reduce(misses)
            if (broken := np.isnan(log_factor + missed)).any():
                problem, undefined = problem or cause.explained(int(broken.argmax())), undefined | broken
                log_factor, missed = np.where(broken, 0, log_factor), np.where(broken, 0, missed)
            log_weight, miss = log_weight + log_factor, miss + missed
        before, after = drawn[moved], normals[moved]
        log_weight = log_weight + log_density + np.einsum("dn,dn->n", before - after, before + after) / 2
        if self.core:
            log_weight = log_weight + self.core.log_share(normals)
        miss = miss + (log_weight == -np.inf)
        return Draws(normals[self.terms.above :], np.maximum(log_weight, _LOWEST), miss, undefined, problem)

    def missed(self, free: Array, above: Array) -> Iterator[tuple[ReadingGroup, int, float]]:
        """Each reading, with the share of these draws that miss it."""
        drawn = self._conditioned(self.stretch.applied(free)[0] if self.stretch else free, above)[0]
        for _, misses, cause in self._factors(drawn, drawn.copy()):
            if isinstance(cause.source, ReadingGroup):
                yield from ((cause.source, row, float(share)) for row, share in enumerate((misses > 0).mean(axis=1)))
        for group in self.terms.groups:
            if group.kind == ReadingKind.INTERVAL:
                misses = group.misses(group.state(group.scores(drawn)))
                yield from ((group, row, float(share)) for row, share in enumerate((misses > 0).mean(axis=1)))

    def _conditioned(self, free: Array, above: Array) -> tuple[Array, Array]:
        """The normals above and the block's own, and the log density of the tangents' values and the intervals."""
        gaussian, constraints, split = self._gaussian, self.constraints, self.terms.above
        left = constraints.values[:, None]
        if self.looks_above:
            left = left - constraints.rows[:, :split] @ above
        log_density = gaussian.log_determinant - ((gaussian.whiten @ left) ** 2).sum(axis=0) / 2
        if self._intervals:
            rows = floats([row for row, _, _ in self._confined])
            means = rows[:, :split] @ above + rows[:, split:] @ gaussian.gain @ left
            free, log_inside = self._intervals.confined(free, means)
            log_density = log_density + log_inside
        drawn = np.concatenate([above, free])
        gaussian.apply(drawn[split:], left)
        if len(self._plan.stand_ins.values):
            log_density = log_density - self._plan.stand_ins.log_likelihood(drawn)
        return drawn, log_density

    def _factors(self, drawn: Array, normals: Array) -> Iterator[tuple[Array, Array, "_Cause"]]:
        """Moves the `normals` in place. Gives the logarithms of the factors of the weight, and the misses."""
        nothing = np.zeros((1, 1))
        for pivot in self._plan.pivots:
            solved = pivot.solve(drawn, normals)
            if len(pivot.directions):
                normals[self._moved] += pivot.directions[self._moved - self.terms.above].dot(solved.moves)
            yield solved.log_jacobian, solved.miss, _Cause(pivot.tangent.group, solved.state)
        for group in self._plan.weighed:
            state = group.state(group.scores(normals))
            if group.kind == ReadingKind.NOISY:
                in_errors = (state.value(group.node) - group.values) / group.errors
                yield -(in_errors**2) / 2, nothing, _Cause(group, state)
            else:
                yield nothing, group.misses(state), _Cause(group, state)
        for chance in self.terms.chances:
            log_probability, state = chance.log_probability(normals)
            yield log_probability[None], nothing, _Cause(chance, state)

    @property
    def _width(self) -> int:
        return self.terms.above + self.terms.size

    @cached_property
    def _moved(self) -> Indices:
        """The normals that any pivot moves, counted from the first of those above."""
        moves = np.hstack([np.zeros((self.terms.size, 0)), *self._plan.moves])
        return np.flatnonzero(moves.any(axis=1)) + self.terms.above

    @cached_property
    def _gaussian(self) -> ConditionalGaussian:
        return condition(self.constraints.rows[:, self.terms.above :], self.constraints.variances)

    @cached_property
    def _confined(self) -> list[tuple[Array, float, float]]:
        found = list(self.terms.intervals)
        for group in self.terms.groups:
            if group.kind == ReadingKind.INTERVAL:
                low, high = group.interval(group.state(np.zeros((1, 1, 1))))
                found += zip(group.rows[:, -1], low.ravel().tolist(), high.ravel().tolist(), strict=True)
        return found

    @cached_property
    def _intervals(self) -> Intervals | None:
        if not self._confined:
            return None
        rows, low, high = map(floats, zip(*self._confined, strict=True))
        return Intervals(self._gaussian.spread(rows[:, self.terms.above :].T).T, low, high)

    @property
    def _exact_hints(self) -> list[Constraints]:
        found = (hint.only(np.linalg.norm(hint.rows, axis=1) > _EXACT_SLOPE) for hint in self.hints)
        return [hint for hint in found if len(hint.values)]

    @cached_property
    def _plan(self) -> "_Plan":
        held = [row[None] for row, _, _ in self._confined]
        held += [hint.rows for hint in self._exact_hints]
        block = slice(self.terms.above, None)
        pivots, left = pivots_of(self.tangents, np.concatenate([np.zeros((0, self._width)), *held])[:, block], block)
        touched = [tangent.group for tangent in self.tangents]
        others = [group for group in self.terms.groups if group not in touched and group.kind != ReadingKind.INTERVAL]
        stand_ins = Constraints.joined([*(each.constraints for each in left), *self.hints], self._width)
        return _Plan(pivots, [*(each.group for each in left), *others], stand_ins)


@dataclass(frozen=True)
class _Plan:
    pivots: list[Pivot]
    weighed: list[ReadingGroup]
    """The readings that are not solved for."""
    stand_ins: Constraints
    """The tangents of those, and the hints. The weight is divided by their likelihood."""

    @property
    def moves(self) -> list[Array]:
        return [pivot.directions for pivot in self.pivots if len(pivot.directions)]


@dataclass(frozen=True)
class _Cause:
    source: ReadingGroup | StateProbability
    state: State

    def explained(self, sample: int) -> Problem:
        """Why its factor is not a number."""
        source, state = self.source, self.state
        if isinstance(source, ReadingGroup):
            return explain(state, Name(source.node), source.readings[0].path, source.segment.resolved, sample=sample)
        variable = source.variable
        unlisted = State(state.section.replaced({variable.name: variable.definition}), state.x, state.scores)
        unlisted.scores = lambda name: floats(0) if name == variable.name else state.scores(name)
        return explain(unlisted, Name(variable.name), variable.definition.path, source.segment.resolved, sample=sample)
