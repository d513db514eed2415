"""The importance sampler, extended to many years."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from bnlevee import clock
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.batches import Batch, Further
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights, plain_picks, weak_draws
from bnlevee.inference.lifetime import figures
from bnlevee.inference.lifetime.draws import Roles, earlier_years, in_years
from bnlevee.inference.lifetime.figures import Chances, Sums, YearTally
from bnlevee.inference.lifetime.knots import Knots, knots_for
from bnlevee.inference.tally import with_any
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import LARGEST_SCORE, tail

_PILOT_DRAWS, _FEWEST_PILOT_DRAWS = 384, 24
"""Of all segments together, and of each."""
_LARGEST_MARGIN = 1e100
"""An infinite one could not be interpolated."""
_AT_ONCE = 2**20
"""Chances in one table of all years."""


@dataclass(frozen=True)
class OverYears:
    """A draw keeps a row for each mechanism and knot. Then follow the failures of the simulated mechanisms: the number
    of the first year that has one, or with cut sets whether each year has."""

    space: StandardNormalSpace
    load: Load | None
    roles: Roles
    knots: Knots
    has_earlier_years: bool = True

    @classmethod
    def fitted(cls, sampler: Importance, tolerance: float, random: np.random.Generator) -> "OverYears":
        """A pilot run, with every year as a knot, shows which are needed."""
        space, load = sampler.space, sampler.load
        assert space.years is not None
        years, roles, segments = space.years, Roles.of(space, load), len(space.segments)
        pilot = cls(space, load, roles, Knots(years, years), has_earlier_years=False)
        draws = max(_PILOT_DRAWS // segments, _FEWEST_PILOT_DRAWS)
        sampled = sampler.extended(pilot).sampled(random, draws=draws)
        exact = sampled.further.reshape(segments, len(space.conditions), len(years), -1)
        weights = Weights.of(sampled, None).draws.reshape(segments, -1)
        return replace(pilot, knots=knots_for(years, exact, weights, roles.has_load, tolerance), has_earlier_years=True)

    @property
    def rows(self) -> int:
        return len(self.space.conditions) * (len(self.knots.chosen) + self._rows_of_earlier_years)

    @property
    def shared_rows(self) -> int:
        return len(self.knots.years) * self.space.segments[0].scores.shared_year.size if self._simulates else 0

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        return random.standard_normal((self.shared_rows, samples))

    def of_draws(
        self, segment_index: int, segment: DiscretisedSegment, drawn: Drawn, shared: Array, random: np.random.Generator
    ) -> Further:
        """What is not a number counts as a failure."""
        found, years = [], self.knots.years
        for mechanism, has_load in enumerate(self.roles.has_load[segment_index]):
            values, problem = in_years(segment, drawn, mechanism, self.knots.chosen, self.load if has_load else None)
            largest = LARGEST_SCORE + 2 if has_load else _LARGEST_MARGIN
            found.append(
                Further(np.nan_to_num(values, nan=-largest).clip(-largest, largest), _is_undefined(values), problem)
            )
        if self._simulates:
            earlier = earlier_years(segment, drawn, years, shared.reshape(len(years), -1, drawn.samples), random)
            for is_simulated, margin, condition in zip(
                self.roles.is_simulated[segment_index], segment.margins, segment.conditions.values(), strict=True
            ):
                values, problem = np.zeros((len(years), drawn.samples)), None
                if is_simulated:
                    values, problem = earlier.first_failures(margin, condition.path, all_years=self._is_parallel)
                found.append(Further(self._kept(~(values >= 0)), _is_undefined(values), problem))
        return Further.joined(found)

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> YearTally:
        samples, plain = len(weights.levees), plain_picks(sampled, random)
        for_one = len(self.space.segments) * self.space.rows * len(self.knots.years) * 2 * sampled.sampling.copies
        step, parts = max(_AT_ONCE // for_one, 1), []
        for some in (slice(start, start + step) for start in range(0, samples, step)):
            clock.check()
            sums = self._sums(sampled, weights, plain[..., some], some, random)
            parts.append(sums.tally(weights.total[some], weights.log_scale, is_exact=self.knots.is_exact))
        return reduce(add, parts)

    def _sums(self, sampled: Batch, weights: Weights, plain: Indices, some: slice, random: np.random.Generator) -> Sums:
        draws, levees, cut_sets = self._chances(sampled.further[..., some]), weights.levees[some], self.space.cut_sets
        rest = Chances.stacked([draws.of(segment).picked(chosen) for segment, chosen in enumerate(plain)])
        segments = figures.of_segments(draws, rest, weights.draws[..., some], levees)
        if not (cut_sets and self._is_parallel):
            members = sorted({each for (each,) in cut_sets}) if cut_sets else list(range(len(plain)))
            return Sums.joined([figures.of_series(draws, rest, weights.draws[..., some], levees, members), segments])
        through = []
        for number, members in enumerate(cut_sets):
            levee, log_picks = [rest.of(segment) for segment in range(len(plain))], []
            for member in members:
                # A draw that can fail in any year must have a chance of being picked.
                failing = np.concatenate([draws.asked[member].mean(axis=1), draws.asked[member][:, 0]])
                chosen, log_weight = weak_draws(failing, sampled.log_weights[member][..., some], len(members), random)
                levee[member] = draws.of(member).picked(chosen)
                log_picks.append(log_weight)
            joint = weights.of_cut_set(sampled, members, log_picks, some)
            through.append(figures.through_cut_set(Chances.stacked(levee), cut_sets, number, joint))
        yearly, first = np.sum(through, axis=0)
        return Sums.joined([Sums(yearly, first, figures.survival_of_system(rest, cut_sets, levees)), segments])

    def _chances(self, kept: Array) -> Chances:
        """(segments, mechanisms, years, table), from the rows that the draws keep."""
        segments, mechanisms = self.roles.has_load.shape
        table, years = kept.shape[2:], len(self.knots.years)
        at_knots, earlier = np.split(kept, [mechanisms * len(self.knots.chosen)], axis=1)
        values = self.knots.interpolated(at_knots.reshape(segments, mechanisms, len(self.knots.chosen), -1))
        asked = floats(values < 0)
        asked[self.roles.has_load] = tail(values[self.roles.has_load])

        def by_mechanism(chances: Array) -> Array:
            return with_any(chances, np.maximum, axis=1).reshape(segments, -1, years, *table)

        if not self._simulates:
            return Chances(*[by_mechanism(asked)] * 2)
        earlier = earlier.reshape(segments, mechanisms, self._rows_of_earlier_years, -1)
        failed = earlier if self._is_parallel else earlier == np.arange(years)[:, None]
        return Chances(
            by_mechanism(asked), by_mechanism(np.where(self.roles.is_simulated[..., None, None], failed, asked))
        )

    def _kept(self, failed: Mask) -> Array:
        if self._is_parallel:
            return floats(failed)
        return floats(np.where(failed.any(axis=0), failed.argmax(axis=0), -1)[None])

    @property
    def _rows_of_earlier_years(self) -> int:
        if not self._simulates:
            return 0
        return len(self.knots.years) if self._is_parallel else 1

    @cached_property
    def _simulates(self) -> bool:
        return self.has_earlier_years and bool(self.roles.is_simulated.any())

    @cached_property
    def _is_parallel(self) -> bool:
        """Whether some segments must fail in the same year for the system to fail."""
        return any(len(members) > 1 for members in self.space.cut_sets or ())


def _is_undefined(values: Array) -> Mask:
    """For each draw, in any year."""
    return np.asarray(np.isnan(values).any(axis=0))
