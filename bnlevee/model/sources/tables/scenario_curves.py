"""A fragility curve for each scenario. They become one curve, with the number of the scenario as a second load."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bnlevee.errors import Where
from bnlevee.model.schema.marginals import marginal
from bnlevee.model.sources.own_curves import FILE_KEYS, CurveReader
from bnlevee.model.sources.tables.cells import Leaf, MappedTable
from bnlevee.probability.fragility import CERTAIN, Capacity


def curves_by_scenario(
    rows: MappedTable, reader: CurveReader, leaves: list[Leaf], picker: str, scenarios: dict[float, int]
) -> Iterator[tuple[Where, object]]:
    """What to set in one segment. `scenarios` has the row for each value of the node `picker`."""
    for name in dict.fromkeys(str(path[1]) for path, _ in leaves):
        declared = reader.declared(name)
        if declared.get("type") != "fragility" or declared.get("loads"):
            message = f"only a fragility curve against one load can differ by scenario; declare {name} as that"
            raise rows.refusal(("set", name), message)
        curves = {number: _curve(rows, reader, name, leaves, row) for number, row in scenarios.items()}
        # Each is straight in beta between its own points, so it loses nothing by getting those of the others too.
        levels = np.unique(np.concatenate([curve.levels for curve in curves.values()]))
        points = [
            [level, number, beta] if len(curves) > 1 else [level, beta]
            for number, curve in curves.items()
            for level, beta in np.column_stack([levels, -curve.score(levels).clip(-CERTAIN, CERTAIN)]).tolist()
        ]
        yield (name, "points"), points
        yield (name, "holds"), "beta"
        yield (name, "loads"), [picker] if len(curves) > 1 else []


def _curve(rows: MappedTable, reader: CurveReader, name: str, leaves: list[Leaf], row: int) -> Capacity:
    own: dict[str, Any] = {}
    for (_, node, *keys), words in leaves:
        if node == name and isinstance(words, list):
            if keys[0] not in FILE_KEYS:
                raise rows.refusal(("set", name), f"write the file directly under {name}, as in `{{file: ...}}`")
            part = own
            for key in keys[:-1]:
                part = part.setdefault(str(key), {})
            part[str(keys[-1])] = words[row]
    try:
        curve = marginal({"type": "fragility", **reader.read(name, own, reader.declared(name))}).plain({})
    except ValueError as error:
        raise rows.table.error(f"this scenario has no curve of {name}: {error}", row) from None
    assert isinstance(curve, Capacity)
    return curve
