"""One batch from the mixture: for each draw of the shared normals, some plain and aimed draws of every segment."""

import math
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from bnlevee.errors import Problem
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.discrete_values import DiscreteValues
from bnlevee.inference.importance.levee import LeveeMixture, PlacedDraws, SharedSample
from bnlevee.inference.moments import Moments
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.section_cases import SectionCases
from bnlevee.inference.stations import Stations, StationValues
from bnlevee.inference.tally import LOG_ZERO
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.grids import GRID_LEVELS
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, Mask, floats

PLAIN = 0
"""The place of the plain draws along the axis that also has the aimed ones."""


class Further(NamedTuple):
    """What a question keeps of some draws, besides their critical scores."""

    values: Array
    """(rows, draws)"""
    undefined: Mask
    problem: Problem | None

    @classmethod
    def joined(cls, parts: list["Further"]) -> "Further":
        undefined = np.logical_or.reduce([each.undefined for each in parts])
        problem = next(filter(None, (each.problem for each in parts)), None)
        return cls(np.concatenate([each.values for each in parts]), undefined, problem)


class SampleRows(NamedTuple):
    """For some draws: what a question drew for the sample of each, and the group that this sample is in."""

    values: Array
    """(shared rows, draws)"""
    groups: Indices
    is_plain: Mask
    """Whether each draw is not an aimed one."""


class FurtherRows(Protocol):
    @property
    def rows(self) -> int:
        """For each draw of a segment."""

    @property
    def shared_rows(self) -> int:
        """For each sample."""

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        """(shared rows, samples): what it draws once for all segments."""

    def of_draws(
        self,
        segment_index: int,
        segment: DiscretisedSegment,
        drawn: Drawn,
        shared: SampleRows,
        random: np.random.Generator,
    ) -> Further:
        """`segment` is in the scenario of these draws."""


@dataclass(frozen=True)
class Batch:
    """The last axes of a table of draws are (plain and aimed, copies, samples)."""

    sampling: "BatchDrawer"
    evaluations: int
    problem: Problem | None
    log_outer: Array
    """(samples,): the weight of the shared normals."""
    log_as_plain: Array
    """(segments, table): the weights that all draws would have if they were plain ones."""
    log_weights: Array
    """(segments, table): the weights of all draws. Their sum over the table's first two axes has the same mean."""
    critical: Array
    """(segments, mechanisms, grid levels, table): the score of the load above which the segment fails."""
    middle: Array
    """(segments, table): the chance that the cross section in its middle fails."""
    undefined: Mask
    """(segments, table)"""
    inside: Mask
    """(discrete values, table)"""
    further: Array
    """(segments, rows, table)"""
    further_shared: Array
    """(rows, samples)"""
    own_cases: Indices
    """(2, samples), if there are `SectionCases`."""
    in_own_case: Array
    """(segments, grid levels, table): the chances of failing there."""
    moments: Moments | None
    """With each segment's weights over its heaviest in that sample."""

    @property
    def log_plain(self) -> Array:
        """(segments, copies, samples): the weights of the plain draws. Their mean is the likelihood of the evidence."""
        return self.log_as_plain[:, PLAIN]

    @classmethod
    def joined(cls, parts: list["Batch"]) -> "Batch":
        first = parts[0]
        if len(parts) == 1:
            return first
        names = [field.name for field in fields(first) if isinstance(getattr(first, field.name), np.ndarray)]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in parts], axis=-1) for name in names
        }
        if moments := [each.moments for each in parts if each.moments]:
            arrays["moments"] = Moments.pooled(moments, partial(np.concatenate, axis=-1))
        problem = next(filter(None, (each.problem for each in parts)), None)
        return replace(first, evaluations=sum(each.evaluations for each in parts), problem=problem, **arrays)


def log_heaviest(log_weights: Array) -> Array:
    """For each sample of a table."""
    return floats(np.maximum(log_weights.max(axis=(-3, -2)), LOG_ZERO))


@dataclass(frozen=True)
class BatchDrawer:
    space: StandardNormalSpace
    stations: Stations
    discrete_values: DiscreteValues
    load: Load | None
    copies: int
    further: FurtherRows | None = None
    group: int = 1
    """The samples are stratified in groups of this size."""
    cases: SectionCases | None = None

    def drawn(
        self, mixture: LeveeMixture, samples: int, share: float, random: np.random.Generator, *, detailed: bool
    ) -> Batch:
        """From the mixture of a shared scenario that gets this `share` of all samples."""
        space, outer = self.space, mixture.outer(samples, random, self.group)
        table, segments = (2, self.copies, samples), range(len(space.segments))
        further_shared = self.further.of_samples(samples, random) if self.further else np.zeros((0, samples))
        own_cases = self.cases.drawn(samples, random) if self.cases else np.zeros((0, samples), dtype=np.intp)
        draws = [self._segment(mixture, i, outer, further_shared, own_cases, random, detailed) for i in segments]

        def stacked(name: str) -> Array:
            rows = [getattr(each, name) for each in draws]
            return np.stack([np.broadcast_to(each, (*each.shape[:-3], *table)) for each in rows])

        inside = [np.broadcast_to(each.inside, (len(each.inside), *table)) for each in draws]
        return Batch(
            sampling=self,
            evaluations=samples * self.copies * max(len(each.log_weights) for each in draws),
            problem=next(filter(None, (outer.conditioned.problem, *(each.problem for each in draws))), None),
            log_outer=outer.log_weight - math.log(share),
            log_as_plain=stacked("log_plain"),
            log_weights=stacked("log_weights"),
            critical=stacked("critical"),
            middle=stacked("middle"),
            undefined=(stacked("undefined") > 0) | outer.conditioned.undefined,
            inside=np.concatenate(inside),
            further=stacked("further"),
            further_shared=further_shared,
            own_cases=own_cases,
            in_own_case=stacked("in_own_case"),
            moments=Moments.along_levee([each.moments for each in draws if each.moments]) if detailed else None,
        )

    def _segment(
        self,
        mixture: LeveeMixture,
        i: int,
        outer: SharedSample,
        further_shared: Array,
        own_cases: Indices,
        random: np.random.Generator,
        detailed: bool,
    ) -> "_Segment":
        """A segment without aims has no aimed draws. Its plain ones stand for both, at half their weight."""
        aimed = mixture.is_aimed(i)
        shape = (2 if aimed else 1, self.copies, len(outer.log_weight))
        draws = self._empty(i, math.prod(shape), detailed)
        for placed in mixture.draws(i, outer, self.copies, random, aimed=aimed):
            self._fill(draws, i, placed)
            self._fill_further(draws, i, placed, further_shared, random)
            if self.cases:
                own = own_cases[:, np.arange(math.prod(shape))[placed.places] % shape[-1]]
                future = placed.draws.drawn.states(None)
                draws.in_own_case[:, placed.places] = self.cases.chances(placed.draws.segment, future, self.load, own)
        uses = 1 if aimed else 2
        log_weights = draws.log_weights.reshape(shape) - math.log(self.copies * uses)
        moments = None
        if draws.at_stations:
            weights = np.exp(log_weights - log_heaviest(log_weights)).reshape(-1, len(outer.log_weight)) * uses
            moments = self.stations.moments(draws.at_stations, self.load, weights)
        return _Segment(
            log_plain=draws.log_plain.reshape(shape),
            log_weights=log_weights,
            critical=draws.critical.reshape(self.space.rows, self.space.grid_levels, *shape),
            middle=draws.middle.reshape(shape),
            undefined=draws.undefined.reshape(shape),
            inside=draws.inside.reshape(len(draws.inside), *shape),
            further=draws.further.reshape(len(draws.further), *shape),
            in_own_case=draws.in_own_case.reshape(len(draws.in_own_case), *shape),
            problem=draws.problem,
            moments=moments,
        )

    def _empty(self, i: int, count: int, detailed: bool) -> "_Segment":
        """Room for all `count` draws of a segment, laid flat. They come in pieces, scenario by scenario."""
        log_plain, log_weights, middle, undefined = np.empty((4, count))
        critical = np.empty((self.space.rows, self.space.grid_levels, count))
        inside = np.empty((int((self.discrete_values.segments == i).sum()), count), dtype=bool)
        further = np.empty((self.further.rows if self.further else 0, count))
        in_own_case = np.empty((GRID_LEVELS if self.cases else 0, count))
        found = _Segment(log_plain, log_weights, critical, middle, undefined, inside, further, in_own_case)
        if detailed:
            stations, inputs = len(self.stations.points[i]), len(self.stations.inputs)
            found.at_stations = StationValues(np.empty((stations, count)), np.empty((stations, inputs, count)))
        return found

    def _fill(self, found: "_Segment", i: int, placed: PlacedDraws) -> None:
        segment, drawn, places = placed.draws.segment, placed.draws.drawn, placed.places
        outcome = outcome_of(segment, drawn, self.load, self.space.levels, self.stations.like_middle[i])
        log_likelihood = placed.log_likelihood(outcome.agreement)
        found.problem = found.problem or outcome.problem
        found.log_plain[places] = placed.draws.log_plain + log_likelihood
        found.log_weights[places] = placed.draws.log_both + log_likelihood
        found.critical[..., places] = outcome.critical
        found.middle[places] = outcome.middle
        found.undefined[places] = outcome.undefined
        found.inside[:, places] = self.discrete_values.inside(i, drawn.states(None), drawn.samples)
        if found.at_stations:
            values = self.stations.values(i, segment, drawn.states(None), self.load, drawn.samples)
            found.at_stations.critical[..., places] = values.critical
            found.at_stations.scores[..., places] = values.scores

    def _fill_further(
        self, found: "_Segment", i: int, placed: PlacedDraws, shared: Array, random: np.random.Generator
    ) -> None:
        if not self.further:
            return
        copies, samples = np.divmod(np.arange(len(found.middle))[placed.places], shared.shape[1])
        rows = SampleRows(shared.take(samples, axis=1), samples // self.group, is_plain=copies < self.copies)
        further = self.further.of_draws(i, placed.draws.segment, placed.draws.drawn, rows, random)
        found.further[:, placed.places] = further.values
        if further.undefined.any():
            found.undefined[placed.places] += further.undefined
            found.problem = found.problem or further.problem


@dataclass
class _Segment:
    """One segment's rows of the tables of a batch."""

    log_plain: Array
    log_weights: Array
    critical: Array
    middle: Array
    undefined: Array
    inside: Mask
    further: Array
    in_own_case: Array
    problem: Problem | None = None
    at_stations: StationValues | None = None
    moments: Moments | None = None
