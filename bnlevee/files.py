"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import csv
import io
import json
import os
import secrets
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from bnlevee.errors import InputError, Problem, listing

PathLike = str | os.PathLike[str]
FALL_BACK = "cp1252"
"""The Western Windows code page, in which text is read that is neither UTF-8 nor UTF-16."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: PathLike, *, limit: int) -> str:
    with open_text(path, limit=limit) as stream:
        return stream.read()


def json_in(text: str, file: str, **options: Any) -> Any:
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        raise InputError([Problem(file=file, line=error.lineno, message=f"this is not JSON: {error.msg}")]) from None


def first_bytes(path: PathLike, *, limit: int) -> bytes:
    """The start of a regular file, which may have at most `limit` bytes."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise _unreadable(path, "it is a folder, a pipe or a device; name a file")
        if status.st_size > limit:
            raise _unreadable(path, f"it is larger than the limit of {limit // 2**20} MB")
        with open(path, "rb") as stream:
            return stream.read(4096)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise _unreadable(path, f"{getattr(error, 'strerror', error)}; check the name and the folder") from error


@contextmanager
def open_text(path: PathLike, *, limit: int, encoding: str | None = None) -> Iterator[io.TextIOWrapper]:
    """A file of at most `limit` bytes, with any line ends. By default it is UTF-8, UTF-16 or else the `FALL_BACK`."""
    start = first_bytes(path, limit=limit)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if not marked and b"\0" in start[:2]:
        marked = "utf-16-le" if start[0] else "utf-16-be"
    stated = None if start.startswith(codecs.BOM_UTF8) else encoding
    try:
        with open(path, encoding=marked or stated or ("utf-8-sig" if _is_utf8(path) else FALL_BACK)) as stream:
            yield stream
    except UnicodeError:
        raise _unreadable(path, f"it is not text in {encoding or 'a known encoding'}; save it as UTF-8") from None
    except OSError as error:
        raise _unreadable(path, f"{error.strerror}; check the file") from error


def _is_utf8(path: PathLike) -> bool:
    with suppress(UnicodeError), open(path, encoding="utf-8", newline="") as stream:
        while stream.read(2**20):
            pass
        return True
    return False


def _unreadable(path: PathLike, reason: str) -> InputError:
    return InputError([Problem(file=os.fspath(path), message=f"cannot read this file: {reason}")])


def format_of(path: PathLike, known: Collection[str]) -> str:
    """That in which a file is to be written, by the end of its name."""
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in known:
        endings = listing((f".{each}" for each in known), "or")
        raise InputError(f"cannot tell the format of {os.fspath(path)}; end its name with {endings}")
    return form


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only when it is complete."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {os.fspath(path)}: it is not a regular file; choose another name")
    draft = target.with_name(f".bnlevee-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {os.fspath(path)}: {error.strerror}; choose a folder that exists and can be written to"
        ) from error


def write_csv(path: PathLike, rows: Iterable[Sequence[str | float]], *, digits: int = 10) -> None:
    """Write a table in UTF-8. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{os.fspath(path)} would hold a table; end its name with .csv")
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        csv.writer(text).writerows([_inert(cell, digits) for cell in row] for row in rows)
        text.detach()


def _inert(cell: str | float, digits: int) -> str:
    if isinstance(cell, str):
        return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    return f"{cell:.{digits}g}"
