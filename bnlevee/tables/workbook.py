"""The rows of one sheet of a workbook: .xlsx, .xlsm, .xls or .ods. A formula gives the value that was saved with it.

Calamine reads the values. What it does not tell, `sheet_details` finds in the XML of the sheet.
"""

import datetime
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from bnlevee.errors import InputError, listing, mistake_in, suggest
from bnlevee.tables.layout import Row
from bnlevee.tables.numbers import is_number, number
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.sheet_details import PER_CENT_CELL, CellRange, SheetDetails, ods_details, xlsx_details
from bnlevee.units import is_plainly_unit

MAX_UNPACKED = 500 * 2**20
MAX_CELLS = 50_000_000
"""In the rectangle around all that a sheet holds, since Calamine makes room for all of it."""
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


@dataclass
class Sheet:
    rows: Iterator[Row]
    comments: list[tuple[int, str]]
    """It fills as the rows are read."""
    details: SheetDetails | None
    """None for an .xls file."""


def sheet_of(file: str, start: bytes, options: ReadOptions) -> Sheet:
    import python_calamine

    with _as_input_error(file), ExitStack() as stack:
        archive = stack.enter_context(_archive(file)) if start.startswith(ZIP) else None
        # An OpenDocument is read whole as it is opened, so its size must be known before that.
        details_of = cache(_details_reader(file, archive))
        book = python_calamine.CalamineWorkbook.from_filelike(stack.enter_context(open(file, "rb")))

        @cache
        def loaded(name: str) -> Any:
            details_of(name)
            return book.get_sheet_by_name(name)

        sheets = [each for each in book.sheets_metadata if each.typ == python_calamine.SheetTypeEnum.WorkSheet]
        visible = [each.name for each in sheets if each.visible == python_calamine.SheetVisibleEnum.Visible]
        name = _chosen(file, [each.name for each in sheets], visible, options, lambda each: loaded(each).height)
        comments: list[tuple[int, str]] = []
        details = details_of(name)
        return Sheet(_rows(file, loaded(name), details, comments, options), comments, details)


@contextmanager
def _as_input_error(file: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A damaged workbook can raise anything, also a panic of Calamine's Rust.
        if "password" in str(error).lower():
            raise _error(file, "it is locked; save it without a password") from None
        raise _error(file, f"it is not a sound workbook ({error}); save it again, as XLSX or CSV") from None


def _archive(file: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
        raise _error(file, f"unpacked it passes the limit of {MAX_UNPACKED // 2**20} MB; save the sheet as CSV")
    if "xl/workbook.bin" in names:
        raise _error(file, "it is a binary workbook (.xlsb); save it as XLSX")
    if "word/document.xml" in names:
        raise _error(file, "it is a Word document; paste its table in a spreadsheet, and save that")
    if "xl/workbook.xml" not in names and "content.xml" not in names:
        raise _error(file, "it is a ZIP archive of something else; unpack it, or save the table as XLSX or CSV")
    return archive


def _details_reader(file: str, archive: zipfile.ZipFile | None) -> Callable[[str], SheetDetails | None]:
    def checked(details: SheetDetails) -> SheetDetails:
        if details.height * details.width > MAX_CELLS:
            size = f"{details.height:,} rows and {details.width:,} columns"
            raise _error(file, f"its cells span {size}, which passes the limit of {MAX_CELLS:,}; clear the stray ones")
        return details

    if archive is None:
        return lambda _: None
    if "xl/workbook.xml" in archive.namelist():
        return lambda name: checked(xlsx_details(archive, name))
    return {name: checked(details) for name, details in ods_details(archive).items()}.get


def _chosen(
    file: str, names: list[str], visible: list[str], options: ReadOptions, height_of: Callable[[str], int]
) -> str:
    if options.sheet is not None:
        found = [name for name in names if name.strip().lower() == options.sheet.strip().lower()]
        if not found:
            raise _error(file, f"it has no sheet {options.sheet}; {suggest(options.sheet, names)}")
        return found[0]
    filled = [name for name in visible if height_of(name) > 0]
    if len(filled) > 1:
        example = options.spelt("sheet", max(filled, key=height_of))
        raise _error(file, f"it has the sheets {listing(filled)}; choose one, as in {example}")
    return (filled or names)[0]


def _rows(
    file: str, sheet: Any, details: SheetDetails | None, comments: list[tuple[int, str]], options: ReadOptions
) -> Iterator[Row]:
    with _as_input_error(file):
        details = details or SheetDetails()
        merges = _Merges([*(sheet.merged_cell_ranges or ()), *details.merged])
        for index, values in _values(sheet, details):
            cells = [_text(value) for value in values]
            _amend(cells, details.special.get(index, {}))
            merges.fill(index, cells)
            if index + 1 != options.header and cells and cells[0].startswith("# "):
                comments.append((index + 1, cells[0]))
            elif any(cells):
                yield index + 1, cells


def _values(sheet: Any, details: SheetDetails) -> Iterator[tuple[int, list[object]]]:
    """Each row with its index. Calamine leaves off the empty columns on the left, and rows without values below."""
    index = -1
    if sheet.height:
        _, left = sheet.start
        for index, values in enumerate(sheet.iter_rows()):
            yield index, [""] * left + values
    yield from ((below, []) for below in sorted(details.special) if below > index)


def _amend(cells: list[str], special: dict[int, str]) -> None:
    for column, mark in special.items():
        cells += [""] * (column + 1 - len(cells))
        if mark != PER_CENT_CELL:
            cells[column] = mark
        elif (value := number(cells[column], ".")) is not None:
            cells[column] = f"{100 * value:.15g}%"


class _Merges:
    """A merged cell holds for all the rows that it covers. Across columns only a number or a unit does."""

    def __init__(self, ranges: list[CellRange]) -> None:
        self._waiting = sorted(ranges, reverse=True)
        self._open: list[tuple[int, range, str]] = []

    def fill(self, row: int, cells: list[str]) -> None:
        while self._waiting and self._waiting[-1][0][0] <= row:
            (_, left), (bottom, right) = self._waiting.pop()
            text = cells[left] if left < len(cells) else ""
            self._open.append(
                (bottom, range(left, (right if is_number(text) or is_plainly_unit(text) else left) + 1), text)
            )
        self._open = [(bottom, columns, text) for bottom, columns, text in self._open if bottom >= row]
        # A row that holds nothing else stays empty, or one tall cell would count as several rows of data.
        if not any(cells):
            return
        for _, columns, text in self._open:
            for column in (each for each in columns if each < len(cells)):
                cells[column] = text


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)


def _error(file: str, reason: str) -> InputError:
    return mistake_in(file, f"cannot read this workbook: {reason}")
