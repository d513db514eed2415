"""How to read a table, where the file itself does not tell."""

import codecs
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from bnlevee.errors import InputError, suggest
from bnlevee.units import is_unit

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Those of `read_table`."""

    sheet: str | None = None
    header: int | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    gaps: tuple[str, ...] = ()
    filter: tuple[str, ...] = ()
    encoding: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    in_model: bool = False
    """Whether advice is to be worded for a model file, and not for the command line."""

    def __post_init__(self) -> None:
        for name, choices in (("separator", SEPARATORS), ("decimal", DECIMALS), ("dates", DATE_ORDERS)):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(f"{name} cannot be {value!r}; {suggest(str(value), choices)}")
        if self.header is not None and not (isinstance(self.header, int) and self.header >= 0):
            raise InputError(f"header is the number of the line with the names, or 0 for none, not {self.header!r}")
        for column, unit in self.units.items():
            if not is_unit(unit):
                raise InputError(
                    f"{unit} is no known unit for column {column}; write one such as ft, mm or m/d, or - for none"
                )
        try:
            if self.encoding is not None:
                b"a".decode(codecs.lookup(self.encoding).name, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"there is no encoding {self.encoding}; write one such as utf-8 or cp1250") from None

    def spelt(self, name: str, value: object) -> str:
        """An option as the user would write it."""
        if self.in_model:
            return f"`read: {{{name}: {value}}}`"
        return f"--{name} " + (f'"{value}"' if any(c in str(value) for c in " <>|!()%") else str(value))

    def spelt_unit(self, column: str, unit: str) -> str:
        """The option that states the unit of a column."""
        if self.in_model:
            return "`read: {units: " + json.dumps({column: unit}, ensure_ascii=False) + "}`"
        return self.spelt("unit", f"{column}={unit}")
