"""Writing files so that nothing is lost."""

import codecs
import csv
import errno
import io
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bnlevee.errors import InputError, listing
from bnlevee.files import PathLike

SEPARATORS = {"comma": ",", "semicolon": ";"}
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[ "]*[=+\-@])""")
"""Where a spreadsheet would start a formula. It may split a line at another separator than the file has."""
_SMALL = 0.01
"""A smaller number is shown with a power of ten."""
_ADVICE = {
    errno.ENOSPC: "free some space, or choose another disk",
    errno.EDQUOT: "free some space, or choose another disk",
    errno.EFBIG: "ask for less, or choose another disk",
    errno.EACCES: "close it if another program has it open, or choose a folder that can be written to",
}


def format_of(path: PathLike, known: Collection[str]) -> str:
    """That in which a file is to be written, by the end of its name."""
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in known:
        endings = listing((f".{each}" for each in known), "or")
        raise InputError(f"cannot tell the format of {os.fspath(path)}; end its name with {endings}")
    return form


class NotWrittenError(InputError):
    """A file could not be written. The work for it may have been done, and is then not lost."""

    answer: object = None


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or that is one of the `inputs`."""
    for each in inputs:
        with suppress(OSError):
            if os.path.samefile(path, each):
                raise InputError(f"writing {os.fspath(path)} would replace a file that was read; choose another name")
    with _draft_of(path) as (draft, _):
        draft.touch(exist_ok=False)


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only when it is complete, and never that of the `inputs`."""
    check_output(path, inputs)
    with _draft_of(path) as (draft, target):
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A free name beside the file that `path` leads to, and that file."""
    name = os.fspath(path)
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise NotWrittenError(f"cannot write {name}: it is not a regular file; choose another name")
        # Replacing needs only the folder's leave, so the file's own must be asked.
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise NotWrittenError(f"cannot write {name}: it is read-only; choose another name, or make it writable")
        draft = target.with_name(f".bnlevee-{secrets.token_hex(6)}.tmp")
        try:
            yield draft, target
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, "choose a folder that exists and can be written to")
        raise NotWrittenError(f"cannot write {name}: {error.strerror}; {advice}") from error


def check_csv(path: PathLike, separator: str, inputs: Iterable[PathLike]) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{os.fspath(path)} would hold a table; end its name with .csv")
    check_separator(separator)
    check_output(path, inputs)


def check_separator(separator: str) -> None:
    if separator not in SEPARATORS:
        raise InputError(f"the separator is comma or semicolon, not {separator!r}")


def write_csv(
    path: PathLike,
    header: Sequence[str],
    rows: Iterable[Sequence[str | float]],
    *,
    inputs: Iterable[PathLike],
    separator: str = "comma",
    digits: int = 10,
) -> None:
    """Write a table in UTF-8. With semicolons it has decimal commas, as Excel expects in most of Europe.

    Excel takes a file for UTF-8 only by its byte-order mark, which other programs take for part of the first name. So
    it is there only if the header, or rows that are in memory, need it.
    """
    check_csv(path, separator, inputs)
    texts = itertools.chain(header, *(rows if isinstance(rows, list) else ()))
    is_ascii = all(cell.isascii() for cell in texts if isinstance(cell, str))
    mark = "," if separator == "semicolon" else "."
    with replacing(path) as stream:
        text = codecs.getwriter("utf-8" if is_ascii else "utf-8-sig")(stream)
        lines = ([_inert(cell, digits, mark) for cell in row] for row in itertools.chain([header], rows))
        csv.writer(text, delimiter=SEPARATORS[separator]).writerows(lines)


def write_xlsx(path: PathLike, sheets: Mapping[str, tuple[Sequence[str], Iterable[Sequence[str | float]]]]) -> None:
    """A header and rows for each sheet. Text is stored as text, whatever it looks like."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, small = book.add_format({"bold": True}), book.add_format({"num_format": "0.00E+00"})
        for title, (header, rows) in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for i, row in enumerate(itertools.chain([header], rows)):
                for j, cell in enumerate(row):
                    if not isinstance(cell, str):
                        sheet.write_number(i, j, cell, small if 0 < abs(cell) < _SMALL else None)
                    elif cell:
                        sheet.write_string(i, j, cell, bold if i == 0 else None)
            sheet.autofit()
    with replacing(path) as stream:
        stream.write(content.getvalue())


def _inert(cell: str | float, digits: int, mark: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", cell)
    return f"{cell:.{digits}g}".replace(".", mark)
