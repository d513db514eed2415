"""Directional sampling (Roscoe's dissertation, section 4.4.1): random directions, each integrated over its radius.

The radius is integrated by one random point in each of many short steps, and not by a search for roots. So a ray may
enter and leave the failure region, or the evidence, any number of times.
"""

import numpy as np
from scipy.special import gammaln

from bnlevee.inference.monte_carlo import MonteCarlo
from bnlevee.probability.arrays import Array


class Directional(MonteCarlo):
    method = "directional"
    reason = "Directional sampling."
    points = 48

    def _normals(self, random: np.random.Generator) -> tuple[Array, Array]:
        size, rays = self._ends[-1], self._size // self.points
        directions = random.standard_normal((size, 1, rays))
        edges = np.linspace(max(0, np.sqrt(size) - 5), np.sqrt(size) + 8, self.points + 1)
        radii = edges[:-1, None] + (edges[1] - edges[0]) * random.random((self.points, rays))
        log_density = (size - 1) * np.log(radii) - radii**2 / 2 - gammaln(size / 2) - (size / 2 - 1) * np.log(2)
        normals = directions / np.linalg.norm(directions, axis=0) * radii
        return normals.reshape(size, self._size), log_density.ravel()
