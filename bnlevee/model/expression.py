"""The tree of a formula, and its one evaluator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bnlevee.model.functions import FUNCTIONS
from bnlevee.probability.arrays import Array, floats


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str
    offset: int = field(default=0, compare=False)
    """Where it stands in the text of the formula."""


@dataclass(frozen=True)
class Call:
    """An operator or a named function: `function` is a key of `FUNCTIONS`."""

    function: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Call


def evaluate(expression: Expression, lookup: Callable[[str], Array]) -> Array:
    """The value of a formula. The caller silences NumPy's warnings and looks for values that are not numbers."""
    if isinstance(expression, Name):
        return lookup(expression.name)
    if isinstance(expression, Number):
        return floats(expression.value)
    return floats(FUNCTIONS[expression.function].compute(*[evaluate(part, lookup) for part in expression.arguments]))


def mentions(expression: Expression) -> Iterator[Name]:
    """Every use of a name, from left to right."""
    if isinstance(expression, Name):
        yield expression
    elif isinstance(expression, Call):
        for part in expression.arguments:
            yield from mentions(part)


def names(*expressions: Expression) -> tuple[str, ...]:
    return tuple(dict.fromkeys(use.name for expression in expressions for use in mentions(expression)))
