"""Conditions as margins: numbers that are negative exactly where the condition holds.

A margin says how near a condition is to holding, which a search needs. `or` becomes `min` and `and` becomes `max`.
"""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeGuard

from bnlevee.model.cross_section import CrossSection, Derived
from bnlevee.model.expression import Call, Expression, Name, Number
from bnlevee.model.functions import COMPARISONS, KTH, LOGIC

_TINY = Number(1e-300)
"""Taking this off turns "at most 0" into "below 0", and changes no other value."""
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MAX_INLINED = 200
_MAX_BRANCHES = 64


def margin_of(section: CrossSection, condition: Expression, *, holds: bool = True) -> Expression:
    """The margin of a condition, or of its opposite. Nodes that only combine conditions are written out."""
    return _margin_of(section, condition, holds)


@lru_cache(maxsize=4096)
def _margin_of(section: CrossSection, condition: Expression, holds: bool) -> Expression:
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
        return stepped(operator, *expression.arguments) or extremes(_compared(operator, *expression.arguments))

    def stepped(operator: str, left: Expression, right: Expression) -> Expression | None:
        """A count of conditions, or a choice between two numbers, compared with a number. It has no slope itself."""
        if constant(left) is not None:
            operator, left, right = operator.translate(str.maketrans("<>", "><")), right, left
        steps, bound = terms(left), constant(right)
        if not steps or bound is None or len({high - low for _, low, high in steps}) > 1:
            return None
        base, rise = sum(low for _, low, _ in steps), steps[0][2] - steps[0][1]
        met = [bool(COMPARISONS[operator].compute(base + count * rise, bound)) for count in range(len(steps) + 1)]
        if met[0] == met[-1] or met != sorted(met, reverse=met[0]):
            return None
        margins, needed = [logic(step, met[-1]) for step, _, _ in steps], met.count(False)
        if needed == 1:
            return any_of(margins)
        return Call("max", tuple(margins)) if needed == len(margins) else Call(KTH, (Number(needed), *margins))

    def constant(expression: Expression) -> float | None:
        definition = section.definitions.get(expression.name) if isinstance(expression, Name) else None
        expression = definition.expression if isinstance(definition, Derived) else expression
        if (
            isinstance(expression, Call)
            and expression.function == "negate"
            and isinstance(inner := expression.arguments[0], Number)
        ):
            return -inner.value
        return expression.value if isinstance(expression, Number) else None

    def terms(expression: Expression) -> list[tuple[Expression, float, float]]:
        """The conditions that a sum is of, each with its term where it is false and where it is true."""
        expression = written_out(expression, ("+", "where", *LOGIC, *COMPARISONS))
        if not isinstance(expression, Call):
            return []
        if expression.function == "+":
            first, second = map(terms, expression.arguments)
            return first + second if first and second else []
        if expression.function == "where":
            then, otherwise = map(constant, expression.arguments[1:])
            return [] if then is None or otherwise is None else [(expression.arguments[0], otherwise, then)]
        return [(expression, 0, 1)] if expression.function in LOGIC | COMPARISONS else []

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
    if isinstance(margin, Call) and margin.function == KTH and isinstance(needed := margin.arguments[0], Number):
        few = math.comb(len(margin.arguments) - 1, int(needed.value)) <= 4 * _MAX_BRANCHES
        return list(itertools.combinations(margin.arguments[1:], int(needed.value))) if few else [(margin,)]
    if not pools(margin):
        return [(margin,)]
    parts = [branches(part) for part in margin.arguments]
    if margin.function == "min":
        return list(itertools.chain(*parts))
    if math.prod(map(len, parts)) > _MAX_BRANCHES:
        return [margin.arguments]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*parts)]
