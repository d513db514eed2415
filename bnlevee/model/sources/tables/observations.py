"""Measurements and survived levels from a table."""

from pathlib import Path

import numpy as np

from bnlevee.errors import Where, suggest
from bnlevee.model.formulas.parser import as_name
from bnlevee.model.schema.base import is_number
from bnlevee.model.schema.tables import ObservationRows
from bnlevee.model.sources.tables.cells import Leaf, MappedTable, Values
from bnlevee.model.sources.tables.segments import Segments
from bnlevee.tables.words import failed_in


def add_observations(rows: MappedTable, mapping: ObservationRows, segments: Segments) -> None:
    if mapping.values:
        _leave_out_unmeasured(rows, mapping)
    table, data = rows.table, rows.document.data
    values = {node: rows.values(("values", node), each, gaps=True) for node, each in mapping.values.items()}
    leaves = [*rows.leaves(("error",), mapping.error, gaps=True), *rows.leaves(("set",), mapping.set, gaps=False)]
    leaves += [(("values", node), each) for node, each in values.items()]
    places, at = _places(rows, mapping, segments)
    leaves += [(("where", key), each) for key, each in at.items()]
    if mapping.year is not None:
        leaves += rows.leaves(("year",), mapping.year, gaps=False)
    if mapping.years is not None:
        leaves += rows.leaves(("years",), mapping.years.given(), gaps=False)
    survived = _survived(rows, mapping.survived)
    words = {key: rows.texts(key, getattr(mapping, key), gaps=True) for key in ("description", "event")}
    for row, name in enumerate(rows.texts("name", mapping.name)):
        name = name or f"{as_name(Path(table.file).stem)}_{table.line(row)}"
        if name in (data.get("observations") or ()):
            raise table.error(f"there is another observation called {name}; rename one, or leave out `name`", row)
        path = ("observations", name)
        texts = {(key,): each[row] for key, each in words.items()} | {("where", "segment"): places[row]}
        for inner, text in texts.items():
            if text:
                rows.put((*path, *inner), text, row)
        if survived:
            rows.put((*path, "survived"), survived[row], row)
        unmeasured = {node for node, each in values.items() if np.isnan(each.numbers[row])}
        _put_leaves(rows, path, row, leaves, unmeasured)


def _leave_out_unmeasured(rows: MappedTable, mapping: ObservationRows) -> None:
    gaps = [np.isnan(rows.values(("values", node), each, gaps=True).numbers) for node, each in mapping.values.items()]
    rows.table = rows.table.without(np.all(gaps, axis=0), "it has no value")
    if not len(rows.table):
        raise rows.refusal(("values",), f"no row of {rows.table.file} has a value in these columns; check them")


def _put_leaves(rows: MappedTable, path: Where, row: int, leaves: list[Leaf], unmeasured: set[str]) -> None:
    for keys, values in leaves:
        part, name, *_ = (*keys, "")
        if isinstance(values, list):
            rows.put((*path, *keys), values[row], row)
        elif part in ("error", "values") and name in unmeasured:
            continue
        elif np.isnan(values.numbers[row]):
            raise rows.table.error(f"the error of {name} is needed here; fill it in", row, values.column)
        else:
            rows.put((*path, *keys), float(values.numbers[row]), row, values.column)


def _survived(rows: MappedTable, source: str | None) -> list[bool]:
    if source is None or source.lower() in ("true", "false", "yes", "no"):
        return [] if source is None else [source.lower() in ("true", "yes")] * len(rows.table)
    return [not failed for failed in failed_in(rows.table, rows.column(("survived",), source), yes=False)]


def _places(rows: MappedTable, mapping: ObservationRows, segments: Segments) -> tuple[list[str], dict[str, Values]]:
    """The segment of each row, and its distances in that."""
    table, known = rows.table, rows.document.data.get("segments") or {}
    if mapping.chainage is not None:
        if segments.closed_up:
            raise rows.refusal(
                ("chainage",), "a filter left segments out, which shifts the chainage; map their `start`"
            )
        return _by_chainage(rows, rows.values(("chainage",), mapping.chainage))
    at = {key: rows.values((key,), source) for key, source in mapping.given().items() if key in ("at", "from", "to")}
    if mapping.segment is None or (mapping.segment in known and not table.find(mapping.segment)):
        return [mapping.segment or ""] * len(table), at
    keys = rows.texts("segment", mapping.segment)
    names = segments.matched(rows, keys, mapping.match)
    for row, each in enumerate(names):
        if len(each) > 1:
            raise table.error(f"{len(each)} segments have {keys[row]}; name one", row, table.column(mapping.segment))
        if not each:
            advice = "check the table" if mapping.match else suggest(keys[row], known)
            raise table.error(f"there is no segment {keys[row]}; {advice}", row, table.column(mapping.segment))
    return [each[0] for each in names], at


def _by_chainage(rows: MappedTable, chainages: Values) -> tuple[list[str], dict[str, Values]]:
    names, stretches, end = [], [], 0.0
    for name, segment in (rows.document.data.get("segments") or {}).items():
        start, length = (segment.get("start", end), segment.get("length", "")) if isinstance(segment, dict) else (0, "")
        if not (is_number(start) and is_number(length)):
            raise rows.refusal(("chainage",), f"segment {name} needs a number for its length and start; correct it")
        names.append(name)
        stretches.append((float(start), float(length)))
        end = float(start) + float(length)
    which, nearest = np.full(len(chainages.numbers), -1), np.full(len(chainages.numbers), np.inf)
    for i, (start, length) in enumerate(stretches):
        along = chainages.numbers - start
        # A point on a boundary belongs to the segment that begins there.
        taken = (along >= 0) & (along <= length + 1e-9) & (along < nearest)
        which[taken], nearest[taken] = i, along[taken]
    if (outside := which < 0).any():
        message = (
            f"{chainages.numbers[outside][0]:g} m lies in no segment; check its unit, or leave it out with a filter"
        )
        raise rows.table.error(message, int(outside.argmax()), chainages.column)
    at = np.minimum(nearest, np.array([length for _, length in stretches])[which])
    return [names[i] for i in which.tolist()], {"at": Values(at, chainages.column)}
