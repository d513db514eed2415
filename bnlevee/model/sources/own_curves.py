"""A `set` that gives a segment, an event or a measure its own frequency line or fragility curve, from a file."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bnlevee import files
from bnlevee.errors import InputError, Problem, Where
from bnlevee.model.schema.marginals import marginal
from bnlevee.model.schema.marginals.base import CURVE_KEYS
from bnlevee.model.schema.read_options import CurveFile
from bnlevee.model.sources.distribution_files import entries, found_unit, needed_unit
from bnlevee.model.sources.yaml_document import Document
from bnlevee.tables.table import Table

FILE_KEYS = ("file", "read", "columns")
"""Those that a `set` leaves out are taken from the node's own distribution."""
_TYPES = ("exceedance_curve", "fragility")
_MOST_MISTAKES = 20


class CurveReader:
    """It reads each file once, also where many curves come from one long table."""

    def __init__(self, document: Document, folder: Path) -> None:
        self._document, self._folder = document, folder
        self._tables: dict[object, Table] = {}
        self._notes: dict[str, dict[str | None, None]] = defaultdict(dict)
        """Each message with its files."""

    def declared(self, name: str) -> dict[str, Any]:
        return entries(entries(entries(self._document.data.get("nodes")).get(name)).get("distribution"))

    def read(self, name: str, own: Mapping[str, Any], declared: Mapping[str, Any]) -> dict[str, Any]:
        """The keys that hold the points. A `ValueError` says why there are none."""
        if declared.get("type") not in _TYPES:
            raise ValueError(f"{name} takes no file; give it a distribution of the type {' or '.join(_TYPES)}")
        written = {key: value for key, value in declared.items() if key not in CURVE_KEYS} | dict(own)
        written["read"] = entries(declared.get("read")) | entries(own.get("read"))
        if not isinstance(file := written.get("file"), str):
            raise ValueError(f"the curve of {name} needs a `file`, here or in its node")
        unit, found = needed_unit(self._document, name), partial(found_unit, self._document, name)
        path = file if isinstance(file, CurveFile) else os.fspath(self._folder / file)
        written["file"] = CurveFile(path, unit, found, self._tables)
        with files.recording() as record:
            earlier = len(record.notes)
            try:
                curve = marginal(written).given()
            except ValidationError as error:
                raise ValueError(error.errors()[0]["msg"]) from None
            for each in record.notes[earlier:]:
                self._notes[each.message][each.file] = None
            del record.notes[earlier:]
        return {
            key: dict(value) if isinstance(value, Mapping) else value
            for key, value in curve.items()
            if key in CURVE_KEYS
        }

    def notes(self) -> Iterator[Problem]:
        """What holds for many files is said once."""
        for message, (first, *others) in self._notes.items():
            more = f" So it is in {len(others)} more of these files." if others else ""
            yield Problem(file=first, message=message + more)


def write_out_curves(document: Document, reader: CurveReader) -> list[Problem]:
    """Put the points in place of each such file. The mistakes are returned."""
    problems = []
    for path, owner in _owners(document):
        for name, change in entries(owner.get("set")).items():
            try:
                owner["set"] = owner["set"] | {name: _written_out(reader, name, change)}
            except (ValueError, InputError) as error:
                what = f"{str(path[0]).removesuffix('s')} {path[1]}"
                problems.append(
                    document.origin.problem((*path, "set", name), f"{what} has no curve of {name}: {error}")
                )
        if len(problems) >= _MOST_MISTAKES:
            break
    if not problems:
        _stand_in_for_unused(document, reader)
    document.origin.notes.extend(reader.notes())
    return problems


def _owners(document: Document) -> Iterator[tuple[Where, dict[str, Any]]]:
    """Copies of the segments, observations and measures that have a `set`, already in place in the document."""
    for part in ("segments", "observations", "measures"):
        if owners := entries(document.data.get(part)):
            document.data[part] = owners = dict(owners)
        for name, owner in owners.items():
            if entries(entries(owner).get("set")):
                owners[name] = dict(owner)
                yield (part, name), owners[name]


def names_a_file(change: Any) -> bool:
    """Whether some parameters in a `set` are those of a curve's file, for all years or for one."""
    parts = [change, *entries(entries(change).get("years")).values()]
    return any(not entries(part).keys().isdisjoint(FILE_KEYS) for part in parts)


def _written_out(reader: CurveReader, name: str, change: Any) -> Any:
    if whole := entries(entries(change).get("distribution")):
        return change | {"distribution": _with_points(reader, name, whole, whole)}
    return _with_points(reader, name, change, reader.declared(name))


def _with_points(reader: CurveReader, name: str, written: Any, declared: dict[str, Any]) -> Any:
    """Some keys of a distribution, or all, with points in place of any file."""
    if not names_a_file(written):
        return written
    if years := entries(written.get("years")):
        declared_years = {str(year): entries(each) for year, each in entries(declared.get("years")).items()}
        found = {}
        for year, each in years.items():
            is_whole = "type" in entries(each)
            if not (is_whole or str(year) in declared_years):
                raise ValueError(f"{name} has no distribution for {year}; declare it as by_year with that year")
            found[year] = _with_points(reader, name, each, each if is_whole else declared_years[str(year)])
        return written | {"years": found}
    if declared.get("type") == "by_year":
        raise ValueError(f"{name} has a curve for each of some years; write {{years: {{2025: {{file: ...}}, ...}}}}")
    own = {key: value for key, value in written.items() if key in FILE_KEYS}
    return _without_file(written) | reader.read(name, own, declared)


def _without_file(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in FILE_KEYS}


def _stand_in_for_unused(document: Document, reader: CurveReader) -> None:
    """Where every segment has its own curve, the node needs none. It gets that of the first."""
    sets = [entries(entries(each).get("set")) for each in entries(document.data.get("segments")).values()]
    for name in sets[0] if sets else ():
        declared = reader.declared(name)
        if (filled := _with_first_curve(declared, [entries(each.get(name)) for each in sets])) != declared:
            node = document.data["nodes"][name] | {"distribution": filled}
            document.data["nodes"] = document.data["nodes"] | {name: node}


def _with_first_curve(declared: dict[str, Any], curves: list[dict[str, Any]]) -> dict[str, Any]:
    if years := entries(declared.get("years")):
        own = [{str(year): entries(each) for year, each in entries(curve.get("years")).items()} for curve in curves]
        filled = {
            year: _with_first_curve(each, [by_year.get(str(year), {}) for by_year in own]) if entries(each) else each
            for year, each in years.items()
        }
        return declared | {"years": filled}
    is_own_everywhere = all(not each.keys().isdisjoint(CURVE_KEYS) for each in curves)
    if is_own_everywhere and declared.get("type") in _TYPES and declared.keys().isdisjoint(CURVE_KEYS):
        first = {key: value for key, value in curves[0].items() if key in (*CURVE_KEYS, "loads")}
        return _without_file(declared) | first
    return declared
