"""The cross sections at which the profile along each segment, and the influence of the inputs, are taken."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnlevee.inference.critical_load import Load, critical_scores
from bnlevee.inference.moments import Moments
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.state import State, rows
from bnlevee.network.discretised import DiscretisedSegment, SeparatePoints
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import score_of_tails, tail

_MOST_IN_SEGMENT, _MOST_IN_LEVEE = 41, 600
"""Each station costs about as much as a section of its own, for every input."""
FEWEST_STATIONS = 3
"""In a segment: its ends and its middle. A flat profile has only these."""
_FEWEST_ALONG_FIELD = 5
_ONE_IN, _MOST_LIKE_MIDDLE = 10, 32
"""One in so many of the sections of a flat segment stands for its middle, up to the second number."""


@dataclass(frozen=True)
class Stations:
    inputs: tuple[str, ...]
    """All that failure depends on, in any segment."""
    points: list[Indices]
    is_flat: list[bool]
    """For each segment, whether all its cross sections are alike, so that its profile is flat."""
    like_middle: list[Indices | None]
    """For each such segment, a few that are far apart. Their mean stands for the one in the middle."""

    @classmethod
    def of(cls, space: StandardNormalSpace) -> "Stations":
        used = {name for segment in space.segments for name, _ in segment.keys(None, names(*segment.margins))}
        most = max(FEWEST_STATIONS, min(_MOST_IN_SEGMENT, _MOST_IN_LEVEE // len(space.segments)))
        is_flat = [_level(space, segment) for segment in space.segments]
        points = [
            _points(segment, FEWEST_STATIONS if flat else most)
            for segment, flat in zip(space.segments, is_flat, strict=True)
        ]
        like_middle = [
            _spread(segment) if flat and space.question.by_scenario else None
            for segment, flat in zip(space.segments, is_flat, strict=True)
        ]
        return cls(tuple(name for name in space.levee.model.nodes if name in used), points, is_flat, like_middle)

    @property
    def size(self) -> int:
        """The numbers in the `Moments` of one sample."""
        return (2 + 3 * len(self.inputs)) * sum(map(len, self.points))

    def values(
        self, segment_index: int, segment: DiscretisedSegment, state: State, load: Load | None, samples: int
    ) -> "StationValues":
        points = self.points[segment_index]
        (by_mechanism,) = critical_scores(segment, state, load, [SeparatePoints(points)], samples)
        critical, scores = by_mechanism.min(axis=0), np.zeros((len(points), len(self.inputs), samples))
        for name, definition in segment.resolved.section.inputs(names(*segment.margins)).items():
            score = state.scores(name)
            if segment.key(name, None) in segment.scenario:
                distribution, value = state.distribution(definition), state.value(name)
                score = _within(distribution.score_below(value), distribution.score(value), score)
            scores[:, self.inputs.index(name)] = rows(score, points)
        return StationValues(np.where(np.isnan(critical), -np.inf, critical), scores)

    def moments(self, values: "StationValues", load: Load | None, weights: Array) -> Moments:
        """Summed over the first axis of `weights` (copies, samples)."""
        critical = values.critical.reshape(-1, *weights.shape)
        scores = values.scores.reshape(len(critical), len(self.inputs), *weights.shape)
        failing, weighted = tail(critical) * weights, scores * weights
        found = Moments(
            weight=np.tile(weights.sum(axis=0), (len(critical), 1)),
            failing=failing.sum(axis=1),
            score=weighted.sum(axis=2),
            square=np.einsum("sicn,sicn->sin", weighted, scores),
            failing_score=np.einsum("sicn,scn->sin", scores, failing),
        )
        if load and load.name in self.inputs:
            # The load is integrated: its score has mean 0 and variance 1, and phi(c) is its mean over scores above c.
            i = self.inputs.index(load.name)
            density = np.exp(-(critical.clip(-40, 40) ** 2) / 2) / math.sqrt(2 * math.pi)
            found.score[:, i], found.square[:, i] = 0, found.weight
            found.failing_score[:, i] = load.sign * (density * weights).sum(axis=1)
        return found

    def plain_moments(self, segment_index: int, segment: DiscretisedSegment, state: State, samples: int) -> Moments:
        """For samples of equal weight, in which the load is sampled too."""
        return self.moments(self.values(segment_index, segment, state, None, samples), None, np.ones((1, samples)))


def _within(low: Array, high: Array, score: Array) -> Array:
    """A score for an input that a scenario fixes. Unless the scenario confines its own, that one is an unused standard
    normal, and is spread over the interval of the state."""
    if ((score >= low) & (score <= high)).all():
        return score
    below, above = tail(-score), tail(score)
    return score_of_tails(above * tail(-low) + below * tail(-high), above * tail(low) + below * tail(high)).clip(-9, 9)


def _level(space: StandardNormalSpace, segment: DiscretisedSegment) -> bool:
    keys = list(segment.keys(None, names(*segment.margins)))
    fields = [term for key in keys for term in segment.scores.terms[key] if len(term.basis) > 1]
    seen_here = segment.evidence.statements or any(reading.located for reading in segment.evidence.readings)
    seen_through = space.seen and any(term.shared for term in fields)
    return not (
        segment.resolved.section.uses_position(names(*segment.margins)) or (fields and (seen_here or seen_through))
    )


def _spread(segment: DiscretisedSegment) -> Indices | None:
    x = segment.failure_positions
    if (count := min(len(x) // _ONE_IN, _MOST_LIKE_MIDDLE)) < 2:
        return None
    return segment.index(x[(len(x) * (np.arange(count) + 0.5) / count).astype(np.intp)])


def _points(segment: DiscretisedSegment, most: int) -> Indices:
    """Sections about half a correlation length apart, and the places that observations point at."""
    section, x = segment.resolved.section, segment.failure_positions
    fields = [each.node.autocorrelation for each in section.inputs(names(*segment.margins)).values()]
    counts = [1 + 2 * segment.length / field.kernel().length for field in fields if field]
    count = (
        most
        if section.uses_position(names(*segment.margins))
        else min(most, math.ceil(max([_FEWEST_ALONG_FIELD, *counts])))
    )
    even = x[np.linspace(0, len(x) - 1, count).round().astype(np.intp)]
    seen = np.unique(floats([reading.x for reading in segment.evidence.readings if reading.located]))
    has_room = most > FEWEST_STATIONS and most >= len(seen)
    return segment.index(np.union1d(even, seen if has_room else []))


class StationValues(NamedTuple):
    critical: Array
    """(stations, samples): the score of the load above which the cross section fails."""
    scores: Array
    """(stations, inputs, samples)"""
