"""A sheet as SVG. Text stays text, and is told its width, so that another font fills the same place."""

import math
from html import escape

from bnlevee.views.drawing.sheet import Arrow, Line, Mark, Node, Point, Shape, Sheet, Text
from bnlevee.views.text.wording import harmless

_WORDS, _FORMULAS = "DejaVu Sans,Verdana,sans-serif", "STIXGeneral,Times New Roman,Liberation Serif,Times,serif"
_FONTS = {
    "plain": "",
    "bold": ' font-weight="bold"',
    "roman": f' font-family="{_FORMULAS}"',
    "italic": f' font-family="{_FORMULAS}" font-style="italic"',
}
DASHES = (3, 2)
_HEAD_LENGTH, _HEAD_WIDTH = 5.0, 2.0


def node_key(name: str) -> str:
    """By which a page finds a node. A mechanism's name is free text."""
    return f"node-{name.encode().hex()}"


def svg_of(sheet: Sheet) -> str:
    size = (
        f'width="{sheet.width:.0f}pt" height="{sheet.height:.0f}pt" viewBox="0 0 {sheet.width:.0f} {sheet.height:.0f}"'
    )
    parts = [*map(_mark, sheet.marks), *map(_arrow, sheet.arrows), *map(_node, sheet.nodes)]
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="{_WORDS}" stroke-linejoin="round">'
    return "\n".join([start, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>"])


def shaft_and_head(line: Line) -> tuple[tuple[Point, ...], tuple[Point, ...]]:
    *rest, (x, y) = line.points
    length, scale = math.dist(rest[-1], (x, y)), max(1, line.thickness / 1.5)
    dx, dy = (x - rest[-1][0]) / length, (y - rest[-1][1]) / length
    back, side = min(_HEAD_LENGTH * scale, length), _HEAD_WIDTH * scale
    bx, by = x - back * dx, y - back * dy
    return (*rest, (bx, by)), ((x, y), (bx - side * dy, by + side * dx), (bx + side * dy, by - side * dx))


def _node(node: Node) -> str:
    title = f"<title>{escape(harmless(node.hint or node.name))}</title>"
    marks = "".join(map(_mark, (node.shape, *node.marks)))
    return f'<g class="node" data-node="{node_key(node.name)}">{title}{marks}</g>'


def _arrow(arrow: Arrow) -> str:
    shaft, head = shaft_and_head(arrow.line)
    line = Line(shaft, arrow.line.colour, arrow.line.thickness, arrow.line.is_dashed)
    title = f"<title>{escape(harmless(f'{arrow.source} → {arrow.target}'))}</title>"
    return f'<g class="edge">{title}{_mark(line)}<polygon points="{_points(head)}" fill="{line.colour}"/></g>'


def _mark(mark: Mark) -> str:
    if isinstance(mark, Text):
        place = f'x="{mark.x:.1f}" y="{mark.y:.1f}" textLength="{mark.width:.1f}" lengthAdjust="spacingAndGlyphs"'
        look = f'font-size="{mark.size:g}" fill="{mark.colour}"{_FONTS[mark.font]}'
        return f'<text {place} {look} xml:space="preserve">{escape(mark.text)}</text>'
    if isinstance(mark, Shape):
        box, (fill, edge, rounding, thickness) = mark.box, mark.look
        place = (
            f'x="{box.left:.1f}" y="{box.top:.1f}" width="{box.width:.1f}" height="{box.height:.1f}" rx="{rounding:g}"'
        )
        return f'<rect {place} fill="{fill}" stroke="{edge}" stroke-width="{thickness:g}"/>'
    dashes = f' stroke-dasharray="{DASHES[0]} {DASHES[1]}"' if mark.is_dashed else ""
    stroke = f'stroke="{mark.colour}" stroke-width="{mark.thickness:g}"{dashes}'
    return f'<path d="M{_points(mark.points)}" fill="none" {stroke}/>'


def _points(points: tuple[Point, ...]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
