"""The cross sections at which the profile along each segment, and the influence of the inputs, are taken."""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee.inference.loads import Load, critical_scores
from bnlevee.model.expression import names
from bnlevee.model.state import State, rows
from bnlevee.network.space import Each, Part, Space
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import score_of_tails, tail

_MOST_IN_REACH = 41
_MOST = 600


@dataclass(frozen=True)
class Stations:
    inputs: tuple[str, ...]
    """All that failure depends on, in any reach."""
    points: list[Indices]
    level: list[bool]
    """For each reach, whether all its cross sections are alike, so that its profile is flat."""

    @classmethod
    def of(cls, space: Space) -> "Stations":
        used = {name for part in space.parts for name, _ in part.keys(None, names(*part.margins))}
        most = max(3, min(_MOST_IN_REACH, _MOST // len(space.parts)))
        level = [_level(space, part) for part in space.parts]
        points = [_points(part, 3 if flat else most) for part, flat in zip(space.parts, level, strict=True)]
        return cls(tuple(name for name in space.levee.model.nodes if name in used), points, level)

    @property
    def width(self) -> int:
        return 2 + 3 * len(self.inputs)

    @property
    def size(self) -> int:
        return self.width * sum(map(len, self.points))

    def values(self, reach: int, part: Part, state: State, load: Load | None, samples: int) -> Array:
        """(stations, 1 + inputs, samples): the critical score of the load, and the score of each input."""
        points = self.points[reach]
        found = np.zeros((len(points), 1 + len(self.inputs), samples))
        critical = critical_scores(part, state, load, [Each(points)], samples)[0].min(axis=0)
        found[:, 0] = np.where(np.isnan(critical), -np.inf, critical)
        for name, definition in part.reach.section.inputs(names(*part.margins)).items():
            score = state.scores(name)
            if part.key(name, None) in part.scenario:
                distribution, value = state.distribution(definition), state.value(name)
                score = _within(distribution.score_below(value), distribution.score(value), score)
            found[:, 1 + self.inputs.index(name)] = rows(score, points)
        return found

    def moments(self, values: Array, load: Load | None, weights: Array) -> Array:
        """(stations, `width`, samples): sums over the first axis of `weights` (copies, samples) of 1, of the chance
        F of failing there, and for each input of its score s, of s^2 and of s F."""
        values = values.reshape(*values.shape[:2], *weights.shape)
        critical, scores = values[:, 0], values[:, 1:]
        failing, weighted = tail(critical) * weights, scores * weights
        found = np.empty((len(values), self.width, weights.shape[1]))
        found[:, 0], found[:, 1] = weights.sum(axis=0), failing.sum(axis=1)
        found[:, 2::3] = weighted.sum(axis=2)
        found[:, 3::3] = np.einsum("sicn,sicn->sin", weighted, scores)
        found[:, 4::3] = np.einsum("sicn,scn->sin", scores, failing)
        if load and load.name in self.inputs:
            column = 2 + 3 * self.inputs.index(load.name)
            density = np.exp(-(critical.clip(-40, 40) ** 2) / 2) / math.sqrt(2 * math.pi)
            found[:, column], found[:, column + 1] = 0, found[:, 0]
            found[:, column + 2] = load.sign * (density * weights).sum(axis=1)
        return found


def _within(low: Array, high: Array, score: Array) -> Array:
    """A score for an input that a scenario fixes. Unless the scenario confines its own, that one is an unused standard
    normal, and is spread over the interval of the state."""
    if ((score >= low) & (score <= high)).all():
        return score
    below, above = tail(-score), tail(score)
    return score_of_tails(above * tail(-low) + below * tail(-high), above * tail(low) + below * tail(high)).clip(-9, 9)


def _level(space: Space, part: Part) -> bool:
    keys = list(part.keys(None, names(*part.margins)))
    fields = [term for key in keys for term in part.scores.terms[key] if len(term.basis) > 1]
    seen_here = part.evidence.statements or any(reading.located for reading in part.evidence.readings)
    seen_through = space.seen and any(term.shared for term in fields)
    return not (part.reach.section.uses_position(names(*part.margins)) or (fields and (seen_here or seen_through)))


def _points(part: Part, most: int) -> Indices:
    """Sections about half a correlation length apart, and the places that observations point at."""
    section, x = part.reach.section, part.watched
    fields = [each.node.autocorrelation for each in section.inputs(names(*part.margins)).values()]
    counts = [1 + 2 * part.reach.length / field.kernel().length for field in fields if field]
    count = most if section.uses_position(names(*part.margins)) else min(most, math.ceil(max([5, *counts])))
    even = x[np.linspace(0, len(x) - 1, count).round().astype(np.intp)]
    seen = np.unique(floats([reading.x for reading in part.evidence.readings if reading.located]))
    return part.index(np.union1d(even, seen if 3 < most >= len(seen) else []))
