"""The rows of a text file: which separator it has, and its cells."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from bnlevee.errors import InputError, Problem
from bnlevee.tables.layout import SAMPLE, Layout, Row, layout_of, names_of, trimmed
from bnlevee.tables.numbers import is_number
from bnlevee.tables.options import SEPARATORS, ReadOptions

MAX_LINE = 1_000_000
_COMMENT = re.compile(r"\s*(#(?!N/[AB]|NV\b|[A-Z/0]+[!?])|%\s|//)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_WIDE, _STAMPED = "  ", " :"
_SPACED: dict[str, Callable[[str], list[str]]] = {
    " ": lambda line: [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split(),
    _WIDE: lambda line: re.split(r"\s{2,}|\t", line.strip()),
    _STAMPED: lambda line: re.split(r"\s+(?![0-9]{1,2}:[0-9]{2})", line.strip()),
    "": lambda line: [line.strip().strip('"')],
}
"""Any spaces; two or more, so that names can have one; any but that before a clock time; and a single column."""
_MOST_LINES_IN_A_CELL = 30


def _swallows_rows(lines: list[str], separator: str, cells: int) -> bool:
    """Whether a cell that runs over several lines does so by a stray quote."""
    like_rows = cells > 1 and all(line.count(separator) >= cells - 1 for line in lines)
    return like_rows or len(lines) > _MOST_LINES_IN_A_CELL or sum(line.count('"') for line in lines) % 2 == 1


class TextRows:
    def __init__(self, file: str, stream: Iterable[tuple[int, str]], options: ReadOptions) -> None:
        self._file, self._options = file, options
        self.comments: list[tuple[int, str]] = []
        lines = self._without_comments(stream)
        self._sample = list(itertools.islice(lines, SAMPLE))
        self._rest = lines
        self.separator = self._separator()

    @property
    def spaced(self) -> bool:
        """Whether an empty cell leaves no trace."""
        return self.separator in _SPACED

    def __iter__(self) -> Iterator[Row]:
        return self._split(itertools.chain(self._sample, self._rest), self.separator)

    def names_in_comment(self, before: int) -> list[str]:
        """The cells of the last comment above this line, where programs often put the names."""
        above = [(line, text.lstrip(" #%/")) for line, text in self.comments if line == before - 1 and '"' not in text]
        return next((trimmed(cells) for _, cells in self._split(above, self.separator)), [])

    def _without_comments(self, stream: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for line, text in stream:
            if len(text) > MAX_LINE:
                raise self._error(line, f"this line is longer than the limit of {MAX_LINE:,} characters")
            if text[0] in "#%/ \t" and line != self._options.header and _COMMENT.match(text):
                self.comments.append((line, text if line < 10 * SAMPLE else ""))
            elif text.strip("\x1a \t\n"):
                yield line, text

    def _split(self, lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
        if separator in _SPACED:
            yield from ((line, _SPACED[separator](text)) for line, text in lines)
            return
        taken: list[tuple[int, str]] = []

        def texts() -> Iterator[str]:
            for each in lines:
                taken.append(each)
                yield each[1]

        unclosed = 'a cell begins with " and does not end with one; close or remove it'
        try:
            for cells in csv.reader(texts(), delimiter=separator, skipinitialspace=True):
                if len(taken) > 1 and _swallows_rows([text for _, text in taken], separator, len(cells)):
                    raise self._error(taken[0][0], unclosed)
                yield taken[0][0], cells
                taken.clear()
        except csv.Error:
            raise self._error(taken[0][0], f"a cell is too long, or {unclosed}") from None

    def _separator(self) -> str:
        """The first that gives names for all the cells of a row. Failing that, one that gives names, or any cells."""
        stated = self._options.separator
        if stated is not None and stated != "space":
            return SEPARATORS[stated]
        spaces = [" ", _WIDE, _STAMPED]
        tried = spaces if stated == "space" else [*"\t;|,", *spaces]
        layouts: dict[str, Layout] = {
            each: found for each in tried if (found := self._layout(each)).width > 1 and self._is_in(each)
        }
        for separator, layout in layouts.items():
            count = len(names_of(layout)[0])
            if count == layout.width or (count > layout.width and separator not in _SPACED):
                return separator
        if not layouts or (stated is None and all(is_number(text.strip().strip('"')) for _, text in self._body)):
            if "," not in layouts or self._layout("").header:
                return next((each for each in "\t;," if self._is_in(each) and not layouts), "")
            advice = f"{self._options.spelt('separator', 'comma')} or {self._options.spelt('separator', 'none')}"
            raise self._error(self._body[0][0], f"this may be two columns, or one with decimal commas; add {advice}")
        unnamed = [each for each in layouts if each != "," or " " not in layouts or not self._all_numbers(" ")]
        return next((each for each in unnamed if layouts[each].header), unnamed[0])

    @property
    def _body(self) -> list[tuple[int, str]]:
        return self._sample[len(self._sample) // 2 :]

    def _all_numbers(self, separator: str) -> bool:
        return all(is_number(cell) for _, cells in self._split(self._body, separator) for cell in cells)

    def _is_in(self, separator: str) -> bool:
        return separator in _SPACED or 2 * sum(separator in text for _, text in self._body) > len(self._body)

    def _layout(self, separator: str) -> Layout:
        rows: list[Row] = []
        # The sample may end inside quotes. A real mistake shows again when the file is read.
        with suppress(InputError):
            rows += ((n, cells) for n, raw in self._split(self._sample, separator) if (cells := trimmed(raw)))
        return layout_of(rows, self._options.header)

    def _error(self, line: int, message: str) -> InputError:
        return InputError([Problem(file=self._file, line=line, message=message)])
