"""The rows of one sheet of an XLSX workbook. A formula gives the value that was saved with it."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator

from bnlevee.errors import InputError, Problem, listing, suggest
from bnlevee.tables.layout import Row
from bnlevee.tables.options import ReadOptions

MAX_UNPACKED = 500 * 2**20


def sheet_rows(file: str, options: ReadOptions, comments: list[tuple[int, str]]) -> Iterator[Row]:
    """Rows that are comments go to `comments`, with their lines."""
    import openpyxl

    try:
        with open(file, "rb") as stream, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in zipfile.ZipFile(stream).infolist()) > MAX_UNPACKED:
                raise _error(file, f"unpacked it passes the limit of {MAX_UNPACKED // 2**20} MB; save the sheet as CSV")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            for sheet in sheets.values():
                # Some programs state a size that is too small.
                sheet.reset_dimensions()  # type: ignore[attr-defined, unused-ignore]
            filled = [
                name
                for name, sheet in sheets.items()
                if sheet.sheet_state == "visible" and any(map(any, sheet.iter_rows(max_row=200, values_only=True)))
            ]
            for line, cells in enumerate(sheets[_chosen(file, [*sheets], filled, options)].values, 1):
                if all(cell is None for cell in cells):
                    continue
                if line != options.header and str(cells[0]).startswith("# "):
                    comments.append((line, str(cells[0])))
                else:
                    yield line, [_text(cell) for cell in cells]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise anything from the readers of ZIP and XML.
        raise _error(file, f"it is not a sound XLSX workbook ({error}); save it again, as XLSX or CSV") from None


def _chosen(file: str, names: list[str], filled: list[str], options: ReadOptions) -> str:
    if options.sheet is not None:
        found = [name for name in names if name.strip().lower() == options.sheet.strip().lower()]
        if not found:
            raise _error(file, f"it has no sheet {options.sheet}; {suggest(options.sheet, names)}")
        return found[0]
    if len(filled) > 1:
        raise _error(
            file, f"it has the sheets {listing(filled)}; choose one, as in {options.spelt('sheet', filled[0])}"
        )
    return (filled or names)[0]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)


def _error(file: str, reason: str) -> InputError:
    return InputError([Problem(file=file, message=f"cannot read this workbook: {reason}")])
