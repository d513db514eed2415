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
from bnlevee.inference.lifetime.asked_years import AskedYears, finite
from bnlevee.inference.lifetime.common_loads import CommonDrawer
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
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail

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
    """They serve to check the `knots`, which are twice as close."""
    is_erratic: Mask
    """For each mechanism, whether it is evaluated in every year instead."""
    takes_groups = True
    later_batches = 0.5

    @classmethod
    def fitted(cls, sampler: Importance, tolerance: float, random: np.random.Generator) -> "OverYears":
        space, roles = sampler.space, Roles.of(sampler.space, sampler.load)
        pilot = Pilot.of(sampler, roles, random, is_parallel=_is_parallel(space))
        return cls(space, sampler.load, roles, *pilot.knots(tolerance))

    @property
    def knots(self) -> Knots:
        return self.coarse.halved

    @property
    def rows(self) -> int:
        return sum(len(knots.chosen) + self._rows_of_earlier_years for knots in self._of_mechanisms)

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
        found, future, loads = [], drawn.states(None), self.roles.loads(segment_index, self.load)
        for mechanism, (load, knots) in enumerate(zip(loads, self._of_mechanisms, strict=True)):
            values, problem = AskedYears(segment, future, drawn.samples, knots.chosen).weakest(mechanism, load)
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
                    values = common.chances(self._of_mechanisms[mechanism].interpolated(found[mechanism].values))
                found.append(Further(np.fmin(values, 1), _is_undefined(values), problem))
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
        at_knots = [self._asked(each) for each in self._weakest_about_knots(sampled.further)]
        failing = np.concatenate([with_any(each, np.maximum, axis=1) for each in at_knots], axis=1)
        levees = []
        for members in cut_sets:
            picks = {
                each: weak_draws(failing[each], sampled.log_weights[each], len(members), random) for each in members
            }
            joint = weights.of_cut_set(sampled, members, [log_weight for _, log_weight in picks.values()])
            levees.append(WeakCutSet({member: chosen for member, (chosen, _) in picks.items()}, joint))
        return Parallel(cut_sets, levees)

    def _weakest_about_knots(self, kept: Array) -> Array:
        """(knots, segments, mechanisms, table). An erratic mechanism has its lowest from each knot until the next."""
        found = []
        for values, knots in zip(self._split(kept)[0], self._of_mechanisms, strict=True):
            found.append(np.minimum.reduceat(values, np.searchsorted(knots.chosen, self.knots.chosen), axis=1))
        return np.stack(found).transpose(2, 1, 0, 3).reshape(-1, *self.roles.has_load.shape, *kept.shape[2:])

    def _chances(self, kept: Array) -> Iterator[Chances]:
        """A few years at a time, from the rows that the draws keep."""
        (at_knots, simulated), table = self._split(kept), kept.shape[2:]
        fine = list(zip(self._of_mechanisms, at_knots, strict=True))
        is_coarse = np.isin(self.knots.chosen, self.coarse.chosen)
        coarse = [
            (knots, values) if is_erratic else (self.coarse, values[:, is_coarse])
            for (knots, values), is_erratic in zip(fine, self.is_erratic, strict=True)
        ]

        def chances(rows: list[tuple[Knots, Array]], block: slice) -> Array:
            values = np.stack([knots.at(each, block) for knots, each in rows], axis=1)
            return with_any(self._asked(values).reshape(*values.shape[:3], *table), np.maximum, axis=1)

        for block in self.knots.blocks(most=max(_IN_CACHE // (len(at_knots) * kept[:, 0].size), 1)):
            asked, rough = chances(fine, block), None
            if self.knots.years[block.start] in self.coarse.checked:
                rough = chances(coarse, slice(block.start, block.start + 1))
            if not self._rows_of_earlier_years:
                yield Chances(asked, asked, rough)
                continue
            earlier = simulated[:, :, block]
            if not self.roles.is_simulated.all():
                is_simulated = self.roles.is_simulated[:, :, None, None, None, None]
                earlier = np.where(is_simulated, earlier, asked[:, -len(self.space.conditions) :])
            yield Chances(asked, with_any(earlier, np.maximum, axis=1), rough)

    def _split(self, kept: Array) -> tuple[list[Array], Array]:
        """For each mechanism its rows (segments, knots, draws), and then the simulated years of all, as (segments,
        mechanisms, years, table)."""
        ends = np.cumsum([len(knots.chosen) for knots in self._of_mechanisms])
        *at_knots, simulated = np.split(kept.reshape(*kept.shape[:2], -1), ends, axis=1)
        return at_knots, simulated.reshape(*self.roles.has_load.shape, self._rows_of_earlier_years, *kept.shape[2:])

    @cached_property
    def _of_mechanisms(self) -> list[Knots]:
        return [self.knots.in_every_year() if each else self.knots for each in self.is_erratic]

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
