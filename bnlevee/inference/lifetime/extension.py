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
from bnlevee.inference.lifetime.draws import Roles, finite, in_years
from bnlevee.inference.lifetime.earlier_years import EarlierYears
from bnlevee.inference.lifetime.figures import Chances, Parallel, Series, System, WeakCutSet, YearTally, tally_of_years
from bnlevee.inference.lifetime.fresh_normals import FreshNormals
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.pilot import Pilot
from bnlevee.inference.tally import with_any
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail

_IN_CACHE = 2**17
"""Chances that are tallied at once."""


@dataclass(frozen=True)
class OverYears:
    """A draw keeps a row for each mechanism and knot. Where earlier years need draws of their own, a row for each
    mechanism and year follows."""

    space: StandardNormalSpace
    load: Load | None
    roles: Roles
    knots: Knots
    takes_groups = True
    later_batches = 0.5

    @classmethod
    def fitted(cls, sampler: Importance, tolerance: float, random: np.random.Generator) -> "OverYears":
        space, roles = sampler.space, Roles.of(sampler.space, sampler.load)
        knots = Pilot.of(sampler, roles, random, is_parallel=_is_parallel(space)).knots(tolerance)
        return cls(space, sampler.load, roles, knots)

    @property
    def rows(self) -> int:
        return len(self.space.conditions) * (len(self.knots.chosen) + self._rows_of_earlier_years)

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
        found, loads = [], self.roles.loads(segment_index, self.load)
        for mechanism, load in enumerate(loads):
            values, problem = in_years(segment, drawn.states(None), drawn.samples, mechanism, self.knots.chosen, load)
            found.append(Further(finite(values, load), _is_undefined(values), problem))
        if years := self._rows_of_earlier_years:
            common = self._common.unpacked(shared.values)
            normals = FreshNormals.drawn(segment, common.normals, shared.groups, random)
            earlier = EarlierYears(segment, drawn, self.knots.years, normals, self.load, common)
            for mechanism, load in enumerate(loads):
                values, problem = np.zeros((years, drawn.samples)), None
                if self.roles.has_others[segment_index, mechanism]:
                    values, problem = earlier.chances(mechanism, load)
                elif self.roles.is_simulated[segment_index, mechanism]:
                    values = common.chances(self.knots.interpolated(found[mechanism].values))
                found.append(Further(np.fmin(values, 1), _is_undefined(values), problem))
        return Further.joined(found)

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> YearTally:
        cut_sets, system = self.space.cut_sets, self._system(sampled, weights, random)
        years, plain = self._chances(sampled.further), plain_picks(sampled, random)
        return tally_of_years(years, system, cut_sets, plain, weights, is_exact=self.knots.is_exact)

    def _system(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> System:
        cut_sets = self.space.cut_sets
        if not (cut_sets and _is_parallel(self.space)):
            return Series(sorted({each for (each,) in cut_sets}) if cut_sets else slice(None), weights)
        # A draw that can fail in any year must have a chance of being picked.
        at_knots = [self._asked(each) for each in np.moveaxis(self._split(sampled.further)[0], 2, 0)]
        failing = np.concatenate([with_any(each, np.maximum, axis=1) for each in at_knots], axis=1)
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
        at_knots, simulated = self._split(kept)
        table, flat, start = at_knots.shape[3:], at_knots.reshape(*at_knots.shape[:3], -1), 0
        for values in self.knots.blocks(flat, most=max(_IN_CACHE // flat[:, :, 0].size, 1)):
            years = slice(start, start := start + values.shape[2])
            asked = with_any(self._asked(values).reshape(*values.shape[:3], *table), np.maximum, axis=1)
            if not self._rows_of_earlier_years:
                yield Chances(asked, asked)
                continue
            earlier = simulated[:, :, years]
            if not self.roles.is_simulated.all():
                is_simulated = self.roles.is_simulated[:, :, None, None, None, None]
                earlier = np.where(is_simulated, earlier, asked[:, -len(self.space.conditions) :])
            yield Chances(asked, with_any(earlier, np.maximum, axis=1))

    def _split(self, kept: Array) -> tuple[Array, Array]:
        """The rows of the knots and those of the simulated years, each as (segments, mechanisms, rows, table)."""
        first, table, count = self.roles.has_load.shape, kept.shape[2:], len(self.knots.chosen)
        at_knots, simulated = np.split(kept, [len(self.space.conditions) * count], axis=1)
        return at_knots.reshape(*first, count, *table), simulated.reshape(*first, self._rows_of_earlier_years, *table)

    def _asked(self, values: Array) -> Array:
        """The chances of failing, from critical scores and margins."""
        if self.roles.has_load.all():
            return tail(values)
        found = floats(values < 0)
        found[self.roles.has_load] = tail(values[self.roles.has_load])
        return found

    @cached_property
    def _common(self) -> CommonDrawer:
        return CommonDrawer.of(self.space, self.load)

    @cached_property
    def _rows_of_earlier_years(self) -> int:
        return len(self.knots.years) if self.roles.is_simulated.any() else 0


def _is_parallel(space: StandardNormalSpace) -> bool:
    """Whether some segments must fail in the same year for the system to fail."""
    return any(len(members) > 1 for members in space.cut_sets or ())


def _is_undefined(values: Array) -> Mask:
    """For each draw, in any year."""
    return np.asarray(np.isnan(values).any(axis=0))
