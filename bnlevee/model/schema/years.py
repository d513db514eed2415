"""Calendar years, and spans of them, as the user declares them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.model.schema import base
from bnlevee.model.schema.base import Frozen, refuse

YEAR = "year"
"""The name of the year in formulas, in a model that has `years`."""
NEEDS_YEARS = "year has a meaning only in a model with years; add `years: {from: 2025, to: 2100}` at the top"
MAX_YEARS = 500
"""In the future, and in all survived spans together. Each year has normals of its own."""
_LAST_YEAR = 9999


def year_number(value: Any) -> int:
    is_whole = base.is_number(value) and not isinstance(value, bool) and float(value).is_integer()
    if not (is_whole and 0 <= float(value) <= _LAST_YEAR):
        raise ValueError(f"a year is a whole number such as 2025, not {value!r}")
    return int(float(value))


Year = Annotated[int, BeforeValidator(year_number)]


class Years(Frozen):
    """Consecutive years, with both ends included."""

    from_: Year = Field(alias="from")
    """The first year."""
    to: Year
    """The last year."""

    @model_validator(mode="before")
    @classmethod
    def _two_ends(cls, data: Any) -> Any:
        if not isinstance(data, dict | Years):
            raise ValueError("years have a first and a last; write {from: 2025, to: 2100}")
        return data

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to < self.from_:
            refuse((("to",), f"the years are out of order: {self.to} lies before {self.from_}; swap them"))
        if (count := len(years_in(self))) > MAX_YEARS:
            refuse((("to",), f"{count:,} years pass the limit of {MAX_YEARS}; check both ends, or take fewer"))
        return self


def years_in(span: Years) -> range:
    return range(span.from_, span.to + 1)
