"""Typesetting notation for a drawing. A long formula breaks before an operator, and first before the weakest."""

import math
from collections.abc import Iterator
from dataclasses import replace

from bnlevee.views.drawing.pieces import Piece, beside, flowed, space, stacked, words
from bnlevee.views.drawing.sheet import Line
from bnlevee.views.formulas.notation import Brackets, Cases, Fraction, Notation, Root, Row, Scripts, Token

SIZE, SCRIPT_SIZE = 9.0, 7.0
_AXIS = 0.27
"""The height of a minus sign and of the bar of a fraction, as a share of the size."""
_TALL = 1.35
"""Brackets around something higher than this many sizes are drawn as curves."""
_INDENT = 10
_ARGUMENTS, _TERMS, _FACTORS = range(3)


def typeset(notation: Notation, width: float = math.inf, size: float = SIZE) -> Piece:
    whole = _piece(notation, size, width)
    if whole.width <= width:
        return whole
    parts = notation.parts if isinstance(notation, Row) else (notation,)
    return flowed(_unbroken(parts, _ARGUMENTS, width - _INDENT, size), width, indent=_INDENT, gap=2)


def _unbroken(parts: tuple[Notation, ...], level: int, width: float, size: float) -> Iterator[Piece]:
    """The longest stretches that fit on a line. Only brackets that do not fit are opened."""
    for stretch in _split(parts, level):
        piece = _piece(Row(stretch), size, width)
        if piece.width <= width:
            yield piece
        elif level < _FACTORS:
            yield from _unbroken(stretch, level + 1, width, size)
        elif (at := next((i for i, each in enumerate(stretch) if isinstance(each, Brackets)), None)) is not None:
            brackets = stretch[at]
            assert isinstance(brackets, Brackets)
            body = brackets.body.parts if isinstance(brackets.body, Row) else (brackets.body,)
            opening, closing = (Token(each, "sign") for each in brackets.ends)
            yield from _unbroken((*stretch[:at], opening, *body, closing, *stretch[at + 1 :]), _ARGUMENTS, width, size)
        else:
            yield piece


def _split(parts: tuple[Notation, ...], level: int) -> Iterator[tuple[Notation, ...]]:
    start = 0
    for i, part in enumerate(parts):
        if level == _ARGUMENTS:
            is_break = i > 0 and parts[i - 1] == Token(", ", "sign")
        else:
            is_break = (
                isinstance(part, Token) and part.kind == "operator" and (level == _FACTORS or part.text not in "·=")
            )
        if is_break and i > start:
            yield parts[start:i]
            start = i
    yield parts[start:]


def _piece(notation: Notation, size: float, width: float) -> Piece:
    """Only the parts of a fraction and of cases break at this `width`."""
    match notation:
        case Token(text, "operator"):
            gap = space(size * (0.12 if text == "·" else 0.25))
            return beside([gap, words(text, "roman", size), gap])
        case Token(text, kind):
            return words(text, "italic" if kind == "letter" else "roman", size)
        case Row(parts):
            return beside(_piece(each, size, width) for each in parts)
        case Fraction(top, bottom):
            return _fraction(typeset(top, width - 2 * size, size), typeset(bottom, width - 2 * size, size), size)
        case Scripts(base, below, above):
            scripts = (_piece(each, min(size, SCRIPT_SIZE), math.inf) if each else Piece() for each in (below, above))
            return _scripts(_piece(base, size, width), *scripts, size=size)
        case Root(body):
            return _root(_piece(body, size, width))
        case Brackets(body, ends):
            return _bracketed(_piece(body, size, width), ends, size)
        case _:
            return _cases(notation, size, width)


def _fraction(top: Piece, bottom: Piece, size: float) -> Piece:
    width, bar = max(top.width, bottom.width) + 3, -_AXIS * size
    marks = (
        *top.hung((width - top.width) / 2, bar - 0.8 - top.height),
        Line(((0.8, bar), (width - 0.8, bar))),
        *bottom.hung((width - bottom.width) / 2, bar + 1),
    )
    return Piece(width, top.height + 0.8 - bar, bottom.height + 1 + bar, marks)


def _scripts(base: Piece, below: Piece, above: Piece, *, size: float) -> Piece:
    down, up = 0.22 * size, max(base.above - 0.4 * size, above.below + 0.15 * size)
    return Piece(
        base.width + max(below.width, above.width) + 0.6,
        max(base.above, up + above.above if above.marks else 0),
        max(base.below, down + 0.7 * below.below if below.marks else 0),
        (*base.marks, *below.at(base.width, down), *above.at(base.width + 0.6, -up)),
    )


def _root(body: Piece) -> Piece:
    top, low = -body.above - 0.6, body.below
    sign = Line(((0.5, low - 3.6), (2, low - 4.4), (3.8, low), (6, top), (body.width + 7.5, top)))
    return Piece(body.width + 8, body.above + 1.4, body.below, (sign, *body.at(7, 0)))


def _bracketed(body: Piece, ends: str, size: float) -> Piece:
    if body.height <= _TALL * size:
        return beside([words(ends[0], "roman", size), body, words(ends[1], "roman", size)])
    bulge = 0 if ends == "||" else 2.2
    return beside([_curve(body, -bulge), body, _curve(body, bulge)])


def _curve(body: Piece, bulge: float) -> Piece:
    shares = [i / 10 for i in range(11)]
    points = tuple((2 + bulge * (4 * t * (1 - t) - 0.5), t * body.height - body.above) for t in shares)
    return Piece(4, body.above, body.below, (Line(points),))


def _cases(cases: Cases, size: float, width: float) -> Piece:
    conditions = [typeset(when, 0.45 * width, size) for _, when in cases.rows]
    room = width - max(each.width for each in conditions) - 2 * size
    values = [typeset(value, room, size) for value, _ in cases.rows]
    column = max(each.width for each in values) + size
    body = stacked((beside([replace(v, width=column), c]) for v, c in zip(values, conditions, strict=True)), 2)
    half, axis = body.height / 2, -_AXIS * size
    corners = ((5, -half), (3, 1.5 - half), (3, -1.5), (1, 0), (3, 1.5), (3, half - 1.5), (5, half))
    brace = Line(tuple((x, y + axis) for x, y in corners))
    return Piece(body.width + 7, half - axis, half + axis, (brace, *body.hung(7, axis - half)))
