"""The cells of one column in memory, and the names by which it is known."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count, islice, repeat

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
UNSAVED = "#FORMULA!"
"""In place of a cell of a workbook that has a formula, and no value that was saved with it."""
_CELL_WITH_WORD = re.compile(r"\0 *[^\W\d]")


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

    def rows_matching(self, words: re.Pattern[str]) -> dict[int, str]:
        """The cells that hold one of some words, by row. Blocks of numbers are not taken apart."""
        found: dict[int, str] = {}
        start = 0
        for text, size in self._blocks:
            if _CELL_WITH_WORD.search(f"\0{text}"):
                cells = text.split("\0") if "\0" in text else [text] * size
                if matching := {cell for cell in set(cells) if words.search(cell)}:
                    found |= {start + i: cell.strip() for i, cell in enumerate(cells) if cell in matching}
            start += size
        return found

    def at(self, row: int) -> str:
        for text, size in self._blocks:
            if row < size:
                return (text.split("\0")[row] if "\0" in text else text).strip()
            row -= size
        raise IndexError(row)


def plain_name(name: str) -> str:
    """Letter case, spaces and underscores do not tell columns apart."""
    return "".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())


def bare_name(name: str) -> str:
    """The same, without a unit in brackets."""
    return plain_name(name.replace("[", "(").split("(")[0])
