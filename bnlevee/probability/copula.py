"""The Gaussian copula of a directed graph whose arcs carry partial correlations (Hanea, Kurowicka and Cooke 2006)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from bnlevee.probability.arrays import Array, floats

_NOTHING_NEW = 1e-14
"""A parent with less spread than this beside the earlier ones is a function of them, but for rounding."""


def from_rank(rank_correlation: float) -> float:
    """The correlation of the normal scores that gives this rank correlation."""
    return rank_correlation if abs(rank_correlation) == 1 else 2 * math.sin(math.pi * rank_correlation / 6)


def to_rank(correlation: float) -> float:
    return 6 / math.pi * math.asin(correlation / 2)


def ranks(values: Array) -> Array:
    """From 1 up. Equal values share the mean of their ranks."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return floats(np.cumsum(counts) - (counts - 1) / 2)[which]


def normal_scores(values: Array) -> Array:
    return floats(ndtri(ranks(values) / (len(values) + 1)))


def loadings(parents: Sequence[Sequence[tuple[int, float]]]) -> Array:
    """The lower triangular L that makes the scores L e, for independent standard normals e.

    Node i has the arcs `parents[i]` from earlier nodes, each a correlation given the parents listed before it.
    Orthogonalising the parents in that order leaves of each what the ones before it do not explain, and the arc
    is the share of the child's remaining spread that lies along it. No recursion, and no matrix is inverted.
    """
    rows = np.zeros((len(parents), len(parents)))
    for child, arcs in enumerate(parents):
        unexplained, known = 1.0, np.empty((len(arcs), child))
        for k, (parent, correlation) in enumerate(arcs):
            new = rows[parent, :child]
            for _ in range(2):
                new = new - (known[:k] @ new) @ known[:k]
            size = float(np.linalg.norm(new))
            known[k] = new / size if size > _NOTHING_NEW else 0
            if size > _NOTHING_NEW:
                rows[child, :child] += unexplained * correlation * known[k]
                unexplained *= math.sqrt(1 - correlation**2)
        rows[child, child] = unexplained
    return rows
