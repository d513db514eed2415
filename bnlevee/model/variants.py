"""One number in a model by its name, and the model with another value there."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bnlevee.errors import InputError, Where, suggest
from bnlevee.model.declared import Model
from bnlevee.model.origin import problems_of
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.marginals.base import displaced

_LONGEST_LIST = 50
"""The numbers in a longer list, such as the points of a curve, are data and no parameters."""


@dataclass(frozen=True)
class SweptParameter:
    levee: Levee
    path: Where

    @classmethod
    def named(cls, levee: Levee, name: str) -> "SweptParameter":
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
        match self.path:
            case ("constants", *_) | ("nodes", _, "distribution", *_) | ("segments", _, "set", *_):
                return True
        return False

    def turned(self, value: float) -> Model:
        model = self.levee.model
        part = _with(model.given()[str(self.path[0])], self.path[1:], value)
        try:
            return self.levee.but(**{str(self.path[0]): part}).model
        except ValidationError as error:
            raise InputError(problems_of(error, self.levee.origin)) from None


def _with(data: Any, path: Where, value: float) -> Any:
    """A copy of `data` with this value at `path`."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(data, list | tuple):
        return [_with(each, rest, value) if i == key else each for i, each in enumerate(data)]
    kept = dict(data) if isinstance(data, dict) else {}
    if not rest:
        kept = {other: part for other, part in kept.items() if other not in displaced(path)}
    return kept | {key: _with(kept.get(key, {}), rest, value)}


def _paths(model: Model, wanted: str) -> dict[str, Where]:
    """By the name that a user gives each. Those of a segment are listed only if `wanted` names it."""
    data = model.given()
    found: dict[str, Where] = {name: ("constants", name) for name in model.constants}
    for name, node in data["nodes"].items():
        for path in _numbers(node):
            found[_dotted(name, *(path[1:] if path[0] == "distribution" else path))] = ("nodes", name, *path)
    for name in model.segments:
        found[f"{name}.length"] = ("segments", name, "length")
        if f"@{name}" in wanted:
            found |= _paths_in_segment(model, name)
    for name, seen in data.get("observations", {}).items():
        for path in _numbers(seen):
            found[_dotted(name, *(path[1:] if path[0] == "values" else path))] = ("observations", name, *path)
    for i, arc in enumerate(model.arcs):
        found[f"{arc.from_}->{arc.to}"] = ("arcs", i, "rank_correlation" if arc.correlation is None else "correlation")
    return found


def _paths_in_segment(model: Model, segment: str) -> dict[str, Where]:
    changes: Where = ("segments", segment, "set")
    found = {f"{name}@{segment}": (*changes, name) for name in (*model.constants, *model.nodes)}
    for name, node in model.nodes.items():
        change, distribution, path = model.segments[segment].set.get(name), node.distribution, (*changes, name)
        if isinstance(change, Change) and change.distribution:
            distribution, path = change.distribution, (*path, "distribution")
        if distribution:
            keys = [key for key, value in distribution.given().items() if isinstance(value, float)]
            found |= {f"{name}@{segment}.{key}": (*path, key) for key in keys}
    return found


def _numbers(data: Any) -> list[Where]:
    if isinstance(data, dict | list | tuple):
        parts = data.items() if isinstance(data, dict) else enumerate(data if len(data) < _LONGEST_LIST else ())
        return [(key, *path) for key, part in parts for path in _numbers(part)]
    return [()] if isinstance(data, float) else []


def _dotted(*keys: object) -> str:
    return ".".join(f"{key:g}" if isinstance(key, float) else str(key) for key in keys)
