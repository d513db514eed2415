"""The partial correlations of a graph from normal scores, and a test of the Gaussian copula for a pair."""

from collections.abc import Sequence

import numpy as np

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.copula import normal_scores

FEWEST = 20
"""With fewer rows, the interval of a rank correlation spans half its range."""
_TRIALS, _MOST_ROWS = 1999, 1000
"""Simulated pairs, and the rows of each."""


def partial_correlation(matrix: Array, a: int, b: int, given: Sequence[int]) -> float:
    members = [a, b, *given]
    precision = np.linalg.inv(matrix[np.ix_(members, members)])
    return float(-precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1]))


def gaussian_p_value(pair: Array, random: np.random.Generator) -> float:
    """The chance that a Gaussian copula gives a pair (2, rows) whose scores are this far from binormal.

    Their third and fourth moments show one-sided and two-sided tail dependence, and dependence that is not monotone.
    They are set beside those of simulated pairs with the same ties. A long table is thinned: with enough rows, any
    real data would fail.
    """
    kept = random.permutation(pair.shape[1])[:_MOST_ROWS]
    scores = np.stack([normal_scores(each[kept]) for each in pair])
    rho, ordered = float(np.nan_to_num(floats(np.corrcoef(scores))[0, 1])), np.sort(scores, axis=1)
    normals = random.standard_normal((2, _TRIALS, len(kept)))
    normals[1] = rho * normals[0] + np.sqrt(max(1 - rho**2, 0)) * normals[1]
    simulated = np.empty_like(normals)
    np.put_along_axis(simulated, normals.argsort(axis=2), ordered[:, None], axis=2)
    a, b = np.concatenate([scores[:, None], simulated], axis=1)
    both = a * b
    own = both.mean(axis=1)
    moments = floats([(both * each).mean(axis=1) for each in (a, b, both)])
    # Only what the correlation leaves unexplained counts, since that was fitted.
    known = np.stack([np.ones(len(own)), own])
    apart = moments - np.linalg.lstsq(known[:, 1:].T, moments[:, 1:].T)[0].T @ known
    distances = np.einsum("it,ij,jt->t", apart, np.linalg.pinv(np.cov(apart[:, 1:])), apart)
    return float((distances >= distances[0]).mean())
