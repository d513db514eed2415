"""Saying where a value that is not a number arose, and which inputs caused it."""

import numpy as np

from bnlevee.errors import Problem, Where, listing
from bnlevee.model.formulas.expression import Call, Expression, Name, names
from bnlevee.model.resolved.cross_section import Derived, Input
from bnlevee.model.resolved.levee import ResolvedSegment
from bnlevee.model.resolved.state import State
from bnlevee.probability.arrays import Array, floats


def explain(
    state: State, expression: Expression, path: Where, segment: ResolvedSegment, *, sample: int | None = None
) -> Problem:
    """Why the formula at `path` is not a number, at the first point where that is so in this sample, or in any."""
    undefined = np.isnan(np.atleast_2d(state.evaluate(expression)))
    if sample is None:
        sample = int(undefined.any(axis=0).argmax())
    point = int(undefined[:, min(sample, undefined.shape[1] - 1)].argmax())

    def pick(value: Array) -> Array:
        table = np.atleast_2d(value)
        return floats(table[min(point, len(table) - 1), min(sample, table.shape[1] - 1)])

    values = {name: pick(state.value(name)) for name in state.section.ancestry(names(expression))}
    one = State(state.section, state.x[[point]], state.scores, values)
    return _trace(one, expression, path, segment.place(state.x[point] if len(undefined) > 1 else None))


def impossible(one: State, name: str, definition: Input, place: str) -> list[Problem]:
    """The parameters of an input that break a rule, in a state of one sample at one point."""
    values = one.parameters(definition)
    found: dict[str, Problem] = {}
    for key, holds, wanted, value in definition.marginal.rules(values):
        if not holds.all() and not any(f"{other}.".startswith(f"{key}.") for other in found):
            shown = (values[key] if value is None else value).item()
            words = [part for part in key.split(".") if part.isidentifier()]
            message = f"{words[-1]} of {name} must be {wanted}, not {shown:.4g}"
            formulas = [tree for inner, tree in definition.parameters.items() if f"{inner}.".startswith(f"{key}.")]
            if causes := _causes(one, *formulas):
                message += place + causes
            elif key in ("sd", "cv") and shown == 0:
                message += "; a value without spread is a constant"
            found[key] = one.section.origin.problem(definition.path_of(key), message)
    return list(found.values())


def _trace(one: State, expression: Expression, path: Where, place: str) -> Problem:
    owner = "this condition"
    while True:
        if isinstance(expression, Name):
            owner, definition = expression.name, one.section.definitions[expression.name]
            if isinstance(definition, Derived):
                expression, path = definition.expression, definition.path
                continue
            key = next((key for key, value in one.parameters(definition).items() if np.isnan(value).any()), None)
            if key is None:
                vague = one.section.origin.problem(
                    definition.path, f"{owner} has no value{place}; check its parameters"
                )
                return next(iter(impossible(one, owner, definition, place)), vague)
            expression, path = definition.parameters[key], definition.path_of(key)
        elif isinstance(expression, Call) and (source := _source(one, expression)):
            expression = source
        elif isinstance(expression, Call) and (raised := _raised(one, expression)):
            call = f"{_step(one, expression)} failed{place}{_causes(one, expression)}"
            return one.section.origin.problem(path, f"{call}: {raised}. Make the function handle these inputs")
        else:
            return one.section.origin.problem(
                path,
                f"{owner} is not a number{place}: it comes to {_step(one, expression)}{_causes(one, expression)}. "
                "Guard the formula with max() or where(), or choose distributions that cannot take these values",
            )


def _raised(one: State, call: Call) -> str:
    function = one.section.functions.get(call.function)
    return function.failure([one.evaluate(part).item() for part in call.arguments]) if function else ""


def _source(one: State, call: Call) -> Expression | None:
    """The argument that passes on a value that is not a number, if one does."""
    parts = call.arguments
    if call.function == "where":
        parts = (parts[0], parts[1] if one.evaluate(parts[0]).item() else parts[2])
    elif call.function == "choose":
        parts = tuple(part for i, part in enumerate(parts) if i in (0, one.evaluate(parts[0]).item()))
    return next((part for part in parts if np.isnan(one.evaluate(part)).any()), None)


def _step(one: State, expression: Expression) -> str:
    if not isinstance(expression, Call):
        return f"{one.evaluate(expression).item():.4g}"
    arguments = [f"{one.evaluate(part).item():.4g}" for part in expression.arguments]
    if expression.function.isidentifier():
        return f"{expression.function}({', '.join(arguments)})"
    return f" {expression.function} ".join(f"({text})" if text[0] == "-" else text for text in arguments)


def _causes(one: State, *expressions: Expression) -> str:
    used = names(*expressions)
    causes = dict.fromkeys([*used, *one.section.inputs(used)])
    return f" when {listing(f'{name} = {one.value(name).item():.4g}' for name in causes)}" if causes else ""
