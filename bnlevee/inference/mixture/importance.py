"""The sampler: the mixture of each shared scenario, and the batches that are drawn from them."""

from collections.abc import Iterator

import numpy as np

from bnlevee.errors import listing
from bnlevee.inference.cells import Cells
from bnlevee.inference.design_points.failures import FailureSearch
from bnlevee.inference.loads import Load, strongest_load
from bnlevee.inference.mixture.aims import UNAIMED, Aims, aim, aims_of
from bnlevee.inference.mixture.combining import tally_of
from bnlevee.inference.mixture.posterior import Posterior
from bnlevee.inference.mixture.sampled import Sampled, Sampling
from bnlevee.inference.mixture.segments import SegmentMixture
from bnlevee.inference.mixture.shifts import evened
from bnlevee.inference.outliers import many_outliers
from bnlevee.inference.rare_values import unlisted_values
from bnlevee.inference.sampler import FirstOrder, batch_size
from bnlevee.inference.stations import Stations
from bnlevee.inference.tally import Tally, with_any
from bnlevee.model.cross_section import Derived
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import log_sum

_BY_EVIDENCE, _BY_FAILURE, _EVENLY = 0.35, 0.5, 0.15
"""The shares of the samples that go to the shared scenarios by their probability, by their failures, and to each."""
_MAY_BE_MISSED = np.log(0.003)
"""A region that no design point covers does no harm below this share of the first-order probability."""
_RARE = 0.02
"""A population of some hundred levees may hold none in a scenario that is less likely than this."""
_COPIES_OF_A_MEMBER = 3
"""Draws of each segment for each member of the largest cut set, so that nearly always one of them fails."""


class Importance:
    method = "importance"
    blindness = 2 / UNAIMED
    patience = 300_000.0

    def __init__(self, posterior: Posterior, *, integrate: bool = True) -> None:
        """It adds aims to the posterior's mixtures. With `integrate`, a load is integrated exactly if one can be."""
        self.space = space = posterior.space
        self.warnings = posterior.warnings
        self.stations, self.cells = Stations.of(space), Cells.of(space)
        self._log_values, self.values_cov = posterior.log_values, posterior.values_cov
        self._log_total = posterior.log_total
        search = FailureSearch(space)
        aims = [
            aims_of(fit, search, each)
            for fit, each in zip(posterior.fits, posterior.log_probabilities.tolist(), strict=True)
        ]
        del search  # On a long segment its design points take much memory.
        self.covered = _is_covered(posterior, aims)
        """False if the weights are known to be too uneven to trust."""
        load = strongest_load(space, _likeliest(aims)) if integrate else None
        for fit, found in zip(posterior.fits, aims, strict=True):
            aim(fit, found, load.column if load else None)
        self._mixtures = [fit.mixture for fit in posterior.fits]
        self.first_order = self._first_order(posterior, aims)
        self.outliers = list(many_outliers(posterior.blocks))
        self.blind_spots = [*unlisted_values(space, posterior.listing), *self.outliers]
        self.in_rare_scenarios = sum(_in_rare_scenarios(posterior, aims))
        """The first-order probability of failing in a scenario that a population would seldom hold."""
        self._shares = _scenario_shares(posterior, aims)
        copies = posterior.copies
        if space.cut_sets and (largest := max(map(len, space.cut_sets))) > 1:
            copies = max(copies, _COPIES_OF_A_MEMBER * largest)
        self._sampling = Sampling(space, self.stations, self.cells, load, copies)
        self.least = max(200, (1000 if sum(len(part.x) for part in space.parts) < 2000 else 400) // copies)
        self.reason = _reason(posterior, load)

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        sampled = self.sampled(random, detailed=detailed)
        return tally_of(sampled, random, log_total=self._log_total, log_values=self._log_values)

    def sampled(self, random: np.random.Generator, *, detailed: bool = False) -> Sampled:
        sampling = self._sampling
        kept = len(self.cells.members) * sampling.copies + (self.stations.size if detailed else 0)
        samples = max(batch_size(self.space, 2 * sampling.copies, kept=kept), 4 * len(self._mixtures))
        counts = random.multinomial(samples, self._shares) if len(self._shares) > 1 else [samples]
        drawn = zip(self._mixtures, counts, self._shares, strict=True)
        parts = [sampling.drawn(mixture, int(n), share, random, detailed=detailed) for mixture, n, share in drawn if n]
        return Sampled.joined(parts)

    def _first_order(self, posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> FirstOrder | None:
        space = self.space
        if space.levels:
            return None
        reaches, cells = np.zeros((len(space.parts), len(space.ways))), np.zeros(len(self.cells.members))
        numbers = {(None if c.shared else c.segment, c.name, c.value): i for i, c in enumerate(self.cells.members)}
        for mixture, found, chances in _chances(posterior, aims):
            np.add.at(reaches[mixture.segment], found.mechanisms, chances)
            for case, chance in zip(mixture.cases, np.bincount(found.shifts.cases, chances), strict=False):
                for (name, event), state in case.part.scenario.items():
                    if event is None and isinstance(state, Derived):
                        keys = [(owner, name, float(state.source)) for owner in (None, mixture.segment)]
                        cells[[numbers[key] for key in keys if key in numbers]] += chance
        return FirstOrder(np.minimum(with_any(reaches, np.add, axis=1), 1), np.minimum(cells, 1))


def _chances(
    posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]
) -> Iterator[tuple[SegmentMixture, Aims, Array]]:
    """The first-order probability of each aim, given the evidence."""
    for fit, log_probability, each in zip(posterior.fits, posterior.log_probabilities, aims, strict=True):
        for mixture, found in each.items():
            yield mixture, found, np.exp(found.shifts.log_shares + log_probability + fit.mixture.log_share(mixture))


def _is_covered(posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> bool:
    scaled = zip(posterior.log_probabilities.tolist(), aims, strict=True)
    found = [each.scaled(log_probability) for log_probability, by_mixture in scaled for each in by_mixture.values()]
    log_missed = np.logaddexp.reduce([each.log_missed for each in found])
    log_chances, levels = (
        np.concatenate(each) for each in zip(*((a.shifts.log_shares, a.levels) for a in found), strict=True)
    )
    return all(each <= log_sum(log_chances[levels == level]) + _MAY_BE_MISSED for level, each in enumerate(log_missed))


def _in_rare_scenarios(posterior: Posterior, aims: list[dict[SegmentMixture, Aims]]) -> Iterator[float]:
    shared = {
        fit.mixture.conditioned: each for fit, each in zip(posterior.fits, posterior.log_probabilities, strict=True)
    }
    for mixture, found, chances in _chances(posterior, aims):
        log_probabilities = shared[mixture.conditioned] + mixture.log_probabilities
        yield float(chances[np.exp(log_probabilities[found.shifts.cases]) < _RARE].sum())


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
    switches = [*posterior.listing.shared, *(each for own in posterior.listing.own for each in own)]
    listed = dict.fromkeys(switch.key[0] for switch in switches)
    summed = f" in each scenario of {listing(listed)}" if listed else ""
    how = f"{load.name} integrated exactly" if load else f"every {'other ' if listed else ''}input sampled"
    return f"Importance sampling of weak spots{summed}, with {how}."
