"""Dates and clock times in their usual spellings, as days since 1970."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache

from bnlevee.tables.options import DATE_ORDERS

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
_MONTHS = {
    name: month
    for month, names in enumerate(
        (
            "jan januar janv",
            "feb fév fev",
            "mar mrt maa mär",
            "apr avr",
            "may mei mai",
            "jun juin",
            "jul juil",
            "aug aoû aou",
            "sep",
            "oct okt",
            "nov",
            "dec dez déc",
        ),
        1,
    )
    for name in names.split()
}
_CLOCK = re.compile(
    r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))? ?([ap]m)? ?(?:z|utc|gmt|me[sz]?[tz]|ces?t)?"
    r" ?(?:([-+])([0-9]{2}):?([0-9]{2})?)?",
    re.IGNORECASE,
)
_THREE = re.compile(r"([0-9]{1,4})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{1,4})")
_WORDED = re.compile(r"(?:([0-9]{1,4})(?:st|nd|rd|th)?[-/. ]*)?([^\W\d_]{3,10})[-/., ]*([0-9][0-9a-z, -]*)")
SERIAL = "serial"
"""In place of an order: the number of the day, as a spreadsheet counts."""
_SERIAL = re.compile(r"[0-9]{1,5}([.,][0-9]+)?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:T?([0-9]{2})([0-9]{2})?([0-9]{2})?Z?)?")
_LAST_YEAR = 2300


def split(text: str) -> tuple[str, str]:
    """The date and the clock time in a cell. Either may be empty."""
    colon = text.find(":")
    if colon < 0:
        return text, ""
    start = max(colon - (2 if text[max(colon - 2, 0) : colon].isdigit() else 1), 0)
    return text[:start].rstrip("T ,"), text[start:]


@lru_cache(maxsize=2**17)
def clock(text: str) -> float | None:
    """As a share of a day. An offset from UTC is taken off."""
    if not (found := _CLOCK.fullmatch(text)):
        return None if text else 0.0
    hour, minute, second, half, sign, hours, minutes = found.groups()
    if int(hour) > (12 if half else 24) or int(minute) > 59:
        return None
    whole = int(hour)
    if half:
        whole = whole % 12 + (12 if half.lower() == "pm" else 0)
    offset = int(f"{sign}1") * (60 * int(hours) + int(minutes or 0)) if sign else 0
    return (60 * whole + int(minute) - offset + float((second or "0").replace(",", ".")) / 60) / 1440


@lru_cache(maxsize=2**17)
def day(text: str, order: str) -> float | None:
    """`order` is that of three numbers of which the first is no year of four digits."""
    if order == SERIAL:
        return float(text.replace(",", ".")) + _SPREADSHEET_EPOCH - _EPOCH if _SERIAL.fullmatch(text) else None
    if found := _THREE.fullmatch(text):
        parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.groups(), strict=True))
        return _day(parts["y"], parts["m"], parts["d"])
    if found := re.fullmatch(r"([0-9]{4})(?:[-/]([0-9]{1,2}|[0-9]{4})|\.0)?", text):
        # 1953/54 is a winter, not a month.
        return _day(found[1], found[2] if found[2] and int(found[2]) <= 12 else "1", "1")
    if found := re.fullmatch(r"([0-9]{4})(0[1-9]|1[0-2])", text):
        return _day(found[1], found[2], "1")
    if found := re.fullmatch(r"([0-9]{4})[.,]([0-9]+)", text):
        start = _day(found[1], "1", "1")
        return None if start is None else start + 365 * float(f"0.{found[2]}")
    if found := re.fullmatch(r"([0-9]{1,2})[-/]([0-9]{4})", text):
        return _day(found[2], found[1], "1")
    if found := _COMPACT.fullmatch(text):
        date, time = _day(found[1], found[2], found[3]), clock(":".join(part or "00" for part in found.groups()[3:]))
        return None if date is None or time is None else date + time
    return _worded(text.lower())


def month_of(name: str) -> int | None:
    """In English, Dutch, German or French."""
    return _MONTHS.get(name[:4].lower()) or _MONTHS.get(name[:3].lower())


def _worded(text: str) -> float | None:
    found = _WORDED.fullmatch(text)
    month = found and month_of(found[2])
    numbers = re.findall("[0-9]+", text)
    if not month or len(numbers) > 2:
        return None
    date, year = ["1", *numbers][-2:]
    return _day(date, str(month), year) if len(date) == 4 else _day(year, str(month), date)


def _day(year: str, month: str, date: str) -> float | None:
    """A year of two digits is the latest such year so far. Gauge records write 0 for an unknown month or day."""
    now = datetime.date.today().year
    try:
        whole = {2: now - (now - int(year)) % 100, 4: int(year)}[len(year)]
        return float(datetime.date(whole, int(month) or 1, int(date) or 1).toordinal() - _EPOCH)
    except (KeyError, ValueError):
        return None


def is_time(text: str) -> bool:
    """Whether it is a date, a clock time or both, in some order of day and month."""
    date, time = split(text)
    known = any(day(date, order) is not None for order in (*DATE_ORDERS, SERIAL)) if date else bool(time)
    return known and clock(time) is not None


def likely_orders(dates: Iterable[str], *, years: bool) -> list[str]:
    """The orders of day, month and year that read most of these dates, each of them with another outcome.

    Numbers beyond 2300 count days, unless the column is said to hold `years`, as in a simulated record."""
    texts = list(dates)
    serials = [float(text.replace(",", ".")) for text in texts if _SERIAL.fullmatch(text)]
    if 2 * len(serials) > len(texts) and max(serials) > _LAST_YEAR and not years:
        return [SERIAL]
    readings = {order: [day(text, order) for text in texts] for order in DATE_ORDERS}
    fewest = min(days.count(None) for days in readings.values())
    best = {tuple(days): order for order, days in reversed(readings.items()) if days.count(None) == fewest}
    return sorted(best.values())
