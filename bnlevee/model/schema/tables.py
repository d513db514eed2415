"""How a model maps the columns of its tables."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.model.schema.base import Frozen, FrozenDict, Label, Map, exactly_one, refuse
from bnlevee.model.schema.read_options import Read

Cells = Annotated[
    str, BeforeValidator(lambda v: str(v) if isinstance(v, int | float) else v, json_schema_input_type=str | float)
]
"""A column, a formula of columns, or a number for all rows."""


def _template(value: Any) -> Any:
    if isinstance(value, Mapping):
        return FrozenDict({key: _template(part) for key, part in value.items()})
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return tuple(value)
    if not isinstance(value, str | int | float):
        raise ValueError("expected a column, a formula of columns, or a number")
    return str(value)


Template = Map[Label, Annotated[Any, BeforeValidator(_template)]]


class _Rows(Frozen):
    match: Label | None = None
    """The column of an earlier table of segments by which this table knows them. Default: their names."""
    set: Template = Field(default_factory=FrozenDict)
    """As in a segment, with a column or a formula of columns in place of each number. In the `file` or the `read`
    of a curve, `{column}` stands for the cell of each row."""


class SegmentRows(_Rows):
    """Each row is a segment, or adds to one."""

    main_key = "name"
    name: Label
    """The column of its name."""
    description: Label | None = None
    """The column that describes it."""
    length: Cells | None = None
    """Its length in metres. Default: that of its line in a GeoJSON file."""
    start: Cells | None = None
    """Its chainage in metres."""
    sections: Cells | None = None
    """Its number of sections."""
    spacing: Cells | None = None
    """The longest that a part of it may be, in metres."""
    crs: Label | None = None
    """The coordinate system of a GeoJSON file that does not state it, such as EPSG:28992, or `metres`."""


class ScenarioRows(_Rows):
    """Each row is one subsoil scenario of a segment."""

    node: Label = "scenario"
    """The node that says which scenario holds. Unless the model declares it, each segment has one of its own."""
    segment: Label | None = None
    """The column of the segment. Without it, the rows hold for the whole model."""
    number: Cells | None = None
    """The value of that node. Default: 1, 2, 3 and so on within each segment."""
    probability: Cells
    """The probability of the scenario."""
    normalise: bool = False
    """Whether to scale probabilities that do not sum to 1."""


class YearCells(Frozen):
    """The first and the last of some years."""

    from_: Cells = Field(alias="from")
    """The first year."""
    to: Cells
    """The last year."""


class ObservationRows(_Rows):
    """Each row is an observation: a measurement, or a level that was survived."""

    name: Label | None = None
    """The column of its name. Default: the file's name and the line."""
    description: Label | None = None
    """The column that describes it."""
    event: Label | None = None
    """The column of its event."""
    year: Cells | None = None
    """The year of that event."""
    years: YearCells | None = None
    """In place of one event: the years that were survived."""
    segment: Label | None = None
    """The column of its segment, or one segment for all rows."""
    at: Cells | None = None
    """Its distance from the start of that segment."""
    from_: Cells | None = Field(default=None, alias="from")
    """Where its stretch of that segment begins."""
    to: Cells | None = None
    """Where that stretch ends."""
    chainage: Cells | None = None
    """In place of `segment` and `at`: its distance along the levee."""
    values: Map[Label, Cells] = Field(default_factory=FrozenDict)
    """Node to column. An empty cell was not measured."""
    error: Map[Label, Cells] = Field(default_factory=FrozenDict)
    """Node to the standard deviation of its error."""
    survived: Annotated[str, BeforeValidator(str, json_schema_input_type=str | bool)] | None = None
    """`true`, `false`, or a column that says so."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        within = [key for key in ("at", "from", "to", "match") if key in self.given()]
        if within and self.segment is None:
            refuse(((within[0],), f"{within[0]} goes with `segment`; add that, or write chainage"))
        if self.segment is not None and self.chainage is not None:
            refuse((("chainage",), "chainage stands in place of segment and at; keep one"))
        return self


class MeasureRows(_Rows):
    """Each row is a measure, with its price."""

    name: Label
    """The column of its name."""
    description: Label | None = None
    """The column that describes it."""
    segment: Label | None = None
    """The column of the segment where it can be built. An empty cell stands for all."""
    cost: Cells | None = None
    """Its price for each segment."""
    cost_per_km: Cells | None = None
    """Its price for each kilometre."""


class TableSource(Frozen):
    """A table, and what its rows are."""

    main_key = "file"
    file: Label
    """Text, a workbook, GeoJSON, a shapefile or a GeoPackage, from the folder of the model."""
    read: Read = Field(default_factory=Read)
    """How to read it, where the file does not tell."""
    segments: SegmentRows | None = None
    """Its rows are segments."""
    scenarios: ScenarioRows | None = None
    """Its rows are subsoil scenarios."""
    observations: ObservationRows | None = None
    """Its rows are measurements or survived levels."""
    measures: MeasureRows | None = None
    """Its rows are measures."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        exactly_one(self.given(), ("segments", "scenarios", "observations", "measures"), "a table")
        return self


Tables = Annotated[
    tuple[TableSource, ...], BeforeValidator(lambda v: [v] if isinstance(v, Mapping) and "file" in v else v or ())
]
