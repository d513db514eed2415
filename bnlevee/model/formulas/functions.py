"""What a formula can call: the operators and the named functions.

Truth is 1 or 0. Every function passes on a value that is not a number, so that it cannot turn into "safe" or
"failed" unnoticed. The one exception is a branch of `where` or `choose` that is not taken.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from scipy import special

from bnlevee.probability.arrays import Array


@dataclass(frozen=True)
class Function:
    compute: Callable[..., Any]
    arguments: int = 1
    variadic: bool = False
    """Whether it also takes more arguments than that."""
    trend: int = 0
    """1 if it never falls as an argument rises, -1 if it never rises, and 0 if neither holds."""
    domain: tuple[float, float] = (-inf, inf)
    """Where `trend` holds."""


def _keeping_nan(compute: Callable[..., Any]) -> Callable[..., Array]:
    def guarded(*arguments: Array) -> Array:
        undefined = [each for each in map(np.isnan, arguments) if each.any()]
        if not undefined:
            return np.asarray(compute(*arguments), np.float64)
        return np.where(reduce(np.logical_or, undefined), np.nan, compute(*arguments))

    return guarded


def _power(base: Array, exponent: Array) -> Any:
    result = np.power(base, exponent)
    if exponent.ndim == 0 and abs(float(exponent)) > 0:
        return result
    # NumPy gives 1 for nan^0 and for 1^nan.
    return _keeping_nan(np.power)(base, exponent) if (result == 1).any() else result


def _where(condition: Array, then: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _choose(number: Array, *options: Array) -> Array:
    chosen = np.full(number.shape, np.nan)
    for i, option in enumerate(options, start=1):
        chosen = np.where(number == i, option, chosen)
    return chosen


CHOICES = ("where", "choose")
"""Their first argument picks one of the others."""

COMPARISONS = {
    "<": Function(_keeping_nan(np.less), 2),
    "<=": Function(_keeping_nan(np.less_equal), 2),
    ">": Function(_keeping_nan(np.greater), 2),
    ">=": Function(_keeping_nan(np.greater_equal), 2),
    "==": Function(_keeping_nan(np.equal), 2),
    "!=": Function(_keeping_nan(np.not_equal), 2),
}

LOGIC = {
    "and": Function(_keeping_nan(np.logical_and), 2),
    "or": Function(_keeping_nan(np.logical_or), 2),
    "not": Function(_keeping_nan(np.logical_not)),
}

ARITHMETIC = {
    "+": Function(np.add, 2, trend=1),
    "-": Function(np.subtract, 2),
    "*": Function(np.multiply, 2),
    "/": Function(np.divide, 2),
    "^": Function(_power, 2),
    "negate": Function(np.negative, trend=-1),
}

NAMED = {
    "abs": Function(np.abs),
    "acos": Function(np.arccos, trend=-1, domain=(-1, 1)),
    "asin": Function(np.arcsin, trend=1, domain=(-1, 1)),
    "atan": Function(np.arctan, trend=1),
    "atan2": Function(np.arctan2, 2),
    "cbrt": Function(np.cbrt, trend=1),
    "ceil": Function(np.ceil, trend=1),
    "choose": Function(_choose, 2, variadic=True),
    "clip": Function(lambda value, lower, upper: np.minimum(np.maximum(value, lower), upper), 3, trend=1),
    "cos": Function(np.cos, trend=-1, domain=(0, np.pi)),
    "cosh": Function(np.cosh, trend=1, domain=(0, inf)),
    "degrees": Function(np.degrees, trend=1),
    "erf": Function(special.erf, trend=1),
    "erfc": Function(special.erfc, trend=-1),
    "exp": Function(np.exp, trend=1),
    "floor": Function(np.floor, trend=1),
    "hypot": Function(_keeping_nan(np.hypot), 2, trend=1, domain=(0, inf)),
    "ln": Function(np.log, trend=1, domain=(0, inf)),
    "log": Function(np.log, trend=1, domain=(0, inf)),
    "log10": Function(np.log10, trend=1, domain=(0, inf)),
    "log2": Function(np.log2, trend=1, domain=(0, inf)),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, variadic=True, trend=1),
    "min": Function(lambda *values: reduce(np.minimum, values), 2, variadic=True, trend=1),
    "norm_cdf": Function(special.ndtr, trend=1),
    "norm_ppf": Function(special.ndtri, trend=1, domain=(0, 1)),
    "radians": Function(lambda degrees: degrees * (np.pi / 180), trend=1),
    "round": Function(np.rint, trend=1),
    "sign": Function(np.sign, trend=1),
    "sin": Function(np.sin, trend=1, domain=(-np.pi / 2, np.pi / 2)),
    "sinh": Function(np.sinh, trend=1),
    "sqrt": Function(np.sqrt, trend=1, domain=(0, inf)),
    "tan": Function(np.tan, trend=1, domain=(-np.pi / 2, np.pi / 2)),
    "tanh": Function(np.tanh, trend=1),
    "where": Function(_where, 3),
}

KTH = "kth smallest"
"""Of the arguments after the first, which is k. Only margins use it."""


def _kth(k: Array, *values: Array) -> Array:
    table = np.sort(np.stack(np.broadcast_arrays(*values)), axis=0)
    return np.where(np.isnan(table[-1]) | np.isnan(k), np.nan, table[int(np.nan_to_num(k).clip(1, len(table))) - 1])


FUNCTIONS = COMPARISONS | LOGIC | ARITHMETIC | NAMED | {KTH: Function(_kth, 2, variadic=True, trend=1)}


@dataclass(frozen=True)
class Replaceable:
    """A function that gives way to a user's own of the same name."""

    compute: Callable[..., Any]
    leading: int
    """The arguments before any points."""
    has_points: bool
    usage: str

    def mismatch(self, count: int) -> str | None:
        rest = count - self.leading
        fits = rest >= 2 * _FEWEST_POINTS and rest % 2 == 0 if self.has_points else rest == 0
        return None if fits else f"write this as {self.usage}"


_FEWEST_POINTS = 2


def _interp(at: Array, *points: Array) -> Array:
    """Level beyond the ends. It is not a number where the points are out of order."""
    xs, ys = points[::2], points[1::2]
    found = ys[0] + np.where(np.isnan(at), np.nan, 0)
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
        found = found + np.where(x1 > x0, (y1 - y0) * np.clip((at - x0) / (x1 - x0), 0, 1), np.nan)
    return found


def _interp_periodic(at: Array, period: Array, *points: Array) -> Array:
    """The last point leads back to the first. It may be that one again, as 360 degrees are 0."""
    start, end = points[0], points[0] + period
    within = start + np.mod(at - start, period)
    is_closed = (points[-2] == end) & (points[-1] == points[1])
    return _interp(within, *points, np.where(is_closed, end + period, end), points[1])


REPLACEABLE = {
    "interp": Replaceable(_interp, 1, True, "interp(x, x1, y1, x2, y2, ...)"),
    "interp_periodic": Replaceable(_interp_periodic, 2, True, "interp_periodic(x, period, x1, y1, x2, y2, ...)"),
    "mod": Replaceable(np.mod, 2, False, "mod(x, period)"),
}
