"""How much less often the system would fail if one part were made safe: the chance that it fails by that part alone."""

import numpy as np

from bnlevee.probability.arrays import Array, Mask
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after, of_others


def gains_of(critical: Array, others: Array, weakest: Mask, weights: Array) -> Array:
    """(reaches + 1, mechanisms, samples), from critical scores (reaches, mechanisms, copies, samples) of each reach and
    of all the other reaches together. `weakest` says where the system fails through that reach first."""
    failing, here = tail(critical[:, :1]), _without_each(critical)
    alone = np.maximum(failing - tail(np.minimum(here, others[:, :1])), 0) * weights[:, None]
    if critical.shape[1] == 1:
        return np.concatenate([alone.sum(axis=2), np.zeros((1, 1, critical.shape[-1]))])
    everywhere = np.maximum(failing - tail(np.minimum(here, _without_each(others))), 0) * (weights * weakest)[:, None]
    return np.concatenate([alone.sum(axis=2), everywhere.sum(axis=(0, 2))[None]])


def gains_of_levees(critical: Array) -> Array:
    """The same for whole levees of equal weight: (reaches, mechanisms, samples)."""
    earlier, later = before_and_after(critical[:, :, None], np.minimum, np.inf)
    weakest = (critical[:, 0, None] < earlier[:, 0]) & (critical[:, 0, None] <= later[:, 0])
    return gains_of(critical[:, :, None], np.minimum(earlier, later), weakest, np.ones(weakest.shape))


def _without_each(critical: Array) -> Array:
    """What is left without any mechanism at all, and without each one."""
    left = np.full_like(critical, np.inf)
    left[:, 1:] = np.moveaxis(of_others(np.moveaxis(critical[:, 1:], 1, 0), np.minimum, np.inf), 0, 1)
    return left
