"""From a file to a `Table`."""

import itertools
import os
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnlevee.errors import InputError, Problem
from bnlevee.files import FALL_BACK, PathLike, first_bytes, open_text
from bnlevee.tables.features import feature_rows
from bnlevee.tables.filters import filtered, without_totals
from bnlevee.tables.layout import SAMPLE, Row, layout_of, trimmed
from bnlevee.tables.numbers import sure_marks
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.stacks import PART
from bnlevee.tables.table import Column, Table, left_out
from bnlevee.tables.text import MAX_LINE, TextRows
from bnlevee.tables.workbook import sheet_rows

MAX_BYTES = 2**30
MAX_JSON = 100 * 2**20
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
_BLOCK = 500
"""Rows whose cells are held as separate strings."""
Data = Table | PathLike | Mapping[str, Iterable[Any]]


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    gaps: Sequence[str | float] = (),
    filter: Sequence[str] = (),
    encoding: str | None = None,
) -> Table:
    """A table from CSV, TSV, spaced text, XLSX or GeoJSON, for the fits. The options settle what the file leaves open.

    `header` is the line with the names, or 0 for none. `separator` is tab, semicolon, bar, comma, space or none,
    `decimal` is point or comma, and `dates` is dmy, mdy or ymd. `gaps` are codes for a missing value, and `filter`
    holds conditions on the rows, such as "station = Hoek".
    """
    codes, conditions = (tuple(map(str, each if isinstance(each, list | tuple) else [each])) for each in (gaps, filter))
    options = ReadOptions(
        sheet=sheet, header=header, separator=separator, decimal=decimal, dates=dates, encoding=encoding
    )
    return read(path, replace(options, gaps=codes, filter=conditions))


def as_table(data: Data) -> Table:
    """A table, a file with one, or names with their columns, as in a dictionary or a data frame.

    Totals below a file's rows are left out."""
    if isinstance(data, Table | str | os.PathLike):
        return without_totals(data if isinstance(data, Table) else read(data, ReadOptions()))
    try:
        columns = {str(name): [str(cell) for cell in cells] for name, cells in data.items()}
        rows = [(i, list(cells)) for i, cells in enumerate(zip(*columns.values(), strict=True), 1)]
    except (AttributeError, TypeError, ValueError):
        raise InputError("the data must be a file, a table, or names with columns of equal length") from None
    return _table("data", list(columns), rows, ReadOptions(decimal="point"))


def read(path: PathLike, options: ReadOptions) -> Table:
    file, start = os.fspath(path), first_bytes(path, limit=MAX_BYTES)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise _error(file, "this is an old or a locked Excel workbook; save it as XLSX without a password, or as CSV")
    if start.startswith(b"PK\x03\x04"):
        comments: list[tuple[int, str]] = []
        table = replace(_laid_out(file, sheet_rows(file, options, comments), comments, options, None), marks={"."})
    elif options.sheet is not None:
        raise _error(file, "this is no workbook, so it has no sheets; leave out the sheet")
    elif start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        with open_text(path, limit=MAX_JSON, encoding=options.encoding) as stream:
            names, rows, features = feature_rows(file, stream.read())
        table = replace(_table(file, names, rows, options), marks={"."}, features=features)
    else:
        with open_text(path, limit=MAX_BYTES, encoding=options.encoding) as stream:
            text = TextRows(file, iter(lambda: stream.readline(MAX_LINE + 1), ""), options)
            table = _laid_out(file, iter(text), text.comments, options, text)
        if stream.encoding == FALL_BACK and not options.encoding:
            advice = f"If letters look wrong, name the encoding, as in {options.spelt('encoding', 'cp1250')}."
            table = replace(table, notes=(*table.notes, f"Read in the Western Windows code page. {advice}"))
    for condition in options.filter:
        table = filtered(table, condition)
    return table


def _laid_out(
    file: str, rows: Iterator[Row], comments: list[tuple[int, str]], options: ReadOptions, text: TextRows | None
) -> Table:
    """`comments` fills as the rows are read."""
    sample = list(itertools.islice(((line, cells) for line, raw in rows if (cells := trimmed(raw))), SAMPLE))
    header, start, width = layout_of(sample, options.header)
    if options.header and header is None:
        raise _error(file, f"line {options.header} is empty, or not among the first {SAMPLE} rows; check the header")
    if start >= len(sample):
        raise _error(file, "a table needs a line that names the columns, and rows below it")
    first = sample[start][0]
    names = header[1] if header else text.names_in_comment(first) if text and options.header is None else []
    names = names if header or len(names) == width else []
    unnamed = [""] * max(len(cells) for _, cells in sample[start:])
    data = itertools.chain(sample[start:], rows)
    table = _table(file, names or unnamed, data, options, spaced=bool(text and text.spaced))
    title = [row for row in sample[:start] if not header or row[0] < header[0]]
    units = sample[len(title) + 1 : start]
    among_rows = [line for line, _ in comments if line > (header[0] if header else first)]
    notes = [
        left_out(len(lines), reason, lines[0])
        for lines, reason in (
            ([line for line, _ in title], "a title"),
            ([line for line, _ in units], "units"),
            (among_rows, "a comment"),
        )
        if lines
    ]
    return replace(
        table,
        notes=tuple(notes),
        marks=sure_marks(cell for _, cells in sample[start:] for cell in cells[:100]),
        separator=text.separator if text else "",
        title=[" ".join(cells) for _, cells in title],
        named=bool(names),
        units=units[0][1] if units else (),
    )


def _table(file: str, names: list[str], rows: Iterable[Row], options: ReadOptions, *, spaced: bool = False) -> Table:
    if len(names) > MAX_COLUMNS:
        raise _error(file, f"it has more columns than the limit of {MAX_COLUMNS:,}")
    columns, lines, restarts = [Column() for _ in names], array("q"), list[int]()
    block: list[list[str]] = []
    for line, cells in _filled_rows(file, rows, len(names), options, spaced=spaced):
        if names and cells[-1].strip() == names[-1] and trimmed(cells) == names:
            restarts.append(len(lines))
            continue
        lines.append(line)
        block.append(cells)
        if len(block) == _BLOCK:
            _store(block, columns)
        if len(lines) > MAX_ROWS:
            raise _error(file, f"it has more rows than the limit of {MAX_ROWS:,}")
    _store(block, columns)
    if not lines:
        raise _error(file, "it has no rows; check the file")
    header = [" ".join(name.split()) or str(i) for i, name in enumerate(names, 1)]
    every = np.arange(len(lines))
    if restarts:
        header.append(PART)
        columns.append(Column())
        columns[-1].extend([str(part + 1) for part in np.searchsorted(restarts, every, "right").tolist()])
    return Table(file, tuple(header), (), columns, np.array(lines, dtype=np.intp), every, options)


def _filled_rows(file: str, rows: Iterable[Row], width: int, options: ReadOptions, *, spaced: bool) -> Iterator[Row]:
    """Those that are not empty, each with a cell for every column."""
    for line, cells in rows:
        if "\0" in (joined := "".join(cells)):
            raise _error(file, "this line holds a zero byte, so it is no text; save the table as CSV or XLSX", line)
        if width and not joined.strip():
            continue
        yield line, cells if len(cells) == width else _fitted(file, line, trimmed(cells), width, options, spaced=spaced)


def _store(block: list[list[str]], columns: list[Column]) -> None:
    for column, cells in zip(columns, zip(*block, strict=True), strict=False):
        column.extend(cells)
    block.clear()


def _fitted(file: str, line: int, cells: list[str], width: int, options: ReadOptions, *, spaced: bool) -> list[str]:
    if len(cells) > width or (spaced and len(cells) < width):
        advice = (
            "between spaces an empty cell cannot be placed, so write NA in it, and put quotes around text with spaces"
            if spaced
            else "with decimal commas, put semicolons between the cells"
        )
        other = f"If the names are on another line, add {options.spelt('header', 'LINE')}"
        raise _error(file, f"this row has {len(cells)} cells, but there are {width} columns; {advice}. {other}", line)
    return cells + [""] * (width - len(cells))


def _error(file: str, message: str, line: int | None = None) -> InputError:
    return InputError([Problem(file=file, line=line, message=message)])
