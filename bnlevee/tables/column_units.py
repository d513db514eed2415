"""The unit that a table states for a column: in its name, or in the row of units."""

import re
from typing import NamedTuple

from bnlevee.units import is_datum, is_plainly_unit, is_unit

_IN_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_AFTER_COMMA = re.compile(r"(?:,| in )\s*(\S+)$")
_TOKEN = re.compile(r"[A-Z]?[a-zµ]+[0-9]*|[A-Z]+(?![a-z])[0-9]*|%")
_OFTEN_A_SUBSCRIPT = ("m", "pa", "kn", "kt", "lf", "lb", "sec", "day", "year", "yr", "rad", "foot")
"""As the last word of a name, these say too little: `gamma_m` is no length, and `x_foot` lies at the toe."""
_IN_ONE_WORD = {
    r"(?i)kilomet|.*[^\W\d]-km\b": "km",
    r"(?i)hectomet": "hm",
    r"(?i)milepost": "mi",
    r"(?i)lengthft": "ft",
}
_A_PLACE = re.compile(r"(?i)(\b|_)(per|at|bij|bei)[ _]km.*|\bkm ?[0-9].*")
"""In `crest at km 12` and `settlement_per_km`, km is not the unit."""
_NO_UNITS = re.compile(
    r"(?i)mean|mu|sigma|sd|std|cv|min|max|median|avg|gem\w*|char\w*|kar\w*|design|measured|old|new|p?[0-9]+ ?%?|"
)
"""What often stands in brackets, and leaves no doubt about the unit."""


class StatedUnit(NamedTuple):
    text: str
    is_plain: bool
    """Whether it was surely meant as a unit. If not, it counts only where it measures what is needed."""


def stated_unit(name: str, cell: str) -> StatedUnit | None:
    """From the name of a column and its `cell` in the row of units."""
    candidates = [cell, *reversed(_IN_BRACKETS.findall(name)), *_AFTER_COMMA.findall(name)]
    for text in (each.strip().strip("[]()").removeprefix("in ") for each in candidates):
        if is_unit(text):
            return StatedUnit(text, is_plainly_unit(text))
    for pattern, unit in _IN_ONE_WORD.items():
        if re.match(pattern, name):
            return StatedUnit(unit, is_plain=False)
    if name == "Hm":  # A wave height.
        return None
    return _in_words(_TOKEN.findall(_A_PLACE.sub("", _IN_BRACKETS.sub("", name))))


def unknown_unit(name: str, cell: str) -> str | None:
    """What stands where a unit would, for a column that has no `stated_unit`."""
    texts = (each.strip().strip("[]()") for each in (cell, *_IN_BRACKETS.findall(name)))
    return next((text for text in texts if not (_NO_UNITS.fullmatch(text) or is_datum(text))), None)


def _in_words(words: list[str]) -> StatedUnit | None:
    """As in `LengthMiles`, `k_m_per_day`, `km_start` or just `km`."""
    words = [word.lower() for word in words if word.lower() != "per"]
    if len(words) > 2 and is_unit(ratio := "/".join(words[-2:])) and is_plainly_unit(words[-2]):
        return StatedUnit(ratio, is_plain=False)
    if words and is_plainly_unit(words[-1]) and words[-1] not in _OFTEN_A_SUBSCRIPT:
        return StatedUnit(words[-1], is_plain=False)
    others = (
        word for word in words if word in ("%", "km", "cm", "mm", "ft", "feet", "mile", "miles", "pct", "percent")
    )
    return next((StatedUnit(word, is_plain=False) for word in others), None)
