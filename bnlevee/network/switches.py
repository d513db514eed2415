"""The places where a formula changes its course, such as `D < 2.7` in `R - loss * (D < 2.7)`."""

from collections.abc import Iterator
from functools import lru_cache

from bnlevee.model.formulas.expression import Call, Expression, Name, Number, names, parts_of
from bnlevee.model.formulas.functions import CHOICES, COMPARISONS, FUNCTIONS, LOGIC
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.network.margins import branches

_SWITCHES = {*CHOICES, *COMPARISONS, *LOGIC, "min", "max", "clip", "floor", "ceil", "round", "sign"}
"""So are interpolations and the user's own functions."""
_JOINING = {*CHOICES, *COMPARISONS, *LOGIC, "*", "min", "max"}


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
def comparisons(section: CrossSection, margin: Expression) -> tuple[Call, ...]:
    """Those that an input decides. A bound in `min`, `max` or `clip` counts as one, and so does each value of a
    discrete input."""
    found = [each for call in switches(section, margin) for each in _comparisons(section, call)]
    found += [each for name in section.inputs(names(margin)) for each in _values(section, name)]
    return tuple(dict.fromkeys(found))


@lru_cache(maxsize=4096)
def acting_together(section: CrossSection, margin: Expression) -> tuple[frozenset[Call], ...]:
    """Groups of `comparisons` that the formulas multiply, join or nest, the smallest first. A bound other than 0
    hides nothing, and is in none."""
    of_nodes: dict[str, frozenset[Call]] = {}
    groups: dict[frozenset[Call], None] = {}

    def group_of(part: Expression) -> frozenset[Call]:
        if not isinstance(part, Call):
            return of_nodes.get(part.name, frozenset()) if isinstance(part, Name) else frozenset()
        below = [group_of(each) for each in part.arguments if section.inputs(names(each))]
        if part.function not in _JOINING and len(below) > 1:
            return frozenset()
        own = _comparisons(section, part) if below else ()
        found = frozenset(each for each in own if each is part or each.arguments[1] == Number(0)).union(*below)
        groups[found] = None
        return found

    for name in section.ancestry(names(margin)):
        if node := section.definitions.get(name):
            trees = [node.expression] if isinstance(node, Derived) else node.parameters.values()
            of_nodes[name] = frozenset(_values(section, name)).union(*map(group_of, trees))
            groups[of_nodes[name]] = None
    group_of(margin)
    return tuple(sorted(groups, key=len))


def _values(section: CrossSection, name: str) -> list[Call]:
    node = section.definitions[name]
    states = None if isinstance(node, Derived) else node.marginal.states
    return [Call("==", (Name(name), Number(value))) for value in states or ()]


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
