"""The look that all drawings share, and Graphviz's HTML-like labels. Users' text enters a label only by `lines`."""

import html
import textwrap
from collections.abc import Iterable, Sequence

import graphviz

from bnlevee.views.text.wording import printable

FONT = "Helvetica,Arial,sans-serif"
GREY = "#555555"
OBSERVED = "#1b7837"
CORRELATED = "#7b3294"
HIGHLIGHT = "#e66100"
MAX_NODES, MAX_EDGES = 400, 1200
_LONGEST = 400

LOOKS = {
    "input": {"shape": "box", "style": "rounded,filled", "fillcolor": "#dcebf8", "color": "#2b6ca3"},
    "functional": {"shape": "box", "style": "filled", "fillcolor": "#ffffff", "color": "#000000", "penwidth": "1.4"},
    "constant": {"shape": "box", "style": "filled,dotted", "fillcolor": "#e6e6e6", "color": GREY},
    "failure": {"shape": "box", "style": "filled", "fillcolor": "#fbdcd7", "color": "#b2182b", "penwidth": "1.4"},
    "observed": {"fillcolor": "#d9f0d3", "color": OBSERVED, "peripheries": "2"},
}
_MEANINGS = {
    "input": "uncertain input",
    "functional": "computed",
    "constant": "constant",
    "observed": "observed",
    "failure": "failure",
}
BOXES = {"system": "#ffffff", "segment": "#f6f3ea", "section": "#ece5d0"}


def new_graph(direction: str) -> graphviz.Digraph:
    return graphviz.Digraph(
        "network",
        graph_attr={"rankdir": direction, "fontname": FONT, "fontsize": "9", "pad": "0.1", "newrank": "true"},
        node_attr={"fontname": FONT, "fontsize": "9", "margin": "0.06,0.03", "width": "0.3", "height": "0.2"},
        edge_attr={"fontname": FONT, "fontsize": "8", "color": GREY, "arrowsize": "0.6", "penwidth": "0.8"},
    )


def lines(text: str, width: int, *, bold: bool = False, size: float = 0, colour: str = "") -> list[str]:
    """Plain text as wrapped lines of markup."""
    text = printable(text)
    text = text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
    # Graphviz replaces \N and its kin even in these labels. An invisible character after the backslash prevents it.
    rows = [
        html.escape(row).replace("\\", "\\\N{ZERO WIDTH SPACE}")
        for row in textwrap.wrap(
            text, width, break_on_hyphens=False, break_long_words=max(map(len, text.split()), default=0) > 40
        )
    ]
    font = (f' point-size="{size}"' if size else "") + (f' color="{colour}"' if colour else "")
    rows = [f"<b>{row}</b>" if bold else row for row in rows]
    return [f"<font{font}>{row}</font>" if font else row for row in rows]


def stacked(rows: Iterable[str], align: str = "center") -> str:
    return "".join(f'{row}<br align="{align}"/>' for row in rows)


def label(rows: Iterable[str], align: str = "center") -> str:
    return f"<{stacked(rows, align) or ' '}>"


def table(rows: Iterable[Sequence[list[str]]], *, ruled: bool = False) -> str:
    """Markup for rows of cells, each a list of lines."""
    cells = ("".join(f'<td align="left" valign="top">{stacked(cell, "left")}</td>' for cell in row) for row in rows)
    border = f'cellborder="{int(ruled)}" color="#bbbbbb" cellpadding="{2 if ruled else 1}"'
    return f'<table border="0" cellspacing="0" {border}>{"".join(f"<tr>{row}</tr>" for row in cells)}</table>'


def legend(notes: Iterable[list[str]], tables: Iterable[str] = ()) -> str:
    """The label under a drawing: tables, a sample of each kind of node, and notes."""
    swatches = "".join(_swatch(kind, meaning) for kind, meaning in _MEANINGS.items())
    key = f'<table border="0" cellspacing="4" cellpadding="3"><tr><td><b>Legend</b></td>{swatches}</tr></table>'
    parts = [*tables, key, table([note] for note in notes)]
    rows = "".join(f'<tr><td align="left">{part}</td></tr>' for part in parts)
    return f'<<table border="0" cellspacing="0" cellpadding="2">{rows}</table>>'


def _swatch(kind: str, meaning: str) -> str:
    look = LOOKS[kind]
    style = {"input": ' style="rounded"', "observed": ' style="rounded"', "constant": ' style="dotted"'}.get(kind, "")
    border = look.get("peripheries", "1")
    return f'<td border="{border}" color="{look["color"]}" bgcolor="{look["fillcolor"]}"{style}>{meaning}</td>'
