"""The distribution that importance sampling draws from: normals shifted to one design point, chosen at random.

It is a mixture over all reaches, places and mechanisms, and a sample is weighted by the whole mixture, so it does
not matter which component produced it. The shared normals are drawn first. Given those, every reach draws a weak
spot of its own, which keeps the cost linear in the length of the levee.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bnlevee.network.design_points import DesignPoints
from bnlevee.probability.arrays import Array, Indices, floats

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
    def __init__(self, found: list[DesignPoints], shared_size: int, *, integrated: int | None) -> None:
        """`integrated` is the column of the shared normal that is not sampled, and so not shifted."""
        weighed = [_within_reach(points) for points in found]
        reach_shares = _evened(np.array([log_chance for _, log_chance in weighed]))
        self._spots: list[_Spots] = []
        shares = []
        for points, (within, _), reach_share in zip(found, weighed, reach_shares, strict=True):
            kept = within > 1e-4 / max(len(within), 1)
            shared, own = points.shifts[kept, :shared_size], points.shifts[kept, shared_size:]
            if integrated is not None:
                shared[:, integrated] = 0
            shares.append(np.maximum((1 - UNSHIFTED) * reach_share * within[kept], 1e-300))
            log_shares = np.log(shares[-1]) - (shared**2).sum(axis=1) / 2
            self._spots.append(_Spots(shared, own, log_shares[:, None], (own**2).sum(axis=1, keepdims=True) / 2))
        self._shifts = np.concatenate([*(spots.shared for spots in self._spots), np.zeros((1, shared_size))])
        self._cumulative = np.cumsum(np.concatenate(shares))
        self.log_unshifted = float(np.log(1 - self._cumulative[-1:].sum()))
        self.count = len(self._shifts) - 1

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


def log_sum(terms: Array) -> Array:
    """log(sum(exp(terms))) along the first axis, at a fraction of the overhead of SciPy's."""
    if len(terms) == 1:
        return floats(terms[0])
    top = terms.max(axis=0, initial=-np.inf)
    return floats(top + np.log(np.exp(terms - np.where(np.isfinite(top), top, 0)).sum(axis=0)))


def _within_reach(points: DesignPoints) -> tuple[Array, float]:
    """Each point's share of its reach's mixture, and the logarithm of their first-order probabilities added up."""
    log_chances = log_ndtr(-np.linalg.norm(points.shifts, axis=1))
    members = [points.mechanisms == mechanism for mechanism in np.unique(points.mechanisms)]
    totals = np.array([log_sum(log_chances[member]) for member in members])
    shares = np.zeros(len(log_chances))
    for member, share in zip(members, _evened(totals), strict=True):
        shares[member] = (0.8 * share + 0.2 / len(members)) * _evened(log_chances[member])
    return shares, float(log_sum(totals))


def _evened(log_chances: Array) -> Array:
    """Shares that mostly follow the chances. First-order chances can be far out, so the unlikely get a part too."""
    if not np.isfinite(log_chances).any():
        return np.zeros(len(log_chances))
    sharp, blunt = (np.exp(power * log_chances - log_sum(power * log_chances)) for power in (1, 0.2))
    return 0.75 * sharp + 0.25 * blunt
