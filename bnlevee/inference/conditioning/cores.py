"""Sharing a posterior between two blocks: one for its narrow core, and one for all that lies outside it."""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.conditioning.tangents import Constraints
from bnlevee.probability.arrays import Array, floats


def half_squared_distance(peaks: Array, points: Array) -> Array:
    """Of each of the points (size, samples) from the nearest of the peaks (peaks, size)."""
    return floats(((points - peaks[:, :, None]) ** 2).sum(axis=1).min(axis=0) / 2)


@dataclass(frozen=True)
class Core:
    """Each state has a share in the core and a share outside it. They add up to 1, so the two blocks add up to the
    posterior wherever the edge is put."""

    offsets: Constraints
    """Their residuals are standard normal in the draws of the core."""
    peaks: Array
    """(peaks, residuals): where the peaks lie that those draws are aimed at."""
    edge: float
    """The shares are equal where half the squared distance from the nearest peak is this."""
    inside: bool
    """Which of the two shares it gives."""

    def log_share(self, normals: Array) -> Array:
        depth = self.edge - half_squared_distance(self.peaks, self.offsets.residuals(normals))
        return floats(-np.logaddexp(0, -depth if self.inside else depth))
