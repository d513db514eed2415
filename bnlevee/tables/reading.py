"""From a file to a `Table`."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TextIO

from bnlevee.errors import InputError, counted, mistake_in
from bnlevee.files import FALL_BACK, PathLike, first_bytes, open_text
from bnlevee.tables.building import Shape, table_of
from bnlevee.tables.features import feature_rows
from bnlevee.tables.filters import filtered
from bnlevee.tables.formats import unread_format
from bnlevee.tables.layers import is_layer, layer_rows
from bnlevee.tables.layout import SAMPLE, Layout, Row, is_value, layout_of, names_of, trimmed
from bnlevee.tables.numbers import sure_marks
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.sections import Sections, has_sections
from bnlevee.tables.table import Table, left_out
from bnlevee.tables.text import MAX_LINE, TextRows
from bnlevee.tables.totals import without_totals
from bnlevee.tables.workbook import OLD_EXCEL, ZIP, sheet_of

MAX_BYTES = 2**30
MAX_JSON = 100 * 2**20
Data = Table | PathLike | Mapping[str, Iterable[Any]]
_START = 4096
"""The characters from which the kind of a text is told."""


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
    units: Mapping[str, str] | None = None,
) -> Table:
    """A table from text, a workbook or a GIS layer, for the fits. The options settle what the file leaves open.

    `header` is the line with the names, or 0 for none. `separator` is tab, semicolon, bar, comma, space or none,
    `decimal` is point or comma, and `dates` is dmy, mdy or ymd. `gaps` are codes for a missing value, and `filter`
    holds conditions on the rows, such as "station = Hoek". `units` gives the unit of a column by its name.
    """
    codes, conditions = (tuple(map(str, each if isinstance(each, list | tuple) else [each])) for each in (gaps, filter))
    options = ReadOptions(
        sheet=sheet, header=header, separator=separator, decimal=decimal, dates=dates, encoding=encoding
    )
    return read(path, replace(options, gaps=codes, filter=conditions, units=dict(units or {})))


def as_table(data: Data) -> Table:
    """A table, a file with one, or names with their columns, as in a dictionary or a data frame."""
    if isinstance(data, Table):
        return replace(data, remarks=list(data.remarks))
    if isinstance(data, str | os.PathLike):
        return read(data, ReadOptions())
    try:
        columns = {str(name): [str(cell) for cell in cells] for name, cells in data.items()}
        rows = [(i, list(cells)) for i, cells in enumerate(zip(*columns.values(), strict=True), 1)]
    except (AttributeError, TypeError, ValueError):
        raise InputError("the data must be a file, a table, or names with columns of equal length") from None
    return table_of("data", list(columns), rows, ReadOptions(decimal="point"))


def read(path: PathLike, options: ReadOptions) -> Table:
    file, start = os.fspath(path), first_bytes(path, limit=MAX_BYTES)
    if is_layer(file, start):
        names, rows, features = layer_rows(file, options)
        table = replace(table_of(file, names, rows, options), marks={"."}, features=features)
    elif what := unread_format(file, start):
        raise mistake_in(file, f"cannot read this file: it is {what}")
    elif start.startswith((OLD_EXCEL, ZIP)):
        table = _of_workbook(file, start, options)
    else:
        is_json = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
        with open_text(path, limit=MAX_JSON if is_json else MAX_BYTES, encoding=options.encoding) as stream:
            table = _of_features(file, stream, options) if is_json else _of_text(file, stream, options)
        if stream.encoding == FALL_BACK and not options.encoding:
            advice = f"If letters look wrong, name the encoding, as in {options.spelt('encoding', 'cp1250')}."
            table = replace(table, omissions=(*table.omissions, f"Read in the Western Windows code page. {advice}"))
    for name in options.units:
        table.column(name)
    for condition in options.filter:
        table = filtered(table, condition)
    return table


def _of_workbook(file: str, start: bytes, options: ReadOptions) -> Table:
    sheet = sheet_of(file, start, options)
    table = _laid_out(file, sheet.rows, sheet.comments, options, None)
    if sheet.details and sheet.details.hidden_rows:
        table.remarks.append(f"The sheet has {counted(sheet.details.hidden_rows, 'hidden row')}. Those were read too.")
    return replace(table, marks={"."}, shows_per_cent=sheet.details is not None)


def _of_features(file: str, stream: TextIO, options: ReadOptions) -> Table:
    _refuse_sheet(file, options)
    names, rows, features = feature_rows(file, stream.read())
    return replace(table_of(file, names, rows, options), marks={"."}, features=features)


def _of_text(file: str, stream: TextIO, options: ReadOptions) -> Table:
    is_in_sections = has_sections(stream.read(_START))
    stream.seek(0)
    lines = enumerate(iter(lambda: stream.readline(MAX_LINE + 1), ""), 1)
    if is_in_sections:
        sections = Sections(file, lines, options)
        text = TextRows(file, sections.values, options)
        return sections.applied(_laid_out(file, iter(text), text.comments, options, text))
    _refuse_sheet(file, options)
    text = TextRows(file, lines, options)
    return _laid_out(file, iter(text), text.comments, options, text)


def _refuse_sheet(file: str, options: ReadOptions) -> None:
    if options.sheet is not None:
        raise mistake_in(file, "this is no workbook, so it has no sheets; leave out the sheet")


def _laid_out(
    file: str, rows: Iterator[Row], comments: list[tuple[int, str]], options: ReadOptions, text: TextRows | None
) -> Table:
    """`comments` fills as the rows are read. Without `text` it is a sheet, whose cells cannot shift."""
    sample = list(itertools.islice(((line, cells) for line, raw in rows if (cells := trimmed(raw))), SAMPLE))
    layout = layout_of(sample, options.header)
    if options.header and layout.header is None:
        raise mistake_in(
            file, f"line {options.header} is empty, or not among the first {SAMPLE} rows; check the header"
        )
    if layout.start >= len(sample):
        raise mistake_in(file, "a table needs a line that names the columns, and rows below it")
    (names, aliases), body = names_of(layout), sample[layout.start :]
    top = (layout.header or body[0])[0]
    if not layout.header and text and options.header is None:
        names = each if len(each := text.names_in_comment(top)) == layout.width else []
    unnamed = [""] * max(len(cells) for _, cells in body)
    shape = Shape.SHEET if text is None else Shape.SPACED if text.spaced else Shape.SEPARATED
    table = table_of(file, names or unnamed, itertools.chain(body, rows), options, shape)
    title = [row for row in sample[: layout.start] if row[0] < top]
    skipped = {
        "a title": [line for line, _ in title],
        "units": [row[0] for row in sample[: layout.start] if row[0] > top and row != layout.second_header],
        "a comment": [line for line, text in comments if line > top or _is_struck_out(text, layout, table)],
    }
    notes = [left_out(len(lines), reason, lines[0]) for reason, lines in skipped.items() if lines]
    return without_totals(
        replace(
            table,
            omissions=(*notes, *table.omissions),
            marks=sure_marks(cell for _, cells in body for cell in cells[:100]),
            separator=text.separator if text else "",
            title=[" ".join(cells) for _, cells in title],
            named=bool(names),
            units=layout.units[1] if layout.units else (),
            aliases=aliases,
        )
    )


def _is_struck_out(comment: str, layout: Layout, table: Table) -> bool:
    """Whether a comment above a table without a header was its first row."""
    cells = re.split(r"[,;|\s]+", comment.strip("#%/ \t\n"))
    return layout.header is None and len(cells) >= len(table.header) and all(map(is_value, cells))
