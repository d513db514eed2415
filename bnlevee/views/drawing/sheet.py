"""What a drawing is made of. Lengths are in points, and y runs down."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

Point = tuple[float, float]
Font = Literal["plain", "bold", "roman", "italic"]
"""The first two are for words, and the others for formulas."""

BLACK, GREY, BLUE = "#1c1c1c", "#555555", "#1d4b73"
OBSERVED, CORRELATED, HIGHLIGHT = "#1b7837", "#7b3294", "#e66100"
ARROW_COLOURS = ("#0072b2", "#8c510a", "#01866e", "#c2477f", "#444444", "#9a8700", "#2c9fd6")
"""They differ also to the colour-blind. All arrows from one node have one colour."""


class Look(NamedTuple):
    fill: str
    edge: str
    rounding: float = 0
    thickness: float = 0.8


LOOKS = {
    "input": Look("#dcebf8", "#2b6ca3", 5),
    "functional": Look("#ffffff", "#333333"),
    "carried": Look("#eeeeee", "#999999"),
    "observed": Look("#d9f0d3", OBSERVED, 5, 1.4),
    "failure": Look("#fbdcd7", "#b2182b", 0, 1.4),
}
FRAMES = {
    "system": Look("#f4f6f8", "#b9c0c7", 6),
    "segment": Look("#f6f3ea", "#c4bca4", 6),
    "section": Look("#ece5d0", "#c4bca4", 6),
}


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def middle(self) -> Point:
        return self.left + self.width / 2, self.top + self.height / 2

    def moved(self, dx: float, dy: float) -> "Box":
        return self._replace(left=self.left + dx, top=self.top + dy)


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    """Of the start of its baseline."""
    text: str
    font: Font
    size: float
    colour: str
    width: float

    def moved(self, dx: float, dy: float) -> "Text":
        return replace(self, x=self.x + dx, y=self.y + dy)


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    colour: str = BLACK
    thickness: float = 0.5
    is_dashed: bool = False

    def moved(self, dx: float, dy: float) -> "Line":
        return replace(self, points=tuple((x + dx, y + dy) for x, y in self.points))


@dataclass(frozen=True)
class Shape:
    box: Box
    look: Look

    def moved(self, dx: float, dy: float) -> "Shape":
        return replace(self, box=self.box.moved(dx, dy))


Mark = Text | Line | Shape


@dataclass(frozen=True)
class Node:
    name: str
    shape: Shape
    marks: tuple[Mark, ...]
    hint: str = ""
    """What a viewer shows when it is pointed at."""

    def moved(self, dx: float, dy: float) -> "Node":
        return replace(self, shape=self.shape.moved(dx, dy), marks=tuple(each.moved(dx, dy) for each in self.marks))


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    line: Line

    def moved(self, dx: float, dy: float) -> "Arrow":
        return replace(self, line=self.line.moved(dx, dy))


@dataclass
class Sheet:
    title: str
    width: float
    height: float
    marks: list[Mark] = field(default_factory=list)
    """All that belongs to no node. It lies under the arrows."""
    nodes: list[Node] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)

    def add(self, other: "Sheet", dx: float, dy: float) -> None:
        """It grows to hold that."""
        self.marks += [each.moved(dx, dy) for each in other.marks]
        self.nodes += [each.moved(dx, dy) for each in other.nodes]
        self.arrows += [each.moved(dx, dy) for each in other.arrows]
        self.width, self.height = max(self.width, dx + other.width), max(self.height, dy + other.height)


def one_below_another(sheets: list[Sheet], gap: float, title: str = "") -> Sheet:
    whole = Sheet(title or sheets[0].title, 0, -gap)
    for each in sheets:
        whole.add(each, 0, whole.height + gap)
    return whole
