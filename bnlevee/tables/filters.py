"""Keeping the rows that meet conditions such as `station = Hoek`, `code != 3|6` or `year >= 1950`."""

import operator
import re
import unicodedata

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.tables.columns import Flags
from bnlevee.tables.dates import moment_of
from bnlevee.tables.numbers import is_number, number
from bnlevee.tables.table import Table
from bnlevee.tables.times import days_in, holds_dates

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_PERIOD = re.compile(r"([0-9]{4})(?:-([0-9]{1,2})(?:-([0-9]{1,2}))?)?")


def filtered(table: Table, condition: str) -> Table:
    parts = re.fullmatch(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==?|<|>)\s*(.*?)\s*", condition[:1000], re.DOTALL)
    if not parts:
        raise InputError(f"a filter is COLUMN=VALUE, or has != < <= > >= in place of =; {condition!r} is none of those")
    column, sign, value = table.column(parts[1]), parts[2], parts[3].strip("\"'")
    if sign in _ORDERS:
        kept = _ordered(table, column, sign, value)
    else:
        kept = ~_equal(table, column, value) if sign == "!=" else _equal(table, column, value)
    if not kept.any():
        advice = "check the filter" if sign[0] != "=" else suggest(value, table.coded(column)[0][:200])
        raise table.error(f"no row meets the filter {condition}; {advice}")
    return table.without(~kept, f"not {condition}")


def same_key(text: str) -> str:
    """013, 13 and 13.0 are one key, whichever program saved them. So are Hoek and HOEK."""
    return re.sub(r"^0*([0-9]+)([.,]0+)?$", r"\1", unicodedata.normalize("NFC", text).strip().casefold())


def _equal(table: Table, column: int, value: str) -> Flags:
    """In a column of codes, a cell such as 1,3 has each of them. In one of dates, a year has all its days."""
    wanted, (texts, codes) = {same_key(each) for each in value.split("|")}, table.coded(column)
    lists = bool(re.search(r"(?i)(cd|codes?|flags?|qualifiers?)$", table.header[column]))
    cells = ([text, *text.split(",")] if lists else [text] for text in texts)
    kept = np.array([not wanted.isdisjoint(map(same_key, cell)) for cell in cells])[codes]
    periods = [period for each in wanted - set(map(same_key, texts)) if (period := _period(each))]
    if periods and holds_dates(table, column):
        days = days_in(table, column)
        for start, end in periods:
            kept |= (days >= start) & (days < end)
    return np.asarray(kept)


def _ordered(table: Table, column: int, sign: str, value: str) -> Flags:
    """A row without a value there meets no such condition."""
    period = _period(value)
    has_numbers = any(map(is_number, table.coded(column)[0][:100]))
    bound = number(value, "," if "," in value else ".")
    if bound is not None and has_numbers and not (period and holds_dates(table, column)):
        return np.asarray(_ORDERS[sign](table.numbers(column, gaps=True), bound))
    if period is None:
        moment = moment_of(value, "ymd") if re.match(r"[0-9]{4}", value) else None
        if moment is None:
            raise InputError(f"{sign} compares with a number, or with a date such as 1953-02-01, not with {value!r}")
        return np.asarray(_ORDERS[sign](days_in(table, column), moment))
    (start, end), days = period, days_in(table, column)
    return np.asarray({">=": days >= start, ">": days >= end, "<=": days < end, "<": days < start}[sign])


def _period(text: str) -> tuple[float, float] | None:
    """The first day of a year, a month or a day, and the day after its last."""
    if not (found := _PERIOD.fullmatch(text)):
        return None
    try:
        first = np.datetime64("-".join(part.zfill(2) for part in found.groups() if part))
    except ValueError:
        return None
    start, end = (float(each.astype("M8[D]").astype(np.int64)) for each in (first, first + 1))
    return start, end
