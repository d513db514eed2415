"""A design point on a corner of the limit state, as where two pieces of a frequency line meet.

No one tangent plane holds there, so steps from either side overshoot. The planes on all sides together do hold: the
point is the nearest that meets them all (gradient sampling, after Burke, Lewis and Overton 2005).
"""

from typing import NamedTuple

import numpy as np

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.nearest import Margins, tangent_planes

_WIDEST, _NARROWEST = 0.05, 1e-3
"""How far from the point the planes are taken, in scores."""
_LONGEST_STEP, _STEPS = 0.3, 60
_ON_LIMIT_STATE = 5e-3


class Corner(NamedTuple):
    point: Array
    betas: Array
    alphas: Array
    """For each margin, one plane. Where it has a corner, that lies between the planes of its sides."""


def corner_near(margins: Margins, start: Array) -> Corner | None:
    """None if the steps do not settle, as on a limit state that jumps."""
    point, width = start, _WIDEST
    around = np.concatenate([np.zeros((1, len(start))), np.eye(len(start)), -np.eye(len(start))])
    before = point + width * around
    for _ in range(_STEPS):
        # With the planes of the step before, one that has crossed the corner is not made again.
        probes = point + width * around
        betas, alphas, _ = tangent_planes(margins, np.concatenate([probes, before]))
        target, multipliers = _nearest_meeting(betas, alphas)
        step = float(np.linalg.norm(target - point))
        if not np.isfinite(step):
            return None
        if step < width <= _NARROWEST:
            return _merged(point, betas, alphas, multipliers)
        point, before = point + (target - point) * min(1, _LONGEST_STEP / max(step, 1e-12)), probes
        width = max(width / 2, _NARROWEST) if step < width else width
    return None


def _nearest_meeting(betas: Array, alphas: Array) -> tuple[Array, Array]:
    """The shortest u with every beta + alpha . u at most 0, and the multipliers (Lawson and Hanson 1974)."""
    from scipy.optimize import nnls

    sloped = alphas.any(axis=2)
    if not sloped.any():
        return np.full(alphas.shape[2], np.nan), betas
    system = np.vstack([-alphas[sloped].T, betas[sloped]])
    unit = np.eye(len(system))[-1]
    multipliers = np.zeros(betas.shape)
    multipliers[sloped] = nnls(system, unit, maxiter=50 * system.shape[1])[0]
    residual = system @ multipliers[sloped] - unit
    return floats(-residual[:-1] / residual[-1]), multipliers


def _merged(point: Array, betas: Array, alphas: Array, multipliers: Array) -> Corner | None:
    distances, is_active = betas[0] + alphas[0] @ point, multipliers.any(axis=0)
    if (distances > _ON_LIMIT_STATE).any() or (np.abs(distances[is_active]) > _ON_LIMIT_STATE).any():
        return None
    weighted = np.einsum("pm,pmd->md", multipliers, alphas)[is_active]
    merged_betas, merged_alphas = betas[0].copy(), alphas[0].copy()
    merged_alphas[is_active] = weighted / np.linalg.norm(weighted, axis=1, keepdims=True)
    merged_betas[is_active] = -merged_alphas[is_active] @ point
    return Corner(point, merged_betas, merged_alphas)
