"""Segments from a table, and finding them again from the rows of another."""

from collections import defaultdict

import numpy as np

from bnlevee.errors import InputError, first_few, listing, suggest
from bnlevee.model.schema.base import is_number
from bnlevee.model.schema.marginals.base import displaced
from bnlevee.model.schema.tables import SegmentRows
from bnlevee.model.sources.tables.cells import Leaf, MappedTable, Values
from bnlevee.tables.features import Ruler, lines_of
from bnlevee.tables.filters import same_key
from bnlevee.tables.quantities import unit_of
from bnlevee.tables.table import Table, left_out

_LENGTH_SHARE, _LENGTH_METRES = 0.1, 1.0
"""A stated length may differ from that of its line by this much together, as a chainage does from a GIS line."""
_MOST_NAMED = 10
_SHORT = 10.0
"""If all segments are shorter than this many metres, their lengths are probably in kilometres."""


class Segments:
    """What the tables of segments so far have said."""

    def __init__(self) -> None:
        self._tables: list[tuple[Table, list[list[str]]]] = []
        """Each with the segments of each row."""
        self.closed_up = False
        """Whether rows that were left out have shifted the chainage of the segments."""
        self._measured: dict[str, tuple[MappedTable, int, float]] = {}
        self._without_length: dict[str, tuple[MappedTable, InputError]] = {}

    def matched(self, rows: MappedTable, keys: list[str], match: str | None) -> list[list[str]]:
        """For each key, the segments that have it."""
        found: dict[str, list[str]] = defaultdict(list)
        if match is None:
            known = rows.document.data.get("segments") or {}
            for name in known:
                found[same_key(str(name))].append(name)
            exact = set(keys)
            return [[key] if key in known else [n for n in found[same_key(key)] if n not in exact] for key in keys]
        table, names = next(((t, n) for t, n in self._tables if t.find(match)), (None, []))
        if table is None:
            advice = suggest(match, [title for each, _ in self._tables for title in each.header])
            raise rows.refusal(("match",), f"no earlier table of segments has a column {match}; {advice}")
        for key, segments in zip(table.texts(table.column(match)), names, strict=True):
            found[same_key(key)] += segments
        return [found[same_key(key)] for key in keys]

    def add(self, rows: MappedTable, mapping: SegmentRows) -> None:
        keys = rows.texts("name", mapping.name)
        _refuse_repeats(rows, keys, rows.column(("name",), mapping.name))
        names = self.matched(rows, keys, mapping.match)
        if self._tables or mapping.match:
            self._report_unmatched(rows, names, list(rows.document.data.get("segments") or {}))
        else:
            names = [found or [key] for found, key in zip(names, keys, strict=True)]
            self._create(rows, mapping, names)
        self._tables.append((rows.table, names))
        leaves: list[Leaf] = []
        for key in ("length", "start", "sections", "spacing"):
            if (source := getattr(mapping, key)) and source != "auto":
                leaves += rows.leaves((key,), source, gaps=True)
        leaves += rows.leaves(("set",), mapping.set, gaps=True)
        for row, description in enumerate(rows.texts("description", mapping.description, gaps=True)):
            for name in names[row]:
                _put_row(rows, row, name, description, leaves)
        self._note_empty_lengths(rows, names, leaves)
        _note_gaps(rows, leaves)
        _note_short(rows, leaves)
        self._geometry(rows, mapping, names)

    def _note_empty_lengths(self, rows: MappedTable, names: list[list[str]], leaves: list[Leaf]) -> None:
        """A later table or a line may still give them."""
        for path, values in leaves:
            if path == ("length",) and isinstance(values, Values):
                for row in np.flatnonzero(np.isnan(values.numbers)).tolist():
                    error = rows.table.error(
                        "a length is needed here, and there is none; fill it in", row, values.column
                    )
                    self._without_length |= dict.fromkeys(names[row], (rows, error))

    def _create(self, rows: MappedTable, mapping: SegmentRows, names: list[list[str]]) -> None:
        """The first table makes the segments that the model does not list."""
        table, data = rows.table, rows.document.data
        before = list(data.get("segments") or {})
        self.closed_up = not mapping.start and table.rows[-1] >= len(table)
        if not mapping.start and np.ptp(table.rows) >= len(table):
            rows.note("The segments close up where rows were left out. To keep their chainage, map `start`.")
        # The table sets the order, unless it only adds to segments that the model lists.
        listed = [name for each in names for name in each]
        order = [] if set(listed) <= set(before) else listed
        if mapping.set:
            _note_lacking(rows, names, before)
        data["segments"] = dict.fromkeys(order) | dict(data.get("segments") or {})

    def finish(self) -> None:
        """A line gives its length to a segment that has no other."""
        for name, (rows, row, length) in self._measured.items():
            segment = rows.document.data["segments"][name]
            stated = segment.get("length") if isinstance(segment, dict) else None
            if stated is None:
                rows.put(("segments", name, "length"), round(length, 3), row)
            elif is_number(stated) and abs(float(stated) - length) > _LENGTH_SHARE * length + _LENGTH_METRES:
                rows.note(f"Segment {name} has a length of {float(stated):g} m, and its line measures {length:.0f} m.")
        for name, (rows, error) in self._without_length.items():
            segment = rows.document.data["segments"][name]
            if not segment or (isinstance(segment, dict) and "length" not in segment):
                raise error

    def _geometry(self, rows: MappedTable, mapping: SegmentRows, names: list[list[str]]) -> None:
        table, features = rows.table, rows.table.features
        if features is None:
            if mapping.crs:
                raise rows.refusal(("crs",), "crs goes with a file that has geometries; remove it")
            return
        try:
            ruler = Ruler(mapping.crs or features.crs)
        except ValueError as error:
            raise rows.refusal(("crs",), str(error)) from None
        for row, name in ((row, name) for row, each in enumerate(names) for name in each):
            try:
                lines = lines_of(features.geometries[table.rows[row]])
                self._measured[name] = rows, row, ruler.length(lines)
            except ValueError as error:
                raise table.error(f"segment {name}: {error}", row) from None
            rows.put(("segments", name, "geometry"), {"crs": ruler.crs, "lines": lines}, row)

    def _report_unmatched(self, rows: MappedTable, names: list[list[str]], segments: list[str]) -> None:
        if not any(names):
            raise rows.refusal(("name",), "no row names a segment of the earlier tables; check this column, or `match`")
        note_unmatched(rows, names)
        _note_lacking(rows, names, segments)


def _note_lacking(rows: MappedTable, names: list[list[str]], segments: list[str]) -> None:
    met = {name for each in names for name in each}
    if lacking := [name for name in segments if name not in met]:
        rows.note(f"It has no row for {some(lacking)}, where the declared values stay.")


def _refuse_repeats(rows: MappedTable, keys: list[str], column: int) -> None:
    first: dict[str, int] = {}
    for row, key in enumerate(keys):
        if first.setdefault(key, row) != row:
            advice = "rename one, or if the rows are scenarios, map them under `scenarios`"
            raise rows.table.error(f"{key} is on line {rows.table.line(first[key])} too; {advice}", row, column)


def _put_row(rows: MappedTable, row: int, name: str, description: str, leaves: list[Leaf]) -> None:
    segments = rows.document.data["segments"]
    if description or not segments[name]:
        rows.put(("segments", name, "description"), description, row)
    for path, values in leaves:
        if _overruled(segments[name], path):
            continue
        if isinstance(values, list):
            rows.put(("segments", name, *path), values[row], row)
        elif not np.isnan(values.numbers[row]):
            rows.put(("segments", name, *path), float(values.numbers[row]), row, values.column)


def _note_gaps(rows: MappedTable, leaves: list[Leaf]) -> None:
    table = rows.table
    for path, values in leaves:
        if path[0] == "set" and isinstance(values, Values) and (gaps := np.isnan(values.numbers)).any():
            where = f"{gaps.sum()} of {len(gaps)} rows, from line {table.line(int(gaps.argmax()))} on"
            rows.note(
                f"Column {table.header[values.column or 0]} has a gap in {where}. There {path[1]} is as declared."
            )


def note_unmatched(rows: MappedTable, names: list[list[str]]) -> None:
    if unmatched := [row for row, each in enumerate(names) if not each]:
        rows.note(left_out(len(unmatched), "the model has no such segment", rows.table.line(unmatched[0])))


def some(segments: list[str]) -> str:
    named = listing(first_few(segments, _MOST_NAMED, f"{len(segments) - _MOST_NAMED} more"))
    return f"segments {named}" if len(segments) > 1 else f"segment {named}"


def _overruled(segment: object, path: tuple[str | int, ...]) -> bool:
    """Whether the segment has already what would stand in place of this, such as an sd for a cv."""
    for key in path[:-1]:
        segment = segment.get(key) if isinstance(segment, dict) else None
    rivals = {"sections", "spacing"} - {path[0]} if path[0] in ("sections", "spacing") else displaced(path[-1:])
    return isinstance(segment, dict) and not rivals.isdisjoint(segment)


def _note_short(rows: MappedTable, leaves: list[Leaf]) -> None:
    values = dict(leaves).get(("length",))
    if not isinstance(values, Values) or values.column is None or unit_of(rows.table, values.column):
        return
    if (values.numbers < _SHORT).all():
        name = rows.table.header[values.column]
        advice = f"add {rows.table.options.spelt_unit(name, 'km')}, or the unit that it has"
        rows.note(f"Column {name} was taken in metres, and all segments are then shorter than {_SHORT:g} m; {advice}.")
