"""Interval arithmetic: between which values a formula lies, if its names lie between theirs.

Bounds may be wider than need be, but never too narrow. They are rounded as the formula itself is, so a tie stays
one. A bound that is not a number says that nothing is known.
"""

from collections.abc import Callable, Collection, Iterable
from functools import partial, reduce
from itertools import product
from math import inf
from typing import Any, NamedTuple

import numpy as np

from bnlevee.model.formulas.expression import Expression, Name, Number
from bnlevee.model.formulas.functions import CHOICES, COMPARISONS, FUNCTIONS, LOGIC, REPLACEABLE, Function
from bnlevee.probability.arrays import Array, Mask, floats


class Bounds(NamedTuple):
    low: Array
    high: Array

    @classmethod
    def exactly(cls, value: Array) -> "Bounds":
        return cls(value, value)

    @classmethod
    def around(cls, values: Iterable[Array]) -> "Bounds":
        listed = list(values)
        return cls(floats(reduce(np.minimum, listed)), floats(reduce(np.maximum, listed)))

    @property
    def ends(self) -> tuple[Array, ...]:
        """Only one if it was made `exactly`, which saves work."""
        return (self.low,) if self.low is self.high else (self.low, self.high)

    def where(self, holds: Mask, other: "Bounds") -> "Bounds":
        return Bounds(np.where(holds, self.low, other.low), np.where(holds, self.high, other.high))


UNKNOWN = Bounds(floats(np.nan), floats(np.nan))


def bounds_of(expression: Expression, lookup: Callable[[str], Bounds], own: Collection[str]) -> Bounds:
    """`own` are the names of the user's functions. The caller silences NumPy's warnings."""
    if isinstance(expression, Name):
        return lookup(expression.name)
    if isinstance(expression, Number):
        return Bounds.exactly(expression.array)
    return bounds_of_call(expression.function, [bounds_of(part, lookup, own) for part in expression.arguments], own)


def bounds_of_call(function: str, parts: list[Bounds], own: Collection[str]) -> Bounds:
    first = parts[0]
    if function not in FUNCTIONS:
        return UNKNOWN if function in own else _tabled(function, parts)
    rule = FUNCTIONS[function]
    if all(len(part.ends) == 1 for part in parts):
        return Bounds.exactly(floats(rule.compute(*(part.low for part in parts))))
    if function in _ARITHMETIC:
        return _ARITHMETIC[function](*parts)
    if function in CHOICES:
        return _chosen(function, first, parts[1:])
    if function in LOGIC:
        return _at_corners(rule.compute, map(_truth, parts))
    if function in ("==", "!="):
        return _at_corners(rule.compute, [_truth(bounds_of_call("-", parts, own)), Bounds.exactly(floats(0))])
    if function in COMPARISONS:
        return _at_corners(rule.compute, parts)
    return _monotone(rule, parts, _if_known(first, -1, 1) if function in ("sin", "cos") else UNKNOWN)


def _at_corners(compute: Callable[..., Any], parts: Iterable[Bounds]) -> Bounds:
    """For a function that only rises or only falls with each argument, while the others stay as they are."""
    return Bounds.around(compute(*corner) for corner in product(*(part.ends for part in parts)))


def _if_known(part: Bounds, low: Array | float, high: Array | float) -> Bounds:
    return UNKNOWN.where(np.isnan(part.low) | np.isnan(part.high), Bounds(floats(low), floats(high)))


def _monotone(rule: Function, parts: list[Bounds], beyond_domain: Bounds) -> Bounds:
    if not rule.trend:
        return UNKNOWN
    at_low, at_high = (floats(rule.compute(*ends)) for ends in zip(*parts, strict=True))
    found = Bounds(at_low, at_high) if rule.trend > 0 else Bounds(at_high, at_low)
    if rule.domain == (-inf, inf):
        return found
    is_inside = reduce(np.logical_and, ((each.low >= rule.domain[0]) & (each.high <= rule.domain[1]) for each in parts))
    return found if is_inside.all() else found.where(is_inside, beyond_domain)


def _product(a: Bounds, b: Bounds) -> Bounds:
    times = partial(_with_infinities, np.multiply)
    if a.low.min() >= 0 and b.low.min() >= 0:
        return Bounds(times(a.low, b.low), times(a.high, b.high))
    return _at_corners(times, (a, b))


def _quotient(a: Bounds, b: Bounds) -> Bounds:
    over = partial(_with_infinities, np.divide)
    if a.low.min() >= 0 and b.low.min() > 0:
        return Bounds(over(a.low, b.high), over(a.high, b.low))
    # Adding 0 turns -0 into 0.
    found = _at_corners(over, (a, Bounds(b.low + 0.0, b.high + 0.0)))
    return found.where((b.low >= 0) | (b.high < 0), UNKNOWN)


def _with_infinities(compute: np.ufunc, p: Array, q: Array) -> Array:
    """An infinite bound is never reached, so zero times it is zero. A quotient is a product with a reciprocal."""
    found: Array = compute(p, q)
    if not np.isnan(found.min()):
        return found
    return np.where(np.isnan(found) & ~np.isnan(p) & ~np.isnan(q), 0, found)


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    compute = FUNCTIONS["^"].compute
    if base.low.min() > 0:
        return _at_corners(compute, (base, exponent))
    is_one_number = exponent.low == exponent.high
    is_even = is_one_number & (exponent.low % 2 == 0)
    is_rising = is_one_number & (exponent.low % 2 == 1) & (exponent.low > 0)
    is_positive = base.low >= 0
    found = _at_corners(compute, (_size(base).where(is_even | is_positive, base), exponent))
    return found.where(is_even | is_rising | is_positive, UNKNOWN)


def _size(part: Bounds) -> Bounds:
    return Bounds(np.maximum(np.maximum(part.low, -part.high), 0), np.maximum(-part.low, part.high))


def _truth(part: Bounds) -> Bounds:
    return Bounds(*(floats(np.sign(end)) for end in _size(part)))


def _chosen(function: str, choice: Bounds, options: list[Bounds]) -> Bounds:
    if function == "where":
        truth = _truth(choice)
        possible = [truth.high == 1, truth.low == 0]
    else:
        possible = [(choice.low <= number) & (number <= choice.high) for number in range(1, len(options) + 1)]
    nothing = Bounds(floats(inf), floats(-inf))
    lows, highs = zip(*(each.where(may, nothing) for each, may in zip(options, possible, strict=True)), strict=True)
    found = Bounds(reduce(np.minimum, lows), reduce(np.maximum, highs))
    return found.where(found.low <= found.high, UNKNOWN)


def _tabled(function: str, parts: list[Bounds]) -> Bounds:
    """An interpolation lies between its values. Along a fixed line, only those that its argument reaches count."""
    at, rule = parts[0], REPLACEABLE[function]
    if function == "mod":
        return _if_known(at, np.minimum(parts[1].low, 0), np.maximum(parts[1].high, 0))
    points = parts[rule.leading :]
    if function != "interp" or not all(np.array_equal(*each) for each in points):
        return _if_known(at, *Bounds.around(end for value in points[1::2] for end in value.ends))
    line = [each.low for each in points]
    return Bounds.around(rule.compute(place, *line) for place in (*at, *(np.clip(x, *at) for x in line[::2])))


_ARITHMETIC: dict[str, Callable[..., Bounds]] = {
    "-": lambda a, b: Bounds(a.low - b.high, a.high - b.low),
    "*": _product,
    "/": _quotient,
    "^": _power,
    "abs": _size,
}
