"""One number in a model by its name, and the model with another value there."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bnlevee.errors import InputError, Where, suggest
from bnlevee.model.levee import Levee
from bnlevee.model.marginals.base import displaced
from bnlevee.model.origin import problems_of
from bnlevee.model.schema import Model


@dataclass(frozen=True)
class Knob:
    levee: Levee
    path: Where

    @classmethod
    def named(cls, levee: Levee, name: str) -> "Knob":
        paths = _paths(levee.model, name)
        if name not in paths:
            raise InputError(f"the model has no number {name} to vary; {suggest(name, paths)}")
        return cls(levee, paths[name])

    @property
    def observed(self) -> bool:
        return self.path[0] == "observations"

    @property
    def can_change_in_time(self) -> bool:
        """Scores are the same in every event, so only what turns them into values can."""
        return (
            self.path[0] == "constants" or self.path[2:3] == ("distribution",) or self.path[:3:2] == ("segments", "set")
        )

    def turned(self, value: float) -> Model:
        model = self.levee.model
        part = _with(model.given()[str(self.path[0])], self.path[1:], value)
        try:
            return self.levee.but(**{str(self.path[0]): part}).model
        except ValidationError as error:
            raise InputError(problems_of(error, self.levee.origin)) from None


def _with(data: Any, path: Where, value: float) -> Any:
    if not path:
        return value
    if isinstance(data, list | tuple):
        return [_with(each, path[1:], value) if i == path[0] else each for i, each in enumerate(data)]
    kept = (
        {key: part for key, part in data.items() if len(path) > 1 or key not in displaced(path)}
        if isinstance(data, dict)
        else {}
    )
    return kept | {path[0]: _with(kept.get(path[0], {}), path[1:], value)}


def _paths(model: Model, wanted: str) -> dict[str, Where]:
    data = model.given()
    found: dict[str, Where] = {name: ("constants", name) for name in model.constants}
    for name, node in data["nodes"].items():
        for path in _numbers(node):
            found[_dotted(name, *(path[1:] if path[0] == "distribution" else path))] = ("nodes", name, *path)
    for name, segment in model.segments.items():
        found[f"{name}.length"] = ("segments", name, "length")
        if f"@{name}" in wanted:
            found |= {f"{each}@{name}": ("segments", name, "set", each) for each in (*model.constants, *model.nodes)}
            for each, node in model.nodes.items():
                own = segment.given().get("set", {}).get(each)
                whole = isinstance(own, dict) and "distribution" in own
                written = (
                    own["distribution"]
                    if whole and isinstance(own, dict)
                    else node.distribution.given()
                    if node.distribution
                    else {}
                )
                for key in (path[0] for path in _numbers(written) if len(path) == 1):
                    found[f"{each}@{name}.{key}"] = ("segments", name, "set", each, *["distribution"] * whole, key)
    for name, seen in data.get("observations", {}).items():
        for path in _numbers(seen):
            found[_dotted(name, *(path[1:] if path[0] == "values" else path))] = ("observations", name, *path)
    for i, arc in enumerate(model.arcs):
        found[f"{arc.from_}->{arc.to}"] = ("arcs", i, "rank_correlation" if arc.correlation is None else "correlation")
    return found


def _numbers(data: Any) -> list[Where]:
    if isinstance(data, dict | list | tuple):
        parts = data.items() if isinstance(data, dict) else enumerate(data if len(data) < 50 else ())
        return [(key, *path) for key, part in parts for path in _numbers(part)]
    return [()] if isinstance(data, float) else []


def _dotted(*keys: object) -> str:
    return ".".join(f"{key:g}" if isinstance(key, float) else str(key) for key in keys)
