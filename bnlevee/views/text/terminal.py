"""Tables on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.wording import printable


def show(tables: Iterable[TextTable], *, heading: str = "", footer: str = "") -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    if heading:
        console.print(Text(printable(heading), style="bold"), end="\n\n")
    for table in tables:
        drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for i, title in enumerate(table.header):
            words = i < table.text_columns
            drawn.add_column(Text(title), justify="left" if words else "right", overflow="fold", no_wrap=not words)
        for row in table.rows:
            cells = [Text(" " * (len(cell) - len(cell.lstrip())) + printable(cell)) for cell in row]
            drawn.add_row(*cells, style="bold" if row[0] == "System" else None)
        console.print(Text(printable(table.title), style="bold"))
        if table.rows:
            console.print(drawn)
        for note in table.notes:
            console.print(Text(printable(note)))
        console.print()
    if footer:
        console.print(Text(printable(footer)))
