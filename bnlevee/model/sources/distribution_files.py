"""The `file` of a distribution: which folder it is in, and which unit its levels are needed in."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from bnlevee.model.origin import ColumnUnit
from bnlevee.model.schema.read_options import CurveFile, with_files
from bnlevee.model.sources.yaml_document import Document
from bnlevee.tables.quantities import unit_of
from bnlevee.tables.table import Table
from bnlevee.units import is_unit


def anchor_files(value: Any, folder: Path) -> None:
    """It is taken from the folder of the file that names it. Through an alias, one distribution may be met twice."""
    if isinstance(value, dict):
        file = value.get("file")
        if isinstance(file, str) and "type" in value and not isinstance(file, CurveFile):
            value["file"] = CurveFile(os.fspath(folder / file))
        for part in value.values():
            anchor_files(part, folder)
    elif isinstance(value, list):
        for part in value:
            anchor_files(part, folder)


def state_units(document: Document) -> None:
    """Tell the file of each node the unit of that node."""
    nodes = entries(document.data.get("nodes"))
    for name, node in nodes.items():
        if distribution := entries(entries(node).get("distribution")):
            in_unit = partial(CurveFile, unit=needed_unit(document, name), found=partial(found_unit, document, name))
            nodes[name] = node | {"distribution": with_files(distribution, in_unit)}


def needed_unit(document: Document, name: str) -> str:
    """That of a node, or else that in which an included file takes it. It may be empty."""
    node = entries(document.data.get("nodes")).get(name) or entries(document.data.get("constant_notes")).get(name)
    stated = node.get("unit") if isinstance(node, dict) else getattr(node, "unit", "")
    if isinstance(stated, str) and is_unit(stated):
        return stated
    return next((need.unit for need in document.origin.needs if need.name == name and is_unit(need.unit)), "")


def found_unit(document: Document, name: str, table: Table, column: int) -> None:
    """Where no unit is needed, that of the column is kept to check the formulas by."""
    unit = unit_of(table, column)
    if unit and not needed_unit(document, name):
        document.origin.column_units.setdefault(name, ColumnUnit(unit.text, table.file))


def entries(value: Any) -> dict[str, Any]:
    """Of a part that is not validated yet, and may be anything."""
    return value if isinstance(value, dict) else {}
