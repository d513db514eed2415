"""Choosing the knots, from a few draws that are evaluated in every year."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.importance.batches import Further, SampleRows
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.lifetime.asked_years import AskedYears, finite
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.roles import Roles
from bnlevee.inference.lifetime.spells import as_searched
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.landmarks import landmarks
from bnlevee.network.trends import PROVEN_SCORE
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import tail

_EVALUATED, _FEWEST_EVALUATED, _FEWEST_OF_A_SCENARIO = 384, 24, 4
"""Draws of all segments together, of each, and of each of its scenarios."""
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_FOR_A_SCENARIO = 192, 4096, 48
"""Of each segment, from which those are taken."""
_POINTS = (2, 4)
"""Straight lines need the fewest knots where there are steps, and cubics where there are none."""
SEGMENT_SLACK = 5.0
"""A segment has few draws in the pilot run, whose errors do not average out. It may be this many times further off."""
_COARSE_SLACK = 3.0
"""Knots may be this many times further off before they are halved."""
_BRIEF, _NOTABLE_SCORE = 5, 0.1
"""An excursion takes a critical score this far beyond those of so many years before and after."""
_STEEP = 3.0
"""In a step, a critical score changes this many times as fast as so many years before and after."""
_UNCHANGED = 1e-3
"""A critical score may differ by this much through bisection and tables alone."""
_NOTHING = 1e-9
"""The error of a part is measured against at least this share of the whole."""


class _Followed:
    """It follows a share of the draws of each scenario through all years. Those are its last, which are aimed ones.
    Their rows are their numbers among the `values` of their segment, and the number of draws that each stands for."""

    rows, shared_rows = 2, 0

    def __init__(self, years: Array, load: Load | None, roles: Roles, share: float) -> None:
        self._years, self._load, self._roles, self._share = years, load, roles, share
        self.values: dict[int, list[Array]] = defaultdict(list)
        self.counts: Counter[int] = Counter()

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        return np.zeros((0, samples))

    def of_draws(
        self,
        segment_index: int,
        segment: DiscretisedSegment,
        drawn: Drawn,
        shared: SampleRows,
        random: np.random.Generator,
    ) -> Further:
        count = min(max(round(self._share * drawn.samples), _FEWEST_OF_A_SCENARIO), drawn.samples)
        future = drawn.states(None).taken(np.arange(drawn.samples - count, drawn.samples))
        asked, found = AskedYears(segment, future, count, self._years), []
        for mechanism, load in enumerate(self._roles.loads(segment_index, self._load)):
            found.append(finite(asked.weakest(mechanism, load).values, load))
        rows = np.zeros((2, drawn.samples))
        rows[0, -count:], rows[1, -count:] = self.counts[segment_index] + np.arange(count), drawn.samples / count
        self.values[segment_index].append(np.stack(found))
        self.counts[segment_index] += count
        return Further(rows, np.zeros(drawn.samples, dtype=bool), None)


@dataclass(frozen=True)
class Pilot:
    """Draws that were evaluated in every year. They show how far off the figures would be with some knots."""

    years: Array
    exact: Array
    """(mechanisms, years, draws): critical scores, and margins where there is no load."""
    weights: Array
    counts: Indices
    """Of the draws of each segment, which follow one another."""
    has_load: Mask
    """(segments, mechanisms)"""
    is_parallel: bool
    """Whether some segments must fail together."""
    marked: tuple[int, ...] = ()
    """The places of the landmarks among the years. They are knots whatever the draws show."""

    @classmethod
    def of(cls, sampler: Importance, roles: Roles, random: np.random.Generator, *, is_parallel: bool) -> "Pilot":
        """Every scenario may have a course of its own through the years, however seldom it is drawn. So many draws are
        made, and a few of each scenario are evaluated."""
        space = sampler.space
        assert space.years is not None
        wanted = max(_EVALUATED // len(space.segments), _FEWEST_EVALUATED)
        draws = min(max(2 * wanted, _FEWEST_DRAWS, _DRAWS_FOR_A_SCENARIO * sampler.most_scenarios), _MOST_DRAWS)
        followed, segments = _Followed(space.years, sampler.load, roles, wanted / draws), len(space.segments)
        sampled = sampler.pilot_run(random, draws, followed)
        numbers, factors = sampled.further.reshape(segments, 2, -1).swapaxes(0, 1)
        all_weights = Weights.of(sampled, None).draws.reshape(segments, -1) * factors
        weights = [np.bincount(numbers[i].astype(np.intp), all_weights[i]) for i in range(segments)]
        exact = np.concatenate([each for i in range(segments) for each in followed.values[i]], axis=-1)
        counts = np.array([len(each) for each in weights])
        marked = {
            place
            for segment in space.segments
            for margin in segment.margins
            for place in landmarks(segment.resolved.section, segment.x, margin, space.years).tolist()
        }
        return cls(space.years, exact, np.concatenate(weights), counts, roles.has_load, is_parallel, tuple(marked))

    def knots(self, tolerance: float) -> tuple[Knots, Mask]:
        """The coarse knots, and the mechanisms that they do not serve. Those must be evaluated in every year."""
        is_erratic = np.zeros(len(self.exact), dtype=bool)
        knots = self._fitted(tolerance)
        is_short = Knots(self.years, self.years[[0, -1]]).is_crowded
        if knots.is_exact and not is_short:
            is_erratic = np.array([self._only([each])._fitted(tolerance).is_exact for each in range(len(self.exact))])
            if is_erratic.any() and not is_erratic.all():
                knots = self._only(np.flatnonzero(~is_erratic).tolist())._fitted(tolerance)
        return knots, is_erratic

    def _only(self, mechanisms: list[int]) -> "Pilot":
        return replace(self, exact=self.exact[mechanisms], has_load=self.has_load[:, mechanisms])

    def _fitted(self, tolerance: float) -> Knots:
        """It begins with both ends, and adds the year that is furthest off, until the `halved` knots leave no figure
        further off than the `tolerance`. So a step gets a knot on each side."""
        candidates = [Knots(self.years, np.unique(self.years[[0, -1, *self.marked]]), points) for points in _POINTS]
        while not (candidates[0].is_crowded or self._has_stray_excursions or self._has_stray_steps):
            clock.check()
            for number, knots in enumerate(candidates):
                errors = self._errors(knots) / _COARSE_SLACK
                if errors.max() <= tolerance:
                    errors = self._errors(knots.halved)
                if errors.max() <= tolerance:
                    return knots
                candidates[number] = replace(knots, chosen=np.union1d(knots.chosen, self.years[[errors.argmax()]]))
        return candidates[0].in_every_year()

    def _errors(self, knots: Knots) -> Array:
        """For each year: the largest of any mechanism or segment, as a share of its own figure."""
        is_knot, true = np.isin(self.years, knots.chosen), self._true_figures
        scores = knots.interpolated(self.exact[:, is_knot])
        if not self.has_load.all():
            scores = np.where(self._is_score[:, None], scores, as_searched(knots, self.exact))
        scores = scores / self._scales
        errors, least = self._figures(scores) - true, _NOTHING * true.sum(axis=(0, 1))
        found = [
            np.abs(errors.sum(axis=0)) / np.maximum(true.sum(axis=0), least),
            np.abs(errors.sum(axis=1)) / np.maximum(true.sum(axis=1), least) / SEGMENT_SLACK,
        ]
        if self.is_parallel:
            found.extend(np.abs(self._mean_log_chances(scores) - self._mean_log_chances(self.exact / self._scales)))
        return np.where(is_knot, 0, np.nan_to_num(np.concatenate(found), nan=0).max(axis=0))

    def _figures(self, scores: Array) -> Array:
        return self._by_segment(tail(scores) * self.weights)

    def _mean_log_chances(self, scores: Array) -> Array:
        """All draws count alike. A weak segment fails with a strong one in draws that add little to its own figure."""
        return self._by_segment(np.log(tail(scores.clip(-PROVEN_SCORE, PROVEN_SCORE)))) / self.counts[:, None, None]

    def _by_segment(self, values: Array) -> Array:
        """(segments, mechanisms, years): sums over the draws."""
        return np.moveaxis(np.add.reduceat(values, self.counts.cumsum() - self.counts, axis=-1), -1, 0)

    @cached_property
    def _has_stray_excursions(self) -> bool:
        """Whether draws leave their course for a few years, and not all in the same ones. Those that the pilot run
        has not met would do so in yet other years, and pass between the knots."""
        before, own, after = self.exact[:, : -2 * _BRIEF], self.exact[:, _BRIEF:-_BRIEF], self.exact[:, 2 * _BRIEF :]
        notable = np.where(self._is_score, _NOTABLE_SCORE, np.median(self._scales, axis=1))[:, None]
        is_off = (own < np.minimum(before, after) - notable) | (own > np.maximum(before, after) + notable)
        of_leaving_draws = (each[:, each.any(axis=0)] for each in is_off if each.any())
        return any(not each.all(axis=1).any() for each in of_leaving_draws)

    @cached_property
    def _has_stray_steps(self) -> bool:
        """Whether a draw has a step in a year in which most others with steps in its segment have none. The rare draws
        that step long before or after the rest would then fall between the knots, and may decide those years."""
        rates = np.abs(np.diff(self.exact.clip(-PROVEN_SCORE, PROVEN_SCORE), axis=1)) * self._is_score[:, None]
        padded = np.pad(rates, [(0, 0), (_BRIEF, _BRIEF), (0, 0)])
        is_step = rates > _STEEP * np.maximum(padded[:, : -2 * _BRIEF], padded[:, 2 * _BRIEF :]) + _UNCHANGED
        stepping = self._by_segment(floats(is_step.any(axis=1, keepdims=True)))
        is_seldom = self._by_segment(floats(is_step)) <= stepping / 2
        return bool(self._by_segment(floats(is_step & (rates > _NOTABLE_SCORE)))[is_seldom].any())

    @cached_property
    def _is_score(self) -> Mask:
        """(mechanisms, draws)"""
        return self.has_load.T.repeat(self.counts, axis=1)

    @cached_property
    def _true_figures(self) -> Array:
        return self._figures(self.exact / self._scales)

    @cached_property
    def _scales(self) -> Array:
        """A margin only fails or not, which few draws cannot judge. So it is blurred, over the distance within which
        the draws lie that are nearest to failing in that year. Margins that are far safer then make no difference."""
        found = []
        for values, has_load in zip(
            np.split(self.exact, self.counts.cumsum()[:-1], axis=-1), self.has_load, strict=True
        ):
            nearest = math.isqrt(values.shape[-1] - 1)
            blurs = np.maximum(np.partition(np.abs(values), nearest)[..., nearest], np.finfo(float).tiny)
            found.append(np.where(has_load[:, None], 1, blurs))
        return np.stack(found, axis=-1).repeat(self.counts, axis=-1)
