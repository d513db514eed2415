"""The importance sampler, extended to many years."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.batches import Batch, Further, SampleRows
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights, plain_picks, weak_draws
from bnlevee.inference.lifetime.common_loads import CommonDrawer
from bnlevee.inference.lifetime.courses import Course
from bnlevee.inference.lifetime.earlier_years import EarlierYears
from bnlevee.inference.lifetime.figures import Chances, YearTally, tally_of_years
from bnlevee.inference.lifetime.fresh_normals import FreshNormals
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.pilot import Pilot
from bnlevee.inference.lifetime.roles import Roles
from bnlevee.inference.lifetime.systems import Parallel, Series, System, WeakCutSet
from bnlevee.inference.tally import with_any
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, Mask

_IN_CACHE = 2**17
"""Chances that are tallied at once."""


@dataclass(frozen=True)
class OverYears:
    """A draw keeps a row for each knot of each mechanism. Where earlier years need draws of their own, a row for each
    mechanism and year follows."""

    space: StandardNormalSpace
    load: Load | None
    roles: Roles
    coarse: Knots
    is_erratic: Mask
    """For each mechanism, whether it has a knot in every year, in place of the `coarse` ones halved."""
    takes_groups = True
    later_batches = 0.5

    @classmethod
    def fitted(cls, sampler: Importance, tolerance: float, random: np.random.Generator) -> "OverYears":
        space, roles = sampler.space, Roles.of(sampler.space, sampler.load)
        pilot = Pilot.of(sampler, roles, random, is_parallel=_is_parallel(space))
        return cls(space, sampler.load, roles, *pilot.knots(tolerance))

    @property
    def rows(self) -> int:
        return sum(len(course.knots.chosen) + self._rows_of_earlier_years for course in self._courses)

    @property
    def shared_rows(self) -> int:
        return self._common.rows if self._rows_of_earlier_years else 0

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        return self._common.drawn(samples, random) if self._rows_of_earlier_years else np.zeros((0, samples))

    def of_draws(
        self,
        segment_index: int,
        segment: DiscretisedSegment,
        drawn: Drawn,
        shared: SampleRows,
        random: np.random.Generator,
    ) -> Further:
        """What is not a number counts as a failure."""
        future, loads = drawn.states(None), self.roles.loads(segment_index, self.load)
        found = [course.kept(segment, future, drawn.samples, loads[course.mechanism]) for course in self._courses]
        if years := self._rows_of_earlier_years:
            common = self._common.unpacked(shared.values)
            normals = FreshNormals.drawn(segment, common.normals, shared.groups, random)
            earlier = EarlierYears(segment, drawn, self.coarse.years, normals, self.load, common)
            wanted = _with_earlier_years(shared.is_plain, found, loads)
            for mechanism, load in enumerate(loads):
                values, problem = np.zeros((years, drawn.samples)), None
                if self.roles.has_others[segment_index, mechanism]:
                    values, problem = earlier.chances(mechanism, load, wanted)
                elif self.roles.is_simulated[segment_index, mechanism]:
                    values = common.chances(self._courses[mechanism].knots.interpolated(found[mechanism].values))
                found.append(Further(np.fmin(values, 1), np.asarray(np.isnan(values).any(axis=0)), problem))
        return Further.joined(found)

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> YearTally:
        cut_sets, system = self.space.cut_sets, self._system(sampled, weights, random)
        years, plain = self._chances(sampled.further), plain_picks(sampled, random)
        return tally_of_years(years, system, cut_sets, plain, weights)

    def _system(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> System:
        cut_sets = self.space.cut_sets
        if not (cut_sets and _is_parallel(self.space)):
            return Series(sorted({each for (each,) in cut_sets}) if cut_sets else slice(None), weights.draws)
        # A draw that can fail in any year must have a chance of being picked.
        rows, table = self._split(sampled.further)[0], sampled.further.shape[2:]
        highest = _stacked([course.highest(each, self.coarse.halved.chosen) for course, each in rows], table)
        failing = highest.swapaxes(1, 2).reshape(len(highest), -1, *table)
        levees = []
        for members in cut_sets:
            picks = {
                each: weak_draws(failing[each], sampled.log_weights[each], len(members), random) for each in members
            }
            joint = weights.of_cut_set(sampled, members, [log_weight for _, log_weight in picks.values()])
            levees.append(WeakCutSet({member: chosen for member, (chosen, _) in picks.items()}, joint))
        return Parallel(cut_sets, levees)

    def _chances(self, kept: Array) -> Iterator[Chances]:
        """A few years at a time, from the rows that the draws keep."""
        (rows, simulated), table = self._split(kept), kept.shape[2:]
        for block in self.coarse.halved.blocks(most=max(_IN_CACHE // (len(rows) * kept[:, 0].size), 1)):
            asked, rough = _stacked([course.chances(each, block) for course, each in rows], table), None
            if self.coarse.years[block.start] in self.coarse.checked:
                rough = _stacked([course.rough(each, block.start) for course, each in rows], table)
            if not self._rows_of_earlier_years:
                yield Chances(asked, asked, rough)
                continue
            earlier = simulated[:, :, block]
            if not self.roles.is_simulated.all():
                is_simulated = self.roles.is_simulated[:, :, None, None, None, None]
                earlier = np.where(is_simulated, earlier, asked[:, -len(self.space.conditions) :])
            yield Chances(asked, with_any(earlier, np.maximum, axis=1), rough)

    def _split(self, kept: Array) -> tuple[list[tuple[Course, Array]], Array]:
        """Each course with its rows, and the simulated years as (segments, mechanisms, years, table)."""
        ends = np.cumsum([len(course.knots.chosen) for course in self._courses])
        *rows, simulated = np.split(kept.reshape(*kept.shape[:2], -1), ends, axis=1)
        shape = *self.roles.has_load.shape, self._rows_of_earlier_years, *kept.shape[2:]
        return list(zip(self._courses, rows, strict=True)), simulated.reshape(shape)

    @cached_property
    def _courses(self) -> list[Course]:
        return [
            Course(mechanism, has_load, self.coarse.in_every_year() if self.is_erratic[mechanism] else self.coarse)
            for mechanism, has_load in enumerate(self.roles.has_load.T)
        ]

    @cached_property
    def _common(self) -> CommonDrawer:
        return CommonDrawer.of(self.space, self.load)

    @cached_property
    def _rows_of_earlier_years(self) -> int:
        return len(self.coarse.years) if self.roles.is_simulated.any() else 0


def _with_earlier_years(is_plain: Mask, kept: list[Further], loads: list[Load | None]) -> Indices:
    """The draws whose earlier years count. An aimed one that holds in all the asked years adds to no figure."""
    if any(loads):
        return np.arange(len(is_plain))
    spells = np.concatenate([each.values for each in kept])
    return np.flatnonzero(is_plain | (spells < 0).any(axis=0))


def _is_parallel(space: StandardNormalSpace) -> bool:
    """Whether some segments must fail in the same year for the system to fail."""
    return any(len(members) > 1 for members in space.cut_sets or ())


def _stacked(chances: list[Array], table: tuple[int, ...]) -> Array:
    """(segments, mechanisms, years, table), from those of the courses."""
    found = with_any(np.stack(chances, axis=1) if len(chances) > 1 else chances[0][:, None], np.maximum, axis=1)
    return found.reshape(*found.shape[:3], *table)
