"""Units that clash with those that are needed, and values that no soil can have."""

import itertools
from collections.abc import Iterator
from functools import cache

from bnlevee.errors import Problem
from bnlevee.model.formulas.expression import Call, Expression, Name, parts_of
from bnlevee.model.formulas.functions import COMPARISONS
from bnlevee.model.resolved.cross_section import Definition, Derived, Input
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import EXTREME_SCORE, NEAR_MIDDLE, State
from bnlevee.probability.arrays import Array, floats
from bnlevee.units import NO_UNIT, OtherQuantityError, conversion, conversion_or_none, is_plainly_unit, is_unit

_ALIKE = ("+", "-", "min", "max", *COMPARISONS)
"""The functions whose arguments must have one unit."""
_CENTRES = ("mean", "median", "location", "characteristic")


def unit_clashes(levee: Levee) -> list[Problem]:
    """A result that rests on one of these gets no verdict."""
    return list(dict.fromkeys([*_with_includes(levee), *_within_formulas(levee), *_taken_over(levee)]))


def _stated(levee: Levee, name: str) -> str:
    """Its own unit, or else that of the names that it is a sum of."""
    waiting, seen = [name], {name}
    while waiting:
        if unit := _own(levee, each := waiting.pop(0)):
            return unit
        more = [term for term in _summed_in(levee.section.definitions.get(each)) if term not in seen]
        waiting += more
        seen.update(more)
    return ""


def _summed_in(definition: Definition | None) -> list[str]:
    """The names that a formula, or the mean of a distribution, takes over as they stand."""
    if isinstance(definition, Input):
        centres = (tree for key, tree in definition.parameters.items() if key in _CENTRES)
        return [name for tree in centres for name in _terms(tree)]
    return list(_terms(definition.expression)) if definition else []


def _taken_over(levee: Levee) -> Iterator[Problem]:
    for name, definition in levee.section.definitions.items():
        for term in _summed_in(definition) if (own := _own(levee, name)) else ():
            if not _is_needed(levee, term) and _differ_in_scale(own, theirs := _stated(levee, term)):
                clash = f"{name} is in {own}, and takes over {term}, which is in {theirs}"
                yield levee.origin.problem(definition.path, f"{clash}, so there is no verdict; convert it")


def _is_needed(levee: Levee, name: str) -> bool:
    """Then its clash is reported as that of an included file."""
    return any(need.name == name and need.unit for need in levee.origin.needs)


def _own(levee: Levee, name: str) -> str:
    node = levee.model.nodes.get(name) or levee.model.constant_notes.get(name)
    column = levee.origin.column_units.get(name)
    if node and is_unit(node.unit):
        return node.unit
    return column.unit if column else ""


def _with_includes(levee: Levee) -> Iterator[Problem]:
    for need in levee.origin.needs:
        stated = _stated(levee, need.name)
        try:
            factor = conversion(stated, need.unit)
        except OtherQuantityError:
            # A `-` mostly means that nobody filled it in.
            if not is_plainly_unit(stated) or stated.strip("[]() ") == NO_UNIT:
                continue
            advice = "give it in that unit, and correct `unit`"
        else:
            if factor in (None, 1):
                continue
            advice = f"multiply its values by {factor:g}, and write `unit: {need.unit}`"
        message = (
            f"{need.name} is in {stated}, and {need.source} takes it in {need.unit}, so there is no verdict; {advice}"
        )
        part = "constant_notes" if need.name in levee.model.constant_notes else "nodes"
        yield levee.origin.problem((part, need.name, "unit"), message)


def _within_formulas(levee: Levee) -> Iterator[Problem]:
    """Two names that are added or compared as they stand, such as a level in cm and a crest in m."""
    reported = {need.name for need in levee.origin.needs if need.unit}
    if len({_own(levee, name) for name in levee.section.definitions} - {""}) < 2:
        return
    definitions = (each for section in levee.sections for each in section.definitions.values())
    formulas = dict.fromkeys([*levee.mechanisms.values(), *(each for each in definitions if isinstance(each, Derived))])
    for formula in formulas:
        for call in (
            part for part in parts_of(formula.expression) if isinstance(part, Call) and part.function in _ALIKE
        ):
            for a, b in itertools.combinations([name for part in call.arguments for name in _terms(part)], 2):
                if not {a, b} <= reported and _differ_in_scale(first := _stated(levee, a), second := _stated(levee, b)):
                    clash = f"{a} is in {first} and {b} in {second}, and this takes them together"
                    yield levee.origin.problem(formula.path, f"{clash}, so there is no verdict; give both one `unit`")


def _terms(expression: Expression) -> Iterator[str]:
    if isinstance(expression, Name):
        yield expression.name
    elif isinstance(expression, Call) and expression.function in ("+", "-", "negate", "min", "max"):
        for argument in expression.arguments:
            yield from _terms(argument)


@cache
def _differ_in_scale(first: str, second: str) -> bool:
    return conversion_or_none(first, second) not in (None, 1)


def beyond_ranges(levee: Levee) -> Iterator[Problem]:
    """Inputs of included files whose median lies outside their physical range, in some segment or scenario."""
    for need in (each for each in levee.origin.needs if each.range and each.name in levee.section.definitions):
        low, high = need.range or (0, 0)
        for segment in levee.distinct:
            if outside := [value for value in _medians(segment, need.name) if value < low or value > high]:
                yield levee.origin.problem(
                    segment.section.definitions[need.name].path,
                    f"{need.name} is about {outside[0]:.3g}{segment.place()}, and {need.source} takes it in "
                    f"{need.unit}, from {low:g} to {high:g}; check its value and its unit",
                )
                break


def _medians(segment: ResolvedSegment, name: str) -> list[float]:
    """With the discrete inputs at their median, lowest and highest values."""
    inputs = segment.section.inputs((name,))

    def scores(each: str) -> Array:
        return floats([[0, -EXTREME_SCORE, EXTREME_SCORE] if inputs[each].marginal.states else [0, 0, 0]])

    values = State(segment.section, floats([NEAR_MIDDLE * segment.length]), scores).value(name)
    return [float(each) for each in values.ravel()]
