"""How a model says to read a table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field

from bnlevee import files
from bnlevee.errors import InputError
from bnlevee.model.schema.base import Frozen, FrozenDict, Label, Map, keyword, number, refuse
from bnlevee.tables.columns import Floats
from bnlevee.tables.filters import filtered
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.quantities import quantities
from bnlevee.tables.reading import read
from bnlevee.tables.table import Table

_Texts = Annotated[
    tuple[Label, ...],
    BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value],
        json_schema_input_type=list[str | float] | str | float,
    ),
]


class Read(Frozen):
    """How to read a table, where the file itself does not tell."""

    sheet: Label | None = None
    """The sheet of a workbook, the layer of a GeoPackage, or the section of a text, that has several."""
    header: Annotated[int, Field(ge=0), BeforeValidator(number)] | None = None
    """The line that names the columns, or 0 for none."""
    separator: (
        Annotated[Literal["tab", "semicolon", "bar", "comma", "space", "none"], BeforeValidator(keyword)] | None
    ) = None
    """What stands between the cells."""
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(keyword)] | None = None
    """The decimal mark."""
    dates: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(keyword)] | None = None
    """The order of day, month and year."""
    gaps: _Texts = ()
    """Codes for a missing value, or `none` if every number is a value."""
    filter: _Texts = ()
    """Conditions that a row must meet, such as `in_analyse = 1`."""
    encoding: Label | None = None
    """Such as cp1250."""
    units: Map[Label, Label] = Field(default_factory=FrozenDict)
    """Column to its unit, where the table states none or a wrong one. `-` is none."""

    @classmethod
    def of(cls, owner: Mapping[str, Any]) -> Self:
        """From the `read` key of something that is not validated yet."""
        return cls.model_validate(owner.get("read") or {})

    def table(self, file: str) -> Table:
        options = ReadOptions(**dict(self), in_model=True)
        if not isinstance(file, CurveFile) or file.tables is None:
            return read(file, options)
        # Here a filter picks one of many curves, so the other rows are not left out.
        key = (str(file), repr(self.model_copy(update={"filter": ()})))
        if key not in file.tables:
            file.tables[key] = read(file, replace(options, filter=()))
        table = whole = file.tables[key]
        for condition in self.filter:
            table = filtered(table, condition)
        return replace(table, omissions=whole.omissions, options=options)


class CurveFile(str):
    """The name of a distribution's file, with the unit that its levels are needed in."""

    unit: str
    found: Callable[[Table, int], None] | None
    """It is told the column of the levels."""
    tables: dict[object, Table] | None
    """Those that were read for other curves."""

    def __new__(
        cls,
        name: str,
        unit: str = "",
        found: Callable[[Table, int], None] | None = None,
        tables: dict[object, Table] | None = None,
    ) -> Self:
        file = super().__new__(cls, name)
        file.unit, file.found, file.tables = unit, found, tables
        return file

    def levels(self, table: Table, column: int) -> Floats:
        if self.found:
            self.found(table, column)
        return quantities(table, column, self.unit)


def with_files(distribution: Any, wrapped: Callable[[str], str]) -> Any:
    """A distribution that is not validated yet, with the name of its `file` wrapped, or those of all its years."""
    if not isinstance(distribution, Mapping):
        return distribution
    if isinstance(distribution.get("file"), str):
        return {**distribution, "file": wrapped(distribution["file"])}
    if isinstance(years := distribution.get("years"), Mapping):
        return {**distribution, "years": {year: with_files(each, wrapped) for year, each in years.items()}}
    return distribution


def filled_from_file(data: Any, keys: Collection[str], content: Callable[[CurveFile], dict[str, Any]]) -> Any:
    """A distribution with the `content` of its `file` in place of that, so that the model's hash covers it."""
    if not isinstance(data, Mapping):
        return data
    if not isinstance(data.get("file"), str):
        for key in (key for key in ("columns", "read") if data.get(key)):
            refuse(((key,), f"{key} goes with a `file`; add that, or remove it"))
        return data
    for key in data.keys() & set(keys):
        refuse(((key,), f"this curve has both a file and {key}; keep one"))
    file = data["file"] if isinstance(data["file"], CurveFile) else CurveFile(data["file"])
    try:
        return {key: value for key, value in data.items() if key not in ("file", "columns", "read")} | content(file)
    except InputError as error:
        refuse((("file",), str(error)))


def note_reading(table: Table) -> None:
    for each in table.notes:
        files.note(table.file, each)
