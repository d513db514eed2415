"""What a drawing says of each node."""

from collections.abc import Iterator

from bnlevee.errors import first_few, listing
from bnlevee.model.declared import Model
from bnlevee.model.formulas.expression import names
from bnlevee.model.formulas.parser import parse
from bnlevee.model.schema.nodes import Mechanism, condition_of
from bnlevee.model.schema.years import years_in
from bnlevee.network.compiler import Network
from bnlevee.views.drawing.columns import Card
from bnlevee.views.drawing.pieces import Piece, beside, stacked, words, wrapped
from bnlevee.views.drawing.sheet import BLUE, CORRELATED, GREY, LOOKS, OBSERVED
from bnlevee.views.drawing.typeset import typeset
from bnlevee.views.formulas.notation import Token, equation, notation_of, row, symbol
from bnlevee.views.text import wording

INPUT_WIDTH, FORMULA_WIDTH = 158.0, 250.0
_LONGEST_FORMULA = 600
"""In characters. A longer one is no longer read in a drawing."""
_IN_TEXT = 34
"""A parameter's formula with more characters than this is typeset on a line of its own."""
_LEAST_ROOM = 60
_LEVELS = {"system": "One for the whole levee", "segment": "One for each segment", "section": "Varies along the levee"}


def card_of(network: Network, name: str, width: float, *, is_framed: bool) -> Card:
    """One that `is_framed` need not say how often it occurs."""
    model, data = network.model, network.cross_section.nodes[name]
    sighting = _sighting(model, name, data["kind"])
    if data["kind"] == "failure":
        return _failure(model, name, wrapped(sighting, width, colour=OBSERVED), width)
    node = model.nodes.get(name)
    rows = [heading(model, name, width)]
    if node is None or (_is_set_everywhere(model, name) and node.formula):
        rows.append(wrapped("From the table of segments", width, colour=BLUE))
    elif node.formula:
        rows.append(_formula(name, node.formula, width))
    else:
        level = _LEVELS[data["level"]] if model.segments and not is_framed else ""
        rows += _facts(model, name, level, width)
    look = LOOKS["observed" if sighting else "input" if data["kind"] == "input" else "functional"]
    hint = f"{name} = {node.formula}" if node and node.formula else ""
    return Card(stacked([*rows, wrapped(sighting, width, colour=OBSERVED)], 1.8), look, hint)


def brief_card(network: Network, name: str, width: float, look: str = "", remark: str = "") -> Card:
    """Only its name and what it is."""
    is_seen = _sighting(network.model, name, "input")
    content = stacked([heading(network.model, name, width), wrapped(remark, width, colour=GREY)])
    return Card(content, LOOKS[look or ("observed" if is_seen else "input")])


def heading(model: Model, name: str, width: float) -> Piece:
    node = model.nodes.get(name) or model.constant_notes.get(name)
    dagger = " †" if any(name in segment.set for segment in model.segments.values()) else ""
    unit = f" [{wording.printable(node.unit)[:20]}]" if node and node.unit else ""
    start = beside([typeset(symbol(name), size=10), words(f"{dagger}{unit}  ", colour=GREY)])
    description = node.description if node else ""
    if width - start.width < _LEAST_ROOM:
        return stacked([start, wrapped(description, width)])
    return beside([start, wrapped(description, width - start.width)])


def _is_set_everywhere(model: Model, name: str) -> bool:
    return bool(model.segments) and all(name in segment.set for segment in model.segments.values())


def _formula(name: str, formula: str, width: float) -> Piece:
    if len(formula) > _LONGEST_FORMULA:
        return wrapped(f"{name} = {formula}", width)
    return typeset(equation(name, notation_of(formula)), width)


def _facts(model: Model, name: str, level: str, width: float) -> Iterator[Piece]:
    node, text = model.nodes[name], wording.declared(model, name)
    parameters = node.distribution.parameters() if node.distribution else {}
    long = {
        key: each for key, each in parameters.items() if isinstance(each, str) and len(each) > _IN_TEXT and each in text
    }
    for formula in long.values():
        text = text.replace(formula, "as below")
    yield wrapped(text, width, colour=BLUE)
    for key, formula in long.items():
        yield _formula(key.replace(".", "_"), formula, width)
    space = wording.in_space(node) if model.segments else ""
    yield wrapped(", ".join(filter(None, (level, space, wording.in_time(node)))), width, colour=BLUE)
    arcs = [f"with {arc.from_}: {wording.strength(arc, model.arcs, most=3)}" for arc in model.arcs if arc.to == name]
    yield wrapped("; ".join(first_few(arcs, 3, "and more")), width, colour=CORRELATED)


def _failure(model: Model, name: str, sighting: Piece, width: float) -> Card:
    mechanism = name.partition(".")[2]
    way = model.failure[mechanism] if mechanism and not isinstance(model.failure, str | None) else str(model.failure)
    typed = condition_of(mechanism, way)
    if isinstance(way, Mechanism) and way.probability:
        start, typed = "with the probability ", way.probability
    else:
        start = "if "
    is_long = len(typed) > _LONGEST_FORMULA
    rows = [
        wrapped(f"Fails by {mechanism}" if mechanism else "Fails", width, "bold", 8),
        wrapped(way.description if isinstance(way, Mechanism) else "", width),
        wrapped(start + typed, width) if is_long else typeset(row(Token(start, "word"), notation_of(typed)), width),
        sighting,
    ]
    return Card(stacked(rows, 1.8), LOOKS["failure"], typed)


def _sighting(model: Model, name: str, kind: str) -> str:
    """What was observed of a node, in a few words."""
    seen = model.observations.values()
    if kind == "failure":
        return _outcomes(model)
    if values := [each.values[name] for each in seen if name in each.values]:
        low, high = wording.number(min(values)), wording.number(max(values))
        wheres = [each.where for each in seen if name in each.values]
        if len(values) == 1 and (where := wheres[0]):
            return (
                f"observed in {where.segment}{'' if where.at is None else f' at {wording.number(where.at)} m'}: {low}"
            )
        span = low if low == high else f"{low} to {high}"
        return f"observed: {span}" if len(values) == 1 else f"observed {_times(len(values))}: {span}"
    stated = [(text, key) for each in seen for key in ("everywhere", "somewhere") if (text := getattr(each, key))]
    conditions = [f"{text} {key}" for text, key in stated if name in names(parse(text))]
    return f"observed: {', '.join(first_few(conditions, 1, '…'))}" if conditions else ""


def _outcomes(model: Model) -> str:
    seen = [each for each in model.observations.values() if each.survived is not None]
    outcomes = ["survived" if each.survived else "failed" for each in seen if not each.years]
    found = [f"{word} {_times(outcomes.count(word))}" for word in dict.fromkeys(outcomes)]
    if years := {year for each in seen if each.years for year in years_in(each.years)}:
        found.append(f"stood for {len(years)} {'year' if len(years) == 1 else 'years'}")
    return listing(found) if found else ""


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")
