"""The correlation between two fields that each keep a kernel of their own.

Each field is white noise smoothed by the square root of its spectrum. Where two fields smooth the same noise, their
cross-spectrum is the geometric mean of their spectra. At distance 0 that gives less than 1 unless the kernels are
alike, and that is the most that the two fields can be correlated.
"""

import math
from functools import lru_cache

import numpy as np

from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.basis import low_rank_factor
from bnlevee.probability.kernels import Gaussian, Kernel, Shape


def cross_kernel(a: Kernel, b: Kernel, distance: Array) -> Array:
    """The correlation of two fields that smooth the same noise."""
    if a == b:
        return a.at(distance)
    decaying = math.sqrt((1 - a.nugget) * (1 - b.nugget)) * _shapes(a, b, np.abs(distance))
    local = decaying + math.sqrt(a.nugget * b.nugget) * (distance == 0)
    return floats(math.sqrt(a.residual * b.residual) + math.sqrt((1 - a.residual) * (1 - b.residual)) * local)


def noise_covariance(kernels: list[Kernel], covariance: Array) -> Array:
    """The covariance of the noises that gives the fields this covariance within a cross section."""
    distinct = list(dict.fromkeys(kernels))
    limits = floats([[cross_kernel(a, b, floats(0)) for b in distinct] for a in distinct])
    index = [distinct.index(kernel) for kernel in kernels]
    return floats(covariance / np.maximum(limits[np.ix_(index, index)], 1e-12))


def joint_basis(kernels: list[Kernel], covariance: Array, x: Array, *, tolerance: float) -> Array:
    """B of shape (fields, positions, rank): for independent standard normals u, B u holds all the fields."""
    noise = noise_covariance(kernels, covariance)

    def column(i: int) -> Array:
        field, point = divmod(i, len(x))
        shapes = {other: cross_kernel(kernels[field], other, x - x[point]) for other in set(kernels)}
        return np.concatenate([noise[field, j] * shapes[other] for j, other in enumerate(kernels)])

    factor = low_rank_factor(np.repeat(np.diag(covariance), len(x)), column, tolerance=tolerance)
    return factor.reshape(len(kernels), len(x), -1)


def _shapes(a: Kernel, b: Kernel, distance: Array) -> Array:
    if isinstance(a.shape, Gaussian) and isinstance(b.shape, Gaussian):
        squares = a.length**2 + b.length**2
        return floats(math.sqrt(2 * a.length * b.length / squares) * np.exp(-2 * distance**2 / squares))
    return np.interp(distance, *_tabulated(a.shape, a.length, b.shape, b.length), right=0)


@lru_cache(maxsize=16)
def _tabulated(a: Shape, length_a: float, b: Shape, length_b: float) -> tuple[Array, Array]:
    count = 2**18
    distance = np.linspace(0, 25 * max(length_a, length_b), count + 1)
    spectra = [np.fft.hfft(shape.at(distance / length)) for shape, length in ((a, length_a), (b, length_b))]
    return distance, np.fft.ifft(np.sqrt(np.prod(np.maximum(spectra, 0), axis=0))).real[: count + 1]
