"""What stands above and below a drawing: its title, its constants, tables, a legend and notes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from bnlevee.errors import listing
from bnlevee.model.declared import Model
from bnlevee.model.schema.segments import is_continuous
from bnlevee.network.compiler import Network, grids_of
from bnlevee.views.drawing.pieces import Piece, beside, chip, flowed, space, stacked, words, wrapped
from bnlevee.views.drawing.sheet import GREY, LOOKS, Line, Sheet, one_below_another
from bnlevee.views.drawing.typeset import typeset
from bnlevee.views.formulas.notation import Token, equation, figure
from bnlevee.views.text import wording

PAGE_WIDTH = 520.0
_MOST_ROWS, _MOST_CHARACTERS, _MARGIN = 8, 150, 6.0
_MEANINGS = {"input": "uncertain input", "functional": "computed", "observed": "observed", "failure": "failure"}


def framed(title: str, above: Iterable[Piece], drawing: Sheet, below: Iterable[Piece]) -> Sheet:
    parts = [stacked(above, 3).as_sheet(), drawing, stacked(below, 4).as_sheet()]
    sheet = Sheet(title, 0, 0)
    sheet.add(one_below_another([each for each in parts if each.height], 8), _MARGIN, _MARGIN)
    sheet.width, sheet.height = sheet.width + _MARGIN, sheet.height + _MARGIN
    return sheet


def title_of(model: Model, subject: str) -> Piece:
    parts = (model.name, subject) if model.name else (subject[:1].upper() + subject[1:],)
    return wrapped(": ".join(filter(None, parts)), PAGE_WIDTH, "bold", 11)


def note(text: str, colour: str = GREY) -> Piece:
    return wrapped(text, PAGE_WIDTH, colour=colour)


def constants(model: Model, names: Collection[str]) -> Piece:
    """They need no arrows, since a formula names them."""
    listed = []
    for name in (each for each in model.constants if each in names):
        is_own = wording.declared(model, name) == wording.BY_SEGMENT
        value = Token(wording.BY_SEGMENT, "word") if is_own else figure(model.constants[name])
        unit = model.constant_notes[name].unit if name in model.constant_notes else ""
        differs = not is_own and any(name in segment.set for segment in model.segments.values())
        after = words(f" {wording.printable(unit)[:20]}{' †' if differs else ''}", colour=GREY)
        listed.append(beside([typeset(equation(name, value)), after, space(9)]))
    return flowed([words("Constants:  ", "bold"), *listed], PAGE_WIDTH, gap=2) if listed else Piece()


def legend() -> Piece:
    swatches = [words("Legend  ", "bold")]
    for kind, meaning in _MEANINGS.items():
        swatches += [chip(words(meaning), LOOKS[kind]), space(5)]
    return beside(swatches)


def notes(model: Model) -> Iterator[Piece]:
    found = ["An arrow runs from a quantity to what is computed from it. Its colour only helps to follow it."]
    if model.arcs:
        found.append("A dashed arrow is a correlation.")
    when = ", before the observations" if model.observations else ""
    found += [f"Inputs that no arrows link on any sheet are independent{when}.", *wording.system_rule(model)]
    if model.years:
        found.append(f"The year runs from {model.years.from_} to {model.years.to}. Each is an event of its own.")
    yield note(" ".join(found))
    fields: dict[str, list[str]] = {}
    for name, node in model.nodes.items():
        if node.autocorrelation and model.segments:
            fields.setdefault(node.autocorrelation.kernel().formula("length"), []).append(name)
    found = []
    for formula, members in fields.items():
        which = f" of {listing(members)}" if len(fields) > 1 else ""
        found.append(f"Two values{which} a distance d apart have the correlation {formula}.")
    if any("cv" in node.distribution.given() for node in model.nodes.values() if node.distribution):
        found.append("cv is the standard deviation (sd) over the mean.")
    if any(segment.set for segment in model.segments.values()):
        found.append("† differs between segments.")
    yield note(" ".join(found))


def tables(network: Network) -> Iterator[Piece]:
    """The first segments and observations. The report has them all."""
    model = network.model
    segments = [
        (name, f"{wording.number(round(each.length, 1))} m", _sections(network, name), _changes(model, name))
        for name, each in list(model.segments.items())[: _MOST_ROWS + 1]
    ]
    seen = [(name, wording.seen(each)) for name, each in list(model.observations.items())[: _MOST_ROWS + 1]]
    yield _table(
        ("Segment", "Length", "Sections", "† What differs there"), (75, 50, 55, 340), segments, len(model.segments)
    )
    yield _table(("Observation", "What was seen"), (75, 445), seen, len(model.observations))


def _changes(model: Model, segment: str) -> str:
    changed = model.segments[segment].set
    text = wording.changes(changed)
    return text if len(text) <= _MOST_CHARACTERS else f"{listing(changed)}; see the report"


def _sections(network: Network, name: str) -> str:
    return "continuous" if is_continuous(network.model.segments[name]) else str(grids_of(network)[name].sections)


def _table(header: Sequence[str], widths: Sequence[float], rows: Sequence[Sequence[str]], count: int) -> Piece:
    if not rows:
        return Piece()
    cells = [
        beside(
            replace(wrapped(text, width - 6, "bold" if row is header else "plain"), width=width)
            for text, width in zip(row, widths, strict=True)
        )
        for row in [header, *(rows if count <= _MOST_ROWS + 1 else rows[:_MOST_ROWS])]
    ]
    rule = Piece(sum(widths), 0, 0.1, (Line(((0, 0), (sum(widths), 0)), "#bbbbbb"),))
    more = words(f"and {count - _MOST_ROWS} more", colour=GREY) if count > _MOST_ROWS + 1 else Piece()
    return stacked([cells[0], rule, *cells[1:], more, rule], 1.8)
