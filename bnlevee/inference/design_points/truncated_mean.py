"""The mean of standard normals that are confined by many planes, by expectation propagation (Minka 2001)."""

import numpy as np
from scipy.special import log_ndtr

from bnlevee.probability.arrays import Array, floats

_ROUNDS = 40
_DAMPING = 0.35
"""All planes are updated at once, and neighbours say nearly the same, so each round goes only this far."""
_SETTLED = 0.01
"""In standard deviations. The mean only centres the draws, so it need not be exact."""
_SOFTNESS = 0.02
"""The variance by which each plane is blurred. It keeps planes that contradict each other from giving no mean."""


def truncated_mean(normals: Array, bounds: Array) -> Array:
    """The mean of x given that `normals` (planes, dimensions) times x is at least `bounds`."""
    gram = normals @ normals.T
    precision, pull, mean = np.zeros((3, len(bounds)))
    variance, weights = np.diag(gram).copy(), np.zeros(len(bounds))
    for _ in range(_ROUNDS):
        # What all other planes say about each one, and what confining that would add.
        rest_variance = 1 / np.maximum(1 / variance.clip(1e-9) - precision, 1e-6)
        rest_mean = rest_variance * (mean / variance.clip(1e-9) - pull)
        spread = np.sqrt(rest_variance + _SOFTNESS)
        inside = ((rest_mean - bounds) / spread).clip(-30, 30)
        hazard = np.exp(-(inside**2) / 2 - log_ndtr(inside)) / np.sqrt(2 * np.pi)
        new_mean = rest_mean + rest_variance * hazard / spread
        new_variance = rest_variance * (1 - rest_variance * hazard * (inside + hazard) / spread**2)
        precision += _DAMPING * (np.maximum(1 / new_variance - 1 / rest_variance, 0) - precision)
        pull += _DAMPING * (new_mean / new_variance - rest_mean / rest_variance - pull)

        root = np.sqrt(precision)
        shrink = root[:, None] * np.linalg.inv(np.eye(len(root)) + root[:, None] * gram * root) * root
        weights = pull - shrink @ (gram @ pull)
        before, mean = mean, gram @ weights
        variance = np.diag(gram) - np.einsum("ab,ba->a", gram, shrink @ gram)
        if np.abs(mean - before).max() < _SETTLED:
            break
    return floats(np.nan_to_num(weights @ normals))
