"""Low-rank factors of covariance matrices that are never built.

A smooth kernel's matrix is numerically singular, so the plain Cholesky factorisation fails on it. With pivoting
(Harbrecht, Peters and Schneider 2012) it stops when no variance is left, after a number of columns that depends
on the length of the levee and not on the number of sections.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bnlevee import clock
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.kernels import Kernel

TOLERANCE = 1e-6
"""The variance that a basis may leave out at any point. It changes a probability by about beta^2 / 2 times this."""

FINE_TOLERANCE = 1e-11
"""The same where values are given: two measurements close together say much about the smallest directions."""
_MANY_POSITIONS = 200
"""From this many positions on, LAPACK factors a rough field much faster than pivoting does."""


def low_rank_factor(variances: Array, column: Callable[[int], Array], *, tolerance: float = TOLERANCE) -> Array:
    """B of shape (points, rank) with B B^T within `tolerance` of the matrix with this diagonal and these columns."""
    left = variances.copy()
    rows = np.empty((min(len(left), 64), len(left)))
    rank = 0
    while rank < len(left) and left.max() > tolerance:
        clock.check()
        if rank == len(rows):
            rows = np.concatenate([rows, np.empty((min(rank, len(left) - rank), len(left)))])
        pivot = int(left.argmax())
        rows[rank] = (column(pivot) - rows[:rank, pivot] @ rows[:rank]) / np.sqrt(left[pivot])
        left -= rows[rank] ** 2
        left[pivot] = 0
        rank += 1
    return np.ascontiguousarray(rows[:rank].T)


def field_basis(kernel: Kernel, x: Array, *, tolerance: float = TOLERANCE) -> Array:
    """B of shape (positions, rank): for independent standard normals u, B u is the field at these positions."""
    if not kernel.smooth and len(x) > _MANY_POSITIONS:
        # A rough field has no low rank. LAPACK fails where positions all but coincide.
        with suppress(np.linalg.LinAlgError):
            return floats(np.linalg.cholesky(np.stack([kernel.at(x - each) for each in x])))
    return low_rank_factor(np.ones(len(x)), lambda i: kernel.at(x - x[i]), tolerance=tolerance)
