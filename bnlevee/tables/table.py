"""A table in memory. Cells stay text until a column is asked for as numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bnlevee.errors import InputError, Problem, counted, listing, similar, suggest
from bnlevee.tables.columns import UNSAVED, Column, Flags, Floats, Integers, bare_name, plain_name
from bnlevee.tables.features import Features
from bnlevee.tables.gaps import gap_codes, small_codes, stated_gaps
from bnlevee.tables.numbers import decimal_of, is_gap, may_be_thousands, number, without_notation
from bnlevee.tables.options import DECIMALS, ReadOptions

_FIRST_CELLS = 50
"""From so many, it is told what a column holds."""


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    file: str
    header: tuple[str, ...]
    omissions: tuple[str, ...]
    """Which rows were left out and why, and what was assumed of the file."""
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
    aliases: Sequence[Sequence[str]] = ()
    """Other names of each column: the parts of a header of two rows."""
    shows_per_cent: bool = True
    """Whether a cell that is formatted as a percentage comes with its % sign."""
    record_years: float | None = None
    """The length of the record, where the file states it."""
    remarks: list[str] = field(default_factory=list)
    """What was converted or doubted as its columns were read. Copies of a table share this list."""

    @property
    def notes(self) -> tuple[str, ...]:
        """All that the user should know of how it was read."""
        return tuple(dict.fromkeys([*self.omissions, *self.remarks]))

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
            [i for i, each in enumerate(self.aliases) if wanted in (*map(plain_name, each), *map(bare_name, each))],
        ):
            if found:
                return found
        return []

    def column(self, name: str) -> int:
        found = self.find(name := str(name))
        if len(found) > 1:
            names = [self.header[each] for each in found]
            advice = f"write {listing(names, 'or')}" if len(set(names)) == len(names) else "rename all but one"
            raise self.error(f"there are {len(found)} columns {name}; {advice}")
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
        """The different cells of a column that is needed, and for each row which of them it has."""
        texts, codes = self.coded_as_is(column)
        if UNSAVED in texts:
            message = (
                "this cell has a formula, and no value was saved with it; open the workbook in a spreadsheet "
                "program, let it calculate, and save it"
            )
            raise self.error(message, int((codes == texts.index(UNSAVED)).argmax()), column)
        return texts, codes

    def coded_as_is(self, column: int) -> tuple[list[str], Integers]:
        texts, codes = self.columns[column].coded()
        if len(self.rows) == len(codes):
            return texts, codes
        used, codes = np.unique(codes[self.rows], return_inverse=True)
        return [texts[i] for i in used.tolist()], codes

    def first(self, column: int, most: int = _FIRST_CELLS) -> list[str]:
        """Some cells from the top of the file, also from rows that were left out."""
        return self.columns[column].first(most)

    def texts(self, column: int) -> list[str]:
        texts, codes = self.coded(column)
        return [texts[i] for i in codes.tolist()]

    def numbers(self, column: int, *, gaps: bool = False, large: bool = False) -> Floats:
        """With `gaps`, a gap is not a number. Without, it is a mistake. `large` ones are often thousands."""
        texts, codes = self.coded(column)
        values = self._parsed(column, texts, codes, gaps=gaps, large=large)
        words, stated = stated_gaps(self.options.gaps)
        values[np.isin(values, stated)] = np.nan
        if "none" not in words:
            sure, doubtful = gap_codes(values)
            if doubtful:
                raise self._doubt(column, values[codes], doubtful)
            values[np.isin(values, sure)] = np.nan
        if not gaps and np.isnan(values).any():
            row = int(np.isnan(values[codes]).argmax())
            found = f"the gap code {texts[codes[row]]}" if texts[codes[row]] else "nothing"
            raise self.error(f"a number is needed here, and the cell has {found}; fill it in", row, column)
        return values[codes]

    def _parsed(self, column: int, texts: list[str], codes: Integers, *, gaps: bool, large: bool) -> Floats:
        """The number in each of the different cells."""
        words, _ = stated_gaps(self.options.gaps)
        digits, inverted = texts, np.zeros(len(texts), dtype=bool)
        if re.search("[/+]| in ", "".join(texts)):
            pairs = [without_notation(text) for text in texts]
            digits, inverted = [each for each, _ in pairs], np.array([each for _, each in pairs])
        if inverted.any():
            mark = self.of_periods()._decimal(column, digits, codes, large=True)
        else:
            mark = self._decimal(column, digits, codes, large=large)
        values, wrong = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
        for i, text in enumerate(digits):
            if (value := number(text, mark)) is not None:
                values[i] = value
            else:
                wrong[i] = not (is_gap(text) or text.lower() in words)
        wrong |= inverted & (values == 0)
        if wrong.any():
            row = int(wrong[codes].argmax())
            text = texts[codes[row]][:60]
            may_be_gap = gaps and wrong[codes].mean() < 1 / 2
            advice = f", or if it stands for a gap, add {self.options.spelt('gaps', text)}" if may_be_gap else ""
            raise self.error(f"{text!r} is not a number; correct it{advice}", row, column)
        values[inverted] = 1 / values[inverted]
        return values

    def question_small_codes(self, column: int, values: Floats) -> None:
        """Among measurements, a 0 or a -1 may be a gap. A model may have a real 0, so it only gets a warning."""
        if "none" not in stated_gaps(self.options.gaps)[0] and (codes := small_codes(values)):
            doubt = self._doubt(column, values, codes)
            if not self.options.in_model:
                raise doubt
            (problem,) = doubt.problems
            self.remarks.append(f"Line {problem.line}, {problem.message}. It was taken as a value.")

    def _doubt(self, column: int, values: Floats, codes: list[float]) -> InputError:
        written = [f"{code:g}" for code in codes]
        if self.options.in_model:
            as_gaps = self.options.spelt("gaps", written[0] if len(codes) == 1 else f"[{', '.join(written)}]")
        else:
            as_gaps = " ".join(self.options.spelt("gaps", each) for each in written)
        lies, stands = ("lies", "it stands") if len(codes) == 1 else ("lie", "they stand")
        message = (
            f"{listing(written)} {lies} far from the other values; add {as_gaps} if {stands} for a gap, or else "
            f"{self.options.spelt('gaps', 'none')}"
        )
        return self.error(message, int(np.isin(values, codes).argmax()), column)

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

    def of_periods(self) -> Self:
        """For return periods. People write 10.000 years beside a level of 4.5, so other columns prove nothing."""
        return replace(self, marks=())

    def only(self, rows: Flags | slice) -> Self:
        """For a look at some rows: no note is made of the others."""
        return replace(self, rows=self.rows[rows])

    def without(self, rows: Flags, reason: str) -> Self:
        if not rows.any():
            return self
        note = left_out(int(rows.sum()), reason, self.line(int(rows.argmax())))
        return replace(self, rows=self.rows[~rows], omissions=(*self.omissions, note))

    def _decimal(self, column: int, texts: list[str], codes: Integers, *, large: bool) -> str:
        if self.options.decimal:
            return DECIMALS[self.options.decimal]
        mark, example = decimal_of(texts, self.marks, self.separator, large=large)
        if mark == "." and self.separator == "\t" and not self.marks and all(map(may_be_thousands, texts)):
            other = self.options.spelt("decimal", "comma")
            self.remarks.append(f"{texts[0]} was read with a decimal point. If it has thousands, add {other}.")
        if mark is None:
            point, comma = (self.options.spelt("decimal", each) for each in DECIMALS)
            message = (
                f"the decimal mark of {example} is not clear, or differs between rows: it may have thousands; "
                f"add {point} or {comma}"
            )
            raise self.error(message, int((codes == texts.index(example)).argmax()), column)
        return mark


def left_out(rows: int, reason: str, first_line: int) -> str:
    place = f"on line {first_line}" if rows == 1 else f"from line {first_line} on"
    return f"Left out {counted(rows, 'row')}, {place}: {reason}."
