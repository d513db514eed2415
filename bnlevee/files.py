"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bnlevee.errors import InputError, Problem

PathLike = str | os.PathLike[str]


def read_text(path: PathLike, *, limit: int) -> str:
    """The text of a file of at most `limit` bytes: UTF-8 or UTF-16, or else the Western Windows code page."""
    try:
        with open(path, "rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise _unreadable(path, f"{error.strerror}; check the name and the folder") from error
    if len(content) > limit:
        raise _unreadable(path, f"it is larger than the limit of {limit // 2**20} MB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not wide and b"\0" in content[:2]:
        content, wide = (codecs.BOM_UTF16_LE if content[0] else codecs.BOM_UTF16_BE) + content, True
    for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    raise _unreadable(path, "it is not text in a known encoding; save it as UTF-8")


def _unreadable(path: PathLike, reason: str) -> InputError:
    return InputError([Problem(file=os.fspath(path), message=f"cannot read this file: {reason}")])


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
