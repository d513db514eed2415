"""Units as people write them, and the factor from one to another.

Pint does the arithmetic. It takes half a second to start, so it is asked only about units that differ. It also knows
too much: to it, `min`, `a` and `mil` are units. So only the words of the trade are passed on, and all other text is no
unit.
"""

import re
from functools import cache
from typing import Any

METRE, NO_UNIT, PER_CENT, YEAR, PER_YEAR = "m", "-", "%", "year", "1/year"

_SPELLINGS = {
    "meter": "m metre metres meter meters mtr",
    "centimeter": "cm centimetre centimetres centimeter centimeters",
    "millimeter": "mm millimetre millimetres millimeter millimeters",
    "micrometer": "µm μm um mum micron microns micrometre micrometres micrometer micrometers",
    "decimeter": "dm",
    "hectometer": "hm",
    "kilometer": "km kilometre kilometres kilometer kilometers",
    "foot": "ft foot feet lf",
    "survey_foot": "usft ftus",
    "inch": "in inch inches",
    "yard": "yd yard yards",
    "mile": "mi mile miles",
    "second": "s sec second seconds",
    "minute": "min minute minutes",
    "hour": "h hr hour hours uur",
    "day": "d day days dag etm tag jour",
    "week": "weeks",
    "month": "months maanden monate",
    "year": "a y yr yrs year years jaar jaren jr jahr jahre",
    "century": "century eeuw",
    "force_pound": "lb lbf",
    "(kip / foot ** 2)": "ksf",
    "(force_ton / foot ** 2)": "tsf",
    "(foot / day)": "fpd",
    "(kilofoot * foot ** 2 / second)": "kcfs",
    "newton": "n",
    "kilonewton": "kn",
    "meganewton": "MN",
    "pascal": "pa",
    "kilopascal": "kpa",
    "megapascal": "mpa",
    "bar": "bar",
    "psi": "psi",
    "(force_pound / foot ** 2)": "psf",
    "(force_pound / foot ** 3)": "pcf",
    "(foot ** 3 / second)": "cfs",
    "(meter ** 3 / second)": "cumec cumecs",
    "kilogram": "kg",
    "gram": "g",
    "metric_ton": "t",
    "liter": "l litre litres liter liters",
    "knot": "kt kts knot knots",
    "degree": "° deg degree degrees graden",
    "radian": "rad radian radians",
    "grade": "gon grads",
    "percent": "% pct percent procent prozent",
    "permille": "‰",
    "dimensionless": "- 1",
}
_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_AMBIGUOUS = frozenset({"a", "d", "g", "h", "l", "n", "s", "t", "y", "1", "in", "min", "tag", "bar", "MN"})
"""On its own, each of these is as often something else, as in `level (min)`."""
_DATUM = re.compile(
    r"(?i)\s*(\+|t\.?o\.?v\.?|above|ü\.?|über)?\s*(nap|taw|a?od|a?m?sl|nh?n|ngf|navd ?(88)?|ngvd ?(29)?)$"
    r"|\s*\+\s*[^\W\d].*"
)
_LENGTH_WITH_REMARK = re.compile(r"(?i)([mcd]?m|ft|feet)(?:\s*[,-]\s*|\s+)([^\W\d]+)[^/]*")
"""Such as `cm-mv` or `ft, NAVD88`."""
_QUALIFIER = re.compile(r"(?i)^(u\.?s\.? )?(survey|statute|linear|lin\.?) ")
"""A survey foot is a foot to six digits."""
_FACTOR = re.compile(r"(/?)\s*([^\W\d_²³]+|[%‰°1-])(?:\^|\*\*)?(-?[1-4]|[²³])?\s*[*·.]?\s*")
_LONGEST = 40
_SAME = 1e-9
"""Factors that differ from 1 by less than this are 1."""


class OtherQuantityError(Exception):
    """Two units measure different things, such as a length and a pressure."""


def is_unit(text: str) -> bool:
    return _for_pint(text) is not None


def is_plainly_unit(text: str) -> bool:
    """Whether it can be nothing else."""
    return is_unit(text) and text.strip().lower() not in _AMBIGUOUS and text.strip() not in _AMBIGUOUS


def conversion(stated: str, needed: str) -> float | None:
    """The factor from the first unit to the second, or None if one of them is no unit that is known."""
    first, second = _for_pint(stated), _for_pint(needed)
    if first is None or second is None:
        return None
    if first == second:
        return 1.0
    have, want = _registry().Quantity(1.0, first), _registry().Quantity(1.0, second)
    if have.dimensionality != want.dimensionality:
        raise OtherQuantityError
    # To Pint an angle is a pure number. But a `-` beside an angle says that nobody filled it in, and not radians.
    if _is_angle(first) != _is_angle(second):
        return None
    factor = float(have.to(want.units).magnitude)
    return 1.0 if abs(factor - 1) < _SAME else float(f"{factor:.12g}")


def conversion_or_none(stated: str, needed: str) -> float | None:
    """None also if they measure different things."""
    try:
        return conversion(stated, needed)
    except OtherQuantityError:
        return None


def _is_angle(expression: str) -> bool:
    return any(word in expression for word in ("degree", "radian", "grade"))


def _for_pint(text: str) -> str | None:
    """`kN/m3` as `kilonewton ** 1 * meter ** -3`. The datum of a level, as in `cm+NAP`, is left off."""
    text = text.strip().strip("[]()").strip()
    text = _DATUM.sub("", _QUALIFIER.sub("", text[:_LONGEST])).replace("per cent", "%").rstrip(", ")
    text = re.sub(r"(?i)\s+per\s+", "/", re.sub(r"(?i)^(per\s+|/)", "1/", text))
    if (length := _LENGTH_WITH_REMARK.fullmatch(text)) and length[2].lower() not in _WORDS.keys() - _AMBIGUOUS:
        text = length[1]
    factors, end = [], 0
    for found in _FACTOR.finditer(text):
        divided, word, power = found.groups()
        unit = _WORDS.get(word) or _WORDS.get(word.lower())
        if found.start() != end or unit is None:
            return None
        exponent = int((power or "1").translate(str.maketrans("²³", "23")))
        factors.append(f"{unit} ** {-exponent if divided else exponent}")
        end = found.end()
    return " * ".join(factors) if factors and end == len(text) else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def is_per_cent(text: str) -> bool:
    """Also per cent a year."""
    return (_for_pint(text) or "").startswith("percent")


def is_datum(text: str) -> bool:
    return not _DATUM.sub("", text.strip())
