"""The experimental semivariogram, and a kernel with a nugget through it.

Bins and weights are gstat's (Pebesma 2004).
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bnlevee.fitting import NoFitError
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.copula import normal_scores
from bnlevee.probability.kernels import Shape

FEWEST, MOST = 20, 20_000
"""Fewer places fill too few bins, and the pairs of more take too long."""
_FARTHEST = 3.0
"""A range beyond this many times the last bin is a guess."""
_FEWEST_BINS = 4
"""One more than the parameters."""
_ALL_NUGGET = 0.02
"""A partial sill below this share of the nugget is none."""


class Bins(NamedTuple):
    pairs: Array
    distances: Array
    semivariances: Array


class Fitted(NamedTuple):
    nugget: float
    partial_sill: float
    length: float


def extent(points: Array) -> float:
    """The diagonal of the box around (points, dimensions)."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def binned(points: Array, values: Array, cutoff: float, count: int) -> Bins:
    """Equal bins up to `cutoff`, without the empty ones. Pairs at one place say nothing of distance."""
    sums, step = np.zeros((3, count + 1)), max(1, 2**21 // len(values))
    for start in range(0, len(values), step):
        rows = slice(start, start + step)
        distances = cdist(points[rows], points[start:])
        wanted = np.triu((distances > 0) & (distances <= cutoff), 1)
        distances, squares = distances[wanted], (values[rows, None] - values[start:])[wanted] ** 2
        which = np.ceil(distances * (count / cutoff) - 1e-9).astype(np.intp).clip(1, count)
        sums += [np.bincount(which, weights, count + 1) for weights in (None, distances, squares / 2)]
    pairs, distances, halves = sums[:, sums[0] > 0]
    return Bins(pairs, distances / pairs, halves / pairs)


def likeness(points: Array, values: Array) -> float:
    """How far nearest neighbours are alike, in standard errors of what chance would give."""
    places, first = np.unique(points, axis=0, return_index=True)
    scores, nearest = normal_scores(values[first]), KDTree(places).query(places, 2)[1][:, 1]
    a, b = np.unique(np.sort([np.arange(len(places)), nearest], axis=0), axis=1)
    return float(scores[a] @ scores[b] / (scores.var() * np.sqrt(len(a))))


def fitted(bins: Bins, shape: Shape) -> Fitted:
    """By least squares with the weights pairs / distance². For each length, the nugget and the sill are linear."""
    from scipy.optimize import minimize_scalar, nnls

    if len(bins.pairs) < _FEWEST_BINS:
        raise NoFitError(
            f"only {len(bins.pairs)} bins hold pairs, and a fit needs {_FEWEST_BINS}; raise --cutoff or --bins"
        )
    roots = np.sqrt(bins.pairs) * bins.distances[0] / bins.distances
    unit = float(bins.semivariances.max()) or 1.0

    def solved(log_range: float) -> tuple[Array, float]:
        rise = 1 - shape.at(bins.distances * shape.range / np.exp(log_range))
        sills, misfit = nnls(np.column_stack([roots, roots * rise]), roots * bins.semivariances / unit)
        return floats(sills) * unit, float(misfit)

    trials = np.log(np.geomspace(bins.distances[0] / 2, 2 * _FARTHEST * bins.distances[-1], 200))
    i = int(np.argmin([solved(each)[1] for each in trials]))
    near = trials[max(i - 1, 0)], trials[min(i + 1, len(trials) - 1)]
    best = minimize_scalar(lambda each: solved(each)[1], bounds=near, method="bounded", options={"xatol": 1e-9}).x
    nugget, sill = solved(best)[0].tolist()
    if np.exp(best) < bins.distances[0] or sill <= _ALL_NUGGET * nugget:
        raise NoFitError(
            f"the fit did not converge: the semivariogram is level from its first bin, at {bins.distances[0]:.4g} m. "
            "Any correlation is shorter than that; lower --cutoff, or measure closer together"
        )
    if np.exp(best) > _FARTHEST * bins.distances[-1]:
        raise NoFitError(
            "the fit did not converge: the semivariogram does not level off, so it has no range. "
            "Take out a trend, fit each deposit on its own with --filter, or raise --cutoff"
        )
    return Fitted(nugget, sill, float(np.exp(best)) / shape.range)
