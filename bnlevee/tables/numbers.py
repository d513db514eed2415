"""Numbers as people and programs write them, and the codes that stand for a gap."""

import math
import re
from collections.abc import Collection, Iterable

GAPS = frozenset(
    {"", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "nvt", "n.v.t."}
    | {"#n/a", "#n/b", "#nv"}
)
_TYPED = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "})
_SHAPE = re.compile(r"([-+]?)([0-9][0-9., ]*|[.,][0-9]+)(?:[eEdD]([-+]?[0-9]{1,4})|([-+][0-9]{3}))? ?(%?)")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
_ANY_GROUPS = re.compile(r"[1-9][0-9]{0,2}([., ][0-9]{3})+")
_OTHER = {".": ",", ",": "."}
_ONE_IN = re.compile(r"1 ?(?:/| in ) ?([0-9][0-9., ']*(?:[eE]\+?[0-9]+)?)")
_STATION = re.compile(r"(-?[0-9]{1,5})\+([0-9]{2,3})([.,][0-9]+)?")


def is_gap(text: str) -> bool:
    return text.lower() in GAPS


def number(text: str, decimal: str) -> float | None:
    """With this decimal mark. The other mark and spaces may stand between thousands."""
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    text = text.translate(_TYPED)
    if text.lower().lstrip("+-") in ("inf", "infinity") and text[1:2] not in ("+", "-"):
        return -math.inf if text[0] == "-" else math.inf
    if not (shape := _SHAPE.fullmatch(text)):
        return None
    sign, digits, exponent, fortran, percent = shape.groups()
    whole, mark, fraction = digits.strip().partition(decimal)
    if not (fraction or "0").isdigit() or (fortran and not mark):
        return None
    if not (whole or "0").isdigit():
        if not _ANY_GROUPS.fullmatch(whole):
            return None
        whole = re.sub("[., ]", "", whole)
    power = int(exponent or fortran or 0) - (2 if percent else 0)
    return float(f"{sign}{whole or 0}.{fraction}e{power}")


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def without_notation(text: str) -> tuple[str, bool]:
    """The digits of a station such as 22+90, or of a chance such as 1/100; and whether it is one over those."""
    if found := _ONE_IN.fullmatch(text):
        return found[1], True
    if found := _STATION.fullmatch(text):
        return "".join(found.groups("")), False
    return text, False


def is_station_in_hundreds(text: str) -> bool:
    """Such as 22+90, which is mostly in feet and sometimes in metres. 2+290 is always in metres."""
    found = _STATION.fullmatch(text)
    return found is not None and len(found[2]) == len("90")


def is_station(text: str) -> bool:
    return _STATION.fullmatch(text) is not None


def may_be_thousands(text: str) -> bool:
    return _ANY_GROUPS.fullmatch(text) is not None


def sure_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of these numbers can only have as their decimal mark."""
    found: set[str] = set()
    for text in texts:
        for mark in {".", ","}.intersection(text) - found:
            if number(text, mark) is not None and number(text, _OTHER[mark]) is None:
                found.add(mark)
    return found


def decimal_of(
    texts: Collection[str], elsewhere: Collection[str], separator: str, *, large: bool = False
) -> tuple[str | None, str]:
    """A column's decimal mark, or None with a cell that can be read in two ways, such as 1,234.

    `elsewhere` are the sure marks of the whole table. A `large` quantity, such as a return period, is often in the
    thousands, so for that the usual mark is not taken for granted."""
    if len(sure := sure_marks(texts)) == 1:
        return sure.pop(), ""
    marked = {mark: next((text for text in texts if mark in text and is_number(text)), "") for mark in ".,"}
    if sure or all(marked.values()):
        return None, marked[","]
    mark = "," if marked[","] else "."
    if not marked[mark]:
        return mark, ""
    # Spreadsheets put semicolons between the cells where the comma is the decimal mark.
    usual = set(elsewhere) or {"," if separator == ";" else "."}
    # 1.250 among 850 and 975 is likelier in the thousands.
    among_hundreds = separator and any(re.fullmatch("[1-9][0-9]{2}", text) for text in texts)
    among_hundreds = among_hundreds and not any(re.fullmatch(r"[1-9][0-9]{2}[.,][0-9]{3}", text) for text in texts)
    is_doubtful = usual != {mark} or among_hundreds or (large and not elsewhere)
    return (None, marked[mark]) if is_doubtful else (mark, "")
