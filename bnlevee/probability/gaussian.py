"""Standard normals, given the values of linear combinations of them.

Given A u = b, the vector u is normal with mean A^+ b, and has no variance left along the rows of A (Roscoe's
dissertation, Eqs. 2.11 and 2.12, for independent u). So a free draw e becomes a conditioned one by replacing its
components along those rows. A value with a normal error shrinks those components instead.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.probability.arrays import Array, Indices, floats

EXACT = 1e-12
"""The error variance of an exact value. It keeps the algebra regular when values repeat one another."""


@dataclass(frozen=True)
class ConditionalGaussian:
    """The map u = gain b + e - directions (shrink directions^T e) from free draws e to draws given the values b."""

    gain: Array
    """(normals, values): the mean for each unit of each value."""
    used: Indices
    """The normals that the rows have."""
    directions: Array
    """(used normals, rank): orthonormal, spanning the rows."""
    shrink: Array
    """(rank, 1): the share of the standard deviation that is lost along each direction."""
    whiten: Array
    """(values, values): turns the values into independent standard normals, which say how surprising they are."""
    log_determinant: float
    """Of `whiten`. The log density of the values is this less half their whitened squares, but for a constant."""

    def spread(self, free: Array) -> Array:
        """What is left of free draws (normals, samples) about the mean. The map is symmetric."""
        left = free.copy()
        left[self.used] -= self._lost(free[self.used])
        return left

    def apply(self, normals: Array, values: Array) -> None:
        """Turns free draws into draws given the `values` (values, samples or 1), in place."""
        normals[self.used] += self.gain[self.used].dot(values) - self._lost(normals[self.used])

    def _lost(self, free: Array) -> Array:
        return floats(self.directions.dot(self.shrink * self.directions.T.dot(free)))


def condition(rows: Array, variances: Array) -> ConditionalGaussian:
    """Condition standard normals on `rows` (values, normals) times them, each seen with this error variance."""
    scale = 1 / np.sqrt(np.maximum(variances, EXACT))
    used, gain = np.flatnonzero(rows.any(axis=0)), np.zeros(rows.T.shape)
    left, singular, right = np.linalg.svd(rows[:, used] * scale[:, None], full_matrices=len(rows) > len(used))
    rank = len(singular)
    total = np.ones(len(rows))
    total[:rank] += singular**2
    gain[used] = (right[:rank].T * (singular / total[:rank])) @ left[:, :rank].T * scale
    return ConditionalGaussian(
        gain=gain,
        used=used,
        directions=right[:rank].T,
        shrink=1 - 1 / np.sqrt(total[:rank, None]),
        whiten=left.T / np.sqrt(total)[:, None] * scale,
        log_determinant=float(np.log(scale).sum() - np.log(total).sum() / 2),
    )
