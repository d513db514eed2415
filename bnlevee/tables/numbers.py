"""Numbers as people and programs write them, and the codes that stand for a gap."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

GAPS = frozenset(
    {"", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "nvt", "n.v.t."}
    | {"#n/a", "#n/b", "#nv"}
)
_TYPED = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "})
_SHAPE = re.compile(r"([-+]?)([0-9][0-9., ]*|[.,][0-9]+)(?:[eEdD]([-+]?[0-9]{1,4})|([-+][0-9]{3}))? ?(%?)")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
_ANY_GROUPS = re.compile(r"[1-9][0-9]{0,2}([., ][0-9]{3})+")
_NINES = re.compile(r"-?9{2,}(\.9+)?")
_OTHER = {".": ",", ",": "."}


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


def sure_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of these numbers can only have as their decimal mark."""
    found: set[str] = set()
    for text in texts:
        for mark in {".", ","}.intersection(text) - found:
            if number(text, mark) is not None and number(text, _OTHER[mark]) is None:
                found.add(mark)
    return found


def decimal_of(texts: Collection[str], elsewhere: Collection[str], separator: str) -> tuple[str | None, str]:
    """A column's decimal mark, or None with a cell that can be read in two ways, such as 1,234.

    `elsewhere` are the sure marks of the whole table."""
    if len(sure := sure_marks(texts)) == 1:
        return sure.pop(), ""
    marked = {mark: next((text for text in texts if mark in text and is_number(text)), "") for mark in ".,"}
    if sure or all(marked.values()):
        return None, marked[","]
    mark = "," if marked[","] else "."
    # Spreadsheets put semicolons between the cells where the comma is the decimal mark.
    usual = set(elsewhere) or {"," if separator == ";" else "."}
    # 1.250 among 850 and 975 is likelier in the thousands.
    among_hundreds = separator and any(re.fullmatch("[1-9][0-9]{2}", text) for text in texts)
    among_hundreds = among_hundreds and not any(re.fullmatch(r"[1-9][0-9]{2}[.,][0-9]{3}", text) for text in texts)
    return (mark, "") if (usual == {mark} and not among_hundreds) or not marked[mark] else (None, marked[mark])


def sentinels(values: NDArray[np.float64]) -> tuple[list[float], list[float]]:
    """Among distinct values: those that surely stand for a gap, such as -999, and those that may, such as 99.9."""
    finite = values[np.isfinite(values)]
    near = np.abs(np.log10(np.abs(finite) + 1) % 1 - 0.5) > 0.49
    nines = [value for value in finite[near].tolist() if _NINES.fullmatch(f"{value:.12g}")]
    nines += finite[np.abs(finite) >= 1e20].tolist()
    rest = finite[~np.isin(finite, nines)]
    low, high = (rest.min(), rest.max()) if len(rest) else (0, 0)
    sure = [each for each in nines if (each <= -999 and each < 2 * low) or each > max(999_998, 10 * high)]
    room = 2 * (high - low) if len(rest) >= 8 else 10 * max(abs(low), abs(high)) if len(rest) > 1 else math.inf
    doubtful = [each for each in nines if each not in sure and not low - room <= each <= high + room]
    # Any other code, such as -32768, shows as a negative value far below all the rest.
    if len(rest) > 8 and low < 0 and (second := rest[rest > low].min(initial=high)) - low > 2 * (high - second):
        doubtful.append(float(low))
    return sure, doubtful


def stated_gaps(codes: Sequence[str]) -> tuple[set[str], list[float]]:
    """The user's own codes, as text and as numbers."""
    values = (number(code, "," if "," in code else ".") for code in codes)
    return {code.lower() for code in codes}, [value for value in values if value is not None]
