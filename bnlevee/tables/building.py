"""From rows of cells to a `Table`."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from bnlevee.errors import counted, mistake_in
from bnlevee.tables.columns import Column
from bnlevee.tables.layout import Row, is_value, trimmed
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.stacks import PART
from bnlevee.tables.table import Table, left_out

MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
_BLOCK = 500
"""Rows whose cells are held as separate strings."""


class Shape(Enum):
    """What keeps the cells of a row in their columns."""

    SHEET = auto()
    SEPARATED = auto()
    SPACED = auto()
    """An empty cell leaves no trace."""


def table_of(
    file: str, names: list[str], rows: Iterable[Row], options: ReadOptions, shape: Shape = Shape.SEPARATED
) -> Table:
    if len(names) > MAX_COLUMNS:
        raise mistake_in(file, f"it has more columns than the limit of {MAX_COLUMNS:,}")
    columns, lines, restarts = [Column() for _ in names], array("q"), dict[int, int]()
    block: list[list[str]] = []
    fitter = _Fitter(file, len(names), options, shape)
    for line, cells in fitter.fitted(rows):
        if names and cells[-1].strip() == names[-1] and trimmed(cells) == names:
            restarts[line] = len(lines)
            continue
        lines.append(line)
        block.append(cells)
        if len(block) == _BLOCK:
            _store(block, columns)
        if len(lines) > MAX_ROWS:
            raise mistake_in(file, f"it has more rows than the limit of {MAX_ROWS:,}")
    _store(block, columns)
    if not lines:
        raise mistake_in(file, "it has no rows; check the file")
    header, every = [" ".join(name.split()) or str(i) for i, name in enumerate(names, 1)], np.arange(len(lines))
    notes = fitter.notes()
    if restarts:
        notes.append(left_out(len(restarts), "the names of the columns again", min(restarts)))
        header.append(PART)
        columns.append(Column())
        columns[-1].extend([str(part + 1) for part in np.searchsorted([*restarts.values()], every, "right").tolist()])
    return Table(file, tuple(header), tuple(notes), columns, np.array(lines, dtype=np.intp), every, options)


def _store(block: list[list[str]], columns: list[Column]) -> None:
    for column, cells in zip(columns, zip(*block, strict=True), strict=False):
        column.extend(cells)
    block.clear()


@dataclass
class _Fitter:
    """Gives each row a cell for every column."""

    file: str
    width: int
    options: ReadOptions
    shape: Shape
    remarks: list[int] = field(default_factory=list)
    """The lines that have something beside the table."""

    def fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Those that are not empty."""
        for line, cells in rows:
            if "\0" in (joined := "".join(cells)):
                message = "this line holds a zero byte, so it is no text; save the table as CSV or XLSX"
                raise mistake_in(self.file, message, line)
            if len(cells) != self.width and joined.strip():
                cells = self._fitted(line, trimmed(cells))
                joined = "".join(cells)
            if joined.strip() or not self.width:
                yield line, cells

    def notes(self) -> list[str]:
        if not self.remarks:
            return []
        rows = counted(len(self.remarks), "row")
        return [f"Cells beside the table were left out in {rows}, from line {self.remarks[0]} on."]

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        if len(cells) > self.width and self._is_remark(cells[self.width :]):
            self.remarks.append(line)
            return cells[: self.width]
        spaced = self.shape == Shape.SPACED
        if len(cells) > self.width or (spaced and len(cells) < self.width):
            advice = (
                "between spaces an empty cell cannot be placed, so write NA in it, and quote text with spaces"
                if spaced
                else "with decimal commas, put semicolons between the cells"
            )
            other = f"If the names are on another line, add {self.options.spelt('header', 'LINE')}"
            message = f"this row has {len(cells)} cells, but there are {self.width} columns; {advice}. {other}"
            raise mistake_in(self.file, message, line)
        return cells + [""] * (self.width - len(cells))

    def _is_remark(self, extra: list[str]) -> bool:
        """In text, a cell too many may be half of a number, unless it is words after an empty cell."""
        if self.shape == Shape.SEPARATED:
            return not extra[0] and not is_value(next(filter(None, extra)))
        return self.shape == Shape.SHEET
