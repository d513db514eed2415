"""Measured pieces of text, and putting them beside and below each other. Users' text enters a drawing only here."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from bnlevee.views.drawing.sheet import BLACK, Box, Font, Look, Mark, Shape, Sheet, Text
from bnlevee.views.text.wording import harmless, printable

FONT_FILES = {
    "plain": "DejaVuSans.ttf",
    "bold": "DejaVuSans-Bold.ttf",
    "roman": "STIXGeneral.ttf",
    "italic": "STIXGeneralItalic.ttf",
}
"""Matplotlib brings these, so text has the same size everywhere."""
SMALL = 7.0
_ASCENT, _DESCENT = 0.78, 0.24
_LONGEST = 400
_MEASURED_AT = 100


@dataclass(frozen=True)
class Piece:
    """Its marks are placed from the start of its baseline."""

    width: float = 0
    above: float = 0
    below: float = 0
    marks: tuple[Mark, ...] = ()

    @property
    def height(self) -> float:
        return self.above + self.below

    def at(self, x: float, baseline: float) -> tuple[Mark, ...]:
        return tuple(each.moved(x, baseline) for each in self.marks)

    def hung(self, left: float, top: float) -> tuple[Mark, ...]:
        return self.at(left, top + self.above)

    def as_sheet(self) -> Sheet:
        return Sheet("", self.width, self.height, list(self.hung(0, 0)))


def font_path(font: Font) -> str:
    import matplotlib

    return os.path.join(matplotlib.get_data_path(), "fonts", "ttf", FONT_FILES[font])


@cache
def _face(font: Font) -> Any:
    from matplotlib.ft2font import FT2Font

    face = FT2Font(font_path(font))
    face.set_size(_MEASURED_AT, 72)
    return face


@cache
def _advance(character: str, font: Font) -> float:
    """One that the font lacks, such as a Chinese one, counts as a square."""
    face = _face(font)
    if not face.get_char_index(ord(character)):
        return 1.0
    return float(face.load_char(ord(character)).linearHoriAdvance / 2**16 / _MEASURED_AT / _hinting(font))


@cache
def _hinting(font: Font) -> int:
    """Some versions of Matplotlib measure in a grid that is finer across. No M is wider than about a square."""
    return max(round(_face(font).load_char(ord("M")).linearHoriAdvance / 2**16 / _MEASURED_AT / 0.9), 1)


def words(text: str, font: Font = "plain", size: float = SMALL, colour: str = BLACK) -> Piece:
    text = harmless(text)
    width = size * sum(_advance(character, font) for character in text)
    kept = text.rstrip()
    shown = Text(0, 0, kept, font, size, colour, size * sum(_advance(character, font) for character in kept))
    return Piece(width, _ASCENT * size, _DESCENT * size, (shown,) if kept else ())


def space(width: float) -> Piece:
    return Piece(width)


def beside(pieces: Iterable[Piece]) -> Piece:
    width = above = below = 0.0
    marks: list[Mark] = []
    for each in pieces:
        marks += each.at(width, 0)
        width, above, below = width + each.width, max(above, each.above), max(below, each.below)
    return Piece(width, above, below, tuple(marks))


def stacked(pieces: Iterable[Piece], gap: float = 1.2) -> Piece:
    """Flush left, on the baseline of the first."""
    first, *others = [each for each in pieces if each.height] or [Piece()]
    width, below, marks = first.width, first.below, list(first.marks)
    for each in others:
        marks += each.hung(0, below + gap)
        width, below = max(width, each.width), below + gap + each.height
    return Piece(width, first.above, below, tuple(marks))


def flowed(pieces: Iterable[Piece], width: float, *, indent: float = 0, gap: float = 1.2) -> Piece:
    """In lines of at most this width, unless one piece is wider."""
    lines: list[list[Piece]] = [[]]
    for each in pieces:
        if any(part.marks for part in lines[-1]) and sum(part.width for part in lines[-1]) + each.width > width:
            lines.append([space(indent)])
        lines[-1].append(each)
    return stacked(map(beside, lines), gap)


def wrapped(text: str, width: float, font: Font = "plain", size: float = SMALL, colour: str = BLACK) -> Piece:
    """A line breaks at a space, or inside a word that is longer than a whole line."""
    text = printable(text)
    left, lines = text if len(text) <= _LONGEST else text[:_LONGEST] + "…", []
    while left:
        fitting, used = 0, 0.0
        while fitting < len(left) and (used := used + size * _advance(left[fitting], font)) <= width:
            fitting += 1
        end = len(left) if fitting == len(left) else left.rfind(" ", 0, fitting + 1)
        end = end if end > 0 else max(fitting, 1)
        lines.append(words(left[:end], font, size, colour))
        left = left[end:].lstrip()
    return stacked(lines)


def chip(text: Piece, look: Look) -> Piece:
    """Text in a small box of its own."""
    shape = Shape(Box(0, -text.above - 2, text.width + 8, text.height + 4), look)
    return Piece(text.width + 8, text.above + 2, text.below + 2, (shape, *text.at(4, 0)))
