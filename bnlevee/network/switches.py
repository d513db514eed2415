"""The places where a formula changes its course, such as `D < 2.7` in `R - loss * (D < 2.7)`."""

from collections.abc import Iterator
from functools import lru_cache

from bnlevee.model.formulas.expression import Call, Expression, Name, Number, names, parts_of
from bnlevee.model.formulas.functions import CHOICES, COMPARISONS, FUNCTIONS, LOGIC
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.network.margins import branches, margin_of

_SWITCHES = {*CHOICES, *COMPARISONS, *LOGIC, "min", "max", "clip", "floor", "ceil", "round", "sign"}
"""So are interpolations and the user's own functions."""


def formulas(section: CrossSection, margin: Expression) -> Iterator[Expression]:
    """The parts of the margin, and the formulas and parameters of its nodes, but for those without an input."""
    yield from (part for branch in branches(margin) for part in branch)
    for name in (each for each in section.ancestry(names(margin)) if section.inputs((each,))):
        node = section.definitions[name]
        yield from [node.expression] if isinstance(node, Derived) else node.parameters.values()


@lru_cache(maxsize=4096)
def switches(section: CrossSection, margin: Expression) -> tuple[Call, ...]:
    """Those that an input decides."""
    calls = (part for each in formulas(section, margin) for part in parts_of(each) if isinstance(part, Call))
    return tuple(each for each in calls if _is_switch(each) and section.inputs(names(each)))


@lru_cache(maxsize=4096)
def sides(section: CrossSection, margin: Expression) -> tuple[tuple[Expression, Expression], ...]:
    """For each comparison that an input decides: the margins of its holding and of its not holding. A bound in `min`,
    `max` or `clip` counts as one, and so does each value of a discrete input."""
    found = [each for call in switches(section, margin) for each in _comparisons(section, call)]
    for name, definition in section.inputs(names(margin)).items():
        found += [Call("==", (Name(name), Number(value))) for value in definition.marginal.states or ()]
    return tuple((margin_of(section, each), margin_of(section, each, holds=False)) for each in dict.fromkeys(found))


def _comparisons(section: CrossSection, call: Call) -> Iterator[Call]:
    if call.function in COMPARISONS:
        yield call
    elif call.function == "sign":
        yield Call("<", (*call.arguments, Number(0)))
    elif call.function in ("min", "max", "clip"):
        bounds = [each for each in call.arguments if not section.inputs(names(each))]
        yield from (Call("<", (each, bound)) for each in call.arguments if each not in bounds for bound in bounds)


def _is_switch(call: Call) -> bool:
    return call.function in _SWITCHES or call.function not in FUNCTIONS
