"""The whole levee given the values that were seen, in one scenario of what its segments share.

Values that are computed from shared normals alone condition the shared block. All others condition the own block of
their segment, in each of its scenarios, given the shared normals. What they say about those is passed up as a hint, so
the cost is linear in the number of segments.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.conditioning.block import MISSED, Block, Draws
from bnlevee.inference.conditioning.shapes import Shape
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Statement
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.year_by_year import Margins, pooled_margins, through_span
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.weights import log_sum

_NO_SLOPE = 1e-4
"""A smaller dependence on a normal is what a truncated basis leaves."""
_STATEMENT_POINTS = 40
"""Along a segment, at which to look for the normals that its statements depend on."""
_MISS_FORGIVEN = 0.99
"""The share of the penalty for a miss that a search leaves out, where only a segment's likeliest draw misses."""


@dataclass(frozen=True, eq=False)
class SegmentScenario:
    """One segment in one scenario. Scenarios that make no difference to its values share their `block`."""

    segment: DiscretisedSegment
    log_prior: float
    block: Block
    shape: Shape

    def draw(self, free: Array, shared: Array) -> "Drawn":
        own = self.block.draw(free, shared)
        return Drawn(shared, own, self.segment.drawn(shared, own.normals))


@dataclass(frozen=True)
class Drawn:
    """Draws of one segment."""

    shared: Array
    own: Draws
    states: Callable[[str | None], State]

    @property
    def samples(self) -> int:
        return len(self.own.miss)

    def margins_of(
        self, segment: DiscretisedSegment, statement: Statement, margin: Expression | None = None
    ) -> Margins:
        """They are negative in the draws in which a statement held. `margin` takes the place of its own, at another
        scale."""
        margin, (points,) = margin or statement.margin, segment.statement_points[statement]
        if statement.event in segment.levee.spans:
            years = through_span(segment, statement, self.states(None), self.shared, self.own.normals)
            return years.highest(margin, statement.path, points)
        state = self.states(statement.event)
        return pooled_margins(
            segment, margin, statement.path, points, state, self.samples, highest=statement.everywhere
        )


@dataclass(frozen=True, eq=False)
class Conditioned:
    space: StandardNormalSpace
    log_prior: float
    block: Block
    shape: Shape
    """Of the posterior of the free shared normals, given the values of all segments."""
    scenarios: list[list[SegmentScenario]]
    """For each segment."""

    def shared(self, free: Array) -> Draws:
        return self.block.draw(free, np.zeros((0, free.shape[1])))

    @cached_property
    def likeliest(self) -> Array:
        """(size, 1): the likeliest shared normals, given the values."""
        return self.shared(np.zeros((self.space.size, 1))).normals

    def log_scenarios(self, segment_index: int, shared: Array) -> Array:
        """(scenarios, samples): about the log of each one's probability times the likelihood of its values."""
        return _log_scenarios(self.scenarios[segment_index], shared)

    def log_likelihood(self, segments: list[int], shared: Array) -> Array:
        """For a search: about that of the values of these segments."""
        return log_likelihood_of([self.scenarios[i] for i in segments], shared)

    def likeliest_scenario(self, segment_index: int) -> SegmentScenario:
        return likeliest_of(self.scenarios[segment_index], self.likeliest)

    @cached_property
    def looking_above(self) -> list[int]:
        """The segments whose values or scenarios depend on the shared normals."""
        return [
            i for i, scenarios in enumerate(self.scenarios) if any(scenario.block.looks_above for scenario in scenarios)
        ]

    def log_weight(self, free: Array) -> Array:
        """For a search: about the weight of free shared normals, by all values."""
        shared = self.shared(free)
        return shared.steering + self.log_likelihood(self.looking_above, shared.normals)

    @cached_property
    def involved(self) -> Mask:
        """The free shared normals on which a weight or a statement depends."""
        size = self.space.size
        rows = [self.block.rows] if self.block.weighted else []
        rows += [scenario.block.rows[:, :size] for i in self.looking_above for scenario in self.scenarios[i]]
        for segment in self.space.segments:
            points = np.unique(np.linspace(0, len(segment.x) - 1, _STATEMENT_POINTS).astype(np.intp))
            needs = ((event, wanted) for event, wanted in segment.evidence.needs() if segment.statement_points)
            keys = {key for event, wanted in needs for key in segment.keys(event, wanted)}
            rows += [segment.scores.rows(key, points, size)[:, :size] for key in keys]
        found = np.zeros(size, dtype=bool)
        for each in rows:
            found |= np.abs(self.block.linear(each)[1]).max(axis=0, initial=0) > _NO_SLOPE
        return found


def _log_scenarios(scenarios: list[SegmentScenario], shared: Array) -> Array:
    found: dict[Block, Array] = {}
    for block in dict.fromkeys(scenario.block for scenario in scenarios):
        above = shared if block.looks_above else shared[:, :1]
        found[block] = block.draw(np.zeros((block.terms.size, above.shape[1])), above).steering
    return floats(
        [np.broadcast_to(scenario.log_prior + found[scenario.block], shared.shape[1]) for scenario in scenarios]
    )


def likeliest_of(scenarios: list[SegmentScenario], shared: Array) -> SegmentScenario:
    return scenarios[int(_log_scenarios(scenarios, shared)[:, 0].argmax())] if len(scenarios) > 1 else scenarios[0]


def log_likelihood_of(segments: list[list[SegmentScenario]], shared: Array) -> Array:
    """A segment whose likeliest draw misses a value may have others that meet it, so it says little."""
    terms = [log_sum(_log_scenarios(scenarios, shared)) for scenarios in segments]
    return floats(
        sum(
            (np.where(each <= MISSED, each - _MISS_FORGIVEN * MISSED, each) for each in terms),
            np.zeros(shared.shape[1]),
        )
    )
