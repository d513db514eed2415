"""The values that a mapping takes from a table, and putting them in a model with the place of their cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bnlevee.errors import InputError, Problem, Where
from bnlevee.model.formulas.expression import Name, evaluate, names, own_calls
from bnlevee.model.formulas.parser import FormulaError, as_name, parse
from bnlevee.model.origin import Location
from bnlevee.model.schema.base import is_number
from bnlevee.model.sources.yaml_document import Document
from bnlevee.probability.arrays import Array, floats
from bnlevee.tables.table import Table

_IN_METRES = ("length", "start", "spacing", "at", "from", "to", "chainage")
Leaf = tuple[Where, "Values | str"]
"""The keys that lead to one mapped value, and that value: numbers, or a word for all rows."""


class Values(NamedTuple):
    """One for each row. A gap is not a number."""

    numbers: Array
    column: int | None
    """The first that they come from."""


@dataclass
class MappedTable:
    """A table, and the place in the model at which its columns are mapped."""

    table: Table
    document: Document
    path: Where
    problems: list[Problem] = field(default_factory=list)

    def refusal(self, keys: Where, message: str) -> InputError:
        return self.document.origin.error((*self.path, *keys), message)

    def column(self, keys: Where, name: str) -> int:
        try:
            titled = [i for i, title in enumerate(self.table.header) if as_name(title) == name]
            return titled[0] if len(titled) == 1 else self.table.column(name)
        except InputError as error:
            raise self.refusal(keys, str(error)) from None

    def texts(self, key: str, name: str | None, *, gaps: bool = False) -> list[str]:
        if name is None:
            return [""] * len(self.table)
        found = self.table.texts(column := self.column((key,), name))
        if not gaps and "" in found:
            raise self.table.error(f"this cell is empty, and a {key} is needed; fill it in", found.index(""), column)
        return found

    def values(self, keys: Where, source: str, *, gaps: bool = False) -> Values:
        table = self.table
        if is_number(source):
            return Values(np.full(len(table), float(source)), None)
        try:
            tree = None if table.find(source) else parse(source)
        except FormulaError:
            tree = None
        if tree is None or isinstance(tree, Name) or any(own_calls(tree)):
            column = self.column(keys, source)
            if keys[0] in _IN_METRES and table.has_unit(column, "km|hm|cm|ft|feet|miles?|kilomet\\w*"):
                advice = f"convert it with a formula, such as 1000 * {as_name(table.header[column])}"
                raise self.refusal(keys, f"{keys[0]} is in metres, and column {table.header[column]} is not; {advice}")
            return Values(
                table.shares(column) if keys == ("probability",) else table.numbers(column, gaps=gaps), column
            )
        columns = {name: self.column(keys, name) for name in names(tree)}
        known = {name: table.numbers(column, gaps=gaps) for name, column in columns.items()}
        first = next(iter(columns.values()), None)
        lacking = np.isnan([np.zeros(len(table)), *known.values()]).any(axis=0)
        with np.errstate(all="ignore"):
            found = floats(np.where(lacking, np.nan, evaluate(tree, known.__getitem__)))
        if (wrong := ~np.isfinite(found) & ~lacking).any():
            raise table.error(f"{source} is not a number in this row; correct the row", int(wrong.argmax()), first)
        return Values(found, first)

    def leaves(self, keys: Where, template: Any, *, gaps: bool) -> Iterator[tuple[Where, Values | str]]:
        """All that a `set` maps, by its keys. The `type` of a distribution or a kernel stays a word."""
        if isinstance(template, Mapping):
            for key, part in template.items():
                yield from self.leaves((*keys, key), part, gaps=gaps)
        else:
            worded = len(keys) > 2 and keys[-1] in ("type", "formula")
            yield keys, template if worded else self.values(keys, template, gaps=gaps)

    def put(self, path: Where, value: Any, row: int, column: int | None = None) -> None:
        """What is written in the model itself stands. Two tables must not both give one value."""
        data, spots, table = self.document.data, self.document.origin.spots, self.table
        for depth, key in enumerate(path, 1):
            known = spots.get(path[:depth])
            if key in data and data[key] not in ("", None) and (depth == len(path) or not isinstance(data[key], dict)):
                if known and known.title is not None and data[key] != value:
                    message = f"{'.'.join(map(str, path[1:]))} is given in {known.file} too; keep one"
                    self.problems += table.error(message, row, column).problems
                return
            if depth == len(path):
                data[key] = value
            elif depth > 1:
                # It may be shared through a YAML alias, so it is copied before it is added to.
                data[key] = dict(data.get(key) or {})
            data = data[key]
            spots.setdefault(path[:depth], Location((table.line(row), None), None, file=table.file))
        title = "" if column is None else table.header[column]
        spots[path] = Location(
            (table.line(row), None if column is None else column + 1), None, file=table.file, title=title
        )

    def note(self, message: str) -> None:
        self.document.origin.notes.append(Problem(file=self.table.file, message=message))
