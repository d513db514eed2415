"""Telling whether the rows of a table are one series, or several on top of each other."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bnlevee.errors import InputError, first_few, listing
from bnlevee.tables.columns import Floats, Integers
from bnlevee.tables.months import month_of
from bnlevee.tables.numbers import is_number
from bnlevee.tables.table import Table

PART = "part"
"""The column that numbers the parts of a file in which the names of the columns recur."""
_QUANTITY = re.compile(r"(?i)param|grootheid|quantity|variable|\bunits?\b|eenheid|hoedanigheid|series|reeks")
_STATION = re.compile(r"(?i)station|site|locati|meetpunt|gau?ge(?![ _]?(ht|height))|pegel")
_MOST_SERIES = 1000
"""A column with more different cells holds values, and no labels."""
_CLOCK_CHANGES = 0.002
"""The share of the times that may occur twice, as they do when the clock is put back."""
_REPEATED_TESTS = 0.25
"""The same for places."""
_MOST_NAMED = 5
_SHORTEST_RUN = 10
"""Rows. A shorter run that goes back in time is a correction, and no series."""
_CALENDAR = re.compile(r"(?i)[qkw][0-9]{1,2}|winter|spring|summer|autumn|fall|zomer|herfst|lente|djf|mam|jja|son")
_MOST_IN_A_YEAR = 366


def refuse_stacked(
    table: Table, used: Collection[int], keys: Floats | None, *, stations: bool, by_name: bool = False
) -> None:
    """Several series show as a column that names them, or as `keys` that recur: times, or else numbered places.

    With `stations` the keys are times, and rows from different places are different series. With `by_name`, only a
    column's name counts."""
    repeats = 0 if keys is None else len(keys) - len(np.unique(keys))
    recurring = repeats > (_CLOCK_CHANGES if stations else _REPEATED_TESTS) * len(table)
    suspects = []
    for column, name in enumerate(table.header):
        named = bool(_QUANTITY.search(name) or (stations and _STATION.search(name)))
        if column in used or (by_name and not named) or not (labels := _labels(table, column)):
            continue
        texts, codes = labels
        if recurring and keys is not None:
            left = len(keys) - len(np.unique(np.unique(keys, return_inverse=True)[1] * len(texts) + codes))
            if left < repeats / 2:
                suspects.append(_Suspect(left, not named, len(texts[0]), column, texts))
        elif (named and (stations or not is_number(texts[0]))) or _in_blocks(name, texts, codes, keys, stations):
            suspects.append(_Suspect(0, not named, len(texts[0]), column, texts))
    if suspects:
        column, texts = min(suspects).column, min(suspects).labels
        if stations and recurring and min(suspects).has_other_name and _is_part_of_time(table.header[column], texts):
            raise _unread_part(table, used, column)
        shown = listing(first_few([text or '""' for text in texts], _MOST_NAMED, "more"))
        choice = table.options.spelt("filter", f"{table.header[column]}={texts[0]}")
        raise _refusal(table, f"column {table.header[column]} has {shown}. Choose one, as in {choice}")
    if keys is not None and recurring:
        order = np.argsort(keys, kind="stable")
        row, what = int(order[1:][np.diff(keys[order]) == 0].min()), "times" if stations else "places"
        raise _refusal(table, f"{repeats:,} of the {what} occur again, first on this line. Keep one series", row)
    if keys is not None and stations and (restart := _restart(keys)) is not None:
        raise _refusal(table, "the time starts again on this line. Keep one series", restart)


def _refusal(table: Table, reason: str, row: int | None = None) -> InputError:
    return table.error(f"these rows seem to be several series: {reason}; or if they are one, add --one-series", row)


def _labels(table: Table, column: int) -> tuple[list[str], Integers] | None:
    """The cells of a column that has only a few different ones."""
    if table.columns[column].constant or len(set(table.first(column, 3 * _MOST_SERIES))) > _MOST_SERIES:
        return None
    texts, codes = table.coded_as_is(column)
    return (texts, codes) if 1 < len(texts) <= min(_MOST_SERIES, len(table) / 3) else None


def _in_blocks(name: str, texts: list[str], codes: Integers, times: Floats | None, stations: bool) -> bool:
    """Whether it cuts the rows into series. Blocks that follow in time, as checked and unchecked values, are one."""
    if np.count_nonzero(np.diff(codes)) >= len(texts):
        return False
    if name != PART and (not stations or not all(texts) or all(map(is_number, texts))):
        return False
    if times is None or not stations:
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
        if min(len(earlier), len(later)) >= _SHORTEST_RUN and shared > 0.5 * min(np.ptp(earlier), np.ptp(later)):
            return row
    return None


class _Suspect(NamedTuple):
    """A column that may name the series. The least of these is the likeliest."""

    repeats_left: int
    has_other_name: bool
    label_length: int
    column: int
    labels: list[str]


def _is_part_of_time(name: str, labels: list[str]) -> bool:
    """Months, weeks, hours or seasons. Keeping one of those would fit the Januaries alone."""
    counts = all(label.isdigit() and int(label) <= _MOST_IN_A_YEAR for label in labels) and name != PART
    return counts or all(month_of(label) or _CALENDAR.fullmatch(label) for label in labels)


def _unread_part(table: Table, used: Collection[int], column: int) -> InputError:
    _, *times = (table.header[each] for each in used)
    name = table.header[column]
    return table.error(
        f"the times recur, and column {name} tells the rows apart. If it is the next part of the time, such as the "
        f"month, add {table.options.spelt('time', ','.join([*times, name]))}; if it is another part, such as the week, "
        "add --one-series. Only if it numbers different gauges, choose one of those with --filter"
    )


def several_curves(table: Table, used: Collection[int]) -> str | None:
    """For points that make no curve: advice to keep one, if another column cuts them into curves of their own."""
    for column, name in enumerate(table.header):
        texts, codes = table.coded_as_is(column)
        if column not in used and len(texts) > 1 and np.bincount(codes).min() > 1:
            shown, choice = (
                listing(first_few(texts, _MOST_NAMED, "more")),
                table.options.spelt("filter", f"{name}={texts[0]}"),
            )
            return f"these seem to be several curves: column {name} has {shown}. Choose one, as in {choice}"
    return None
