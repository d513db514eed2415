"""Where in its first rows a table has its title, the names of its columns, its units and its data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bnlevee.tables.columns import UNSAVED
from bnlevee.tables.dates import is_time
from bnlevee.tables.numbers import is_gap, is_number, without_notation
from bnlevee.units import is_plainly_unit

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""
SAMPLE = 300
"""The rows from which the layout is told."""
_UNIT = re.compile(
    r"[\[(].*[\])]|-*|%|°.?|[0-9]+[sdn]|units?|eenheid|einheit|deg\w*|[ymdh]{2,4}([-/:. ][ymdhs]{2,4})*"
    r"|(k|c|m|µ|u|d)?(m|n|pa|g|s)(\^?[23²³])? ?([/+ ].*|[nt]a[pw]|a?od|a?m?sl|nh?n)?|ft|feet|cfs|met(re|er)s?( .*)?|yr",
    re.IGNORECASE,
)
_NAME_AS_WELL = re.compile(r"year|month|week|day|hour|minute", re.IGNORECASE)
"""Units that are more often the name of a column."""
_SPOILT_NUMBER = re.compile(r"^#.*[!?]$|\d[.,]\d+$")
_NAMED_COLUMNS = 0.6
"""A row of names has words in this share of the columns."""


class Layout(NamedTuple):
    header: Row | None
    start: int
    """The place among the rows of the first that holds data."""
    width: int
    """The usual number of cells in a row of data."""
    second_header: Row | None = None
    """The lower row of a header of two."""
    units: Row | None = None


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
    if (
        not header_line
        and at > 0
        and rows[at - 1][0] == rows[at][0] - 1
        and _is_upper(rows[at - 1][1], rows[at][1], valued)
    ):
        at -= 1
    return _below_header(rows, at, valued, width, is_stated=bool(header_line))


def _below_header(rows: Sequence[Row], at: int, valued: list[int], width: int, *, is_stated: bool) -> Layout:
    """Any second row of names, and any rows of units."""
    start, second, units = at + 1, None, None
    while start < len(rows) - 1:
        cells = rows[start][1]
        has_only_words = bool(valued) and not any(map(is_value, cells))
        if start == at + 1 and has_only_words and not _are_units(cells) and _is_upper(rows[at][1], cells, valued):
            second = rows[start]
        elif _is_units(cells) or (is_stated and start == at + 1 and has_only_words):
            units = units or rows[start]
        else:
            break
        start += 1
    return Layout(rows[at], start, width, second, units)


def _is_upper(upper: list[str], lower: list[str], valued: list[int]) -> bool:
    """Whether two rows of words make one header: they leave holes that the other fills, or repeat a name."""
    if not valued or any(map(is_value, upper)) or not any(cell and not is_gap(cell) for cell in _at(lower, valued)):
        return False
    width = max(len(upper), len(lower))
    above, below = _at(upper, range(width)), _at(lower, range(width))
    names = [cell for cell in below if cell]
    lower_is_short = "" in _at(lower, valued) or len(set(names)) < len(names) or not below[0] or below[0] == above[0]
    is_title = not any(above[1:])
    return not is_title and (lower_is_short or not above[0]) and upper != lower


def _at(cells: list[str], columns: Iterable[int]) -> list[str]:
    return [cells[i] if i < len(cells) else "" for i in columns]


def names_of(layout: Layout) -> tuple[list[str], list[list[str]]]:
    """The name of each column, and its other names. An upper name reaches to the right over empty cells."""
    upper = layout.header[1] if layout.header else []
    if layout.second_header is None:
        return upper, []
    lower = layout.second_header[1]
    columns = range(max(len(upper), len(lower)))
    names, aliases, group = [], [], ""
    for above, below in zip(_at(upper, columns), _at(lower, columns), strict=True):
        group = above or (group if below else "")
        names.append(" ".join(dict.fromkeys(filter(None, (group, below)))))
        aliases.append([each for each in (above, below) if each])
    return names, aliases


def is_value(cell: str) -> bool:
    return is_number(without_notation(cell)[0]) or is_time(cell) or cell == UNSAVED


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell) or is_plainly_unit(cell)]
    return 2 * sum(1 for cell in units if not _NAME_AS_WELL.fullmatch(cell)) >= len(filled)


def _valued_columns(body: Sequence[list[str]]) -> list[int]:
    votes: Counter[int] = Counter()
    seen = set()
    for cells in body[-40:]:
        for i, cell in enumerate(cells):
            if is_value(cell):
                seen.add(i)
                votes[i] += 1
            elif not is_gap(cell):
                votes[i] -= 1
    return sorted(i for i in seen if votes[i] >= 0)


def _is_data(cells: list[str], valued: list[int]) -> bool:
    kinds = [is_value(cells[i]) for i in valued if i < len(cells) and not is_gap(cells[i])]
    return 2 * sum(kinds) > len(kinds)


def _is_spoilt_data(cells: list[str], below: Sequence[Row], valued: list[int]) -> bool:
    """A first row of data with a bad number must not pass for the header: names do not recur, and have no decimals."""
    if _is_units(cells):
        return False
    others = [later for _, later in below if later != cells]
    recurs = any(cell and [cell] == later[i : i + 1] for later in others for i, cell in enumerate(cells))
    return recurs or any(_SPOILT_NUMBER.search(cell) for cell in _at(cells, valued))


def _is_names(cells: list[str], valued: list[int], width: int) -> bool:
    words = sum(1 for cell in cells if cell and not is_value(cell))
    if not cells[0]:
        words += 1  # A data frame's index has no name.
    return words >= _NAMED_COLUMNS * width and (
        not valued or any(i < len(cells) and not is_gap(cells[i]) for i in valued)
    )


def _is_units(cells: list[str]) -> bool:
    """Under a first column of names, the cell for the unit is often empty, and then any words will do."""
    named_row = cells[0] and not _UNIT.fullmatch(cells[0]) and all(map(is_gap, cells[1:]))
    return (_are_units(cells) or not cells[0]) and not named_row and not any(map(is_value, cells))


def _header(rows: Sequence[Row], valued: list[int], width: int) -> int | None:
    """The last row of names before the data. Rows that look like data may be a preamble, if an empty line ends it."""
    found, in_data = None, False
    for i, (line, cells) in enumerate(rows[: max(len(rows) // 2 + 2, 3)]):
        apart = i > 0 and line > rows[i - 1][0] + 1
        if _is_data(cells, valued) or (found == i - 1 and _is_spoilt_data(cells, rows[i + 1 :], valued)):
            in_data |= 2 * len(cells) > width
        elif _is_names(cells, valued, width) and (apart or not in_data):
            if not valued:
                return i
            repeated = found is not None and (cells == rows[found][1] or (found == i - 1 and _is_units(cells)))
            if found is None or not (repeated or i == len(rows) - 1 or any(map(is_value, cells))):
                found, in_data = i, False
    return found
