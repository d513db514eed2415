"""Further aims for a lifetime: at the failures that are first ones.

If a design point is mostly a weak levee, with an ordinary load, that levee fails in its first years. One that fails for
the first time much later is stronger, and meets the highest load of many years. So the point is moved along its tangent
plane, until what varies in time is that far out.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from bnlevee.inference.importance.shifts import Shifts
from bnlevee.network.normals import LASTING, Scores
from bnlevee.probability.arrays import Array, Indices, Mask

_SHARE = 0.5
"""Of the draws of a design point, that which goes to its moved one."""
_NEAR_ENOUGH = 0.5
"""In scores. A point whose varying part lacks less than this serves as it is."""
_UNMOVED = 1e-3
"""In scores. A part that is shorter has no direction."""


def with_first_failures(shifts: Shifts, peaks: Array, scores: Scores, years: int) -> tuple[Shifts, Indices]:
    """`peaks` are the likeliest states without failure, in each scenario. It also gives the number of the shift that
    each one comes from."""
    shared_size, starts = shifts.shared.shape[1], peaks[shifts.scenarios]
    steps, varies = shifts.points() - starts, _varying(scores, shared_size)
    varying, lasting = (np.linalg.norm(steps[:, each], axis=1) for each in (varies, ~varies))
    highest = -ndtri(0.5 / years)
    is_moved = (varying < highest - _NEAR_ENOUGH) & (np.minimum(varying, lasting) > _UNMOVED)
    varying, lasting = varying[is_moved, None], lasting[is_moved, None]
    # The plane through a step (v, l) holds the steps (a v, b l) with (a - 1) |v|^2 + (b - 1) |l|^2 = 0.
    factors = np.where(varies, highest / varying, (1 - (highest - varying) * varying / lasting**2).clip(min=0))
    moved = Shifts.of(
        starts[is_moved] + factors * steps[is_moved],
        shared_size,
        shifts.log_shares[is_moved],
        shifts.scenarios[is_moved],
    )
    kept = replace(shifts, log_shares=shifts.log_shares + np.log(1 - _SHARE * is_moved))
    return Shifts.joined([kept, moved.with_share(_SHARE)]), np.append(np.arange(len(steps)), np.flatnonzero(is_moved))


def _varying(scores: Scores, shared_size: int) -> Mask:
    """Which of the shared and own normals are new in the year that is asked for."""
    found = np.zeros((2, shared_size + scores.size), dtype=bool)
    for name in scores.yearly:
        for used, event in zip(found, (None, LASTING), strict=True):
            for term in scores.terms.get((name, event), ()):
                (used if term.shared else used[shared_size:])[term.columns] |= term.basis.any(axis=0)
    return np.asarray(found[0] & ~found[1])
