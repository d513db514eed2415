"""Text in sections between [NAME] and [END], such as the UK's WINFAP files of annual maxima (.am) and peaks (.pt)."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bnlevee.errors import listing, mistake_in
from bnlevee.tables.dates import day, split
from bnlevee.tables.months import month_of
from bnlevee.tables.options import ReadOptions
from bnlevee.tables.table import Table
from bnlevee.tables.times import days_in

_HEADING = re.compile(r"\[([^\[\],;\t]+)\]")
_END = "end"
_OCTOBER = 10
"""The UK's water year begins in this month, and has the number of the year in which it begins."""
_YEAR = 365.25

Lines = list[tuple[int, str]]


def has_sections(start: str) -> bool:
    """From the first part of a file."""
    lines = [line.strip() for line in start.splitlines() if line.strip()]
    return bool(lines) and bool(_HEADING.fullmatch(lines[0])) and any(line.lower() == f"[{_END}]" for line in lines)


class Sections:
    def __init__(self, file: str, lines: Iterable[tuple[int, str]], options: ReadOptions) -> None:
        self._file = file
        self._sections: dict[str, Lines] = {}
        current: Lines = []
        for line, text in lines:
            if heading := _HEADING.fullmatch(text.strip()):
                name = heading[1].strip().lower()
                current = [] if name == _END else self._sections.setdefault(name, [])
            elif text.strip():
                current.append((line, text))
        self._chosen = self._choice(options)

    @property
    def values(self) -> Lines:
        return self._sections[self._chosen]

    def applied(self, table: Table) -> Table:
        """Without the rows that the file itself rejects."""
        others = [name for name in self._sections if name != self._chosen]
        note = f"Only the section [{self._chosen}] holds rows. The others are {listing(others)}."
        table = replace(table, omissions=(*table.omissions, note)) if others else table
        rejected = self._periods("rejected")
        if rejected:
            days = days_in(table, 0)
            table = table.without(
                np.any([(days >= a) & (days < b) for a, b in rejected], axis=0), "the file rejects it"
            )
        return replace(table, record_years=self._record_years([*rejected, *self._periods("gaps")]))

    def _choice(self, options: ReadOptions) -> str:
        wanted = (options.sheet or "values").strip("[] ").lower()
        found = [name for name in self._sections if name == wanted] or [n for n in self._sections if wanted in n]
        if len(found) != 1:
            example = options.spelt("sheet", next(reversed(self._sections), "NAME"))
            message = f"it has the sections {listing(self._sections)}; choose one, as in {example}"
            raise mistake_in(self._file, message)
        return found[0]

    def _periods(self, word: str) -> list[tuple[float, float]]:
        """Each from its first day to the day after its last. A line holds pairs of water years, or of dates."""
        found = []
        for line, text in (each for name, lines in self._sections.items() if word in name for each in lines):
            cells = [cell.strip() for cell in text.strip().rstrip(",").split(",")]
            pairs = [cells * 2] if len(cells) == 1 else [cells[i : i + 2] for i in range(0, len(cells), 2)]
            found += [self._period(line, pair) for pair in pairs]
        return found

    def _period(self, line: int, pair: list[str]) -> tuple[float, float]:
        ends = [day(split(cell)[0], "dmy") for cell in pair]
        if all(re.fullmatch("[0-9]{4}", cell) for cell in pair):
            ends = [day(f"{int(year) + after}-{self._first_month}-01", "ymd") for after, year in enumerate(pair)]
        elif ends[-1] is not None:
            ends[-1] += 1
        match ends:
            case [float(start), float(end)]:
                return start, end
        message = "a period is two years or two dates, with a comma between them; correct it"
        raise mistake_in(self._file, message, line)

    @property
    def _first_month(self) -> int:
        _, cells = self._detail("year type") or (0, [""])
        return month_of(cells[-1]) or (1 if "calendar" in cells[0].lower() else _OCTOBER)

    def _detail(self, key: str) -> tuple[int, list[str]] | None:
        for line, text in (each for name, lines in self._sections.items() if "details" in name for each in lines):
            name, *cells = (cell.strip() for cell in text.split(","))
            if name.lower() == key and cells:
                return line, cells
        return None

    def _record_years(self, lost: list[tuple[float, float]]) -> float | None:
        """The record period, less the gaps and what is rejected. Those may overlap."""
        if not (stated := self._detail("record period")):
            return None
        days = np.arange(*self._period(*stated))
        for start, end in lost:
            days = days[(days < start) | (days >= end)]
        return len(days) / _YEAR
