"""Keeping the rows that meet conditions such as `station = Hoek`, `code != 3|6` or `year >= 1950`."""

import operator
import re
import unicodedata

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.tables.dates import day
from bnlevee.tables.numbers import is_number, number
from bnlevee.tables.table import Flags, Table
from bnlevee.tables.times import days_in

_TOTAL = re.compile(
    r"(?i)(grand )?(tota+l|sum|som|mean|average|avg|gemiddelde?|medi?a+n"
    r"|st\w*\.? ?dev\w*|std|sd|m(in|ax)(imum)?|count)[.:]?"
)
_MOST_TOTALS = 10
_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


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
    """In a column of codes, a cell such as 1,3 has each of them."""
    wanted, (texts, codes) = {same_key(each) for each in value.split("|")}, table.coded(column)
    lists = bool(re.search(r"(?i)(cd|codes?|flags?|qualifiers?)$", table.header[column]))
    cells = ([text, *text.split(",")] if lists else [text] for text in texts)
    return np.array([not wanted.isdisjoint(map(same_key, cell)) for cell in cells])[codes]


def _ordered(table: Table, column: int, sign: str, value: str) -> Flags:
    """A row without a value there meets no such condition."""
    if is_number(value) and any(map(is_number, table.coded(column)[0][:100])):
        values, bound = table.numbers(column, gaps=True), number(value, "," if "," in value else ".")
    else:
        values, bound = days_in(table, column), day(value, "ymd") if re.match(r"[0-9]{4}", value) else None
    if bound is None:
        raise InputError(f"{sign} compares with a number, or with a date such as 1953-02-01, not with {value!r}")
    return np.asarray(_ORDERS[sign](values, bound))


def without_totals(table: Table) -> Table:
    """Without the last rows, as far as their first cells say that they sum up the others."""
    last = table.only(slice(-_MOST_TOTALS, None))
    labels = [bool(_TOTAL.fullmatch(text)) for text in reversed(last.texts(0))]
    count = labels.index(False) if False in labels else 0
    return table.without(np.arange(len(table)) >= len(table) - count, "a total or a mean of the other rows")
