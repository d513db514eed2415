"""Measures and their prices from a table."""

import math
from collections import Counter

from bnlevee.errors import suggest
from bnlevee.model.schema.tables import MeasureRows
from bnlevee.model.sources.tables.cells import Leaf, MappedTable
from bnlevee.model.sources.tables.segments import Segments


def add_measures(rows: MappedTable, mapping: MeasureRows, segments: Segments) -> None:
    """A name that stands on several rows gets that of its segment added, as in `berm@13a`. An empty cell in the
    `set` changes nothing, but an empty price is a mistake."""
    names, places = rows.texts("name", mapping.name), rows.texts("segment", mapping.segment, gaps=True)
    matched, counts = segments.matched(rows, places, mapping.match), Counter(names)
    leaves: list[Leaf] = list(rows.leaves(("set",), mapping.set, gaps=True))
    for key in ("cost", "cost_per_km"):
        if (source := getattr(mapping, key)) is not None:
            leaves += rows.leaves((key,), source, gaps=False)
    for row, description in enumerate(rows.texts("description", mapping.description, gaps=True)):
        name = f"{names[row]}@{places[row]}" if places[row] and counts[names[row]] > 1 else names[row]
        if name in (rows.document.data.get("measures") or ()):
            raise rows.table.error(f"there is another measure called {name}; rename one", row)
        if places[row] and not matched[row]:
            advice = suggest(places[row], rows.document.data["segments"])
            raise rows.table.error(f"there is no segment {places[row]}; {advice}", row)
        path = ("measures", name)
        rows.put((*path, "description"), description, row)
        if places[row]:
            rows.put((*path, "segments"), matched[row], row)
        for keys, values in leaves:
            if isinstance(values, list):
                rows.put((*path, *keys), values[row], row)
            elif not math.isnan(values.numbers[row]):
                rows.put((*path, *keys), float(values.numbers[row]), row, values.column)
