"""Where in its file each part of a model was written."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from bnlevee.errors import InputError, Problem, Where
from bnlevee.files import Record


class Location(NamedTuple):
    """Lines and columns count from 1."""

    key: tuple[int, int | None]
    value: tuple[int, int] | None
    """Where a scalar's text begins. A mapping or a list is pointed at by its key."""
    one_line: bool = False
    file: str | None = None
    """For a line of an included file, or of a table."""
    title: str | None = None
    """For a cell of a table: the name of its column."""


class Need(NamedTuple):
    """An input of an included file."""

    name: str
    source: str
    unit: str
    range: tuple[float, float] | None


class ColumnUnit(NamedTuple):
    unit: str
    file: str


@dataclass(frozen=True)
class Origin:
    """Two models are equal wherever they came from, so its fields take no part in comparisons."""

    file: str | None = field(default=None, compare=False)
    spots: dict[Where, Location] = field(default_factory=dict, compare=False, repr=False)
    record: Record = field(default_factory=Record, compare=False, repr=False)
    needs: list["Need"] = field(default_factory=list, compare=False, repr=False)
    """What the included files say of their inputs."""
    column_units: dict[str, "ColumnUnit"] = field(default_factory=dict, compare=False, repr=False)
    """For nodes and constants that state no unit: that of the column which they were read from."""

    @property
    def notes(self) -> list[Problem]:
        return self.record.notes

    @property
    def files(self) -> list[str]:
        """All that it was read from, each once."""
        return list({os.path.realpath(file): file for file in reversed(self.record.files)}.values())[::-1]

    @property
    def folder(self) -> Path:
        return Path(self.file or "model.yaml").parent

    @property
    def names_of_files(self) -> list[str]:
        """From the folder of the model where they lie in it, and else without any."""
        paths, folder = (Path(os.path.abspath(file)) for file in self.files), os.path.abspath(self.folder)
        return [path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name for path in paths]

    def problem(self, path: Where, message: str, *, offset: int | None = None, on_key: bool = False) -> Problem:
        """A mistake at `path`, or at the nearest thing around it that was written. `offset` is into its text."""
        known = next((path[:n] for n in range(len(path), -1, -1) if path[:n] in self.spots), None)
        if known is None:
            return Problem(message=message, path=path, file=self.file)
        spot = self.spots[known]
        line, column = spot.key if on_key or known != path or spot.value is None else spot.value
        if offset and column and spot.one_line and known == path:
            column += offset
        message = f"column {spot.title}: {message}" if spot.title else message
        return Problem(message=message, path=path, file=spot.file or self.file, line=line, column=column)

    def error(self, path: Where, message: str) -> InputError:
        return InputError([self.problem(path, message)])


def problems_of(error: ValidationError, origin: Origin, path: Where = ()) -> list[Problem]:
    """Pydantic's errors, at their places below `path`."""
    found = []
    for detail in error.errors():
        context: dict[str, Any] = detail.get("ctx", {})
        keys = tuple(key for key in detail["loc"] if key != "[key]")
        on_key = context.get("on_key", False) or keys != detail["loc"]
        found.append(origin.problem((*path, *keys), detail["msg"], offset=context.get("offset"), on_key=on_key))
    return found


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Each mistake once, from the top of the file down."""
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.line or 0, problem.column or 0))
