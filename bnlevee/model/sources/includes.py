"""Pulling other files into a model: the mechanisms of the library, and the user's own.

An included file is merged before the model is validated, so the rest of the program sees one model. Its lines keep
their own file name in messages.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bnlevee.errors import InputError, Problem, Where, listing, suggest
from bnlevee.files import read_text
from bnlevee.model.formulas.parser import NAME
from bnlevee.model.origin import Location, Need, Origin, problems_of
from bnlevee.model.schema.base import is_number
from bnlevee.model.schema.includes import Include, Includes, Needed
from bnlevee.model.sources.distribution_files import anchor_files, entries
from bnlevee.model.sources.yaml_document import MAX_BYTES, Document, read_document

LIBRARY = Path(__file__).parents[1] / "library"
MAX_FILES = 200
_PARTS = ("constants", "nodes", "failure", "inputs", "optional_inputs")
_KEYS = ("bnlevee", "name", "description", "include", "arcs", *_PARTS)
_TEXTS = ("description", "unit", "type", "scope", "time", "file", "columns", "holds", "source")
_INPUTS = ("inputs", "optional_inputs")
"""The second says the same of constants and nodes that are defaults: any other definition replaces them."""


def _check_renaming(entry: Include, included: Document, origin: Origin, where: Where) -> None:
    known = {name for part in _PARTS for name in included.data.get(part, ())}
    for old, new in entry.rename.items():
        if old not in known:
            raise origin.error((*where, "rename", old), f"{entry.from_} has no {old}; {suggest(old, known)}")
        if not re.fullmatch(NAME, new):
            raise origin.error((*where, "rename", old), f"{new!r} is not a name")


def _add_arcs(document: Document, included: Document, names: Mapping[str, str]) -> None:
    spots = _spots_by_entry(included.origin)
    for i, written in enumerate(included.data.get("arcs") or ()):
        arc, arcs = _renamed(written, names), list(document.data.get("arcs") or ())
        if arc not in arcs:
            _copy_spots(spots.get(("arcs", i), {}), document.origin, ("arcs", len(arcs)))
            document.data["arcs"] = [*arcs, arc]


def library() -> dict[str, Path]:
    return {path.stem: path for path in sorted(LIBRARY.glob("*.yaml"))}


@dataclass
class _Merger:
    required: dict[str, tuple[Needed, str, Where]] = field(default_factory=dict)
    """The inputs that the model must give."""
    files: int = 0

    def merged(self, document: Document, chain: tuple[Path, ...]) -> list[Need]:
        """Put what a document includes into it. `chain` holds its own path, after those that led to it.

        Gives what all those files say of their inputs, under the names that these have in the document."""
        data, origin = document.data, document.origin
        anchor_files(data, chain[-1].parent)
        try:
            entries = TypeAdapter(Includes).validate_python(data.pop("include")) if "include" in data else ()
        except ValidationError as error:
            raise InputError(problems_of(error, origin, ("include",))) from None
        own = {part: set(data[part]) for part in _PARTS if isinstance(data.get(part), Mapping)}
        needs: list[Need] = []
        defaults: set[str] = set()
        for i, entry in enumerate(entries):
            where: Where = ("include", i)
            included = self._read(entry, origin, where, chain)
            _check_renaming(entry, included, origin, where)
            _drop_defaults(document, included, entry, defaults)
            spots = _spots_by_entry(included.origin)
            for part in _PARTS:
                if isinstance(data.get(part), Mapping):
                    data[part] = dict(data[part])  # An alias may share it.
                for old, value in included.data.get(part, {}).items():
                    new = entry.rename.get(old, old)
                    if _added(document, own, part, new, _renamed(value, entry.rename), entry, where):
                        _copy_spots(spots.get((part, old), {}), origin, (part, new))
                        if part == "inputs" and len(chain) == 1:
                            self.required[new] = _needed(value, included.origin, (part, old)), entry.from_, where
            _add_arcs(document, included, entry.rename)
            needs += [need._replace(name=entry.rename.get(need.name, need.name)) for need in included.origin.needs]
        return needs

    def _read(self, entry: Include, origin: Origin, where: Where, chain: tuple[Path, ...]) -> Document:
        name, self.files = entry.from_, self.files + 1
        path = chain[-1].parent / name if name.lower().endswith((".yaml", ".yml")) else library().get(name.lower())
        if path is None:
            raise origin.error(
                where, f"the library has no {name} (a file of yours ends in .yaml); {suggest(name, library())}"
            )
        if not os.path.isfile(path):
            raise origin.error(
                where, f"there is no file {path}; its name is taken from the folder of the file that includes it"
            )
        if any(os.path.realpath(path) == os.path.realpath(each) for each in chain):
            circle = " includes ".join(each.name for each in (*chain, path))
            raise origin.error(where, f"this include is circular ({circle}); remove one of them")
        if self.files > MAX_FILES:
            raise origin.error(where, f"a model includes at most {MAX_FILES} files, counting those that they include")
        document = read_document(read_text(path, limit=MAX_BYTES), os.fspath(path))
        _check_keys(document)
        for part in _INPUTS:
            for key, value in document.data.get(part, {}).items():
                needed = _needed(value, document.origin, (part, key))
                document.origin.needs.append(Need(key, name, needed.unit, needed.range))
        document.origin.needs.extend(self.merged(document, (*chain, path)))
        return document


def content(path: Path) -> dict[str, Any]:
    document = read_document(read_text(path, limit=MAX_BYTES), os.fspath(path))
    _Merger().merged(document, (path,))
    return {key: document.data.get(key, {}) for key in ("description", *_PARTS)}


def expand(document: Document, path: Path) -> list[Problem]:
    """Merge a model's includes into its document. What is returned are the inputs that it does not give them."""
    merger, data = _Merger(), document.data
    own_inputs = "inputs" in data
    document.origin.needs.extend(merger.merged(document, (path,)))
    if own_inputs:
        raise document.origin.error(
            ("inputs",), "a file with `inputs` is a part of a model; include it in one that gives them"
        )
    for part in _INPUTS:
        data.pop(part, None)
    defined = {name for part in ("nodes", "constants") if isinstance(data.get(part), Mapping) for name in data[part]}
    return [
        document.origin.problem(
            where,
            f"{source} needs the input {name} ({needed.words}); "
            f"add a node or constant of that name, or write {{from: {source}, rename: {{{name}: ...}}}}",
        )
        for name, (needed, source, where) in merger.required.items()
        if name not in defined
    ]


def _drop_defaults(document: Document, included: Document, entry: Include, defaults: set[str]) -> None:
    """Where one of the two defines a name and the other has only a default for it. `defaults` are the document's."""
    for part in ("constants", "nodes"):
        for old in list(included.data.get(part, {})):
            new, is_default = entry.rename.get(old, old), old in included.data.get("optional_inputs", {})
            holder = next((each for each in ("constants", "nodes") if new in entries(document.data.get(each))), None)
            if holder is None:
                defaults.update([new] if is_default else [])
            elif is_default and new not in defaults:
                del included.data[part][old]
            elif new in defaults and not is_default:
                document.data[holder] = {key: value for key, value in document.data[holder].items() if key != new}
                defaults.remove(new)


def _added(
    document: Document, own: dict[str, set[str]], part: str, name: str, value: Any, entry: Include, where: Where
) -> bool:
    """A model's own constant, node or mechanism replaces an included constant or mechanism. Nothing else may clash."""
    data = document.data
    if not isinstance(data.get(part) or {}, Mapping):
        advice = "give your condition a name, as `failure: {mine: Z < 0}`" if part == "failure" else "correct that"
        raise document.origin.error((part,), f"{entry.from_} adds to {part}, which must then hold names; {advice}")
    same_names = ("constants", "nodes") if part in ("constants", "nodes") else (part,)
    rivals = [each for each in same_names if isinstance(data.get(each), Mapping) and name in data[each]]
    if not rivals:
        data[part] = data.get(part) or {}
        data[part][name] = value
        return True
    theirs = data[rivals[0]][name]
    same = theirs == value or (is_number(theirs) and is_number(value) and float(theirs) == float(value))
    if same or part in _INPUTS or (part != "nodes" and name in own.get(rivals[0], ())):
        return False
    raise document.origin.error(
        where,
        f"{entry.from_} defines {name}, which is defined already; "
        f"write {{from: {entry.from_}, rename: {{{name}: ...}}}}",
    )


def _needed(value: Any, origin: Origin, path: Where) -> Needed:
    try:
        return Needed.model_validate(value or {})
    except ValidationError as error:
        raise InputError(problems_of(error, origin, path)) from None


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: part if key in _TEXTS else _renamed(part, names) for key, part in value.items()}
    if isinstance(value, list):
        return [_renamed(part, names) for part in value]
    if isinstance(value, str):
        return re.sub(rf"(?<![\w.]){NAME}\b(?!\s*\()", lambda word: names.get(word[0], word[0]), value)
    return value


def _spots_by_entry(source: Origin) -> dict[Where, dict[Where, Location]]:
    """For each node, constant, mechanism or arc: where its parts stand, by their path inside it."""
    found: dict[Where, dict[Where, Location]] = {}
    for path, spot in source.spots.items():
        found.setdefault(path[:2], {})[path[2:]] = spot._replace(file=spot.file or source.file)
    return found


def _copy_spots(spots: dict[Where, Location], target: Origin, new: Where) -> None:
    target.spots.update({(*new, *path): spot for path, spot in spots.items()})


def _check_keys(document: Document) -> None:
    data, origin, problems = document.data, document.origin, list(document.problems)
    if not isinstance(data, dict) or data.get("bnlevee") != "1":
        raise origin.error(("bnlevee",), "an included file begins with `bnlevee: 1`; for a later format, upgrade")
    for key in data:
        if key not in _KEYS:
            message = f"an included file cannot hold {key}, only {listing(_KEYS)}"
            problems.append(origin.problem((key,), message, on_key=True))
        elif key in _PARTS and not isinstance(data[key], dict):
            problems.append(origin.problem((key,), f"in an included file, {key} holds names: `name: ...`"))
    if problems:
        raise InputError(problems)
