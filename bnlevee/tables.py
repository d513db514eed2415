"""The one reader of tables: text with commas, semicolons, tabs or spaces between the cells."""

import csv
import math
import os
from dataclasses import dataclass

from bnlevee.errors import InputError, Problem, suggest
from bnlevee.files import PathLike, read_text

MAX_BYTES = 100 * 2**20


@dataclass(frozen=True)
class Table:
    file: str
    header: tuple[str, ...]
    rows: list[tuple[int, list[str]]]
    """Each with the number of its line."""
    decimal_comma: bool

    def error(self, line: int | None, message: str) -> InputError:
        return InputError([Problem(file=self.file, line=line, message=message)])

    def column(self, name: str) -> int:
        """Letter case and spaces do not matter."""
        found = [
            i for i, each in enumerate(self.header) if "".join(each.lower().split()) == "".join(name.lower().split())
        ]
        if len(found) != 1:
            why = (
                f"there are two columns {name}; rename one"
                if found
                else f"there is no column {name}; {suggest(name, self.header)}"
            )
            raise self.error(None, why)
        return found[0]

    def numbers(self, column: int) -> list[float]:
        found = []
        for line, cells in self.rows:
            text = cells[column] if column < len(cells) else ""
            value = _number(text, self.decimal_comma)
            if value is None:
                raise self.error(line, f"column {self.header[column]} needs a number here, not {text!r}")
            found.append(value)
        return found


def _number(text: str, decimal_comma: bool) -> float | None:
    try:
        value = float((text.replace(",", ".") if decimal_comma else text).replace("−", "-"))
    except ValueError:
        return None
    return None if math.isnan(value) or "_" in text else value


def read_table(path: PathLike) -> Table:
    """The first line that is neither empty nor a # comment names the columns."""
    file, text = os.fspath(path), read_text(path, limit=MAX_BYTES)
    lines = [
        (n, line)
        for n, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t;,") and not line.lstrip().startswith("#")
    ]
    if len(lines) < 2:
        raise InputError([Problem(file=file, message="a table needs a line that names the columns, and rows below it")])
    separator = next((each for each in "\t;," if each in lines[0][1]), " ")
    rows = []
    for n, line in lines:
        try:
            cells = [
                cell.strip() for cell in next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error as error:
            raise InputError([Problem(file=file, line=n, message=f"this is not a row of a table: {error}")]) from None
        while cells and not cells[-1]:
            cells.pop()
        rows.append((n, cells))
    table = Table(file, tuple(rows[0][1]), rows[1:], decimal_comma=separator != ",")
    if all(_number(cell, table.decimal_comma) is not None for cell in table.header):
        raise table.error(rows[0][0], "the columns have no names; add a line with those above this one")
    for n, cells in table.rows:
        if len(cells) > len(table.header):
            advice = "with decimal commas, put semicolons between the cells"
            raise table.error(
                n, f"this row has {len(cells)} cells, but there are {len(table.header)} columns; {advice}"
            )
    return table
