"""Plain sampling, with rejection for evidence (Roscoe et al. 2020, sections 3.2 and 3.3).

This is the reference that every faster method is tested against, so it is kept plain. Values that have a density
weight the samples.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.errors import InputError, Where
from bnlevee.inference.conditioning.building import conditioned_plainly
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.discrete_values import DiscreteValues
from bnlevee.inference.gains import gains_of_levees
from bnlevee.inference.moments import Moments
from bnlevee.inference.sampler import FirstOrder, UnsampledRegion, batch_size
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import ANY_MECHANISM, LOG_ZERO, Detail, Ratio, Tally, with_any
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.state import State
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.discretised import DiscretisedSegment, GridLevels, pooled
from bnlevee.network.evidence import Statement
from bnlevee.network.grids import FINEST
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, floats


class MonteCarlo:
    method = "monte-carlo"
    reason = "Plain sampling, which drops the samples that contradict the observations."
    least = 1000
    samples_per_plain_sample = 1.0
    max_without_failure = np.inf
    values_cov = 0.0
    points = 1
    """States that together make one independent sample."""

    def __init__(self, space: StandardNormalSpace, warnings: tuple[str, ...]) -> None:
        self.space, self.warnings, self._conditioned = space, warnings, conditioned_plainly(space)
        self.stations, self.discrete_values = Stations.of(space), DiscreteValues.of(space)
        self.first_order: FirstOrder | None = None
        self.unsampled_regions: list[UnsampledRegion] = []
        self._ends = np.cumsum([space.size, *(segment.scores.size for segment in space.segments)])
        self._size = self.points * max(4, batch_size(space, kept=self.stations.size + self._ends[-1]) // self.points)

    def _normals(self, random: np.random.Generator) -> tuple[Array, Array]:
        """All the normals of the levee, and the logarithms of their weights."""
        return random.standard_normal((self._ends[-1], self._size)), np.zeros(self._size)

    def tune(self, random: np.random.Generator, *, mechanism_weight: float) -> None:
        """Plain sampling has nothing to tune."""

    def batch(self, random: np.random.Generator, *, detailed: bool, first: bool) -> Tally:
        normals, log_weight = self._normals(random)
        free, *own = np.split(normals, self._ends[:-1])
        shared = self._conditioned.shared(free)
        log_weight, segments = log_weight + shared.log_likelihood, []
        for i, ((scenario,), own_normals) in enumerate(zip(self._conditioned.scenarios, own, strict=True)):
            drawn = scenario.draw(own_normals, shared.normals)
            if problem := shared.problem or drawn.own.problem:
                raise InputError([problem])
            log_weight = log_weight + drawn.own.log_likelihood
            segments.append(self._evaluated(i, drawn, detailed=detailed))
        return self._tally(segments, log_weight)

    def _evaluated(self, segment_index: int, drawn: Drawn, *, detailed: bool) -> "_Segment":
        segment, future = self.space.segments[segment_index], drawn.states(None)
        failed = np.zeros((len(segment.margins), self.space.grid_levels, self._size), dtype=bool)
        middle = np.zeros(self._size, dtype=bool)
        for m, (condition, margin) in enumerate(zip(self.space.conditions.values(), segment.margins, strict=True)):
            failed[m] = self._holds(segment, future, margin, condition.path, segment.grid_levels)
            middle |= self._holds(segment, future, margin, condition.path, (segment.middle,))[FINEST]
        held = {}
        for statement in segment.statement_points:
            margins, problem = drawn.margins_of(segment, statement)
            if problem:
                raise InputError([problem])
            held[statement] = margins < 0
        moments = self.stations.plain_moments(segment_index, segment, future, self._size) if detailed else None
        return _Segment(failed, middle, held, self.discrete_values.inside(segment_index, future, self._size), moments)

    def _tally(self, segments: list["_Segment"], log_weight: Array) -> Tally:
        """Each probability is the weight of the kept samples that fail, over the weight of all that are kept."""
        space, log_scale = self.space, float(max(log_weight.max(), LOG_ZERO))
        weight = np.exp(log_weight - log_scale)
        kept = np.where(_agreeing(segments), weight, 0)

        def summed(values: Array) -> Array:
            return floats(values.reshape(*values.shape[:-1], self.points, self._size // self.points).sum(axis=-2))

        def share(holds: Mask | Array) -> Ratio:
            return Ratio.of(summed(floats(holds) * kept), summed(kept), log_scale)

        failed = with_any(np.array([each.failed for each in segments]), np.logical_or, axis=1)
        critical = np.where(failed[:, :, FINEST], -np.inf, np.inf)
        system, has_value = space.system(critical), np.concatenate([each.inside for each in segments])
        failed_with_value = has_value & (
            self.discrete_values.of_each(critical[:, ANY_MECHANISM], system[ANY_MECHANISM]) < 0
        )
        detail = None
        if moments := [each.moments for each in segments if each.moments]:
            detail = Detail.of(Moments.along_levee(moments).scaled(kept).each(summed), summed(kept), log_scale)
        return Tally(
            evaluations=self._size,
            system=share(system < 0),
            unaimed=share(system < 0),
            segments=share(failed),
            cross_sections=share(np.array([each.middle for each in segments])),
            evidence=Ratio.of(summed(kept), summed(weight), log_scale),
            undefined=share(np.zeros(self._size, dtype=bool)),
            scenarios=share(has_value),
            given_scenario=Ratio.of(
                summed(floats(failed_with_value) * kept), summed(floats(has_value) * kept), log_scale
            ),
            gains=share(gains_of_levees(critical, space.cut_sets)) if space.ranked else None,
            detail=detail,
        )

    def _holds(
        self,
        segment: DiscretisedSegment,
        state: State,
        margin: Expression,
        path: Where,
        grid_levels: GridLevels,
    ) -> Mask:
        """(grid levels, samples): whether the margin is negative at some point of each grid."""
        extreme = pooled(floats(state.evaluate(margin)), grid_levels, self._size)
        if np.isnan(extreme).any():
            raise InputError(
                [explain(state, margin, path, segment.resolved, sample=int(np.isnan(extreme[FINEST]).argmax()))]
            )
        return extreme < 0


@dataclass(frozen=True)
class _Segment:
    """What the samples come to in one segment. They lie along the last axis."""

    failed: Mask
    """(mechanisms, grid levels)"""
    middle: Mask
    held: dict[Statement, Mask]
    inside: Mask
    """For each of its discrete values."""
    moments: Moments | None


def _agreeing(segments: list[_Segment]) -> Mask:
    """The samples in which all statements held: in every segment, or for `somewhere` in at least one."""
    held: dict[Where, Mask] = {}
    for each in segments:
        for statement, holds in each.held.items():
            before = held.get(statement.path, holds)
            held[statement.path] = before & holds if statement.everywhere else before | holds
    return np.asarray(np.all(list(held.values()), axis=0))
