"""How a model includes other files, and how those say what they need."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bnlevee.model.schema.base import Frozen, FrozenDict, Label, Map, Number, Text


class Include(Frozen):
    """A file whose constants, nodes, arcs and mechanisms become part of the model."""

    from_: Label = Field(alias="from")
    """The name of a mechanism in the library, or a file that ends in .yaml, from the folder of this one."""
    rename: Map[Label, Label] = Field(default_factory=FrozenDict)
    """A name in that file to the name that it has here."""


class Needed(Frozen):
    """An input that an included file leaves to the model."""

    description: Text = ""
    """What it is, in words."""
    unit: Text = ""
    """The unit that the formulas take it in."""
    range: tuple[Number, Number] | None = None
    """The lowest and the highest value that it can physically have, in that unit."""

    @property
    def words(self) -> str:
        return ", ".join(filter(None, (self.description, self.unit))) or "not described"


def _entries(value: Any) -> Any:
    if not value:
        return []
    listed = [value] if isinstance(value, str | Mapping) else value
    if not isinstance(listed, list | tuple):
        return value
    return [{"from": each} if isinstance(each, str) else each for each in listed]


Includes = Annotated[tuple[Include, ...], BeforeValidator(_entries, json_schema_input_type=list[str | Include] | str)]
