"""One batch from the mixture: for each draw of the shared normals, some plain and aimed draws of every segment."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.cells import Cells
from bnlevee.inference.loads import Load
from bnlevee.inference.mixture.levee import LeveeMixture, Outer
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.stations import Stations
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, Mask, floats

PLAIN = 0
"""The place of the plain draws along the axis that also has the aimed ones."""


@dataclass(frozen=True)
class Sampled:
    """The last axes of a table of draws are (plain and aimed, copies, samples)."""

    sampling: "Sampling"
    evaluations: int
    problem: Problem | None
    log_outer: Array
    """(samples,): the weight of the shared normals."""
    log_plain: Array
    """(segments, copies, samples): the weights of the plain draws. Their mean is the likelihood of the evidence."""
    log_weights: Array
    """(segments, table): the weights of all draws. Their sum over the table's first two axes has the same mean."""
    critical: Array
    """(segments, mechanisms, rungs, table): the score of the load above which the segment fails."""
    middle: Array
    """(segments, table): the same for the cross section in its middle."""
    undefined: Mask
    """(segments, table)"""
    inside: Mask
    """(cells, table)"""
    moments: Array | None
    """(stations, width, samples), with each segment's weights over its heaviest in that sample."""

    @classmethod
    def joined(cls, parts: list["Sampled"]) -> "Sampled":
        first = parts[0]
        if len(parts) == 1:
            return first
        names = [field.name for field in fields(first) if isinstance(getattr(first, field.name), np.ndarray)]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in parts], axis=-1) for name in names
        }
        problem = next(filter(None, (each.problem for each in parts)), None)
        return replace(first, evaluations=sum(each.evaluations for each in parts), problem=problem, **arrays)


def log_heaviest(log_weights: Array) -> Array:
    """For each sample of a table."""
    return floats(np.maximum(log_weights.max(axis=(-3, -2)), -1e300))


@dataclass(frozen=True)
class Sampling:
    space: Space
    stations: Stations
    cells: Cells
    load: Load | None
    copies: int

    def drawn(
        self, mixture: LeveeMixture, samples: int, share: float, random: np.random.Generator, *, detailed: bool
    ) -> Sampled:
        """From the mixture of a shared scenario that gets this `share` of all samples."""
        space, outer = self.space, mixture.outer(samples, random)
        table, segments = (2, self.copies, samples), range(len(space.parts))
        draws = [self._segment(mixture, i, outer, random, detailed) for i in segments]

        def stacked(name: str) -> Array:
            rows = [getattr(each, name) for each in draws]
            return np.stack([np.broadcast_to(each, (*each.shape[:-3], *table)) for each in rows])

        inside = [np.broadcast_to(each.inside, (len(each.inside), *table)) for each in draws]
        return Sampled(
            sampling=self,
            evaluations=samples * self.copies * max(len(each.log_weights) for each in draws),
            problem=next(filter(None, (outer.conditioned.problem, *(each.problem for each in draws))), None),
            log_outer=outer.log_weight - math.log(share),
            log_plain=np.stack([each.log_plain for each in draws]),
            log_weights=stacked("log_weights"),
            critical=stacked("critical"),
            middle=stacked("middle"),
            undefined=(stacked("undefined") > 0) | outer.conditioned.undefined,
            inside=np.concatenate(inside),
            moments=np.concatenate([each.moments for each in draws if each.moments is not None]) if detailed else None,
        )

    def _segment(
        self, mixture: LeveeMixture, i: int, outer: Outer, random: np.random.Generator, detailed: bool
    ) -> "_Segment":
        """A segment without aims has no aimed draws. Its plain ones stand for both, at half their weight."""
        space, aimed = self.space, mixture.is_aimed(i)
        table = (1 + aimed, self.copies, len(outer.log_weight))
        count, problem = math.prod(table), None
        log_plain, log_weights, middle, undefined = np.empty((4, count))
        critical = np.empty((space.rows, space.rungs, count))
        inside = np.empty((int((self.cells.segments == i).sum()), count), dtype=bool)
        values = np.empty((len(self.stations.points[i]), 1 + len(self.stations.inputs), count * detailed))
        for placed in mixture.draws(i, outer, self.copies, random, aimed=aimed):
            part, drawn, places = placed.draws.part, placed.draws.drawn, placed.places
            outcome = outcome_of(part, drawn, self.load, space.levels)
            log_likelihood, problem = placed.log_likelihood(outcome.agreement), problem or outcome.problem
            log_plain[places] = placed.draws.log_plain + log_likelihood
            log_weights[places] = placed.draws.log_both + log_likelihood
            critical[..., places], middle[places], undefined[places] = (
                outcome.critical,
                outcome.middle,
                outcome.undefined,
            )
            inside[:, places] = self.cells.inside(i, drawn.states(None), drawn.samples)
            if detailed:
                values[..., places] = self.stations.values(i, part, drawn.states(None), self.load, drawn.samples)
        log_weights = log_weights.reshape(table) - math.log(self.copies * (1 if aimed else 2))
        moments = None
        if detailed:
            weights = np.exp(log_weights - log_heaviest(log_weights)).reshape(-1, table[2]) * (1 if aimed else 2)
            moments = self.stations.moments(values, self.load, weights)
        return _Segment(
            log_plain=log_plain.reshape(table)[PLAIN],
            log_weights=log_weights,
            critical=critical.reshape(space.rows, space.rungs, *table),
            middle=middle.reshape(table),
            undefined=undefined.reshape(table),
            inside=inside.reshape(len(inside), *table),
            moments=moments,
            problem=problem,
        )


@dataclass(frozen=True)
class _Segment:
    problem: Problem | None
    moments: Array | None
    log_plain: Array
    log_weights: Array
    critical: Array
    middle: Array
    undefined: Array
    inside: Mask
