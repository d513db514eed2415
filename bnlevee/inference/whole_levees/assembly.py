"""From draws of single segments to whole levees.

A levee takes a plain or an aimed draw of each segment. Mostly one segment is aimed, sometimes none, and sometimes
several, so that joint failures are met too. With r_i the density of segment i's aimed draws over that of its plain
ones, all these choices together have the density D = a + b sum(s_i r_i) + sum(c_k prod(1 - g_k + g_k r_i)) over that of
plain levees. Each levee's weight is divided by D (Veach and Guibas 1995), whichever choice produced it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnlevee.inference.importance.batches import Batch
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.tally import Ratio
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.weights import log_mean, log_sum, resampled

_SEVERAL = (2.5, 6.0)
"""The mean numbers of aimed segments, where there are several."""
_FEWEST_LEVEES, _MOST_LEVEES = 2, 12
"""For each copy of a sample. A long levee needs more, since each has only one weak segment."""


@dataclass(frozen=True)
class Levees:
    """They lie along the last axis. Those of one sample are not independent of each other."""

    log_scale: float
    weights: Array
    """Over exp(`log_scale`)."""
    samples: Indices
    """The number of each one's sample."""
    total: Array
    """(samples,): what a sum of weights is divided by."""
    rows: Array
    """(segments, rows, levees): what was kept of the draws."""
    shared: Array
    """(rows, levees)"""

    @classmethod
    def joined(cls, parts: Sequence["Levees"]) -> "Levees":
        if len(parts) == 1:
            return parts[0]
        log_scale = max(each.log_scale for each in parts)
        factors = [math.exp(each.log_scale - log_scale) for each in parts]
        starts = np.cumsum([0, *(len(each.total) for each in parts)])
        return cls(
            log_scale,
            np.concatenate([each.weights * factor for each, factor in zip(parts, factors, strict=True)]),
            np.concatenate([each.samples + start for each, start in zip(parts, starts, strict=False)]),
            np.concatenate([each.total * factor for each, factor in zip(parts, factors, strict=True)]),
            np.concatenate([each.rows for each in parts], axis=-1),
            np.concatenate([each.shared for each in parts], axis=-1),
        )

    @property
    def shares(self) -> Array:
        """Weights whose sum over some levees is the probability of those."""
        return floats(self.weights / max(self.total.sum(), np.finfo(float).tiny))

    def ratio(self, values: Array) -> Ratio:
        """The means of `values` (figures, levees)."""
        sums = [np.bincount(self.samples, each * self.weights, len(self.total)) for each in values]
        return self.ratio_of_sums(floats(sums))

    def ratio_of_sums(self, sums: Array) -> Ratio:
        """From weighted sums (figures, samples)."""
        return Ratio.of(sums, self.total, self.log_scale)


@dataclass(frozen=True)
class LeveeBatches:
    """Of levees, as the tallies bring them in. Whoever uses them takes them out of the list."""

    waiting: list[Levees]

    def __add__(self, other: "LeveeBatches") -> "LeveeBatches":
        return LeveeBatches(self.waiting + other.waiting)

    def taken(self) -> list[Levees]:
        found = self.waiting.copy()
        self.waiting.clear()
        return found


@dataclass(frozen=True)
class Assembly:
    attention: Array
    """The share of each segment in the levees that have one aimed."""
    none_aimed: float
    several_aimed: float
    """The shares of the other levees."""

    @property
    def levees_per_copy(self) -> int:
        return int(np.clip(len(self.attention) // 2, _FEWEST_LEVEES, _MOST_LEVEES))

    def levees(self, sampled: Batch, weights: Weights, random: np.random.Generator) -> Levees:
        segments, _, copies, samples = sampled.log_weights.shape
        count = copies * self.levees_per_copy
        kinds = self._aimed(count * samples, random).reshape(segments, count, samples).astype(np.intp)
        which_copy = np.zeros(kinds.shape, dtype=np.intp)
        if copies > 1:
            by_likelihood = resampled(sampled.log_as_plain.swapaxes(-1, -2), count, random).swapaxes(-1, -2)
            which_copy = np.take_along_axis(by_likelihood, kinds[:, None], axis=1)[:, 0]
        places = ((kinds * copies + which_copy) * samples + np.arange(samples)).reshape(segments, -1)
        # A draw's own weight is its weight as a plain draw over 1 + r, and over the number of copies.
        ratios = np.nan_to_num(np.expm1(sampled.log_as_plain - sampled.log_weights - math.log(copies))).clip(min=0)
        log_density = self._log_density(np.take_along_axis(ratios.reshape(segments, -1), places, axis=1))
        log_likelihoods = np.take_along_axis(log_mean(sampled.log_as_plain, axis=2), kinds, axis=1).sum(axis=0)
        log_weights = (log_likelihoods + sampled.log_outer).ravel() - log_density - math.log(count)
        found = np.nan_to_num(np.exp(log_weights - weights.log_scale))
        kept = np.flatnonzero(found > 0)
        rows = [each.reshape(len(each), -1)[:, own] for each, own in zip(sampled.further, places[:, kept], strict=True)]
        of_sample = kept % samples
        shared = sampled.further_shared[:, of_sample]
        return Levees(weights.log_scale, found[kept], of_sample, weights.total, np.stack(rows), shared)

    @property
    def _chances_of_several(self) -> Array:
        return np.minimum(floats(_SEVERAL) / len(self.attention), 1)

    @property
    def _shares(self) -> Array:
        """Of aiming each segment alone, then none, then several."""
        several = np.full(len(_SEVERAL), self.several_aimed / len(_SEVERAL))
        return np.concatenate([(1 - self.none_aimed - self.several_aimed) * self.attention, [self.none_aimed], several])

    def _aimed(self, count: int, random: np.random.Generator) -> Mask:
        """(segments, levees)"""
        segments, chosen = len(self.attention), resampled(np.log(self._shares), count, random)
        chances = np.concatenate([np.zeros(segments + 1), self._chances_of_several])[chosen]
        return np.asarray((chosen == np.arange(segments)[:, None]) | (random.random((segments, count)) < chances))

    def _log_density(self, ratios: Array) -> Array:
        alone, none, several = np.split(self._shares, [len(ratios), len(ratios) + 1])
        terms = [np.log(none + alone @ ratios)]
        for share, chance in zip(several, self._chances_of_several, strict=True):
            terms.append(np.log(share) + np.log(1 - chance + chance * ratios).sum(axis=0))
        return log_sum(floats(terms))
