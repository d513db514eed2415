"""How a model says to read a table."""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field

from bnlevee.errors import InputError
from bnlevee.model.schema.base import Frozen, Label, keyword, number, refuse
from bnlevee.tables.options import ReadOptions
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
    """The sheet of a workbook that has several."""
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

    @classmethod
    def of(cls, owner: Mapping[str, Any]) -> Self:
        """From the `read` key of something that is not validated yet."""
        return cls.model_validate(owner.get("read") or {})

    def table(self, file: str) -> Table:
        return read(file, ReadOptions(**dict(self), in_model=True))


def filled_from_file(data: Any, keys: Collection[str], content: Callable[[str], dict[str, Any]]) -> Any:
    """A distribution with the `content` of its `file` in place of that, so that the model's hash covers it."""
    if not isinstance(data, Mapping):
        return data
    if not isinstance(data.get("file"), str):
        for key in (key for key in ("columns", "read") if data.get(key)):
            refuse(((key,), f"{key} goes with a `file`; add that, or remove it"))
        return data
    for key in data.keys() & set(keys):
        refuse(((key,), f"this curve has both a file and {key}; keep one"))
    try:
        return {key: value for key, value in data.items() if key not in ("file", "columns", "read")} | content(
            data["file"]
        )
    except InputError as error:
        refuse((("file",), str(error)))
