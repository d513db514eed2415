"""From YAML text to plain mappings, lists and text, with the place of each.

PyYAML's loaders read `1e-4` as text, `013` as 11 and `no` as false, and let a duplicate key win in silence. So
this builds the data from the parser's events: every scalar stays text, and no tag can construct anything.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import yaml

from bnlevee.errors import InputError, Problem, Where
from bnlevee.files import recording
from bnlevee.model.formulas.parser import decimal_comma
from bnlevee.model.origin import Location, Origin
from bnlevee.model.schema.base import is_number

MAX_BYTES = 20 * 2**20
MAX_DEPTH = 30
MAX_ITEMS = 1_000_000
"""Keys and values, with every alias written out."""

_LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_AS_MEANT = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\u2060\ufeff\xad\x1a")
)
"""Word processors and web pages leave spaces that are none, and characters that cannot be seen."""
_CURLY = re.compile("[“„”«]([^“„”«»]*)[”“»]|[‘’]([^‘’]*)[’‘]")
_ADVICE = {
    "mapping values are not allowed": "check the indentation, and put text that holds ': ' in quotes",
    "cannot start any token": "put this text in quotes",
    "expected ',' or '}'": "close the { } that was opened before here",
    "expected ',' or ']'": "close the [ ] that was opened before here",
    "unexpected ':'": "write a space after the colon, and then a value",
    "expected ':'": "write a colon and a space after the key",
    "end of stream": "close the quotes that were opened before here",
}
_MOST_NOTES = 20


@dataclass(frozen=True)
class Document:
    data: Any
    origin: Origin
    problems: list[Problem]
    """Mistakes that did not stop the reading."""


def read_document(text: str, file: str) -> Document:
    text = unicodedata.normalize("NFC", text).translate(_AS_MEANT)
    with recording() as record:
        builder = _Builder(yaml.parse(text, Loader=_LOADER), Origin(file, record=record), text)
    try:
        return Document(builder.document(), builder.origin, builder.problems)
    except yaml.YAMLError as error:
        raise InputError([*builder.problems, _syntax_problem(error, text, file)]) from None


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        mark, what = error.problem_mark, str(error.problem)
        if "find expected ':'" in what and error.context_mark:
            mark = error.context_mark
        line, column, advice = mark.line + 1, mark.column + 1, _advice(what, text, mark.line)
    else:
        unprintable = yaml.reader.Reader.NON_PRINTABLE.search(text)
        before = text[: unprintable.start() if unprintable else 0]
        line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
        what, advice = "a control character", "remove it, and save the file as plain text in UTF-8"
    return Problem(file=file, line=line, column=column, message=f"this is not YAML ({what}); {advice}")


def _advice(what: str, text: str, index: int) -> str:
    """For PyYAML's complaint `what` about the line with this index."""
    lines = text.split("\n")
    line, before = "".join(lines[index : index + 1]), "".join(lines[index - 1 : index])
    if text.lstrip().startswith("```"):
        return "remove the lines with ``` that came along when it was copied"
    if "\t" in line:
        return "this line has a tab; indent with spaces"
    if _CURLY.search(line):
        return "this line has typographic quotes; use straight ones"
    if any(each.lstrip().startswith(("– ", "− ", "• ")) for each in (before, line)):
        return "an item of a list begins with a plain hyphen, -"
    return next((advice for sign, advice in _ADVICE.items() if sign in what), "check the indentation and brackets")


def _start(event: Any) -> tuple[int, int]:
    return event.start_mark.line + 1, event.start_mark.column + 1


def _text(scalar: Any) -> str:
    """Typographic quotes around it are taken as quotes."""
    quoted = None if scalar.style else _CURLY.fullmatch(scalar.value)
    return str(quoted[1] or quoted[2] or "" if quoted else scalar.value)


class _Anchored(NamedTuple):
    value: Any
    items: int
    levels: int


class _Builder:
    def __init__(self, events: Iterator[Any], origin: Origin, text: str) -> None:
        self._lines = text.split("\n")
        self.origin = origin
        self.problems: list[Problem] = []
        self._events = events
        self._anchors: dict[str, _Anchored] = {}
        self._deepest = 0
        """The deepest level so far within the value that is being read, with every alias written out."""
        self._items = 0

    def document(self) -> Any:
        found: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = next(self._events)
                data = self._value(content, (), _start(content))
                if data and found:
                    self._stop(event, "a file holds one model; remove this second `---` part")
                if data:
                    found.append(data)
        return found[0] if found else None

    def _value(self, event: Any, path: Where, key: tuple[int, int]) -> Any:
        before, deepest_around, self._deepest = self._items, self._deepest, len(path)
        self._count(event, 1)
        self.origin.spots.setdefault(path, Location(key, None))
        self._reach(event, len(path))
        if isinstance(event, yaml.AliasEvent):
            value = self._alias(event, len(path))
            self._deepest = max(self._deepest, deepest_around)
            return value
        if event.tag and event.tag != "tag:yaml.org,2002:str":
            self._note(event, path, "YAML tags such as ! and !! have no meaning in a model; remove it")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, path, key)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(self._until(yaml.SequenceEndEvent))
            value = [self._value(item, (*path, i), _start(item)) for i, item in items]
            if (
                event.flow_style
                and len(value) > 2
                and all(map(is_number, value))
                and len(self.origin.notes) < _MOST_NOTES
            ):
                self._check_commas(event, path)
        else:
            value = self._mapping(path, flow=bool(event.flow_style))
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, self._items - before, self._deepest - len(path))
        self._deepest = max(self._deepest, deepest_around)
        return value

    def _scalar(self, event: Any, path: Where, key: tuple[int, int]) -> Any:
        line, column = _start(event)
        one_line = event.start_mark.line == event.end_mark.line
        if event.style in ("'", '"'):
            column += 1
        start = (line, column) if event.value else None
        self.origin.spots[path] = Location(key, start, one_line)
        return None if not event.style and event.value in ("null", "~") else _text(event)

    def _check_commas(self, event: Any, path: Where) -> None:
        line, start = event.start_mark.line, event.start_mark.column
        written = "".join(self._lines[line : line + 1])[start : start + 2000].partition("]")[0]
        if slip := decimal_comma(written):
            self.origin.notes.append(self.origin.problem(path, slip[1]))

    def _reach(self, event: Any, depth: int) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            self._stop(
                event, f"this is nested too deeply, with any aliases written out; the limit is {MAX_DEPTH} levels"
            )

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            self._stop(event, f"*{event.anchor} refers to nothing; mark a part above it with &{event.anchor}")
        value, items, levels = self._anchors[event.anchor]
        self._count(event, items)
        self._reach(event, depth + levels)
        return value

    def _count(self, event: Any, items: int) -> None:
        self._items += items
        if self._items > MAX_ITEMS:
            advice = "put long lists in a table"
            self._stop(
                event, f"with any aliases written out, the file passes the limit of {MAX_ITEMS:,} items; {advice}"
            )

    def _mapping(self, path: Where, *, flow: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key in self._until(yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                self._stop(key, "a key must be a plain name")
            name = _text(key)
            where = (*path, name)
            first = self.origin.spots.get(where)
            value = self._value(next(self._events), (*where, "again") if name in own else where, _start(key))
            if name == "<<" and not key.style:
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        self._stop(key, "<< merges a mapping into this one; write `<<: *name`")
                    merged = part | merged
            elif name in own:
                place = f" (first on line {first.key[0]})" if first else ""
                self._note(key, where, f"{name} is given twice{place}; rename or remove one")
            elif flow and value == "" and own and (advice := _split_by_comma(next(reversed(own.values())), name)):
                previous = next(reversed(own))
                self._note(key, (*path, previous), advice)
            else:
                own[name] = value
        return {name: value for name, value in merged.items() if name not in own} | own

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _note(self, event: Any, path: Where, message: str) -> None:
        line, column = _start(event)
        self.problems.append(Problem(file=self.origin.file, line=line, column=column, path=path, message=message))

    def _stop(self, event: Any, message: str) -> NoReturn:
        self._note(event, (), message)
        raise InputError(self.problems)


def _split_by_comma(before: Any, after: str) -> str | None:
    """Inside braces a comma ends a value, and what follows it turns up as a key with nothing after it."""
    if not isinstance(before, str):
        return None
    if is_number(before) and re.match(r"[0-9]", after):
        thousands = f", or {before}{after} if it is that many" if re.fullmatch("[0-9]{3}", after) else ""
        return f"{before},{after} has a comma; write {before}.{after} with a decimal point{thousands}"
    if before[:1] in "“„‘«" and before:
        return f"typographic quotes do not protect the comma in {before}, {after}; use straight ones"
    if ":" in after:
        return f"a space must follow the colon; write {after.replace(':', ': ', 1)}"
    if not is_number(before):
        return f"inside {{ }} a comma ends the value {before!r}; put the whole text in quotes"
    return None
