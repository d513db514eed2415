"""Telling whether the rows of a table are one series, or several on top of each other."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from bnlevee.errors import InputError, listing
from bnlevee.tables.numbers import is_number
from bnlevee.tables.table import Floats, Integers, Table

PART = "part"
"""The column that numbers the parts of a file in which the names of the columns recur."""
_QUANTITY = re.compile(r"(?i)param|grootheid|quantity|variable|\bunits?\b|eenheid|hoedanigheid|series|reeks")
_STATION = re.compile(r"(?i)station|site|locati|meetpunt|gau?ge(?![ _]?(ht|height))|pegel")
_MOST_SERIES = 1000
_CLOCK_CHANGES = 0.002
"""The share of the times that may occur twice, as they do when the clock is put back."""


def refuse_stacked(table: Table, used: Collection[int], times: Floats | None, *, stations: bool) -> None:
    """Several series show as times that recur or start again, or as a column that names them.

    With `stations`, rows from different places are different series too."""
    repeats = 0 if times is None else len(times) - len(np.unique(times))
    recurring = repeats > _CLOCK_CHANGES * len(table)
    suspects = []
    for column, texts, codes in _labels(table, used):
        name, in_blocks = table.header[column], np.count_nonzero(np.diff(codes)) == len(texts) - 1
        named = bool(_QUANTITY.search(name) or (stations and _STATION.search(name)))
        if recurring and times is not None:
            left = len(times) - len(np.unique(np.unique(times, return_inverse=True)[1] * len(texts) + codes))
            suspects += [(left, not named, len(texts[0]), column, texts)] * (left < repeats)
        elif named or (in_blocks and _blocks_are_series(name, texts, codes, times, stations)):
            suspects.append((0, not named, len(texts[0]), column, texts))
    if suspects:
        *_, column, texts = min(suspects)
        shown = listing([*(text or '""' for text in texts[:5]), *["more"] * (len(texts) > 5)])
        choice = table._options.spelt("filter", f"{table.header[column]}={texts[0]}")
        raise _refusal(table, f"column {table.header[column]} has {shown}. Choose one, as in {choice}")
    if times is not None and recurring:
        order = np.argsort(times, kind="stable")
        row = int(order[1:][np.diff(times[order]) == 0].min())
        raise _refusal(table, f"{repeats:,} of the times occur again, first on this line. Keep one series", row)
    if times is not None and (restart := _restart(times)) is not None:
        raise _refusal(table, "the time starts again on this line. Keep one series", restart)


def _refusal(table: Table, reason: str, row: int | None = None) -> InputError:
    return table.error(f"these rows seem to be several series: {reason}; or if they are one, add --one-series", row)


def _labels(table: Table, used: Collection[int]) -> Iterator[tuple[int, list[str], Integers]]:
    for column in range(len(table.header)):
        if (
            column not in used
            and not table._columns[column].constant
            and len(set(table.first(column, 3000))) <= _MOST_SERIES
        ):
            texts, codes = table.coded(column)
            if 1 < len(texts) <= min(_MOST_SERIES, len(table) / 3):
                yield column, texts, codes


def _blocks_are_series(name: str, texts: list[str], codes: Integers, times: Floats | None, stations: bool) -> bool:
    """Blocks that follow each other in time, such as checked and unchecked values, are one series."""
    if name != PART and (not stations or not all(texts) or all(map(is_number, texts))):
        return False
    if times is None:
        return True
    ends = np.array(sorted((times[codes == i].min(), times[codes == i].max()) for i in range(len(texts))))
    return bool((ends[1:, 0] < ends[:-1, 1]).any())


def _restart(times: Floats) -> int | None:
    """The row at which a second long run in time begins, if it covers much the same period as the first."""
    steps = np.sign(np.diff(times))
    turns = np.flatnonzero(steps == -np.sign(steps.sum())) + 1
    if not 0 < len(turns) <= len(times) / 10:
        return None
    runs = np.split(times, turns)
    for row, earlier, later in zip(turns.tolist(), runs, runs[1:], strict=False):
        shared = min(earlier.max(), later.max()) - max(earlier.min(), later.min())
        if min(len(earlier), len(later)) >= 10 and shared > 0.5 * min(np.ptp(earlier), np.ptp(later)):
            return row
    return None
