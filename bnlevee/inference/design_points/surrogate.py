"""A quick stand-in for a slow function of a few variables: a table along each axis, and a term for each pair."""

import numpy as np

from bnlevee.probability.arrays import Array, floats

_KNOTS = np.sinh(np.linspace(-np.arcsinh(10), np.arcsinh(10), 41)) * 2
"""From -20 to 20, and closest together about 0."""
_CORNER = 1.5
"""The score at which each pair is tried."""
_STRONGEST_PAIR = 0.4
"""A pair's term is a plain product, which would outgrow the true one far out."""


def surrogate_points(size: int) -> Array:
    """(size, samples) at which a surrogate needs the function."""
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    corners = [_CORNER * (a * axes[:, first] + b * axes[:, second]) for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    return np.hstack([np.zeros((size, 1)), np.kron(axes, _KNOTS), *corners])


class Surrogate:
    def __init__(self, values: Array, size: int) -> None:
        """From the function's values at the `surrogate_points`."""
        first, second = np.triu_indices(size, 1)
        lines, at_corners = np.split(values[1:] - values[0], [size * len(_KNOTS)])
        self._tables = lines.reshape(size, len(_KNOTS))
        self._slopes = floats(np.gradient(self._tables, _KNOTS, axis=1))
        self.slopes = self._slopes[:, len(_KNOTS) // 2]
        self._pairs = np.zeros((size, size))
        products = floats([1, 1, -1, -1]) @ at_corners.reshape(4, len(first)) / (4 * _CORNER**2)
        self._pairs[first, second] = products.clip(-_STRONGEST_PAIR, _STRONGEST_PAIR)

    def at(self, points: Array) -> Array:
        """Over its value at the origin. Between the knots it is the cubic that has their values and slopes."""
        inside = points.clip(_KNOTS[0], _KNOTS[-1])
        piece, row = (np.searchsorted(_KNOTS, inside) - 1).clip(0, len(_KNOTS) - 2), np.arange(len(points))[:, None]
        width = np.diff(_KNOTS)[piece]
        t = (inside - _KNOTS[piece]) / width
        start, rise = self._tables[row, piece], self._tables[row, piece + 1] - self._tables[row, piece]
        bow = (1 - t) * (width * self._slopes[row, piece] - rise) + t * (rise - width * self._slopes[row, piece + 1])
        return floats(
            (start + t * rise + t * (1 - t) * bow).sum(axis=0) + (inside * (self._pairs @ inside)).sum(axis=0)
        )
