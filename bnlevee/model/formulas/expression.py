"""The tree of a formula, and its one evaluator."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnlevee.model.formulas.functions import FUNCTIONS, REPLACEABLE
from bnlevee.model.formulas.plugins import External
from bnlevee.probability.arrays import Array, floats


@dataclass(frozen=True)
class Number:
    value: float

    @cached_property
    def array(self) -> Array:
        return floats(self.value)


@dataclass(frozen=True)
class Name:
    name: str
    offset: int = field(default=0, compare=False)
    """Where it stands in the text of the formula."""


@dataclass(frozen=True)
class Call:
    """An operator or a named function: `function` is a key of `FUNCTIONS`, or else one of the user's own."""

    function: str
    arguments: tuple["Expression", ...]
    offset: int = field(default=0, compare=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return names(*self.arguments)


Expression = Number | Name | Call


def evaluate(
    expression: Expression, lookup: Callable[[str], Array], own: Mapping[str, External] | None = None
) -> Array:
    """The value of a formula. The caller silences NumPy's warnings and looks for values that are not numbers."""
    if isinstance(expression, Name):
        return lookup(expression.name)
    if isinstance(expression, Number):
        return expression.array
    name, arguments = expression.function, expression.arguments
    function = FUNCTIONS.get(name) or (own or {}).get(name) or REPLACEABLE[name]
    # Nearly every call is an operator with two sides, and a search spends most of its time here.
    if len(arguments) == 2:
        found = function.compute(evaluate(arguments[0], lookup, own), evaluate(arguments[1], lookup, own))
    else:
        found = function.compute(*[evaluate(part, lookup, own) for part in arguments])
    return np.asarray(found, np.float64)


def parts_of(expression: Expression) -> Iterator[Expression]:
    """Itself and all that it is made of."""
    yield expression
    if isinstance(expression, Call):
        for argument in expression.arguments:
            yield from parts_of(argument)


def own_calls(expression: Expression) -> Iterator[Call]:
    """The calls of functions that are the user's own, or may be."""
    return (part for part in parts_of(expression) if isinstance(part, Call) and part.function not in FUNCTIONS)


def mentions(expression: Expression) -> Iterator[Name]:
    """Every use of a name, from left to right."""
    if isinstance(expression, Name):
        yield expression
    elif isinstance(expression, Call):
        for part in expression.arguments:
            yield from mentions(part)


def names(*expressions: Expression) -> tuple[str, ...]:
    """Each once, from left to right."""
    found: list[str] = []
    for expression in expressions:
        if isinstance(expression, Name):
            found.append(expression.name)
        elif isinstance(expression, Call):
            found += expression.names
    return tuple(dict.fromkeys(found))
