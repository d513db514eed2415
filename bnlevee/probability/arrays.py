"""The array types that every layer uses."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def floats(value: object) -> Array:
    return np.asarray(value, dtype=np.float64)
