"""Conditions as margins: numbers that are negative exactly where the condition holds.

A margin says how near a condition is to holding, which a search needs. `or` becomes `min` and `and` becomes `max`.
"""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeGuard

from bnlevee.model.formulas.expression import Call, Expression, Name, Number
from bnlevee.model.formulas.functions import COMPARISONS, KTH, LOGIC
from bnlevee.model.resolved.cross_section import CrossSection, Derived

_TINY = Number(1e-300)
"""Taking this off turns "at most 0" into "below 0", and changes no other value."""
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MAX_INLINED = 200
"""Nodes that are written out in one margin."""
_MAX_BRANCHES = 64
"""With more ways to fail than this, an `and` of several `or` is searched as one."""
_MOST_COMBINATIONS = 4 * _MAX_BRANCHES
"""Of the k out of n conditions that a count asks for."""


def margin_of(section: CrossSection, condition: Expression, *, holds: bool = True) -> Expression:
    """The margin of a condition, or of its opposite. Nodes that only combine conditions are written out."""
    return _margin_of(section, condition, holds)


@lru_cache(maxsize=4096)
def _margin_of(section: CrossSection, condition: Expression, holds: bool) -> Expression:
    return _Translation(section).of_condition(condition, holds)


class _Indicator(NamedTuple):
    """A term of a sum that has one of two values."""

    condition: Expression
    if_false: float
    if_true: float


class _Translation:
    """Of one condition into its margin. It writes out only so many nodes, since shared ones could double it each."""

    def __init__(self, section: CrossSection) -> None:
        self._section, self._inlined = section, 0

    def of_condition(self, condition: Expression, holds: bool) -> Expression:
        condition = self._written_out(condition, LOGIC | COMPARISONS)
        if not isinstance(condition, Call) or condition.function not in LOGIC | COMPARISONS:
            condition = Call("!=", (condition, Number(0)))
        if condition.function == "not":
            return self.of_condition(condition.arguments[0], not holds)
        if condition.function in LOGIC:
            one_is_enough = (condition.function == "or") == holds
            parts = tuple(self.of_condition(part, holds) for part in condition.arguments)
            return Call("min" if one_is_enough else "max", parts)
        operator = condition.function if holds else _OPPOSITE[condition.function]
        left, right = condition.arguments
        return self._of_count(operator, left, right) or self._with_extremes(_compared(operator, left, right))

    def _of_count(self, operator: str, left: Expression, right: Expression) -> Expression | None:
        """A count of conditions, or a choice between two numbers, compared with a number. It has no slope itself, so
        its margin is the k-th smallest of those of the conditions. None for any other comparison."""
        if self._constant(left) is not None:
            operator, left, right = operator.translate(str.maketrans("<>", "><")), right, left
        terms, bound = self._indicators(left), self._constant(right)
        rises = {term.if_true - term.if_false for term in terms}
        if bound is None or len(rises) != 1:
            return None
        base, rise = sum(term.if_false for term in terms), rises.pop()
        met = [bool(COMPARISONS[operator].compute(base + count * rise, bound)) for count in range(len(terms) + 1)]
        changes_once = met[0] != met[-1] and met == sorted(met, reverse=met[0])
        if not changes_once:
            return None
        margins, needed = [self.of_condition(term.condition, met[-1]) for term in terms], met.count(False)
        if needed == 1:
            return any_of(margins)
        return Call("max", tuple(margins)) if needed == len(margins) else Call(KTH, (Number(needed), *margins))

    def _indicators(self, expression: Expression) -> list[_Indicator]:
        """The terms of a sum, if all are such."""
        expression = self._written_out(expression, ("+", "where", *LOGIC, *COMPARISONS))
        if not isinstance(expression, Call):
            return []
        if expression.function == "+":
            first, second = map(self._indicators, expression.arguments)
            return first + second if first and second else []
        if expression.function == "where":
            condition, *options = expression.arguments
            then, otherwise = map(self._constant, options)
            return [] if then is None or otherwise is None else [_Indicator(condition, otherwise, then)]
        return [_Indicator(expression, 0, 1)] if expression.function in LOGIC | COMPARISONS else []

    def _with_extremes(self, margin: Expression) -> Expression:
        """With nodes that are a `min` or a `max` written out, since those are separate ways of failing."""
        margin = self._written_out(margin, ("min", "max"))
        return Call(margin.function, tuple(map(self._with_extremes, margin.arguments))) if pools(margin) else margin

    def _constant(self, expression: Expression) -> float | None:
        match self._formula_of(expression) or expression:
            case Number(value):
                return value
            case Call("negate", (Number(value),)):
                return -value
        return None

    def _written_out(self, expression: Expression, functions: Iterable[str]) -> Expression:
        """The formula of a node in place of its name, if that is a call of one of these functions."""
        formula = self._formula_of(expression)
        if isinstance(formula, Call) and formula.function in functions and self._inlined < _MAX_INLINED:
            self._inlined += 1
            return formula
        return expression

    def _formula_of(self, expression: Expression) -> Expression | None:
        definition = self._section.definitions.get(expression.name) if isinstance(expression, Name) else None
        return definition.expression if isinstance(definition, Derived) else None


def _compared(operator: str, left: Expression, right: Expression) -> Expression:
    if operator[0] == ">":
        left, right = right, left
    margin = left if right == Number(0) else Call("-", (left, right))
    if operator == "!=":
        return Call("negate", (Call("abs", (margin,)),))
    if operator == "==":
        margin = Call("abs", (margin,))
    return Call("-", (margin, _TINY)) if operator.endswith("=") else margin


def any_of(margins: Iterable[Expression]) -> Expression:
    first, *others = margins
    return Call("min", (first, *others)) if others else first


def pools(margin: Expression) -> TypeGuard[Call]:
    return isinstance(margin, Call) and margin.function in ("min", "max")


def branches(margin: Expression) -> list[tuple[Expression, ...]]:
    """The ways in which a margin can be negative. In each way, all of its parts are."""
    if isinstance(margin, Call) and margin.function == KTH and isinstance(needed := margin.arguments[0], Number):
        few = math.comb(len(margin.arguments) - 1, int(needed.value)) <= _MOST_COMBINATIONS
        return list(itertools.combinations(margin.arguments[1:], int(needed.value))) if few else [(margin,)]
    if not pools(margin):
        return [(margin,)]
    parts = [branches(part) for part in margin.arguments]
    if margin.function == "min":
        return list(itertools.chain(*parts))
    if math.prod(map(len, parts)) > _MAX_BRANCHES:
        return [margin.arguments]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*parts)]
