"""What differs between the segments, as grids: a row for each segment, and for each of its scenarios."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bnlevee.estimation.results import Result
from bnlevee.model.formulas.expression import evaluate, names, own_calls
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.cross_section import CrossSection, Input
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.marginals.base import CURVE_KEYS
from bnlevee.model.schema.marginals.families import ByYear
from bnlevee.model.schema.segments import is_continuous
from bnlevee.probability.arrays import floats
from bnlevee.views.text import wording
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import number, rough

_MOST_COLUMNS = 10
"""That fit on A4. A wider grid is cut into several."""
_LINE_AT = 1e-3
"""A frequency line is told by its level at this probability."""
_NOTE = "An empty cell keeps what the tables above declare. The whole model at the end has all digits."


class _Column(NamedTuple):
    node: str
    parameter: str


_Cells = dict[_Column, float | str | list[str]]
"""Text is a formula, and words come in a list."""


def segment_tables(levee: Levee, result: Result) -> Iterator[TextTable]:
    listed = []
    for name, segment in levee.model.segments.items():
        used = result.prior.segments.get(name)
        sections = f"{used.sections if used else ''}{', for the continuous levee' if is_continuous(segment) else ''}"
        sizes = (
            f"{each:,.0f}" if each >= 10 else number(each) for each in (levee.segments[name].start, segment.length)
        )
        listed.append((name, segment.description, *sizes, sections))
    yield TextTable(
        "Segments, in order", ("Name", "What it is", "From, m", "Length, m", "Cross sections"), listed, (), 2
    )
    cells = {name: _cells(each) for name, each in levee.segments.items()}
    order = {name: i for i, name in enumerate(levee.section.definitions)}
    columns = sorted(dict.fromkeys(key for each in cells.values() for key in each), key=lambda key: order[key.node])
    for picker in (name for name, node in levee.model.nodes.items() if _shares(levee, name)):
        own = [key for key in columns if any(_is_formula_of(picker, each.get(key)) for each in cells.values())]
        if own or any(key.node == picker for key in columns):
            columns = [key for key in columns if key not in own and key.node != picker]
            yield from _by_scenario(levee, picker, cells, own)
    rows: list[tuple[tuple[str, ...], dict[_Column, str]]] = [
        ((name,), {key: _text(value) for key, value in each.items()}) for name, each in cells.items()
    ]
    yield from _grids(levee, "† What differs between the segments", ("Segment",), rows, columns)


def _shares(levee: Levee, name: str) -> dict[str, Mapping[float, float | str]]:
    """The probability of each value of a categorical input, by segment."""
    found = {}
    for segment in levee.segments.values():
        definition = segment.section.definitions[name]
        if isinstance(definition, Input) and definition.marginal.type == "categorical":
            found[segment.name] = definition.marginal.given()["probabilities"]
    return found


def _by_scenario(levee: Levee, picker: str, cells: dict[str, _Cells], columns: list[_Column]) -> Iterator[TextTable]:
    rows: list[tuple[tuple[str, ...], dict[_Column, str]]] = []
    shares = _shares(levee, picker)
    for name, each in cells.items():
        if name not in shares:
            pinned = _text(each.get(_Column(picker, ""), ""))
            rows.append(((name, pinned, "1"), {key: _text(value) for key, value in each.items()}))
        for state, share in shares.get(name, {}).items():
            texts = {key: _text(value, picker, state) for key, value in each.items() if key in columns}
            rows.append(((name, number(state), _text(share)), texts))
    yield from _grids(levee, f"† By segment and {picker}", ("Segment", picker, "Its chance"), rows, columns, least=1)


def _grids(
    levee: Levee,
    title: str,
    first: tuple[str, ...],
    rows: list[tuple[tuple[str, ...], dict[_Column, str]]],
    columns: list[_Column],
    least: int = 0,
) -> Iterator[TextTable]:
    for start in range(0, max(len(columns), least), _MOST_COLUMNS):
        part = columns[start : start + _MOST_COLUMNS]
        listed = [(*labels, *(texts.get(key, "") for key in part)) for labels, texts in rows]
        header = (*first, *(_title(levee, key) for key in part))
        yield TextTable(title + (", continued" if start else ""), header, listed, (_NOTE,))


def _title(levee: Levee, column: _Column) -> str:
    node, parameter = levee.model.nodes.get(column.node), column.parameter
    quantile = getattr(node.distribution, "quantile", None) if node else None
    if parameter == "characteristic" and isinstance(quantile, float):
        parameter = f"{quantile:.0%} value"
    return f"{column.node}, {parameter}" if parameter else column.node


def _cells(segment: ResolvedSegment) -> _Cells:
    cells: _Cells = {}
    for name, change in (segment.declared.set if segment.declared else {}).items():
        definition = segment.section.definitions[name]
        if not isinstance(change, Change):
            cells[_Column(name, "")] = change
        elif change.formula or not isinstance(definition, Input):
            cells[_Column(name, "")] = change.formula or ""
        else:
            cells |= {_Column(name, key): value for key, value in _parameters(segment, change, definition).items()}
    return cells


def _parameters(segment: ResolvedSegment, change: Change, definition: Input) -> dict[str, float | str | list[str]]:
    given, kind = dict(change.model_extra or {}), definition.marginal.type
    found: dict[str, float | str | list[str]] = {}
    has_curve = bool(change.distribution or given.keys() & set(CURVE_KEYS))
    if (
        isinstance(definition.marginal, ByYear)
        and _has_lines(definition.marginal)
        and (change.distribution or given.pop("years", None))
    ):
        for year in definition.marginal.years or ():
            found[f"level at 1/{1 / _LINE_AT:.0f} in {year}"] = _level(segment.section.in_year(year), definition)
    elif has_curve and kind == "exceedance_curve":
        found[f"level at 1/{1 / _LINE_AT:.0f}"] = _level(segment.section, definition)
    elif change.distribution or (has_curve and kind == "fragility"):
        found[""] = [wording.distribution(definition.marginal)]
    if has_curve and kind in ("exceedance_curve", "fragility"):
        given = {key: value for key, value in given.items() if key not in (*CURVE_KEYS, "loads")}
    found |= {
        key: value if isinstance(value, float | str) else [wording.setting(value)] for key, value in given.items()
    }
    return found | ({"correlation": [wording.kernel(change.autocorrelation)]} if change.autocorrelation else {})


def _has_lines(marginal: ByYear) -> bool:
    return all(each.type == "exceedance_curve" for each in (marginal.years or {}).values())


def _level(section: CrossSection, definition: Input) -> float:
    with np.errstate(all="ignore"):
        return float(at_medians(section).distribution(definition).value(floats(-ndtri(_LINE_AT))).item())


def _is_formula_of(name: str, value: object) -> bool:
    return (
        bool(value) and isinstance(value, str) and names(tree := parse(value)) == (name,) and not any(own_calls(tree))
    )


def _text(value: float | str | list[str], picker: str = "", state: float = 0) -> str:
    if isinstance(value, list):
        return value[0]
    if _is_formula_of(picker, value):
        with np.errstate(all="ignore"):
            value = float(evaluate(parse(str(value)), lambda _: floats(state)))
    return value if isinstance(value, str) else rough(value)
