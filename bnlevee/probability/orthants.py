"""The probability that several correlated standard normals are all above their thresholds, far into the tails.

Two and three are integrals over the correlation (Plackett 1954; Genz 2004), whose terms are all positive where it
matters, so they keep their relative accuracy. More are sampled, variable by variable, about the design point.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import LARGEST_SCORE, tail

_STEPS = np.linspace(-2.9, 2.9, 117)
_NODES = (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS))) / 2
_WEIGHTS = (_STEPS[1] - _STEPS[0]) * np.pi / 4 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
"""The tanh-sinh rule on (0, 1). It crowds towards the ends, where these integrands change fastest."""
_SAMPLES = 50_000


def both(a: Array, b: Array, correlation: Array) -> Array:
    a, b, rho = np.broadcast_arrays(
        np.clip(a, -LARGEST_SCORE, LARGEST_SCORE),
        np.clip(b, -LARGEST_SCORE, LARGEST_SCORE),
        np.clip(correlation, -1, 1),
    )
    start = np.where(rho < 0, -np.pi / 2, 0)
    span = np.arcsin(rho) - start
    at_start = np.where(rho < 0, np.maximum(tail(a) - tail(-b), 0), tail(a) * tail(b))
    density = _density(a[..., None], b[..., None], start[..., None] + span[..., None] * _NODES)
    return floats(np.minimum(at_start + span * (density @ _WEIGHTS), tail(np.maximum(a, b))))


def _density(a: Array, b: Array, angle: Array) -> Array:
    """The rise of `both` with the angle whose sine is the correlation."""
    return floats(np.exp(-((a - b * np.sin(angle)) ** 2) / (2 * np.cos(angle) ** 2 + 1e-300) - b**2 / 2) / (2 * np.pi))


def all_three(betas: Array, correlations: Array) -> Array:
    """Both (cases, 3). Each correlation is that of the two other variables."""
    order = np.argsort(-np.abs(correlations), axis=1, kind="stable")
    a, b, c = np.take_along_axis(betas.clip(-LARGEST_SCORE, LARGEST_SCORE), order, axis=1).T[..., None]
    bc, ac, ab = np.take_along_axis(correlations.clip(-1, 1), order, axis=1).T[..., None]
    found = (tail(a) * both(b, c, bc))[:, 0]
    for second, third, near, far in ((b, c, ab, ac), (c, b, ac, ab)):
        span = np.arcsin(near)
        rho = np.sin(span * _NODES)
        other = far * np.divide(rho, near, out=np.zeros(rho.shape), where=near != 0)
        left = np.cos(span * _NODES) ** 2 + 1e-300
        mean = ((other - rho * bc) * a + (bc - rho * other) * second) / left
        spread = np.sqrt(np.maximum(1 - other**2 - (bc - rho * other) ** 2 / left, 1e-20))
        found += span[:, 0] * ((_density(a, second, span * _NODES) * tail((third - mean) / spread)) @ _WEIGHTS)
    return floats(np.maximum(found, 0))


def all_of(betas: Array, correlation: Array) -> float:
    """For one case of any size. From four variables on it is good to about 1%."""
    match len(betas):
        case 1:
            return float(tail(betas[0]))
        case 2:
            return float(both(betas[0], betas[1], correlation[0, 1]))
        case 3:
            return float(all_three(betas[None], correlation[[1, 0, 0], [2, 2, 1]][None])[0])
    return _sampled(betas, correlation)


def _sampled(betas: Array, correlation: Array) -> float:
    """Each variable in turn is drawn above its threshold, given the earlier ones (Genz 1992)."""
    from scipy.optimize import nnls

    order = np.argsort(-betas)
    betas = betas[order].clip(-LARGEST_SCORE, LARGEST_SCORE)
    root = np.linalg.cholesky(correlation[np.ix_(order, order)] + 1e-9 * np.eye(len(betas)))
    pulls = nnls(root.T, np.linalg.solve(root, betas))[0]
    # Each variable is cut off at its own threshold, and shifted by what the later ones ask of it.
    shifts = np.tril(root, -1).T @ pulls
    random, normals, log_weight = np.random.default_rng(0), np.zeros((len(betas), _SAMPLES)), np.zeros(_SAMPLES)
    for i, shift in enumerate(shifts):
        log_chance = log_ndtr(shift - (betas[i] - root[i, :i] @ normals[:i]) / root[i, i])
        normals[i] = shift - ndtri_exp(log_chance.clip(-700) - random.standard_exponential(_SAMPLES))
        log_weight += log_chance + shift**2 / 2 - shift * normals[i]
    return float(np.exp(log_weight).mean())


def any_of_equal(betas: Array, correlation: float) -> float:
    """At least one is above its threshold, if all pairs have this correlation (Roscoe's dissertation, Eq. 4.17)."""
    if correlation > 1 - 1e-7:
        return float(tail(betas.min()))
    own = np.sqrt(1 - correlation)
    shared = np.linspace(-9, max(9, min(betas.min(), LARGEST_SCORE) + 9), int(min(400 + 200 / own, 1e6)))
    safe = sum(
        n * log_ndtr((beta - np.sqrt(correlation) * shared) / own)
        for beta, n in zip(*np.unique(betas, return_counts=True), strict=True)
    )
    return float(np.trapezoid(-np.expm1(safe) * np.exp(-(shared**2) / 2), shared) / np.sqrt(2 * np.pi))
