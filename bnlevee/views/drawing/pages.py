"""Sheets as a PNG picture, or as the A4 pages of a PDF. Matplotlib draws them."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from bnlevee.views.drawing.pieces import font_path
from bnlevee.views.drawing.sheet import Mark, Shape, Sheet, Text
from bnlevee.views.drawing.svg import DASHES, shaft_and_head

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

A4, PAGE_MARGIN = (595.0, 842.0), 20.0
_INCH = 72
_DOTS, _MOST_PIXELS = 170, 12_000
"""For each inch, and along one side."""
_LARGEST_SCALE = 1.25


def on_a4(sheet: Sheet) -> tuple[tuple[float, float], float]:
    """The page, upright unless the sheet must shrink less on its side; and the scale."""
    fits = [
        (page, min((page[0] - 2 * PAGE_MARGIN) / sheet.width, (page[1] - 2 * PAGE_MARGIN) / sheet.height))
        for page in (A4, A4[::-1])
    ]
    page, scale = max(fits, key=lambda each: min(each[1], 1))
    return page, min(scale, _LARGEST_SCALE)


def pdf_of(sheets: list[Sheet]) -> bytes:
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    stream = io.BytesIO()
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        matplotlib.rc_context({"pdf.fonttype": 42}),
        PdfPages(stream, metadata={"CreationDate": None}) as pages,
    ):
        for sheet in sheets:
            pages.savefig(_figure(sheet, *on_a4(sheet), PAGE_MARGIN))
    return stream.getvalue()


def png_of(sheet: Sheet) -> bytes:
    import matplotlib

    stream, dots = io.BytesIO(), min(_DOTS, _INCH * _MOST_PIXELS / max(sheet.width, sheet.height))
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        matplotlib.rc_context({"text.hinting": "none"}),
    ):
        _figure(sheet, (sheet.width, sheet.height), 1, 0).savefig(stream, format="png", dpi=dots)
    return stream.getvalue()


def _figure(sheet: Sheet, page: tuple[float, float], scale: float, margin: float) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.patches import Polygon

    figure = Figure(figsize=(page[0] / _INCH, page[1] / _INCH))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-margin / scale, (page[0] - margin) / scale), ylim=((page[1] - margin) / scale, -margin / scale))
    axes.set_axis_off()
    for mark in _in_order(sheet):
        _draw(axes, mark, scale)
    for arrow in sheet.arrows:
        axes.add_artist(Polygon(shaft_and_head(arrow.line)[1], color=arrow.line.colour, linewidth=0, zorder=1))
    return figure


def _in_order(sheet: Sheet) -> Iterator[Mark]:
    yield from sheet.marks
    yield from (replace(arrow.line, points=shaft_and_head(arrow.line)[0]) for arrow in sheet.arrows)
    yield from (mark for node in sheet.nodes for mark in (node.shape, *node.marks))


def _draw(axes: "Axes", mark: Mark, scale: float) -> None:
    from matplotlib.font_manager import FontProperties
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyBboxPatch

    if isinstance(mark, Text):
        font = FontProperties(fname=font_path(mark.font), size=mark.size * scale)
        axes.text(mark.x, mark.y, mark.text, fontproperties=font, color=mark.colour, parse_math=False, zorder=1)
    elif isinstance(mark, Shape):
        box, look = mark.box, mark.look
        style = f"round,pad=0,rounding_size={min(look.rounding, box.height / 2)}" if look.rounding else "square,pad=0"
        axes.add_artist(
            FancyBboxPatch(
                box[:2],
                *box[2:],
                style,
                linewidth=look.thickness * scale,
                zorder=1,
                facecolor=look.fill,
                edgecolor=look.edge,
            )
        )
    else:
        x, y = zip(*mark.points, strict=True)
        line = Line2D(x, y, color=mark.colour, linewidth=mark.thickness * scale, solid_capstyle="butt", zorder=1)
        line.set_dashes(DASHES if mark.is_dashed else ())
        axes.add_artist(line)
