"""Segments from a table, and finding them again from the rows of another."""

from collections import defaultdict

import numpy as np

from bnlevee.errors import listing, suggest
from bnlevee.model.base import is_number
from bnlevee.model.marginals.base import displaced
from bnlevee.model.tabled.cells import Mapped, Values
from bnlevee.model.tabled.schema import SegmentRows
from bnlevee.tables.features import LONGITUDE_LATITUDE, Ruler, lines_of
from bnlevee.tables.filters import same_key
from bnlevee.tables.table import Table, left_out


class Segments:
    """What the tables of segments so far have said."""

    def __init__(self) -> None:
        self._tables: list[tuple[Table, list[list[str]]]] = []
        """Each with the segments of each row."""
        self.closed_up = False
        """Whether rows that were left out have shifted the chainage of the segments."""
        self._measured: dict[str, tuple[Mapped, int, float]] = {}

    def matched(self, rows: Mapped, keys: list[str], match: str | None) -> list[list[str]]:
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

    def add(self, rows: Mapped, mapping: SegmentRows) -> None:
        table, data, keys = rows.table, rows.document.data, rows.texts("name", mapping.name)
        column, first = rows.column(("name",), mapping.name), dict[str, int]()
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                advice = "rename one, or if the rows are scenarios, map them under `scenarios`"
                raise table.error(f"{key} is on line {table.line(first[key])} too; {advice}", row, column)
        names, before = self.matched(rows, keys, mapping.match), list(data.get("segments") or {})
        if self._tables or mapping.match:
            self._report_unmatched(rows, names, before)
        else:
            self.closed_up = not mapping.start and table.rows[-1] >= len(table)
            if not mapping.start and np.ptp(table.rows) >= len(table):
                rows.note("The segments close up where rows were left out. To keep their chainage, map `start`.")
            names = [found or [key] for found, key in zip(names, keys, strict=True)]
            # The table sets the order, unless it only adds to segments that the model lists.
            listed = [name for each in names for name in each]
            order = [] if set(listed) <= set(before) else listed
            if mapping.set:
                _note_lacking(rows, names, before)
            data["segments"] = dict.fromkeys(order) | dict(data.get("segments") or {})
        self._tables.append((table, names))
        sizes = {key: source for key in ("length", "start", "sections", "spacing") if (source := getattr(mapping, key))}
        leaves = [
            leaf for key, source in sizes.items() if source != "auto" for leaf in rows.leaves((key,), source, gaps=True)
        ]
        leaves += rows.leaves(("set",), mapping.set, gaps=True)
        descriptions = rows.texts("description", mapping.description, gaps=True)
        for row, name in ((row, name) for row, each in enumerate(names) for name in each):
            if descriptions[row] or not data["segments"][name]:
                rows.put(("segments", name, "description"), descriptions[row], row)
            for path, values in leaves:
                if not _overruled(data["segments"][name], path):
                    if isinstance(values, str):
                        rows.put(("segments", name, *path), values, row)
                    elif not np.isnan(values.numbers[row]):
                        rows.put(("segments", name, *path), float(values.numbers[row]), row, values.column)
        for path, values in leaves:
            if path[0] == "set" and isinstance(values, Values) and (gaps := np.isnan(values.numbers)).any():
                where = f"{gaps.sum()} of {len(gaps)} rows, from line {table.line(int(gaps.argmax()))} on"
                rows.note(
                    f"Column {table.header[values.column or 0]} has a gap in {where}. There {path[1]} is as declared."
                )
        self._geometry(rows, mapping, names)

    def finish(self) -> None:
        """A line gives its length to a segment that has no other."""
        for name, (rows, row, length) in self._measured.items():
            segment = rows.document.data["segments"][name]
            stated = segment.get("length") if isinstance(segment, dict) else None
            if stated is None:
                rows.put(("segments", name, "length"), round(length, 3), row)
            elif is_number(stated) and abs(float(stated) - length) > 0.1 * length + 1:
                rows.note(f"Segment {name} has a length of {float(stated):g} m, and its line measures {length:.0f} m.")

    def _geometry(self, rows: Mapped, mapping: SegmentRows, names: list[list[str]]) -> None:
        table, features = rows.table, rows.table.features
        if features is None:
            if mapping.crs:
                raise rows.refusal(("crs",), "crs goes with a GeoJSON file; remove it")
            return
        try:
            ruler = Ruler(mapping.crs or features.crs or LONGITUDE_LATITUDE)
        except ValueError as error:
            raise rows.refusal(("crs",), str(error)) from None
        for row, name in ((row, name) for row, each in enumerate(names) for name in each):
            try:
                lines = lines_of(features.geometries[table.rows[row]])
                self._measured[name] = rows, row, ruler.length(lines)
            except ValueError as error:
                raise table.error(f"segment {name}: {error}", row) from None
            rows.put(("segments", name, "geometry"), {"crs": ruler.crs, "lines": lines}, row)

    def _report_unmatched(self, rows: Mapped, names: list[list[str]], segments: list[str]) -> None:
        if not any(names):
            raise rows.refusal(("name",), "no row names a segment of the earlier tables; check this column, or `match`")
        note_strays(rows, names)
        _note_lacking(rows, names, segments)


def _note_lacking(rows: Mapped, names: list[list[str]], segments: list[str]) -> None:
    met = {name for each in names for name in each}
    if lacking := [name for name in segments if name not in met]:
        rows.note(f"It has no row for {some(lacking)}, where the declared values stay.")


def note_strays(rows: Mapped, names: list[list[str]]) -> None:
    if strays := [row for row, each in enumerate(names) if not each]:
        rows.note(left_out(len(strays), "the model has no such segment", rows.table.line(strays[0])))


def some(segments: list[str]) -> str:
    more = [f"{len(segments) - 10} more"] * (len(segments) > 10)
    return f"segment{'s' * (len(segments) > 1)} {listing([*segments[:10], *more])}"


def _overruled(segment: object, path: tuple[str | int, ...]) -> bool:
    """Whether the segment has already what would stand in place of this, such as an sd for a cv."""
    for key in path[:-1]:
        segment = segment.get(key) if isinstance(segment, dict) else None
    rivals = {"sections", "spacing"} - {path[0]} if path[0] in ("sections", "spacing") else displaced(path[-1:])
    return isinstance(segment, dict) and not rivals.isdisjoint(segment)
