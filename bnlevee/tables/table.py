"""A table in memory. Cells stay text until a column is asked for as numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, repeat
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnlevee.errors import InputError, Problem, counted, listing, similar, suggest
from bnlevee.tables.features import Features
from bnlevee.tables.numbers import decimal_of, is_gap, number, sentinels, stated_gaps
from bnlevee.tables.options import DECIMALS, ReadOptions

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Column:
    """Cells in blocks that are each one string, which takes a tenth of the memory of separate strings."""

    def __init__(self) -> None:
        self._blocks: list[tuple[str, int]] = []

    def extend(self, cells: Sequence[str]) -> None:
        alike = cells.count(cells[0]) == len(cells)
        self._blocks.append((cells[0] if alike else "\0".join(cells), len(cells)))

    @property
    def constant(self) -> bool:
        return len({text for text, _ in self._blocks}) == 1 and "\0" not in self._blocks[0][0]

    def first(self, most: int) -> list[str]:
        cells = (text.split("\0") if "\0" in text else repeat(text, size) for text, size in self._blocks)
        return [cell.strip() for cell in islice(chain.from_iterable(cells), most)]

    def coded(self) -> tuple[list[str], Integers]:
        """The different cells, and for each row which of them it has."""
        codes: dict[str, int] = defaultdict(count().__next__)
        blocks = [
            np.broadcast_to(np.array([codes[cell.strip()] for cell in text.split("\0")], dtype=np.intp), size)
            for text, size in self._blocks
        ]
        return list(codes), np.concatenate(blocks)


def plain_name(name: str) -> str:
    """Letter case, spaces and underscores do not tell columns apart."""
    return "".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())


def bare_name(name: str) -> str:
    """The same, without a unit in brackets."""
    return plain_name(name.replace("[", "(").split("(")[0])


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    file: str
    header: tuple[str, ...]
    notes: tuple[str, ...]
    """Which rows were left out, and why."""
    columns: list[Column]
    lines: Integers
    rows: Integers
    """Those that are kept."""
    options: ReadOptions
    marks: Collection[str] = ()
    """The decimal marks that the file is sure to use, in any column."""
    separator: str = ""
    title: Sequence[str] = ()
    """The lines above the data, other than its names."""
    named: bool = True
    """Whether the file names its columns."""
    units: Sequence[str] = ()
    """The cells of its row of units."""
    features: Features | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.file}: {len(self):,} rows of {', '.join(self.header)}>"

    def line(self, row: int) -> int:
        return int(self.lines[self.rows[row]])

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        line, place = None if row is None else self.line(row), None if column is None or row is None else column + 1
        text = message if column is None else f"column {self.header[column]}: {message}"
        return InputError([Problem(file=self.file, line=line, column=place, message=text)])

    def find(self, name: str) -> list[int]:
        """The columns of exactly this name, or else of this name but for case and spaces, or but for a unit."""
        wanted = plain_name(name)
        for found in (
            [i for i, each in enumerate(self.header) if each == name],
            [i for i, each in enumerate(self.header) if plain_name(each) == wanted],
            [i for i, each in enumerate(self.header) if bare_name(each) == wanted],
        ):
            if found:
                return found
        return []

    def column(self, name: str) -> int:
        found = self.find(name := str(name))
        if len(found) > 1:
            raise self.error(f"there are {len(found)} columns {name}; rename all but one")
        if not found:
            other = f"If the names are on another line, add {self.options.spelt('header', 'LINE')}"
            if not self.named:
                raise self.error(f"the columns have no names, so they are called {listing(self.header)}. {other}")
            advice = suggest(name, self.header)
            if not similar(name, self.header):
                advice += f". {other}"
            raise self.error(f"there is no column {name}; {advice}")
        return found[0]

    def coded(self, column: int) -> tuple[list[str], Integers]:
        texts, codes = self.columns[column].coded()
        if len(self.rows) == len(codes):
            return texts, codes
        used, codes = np.unique(codes[self.rows], return_inverse=True)
        return [texts[i] for i in used.tolist()], codes

    def first(self, column: int, most: int) -> list[str]:
        """Some cells from the top of the file, also from rows that were left out."""
        return self.columns[column].first(most)

    def texts(self, column: int) -> list[str]:
        texts, codes = self.coded(column)
        return [texts[i] for i in codes.tolist()]

    def numbers(self, column: int, *, gaps: bool = False) -> Floats:
        """With `gaps`, a gap is not a number. Without, it is a mistake."""
        texts, codes = self.coded(column)
        words, stated = stated_gaps(self.options.gaps)
        mark, values = self._decimal(column, texts, codes), np.full(len(texts), np.nan)
        wrong = np.zeros(len(texts), dtype=bool)
        for i, text in enumerate(texts):
            if (value := number(text, mark)) is not None:
                values[i] = value
            else:
                wrong[i] = not (is_gap(text) or text.lower() in words)
        if wrong.any():
            row = int(wrong[codes].argmax())
            text = texts[codes[row]][:60]
            may_be_gap = gaps and wrong[codes].mean() < 1 / 2
            advice = f", or if it stands for a gap, add {self.options.spelt('gaps', text)}" if may_be_gap else ""
            raise self.error(f"{text!r} is not a number; correct it{advice}", row, column)
        values[np.isin(values, stated)] = np.nan
        sure, doubtful = sentinels(values)
        if doubtful and "none" not in words:
            options = (self.options.spelt("gaps", each) for each in (f"{doubtful[0]:g}", "none"))
            message = "{:g} lies far from the other values; add {} if it stands for a gap, or else {}"
            raise self.error(
                message.format(doubtful[0], *options), int((values[codes] == doubtful[0]).argmax()), column
            )
        values[np.isin(values, [] if "none" in words else sure)] = np.nan
        if not gaps and np.isnan(values).any():
            row = int(np.isnan(values[codes]).argmax())
            found = f"the gap code {texts[codes[row]]}" if texts[codes[row]] else "nothing"
            raise self.error(f"a number is needed here, and the cell has {found}; fill it in", row, column)
        return values[codes]

    def has_unit(self, column: int, pattern: str) -> bool:
        """Whether its name, or its cell in the row of units, has this as a word."""
        words = " ".join([self.header[column], *self.units[column : column + 1]]).replace("_", " ")
        return bool(re.search(rf"(?i)(?<![^\W\d])({pattern})(?![^\W\d])", words))

    def shares(self, column: int) -> Floats:
        """`numbers`, over 100 where the column is in per cent."""
        in_percent = self.has_unit(column, "%|per ?cent|pct") and not any("%" in cell for cell in self.coded(column)[0])
        return self.numbers(column) / (100 if in_percent else 1)

    def complete(self, *columns: int) -> tuple[Self, list[Floats]]:
        """The rows that have finite numbers in all these columns, and those numbers."""
        table, found = self, list[Floats]()
        for column in columns:
            values = table.numbers(column, gaps=True)
            if np.isinf(values).any():
                raise table.error("this number is infinite; correct it", int(np.isinf(values).argmax()), column)
            if (gap := np.isnan(values)).any():
                kinds = [f"is {text or 'empty'}" for text in table.only(gap).coded(column)[0]]
                table = table.without(gap, f"{self.header[column]} {listing(kinds[:4], 'or')}")
            found = [each[~gap] for each in (*found, values)]
        return table, found

    def only(self, rows: Flags | slice) -> Self:
        """For a look at some rows: no note is made of the others."""
        return replace(self, rows=self.rows[rows])

    def without(self, rows: Flags, reason: str) -> Self:
        if not rows.any():
            return self
        note = left_out(int(rows.sum()), reason, self.line(int(rows.argmax())))
        return replace(self, rows=self.rows[~rows], notes=(*self.notes, note))

    def _decimal(self, column: int, texts: list[str], codes: Integers) -> str:
        if self.options.decimal:
            return DECIMALS[self.options.decimal]
        mark, example = decimal_of(texts, self.marks, self.separator)
        if mark is None:
            point, comma = (self.options.spelt("decimal", each) for each in DECIMALS)
            message = f"the decimal mark of {example} is not clear, or differs between rows; add {point} or {comma}"
            raise self.error(message, int((codes == texts.index(example)).argmax()), column)
        return mark


def left_out(rows: int, reason: str, first_line: int) -> str:
    place = f"on line {first_line}" if rows == 1 else f"from line {first_line} on"
    return f"Left out {counted(rows, 'row')}, {place}: {reason}."
