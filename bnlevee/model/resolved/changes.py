"""Applying a `set` to a cross section."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from bnlevee.errors import Problem, Where, suggest
from bnlevee.model.declared import Model
from bnlevee.model.origin import problems_of
from bnlevee.model.resolved.cross_section import CrossSection, Definition, Derived, Input
from bnlevee.model.schema.base import is_number
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.marginals import marginal
from bnlevee.model.schema.marginals.base import displaced
from bnlevee.model.schema.nodes import Node
from bnlevee.model.schema.variation import Autocorrelation
from bnlevee.model.schema.years import YEAR


def after_set(
    section: CrossSection, model: Model, changes: Mapping[str, float | Change], path: Where, problems: list[Problem]
) -> CrossSection:
    """A cross section after the `set` at `path`. A change that cannot be made is added to `problems`."""
    if not changes:
        return section
    definitions = dict(section.definitions)
    for name, change in changes.items():
        where = (*path, name)
        try:
            if name not in definitions:
                raise _RefusedError(f"there is no node or constant {name}; {suggest(name, definitions)}")
            if name == YEAR and section.is_dated:
                raise _RefusedError("the year cannot be set; give an observation its own `year: ...`")
            definitions[name] = _changed(definitions[name], model.nodes.get(name), change, where)
        except _RefusedError as error:
            problems.append(section.origin.problem(where, str(error), on_key=True))
        except ValidationError as error:
            problems += problems_of(error, section.origin, where)
    return CrossSection(definitions, section.origin, section.functions)


class _RefusedError(Exception):
    pass


def _changed(old: Definition, node: Node | None, change: float | Change, path: Where) -> Definition:
    if not isinstance(change, Change):
        return Derived(change, path)
    if change.formula is not None:
        return Derived(change.formula, (*path, "formula"))
    if node is None or node.distribution is None:
        raise _RefusedError(f"{path[-1]} has no distribution to change; give it a number, or {{formula: ...}}")
    node = old.node if isinstance(old, Input) else node
    if change.autocorrelation:
        node = _with_kernel(node, change, path)
    if change.distribution:
        return Input(node, change.distribution, (*path, "distribution"))
    if not isinstance(old, Input):
        return old
    given = change.model_extra or {}
    if misplaced := given.keys() & (Autocorrelation.model_fields.keys() - {"type"}):
        raise _RefusedError(
            f"{min(misplaced)} belongs to the kernel of {path[-1]}; "
            "write {autocorrelation: {type: ..., length: ...}}"
        )
    written = {*old.marginal.given(), "sd", "cv", *displaced(old.marginal.given())}
    if other := [key for key in given if key not in written and any(key in keys for keys in old.marginal.sets)]:
        raise _RefusedError(
            f"{path[-1]} is not written with {other[0]}; replace the parameters that it has, or all of its "
            "distribution: {distribution: {type: ..., ...}}"
        )
    changed = {**old.changed, **{key: (*path, key) for key in given}}
    return replace(old, node=node, marginal=marginal(_merged(old.marginal.given(), given)), changed=changed)


def _merged(old: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A distribution with some parameters replaced. Within `years`, that is done for each year that is given."""
    if given.keys() & {"file", "read", "columns"}:
        raise _RefusedError("a curve's file is read as the model is built; give this `set` as a plain dict")
    found = {key: value for key, value in old.items() if key not in displaced(given)} | dict(given)
    if "years" in old and isinstance(given.get("years"), Mapping):
        years = {str(year): each for year, each in old["years"].items()}
        for year, own in given["years"].items():
            is_partial = str(year) in years and isinstance(own, Mapping) and "type" not in own
            years[str(year)] = _merged(years[str(year)], own) if is_partial else own
        found["years"] = dict(sorted(years.items(), key=lambda item: float(item[0]) if is_number(item[0]) else 0))
    return found


def _with_kernel(node: Node, change: Change, path: Where) -> Node:
    if path[0] in ("observations", "measures"):
        raise _RefusedError("an event or a measure keeps an input's scores, and so its autocorrelation; remove it")
    shared = any(kernel and kernel.across_segments for kernel in (node.autocorrelation, change.autocorrelation))
    if shared or node.scope == "system" or node.between_segments is not None:
        raise _RefusedError(
            f"{path[-1]} would be shared between segments, so one segment cannot have its own autocorrelation; "
            "write it on the node"
        )
    return node.model_copy(update={"autocorrelation": change.autocorrelation, "scope": None})
