"""What the form of a formula proves: the range of its values, and whether it rises or falls with one input.

It may fail to prove what is true, which costs only speed, but proves nothing false while every score stays within
`score_limit`.
"""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from bnlevee.model.formulas.expression import Expression, Name, Number, names
from bnlevee.model.formulas.functions import CHOICES, FUNCTIONS
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input
from bnlevee.model.resolved.state import State, distribution_of
from bnlevee.model.schema.years import YEAR
from bnlevee.network.bounds import Bounds, bounds_of_call
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import LARGEST_SCORE

PROVEN_SCORE = 8.5
"""A trend is proven for all scores up to this size. A larger one has a probability of 2e-17."""
_SMALL, _LARGE = 1e-30, 1e30
_MOST_UNCERTAIN = 8
"""Parameters of one distribution. Its ends are tried at every corner of their ranges, which doubles with each."""


@dataclass(frozen=True)
class Span:
    low: float = -inf
    high: float = inf
    trend: int | None = 0
    """1 if it never falls as the input rises, -1 if it never rises, 0 if it ignores the input, None if unknown."""
    straight: bool = True
    """Whether it is a straight line in the value of the input."""

    @property
    def sign(self) -> int | None:
        return 1 if self.low >= 0 else -1 if self.high <= 0 else None


class _Course(NamedTuple):
    """How a value follows the input, as in a `Span`."""

    trend: int | None
    straight: bool = False


def span_of(
    section: CrossSection,
    x: Array,
    formula: Expression,
    *,
    score_limit: float,
    along: str | None = None,
    years: Array | None = None,
    given: Mapping[str, Span] | None = None,
) -> Span:
    """The span of a formula at the positions `x`, with its trend in the input called `along`. It holds in all these
    `years`, and wherever the `given` nodes lie within their spans."""
    in_years = {YEAR: years[:, None, None]} if years is not None and section.is_dated else {}
    state = State(section, x, lambda _: floats([-score_limit, score_limit]), in_years)
    spans = dict(given or {})
    random = set(spans)

    def visit(expression: Expression) -> Span:
        if isinstance(expression, Number):
            return Span(expression.value, expression.value)
        if isinstance(expression, Name):
            return spans[expression.name]
        return _call(expression.function, [visit(part) for part in expression.arguments], section.functions)

    with np.errstate(all="ignore"):
        for name in (each for each in section.ancestry(names(formula)) if each not in spans):
            definition = section.definitions.get(name)
            if random.isdisjoint(section.parents(name)):
                spans[name] = _around(state.value(name), int(name == along))
            elif isinstance(definition, Derived):
                spans[name] = visit(definition.expression)
            elif definition:
                parameters = {key: visit(tree) for key, tree in definition.parameters.items()}
                spans[name] = _support(definition, parameters, int(name == along))
            if isinstance(definition, Input) or not random.isdisjoint(section.parents(name)):
                random.add(name)
        return visit(formula)


def _around(values: object, trend: int | None, straight: bool = True) -> Span:
    table = floats(values)
    if np.isnan(table).any():
        return Span(trend=trend, straight=straight)
    return Span(float(table.min()), float(table.max()), trend, straight)


def _support(definition: Input, parameters: dict[str, Span], trend: int) -> Span:
    if any(span.trend != 0 for span in parameters.values()):
        return Span(trend=None, straight=False)
    if (states := definition.marginal.states) and not definition.marginal.clip:
        return _around(states, trend)
    if sum(span.low != span.high for span in parameters.values()) > _MOST_UNCERTAIN:
        return Span(trend=trend)
    # An unbounded parameter, such as a lognormal mean, may still leave the variable bounded on one side.
    ranges = (
        {max(span.low or _SMALL, -_LARGE), min(span.high or -_SMALL, _LARGE)} if span.low < span.high else {span.low}
        for span in parameters.values()
    )
    corners = floats(list(itertools.product(*ranges))).T
    ends = distribution_of(definition, dict(zip(parameters, corners, strict=True))).value(floats([[-inf], [inf]]))
    return _around(np.where(np.abs(ends) > _LARGE**0.5, ends * inf, ends), trend)


def _together(*trends: int | None) -> int | None:
    """The trend of a sum."""
    moving = set(trends) - {0}
    if not moving:
        return 0
    return moving.pop() if len(moving) == 1 else None


def _scaled(trend: int | None, sign: int | None) -> int | None:
    """The trend after multiplying by something of this sign."""
    if trend == 0:
        return 0
    return None if trend is None or sign is None else trend * sign


def never_holds(section: CrossSection, x: Array, margin: Expression, years: Array | None = None) -> bool:
    """Whether the formulas prove that a margin is not negative at these positions, whatever the scores."""
    return span_of(section, x, margin, score_limit=LARGEST_SCORE, years=years).low >= 0


def _call(function: str, spans: list[Span], own: Collection[str]) -> Span:
    low, high = map(float, bounds_of_call(function, [Bounds(floats(s.low), floats(s.high)) for s in spans], own))
    course = _Course(0, True) if all(span.trend == 0 for span in spans) else _course(function, spans, own)
    return Span(-inf, inf, *course) if isnan(low) or isnan(high) else Span(low, high, *course)


def _course(function: str, spans: list[Span], own: Collection[str]) -> _Course:
    """Of a call in which some argument follows the input."""
    first, last = spans[0], spans[-1]
    if function == "-":
        return _Course(_together(first.trend, _scaled(last.trend, -1)), first.straight and last.straight)
    if function == "*":
        return _of_product(first, last)
    if function == "/":
        if last.sign is None or (last.trend != 0 and last.low <= 0 <= last.high):
            return _Course(None)
        return _of_product(first, replace(last, trend=_scaled(last.trend, -1), straight=last.trend == 0))
    if function == "^":
        return _Course(_trend_of_power(first, last))
    if function == "abs":
        return _Course(_scaled(first.trend, first.sign))
    if function in CHOICES and first.trend == 0:
        return _Course(_together(*(span.trend for span in spans)), all(span.straight for span in spans[1:]))
    if function == "interp" and function not in own and all(span.trend == 0 for span in spans[1:]):
        steps = {_call("-", [after, before], own).sign for before, after in itertools.pairwise(spans[2::2])}
        return _Course(_scaled(first.trend, steps.pop() if len(steps) == 1 else None))
    rule = FUNCTIONS.get(function)
    if not (rule and rule.trend) or any(span.low < rule.domain[0] or span.high > rule.domain[1] for span in spans):
        return _Course(None)
    straight = function in ("+", "negate", "radians", "degrees") and all(span.straight for span in spans)
    return _Course(_scaled(_together(*(span.trend for span in spans)), rule.trend), straight)


def _of_product(a: Span, b: Span) -> _Course:
    trend = _together(_scaled(a.trend, b.sign), _scaled(b.trend, a.sign))
    return _Course(trend, (a.trend == 0 and b.straight) or (b.trend == 0 and a.straight))


def _trend_of_power(base: Span, exponent: Span) -> int | None:
    if base.low < 0 and exponent.low == exponent.high and exponent.low % 2 == 0:
        base = _call("abs", [base], ())
    odd = exponent.low == exponent.high > 0 and exponent.low % 2 == 1
    if base.low < 0 and not odd:
        return None
    growth = 1 if base.low >= 1 else -1 if base.high <= 1 else None
    return _together(_scaled(base.trend, exponent.sign), _scaled(exponent.trend, growth))
