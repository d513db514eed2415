"""The network along the levee, as in Roscoe et al. (2020), figure 7.

Each field has a lane, and each section a column. Each lane lies a step further right than the one above,
so every arrow runs straight down to its section.
"""

import itertools
from dataclasses import dataclass, replace

import networkx as nx

from bnlevee.errors import InputError, suggest
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import ResolvedSegment
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.graph.copies import metres
from bnlevee.network.graph.cross_section import kinds_of
from bnlevee.network.grids import Grid
from bnlevee.views.drawing import margins
from bnlevee.views.drawing.cards import brief_card, heading
from bnlevee.views.drawing.cross_section import MAX_NODES, failure_of
from bnlevee.views.drawing.pieces import Piece, beside, chip, flowed, space, stacked, words, wrapped
from bnlevee.views.drawing.sheet import (
    ARROW_COLOURS,
    BLUE,
    CORRELATED,
    FRAMES,
    GREY,
    LOOKS,
    Arrow,
    Box,
    Line,
    Look,
    Node,
    Point,
    Shape,
    Sheet,
)
from bnlevee.views.drawing.typeset import typeset
from bnlevee.views.formulas.notation import symbol
from bnlevee.views.text import wording

MAX_SECTIONS = 25
_LABELS, _NODE_HEIGHT, _LANE_GAP, _BETWEEN, _INSIDE = 140.0, 17.0, 9.0, 14.0, 7.0
_LEAST_COLUMN, _LEAST_SEGMENT = 72.0, 200.0
_NOTE = (
    "A dashed arrow is a correlation. Only those between neighbours are drawn, but a field ties all its sections. "
    "A solid arrow runs to the cross section that an input acts on, by the formulas of the view of one cross section. "
    "This is the future event. A green node was observed somewhere, and a grey one is no input in that segment."
)


def check_sections(network: Network, sections: int, segment: str | None) -> list[ResolvedSegment]:
    """Gives the segments to draw."""
    segments = levee_of(network).segments
    if not isinstance(sections, int) or not 1 <= sections <= MAX_SECTIONS:
        raise InputError(
            f"the number of sections to draw must be from 1 to the limit of {MAX_SECTIONS}, not {sections}"
        )
    if segment is not None and segment not in segments:
        raise InputError(f"there is no segment {segment}; {suggest(segment, network.model.segments)}")
    chosen = list(segments.values()) if segment is None else [segments[segment]]
    if sections * len(chosen) > MAX_NODES:
        raise InputError(f"a drawing holds at most {MAX_NODES} sections; draw fewer, or one segment with --segment")
    return chosen


@dataclass
class ExpandedDrawing:
    network: Network
    sections: int
    mechanism: str | None = None

    def __post_init__(self) -> None:
        self._model, graph = self.network.model, self.network.cross_section
        failures = [name for name, kind in kinds_of(graph).items() if kind == "failure"]
        self._failures = failures if self.mechanism is None else [failure_of(self.network, self.mechanism)]
        used = {name for failure in self._failures for name in nx.ancestors(graph, failure)} or set(graph)
        inputs = [name for name, kind in kinds_of(graph).items() if kind == "input" and name in used]
        # A child comes right below its parent, so that their arc is short.
        parents = {arc.to: arc.from_ for arc in reversed(self._model.arcs) if arc.from_ in inputs}
        place = {name: i for i, name in enumerate(inputs)}
        inputs.sort(key=lambda name: (place[parents.get(name) or name], name in parents))
        levels = {name: graph.nodes[name]["level"] if self._model.segments else "section" for name in inputs}
        self._shared, self._own, self._fields = ([n for n in inputs if levels[n] == each] for each in FRAMES)
        self._symbols = {name: typeset(symbol(name), size=10) for name in inputs}
        self._widths = [max(self._symbols[name].width + 8, 20) for name in self._fields]
        self._steps = list(itertools.accumulate((width / 2 + 7 for width in self._widths), initial=10.0))[1:]
        self._column = max(self._steps[-1] + self._widths[-1] / 2 + 10 if self._fields else 0, _LEAST_COLUMN)

    def sheets(self, segments: list[ResolvedSegment], widest: float) -> list[Sheet]:
        """Side by side, as many as fit in this width."""
        count = max(int((widest - _LABELS) // (self._width + _BETWEEN)), 1)
        return [self._sheet(segments[i : i + count]) for i in range(0, len(segments), count)]

    @property
    def _count(self) -> int:
        return self.sections if self._model.segments else 1

    @property
    def _width(self) -> float:
        return max(self._count * self._column + 2 * _INSIDE, _LEAST_SEGMENT)

    def _sheet(self, segments: list[ResolvedSegment]) -> Sheet:
        sheet, own = Sheet("", 0, 0), self._bar("One for this segment:", self._own, self._width - 2 * _INSIDE)
        tops, top = [], 20 + (own.height + 22 if self._own else 0)
        for name in self._fields:
            label = self._label(name)
            tops.append(top + max(label.height - _NODE_HEIGHT, 0) / 2)
            sheet.marks += label.hung(0, tops[-1] + (_NODE_HEIGHT - label.height) / 2)
            top += max(label.height, _NODE_HEIGHT) + _LANE_GAP
        sections: list[Node] = []
        for i, segment in enumerate(segments):
            sections += self._segment(sheet, segment, _LABELS + i * (self._width + _BETWEEN), own, tops, top + 8)
        sheet.width = _LABELS + len(segments) * (self._width + _BETWEEN) - _BETWEEN
        self._along(sheet, segments)
        if self._shared:
            bar = self._bar("Shared by the whole levee:", self._shared, sheet.width - _LABELS)
            box = Box(_LABELS, sheet.height + 14, sheet.width - _LABELS, bar.height + 10)
            sheet.nodes.append(Node("shared", Shape(box, FRAMES["system"]), bar.hung(box.left + 5, box.top + 5)))
            for each in sections:
                x = each.shape.box.middle[0]
                sheet.arrows.append(
                    Arrow("shared", each.name, Line(((x, box.top), (x, each.shape.box.bottom)), GREY, 0.9))
                )
            sheet.height = box.bottom
        subject = ", ".join(filter(None, (self.mechanism, "along the levee")))
        below = [margins.legend(), margins.note(_NOTE), margins.note(" ".join(wording.system_rule(self._model)))]
        return margins.framed(subject, [margins.title_of(self._model, subject)], sheet, below)

    def _segment(
        self, sheet: Sheet, segment: ResolvedSegment, left: float, own: Piece, tops: list[float], bottom: float
    ) -> list[Node]:
        """Adds its frame and its columns, and gives the nodes of its sections."""
        column, sections = (self._width - 2 * _INSIDE) / self._count, []
        bar = Box(left + _INSIDE, 20, self._width - 2 * _INSIDE, own.height + 10)
        if self._own:
            sheet.nodes.append(
                Node(f"own@{segment.name}", Shape(bar, FRAMES["system"]), own.hung(bar.left + 5, bar.top + 5))
            )
        for j, x in enumerate(Grid(segment.length, self._count).x.tolist()):
            start, text = left + _INSIDE + j * column, self._section(x, column - 12)
            box = Box(start + 2, bottom, column - 4, text.height + 8)
            sections.append(
                Node(f"{segment.name}:{j}", Shape(box, LOOKS["failure"]), text.hung(box.left + 4, box.top + 4))
            )
            if self._own:
                sheet.arrows.append(
                    Arrow(f"own@{segment.name}", sections[-1].name, _drop((start + 8, bar.bottom), bottom, GREY))
                )
            for i, name in enumerate(self._fields):
                node = self._field(
                    name, f"{name}@{sections[-1].name}", (start + self._steps[i], tops[i]), self._widths[i]
                )
                if not _is_random(segment, name):
                    node = replace(node, shape=replace(node.shape, look=LOOKS["carried"]))
                foot = node.shape.box.middle[0], node.shape.box.bottom
                sheet.nodes.append(node)
                sheet.arrows.append(Arrow(node.name, sections[-1].name, _drop(foot, bottom, _colour(i))))
        sheet.height = max(each.shape.box.bottom for each in sections) + _INSIDE
        title = wrapped(f"Segment {segment.name}"[:60] if segment.name else "", self._width - 2 * _INSIDE, "bold")
        sheet.marks += [
            Shape(Box(left, 0, self._width, sheet.height), FRAMES["segment"]),
            *title.hung(left + _INSIDE, 5),
        ]
        sheet.nodes += sections
        return sections

    def _along(self, sheet: Sheet, segments: list[ResolvedSegment]) -> None:
        """The correlations within each lane, and those from a lane to the next."""
        boxes = {each.name: each.shape.box for each in sheet.nodes}
        places = [(segment.name, j) for segment in segments for j in range(self._count)]
        fixed = {each.name for each in sheet.nodes if each.shape.look == LOOKS["carried"]}
        for i, name in enumerate(self._fields):
            field, copies = self._model.nodes[name].autocorrelation, [f"{name}@{n}:{j}" for n, j in places]
            for (a, b), (_, j) in zip(itertools.pairwise(copies), places[1:], strict=True):
                if (j > 0 or (field and field.across_segments)) and fixed.isdisjoint((a, b)):
                    y = boxes[a].middle[1]
                    sheet.arrows.append(
                        Arrow(a, b, Line(((boxes[a].right, y), (boxes[b].left, y)), _colour(i), 0.9, True))
                    )
            if i and any((arc.from_, arc.to) == (self._fields[i - 1], name) for arc in self._model.arcs):
                for a, b in zip((f"{self._fields[i - 1]}@{n}:{j}" for n, j in places), copies, strict=True):
                    ends = (boxes[a].right - 4, boxes[a].bottom), (boxes[b].middle[0], boxes[b].top)
                    sheet.arrows.append(Arrow(a, b, Line(ends, CORRELATED, 0.9, True)))

    def _field(self, name: str, key: str, top_middle: Point, width: float) -> Node:
        text, box = self._symbols[name], Box(top_middle[0] - width / 2, top_middle[1], width, _NODE_HEIGHT)
        marks = text.hung(box.middle[0] - text.width / 2, box.middle[1] - text.height / 2)
        return Node(key, Shape(box, self._look(name)._replace(rounding=_NODE_HEIGHT / 2)), marks)

    def _look(self, name: str) -> Look:
        return brief_card(self.network, name, _LABELS).look

    def _label(self, name: str) -> Piece:
        width, graph = _LABELS - 8, self.network.cross_section
        parents = [each for each in graph.pred[name] if not levee_of(self.network).is_constant(each)]
        facts = (wording.in_space(self._model.nodes[name]), f"moves with {', '.join(parents)}" if parents else "")
        return stacked([heading(self._model, name, width), wrapped(", ".join(filter(None, facts)), width, colour=BLUE)])

    def _section(self, x: float, width: float) -> Piece:
        mechanisms = [name.partition(".")[2] for name in self._failures if "." in name]
        place = f"at {metres(round(x, 1))} m" if self._model.segments else "The cross section"
        return stacked(
            [
                wrapped(place, width, "bold"),
                wrapped(f"fails by {', '.join(mechanisms)}" if mechanisms else "fails", width),
            ]
        )

    def _bar(self, title: str, names: list[str], width: float) -> Piece:
        """The inputs of a segment or of the system, each once."""
        chips = [words(f"{title}  ", "bold")]
        chips += [beside([chip(self._symbols[name], self._look(name)), space(4)]) for name in names]
        return flowed(chips, width - 10, gap=2)


def _is_random(segment: ResolvedSegment, name: str) -> bool:
    return isinstance(segment.section.definitions[name], Input)


def _drop(start: Point, bottom: float, colour: str) -> Line:
    return Line((start, (start[0], bottom)), colour, 0.9)


def _colour(lane: int) -> str:
    return ARROW_COLOURS[lane % len(ARROW_COLOURS)]
