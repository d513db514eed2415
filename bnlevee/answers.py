"""What every public function gives, and its form in JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from typing import Any

from bnlevee import displays

RESULT_FORMAT = 1


class Answer:
    """What a public function gives for one question."""

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None for what is infinite or undefined."""
        return {"format": RESULT_FORMAT, **plain(self)}

    def to_frame(self) -> Any:
        """Its table as a pandas DataFrame, with its warnings in `attrs`. Pandas must be installed."""
        return displays.shown("frame", self)

    def _repr_html_(self) -> str | None:
        html: str | None = displays.shown("html", self)
        return html

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))


@dataclass(frozen=True, kw_only=True)
class AnswerForYear(Answer):
    year: int | None = None
    """That of the future event, in a model with `years`."""


def plain(value: Any) -> Any:
    """Any result as data for JSON: its fields, then its properties."""
    if is_dataclass(value):
        kind: Any = type(value)
        return {name: plain(getattr(value, name)) for name in _keys(kind)}
    if isinstance(value, Mapping):
        return {str(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@cache
def _keys(kind: Any) -> tuple[str, ...]:
    derived = [name for name in dir(kind) if name[0] != "_" and isinstance(getattr(kind, name), property)]
    return (*(each.name for each in fields(kind)), *derived)
