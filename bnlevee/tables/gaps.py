"""Numbers that stand for a missing value. All functions take the distinct values of a column."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnlevee.tables.numbers import number

_NINES = re.compile(r"-?9{2,}(\.9+)?")
_CODE = re.compile(r"([1-8])\1{2,}(\.\1+)?|32767|65535|2147483647")
"""Other positive numbers that are used as codes."""
_SURE_BELOW, _SURE_ABOVE, _FILL = -999, 999_998, 1e20
"""Runs of nines beyond the first two are no measurements, and nor is anything beyond the third."""
_FEWEST = 8
"""Values from which their range says something."""
_MOST_CODES = 4
"""In one column, on one side."""
_FAR = 2.0
"""A code lies this many times the range of the other values beyond them. For 0 and -1, which are hardly ever
measured exactly, it is the range of their middle half."""


def stated_gaps(codes: Sequence[str]) -> tuple[set[str], list[float]]:
    """The user's own codes, as text and as numbers."""
    values = (number(code, "," if "," in code else ".") for code in codes)
    return {code.lower() for code in codes}, [value for value in values if value is not None]


def gap_codes(values: NDArray[np.float64]) -> tuple[list[float], list[float]]:
    """Those that surely stand for a gap, such as -999, and those that may, such as 99.9 or -777."""
    finite = np.unique(values[np.isfinite(values)])
    nines = _nines(finite)
    rest = finite[~np.isin(finite, nines)]
    above = _far_above(rest)
    far = _far_below(rest[: len(rest) - len(above)]) + above
    rest = rest[~np.isin(rest, far)]
    low, high = (rest.min(), rest.max()) if len(rest) else (0, 0)
    sure = [each for each in nines if (each <= _SURE_BELOW and each < 2 * low) or each > max(_SURE_ABOVE, 10 * high)]
    room = math.inf
    if len(rest) >= _FEWEST:
        room = _FAR * (high - low)
    elif len(rest) > 1:
        room = 10 * max(abs(low), abs(high))
    return sure, [each for each in nines if each not in sure and not low - room <= each <= high + room] + far


def small_codes(values: NDArray[np.float64]) -> list[float]:
    """0 and -1, where they lie well apart from all other values."""
    finite = np.unique(values[np.isfinite(values)])
    is_small = np.isin(finite, (0, -1))
    rest = finite[~is_small]
    if len(rest) < _FEWEST:
        return []
    room = _FAR * np.ptp(np.quantile(rest, [0.25, 0.75]))
    return [each for each in finite[is_small].tolist() if not rest[0] - room <= each <= rest[-1] + room]


def _nines(values: NDArray[np.float64]) -> list[float]:
    # Looking at the digits is slow, so only what is near a power of ten is looked at.
    exponents = np.log10(np.abs(values) + 1)
    near = values[np.abs(exponents - np.round(exponents)) < 0.01]
    found = [value for value in near.tolist() if _NINES.fullmatch(f"{value:.12g}")]
    return found + [float(each) for each in values[np.abs(values) >= _FILL]]


def _far_below(rising: NDArray[np.float64]) -> list[float]:
    """The most negative values that lie far below the rest. Taken one at a time, each would hide the next."""
    for count in range(min(_MOST_CODES, len(rising) - _FEWEST), 0, -1):
        lowest, rest = rising[:count], rising[count:]
        if lowest[-1] < 0 and rest[0] - lowest[-1] > _FAR * np.ptp(rest):
            return [float(each) for each in lowest]
    return []


def _far_above(rising: NDArray[np.float64]) -> list[float]:
    """A flood can lie far above the rest too, so these must also look like codes."""
    for count in range(min(_MOST_CODES, len(rising) - _FEWEST), 0, -1):
        highest, rest = rising[-count:].tolist(), rising[:-count]
        rest = rest[len(_far_below(rest)) :]
        if all(_CODE.fullmatch(f"{each:.12g}") for each in highest) and highest[0] - rest[-1] > _FAR * np.ptp(rest):
            return [float(each) for each in highest]
    return []
