"""From a file to a checked model, or to all of its mistakes at once."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bnlevee.errors import InputError, Problem, Where
from bnlevee.files import PathLike, read_text, recording
from bnlevee.model.checks.mistakes import checked_levee, find_problems
from bnlevee.model.declared import FORMAT, Model, merge_sources
from bnlevee.model.formulas.plugins import External, Functions, externals
from bnlevee.model.origin import in_order, problems_of
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.base import is_number
from bnlevee.model.sources.yaml_document import MAX_BYTES, Document, read_document

_STAND_INS: dict[str, Any] = {
    "constants": 1,
    "nodes": {"distribution": {"type": "normal", "mean": 1, "sd": 1}, "scope": "system", "time": "varying"},
    "segments": {"length": 1e7, "sections": 1},
    "failure": "0",
}
"""What takes the place of a broken part, so that the rest of the model can still be checked."""


def load(path: PathLike, *, functions: Functions | None = None) -> Model:
    """Read and check a model file. An `InputError` lists every mistake, each with its line and column.

    `functions` are Python functions that its formulas may call, by name.
    """
    with recording():
        return from_text(read_text(path, limit=MAX_BYTES), os.fspath(path), functions)


@recording()
def from_text(text: str, file: str, functions: Functions | None = None) -> Model:
    document, own = read_document(text, file), externals({} if functions is None else functions)
    origin, problems = document.origin, list(document.problems)
    if not isinstance(document.data, dict):
        message = f"a model begins with `bnlevee: {FORMAT}` and has `nodes`; `bnlevee example` lists some to start from"
        raise InputError([Problem(file=file, line=1, column=1, message=message)])
    if "bnlevee" not in document.data:
        problems.append(origin.problem(("bnlevee",), f"the format is not stated; begin with `bnlevee: {FORMAT}`"))
    if missing := merge_sources(document, Path(file)):
        raise InputError(in_order(problems + missing))
    try:
        model = _validated(document.data, document, own)
    except ValidationError as error:
        noted = {problem.path for problem in problems}
        problems += [problem for problem in problems_of(error, origin) if problem.path not in noted]
        if _is_of_later_format(document.data):
            raise InputError([problem for problem in problems if problem.path == ("bnlevee",)]) from None
        raise InputError(in_order(problems + _problems_of_the_rest(document, problems, own))) from None
    if problems:
        raise InputError(in_order(problems + _problems_of_the_rest(document, problems, own)))
    return checked_levee(model).model


def _validated(data: dict[str, Any], document: Document, own: dict[str, External]) -> Model:
    model = Model.model_validate(data)
    model._origin, model._functions = document.origin, own
    return model


def _is_of_later_format(data: dict[str, Any]) -> bool:
    """Its other mistakes may then be none."""
    stated = data.get("bnlevee")
    return is_number(stated) and float(str(stated)) > FORMAT


def _problems_of_the_rest(document: Document, known: list[Problem], own: dict[str, External]) -> list[Problem]:
    """Those of the model with stand-ins for the parts that are `known` to be broken."""
    broken = {problem.path[:2] for problem in known if problem.path and problem.path[0] in document.data}
    try:
        model = _validated(_with_stand_ins(document.data, broken), document, own)
    except ValidationError:
        return []
    # Without its constants, or without its failure condition, much that is right would look wrong.
    lost = [key for key, *name in broken if not name and key not in ("bnlevee", "name", "description")]
    if any(isinstance(document.data.get(key), dict | list) for key in lost):
        return []
    failure_is_unknown = any(key == "failure" for key, *_ in broken) or (bool(lost) and model.failure is None)
    doubted = {str(name[0]) for key, *name in broken if name and key in ("nodes", "constants")}
    return [
        problem
        for problem in find_problems(Levee(model), doubted=doubted)
        if problem.path[:2] not in broken
        and doubted.isdisjoint(problem.path[3:4])  # As in segments.A.set.NAME.
        and not (failure_is_unknown and problem.path[-1] == "survived")
    ]


def _with_stand_ins(written: dict[str, Any], broken: set[Where]) -> dict[str, Any]:
    data = {key: dict(value) if isinstance(value, dict) else value for key, value in written.items()}
    for part, *name in broken:
        key = str(part)
        if name and isinstance(data.get(key), dict):
            if key in _STAND_INS:
                data[key][name[0]] = _STAND_INS[key]
            else:
                data[key].pop(name[0], None)
        elif key in ("arcs", "cut_sets"):
            data[key] = ()
        elif key == "failure":
            data[key] = _STAND_INS["failure"]
        else:
            data.pop(key, None)
    return data
