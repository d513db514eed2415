"""What the form of a formula says about the kind of its values."""

from collections.abc import Callable, Collection

from bnlevee.model.formulas.expression import Call, Expression, Name, Number
from bnlevee.model.formulas.functions import CHOICES, COMPARISONS, LOGIC
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input


def is_condition(section: CrossSection, formula: Expression, unsound: Collection[str] = ()) -> bool:
    """Whether it is true or false. `failure: Z` would else mean "Z is not 0"."""

    def parts(part: Expression) -> tuple[Expression, ...] | None:
        if isinstance(part, Number):
            return () if part.value in (0, 1) else None
        if isinstance(part, Name):
            definition = section.definitions.get(part.name)
            return () if isinstance(definition, Input) and definition.marginal.states in _TRUTHS else None
        if part.function in COMPARISONS:
            return ()
        return _outcomes(part) if part.function in (*LOGIC, *CHOICES) else None

    return _throughout(section, formula, parts, unsound)


_TRUTHS = ((0, 1), (0,), (1,))


def is_discrete(section: CrossSection, formula: Expression) -> bool:
    """Whether, at any one place, it takes only separate values, each with a probability of its own."""

    def parts(part: Expression) -> tuple[Expression, ...] | None:
        if isinstance(part, Call):
            steps = part.function in (*COMPARISONS, *LOGIC, "floor", "ceil", "round", "sign")
            return () if steps else _outcomes(part)
        definition = section.definitions.get(part.name) if isinstance(part, Name) else None
        return None if isinstance(definition, Input) and definition.marginal.states is None else ()

    return _throughout(section, formula, parts, ())


def _throughout(
    section: CrossSection,
    formula: Expression,
    parts: Callable[[Expression], tuple[Expression, ...] | None],
    trusted: Collection[str],
) -> bool:
    """`parts` gives what must be of the same kind for an expression to be so, or None if it is not."""
    waiting, seen = [formula], set(trusted)
    while waiting:
        part = waiting.pop()
        if isinstance(part, Name):
            if part.name in seen:
                continue
            seen.add(part.name)
            if isinstance(definition := section.definitions.get(part.name), Derived):
                waiting.append(definition.expression)
                continue
        if (inner := parts(part)) is None:
            return False
        waiting += inner
    return True


def _outcomes(call: Call) -> tuple[Expression, ...]:
    """The arguments that its value is made of. The first of a choice only picks one of the others."""
    return call.arguments[1:] if call.function in CHOICES else call.arguments
