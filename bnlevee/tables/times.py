"""When each row of a table was measured, from one column or from several."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile

import numpy as np

from bnlevee.errors import listing
from bnlevee.tables.columns import Floats, bare_name
from bnlevee.tables.dates import SERIAL, clock, day, is_stamp, is_time, likely_orders, split
from bnlevee.tables.months import month_of
from bnlevee.tables.numbers import is_gap, is_number, number
from bnlevee.tables.table import Table

_PARTS = (
    (
        "year",
        "yr",
        "yyyy",
        "jaar",
        "jahr",
        "année",
        "annee",
        "año",
        "ano",
        "anno",
        "rok",
        "år",
        "wateryear",
        "wy",
        "season",
        "seizoen",
        "winter",
    ),
    (
        "month",
        "mon",
        "mo",
        "mnth",
        "mth",
        "maand",
        "mnd",
        "monat",
        "mois",
        "mes",
        "mês",
        "mese",
        "miesiąc",
        "månad",
        "måned",
    ),
    ("day", "dd", "dag", "tag", "jour", "día", "dia", "giorno", "dzień"),
    ("hour", "hr", "hh", "uur", "stunde", "heure", "hora", "ora", "godzina"),
    ("minute", "minuut", "minuto"),
)
_DATE_WORDS = ("date", "datum", "time", "tijd", "zeit", "fecha", "stamp", "yyyymm")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?")
_DAY_OF_YEAR = ("doy", "dayofyear", "yday", "julianday")
_LOOKS_LIKE_DATE = re.compile(
    r".*(1[6-9]|20)[0-9]{2}.*[-/.:T ].*[0-9].*"  # A year first.
    r"|.*[0-9][-/. ].*[-/. ](1[6-9]|20)?[0-9]{2}\b.*"  # A day first.
    r"|[^\W\d]+[-/., ]+(1[6-9]|20)[0-9]{2}"  # A word and a year.
)
_COUNT = re.compile("[0-9]{1,3}")
_MOSTLY = 0.8
"""The share of its first cells that must be times for a column to be one of times. The rest may be gaps."""
_FEWEST_YEARS = 10
_SERIAL_DAYS = 10_000
"""A spreadsheet's number for a day in 1927. A column of smaller numbers is more likely a count than a date."""


def time_columns(table: Table, besides: int) -> list[int]:
    """The first column of dates with any column of clock times, or else columns for the year, the month and so on."""
    dates, clocks = list[int](), list[int]()
    for column, name in enumerate(table.header):
        cells = table.first(column)
        times = [cell for cell in cells if _may_be_time(cell, name)]
        if column != besides and len(times) >= _MOSTLY * len(cells):
            (dates if split(times[0])[0] else clocks).append(column)
    if dates:
        has_clock = any(split(cell)[1] for cell in table.first(dates[0]))
        return dates[:1] if has_clock else dates[:1] + clocks[:1]
    names = {i: bare_name(name) for i, name in enumerate(table.header) if i != besides}
    year, month, *others = (next((i for i, name in names.items() if name in words), None) for words in _PARTS)
    if year is None:
        year = next((i for i in names if _holds_years(table, i)), None)
    if month is None:
        month = next((i for i, name in names.items() if name in _DAY_OF_YEAR or table.header[i] == "MM"), None)
    if month is None:
        month = next((i for i in names if all(map(month_of, table.first(i)))), None)
    return [each for each in takewhile(lambda each: each is not None, (year, month, *others)) if each is not None]


def _may_be_time(cell: str, name: str) -> bool:
    """A number is a time only under a name that says so, and not if it could count the periods of a year."""
    if is_number(cell) and not is_stamp(cell):
        return is_time(cell) and _is_named(name) and not _COUNT.fullmatch(cell)
    return is_time(cell)


def unread_times(table: Table, besides: int) -> int | None:
    """A column that seems to hold times, for a table in which none were found."""
    for column, name in enumerate(table.header):
        cells = [cell for cell in table.first(column) if cell]
        looking = sum(1 for cell in cells if _LOOKS_LIKE_DATE.fullmatch(cell[:60]) and not is_number(cell))
        if column != besides and len(set(cells)) > 1 and (_is_named(name) or looking >= _MOSTLY * len(cells)):
            return column
    return None


def holds_dates(table: Table, column: int) -> bool:
    """Whether its cells are dates, and not numbers that could be years themselves."""
    name, cells = table.header[column], [cell for cell in table.first(column) if not is_gap(cell)]

    def is_date(cell: str) -> bool:
        value = number(cell, ".") or number(cell, ",")
        if value is None or is_stamp(cell):
            return is_time(cell)
        is_decimal_year = value % 1 > 0 and (_is_named(name) or bare_name(name) in _PARTS[0])
        return is_time(cell) and (is_decimal_year or (_is_named(name) and value > _SERIAL_DAYS))

    return bool(cells) and sum(map(is_date, cells)) >= _MOSTLY * len(cells)


def _is_named(name: str) -> bool:
    return any(word in name.lower() for word in _DATE_WORDS)


def _holds_years(table: Table, column: int) -> bool:
    """Whole numbers of recent centuries that mostly step by one."""
    cells = table.first(column)
    years = [int(cell) for cell in cells if re.fullmatch("(1[6-9]|20)[0-9]{2}", cell)]
    return len(years) == len(cells) >= _FEWEST_YEARS and np.median(np.abs(np.diff(years))) <= 1 <= np.ptp(years)


def days_of(table: Table, columns: Sequence[int]) -> Floats:
    """Days since 1970. The columns are a date and perhaps a clock time; the year and the day of the year; or the year,
    month, day, hour and minute."""
    first, *others = columns
    days = days_in(table, first)
    if others and any(":" in cell for cell in table.first(others[0])):
        return days + np.nan_to_num(days_in(table, others[0], clocks=True))
    if others and not all(len(cell) <= 6 for cell in table.first(first)):
        given = listing(table.header[column] for column in columns)
        raise table.error(f"the time is a date and a clock time, or the year, month and day; not {given}")
    if others and bare_name(table.header[others[0]]) in _DAY_OF_YEAR:
        return days + _part(table, others[0], 1, 366)
    if others:
        months = _part(table, others[0], 1, 12)
        starts = np.nan_to_num(days).astype("M8[D]").astype("M8[M]") + np.nan_to_num(months).astype(int)
        days = starts.astype("M8[D]").astype(float) + 0 * (days + months)
    for column, (least, most, per_day) in zip(others[1:], ((1, 31, 1), (0, 24, 24), (0, 59, 1440)), strict=False):
        days = days + _part(table, column, least, most) / per_day
    return days


def _part(table: Table, column: int, least: int, most: int) -> Floats:
    """Of a date, counted from 0."""
    texts, codes = table.coded(column)
    months = [month_of(text) for text in texts]
    values = np.array(months, dtype=float)[codes] if all(months) else table.numbers(column, gaps=True)
    if (wrong := (values < least) | (values > most)).any():
        raise table.error(f"this part of a date is from {least} to {most}; correct it", int(wrong.argmax()), column)
    return values - least


def days_in(table: Table, column: int, *, clocks: bool = False) -> Floats:
    """Of one column. A gap is not a number."""
    texts, codes = table.coded(column)
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.asarray(np.array(texts, dtype="M8[s]").astype(np.int64) / 86_400)[codes]
    options, dates = table.options, {split(text)[0] for text in texts}
    order, *rivals = likely_orders(dates, years=bare_name(table.header[column]) in _PARTS[0])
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
