"""The numbers of a column in the unit that is needed."""

import re

import numpy as np

from bnlevee.tables.column_units import StatedUnit, stated_unit, unknown_unit
from bnlevee.tables.columns import UNSAVED, Floats
from bnlevee.tables.numbers import is_number, is_station, is_station_in_hundreds
from bnlevee.tables.table import Table
from bnlevee.units import (
    METRE,
    NO_UNIT,
    PER_CENT,
    PER_YEAR,
    OtherQuantityError,
    conversion,
    conversion_or_none,
    is_per_cent,
    is_unit,
)

_UNITS_COLUMN = re.compile(r"(?i)units?|eenheid|einheit")
_DEGREES = re.compile(r"(?i)(lon|lng|lat)(g|gitude|itude)?(\b|_)")


def unit_of(table: Table, column: int) -> StatedUnit | None:
    """The user's own statement goes before the file's."""
    for name, unit in table.options.units.items():
        if table.column(name) == column:
            return StatedUnit(unit, is_plain=True)
    cell = table.units[column] if column < len(table.units) else ""
    return stated_unit(table.header[column], cell)


def factor_to(table: Table, column: int, needed: str) -> float:
    """From the unit of a column. It is 1 where either unit is not known."""
    unit, name = unit_of(table, column), table.header[column]
    if needed == METRE and _is_in_degrees(name, unit):
        raise table.error("it is in degrees, and metres are needed; project the positions first", column=column)
    if unit is None:
        return 1.0
    if any(map(is_station, table.first(column))) and conversion_or_none(unit.text, "km") == 1:
        unit = StatedUnit(METRE, is_plain=True)  # The station 1+250 has been read as 1250.
    try:
        factor = conversion(unit.text, needed)
    except OtherQuantityError:
        # A `-` in a row of units mostly means that nobody filled it in.
        if not unit.is_plain or NO_UNIT in (unit.text, needed):
            return 1.0
        raise table.error(
            f"it is in {unit.text}, and {needed} is needed; take another column, or if the table is mistaken, "
            f"add {table.options.spelt_unit(name, needed)}",
            column=column,
        ) from None
    return 1.0 if factor is None else factor


def quantities(table: Table, column: int, needed: str, *, gaps: bool = False, large: bool = False) -> Floats:
    """`Table.numbers` in the unit that is `needed`, if one is. A conversion is noted."""
    factor = factor_to(table, column, needed)
    values = table.numbers(column, gaps=gaps, large=large and factor == 1)
    unit = unit_of(table, column)
    if needed not in ("", NO_UNIT, PER_YEAR) and not is_per_cent(needed):
        _refuse_per_cent_cells(table, column, needed)
    if unit is None:
        if needed == METRE:
            _refuse_bare_stations(table, column)
        _note_unknown_unit(table, column, needed)
        return values
    if is_per_cent(unit.text):
        return _of_per_cent(table, column, values, factor)
    if factor != 1:
        table.remarks.append(f"Column {table.header[column]} was converted from {unit.text} to {needed}.")
    return values * factor


def shares(table: Table, column: int) -> Floats:
    """Probabilities or frequencies, also from a column in per cent. One that is per unit of time is made yearly."""
    unit = unit_of(table, column)
    is_rate = unit is not None and unit.text != NO_UNIT and conversion_or_none(unit.text, PER_YEAR) is not None
    return quantities(table, column, PER_YEAR if is_rate else NO_UNIT)


def _refuse_per_cent_cells(table: Table, column: int, needed: str) -> None:
    if is_unit(needed) and any("%" in text for text in table.coded(column)[0]):
        raise table.error(f"it holds percentages, and {needed} is needed; give the values in {needed}", column=column)


def _note_unknown_unit(table: Table, column: int, needed: str) -> None:
    """The table says something of the unit, in brackets or in a column of its own, that cannot be used."""
    if needed == NO_UNIT or not is_unit(needed):
        return
    name = table.header[column]
    said = unknown_unit(name, table.units[column] if column < len(table.units) else "")
    for other in (i for i, title in enumerate(table.header) if _UNITS_COLUMN.fullmatch(title)):
        texts = table.coded_as_is(other)[0]
        said = next((text for text in texts if conversion_or_none(text, needed) not in (None, 1)), said)
    if said:
        advice = table.options.spelt_unit(name, "UNIT")
        table.remarks.append(
            f"Column {name} was taken in {needed}, though the table says {said!r}. To say which, add {advice}."
        )


def _is_in_degrees(name: str, unit: StatedUnit | None) -> bool:
    if unit is None:
        return bool(_DEGREES.match(name))
    return unit.text.lower() in ("°", "deg", "degree", "degrees")


def _of_per_cent(table: Table, column: int, values: Floats, factor: float) -> Floats:
    """A cell with its own % sign has been divided by 100 already."""
    texts, codes = table.coded(column)
    has_sign = np.array(["%" in text for text in texts])[codes]
    is_stated = any(table.column(name) == column for name in table.options.units)
    if not (table.shows_per_cent or is_stated) and np.nanmax(values, initial=0) <= 1:
        per_cent, plain = (table.options.spelt_unit(table.header[column], each) for each in (PER_CENT, NO_UNIT))
        advice = f"add {plain} if the cells show a % sign, or else {per_cent}"
        message = f"in an .xls file a cell that shows 30% cannot be told from 0.3; {advice}"
        raise table.error(message, column=column)
    if has_sign.any() and (bare := ~has_sign & np.isfinite(values) & (values != 0)).any():
        raise table.error(
            "other cells have a % sign, and this one has none; write all alike", int(bare.argmax()), column
        )
    return np.where(has_sign, values * (100 * factor), values * factor)


def _refuse_bare_stations(table: Table, column: int) -> None:
    example = next(filter(is_station_in_hundreds, table.coded(column)[0]), None)
    if example:
        feet, metres = (table.options.spelt_unit(table.header[column], each) for each in ("ft", METRE))
        raise table.error(
            f"a station such as {example} may be in feet or in metres; add {feet} or {metres}", column=column
        )


def holds_numbers(table: Table, column: int) -> bool:
    """And not labels, by its first cells."""
    return any(is_number(cell) or cell == UNSAVED for cell in table.first(column))
