"""What a model expands to, and what the library holds, as tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from bnlevee.errors import listing
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import number


def library_tables(library: Mapping[str, Mapping[str, Any]], *, in_full: bool) -> Iterator[TextTable]:
    if not in_full:
        rows = [(name, each["description"], ", ".join(each["inputs"])) for name, each in library.items()]
        yield TextTable("The library", ("Name", "What it is, and its source", "Inputs"), rows, (), 3)
        return
    for name, each in library.items():
        needs = [(key, need.get("description", ""), need.get("unit", "")) for key, need in each["inputs"].items()]
        yield TextTable(f"{name}: {each['description']}", ("Input", "What it is", "Unit"), needs, (), 3)
        made = [*each["constants"].items(), *((key, _as_written(node)) for key, node in each["nodes"].items())]
        made += [(f"fails by {key}", way["condition"]) for key, way in each["failure"].items()]
        yield TextTable("What it adds. A constant or node of yours replaces a constant.", ("Name", "Is"), made, (), 2)


def _as_written(node: Mapping[str, Any]) -> str:
    if "formula" in node:
        return str(node["formula"])
    return ", ".join(f"{key}: {value}" for key, value in node["distribution"].items())


def network_tables(summary: Mapping[str, Any]) -> Iterator[TextTable]:
    """From `Network.to_dict`."""
    groups: dict[tuple[str, str], list[str]] = {}
    for level in ("system", "segment", "section"):
        for name, node in summary["nodes"].items():
            if node["level"] == level:
                groups.setdefault(
                    (f"One for {'the' if level == 'system' else 'each'} {level}", node["kind"]), []
                ).append(name)
    total = (
        f"The network has {summary['inputs']:,} uncertain inputs, drawn from {summary['normals']:,} independent normal "
        f"variables. Observations: {listing(summary['observations'] or ['none'])}."
    )
    rows = [
        (level if summary["segments"] else "One", kind, ", ".join(names)) for (level, kind), names in groups.items()
    ]
    yield TextTable("Nodes", ("Copies", "Kind", "Names"), rows, (total,), text_columns=3)
    if segments := summary["segments"]:
        listed = [
            (
                name,
                number(s["start"]),
                number(s["length"]),
                f"{s['sections']} (auto)" if s["auto"] else str(s["sections"]),
                str(s["normals"]),
            )
            for name, s in segments.items()
        ]
        auto = any(segment["auto"] for segment in segments.values())
        notes = (
            ("auto stands for the continuous levee. A run checks this number, and raises it if needed.",)
            if auto
            else ()
        )
        yield TextTable("Segments", ("Name", "Start, m", "Length, m", "Sections", "Own normals"), listed, notes)
