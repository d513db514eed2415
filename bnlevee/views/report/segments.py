"""What differs between the segments, as a grid with a row for each subsoil scenario."""

from collections.abc import Iterator

import numpy as np

from bnlevee.estimation.results import Result
from bnlevee.model.formulas.expression import evaluate, names, own_calls
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.segments import is_continuous
from bnlevee.probability.arrays import floats
from bnlevee.views.text import wording
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import number

_MOST_COLUMNS = 13


def segment_tables(levee: Levee, result: Result) -> Iterator[TextTable]:
    grids = {name: _rows(each) for name, each in levee.segments.items()}
    order = {name: i for i, name in enumerate(levee.section.definitions)}
    columns = list(dict.fromkeys(key for rows in grids.values() for row in rows for key in row))
    columns.sort(key=lambda key: order.get(key.partition(" ")[0], -1))
    as_grid, listed = len(columns) <= _MOST_COLUMNS, []
    for name, segment in levee.model.segments.items():
        used = result.prior.segments.get(name)
        sections = f"{used.sections if used else ''}{', for the continuous levee' if is_continuous(segment) else ''}"
        sizes = (number(round(each, 1)) for each in (levee.segments[name].start, segment.length))
        listed.append((name, segment.description, *sizes, sections, "" if as_grid else wording.changes(segment.set)))
    header = ("Name", "What it is", "From, m", "Length, m", "Cross sections", "† What differs there")
    yield TextTable("Segments, in order", header, listed, (), len(header))
    if columns and as_grid:
        rows = [(name, *(row.get(key, "") for key in columns)) for name, each in grids.items() for row in each]
        note = "An empty cell keeps what the tables above declare."
        yield TextTable("† What differs between the segments", ("Segment", *columns), rows, (note,), 1 + len(columns))


def _rows(segment: ResolvedSegment) -> list[dict[str, str]]:
    cells: dict[str, object] = {}
    changes = segment.declared.set if segment.declared else {}
    for name, change in changes.items():
        if not isinstance(change, Change) or change.formula:
            cells[name] = change.formula if isinstance(change, Change) else change
        else:
            cells |= {f"{name} {key}": value for key, value in (change.model_extra or {}).items()}
            cells |= {name: [wording.distribution(change.distribution)]} if change.distribution else {}
            cells |= {f"{name} correlation": [wording.kernel(change.autocorrelation)]} if change.autocorrelation else {}
    for name, definition in segment.section.definitions.items():
        shares = getattr(definition.marginal, "probabilities", None) if isinstance(definition, Input) else None
        chosen = any(_is_formula_of(name, value) for value in cells.values()) or name in cells
        if chosen and shares and isinstance(definition, Input) and definition.marginal.type == "categorical":
            return [
                {"Which scenario": f"{name} {number(state)}", "Its probability": _text(share, "", 0)}
                | {key: _text(value, name, state) for key, value in cells.items() if key != name}
                for state, share in shares.items()
            ]
    return [{key: _text(value, "", 0) for key, value in cells.items()}]


def _is_formula_of(name: str, value: object) -> bool:
    return isinstance(value, str) and names(tree := parse(value)) == (name,) and not any(own_calls(tree))


def _text(value: object, scenario: str, state: float) -> str:
    """Words come in a list, since plain text is a formula."""
    if _is_formula_of(scenario, value):
        with np.errstate(all="ignore"):
            value = float(evaluate(parse(str(value)), lambda _: floats(state)))
    if isinstance(value, float):
        return number(float(f"{value:.5g}"))
    return value[0] if isinstance(value, list) else wording.setting(value)
