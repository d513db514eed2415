"""A `set`: what is different about some nodes in one segment, or in one past event."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    model_validator,
)

from bnlevee.model.formulas.parser import MINUS_SIGNS
from bnlevee.model.schema import base
from bnlevee.model.schema.base import Formula, Frozen, FrozenDict, Label, Map, refuse
from bnlevee.model.schema.marginals import AnyMarginal
from bnlevee.model.schema.variation import Autocorrelation


def _setting(value: Any) -> Any:
    if isinstance(value, Mapping):
        return FrozenDict({key: _setting(part) for key, part in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(_setting, value))
    value = value.translate(MINUS_SIGNS) if isinstance(value, str) else value
    return base.number(value) if base.is_number(value) else value


class Change(Frozen):
    """What is different about one node. Any other key is a parameter of its distribution, and replaces that alone."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, BeforeValidator(_setting)]]

    distribution: AnyMarginal | None = None
    """Replaces the whole distribution."""
    autocorrelation: Autocorrelation | None = None
    """Replaces the whole kernel."""
    formula: Formula | None = None
    """Makes it follow this formula."""

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        for key in ("distribution", "formula"):
            others = [other for other in self.given() if other != key and (key, other) != _GO_TOGETHER]
            if getattr(self, key) is not None and others:
                refuse(((others[0],), f"{key} replaces the whole definition; remove {others[0]}"))
        return self


_GO_TOGETHER = ("distribution", "autocorrelation")


def _change(value: Any) -> Any:
    return Change.model_validate(value) if isinstance(value, Mapping | Change) else base.number(value)


Changes = Map[Label, Annotated[float | Change, BeforeValidator(_change)]]
