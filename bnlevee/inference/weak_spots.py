"""The distribution that importance sampling draws from: normals shifted to one design point, chosen at random.

It is a mixture over all reaches, places and mechanisms, and a sample is weighted by the whole mixture, so it does
not matter which component produced it. The shared normals are drawn first. Given those, every reach draws a weak
spot of its own, which keeps the cost linear in the length of the levee.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.weighting import Weighting
from bnlevee.network.design_points import DesignPoints
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_sum

UNSHIFTED = 0.2
"""The share of the shared normals that is drawn as it is. It bounds their weights."""


@dataclass(frozen=True)
class _Spots:
    shared: Array
    """(spots, shared normals)"""
    own: Array
    """(spots, own normals)"""
    log_shares: Array
    """(spots, 1): the logarithm of each one's share of the whole mixture, less half its squared shared shift."""
    half_squares: Array


class WeakSpots:
    def __init__(self, found: list[DesignPoints], weighting: Weighting, *, integrated: int | None) -> None:
        """`integrated` is the column of the shared normal that is not sampled, and so not shifted."""
        shared_size, strays, share_of_shift = len(weighting.centre), weighting.strays, weighting.reach_of_shifts
        weighed = [_within_reach(points) for points in found]
        reach_shares = _evened(np.array([log_chance for _, log_chance in weighed]))
        self._spots: list[_Spots] = []
        shares = []
        for points, (within, _), reach_share in zip(found, weighed, reach_shares, strict=True):
            kept = within > 1e-4 / max(len(within), 1)
            shared, own = points.shifts[kept, :shared_size] * share_of_shift, points.shifts[kept, shared_size:]
            if integrated is not None:
                shared[:, integrated] = 0
            shares.append(np.maximum((1 - UNSHIFTED - weighting.stray_share) * reach_share * within[kept], 1e-300))
            log_shares = np.log(shares[-1]) - (shared**2).sum(axis=1) / 2
            self._spots.append(_Spots(shared, own, log_shares[:, None], (own**2).sum(axis=1, keepdims=True) / 2))
        stray = np.full(len(strays), weighting.stray_share) / len(strays)
        self._unaimed = np.concatenate([strays, np.zeros((1, shared_size))])
        self._shifts = np.concatenate([*(spots.shared for spots in self._spots), self._unaimed])
        self._cumulative = np.cumsum(np.concatenate([*shares, stray]))
        log_shares = np.log(np.append(stray, 1 - self._cumulative[-1:].sum()))
        self._log_unaimed = (log_shares - (self._unaimed**2).sum(axis=1) / 2)[:, None]

    def log_unaimed(self, shared: Array) -> Array:
        """What the draws that aim at no spot add to the density of the shared normals, as in `given`."""
        return log_sum(self._log_unaimed + self._unaimed @ shared)

    def shared(self, random: np.random.Generator, samples: int) -> Array:
        chosen = np.searchsorted(self._cumulative, random.random(samples))
        return floats(random.standard_normal((self._shifts.shape[1], samples)) + self._shifts[chosen].T)

    def moves(self, reach: int) -> bool:
        """Whether a reach has weak spots in its own normals."""
        return bool(self._spots[reach].own.any())

    def given(self, reach: int, shared: Array) -> tuple[Array, Array]:
        """For shared normals (size, samples): the logarithms of the chance of each of a reach's spots, and of
        what the reach adds to the density of the shared normals over their standard normal density."""
        spots = self._spots[reach]
        terms = spots.log_shares + spots.shared @ shared
        total = log_sum(terms)
        return terms - total, total

    def shifted(self, reach: int, log_chances: Array, own: Array, random: np.random.Generator) -> Array:
        cumulative = np.cumsum(np.exp(log_chances), axis=0)[:-1]
        chosen: Indices = (cumulative < random.random(own.shape[1])).sum(axis=0)
        return own + self._spots[reach].own[chosen].T

    def log_density(self, reach: int, log_chances: Array, own: Array) -> Array:
        """The density of a reach's `shifted` normals over their standard normal density."""
        spots = self._spots[reach]
        return log_sum(log_chances + spots.own @ own - spots.half_squares)


def _within_reach(points: DesignPoints) -> tuple[Array, float]:
    """Each point's share of its reach's mixture, and the logarithm of their first-order probabilities added up."""
    log_chances = log_ndtr(-np.linalg.norm(points.shifts, axis=1))
    members = [points.mechanisms == mechanism for mechanism in np.unique(points.mechanisms)]
    totals = np.array([log_sum(log_chances[member]) for member in members])
    shares = np.zeros(len(log_chances))
    for member, share in zip(members, _evened(totals), strict=True):
        shares[member] = (1 / len(members) if points.even else 0.8 * share + 0.2 / len(members)) * _evened(
            log_chances[member]
        )
    return shares, float(log_sum(totals))


def _evened(log_chances: Array) -> Array:
    """Shares that mostly follow the chances. First-order chances can be far out, so the unlikely get a part too."""
    if not np.isfinite(log_chances).any():
        return np.zeros(len(log_chances))
    sharp, blunt = (np.exp(power * log_chances - log_sum(power * log_chances)) for power in (1, 0.2))
    return 0.75 * sharp + 0.25 * blunt
