"""Equivalent Planes (Roscoe's dissertation, chapter 4): components are merged in pairs, the most correlated first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import LARGEST_SCORE, tail
from bnlevee.probability.orthants import both

FAR = LARGEST_SCORE
"""The reliability index that stands for "never"."""
_CANCELLED = 1e-9
"""Two opposite planes leave no more than this of a direction, so the first one's is kept."""


class Plane(NamedTuple):
    """It fails where beta + alpha . u < 0, so resistances have a positive alpha."""

    beta: float
    alpha: Array

    @property
    def pf(self) -> float:
        return float(tail(floats(self.beta))) if self.beta < FAR else 0.0


Autocorrelation = Sequence[float | Array]
"""For each variable, its correlation between any two components, or a matrix of those."""


def beta_of(pf: float) -> float:
    return float(np.clip(-ndtri(pf), -FAR, FAR))


def correlations(planes: Sequence[Plane], autocorrelation: Autocorrelation) -> Array:
    """Eq. 4.5."""
    alphas = floats([plane.alpha for plane in planes])
    found = (alphas * _constants(autocorrelation)) @ alphas.T
    for k, matrix in enumerate(autocorrelation):
        found += np.outer(alphas[:, k], alphas[:, k]) * matrix if np.ndim(matrix) else 0
    np.fill_diagonal(found, 1)
    return floats(found.clip(-1, 1))


def _constants(autocorrelation: Autocorrelation) -> Array:
    return floats([0 if np.ndim(each) else each for each in autocorrelation])


def merged(a: Plane, b: Plane, autocorrelation: Array, *, parallel: bool) -> Plane:
    """The influence of a variable is the slope of the pair's beta in its common and its own part (Eq. 4.13)."""
    if max(abs(a.beta), abs(b.beta)) >= FAR:
        return max(a, b, key=lambda plane: plane.beta if parallel else -plane.beta)
    rho, betas = float(np.clip(a.alpha * autocorrelation @ b.alpha, -1, 1)), floats([a.beta, b.beta])
    joint = float(both(betas[0], betas[1], floats(rho)))
    if parallel or betas.min() > 0:
        beta = beta_of(joint if parallel else a.pf + b.pf - joint)
    else:
        beta = -beta_of(float(both(-betas[0], -betas[1], floats(rho))))
    other_holds = (betas[::-1] - rho * betas) / np.sqrt(max(1 - rho**2, 1e-12))
    log_slopes = log_ndtr(-other_holds if parallel else other_holds) - betas**2 / 2
    first, second = np.exp(log_slopes - log_slopes.max())[:, None] * [a.alpha, b.alpha]
    sizes = np.sqrt(np.maximum(first**2 + second**2 + 2 * autocorrelation * first * second, 0))
    length = np.linalg.norm(sizes)
    return Plane(beta, np.copysign(sizes, first + second) / length if length > _CANCELLED else a.alpha)


def combined(planes: Sequence[Plane], autocorrelation: Autocorrelation, *, parallel: bool = False) -> Plane:
    """Each merged pair goes to the back of the list, which decides between equally correlated pairs."""
    count, constants = len(planes), _constants(autocorrelation)
    matrices = {k: floats(each).copy() for k, each in enumerate(autocorrelation) if np.ndim(each)}
    planes, alphas = list(planes), floats([plane.alpha for plane in planes])
    table, age, alive = correlations(planes, autocorrelation).round(10), np.arange(count), np.ones(count, dtype=bool)
    np.fill_diagonal(table, -np.inf)
    i = 0
    for step in range(count, 2 * count - 1):
        best = table.max(axis=1)
        i = int(np.where(best == best.max(), age, step).argmin())
        j = int(np.where(table[i] == best[i], age, step).argmin())
        between = (
            floats([matrices[k][i, j] if k in matrices else each for k, each in enumerate(constants)])
            if matrices
            else constants
        )
        share = (planes[i].pf + 1e-300) / (planes[i].pf + planes[j].pf + 2e-300)
        planes[i] = merged(planes[i], planes[j], between, parallel=parallel)
        alphas[i], age[i], alive[j] = planes[i].alpha, step, False
        row = alphas @ (alphas[i] * constants)
        for k, matrix in matrices.items():
            matrix[i] = matrix[:, i] = share * matrix[i] + (1 - share) * matrix[j]
            row += alphas[:, k] * alphas[i, k] * matrix[i]
        table[i] = table[:, i] = np.where(alive, row.round(10), -np.inf)
        table[j] = table[:, j] = table[i, i] = -np.inf
    return planes[i]
