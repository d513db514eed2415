"""From a file to a checked model, or to all of its mistakes at once."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bnlevee.errors import InputError, Problem
from bnlevee.files import FALL_BACK, PathLike, open_text
from bnlevee.model.checks import find_problems
from bnlevee.model.document import MAX_BYTES, Document, read_document
from bnlevee.model.external import External, Functions, externals
from bnlevee.model.includes import expand
from bnlevee.model.levee import Levee
from bnlevee.model.origin import in_order, problems_of
from bnlevee.model.schema import FORMAT, Model
from bnlevee.model.tabled.expansion import write_out_tables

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
    with open_text(path, limit=MAX_BYTES) as stream:
        text = stream.read()
    model = from_text(text, os.fspath(path), functions)
    if stream.encoding == FALL_BACK:
        message = (
            "this file is not in UTF-8, and was read in the Western Windows code page; "
            "if letters in its names look wrong, save it as UTF-8"
        )
        model._origin.notes.append(Problem(file=os.fspath(path), message=message))
    return model


def from_text(text: str, file: str, functions: Functions | None = None) -> Model:
    document, own = read_document(text, file), externals({} if functions is None else functions)
    origin, problems = document.origin, list(document.problems)
    if not isinstance(document.data, dict):
        message = f"a model begins with `bnlevee: {FORMAT}` and has `nodes`; `bnlevee example` lists some to start from"
        raise InputError([Problem(file=file, line=1, column=1, message=message)])
    if "bnlevee" not in document.data:
        problems.append(origin.problem(("bnlevee",), f"the format is not stated; begin with `bnlevee: {FORMAT}`"))
    if missing := expand(document, Path(file)) or write_out_tables(document, Path(file).parent):
        raise InputError(in_order(problems + missing))
    try:
        model = _validated(document.data, document, own)
    except ValidationError as error:
        noted = {problem.path for problem in problems}
        problems += [problem for problem in problems_of(error, origin) if problem.path not in noted]
        if newer := [problem for problem in problems if "upgrade bnlevee" in problem.message]:
            raise InputError(newer) from None
        raise InputError(in_order(problems + _problems_of_the_rest(document, problems, own))) from None
    if problems := problems + (
        _problems_of_the_rest(document, problems, own) if problems else find_problems(Levee(model))
    ):
        raise InputError(in_order(problems))
    return model


def _validated(data: dict[str, Any], document: Document, own: dict[str, External]) -> Model:
    model = Model.model_validate(data)
    model._origin, model._functions = document.origin, own
    return model


def _problems_of_the_rest(document: Document, known: list[Problem], own: dict[str, External]) -> list[Problem]:
    data = {key: dict(value) if isinstance(value, dict) else value for key, value in document.data.items()}
    broken = {problem.path[:2] for problem in known if problem.path and problem.path[0] in data}
    for part, *name in broken:
        if name and isinstance(data.get(part), dict):
            data[part][name[0]] = _STAND_INS.get(str(part))
            if part not in _STAND_INS:
                del data[part][name[0]]
        elif part in ("arcs", "cut_sets"):
            data[part] = ()
        elif part == "failure":
            data[part] = _STAND_INS["failure"]
        else:
            data.pop(part, None)
    try:
        model = _validated(data, document, own)
    except ValidationError:
        return []
    # Without its constants, or without its failure condition, much that is right would look wrong.
    lost = [path for path in broken if len(path) == 1 and path[0] not in ("bnlevee", "name", "description")]
    if any(isinstance(document.data.get(path[0]), dict | list) for path in lost):
        return []
    vague = any(path[0] == "failure" for path in broken) or (bool(lost) and model.failure is None)
    doubted = {str(path[1]) for path in broken if len(path) == 2 and path[0] in ("nodes", "constants")}
    return [
        problem
        for problem in find_problems(Levee(model), doubted=doubted)
        if problem.path[:2] not in broken
        and doubted.isdisjoint(problem.path[3:4])
        and not (vague and problem.path[-1] == "survived")
    ]
