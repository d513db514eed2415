"""What the values of a sheet do not tell: percentages, errors, formulas without values, and hidden rows.

The XML is that of ECMA-376 for .xlsx, and of OpenDocument for .ods. It is read as a stream, and only the cells that
are special are kept.
"""

import itertools
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from xml.parsers import expat

from bnlevee.tables.columns import UNSAVED

PER_CENT_CELL = "%"
_BUILT_IN_PERCENTAGES = ("9", "10")
_ERROR = "#ERROR!"
_MOST_REPEATS = 10_000
"""Of one special cell in an OpenDocument, each of which takes memory."""

CellRange = tuple[tuple[int, int], tuple[int, int]]
"""The row and the column of the first cell, and of the last. They count from 0."""
Attributes = dict[str, str]


@dataclass
class SheetDetails:
    special: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and column: `PER_CENT_CELL`, or the text that stands in the cell's place."""
    merged: list[CellRange] = field(default_factory=list)
    hidden_rows: int = 0
    height: int = 0
    width: int = 0

    def mark(self, row: int, column: int, text: str) -> None:
        self.special.setdefault(row, {})[column] = text


def _parse(
    archive: zipfile.ZipFile,
    name: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Names come with any prefix of their namespace."""

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares entities")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.EntityDeclHandler = True, refuse
    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    with archive.open(name) as stream:
        parser.ParseFile(stream)


@cache
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(archive: zipfile.ZipFile, name: str) -> list[tuple[str, Attributes]]:
    """Of a small part, if there is one."""
    found: list[tuple[str, Attributes]] = []
    if name in archive.namelist():
        _parse(archive, name, lambda tag, keys: found.append((_local(tag), {_local(k): v for k, v in keys.items()})))
    return found


def xlsx_details(archive: zipfile.ZipFile, sheet: str) -> SheetDetails:
    book = _elements(archive, "xl/workbook.xml")
    link = next(keys["id"] for tag, keys in book if tag == "sheet" and keys["name"] == sheet)
    target = next(
        keys["Target"] for _, keys in _elements(archive, "xl/_rels/workbook.xml.rels") if keys.get("Id") == link
    )
    scan = _XlsxScan(_percent_styles(_elements(archive, "xl/styles.xml")))
    _parse(archive, target[1:] if target.startswith("/") else f"xl/{target}", scan.start, text=scan.text)
    # Programs that cannot calculate write a 0 for every formula, and ask the spreadsheet to calculate them all.
    asks_to_calculate = any(tag == "calcPr" and keys.get("fullCalcOnLoad") in ("1", "true") for tag, keys in book)
    return scan.finished(zeros_are_placeholders=asks_to_calculate)


def _percent_styles(styles: list[tuple[str, Attributes]]) -> set[str]:
    """The numbers of the cell styles that show a number times 100. A % in quotes or after a backslash is only text."""
    formats = set(_BUILT_IN_PERCENTAGES)
    for tag, keys in styles:
        if tag == "numFmt" and "%" in re.sub(r'"[^"]*"|\\.', "", keys["formatCode"]):
            formats.add(keys["numFmtId"])
    after = itertools.islice(itertools.dropwhile(lambda each: each[0] != "cellXfs", styles), 1, None)
    cell_styles = [keys for tag, keys in after if tag == "xf"]
    return {str(number) for number, keys in enumerate(cell_styles) if keys.get("numFmtId") in formats}


class _XlsxScan:
    def __init__(self, percent_styles: set[str]) -> None:
        self._details, self._percent_styles = SheetDetails(), percent_styles
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._in_value = False
        self._formulas: dict[tuple[int, int], str] = {}
        """Each with its saved value, as long as that is none or 0."""
        self._has_calculated = False

    def start(self, tag: str, keys: Attributes) -> None:
        tag, details = _local(tag), self._details
        self._in_value = tag == "v"
        if tag == "c":
            self._cell = keys
            self._column = _column_number(keys["r"].rstrip("0123456789")) if "r" in keys else self._column + 1
        elif tag == "row":
            self._row, self._column = int(keys["r"]) - 1 if "r" in keys else self._row + 1, -1
            if keys.get("hidden") in ("1", "true"):
                details.hidden_rows += 1
        elif tag in ("v", "is", "f"):
            details.height, details.width = max(details.height, self._row + 1), max(details.width, self._column + 1)
            if tag == "f":
                self._formulas[self._row, self._column] = ""
            elif self._cell.get("t") in ("str", "inlineStr"):
                self._formulas.pop((self._row, self._column), None)
            elif self._cell.get("s") in self._percent_styles:
                details.mark(self._row, self._column, PER_CENT_CELL)

    def text(self, text: str) -> None:
        if not (self._in_value and text.strip()):
            return
        place = self._row, self._column
        if self._cell.get("t") == "e":
            self._details.mark(*place, text.strip())
        if place in self._formulas:
            self._formulas[place] = text.strip()
            if text.strip() != "0":
                self._has_calculated = True
                del self._formulas[place]

    def finished(self, *, zeros_are_placeholders: bool) -> SheetDetails:
        for place, value in self._formulas.items():
            if not value or (zeros_are_placeholders and not self._has_calculated):
                self._details.mark(*place, UNSAVED)
        return self._details


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def ods_details(archive: zipfile.ZipFile) -> dict[str, SheetDetails]:
    scan = _OdsScan()
    _parse(archive, "content.xml", scan.start)
    return scan.sheets


class _OdsScan:
    """A row or a cell may stand for many that are alike."""

    def __init__(self) -> None:
        self.sheets: dict[str, SheetDetails] = {}
        self._details, self._rows, self._columns = SheetDetails(), range(0), range(0)

    def start(self, tag: str, keys: Attributes) -> None:
        if tag == "table:table":
            self._details, self._rows = self.sheets.setdefault(keys.get("table:name", ""), SheetDetails()), range(0)
        elif tag == "table:table-row":
            self._rows = range(self._rows.stop, self._rows.stop + int(keys.get("table:number-rows-repeated", 1)))
            self._columns = range(0)
            if keys.get("table:visibility") in ("collapse", "filter"):
                self._details.hidden_rows += len(self._rows)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            start = self._columns.stop
            self._columns = range(start, start + int(keys.get("table:number-columns-repeated", 1)))
            self._cell(keys)

    def _cell(self, keys: Attributes) -> None:
        details, kind, first = self._details, keys.get("office:value-type"), (self._rows.start, self._columns.start)
        if kind is None and "table:formula" not in keys:
            return
        details.height, details.width = max(details.height, self._rows.stop), max(details.width, self._columns.stop)
        down, across = (int(keys.get(f"table:number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if down * across > 1:
            details.merged.append((first, (self._rows.start + down - 1, self._columns.start + across - 1)))
        mark = {None: UNSAVED, "percentage": PER_CENT_CELL}.get(kind)
        if keys.get("calcext:value-type") == "error":
            mark = _ERROR
        if mark and len(self._rows) * len(self._columns) > _MOST_REPEATS:
            raise ValueError(f"one cell is repeated more than {_MOST_REPEATS:,} times")
        if mark:
            for row, column in itertools.product(self._rows, self._columns):
                details.mark(row, column, mark)
