"""Laying out a graph in two columns: the inputs in frames on the left, and what is computed on the right, in order."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnlevee.views.drawing.pieces import Piece, wrapped
from bnlevee.views.drawing.routing import LANE, Run, lanes_beside, lanes_between, path, stepped_aside
from bnlevee.views.drawing.sheet import (
    ARROW_COLOURS,
    CORRELATED,
    HIGHLIGHT,
    Arrow,
    Box,
    Line,
    Look,
    Node,
    Point,
    Shape,
    Sheet,
)

PADDING = 3.5
_PORT = 6.0
"""The distance between two arrows on one side of a node."""
_GAP_LEFT, _GAP_RIGHT, _FRAME, _STUB = 4.0, 10.0, 5.0, 10.0
_NEAR_LEVEL = 3.0
"""An arrow that would rise or fall less than this is made level."""


class Card(NamedTuple):
    """A node that has no place yet."""

    content: Piece
    look: Look
    hint: str = ""


class Frame(NamedTuple):
    title: str
    look: Look | None
    members: list[str]


class Link(NamedTuple):
    source: str
    target: str
    is_correlation: bool = False
    is_lit: bool = False


@dataclass
class Columns:
    """No link may run from the right column to the left one."""

    cards: Mapping[str, Card]
    frames: Sequence[Frame]
    right: Sequence[str]
    links: Sequence[Link]
    boxes: dict[str, Box] = field(default_factory=dict)

    def sheet(self) -> Sheet:
        place = {name: i for i, name in enumerate(self.right)}
        across = [each for each in self.links if each.source not in place and each.target in place]
        on_left = [each for each in self.links if each.target not in place]
        within = [each for each in self.links if each.source in place]
        down = [each for each in within if place[each.target] == place[each.source] + 1]
        on_right = [each for each in within if each not in down]
        left_column, right_column = self._placed([across, on_left, on_right])
        runs = [self._runs(across, is_across=True), self._runs(on_left), self._runs(on_right)]
        lanes = [lanes_between(runs[0]), lanes_beside(runs[1]), lanes_beside(runs[2])]
        runs[0] = stepped_aside(runs[0], lanes[0], [self.boxes[each.target] for each in across])
        between, before, after = (_STUB + LANE * max(each) if each else 0 for each in lanes)
        sheet = Sheet("", 0, 0)
        sheet.add(left_column, before + 2 if before else 0, 0)
        channel = sheet.width
        sheet.add(right_column, channel + between + _STUB / 2 + 2 if left_column.nodes else 0, 0)
        self.boxes = {each.name: each.shape.box for each in sheet.nodes}
        outside = sheet.width
        for link, run, lane in zip(across, runs[0], lanes[0], strict=True):
            ends = (self.boxes[link.source].right, run.start), (self.boxes[link.target].left, run.end)
            sheet.arrows.append(self._arrow(link, path(ends[0], channel + _STUB / 2 + 2 + LANE * lane, ends[1])))
        for link, run, lane in zip(on_left, runs[1], lanes[1], strict=True):
            ends = (self.boxes[link.source].left, run.start), (self.boxes[link.target].left, run.end)
            sheet.arrows.append(self._arrow(link, path(ends[0], before + 1 - _STUB + 3 - LANE * lane, ends[1])))
        for link, run, lane in zip(on_right, runs[2], lanes[2], strict=True):
            ends = (outside, run.start), (outside, run.end)
            sheet.arrows.append(self._arrow(link, path(ends[0], outside + _STUB + LANE * lane, ends[1])))
        sheet.arrows += [self._arrow(link, self._straight_down(link)) for link in down]
        sheet.width += after + 1
        return sheet

    def _straight_down(self, link: Link) -> tuple[Point, Point]:
        x = self.boxes[link.source].middle[0]
        return (x, self.boxes[link.source].bottom), (x, self.boxes[link.target].top)

    def _placed(self, sides: list[list[Link]]) -> tuple[Sheet, Sheet]:
        """Each node is high enough for its arrows. The shorter column is spread out, or else centred."""
        ports = [[end for link in links for end in link[:2]] for links in sides]
        heights = {
            name: max(card.content.height + 2 * PADDING, _PORT * max(each.count(name) for each in ports) + 2)
            for name, card in self.cards.items()
        }
        left, right = self._left(heights, _GAP_LEFT), self._stack(self.right, heights, _GAP_RIGHT)
        if spare := max(left.height - right.height, 0):
            right = self._stack(self.right, heights, _GAP_RIGHT + min(spare / max(len(self.right) - 1, 1), 40))
        else:
            left = self._left(heights, _GAP_LEFT + min((right.height - left.height) / max(len(left.nodes), 1), 14))
        columns = Sheet("", 0, 0), Sheet("", 0, 0)
        for column, filled in zip(columns, (left, right), strict=True):
            column.add(filled, 0, (max(left.height, right.height) - filled.height) / 2)
        self.boxes = {node.name: node.shape.box for column in columns for node in column.nodes}
        return columns

    def _left(self, heights: Mapping[str, float], gap: float) -> Sheet:
        column, frames = Sheet("", 0, 0), [each for each in self.frames if each.members]
        width = max((self.cards[name].content.width for each in frames for name in each.members), default=0)
        for frame in frames:
            nodes = self._stack(frame.members, heights, gap, width)
            title, top = wrapped(frame.title, nodes.width, "bold"), column.height + (gap + 2 if column.nodes else 0)
            inside = title.height + _FRAME if title.marks else 0
            if frame.look:
                box = Box(0, top, nodes.width + 2 * _FRAME, nodes.height + inside + 2 * _FRAME)
                column.marks += [Shape(box, frame.look), *title.hung(_FRAME, top + _FRAME)]
            column.add(nodes, _FRAME, top + inside + _FRAME)
            column.width, column.height = nodes.width + 2 * _FRAME, column.height + _FRAME
        return column

    def _stack(self, names: Sequence[str], heights: Mapping[str, float], gap: float, least: float = 0) -> Sheet:
        width = max([least, *(self.cards[name].content.width for name in names)]) + 2 * PADDING
        stack, top = Sheet("", width, 0), 0.0
        for name in names:
            card, box = self.cards[name], Box(0, top, width, heights[name])
            marks = card.content.hung(PADDING, top + (box.height - card.content.height) / 2)
            stack.nodes.append(Node(name, Shape(box, card.look), marks, card.hint))
            stack.height, top = box.bottom, box.bottom + gap
        return stack

    def _runs(self, links: list[Link], *, is_across: bool = False) -> list[Run]:
        """The arrows on one side of a node lie in such an order that they do not cross there."""
        ends: dict[str, list[tuple[tuple[float, float], int, int]]] = defaultdict(list)
        for i, link in enumerate(links):
            for end, (own, other) in enumerate((link[:2], link[1::-1])):
                y, other_y = self.boxes[own].middle[1], self.boxes[other].middle[1]
                rank = (0, other_y) if is_across else (math.copysign(1, other_y - y), -other_y)
                ends[own].append((rank, i, end))
        heights = [[0.0, 0.0] for _ in links]
        for name, listed in ends.items():
            box = self.boxes[name]
            pitch = min(box.height / len(listed), 2 * _PORT)
            for place, (_, i, end) in enumerate(sorted(listed)):
                heights[i][end] = box.middle[1] + pitch * (place - (len(listed) - 1) / 2)
        return [Run(start, start if abs(end - start) < _NEAR_LEVEL else end) for start, end in heights]

    def _arrow(self, link: Link, points: tuple[Point, ...]) -> Arrow:
        colours = dict(zip(self.boxes, itertools.cycle(ARROW_COLOURS), strict=False))
        colour = CORRELATED if link.is_correlation else colours[link.source]
        line = Line(points, HIGHLIGHT if link.is_lit else colour, 2.2 if link.is_lit else 0.9, link.is_correlation)
        return Arrow(link.source, link.target, line)
