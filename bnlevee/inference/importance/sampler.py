"""The sampler: the mixture of each shared scenario, and the batches that are drawn from them."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from bnlevee.errors import listing
from bnlevee.inference.critical_load import Load, strongest_load
from bnlevee.inference.discrete_values import DiscreteValues
from bnlevee.inference.importance.aims import UNAIMED, Aims, aim
from bnlevee.inference.importance.batches import Batch, BatchDrawer, FurtherRows
from bnlevee.inference.importance.combining import tally_of
from bnlevee.inference.importance.posterior import Posterior
from bnlevee.inference.importance.searching import Searched, chances_of, searched
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.inference.importance.shifts import evened
from bnlevee.inference.importance.tuning import narrowing_for
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.sampler import MAX_WITHOUT_FAILURE, FirstOrder, batch_size
from bnlevee.inference.section_cases import SectionCases
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import ANY_MECHANISM, Summable, Tally, with_any
from bnlevee.inference.unsampled import many_outliers, unlisted_values
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import log_sum

_BY_EVIDENCE, _BY_FAILURE, _EVENLY = 0.35, 0.5, 0.15
"""The shares of the samples that go to the shared scenarios by their probability, by their failures, and to each."""
_MAY_BE_MISSED = np.log(0.003)
"""A region that no design point covers does no harm below this share of the first-order probability."""
_RARE = 0.02
"""A population of some hundred levees may hold none in a scenario that is less likely than this."""
_MOST_NARROWED = 12
"""Segments. Each has a pilot run of its own."""
_COPIES_OF_A_MEMBER = 3
"""Draws of each segment for each member of the largest cut set, so that nearly always one of them fails."""
_FEWEST_SAMPLES, _FEWEST_DRAWS, _FEWEST_DRAWS_IF_LONG, _LONG = 200, 1000, 400, 2000
"""An error is trusted from this many samples, with this many draws of each segment. A levee with `_LONG` sections or
more averages over many weak spots in each draw, and needs fewer."""
_LARGEST_GROUP, _FEWEST_GROUPS = 16, 50
"""Of stratified samples. An error is not trusted from fewer groups than the second number."""


class Extension(FurtherRows, Protocol):
    """A question that needs more of the same draws than whether they fail."""

    @property
    def takes_groups(self) -> bool:
        """Whether it takes its errors from groups of samples. If not, the samples are drawn independently."""

    @property
    def later_batches(self) -> float:
        """Their size over that of the first. Its samples are so dear that larger batches would save it nothing."""

    def tally(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> Summable: ...


class Importance:
    method = "importance"
    samples_per_plain_sample = 2 / UNAIMED
    max_without_failure = MAX_WITHOUT_FAILURE

    def __init__(self, posterior: Posterior, *, integrate: bool = True) -> None:
        """It adds aims to the posterior's mixtures. With `integrate`, a load is integrated exactly if one can be."""
        self.space = space = posterior.space
        self.warnings = posterior.warnings
        self.stations, self.discrete_values = Stations.of(space), DiscreteValues.of(space)
        weight_of_values = posterior.start_weighing_values()
        self._log_total = posterior.log_total
        search = searched(posterior)
        aims = search.aims
        self._log_values, self.values_cov = weight_of_values()
        self.covered = _is_covered(posterior, aims)
        """False if the weights are known to be too uneven to trust."""
        self.load = load = strongest_load(space, _likeliest(aims)) if integrate else None
        self.extension: Extension | None = None
        for fit, found in zip(posterior.fits, aims, strict=True):
            aim(fit, found, load.column if load else None)
        self.likeliest = posterior.fits[0].mixture.conditioned
        """The likeliest of the shared scenarios, given the values."""
        self._mixtures = [fit.mixture for fit in posterior.fits]
        self.searched_years = search.situations.years if search.situations else []
        self.first_order = self._first_order(posterior, search)
        self.outliers = list(many_outliers(posterior.blocks))
        self.unsampled_regions = [*unlisted_values(space, posterior.listing), *self.outliers]
        self.in_rare_scenarios = sum(_in_rare_scenarios(posterior, aims))
        """The first-order probability of failing in a scenario that a population would seldom hold."""
        self._shares = _scenario_shares(posterior, aims)
        copies = posterior.copies
        if space.cut_sets and (largest := max(map(len, space.cut_sets))) > 1:
            copies = max(copies, _COPIES_OF_A_MEMBER * largest)
        is_long = sum(len(segment.x) for segment in space.segments) >= _LONG
        self.least = max(_FEWEST_SAMPLES, (_FEWEST_DRAWS_IF_LONG if is_long else _FEWEST_DRAWS) // copies)
        # With several shared scenarios, the samples of a group would not be alike.
        group = min(_LARGEST_GROUP, self.least // _FEWEST_GROUPS) if len(self._mixtures) == 1 else 1
        self._sampling = BatchDrawer(space, self.stations, self.discrete_values, load, copies, group=group)
        self.reason = _reason(posterior, load)

    def batch(self, random: np.random.Generator, *, detailed: bool, first: bool) -> Tally:
        samples = self._batch_size(detailed)
        if first:
            samples = min(samples, self.least)
        elif self.extension:
            samples = min(samples, int(self.extension.later_batches * self.least))
        sampled = self.sampled(random, samples, detailed=detailed)
        weights = Weights.of(sampled, self._log_total)
        found = tally_of(sampled, weights, random, log_values=self._log_values)
        return replace(found, further=self.extension.tally(sampled, weights, random)) if self.extension else found

    def tune(self, random: np.random.Generator, *, mechanism_weight: float) -> None:
        """It narrows the draws of the segments that are likeliest to fail, in the likeliest shared scenario."""
        space, levee = self.space, self._mixtures[0]
        if self.extension or space.cut_sets or space.wide or not self.first_order:
            return
        chances = self.first_order.segments[:, ANY_MECHANISM]
        for i in np.argsort(-chances, kind="stable")[:_MOST_NARROWED].tolist():
            if levee.is_aimed(i):
                levee.segments[i][frozenset()].narrowing = narrowing_for(levee, i, self.load, random, mechanism_weight)

    def extended(self, extension: Extension) -> "Importance":
        other, group = copy.copy(self), self._sampling.group if extension.takes_groups else 1
        other.extension = extension
        other._sampling = replace(self._sampling, further=extension, group=group, cases=SectionCases.of(self.space))
        return other

    def pilot_run(self, random: np.random.Generator, draws: int, further: FurtherRows) -> Batch:
        """With about this many `draws` of each segment, of which `further` keeps what it needs."""
        other = copy.copy(self)
        other._sampling = replace(self._sampling, further=further, group=1)
        return other.sampled(random, draws // (2 * self._sampling.copies))

    @property
    def most_scenarios(self) -> int:
        """That a segment can be in, with the shared ones."""
        each_shared = (mixture.conditioned.scenarios for mixture in self._mixtures)
        return sum(max(map(len, scenarios)) for scenarios in each_shared)

    def sampled(self, random: np.random.Generator, samples: int | None = None, *, detailed: bool = False) -> Batch:
        """About this many `samples`, or by default as many as suit the memory."""
        sampling, samples = self._sampling, self._batch_size(detailed) if samples is None else samples
        samples = math.ceil(max(samples, 4 * len(self._mixtures)) / sampling.group) * sampling.group
        counts = random.multinomial(samples, self._shares) if len(self._shares) > 1 else [samples]
        drawn = zip(self._mixtures, counts, self._shares, strict=True)
        parts = [sampling.drawn(mixture, int(n), share, random, detailed=detailed) for mixture, n, share in drawn if n]
        return Batch.joined(parts)

    def _batch_size(self, detailed: bool) -> int:
        copies, further = self._sampling.copies, self._sampling.further
        kept = len(self.discrete_values.members) * copies + (self.stations.size if detailed else 0)
        if further:
            kept += 2 * copies * (further.rows * len(self.space.segments) + further.shared_rows)
        return batch_size(self.space, 2 * copies, kept=kept)

    def _first_order(self, posterior: Posterior, search: Searched) -> FirstOrder | None:
        """Of many years, it is that of the worst."""
        space, aims = self.space, search.aims
        if space.levels:
            return None
        situations = len(next(iter(aims[0].values())).log_missed)
        by_year = np.zeros((len(space.segments), len(space.conditions), situations))
        discrete_values = np.zeros(len(self.discrete_values.members))
        numbers = {
            (None if c.shared else c.segment_index, c.name, c.value): i
            for i, c in enumerate(self.discrete_values.members)
        }
        for mixture, found, chances in chances_of(posterior, aims):
            np.add.at(by_year[mixture.segment_index], (found.mechanisms, found.levels), chances)
            for scenario, chance in zip(mixture.scenarios, np.bincount(found.shifts.scenarios, chances), strict=False):
                for (name, event), state in scenario.segment.scenario.items():
                    if event is None and isinstance(state, Derived):
                        keys = [(owner, name, float(state.source)) for owner in (None, mixture.segment_index)]
                        discrete_values[[numbers[key] for key in keys if key in numbers]] += chance
        segments = with_any(by_year, np.add, axis=1).max(axis=-1)
        in_years = None
        if search.situations and not space.question.measures:
            in_years = with_any(search.situations.in_years(space.segments, by_year), np.add, axis=1)
        return FirstOrder(np.minimum(segments, 1), np.minimum(discrete_values, 1), search.likeliest, in_years)


def _is_covered(posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> bool:
    scaled = zip(posterior.log_probabilities.tolist(), aims, strict=True)
    found = [each.scaled(log_probability) for log_probability, by_mixture in scaled for each in by_mixture.values()]
    log_missed = np.logaddexp.reduce([each.log_missed for each in found])
    log_chances = np.concatenate([each.shifts.log_shares for each in found])
    levels = np.concatenate([each.levels for each in found])
    return all(each <= log_sum(log_chances[levels == level]) + _MAY_BE_MISSED for level, each in enumerate(log_missed))


def _in_rare_scenarios(posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> Iterator[float]:
    shared = {
        fit.mixture.conditioned: each for fit, each in zip(posterior.fits, posterior.log_probabilities, strict=True)
    }
    for mixture, found, chances in chances_of(posterior, aims):
        log_probabilities = shared[mixture.conditioned] + mixture.log_probabilities
        yield float(chances[np.exp(log_probabilities[found.shifts.scenarios]) < _RARE].sum())


def _scenario_shares(posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> Array:
    log_failures = floats([log_sum(floats([found.log_chance for found in each.values()])) for each in aims])
    by_failure = evened(posterior.log_probabilities + np.minimum(log_failures, 0))
    return _BY_EVIDENCE * np.exp(posterior.log_probabilities) + _BY_FAILURE * by_failure + _EVENLY / len(aims)


def _likeliest(aims: list[dict[SegmentMixture, Aims]]) -> Array:
    """The design point with the highest chance, in the block that holds what all segments share."""
    shifts = max((found for each in aims for found in each.values()), key=lambda found: found.log_chance).shifts
    block = shifts.shared if shifts.shared.shape[1] else shifts.own
    return floats(block[shifts.log_shares.argmax()]) if len(block) else np.zeros(block.shape[1])


def _reason(posterior: Posterior, load: Load | None) -> str:
    variables = [*posterior.listing.shared, *(each for own in posterior.listing.own for each in own)]
    listed = dict.fromkeys(variable.name for variable in variables)
    summed = f" in each scenario of {listing(listed)}" if listed else ""
    how = f"{load.name} integrated exactly" if load else f"every {'other ' if listed else ''}input sampled"
    return f"Importance sampling of weak spots{summed}, with {how}."
