"""Where in its first rows a table has its title, the names of its columns, its units and its data."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bnlevee.tables.dates import is_time
from bnlevee.tables.numbers import is_gap, is_number

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""
SAMPLE = 300
"""The rows from which the layout is told."""
_UNIT = re.compile(
    r"[\[(].*[\])]|-*|%|°.?|[0-9]+[sdn]|units?|eenheid|einheit|deg\w*|[ymdh]{2,4}([-/:. ][ymdhs]{2,4})*"
    r"|(k|c|m|µ|u|d)?(m|n|pa|g|s)(\^?[23²³])? ?([/+ ].*|[nt]a[pw]|a?od|a?m?sl|nh?n)?|ft|feet|cfs|met(re|er)s?( .*)?|yr",
    re.IGNORECASE,
)
_NAMED_COLUMNS = 0.6
"""A row of names has words in this share of the columns."""


class Layout(NamedTuple):
    header: Row | None
    start: int
    """The place among the rows of the first that holds data."""
    width: int
    """The usual number of cells in a row of data."""


def trimmed(cells: Sequence[str]) -> list[str]:
    found = [cell.strip() for cell in cells]
    while found and not found[-1]:
        found.pop()
    return found


def layout_of(rows: Sequence[Row], header_line: int | None) -> Layout:
    """From trimmed rows that are not empty. The later half of them shows which columns hold values."""
    body = [cells for _, cells in rows[len(rows) // 2 :]]
    width = max(Counter(map(len, body)).items(), key=lambda item: (item[1], item[0]), default=(0, 0))[0]
    if header_line == 0:
        return Layout(None, 0, width)
    valued = _valued_columns(body)
    if header_line:
        at = next((i for i, (line, _) in enumerate(rows) if line == header_line), None)
    else:
        at = _header(rows, valued, width)
    if at is None:
        data = (i for i, (_, cells) in enumerate(rows) if _is_data(cells, valued) and 2 * len(cells) > width)
        return Layout(None, next(data, 0), width)
    start = at + 1
    # Under a header that the user points at, one more row of words is its second line.
    if header_line and valued and start < len(rows) - 1 and not any(map(_is_value, rows[start][1])):
        start += 1
    while start < len(rows) - 1 and _is_units(rows[start][1]):
        start += 1
    return Layout(rows[at], start, width)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _valued_columns(body: Sequence[list[str]]) -> list[int]:
    votes: Counter[int] = Counter()
    seen = set()
    for cells in body[-40:]:
        for i, cell in enumerate(cells):
            if _is_value(cell):
                seen.add(i)
                votes[i] += 1
            elif not is_gap(cell):
                votes[i] -= 1
    return sorted(i for i in seen if votes[i] >= 0)


def _is_data(cells: list[str], valued: list[int]) -> bool:
    kinds = [_is_value(cells[i]) for i in valued if i < len(cells) and not is_gap(cells[i])]
    return 2 * sum(kinds) > len(kinds)


def _is_names(cells: list[str], valued: list[int], width: int) -> bool:
    words = sum(1 for cell in cells if cell and not _is_value(cell))
    if not cells[0]:
        words += 1  # A data frame's index has no name.
    return words >= _NAMED_COLUMNS * width and (
        not valued or any(i < len(cells) and not is_gap(cells[i]) for i in valued)
    )


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    named_row = cells[0] and not _UNIT.fullmatch(cells[0]) and all(map(is_gap, cells[1:]))
    return (2 * units >= len(filled) or not cells[0]) and not named_row and not any(map(_is_value, filled))


def _header(rows: Sequence[Row], valued: list[int], width: int) -> int | None:
    """The last row of names before the data. Rows that look like data may be a preamble, if an empty line ends it."""
    found, in_data = None, False
    for i, (line, cells) in enumerate(rows[: max(len(rows) // 2 + 2, 3)]):
        apart = i > 0 and line > rows[i - 1][0] + 1
        if _is_data(cells, valued):
            in_data |= 2 * len(cells) > width
        elif _is_names(cells, valued, width) and (apart or not in_data):
            if not valued:
                return i
            repeated = found is not None and (cells == rows[found][1] or (found == i - 1 and _is_units(cells)))
            if found is None or not (repeated or i == len(rows) - 1 or any(map(_is_value, cells))):
                found, in_data = i, False
    return found
