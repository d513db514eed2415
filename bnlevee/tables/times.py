"""When each row of a table was measured, from one column or from several."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bnlevee.errors import listing
from bnlevee.tables.dates import SERIAL, clock, day, is_time, likely_orders, split
from bnlevee.tables.numbers import is_gap, is_number
from bnlevee.tables.table import Floats, Table, plain_name

_PARTS = (
    ("year", "yr", "yyyy", "jaar", "jahr", "année", "annee", "wateryear", "season", "seizoen", "winter"),
    ("month", "mon", "mo", "maand", "monat", "mois"),
    ("day", "dd", "dag", "tag", "jour"),
    ("hour", "hr", "hh", "uur", "stunde", "heure"),
    ("minute", "minuut"),
)
_DATE_WORDS = ("date", "datum", "time", "tijd", "yyyymmdd")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?")
_PER_DAY = (1, 24, 1440)


def time_columns(table: Table, besides: int) -> list[int]:
    """The first column of dates with any column of clock times, or else columns for the year, the month and so on."""
    dates, clocks = list[int](), list[int]()
    for column, name in enumerate(table.header):
        cells = table.first(column, 50)
        named = any(word in name.lower() for word in _DATE_WORDS)
        times = [cell for cell in cells if is_time(cell) and (named or not is_number(cell))]
        if column != besides and len(times) >= 0.8 * len(cells):
            (dates if split(times[0])[0] else clocks).append(column)
    if dates:
        return dates[:1] + clocks[:1] * (not any(":" in cell for cell in table.first(dates[0], 50)))
    found = []
    for words in _PARTS:
        named_so = [i for i, name in enumerate(table.header) if plain_name(name) in words and i != besides]
        if not named_so:
            break
        found.append(named_so[0])
    return found


def days_of(table: Table, columns: Sequence[int]) -> Floats:
    """Days since 1970. The columns are a date and perhaps a clock time, or the year, month, day, hour and minute."""
    first, *others = columns
    days = days_in(table, first)
    if others and any(":" in cell for cell in table.first(others[0], 50)):
        return days + np.nan_to_num(days_in(table, others[0], clocks=True))
    if others and not all(len(cell) <= 6 for cell in table.first(first, 50)):
        raise table.error(
            f"the time is a date and a clock time, or the year, month and day; not {_names(table, columns)}"
        )
    for (column, most), per_day in zip(zip(others, (12, 31, 24, 59), strict=False), (0, *_PER_DAY), strict=False):
        values = table.numbers(column, gaps=True)
        if (wrong := (values < (per_day <= 1)) | (values > most)).any():
            raise table.error(f"this part of a date is at most {most}; correct it", int(wrong.argmax()), column)
        if per_day:
            days = days + (values - (per_day == 1)) / per_day
        else:
            months = np.nan_to_num(days).astype("M8[D]").astype("M8[M]") + np.nan_to_num(values - 1).astype(int)
            days = months.astype("M8[D]").astype(float) + 0 * (days + values)
    return days


def days_in(table: Table, column: int, *, clocks: bool = False) -> Floats:
    """Of one column. A gap is not a number."""
    texts, codes = table.coded(column)
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.asarray(np.array(texts, dtype="M8[s]").astype(np.int64) / 86_400)[codes]
    options, dates = table._options, {split(text)[0] for text in texts}
    order, *rivals = likely_orders(dates, years=plain_name(table.header[column]) in _PARTS[0])
    if options.dates and order != SERIAL:
        order = options.dates
    elif rivals:
        i = next(i for i, text in enumerate(texts) if day(split(text)[0], order) != day(split(text)[0], rivals[0]))
        advice = listing((options.spelt("dates", each) for each in (order, *rivals)), "or")
        message = f"the order of day, month and year in {texts[i]} is not clear; add {advice}"
        raise table.error(message, int((codes == i).argmax()), column)
    days = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        date, time = split(text)
        whole, part = 0.0 if clocks and not date else day(date, order), clock(time)
        if whole is not None and part is not None and text:
            days[i] = whole + part
        elif not is_gap(text):
            message = f"{text[:60]!r} is not a date or a time; write it as 1953-02-01 or 1953-02-01 03:20"
            raise table.error(message, int((codes == i).argmax()), column)
    return days[codes]


def _names(table: Table, columns: Sequence[int]) -> str:
    return listing(table.header[column] for column in columns)
