"""Conditions as margins: numbers that are negative exactly where the condition holds.

A margin says how near a condition is to holding, which a search needs. `or` becomes `min` and `and` becomes `max`.
"""

import itertools
import math
from collections.abc import Iterable
from typing import TypeGuard

from bnlevee.model.cross_section import CrossSection, Derived
from bnlevee.model.expression import Call, Expression, Name, Number
from bnlevee.model.functions import COMPARISONS, LOGIC

_TINY = Number(1e-300)
"""Taking this off turns "at most 0" into "below 0", and changes no other value."""
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MAX_INLINED = 100
_MAX_BRANCHES = 64


def margin_of(section: CrossSection, condition: Expression, *, holds: bool = True) -> Expression:
    """The margin of a condition, or of its opposite. Nodes that only combine conditions are written out."""
    budget = iter(range(_MAX_INLINED))

    def written_out(expression: Expression, functions: Iterable[str]) -> Expression:
        definition = section.definitions.get(expression.name) if isinstance(expression, Name) else None
        inner = definition.expression if isinstance(definition, Derived) else None
        wanted = isinstance(inner, Call) and inner.function in functions
        return inner if inner and wanted and next(budget, None) is not None else expression

    def logic(expression: Expression, holds: bool) -> Expression:
        expression = written_out(expression, LOGIC | COMPARISONS)
        if not isinstance(expression, Call) or expression.function not in LOGIC | COMPARISONS:
            expression = Call("!=", (expression, Number(0)))
        if expression.function == "not":
            return logic(expression.arguments[0], not holds)
        if expression.function in LOGIC:
            pool = "min" if (expression.function == "or") == holds else "max"
            return Call(pool, tuple(logic(part, holds) for part in expression.arguments))
        operator = expression.function if holds else _OPPOSITE[expression.function]
        return extremes(_compared(operator, *expression.arguments))

    def extremes(margin: Expression) -> Expression:
        margin = written_out(margin, ("min", "max"))
        return Call(margin.function, tuple(map(extremes, margin.arguments))) if pools(margin) else margin

    return logic(condition, holds)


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
    if not pools(margin):
        return [(margin,)]
    parts = [branches(part) for part in margin.arguments]
    if margin.function == "min":
        return list(itertools.chain(*parts))
    if math.prod(map(len, parts)) > _MAX_BRANCHES:
        return [margin.arguments]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*parts)]
