"""Subsoil scenarios from a table: a discrete node, and parameters that are chosen by it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from pydantic import ValidationError

from bnlevee.errors import Where, first_few
from bnlevee.model.schema.marginals import marginal
from bnlevee.model.schema.marginals.base import ROUNDING, displaced
from bnlevee.model.schema.tables import ScenarioRows
from bnlevee.model.sources.own_curves import FILE_KEYS, CurveReader
from bnlevee.model.sources.tables.cells import Leaf, MappedTable, Values
from bnlevee.model.sources.tables.scenario_curves import curves_by_scenario
from bnlevee.model.sources.tables.segments import Segments, note_unmatched, some
from bnlevee.probability.arrays import Array, floats

MAX_SCENARIOS = 50
_MOST_NAMED = 10


def add_scenarios(rows: MappedTable, mapping: ScenarioRows, segments: Segments, curves: CurveReader) -> None:
    table, keys = rows.table, rows.texts("segment", mapping.segment)
    groups = _rows_by_segment(rows, mapping, segments, keys)
    shares = _probabilities(rows, mapping)
    numbers = None if mapping.number is None else rows.values(("number",), mapping.number)
    leaves, of_curves = _numbers_and_curves(rows, mapping)
    _check_rows(rows, leaves, sorted({row for members in groups.values() for row in members}))
    scaled = []
    for segment, members in groups.items():
        first, total = members[0], float(shares.numbers[members].sum())
        label = _label(mapping, segment, keys[first])
        values = np.arange(1.0, len(members) + 1) if numbers is None else numbers.numbers[members]
        if not len(set(values)) == len(values) <= MAX_SCENARIOS:
            message = f"{label} needs at most {MAX_SCENARIOS} scenarios, each with its own number; correct that"
            raise table.error(message, first, numbers.column if numbers else None)
        if not abs(total - 1) <= ROUNDING:
            scaled.append(f"{label}, which summed to {total:.4g}")
            if not (mapping.normalise and 0 < total < np.inf):
                advice = "correct them" if mapping.normalise else "correct them, or write `normalise: true`"
                message = f"the scenario probabilities of {label} sum to {total:.4g}, not 1; {advice}"
                rows.problems += table.error(message, first, shares.column).problems
                continue
        chances = dict(zip(values.tolist(), (shares.numbers[members] / total).tolist(), strict=True))
        distribution = {"type": "categorical", "probabilities": chances}
        _write(rows, segment, first, (mapping.node, "distribution"), distribution, shares.column)
        _write_parameters(rows, segment, members, leaves, partial(_chosen, mapping.node, values))
        by_number = dict(zip(values.tolist(), members, strict=True))
        for path, value in curves_by_scenario(rows, curves, of_curves, mapping.node, by_number):
            _write(rows, segment, first, path, value, None)
    if scaled and mapping.normalise:
        rows.note(f"Normalised the scenario probabilities of {'; '.join(first_few(scaled, _MOST_NAMED, 'and more'))}.")
    if mapping.node not in rows.document.data["nodes"] or mapping.segment is None:
        _declare(rows, mapping.node)


def _probabilities(rows: MappedTable, mapping: ScenarioRows) -> Values:
    shares = rows.values(("probability",), mapping.probability)
    if (wrong := (shares.numbers < 0) | (shares.numbers > (np.inf if mapping.normalise else 1))).any():
        raise rows.table.error("a probability is from 0 to 1; correct it", int(wrong.argmax()), shares.column)
    return shares


def _numbers_and_curves(rows: MappedTable, mapping: ScenarioRows) -> tuple[list[Leaf], list[Leaf]]:
    leaves = list(rows.leaves(("set",), mapping.set, gaps=False))
    of_curves = [(path, each) for path, each in leaves if not set(FILE_KEYS).isdisjoint(path[2:])]
    if of_curves and mapping.segment is None:
        raise rows.refusal(("set",), "curves by scenario go with `segment`; add that column")
    return [(path, each) for path, each in leaves if set(FILE_KEYS).isdisjoint(path[2:])], of_curves


def _rows_by_segment(
    rows: MappedTable, mapping: ScenarioRows, segments: Segments, keys: list[str]
) -> dict[str | None, list[int]]:
    """Under None, if they hold for the whole model."""
    if mapping.segment is None:
        return {None: list(range(len(rows.table)))}
    groups: dict[str | None, list[int]] = defaultdict(list)
    names = segments.matched(rows, keys, mapping.match)
    for row, matches in enumerate(names):
        for name in matches:
            groups[name].append(row)
    lacking = [name for name in rows.document.data["segments"] if name not in groups]
    if lacking or not groups:
        what = some(lacking) if lacking else "any segment, for the model has none"
        raise rows.refusal(("segment",), f"{rows.table.file} has no scenario for {what}; add rows, or check `match`")
    note_unmatched(rows, names)
    return groups


def _label(mapping: ScenarioRows, segment: str | None, key: str) -> str:
    if segment is None:
        return "the table"
    return f"segment {segment}" if key == segment else f"segment {segment} ({mapping.segment} {key})"


def _write_parameters(
    rows: MappedTable,
    segment: str | None,
    members: list[int],
    leaves: list[Leaf],
    chosen: Callable[[Array], float | str],
) -> None:
    """`chosen` gives the formula that picks one of the values of the rows `members`."""
    for (_, *path), values in leaves:
        if isinstance(values, Values):
            value, column = chosen(values.numbers[members]), values.column
        else:
            value, column = str(values[0]), None
        is_whole_node = len(path) == 1
        if is_whole_node and (segment is None or isinstance(value, str)):
            path.append("formula")
        _write(rows, segment, members[0], tuple(path), value, column)


def _declare(rows: MappedTable, name: str) -> None:
    """What the model and the table leave unsaid of the node that picks the scenario."""
    own = rows.document.data["nodes"].get(name)
    rows.put(("nodes", name, "description"), "Subsoil scenario", 0)
    if own is None:
        rows.put(("nodes", name, "distribution"), {"type": "categorical", "probabilities": {1: 1}}, 0)
    if not (isinstance(own, dict) and "autocorrelation" in own):
        rows.put(("nodes", name, "scope"), "segment", 0)


def _write(rows: MappedTable, segment: str | None, row: int, path: Where, value: object, column: int | None) -> None:
    """Into the `set` of a segment, or without one into the node itself."""
    if segment is not None:
        rows.put(("segments", segment, "set", *path), value, row, column)
        return
    data, (name, key) = rows.document.data, (*path, "")[:2]
    for other, own in data["segments"].items():
        change = (
            (own.get("set") or {}).get(name) if isinstance(own, dict) and isinstance(own.get("set"), dict) else None
        )
        if change is not None and (not isinstance(change, dict) or key in change or key == "formula"):
            message = f"segment {other} sets this too, so the scenarios would not count there; remove one"
            raise rows.refusal(("set", *path), message)
    node = data["nodes"].get(name) or {}
    if not (isinstance(node, dict) and isinstance(node.get("distribution") or {}, dict)):
        raise rows.document.origin.error(("nodes", name), f"{name} needs keys such as `distribution: {{...}}`")
    node = dict(node)
    if key == "formula":
        data["constants"] = {k: v for k, v in dict(data.get("constants") or {}).items() if k != name}
        node = {k: v for k, v in node.items() if k in ("description", "unit")}
    elif key != "distribution":
        gone = {key, *displaced([key])}
        node["distribution"] = {k: v for k, v in dict(node.get("distribution") or {}).items() if k not in gone}
        path = (name, "distribution", *path[1:])
    elif len(path) == 2 or path[2] == "type":
        node.pop("distribution", None)
    data["nodes"] = data["nodes"] | {name: node}
    rows.put(("nodes", *path), value, row, column)


def _chosen(node: str, numbers: Array, values: Array) -> float | str:
    if np.ptp(values) == 0:
        return float(values[0])
    texts = [f"{value:.12g}" for value in values.tolist()]
    if numbers.tolist() == list(range(1, len(numbers) + 1)):
        return f"choose({node}, {', '.join(texts)})"
    heads = (f"where({node} == {number:.17g}, {text}, " for number, text in zip(numbers[:-1], texts, strict=False))
    return f"{''.join(heads)}{texts[-1]}{')' * (len(texts) - 1)}"


def _check_rows(rows: MappedTable, leaves: list[Leaf], used: list[int]) -> None:
    """The model's own checks see only the median scenario, so the parameters of each row are checked here."""
    given: dict[str, dict[str, Values]] = defaultdict(dict)
    for path, values in leaves:
        match path, values:
            case (_, str(node_name), str(parameter)), Values() as numbers:
                given[node_name][parameter] = numbers
    for name, parameters in given.items():
        node = rows.document.data["nodes"].get(name)
        declared = node.get("distribution") if isinstance(node, Mapping) else None
        with suppress(ValidationError, ValueError), np.errstate(all="ignore"):
            rivals = displaced(parameters)
            kept = {k: v for k, v in (declared if isinstance(declared, Mapping) else {}).items() if k not in rivals}
            checked = marginal(kept | {key: float(each.numbers[used[0]]) for key, each in parameters.items()})
            known = {key: floats(value) for key, value in checked.parameters().items()}
            for rule in checked.rules(known | {key: each.numbers[used] for key, each in parameters.items()}):
                if rule.key in parameters and not rule.holds.all():
                    row, each = used[int(rule.holds.argmin())], parameters[rule.key]
                    message = f"{rule.key} of {name} must be {rule.wanted}, not {each.numbers[row]:.4g}"
                    rows.problems += rows.table.error(message, row, each.column).problems
