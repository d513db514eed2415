"""The importance sampler, extended to many years."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.batches import Batch, Further, SampleRows
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights, plain_picks, weak_draws
from bnlevee.inference.lifetime.common_loads import CommonDrawer
from bnlevee.inference.lifetime.draws import Roles, in_years
from bnlevee.inference.lifetime.earlier_years import EarlierYears
from bnlevee.inference.lifetime.figures import Chances, Parallel, Series, System, WeakCutSet, YearTally, tally_of_years
from bnlevee.inference.lifetime.fresh_normals import FreshNormals
from bnlevee.inference.lifetime.knots import Knots, Pilot
from bnlevee.inference.tally import with_any
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import LARGEST_SCORE, tail

_PILOT_DRAWS, _FEWEST_PILOT_DRAWS = 384, 24
"""Of all segments together, and of each."""
_IN_CACHE = 2**17
"""Chances that are tallied at once."""
_LARGEST_MARGIN = 1e100
"""An infinite one could not be interpolated."""


@dataclass(frozen=True)
class OverYears:
    """A draw keeps a row for each mechanism and knot. Where earlier years need draws of their own, a row for each
    mechanism and year follows."""

    space: StandardNormalSpace
    load: Load | None
    roles: Roles
    knots: Knots
    has_earlier_years: bool = True
    takes_groups = True
    later_batches = 0.5

    @classmethod
    def fitted(cls, sampler: Importance, tolerance: float, random: np.random.Generator) -> "OverYears":
        """A pilot run, with every year as a knot, shows which are needed."""
        space, load = sampler.space, sampler.load
        assert space.years is not None
        years, roles, segments = space.years, Roles.of(space, load), len(space.segments)
        pilot = cls(space, load, roles, Knots(years, years), has_earlier_years=False)
        draws = max(_PILOT_DRAWS // segments, _FEWEST_PILOT_DRAWS)
        sampled = sampler.extended(pilot).pilot_run(random, draws)
        exact = sampled.further.reshape(segments, len(space.conditions), len(years), -1)
        weights = Weights.of(sampled, None).draws.reshape(segments, -1)
        knots = Pilot(years, exact, weights, roles.has_load, pilot._is_parallel).knots(tolerance)
        return replace(pilot, knots=knots, has_earlier_years=True)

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
        found, loads = [], [self.load if has_load else None for has_load in self.roles.has_load[segment_index]]
        for mechanism, load in enumerate(loads):
            values, problem = in_years(segment, drawn, mechanism, self.knots.chosen, load)
            largest = LARGEST_SCORE + 2 if load else _LARGEST_MARGIN
            found.append(
                Further(np.nan_to_num(values, nan=-largest).clip(-largest, largest), _is_undefined(values), problem)
            )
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
        if not (cut_sets and self._is_parallel):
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
        return len(self.knots.years) if self.has_earlier_years and self.roles.is_simulated.any() else 0

    @cached_property
    def _is_parallel(self) -> bool:
        """Whether some segments must fail in the same year for the system to fail."""
        return any(len(members) > 1 for members in self.space.cut_sets or ())


def _is_undefined(values: Array) -> Mask:
    """For each draw, in any year."""
    return np.asarray(np.isnan(values).any(axis=0))
