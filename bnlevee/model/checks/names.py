"""The names and functions in a formula that a cross section does not have."""

from collections.abc import Iterator

from bnlevee.errors import Problem, Where, suggest
from bnlevee.model.formulas.expression import Expression, mentions, own_calls
from bnlevee.model.formulas.functions import NAMED, REPLACEABLE
from bnlevee.model.resolved.cross_section import POSITION, CrossSection
from bnlevee.model.schema.years import NEEDS_YEARS, YEAR


def unknown_names(section: CrossSection, formula: Expression, path: Where) -> Iterator[Problem]:
    for call in own_calls(formula):
        if function := section.functions.get(call.function) or REPLACEABLE.get(call.function):
            message = function.mismatch(len(call.arguments))
        else:
            advice = suggest(call.function, [*section.functions, *NAMED, *REPLACEABLE])
            message = f"unknown function {call.function} (to multiply, write *; for your own, use --plugin); {advice}"
        if message:
            yield section.origin.problem(path, message, offset=call.offset)
    unknown = {use.name: use for use in mentions(formula) if use.name not in section.definitions}
    for use in unknown.values():
        if use.name == YEAR:
            yield section.origin.problem(path, NEEDS_YEARS, offset=use.offset)
        elif use.name != POSITION:
            message = f"there is no node or constant {use.name}; {suggest(use.name, section.definitions)}"
            yield section.origin.problem(path, message, offset=use.offset)
