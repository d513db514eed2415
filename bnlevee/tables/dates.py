"""Dates and clock times in their usual spellings, as days since 1970."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache

from bnlevee.tables.months import month_of
from bnlevee.tables.options import DATE_ORDERS

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
_ZONE = r"\(?(?:z|[a-z]{1,4}t|utc|me[sz]?z|[a-z]+/[a-z_]+)\)?"
_CLOCK = re.compile(
    rf"([0-9]{{1,2}})[:h]([0-9]{{2}})(?::([0-9]{{2}}(?:[.,][0-9]+)?))? ?(?:([ap])\.?m\.?|uur|uhr|h)? ?(?:{_ZONE})?"
    rf" ?(?:([-+])([0-9]{{1,2}}):?([0-9]{{2}})?)? ?(?:{_ZONE})?",
    re.IGNORECASE,
)
"""A zone that is only named is taken as the gauge's own time. That moves no flood to another day that matters."""
_THREE = re.compile(r"([0-9]{1,4})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{1,4})")
_WORDED = re.compile(r"(?:([0-9]{1,4})(?:st|nd|rd|th|er)?[-/. ]*)?([^\W\d_]{3,12})[-/., ]*([0-9][0-9a-z, -]*)")
SERIAL = "serial"
"""In place of an order: the number of the day, as a spreadsheet counts."""
_SERIAL = re.compile(r"[0-9]{1,5}([.,][0-9]+)?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:T?([0-9]{2})([0-9]{2})?([0-9]{2})?Z?)?")
_LAST_YEAR = 2300
_NO_CLOCK = ("", "--:--", "--:--:--")
_BARE_CLOCK = re.compile(
    rf"(.*[0-9]{{4}}.*?|[0-9]{{8}})[ T_]([0-9]{{2}})(?:[.h]?([0-9]{{2}})\.?([0-9]{{2}})?)? ?(?:{_ZONE})?", re.IGNORECASE
)
_WEEKDAY = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")


def split(text: str) -> tuple[str, str]:
    """The date and the clock time in a cell. Either may be empty."""
    colon = text.find(":")
    if colon < 0:
        return _split_without_colon(text)
    before = text[max(colon - 2, 0) : colon]
    start = max(colon - (2 if before.isdigit() or before == "--" else 1), 0)
    return text[:start].rstrip("T ,_"), text[start:]


def _split_without_colon(text: str) -> tuple[str, str]:
    """As in `19530201 0320`, `1953-02-01 03` or `1-2-1953 03.20`."""
    found = _BARE_CLOCK.fullmatch(text)
    if found and (_THREE.fullmatch(found[1]) or _COMPACT.fullmatch(found[1])):
        return found[1], ":".join(part or "00" for part in found.groups()[1:])
    return text, ""


def moment_of(text: str, order: str) -> float | None:
    """A date with any clock time."""
    date, time = split(text)
    whole, part = day(date, order), clock(time)
    return None if whole is None or part is None else whole + part


def is_stamp(text: str) -> bool:
    """Whether a run of digits is a day of recent centuries, such as 19530201 or 195302010320."""
    found = re.fullmatch(r"(1[6-9]|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([0-9]{2}){0,3}", text)
    return found is not None and day(text, "ymd") is not None


@lru_cache(maxsize=2**17)
def clock(text: str) -> float | None:
    """As a share of a day. An offset from UTC is taken off."""
    if not (found := _CLOCK.fullmatch(text)):
        return 0.0 if text in _NO_CLOCK else None
    hour, minute, second, half, sign, hours, minutes = found.groups()
    if int(hour) > (12 if half else 24) or int(minute) > 59:
        return None
    whole = int(hour)
    if half:
        whole = whole % 12 + (12 if half.lower() == "p" else 0)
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
    return _worded(_WEEKDAY.sub("", text.lower(), count=1).replace(" de ", " "))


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
