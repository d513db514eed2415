"""Reading text as people save it, and keeping a record of what was read."""

import codecs
import io
import json
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from bnlevee.errors import InputError, Problem

PathLike = str | os.PathLike[str]
FALL_BACK = "cp1252"
"""The Western Windows code page, in which text is read that is neither UTF-8 nor UTF-16."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_RECORD: ContextVar["Record | None"] = ContextVar("record", default=None)


@dataclass
class Record:
    """All that went into one model."""

    files: list[str] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    """What may have been read otherwise than it was meant, or was left out."""


@contextmanager
def recording() -> Iterator[Record]:
    """Every reader adds to this record. Inside another recording, it is that one's."""
    record = _RECORD.get() or Record()
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)


def note(file: str, message: str) -> None:
    """For a part of a model that is built on its own, it is a Python warning."""
    problem = Problem(file=file, message=message)
    if (record := _RECORD.get()) is None:
        warnings.warn(str(problem), stacklevel=2)
    else:
        record.notes.append(problem)


def read_text(path: PathLike, *, limit: int) -> str:
    with open_text(path, limit=limit) as stream:
        text = stream.read()
    if stream.encoding == FALL_BACK:
        note(
            os.fspath(path),
            "this file is not in UTF-8, and was read in the Western Windows code page; "
            "if letters in its names look wrong, save it as UTF-8",
        )
    return text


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
        if record := _RECORD.get():
            record.files.append(os.fspath(path))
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
