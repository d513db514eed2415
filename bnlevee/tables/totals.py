"""Rows that sum up other rows, such as a total or an average."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bnlevee.tables.columns import Flags, Floats
from bnlevee.tables.layout import is_value
from bnlevee.tables.numbers import is_gap, number
from bnlevee.tables.table import Table

_WORDS = {
    "sum": "sum som summe somme suma σ overall",
    "mean": "mean average avg gemiddeld gemiddelde gem mittel mittelwert durchschnitt moyenne media promedio ø",
    "median": "median mediaan médiane mediana",
    "min": "min minimum",
    "max": "max maximum",
    "sd": "sd std stdev stddev stdv standard standaardafwijking standardabweichung",
    "count": "count aantal anzahl n",
}
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sd": lambda values: [np.std(values), np.std(values, ddof=min(1, len(values) - 1))],
    "count": len,
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_TOTAL = r"(?:grand |sub-? ?|eind)?tota+l[es]?|gesamt\w*|insgesamt|zwischensumme|ergebnis"
_LABEL = re.compile(rf"(?i)\b(?:(?P<total>{_TOTAL})|(?P<word>{'|'.join(_KINDS)}|st\w*\.? ?dev\w*))\b")
_NAMES_AS_WELL = frozenset({"som", "somme", "suma", "gem", "media", "min", "max", "sd", "std", "standard", "n"})
"""Labels that may be the name or the code of a place, so that only the arithmetic can tell."""
_LABEL_COLUMNS = 3
"""A label stands in one of the first columns, with nothing before it."""
_MOST_LABELS = 500
"""With more than this, such words are the table's own labels, as in a column that names a statistic."""
_FEWEST_ABOVE, _FEWEST_UNLABELLED = 2, 4
"""Rows that a summary is of. Without a label, arithmetic is the only evidence, and a few rows add up by chance."""
_REASON = "a total or a mean of the other rows"


def without_totals(table: Table) -> Table:
    """A row is left out if its label leaves no doubt, or if the arithmetic bears the label out."""
    labels = _labels(table)
    if len(labels) > min(_MOST_LABELS, len(table) - 1):
        labels = {}
    dropped = np.zeros(len(table), dtype=bool)
    for row, (column, label) in sorted(labels.items()):
        word = label.rstrip(".:").lower()
        is_footer = row >= max(len(table) - len(labels), _FEWEST_ABOVE) and bool(_LABEL.fullmatch(word))
        is_plain_footer = is_footer and row >= _FEWEST_UNLABELLED and word not in _NAMES_AS_WELL
        is_summary = is_plain_footer or _adds_up(table, row, _kinds(label), dropped)
        if _is_sure(table, column, label) or (is_summary and not _has_own_name(table, row, column, label)):
            dropped[row] = True
        elif is_footer and not is_summary:
            table.remarks.append(
                f"Line {table.line(row)} is called {label}, but is none of the rows above, and was kept."
            )
    last = len(table) - 1
    if last >= _FEWEST_UNLABELLED and not dropped[last] and _lacks_label(table, last):
        # Any value may be near the mean, so with no empty label to go by only a sum counts.
        dropped[last] = _adds_up(table, last, ["sum", "mean"] if len(table.columns) > 1 else ["sum"], dropped)
    if _FEWEST_ABOVE < last < _MOST_LABELS and not dropped[last] and _adds_up(table, last, ["sum"], dropped):
        table.remarks.append(f"Line {table.line(last)} was kept, though it is the sum of the rows above. Check it.")
    return table.without(dropped, _REASON)


def _has_own_name(table: Table, row: int, column: int, label: str) -> bool:
    """A row in `average` condition has a name in another column, and a row of averages has none."""
    found = _LABEL.search(label)
    others = (cells.at(row) for i, cells in enumerate(table.columns[:_LABEL_COLUMNS]) if i != column)
    return not (found and found["total"]) and any(not (is_gap(cell) or is_value(cell)) for cell in others)


def _labels(table: Table) -> dict[int, tuple[int, str]]:
    """By row: the column and the text."""
    found: dict[int, tuple[int, str]] = {}
    for column, cells in enumerate(table.columns[:_LABEL_COLUMNS]):
        matches = cells.rows_matching(_LABEL)
        if len(matches) <= _MOST_LABELS:
            for row, text in matches.items():
                if not any(table.columns[before].at(row) for before in range(column)):
                    found[row] = column, text
    return found


def _kinds(label: str) -> list[str]:
    """A row that is called the total may hold the mean in some columns."""
    found = _LABEL.search(label)
    if found is None or found["total"]:
        return list(_STATISTICS)
    return [_KINDS.get(found["word"].lower(), "sd")]


def _is_sure(table: Table, column: int, label: str) -> bool:
    """Whether it is just the word total, or stands where the other rows have a number or a date."""
    found = _LABEL.fullmatch(label.rstrip(".:"))
    if found and found["total"]:
        return True
    others = [cell for cell in table.first(column) if cell and not _LABEL.match(cell)]
    return bool(found and others) and all(map(is_value, others))


def _lacks_label(table: Table, row: int) -> bool:
    """Whether its first cell is empty where that of the row above is not, or it is a single column."""
    return len(table.columns) == 1 or (not table.columns[0].at(row) and bool(table.columns[0].at(row - 1)))


def _adds_up(table: Table, row: int, kinds: list[str], dropped: Flags) -> bool:
    """Whether each number in it is such a statistic of all rows above, or of those since the last summary."""
    above = np.flatnonzero(~dropped[:row])
    since = above[above > np.flatnonzero(dropped[:row]).max(initial=-1)]
    verdicts, fewest = [], 1 if kinds == list(_STATISTICS) else _FEWEST_ABOVE  # A subtotal may be of one row.
    for column in table.columns:
        if (stated := _number(column.at(row))) is None:
            continue
        texts, codes = column.coded()
        values = np.array([_number(text) for text in texts], dtype=float)[codes]
        groups = (each[np.isfinite(each)] for each in (values[above], values[since]))
        found = [np.ravel(_STATISTICS[kind](each)) for each in groups if len(each) >= fewest for kind in kinds]
        verdicts.append(any(np.abs(each - stated).min() <= _rounding(column.at(row), stated) for each in found))
    return bool(verdicts) and all(verdicts)


def _number(text: str) -> float | None:
    return number(text, "," if "," in text and "." not in text else ".")


def _rounding(text: str, value: float) -> float:
    """Half a unit in its last digit, and what a spreadsheet's own arithmetic leaves."""
    mantissa, _, exponent = text.lower().rstrip("% ").partition("e")
    decimals = len(re.sub(r"^[^.,]*[.,]?", "", mantissa)) + (2 if "%" in text else 0)
    return float(0.5 * 10.0 ** (int(exponent or 0) - decimals) + 1e-9 * abs(value))
