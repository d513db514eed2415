"""The stretches along which the cross section is repeated, as the user declares them."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from bnlevee.model.schema import base
from bnlevee.model.schema.base import Frozen, FrozenDict, Label, Number, Text, refuse
from bnlevee.model.schema.changes import Changes
from bnlevee.tables.features import LONGITUDE_LATITUDE

MAX_SECTIONS = 20_000
"""In one segment."""


def _sections(value: Any) -> Any:
    if base.keyword(value) == "auto":
        return "auto"
    if not (base.is_number(value) and float(value).is_integer() and 1 <= float(value) <= MAX_SECTIONS):
        raise ValueError(f"sections must be auto, or a whole number of at least 1 and at most {MAX_SECTIONS:,}")
    return int(float(value))


Length = Annotated[float, Field(gt=0, le=1e7), BeforeValidator(base.number)]


class Geometry(Frozen):
    """Where a segment lies, for maps. A table in GeoJSON gives it."""

    crs: Label = LONGITUDE_LATITUDE
    """The coordinate system, such as EPSG:28992, or `metres`."""
    lines: Annotated[tuple[Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)], ...], Field(min_length=1)]
    """One or more lists of points, each as [x, y] or [longitude, latitude]."""


class Segment(Frozen):
    """A stretch of levee that is statistically alike from end to end."""

    main_key = "length"
    description: Text = ""
    """What it is, in words."""
    length: Length
    """In metres."""
    start: Number | None = None
    """Its chainage in metres. By default it begins where the last segment ended."""
    sections: Annotated[int | Literal["auto"], BeforeValidator(_sections)] = "auto"
    """Evaluate the midpoints of this many equal parts. `auto` stands for the continuous levee."""
    spacing: Length | None = None
    """In place of `sections`: the longest that a part may be, in metres."""
    set: Changes = Field(default_factory=FrozenDict)
    """Node or constant to what is different here: a number that pins it, or parameters that replace its own."""
    geometry: Geometry | None = None
    """Its line on a map."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.spacing and self.sections != "auto":
            refuse((("spacing",), "a segment has both sections and spacing; keep one"))
        if self.spacing and self.length / self.spacing > MAX_SECTIONS:
            least = self.length / MAX_SECTIONS
            refuse((("spacing",), f"a segment has at most {MAX_SECTIONS:,} sections; write {least:g} or more"))
        return self


def is_continuous(declared: Segment) -> bool:
    """Whether its sections stand for the continuous levee, and are not the user's own choice."""
    return declared.sections == "auto" and not declared.spacing
