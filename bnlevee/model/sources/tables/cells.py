"""The values that a mapping takes from a table, and putting them in a model with the place of their cells."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bnlevee.errors import InputError, Problem, Where
from bnlevee.model.formulas.expression import Call, Expression, Name, Number, evaluate, names, own_calls, parts_of
from bnlevee.model.formulas.functions import REPLACEABLE
from bnlevee.model.formulas.parser import FormulaError, as_name, parse
from bnlevee.model.origin import Location
from bnlevee.model.schema.base import is_number
from bnlevee.model.sources.distribution_files import found_unit, needed_unit
from bnlevee.model.sources.own_curves import FILE_KEYS
from bnlevee.model.sources.yaml_document import Document
from bnlevee.probability.arrays import Array, floats
from bnlevee.tables.quantities import quantities, unit_of
from bnlevee.tables.table import Table
from bnlevee.units import METRE, NO_UNIT, OtherQuantityError, conversion

_IN_METRES = ("length", "start", "spacing", "at", "from", "to", "chainage")
Leaf = tuple[Where, "Values | Words"]
"""The keys that lead to one mapped value, and that value: numbers, or a word for all rows."""
_KERNEL_LENGTHS = ("length", "range", "scale_of_fluctuation")
_IN_ITS_UNIT = (
    "mean",
    "sd",
    "median",
    "mode",
    "characteristic",
    "lower",
    "upper",
    "location",
    "scale",
    "shift",
    "threshold",
)
_SHARES = ("cv", "quantile", "p", "nugget", "residual")
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_SAME_FACTOR = 0.02
"""A number in a formula within this share of a conversion factor is that factor, as 0.3 is for feet."""


class Values(NamedTuple):
    """One for each row. A gap is not a number."""

    numbers: Array
    column: int | None
    """The first that they come from."""


Words = list[str | list[str]]
"""One for each row."""


def _with_cells(pattern: str, cells: dict[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda found: cells[found[1]], pattern)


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
        """A column is converted to the unit that is needed at `keys`. A formula is taken as it stands."""
        table = self.table
        if is_number(source):
            return Values(np.full(len(table), float(source)), None)
        try:
            tree = None if table.find(source) else parse(source)
        except FormulaError:
            tree = None
        if (
            tree is not None
            and not isinstance(tree, Name)
            and all(call.function in REPLACEABLE for call in own_calls(tree))
        ):
            return self._of_formula(keys, source, tree, gaps=gaps)
        column, (unit, node) = self.column(keys, source), self._needed(keys)
        numbers = quantities(table, column, unit, gaps=gaps, large=keys in (("length",), ("spacing",)))
        if node:
            found_unit(self.document, node, table, column)
            table.question_small_codes(column, numbers)
        return Values(numbers, column)

    def _needed(self, keys: Where) -> tuple[str, str | None]:
        """The unit, which may be empty; and the node, if it is that of a node."""
        match keys:
            case (str(key),) if key in _IN_METRES:
                return METRE, None
            case (_, _, "autocorrelation", key) if key in _KERNEL_LENGTHS:
                return METRE, None
            case ("probability",):
                return NO_UNIT, None
            case (_, _, *_, key) if key in _SHARES:
                return NO_UNIT, None
            case ("set" | "values" | "error", str(node), *rest) if not rest or rest[-1] in _IN_ITS_UNIT:
                return needed_unit(self.document, node), node
        return "", None

    def _of_formula(self, keys: Where, source: str, tree: Expression, *, gaps: bool) -> Values:
        for call in own_calls(tree):
            if message := REPLACEABLE[call.function].mismatch(len(call.arguments)):
                raise self.refusal(keys, message)
        table, columns = self.table, {name: self.column(keys, name) for name in names(tree)}
        known = {name: table.numbers(column, gaps=gaps) for name, column in columns.items()}
        for column in columns.values():
            self._check_conversion(keys, source, tree, column)
        first = next(iter(columns.values()), None)
        lacking = np.isnan([np.zeros(len(table)), *known.values()]).any(axis=0)
        with np.errstate(all="ignore"):
            found = floats(np.where(lacking, np.nan, evaluate(tree, known.__getitem__)))
        if (wrong := ~np.isfinite(found) & ~lacking).any():
            raise table.error(f"{source} is not a number in this row; correct the row", int(wrong.argmax()), first)
        return Values(found, first)

    def _check_conversion(self, keys: Where, source: str, tree: Expression, column: int) -> None:
        """A formula of a column in another unit must convert it. One that only adds up cannot."""
        (needed, _), unit, name = self._needed(keys), unit_of(self.table, column), self.table.header[column]
        try:
            factor = conversion(unit.text, needed) if unit else None
        except OtherQuantityError:
            return
        if unit is None or factor is None or factor == 1 or any("%" in cell for cell in self.table.first(column)):
            return
        parts = list(parts_of(tree))
        numbers = [abs(part.value) for part in parts if isinstance(part, Number)]
        if any(math.isclose(each, wanted, rel_tol=_SAME_FACTOR) for each in numbers for wanted in (factor, 1 / factor)):
            return
        clash = f"column {name} is in {unit.text}, and {needed} is needed"
        if not any(isinstance(part, Call) and part.function in ("*", "/") for part in parts):
            raise self.refusal(
                keys, f"{clash}; a formula is not converted, so write {factor:g} * {as_name(name)} in it"
            )
        self.table.remarks.append(f"In {source}, {clash}. Check that the formula converts it, by {factor:g}.")

    def leaves(self, keys: Where, template: Any, *, gaps: bool) -> Iterator[tuple[Where, Values | Words]]:
        """All that a `set` maps, by its keys. The `type` of a distribution or a kernel stays a word."""
        if isinstance(template, Mapping):
            for key, part in template.items():
                yield from self.leaves((*keys, key), part, gaps=gaps)
        elif not set(FILE_KEYS).isdisjoint(keys[2:]):
            patterns = [template] if isinstance(template, str) else template
            filled = zip(*(self._filled(keys, each) for each in patterns), strict=True)
            yield keys, [each[0] if isinstance(template, str) else list(each) for each in filled]
        elif not isinstance(template, str):
            raise self.refusal(keys, "expected a column, a formula of columns, or a number")
        elif len(keys) > 2 and keys[-1] in ("type", "formula"):
            yield keys, [template] * len(self.table)
        else:
            yield keys, self.values(keys, template, gaps=gaps)

    def _filled(self, keys: Where, pattern: str) -> list[str]:
        """For each row, with its cell in place of each `{column}`."""
        cells = {name: self.table.texts(self.column(keys, name)) for name in _PLACEHOLDER.findall(pattern)}
        return [
            _with_cells(pattern, {name: each[row] for name, each in cells.items()}) for row in range(len(self.table))
        ]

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
