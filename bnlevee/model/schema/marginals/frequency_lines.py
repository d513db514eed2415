"""The points of an exceedance curve from a table, such as the frequency lines of Hydra-NL and Hydra-Ring."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnlevee.errors import listing
from bnlevee.model.schema.base import Frozen, Label
from bnlevee.model.schema.read_options import CurveFile
from bnlevee.tables.quantities import holds_numbers, quantities, shares
from bnlevee.tables.stacks import several_curves
from bnlevee.tables.table import Table
from bnlevee.units import YEAR

_TITLES = {
    "probabilities": r"(?i)probab|kans",
    "frequencies": r"(?i)freq",
    "return_levels": r"(?i)return.?period|terugkeer|herhaling",
}
"""In the order in which they are taken. Hydra-Ring's return period is -1 / ln(1 - P), so its probability goes first."""
_OTHERS = r"(?i)beta|β|reliab"
_MOST_COLUMNS = 4
"""Of a frequency line: a level, a probability, a return period and a beta."""


class LineColumns(Frozen):
    """The columns of a table that hold an exceedance curve."""

    level: Label | None = None
    """That of the level."""
    probability: Label | None = None
    """That of the probability that it is exceeded in a year."""
    frequency: Label | None = None
    """In place of `probability`: that of the mean number of times a year."""
    return_period: Label | None = None
    """In place of `probability`: that of one over it."""


def _of_hydra_nl(table: Table) -> bool:
    """Its first line is the number of rows, which are a level and a frequency."""
    return not table.named and len(table.header) == 2 and len(table.title) == 1 and table.title[0].isdigit()


def _titled(table: Table) -> list[tuple[str, int]]:
    return [(key, i) for key, words in _TITLES.items() for i, name in enumerate(table.header) if re.search(words, name)]


def is_frequency_line(table: Table) -> bool:
    if not (_of_hydra_nl(table) or _titled(table)) or len(table.header) > _MOST_COLUMNS:
        return False
    steps = np.diff(table.numbers(_titled(table)[0][1] if table.named else 1, gaps=True))
    return bool((steps <= 0).all() or (steps >= 0).all())


class Line(NamedTuple):
    key: str
    """Of an `exceedance_curve`."""
    points: dict[float, float]
    table: Table
    """Without the rows that are no points."""
    level: int
    """The column of the levels."""


def line_of(table: Table, columns: LineColumns, file: CurveFile | None = None) -> Line:
    key, column, level = _columns(table, columns)
    if _of_hydra_nl(table):
        if not table.options.filter and int(table.title[0]) != len(table):
            raise table.error(
                f"its first line promises {table.title[0]} rows, and it has {len(table)}; export it again"
            )
        table = replace(table, omissions=table.omissions[1:])  # That line was read, and not left out.
    levels = file.levels(table, level) if file else table.numbers(level)
    values = (
        quantities(table.of_periods(), column, YEAR, large=True) if key == "return_levels" else shares(table, column)
    )
    rarity = values if key == "return_levels" else 1 / np.where(values == 0, 1e-300, values)
    least = 0 if key == "frequencies" else 1
    if (wrong := ~np.isfinite(levels + values) | (rarity < least)).any():
        message = "a probability is from 0 to 1, a frequency is not negative, and a return period is 1 or more"
        raise table.error(f"{message}; correct it", int(wrong.argmax()), column)
    is_point = (values > 0) & ((values != 1) | (key == "frequencies"))
    rows = np.flatnonzero(is_point)
    rows = rows[np.argsort(levels[rows], kind="stable")]
    if (flat := (np.diff(levels[rows]) <= 0) | (np.diff(rarity[rows]) <= 0)).any() or len(rows) < 2:
        row = int(rows[flat.argmax() + 1]) if flat.any() else None
        several = several_curves(table, [level, column])
        raise table.error(
            several or "a curve needs two or more levels, each higher and rarer than the last", row, column
        )
    pairs = (values[rows], levels[rows]) if key == "return_levels" else (levels[rows], values[rows])
    kept = table.without(~is_point, "never and always have no place on Gumbel paper")
    return Line(key, dict(np.transpose(pairs).tolist()), kept, level)


def _columns(table: Table, columns: LineColumns) -> tuple[str, int, int]:
    """The key of an `exceedance_curve`, the column of what it holds, and that of the levels."""
    names = (columns.probability, columns.frequency, columns.return_period)
    stated = [(key, table.column(name)) for key, name in zip(_TITLES, names, strict=True) if name]
    found = stated or ([("frequencies", 1)] if _of_hydra_nl(table) else _titled(table))
    taken = {i for _, i in (*found, *_titled(table))}
    others = [i for i, name in enumerate(table.header) if i not in taken and not re.search(_OTHERS, name)]
    others = [table.column(columns.level)] if columns.level else [i for i in others if holds_numbers(table, i)]
    if len(others) > 1:
        # What a filter has picked one value of, such as a year, is no level.
        others = [i for i in others if len(set(table.texts(i))) > 1]
    if not found or len(stated) > 1 or len(others) != 1 or [key for key, _ in found].count(found[0][0]) > 1:
        raise table.error(
            f"say which of the columns {listing(table.header)} to take. In a model, write columns: "
            "{level: ..., probability: ...}, or frequency or return_period"
        )
    return *found[0], others[0]
