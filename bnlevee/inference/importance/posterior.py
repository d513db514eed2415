"""The levee given all the evidence: a mixture for each scenario of what its segments share."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.building import conditioned_in_each_scenario
from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.conditioning.plausibility import check_readings
from bnlevee.inference.importance.evidence import EvidenceFit
from bnlevee.inference.importance.shifts import proportional
from bnlevee.inference.sampler import LeveeDraws, batch_size
from bnlevee.inference.scenarios import Listing
from bnlevee.inference.tally import LOG_ZERO
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import log_mean, log_sum
from bnlevee.sharing import started

MOST_WIDE = 3
"""Levee-wide statements that a mixture is built for. Each doubles the work of finding design points."""
_MATTERS = math.log(0.01)
"""A shared scenario with less than this probability may be sampled poorly without harm to the others."""
_UNSEEN = 20.0
"""A shared scenario that no draw agreed with is taken to be this much less likely than the likeliest, in logarithms."""
_ANY_SCENARIO = 0.05
"""The share of the draws that takes any shared scenario, since their probabilities are only estimated."""
_VALUES_SAMPLES, _VALUES_COPIES = 1000, 2


class MeanWeight(NamedTuple):
    log_mean: float | None
    """None if there are no statements to leave out."""
    cov: float


class Posterior:
    """Without observations it is the prior. Raises an `InputError` for values that cannot have been seen."""

    def __init__(self, space: StandardNormalSpace, random: np.random.Generator) -> None:
        self.space, self._random = space, random
        self.listing = Listing.of(space)
        self._conditioned = conditioned_in_each_scenario(space, self.listing)
        self._has_statements = any(segment.statement_points for segment in space.segments)
        mixable = len(space.wide) <= MOST_WIDE
        points: list[Array] = []
        self.fits = [EvidenceFit(each, random, points, statements=mixable).fitted() for each in self._conditioned]
        self.fits.sort(key=lambda fit: -fit.log_likelihood)
        self.log_probabilities = _log_probabilities(self.fits)
        """Of the shared scenarios, roughly."""
        self.warnings = check_readings(self.fits[0].mixture.conditioned)
        likely = [fit for fit, each in zip(self.fits, self.log_probabilities, strict=True) if each > _MATTERS]
        self.copies = max(fit.copies for fit in likely)
        self.efficient = mixable and all(fit.efficient for fit in likely)
        """False if too few of its draws agree with the evidence."""

    @property
    def blocks(self) -> list[Block]:
        own = (scenario.block for each in self._conditioned for scenarios in each.scenarios for scenario in scenarios)
        return list(dict.fromkeys([*(each.block for each in self._conditioned), *own]))

    @property
    def log_total(self) -> float | None:
        """The mean weight, where it is known. Dividing by its estimate would then only add noise."""
        if not any(segment.evidence.readings or segment.statement_points for segment in self.space.segments):
            return 0.0
        if all(fit.is_exact for fit in self.fits):
            return float(log_sum(floats([fit.log_likelihood for fit in self.fits])))
        return None

    def start_weighing_values(self) -> Callable[[], MeanWeight]:
        """The mean weight without the statements. It takes draws only with readings to solve, and a worker can make
        those while the design points are searched."""
        if not self._has_statements:
            return partial(MeanWeight, None, 0.0)
        weigh = partial(
            _weight_of_values, self._conditioned, min(self.copies, _VALUES_COPIES), self._random.spawn(1)[0]
        )
        return started(weigh) if any(block.weighted for block in self.blocks) else weigh

    def levees(self, random: np.random.Generator) -> LeveeDraws:
        shares = (1 - _ANY_SCENARIO) * proportional(self.log_probabilities) + _ANY_SCENARIO / len(self.fits)
        samples = batch_size(self.space, self.copies, kept=sum(segment.scores.size for segment in self.space.segments))
        drawn = zip(self.fits, random.multinomial(samples, shares).tolist(), shares, strict=True)
        return LeveeDraws.joined([fit.mixture.levees(n, self.copies, random, share) for fit, n, share in drawn if n])


def _weight_of_values(scenarios: list[Conditioned], copies: int, random: np.random.Generator) -> MeanWeight:
    """The draws that are aimed at the statements say little about this, so it has draws of its own."""
    log_means, log_variances = [], []
    for conditioned in scenarios:
        fit = EvidenceFit(conditioned, random, [], statements=False)
        if fit.is_exact:
            log_means.append(fit.log_likelihood)
            continue
        log_weight = fit.mixture.levees(_VALUES_SAMPLES, copies, random).log_weight
        log_means.append(float(log_mean(log_weight)))
        spread = np.exp(log_weight - log_means[-1]).var() / _VALUES_SAMPLES
        log_variances.append(float(np.nan_to_num(2 * log_means[-1] + np.log(spread), nan=-np.inf)))
    total = float(log_sum(floats(log_means)))
    return MeanWeight(total, float(np.exp(log_sum(floats(log_variances)) / 2 - total)))


def _log_probabilities(fits: list[EvidenceFit]) -> Array:
    found = floats([fit.log_likelihood for fit in fits])
    found = np.where(np.isfinite(found), found, found[np.isfinite(found)].max(initial=LOG_ZERO) - _UNSEEN)
    return floats(found - found.max() - log_sum(found - found.max()))
