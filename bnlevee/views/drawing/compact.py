"""The drawing of one cross section, in boxes that show how often each node occurs along the levee."""

import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack

import graphviz
import networkx as nx

from bnlevee.errors import InputError, first_few, listing
from bnlevee.model.declared import Model
from bnlevee.model.formulas.expression import names
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.levee import FAILURE
from bnlevee.model.schema.nodes import Arc, Mechanism, condition_of
from bnlevee.model.schema.segments import is_continuous
from bnlevee.network.compiler import Network, grids_of
from bnlevee.questions.dsep import Separation
from bnlevee.views.drawing import labels
from bnlevee.views.drawing.labels import BOXES, GREY, LOOKS, MAX_EDGES, MAX_NODES, OBSERVED, lines
from bnlevee.views.text import wording

_INPUT_WIDTH, _FORMULA_WIDTH, _PAGE_WIDTH = 24, 16, 125
_MOST_ROWS = 12
_LIT = {"color": labels.HIGHLIGHT, "penwidth": "2.6"}
_TITLES = {
    "system": "Shared by the whole levee system",
    "segment": "One for each segment",
    "section": "Varies along the levee: one for each cross section",
}


def compact_graph(network: Network, highlight: Separation | None = None, *, bare: bool = False) -> graphviz.Digraph:
    """A `bare` drawing is for a page that has the title and the tables itself."""
    model, graph = network.model, network.cross_section
    if len(graph) > MAX_NODES or graph.number_of_edges() > MAX_EDGES:
        raise InputError(
            f"a drawing holds at most {MAX_NODES} nodes and {MAX_EDGES:,} arrows, and this model has {len(graph):,} "
            f"and {graph.number_of_edges():,}; `bnlevee compile` lists its nodes"
        )
    drawing, lit = labels.new_graph("LR"), _lit(graph, highlight)
    drawing.attr(
        nodesep="0.09",
        ranksep="0.25",
        labelloc="b",
        label=labels.legend(_notes(model), () if bare else _tables(network)),
    )
    with ExitStack() as boxes:
        box = boxes.enter_context(drawing.subgraph(name="cluster_title"))
        box.attr(
            label=labels.label([] if bare else _title(model, highlight), "left"),
            labelloc="t",
            labeljust="l",
            peripheries="0",
            margin="2",
        )
        for level, title in _TITLES.items():
            members = [name for name, data in graph.nodes(data=True) if data["level"] == level]
            if model.segments and (members or level == "system"):
                box = boxes.enter_context(box.subgraph(name=f"cluster_{level}"))
                box.attr(label=labels.label(lines(title, 80, bold=True)), style="rounded,filled", margin="6")
                box.attr(
                    fillcolor=BOXES[level],
                    color="#999077",
                    peripheries="1",
                    labelloc="b" if level == "section" else "t",
                )
            for name in members:
                _add_node(box, network, name, lit=name in lit)
    for parent, child, data in graph.edges(data=True):
        look = _arc_look(data["arc"], model) if "arc" in data else {}
        if parent in model.constants:
            look = {"color": "#aaaaaa"}
        if lit.has_edge(parent, child):
            look |= _LIT
        drawing.edge(_id(parent), _id(child), **look)
    return drawing


def _lit(graph: "nx.DiGraph[str]", highlight: Separation | None) -> "nx.DiGraph[str]":
    lit: nx.DiGraph[str] = nx.DiGraph()
    stops = [[n for n in graph if name in (n, n.partition(".")[0])] for name in (highlight.nodes if highlight else ())]
    lit.add_nodes_from(each[0] for each in stops if len(each) == 1)
    for one, other in itertools.pairwise(stops):
        ends = [pair for a in one for b in other for pair in ((a, b), (b, a)) if nx.has_path(graph, *pair)]
        if ends:
            nx.add_path(
                lit, nx.shortest_path(graph, *min(ends, key=lambda pair: nx.shortest_path_length(graph, *pair)))
            )
    return lit


def element_id(name: str) -> str:
    """Of a node in SVG."""
    return f"node-{name.encode().hex()}"


def _id(name: str) -> str:
    """Node names are identifiers. A mechanism's name is free text, which must not reach DOT as a port or an escape."""
    return name if name.isidentifier() else f"{FAILURE}.{name.encode().hex()}"


def _title(model: Model, highlight: Separation | None) -> list[str]:
    gap = ['<font point-size="3"> </font>']
    rows = lines(model.name, 70, bold=True, size=13) + gap + lines(model.description, _PAGE_WIDTH, size=8, colour=GREY)
    if highlight:
        rows += gap + lines(highlight.verdict, 100, bold=True, colour=labels.HIGHLIGHT)
        reasons = list(highlight.reasons)
        if not highlight.separated:
            reasons.append("The thick orange line is that path.")
        for reason in reasons:
            rows += lines(reason, _PAGE_WIDTH, size=8, colour=labels.HIGHLIGHT)
    return rows


def _add_node(box: graphviz.Digraph, network: Network, name: str, *, lit: bool) -> None:
    model, kind = network.model, network.cross_section.nodes[name]["kind"]
    sightings = _sightings(model, name, kind)
    look = LOOKS[kind] | (LOOKS["observed"] if sightings else {})
    if kind == "failure":
        look["fillcolor"] = LOOKS[kind]["fillcolor"]
    width = _INPUT_WIDTH if kind == "input" else _FORMULA_WIDTH
    rows = [
        *_text(network, name, kind, width),
        *lines(sightings, width if kind != "failure" else 10, size=8, colour=OBSERVED),
    ]
    box.node(_id(name), labels.label(rows), id=element_id(name), **(look | _LIT if lit else look))


def _text(network: Network, name: str, kind: str, width: int) -> Iterator[str]:
    model = network.model
    varies = "†" if any(name in segment.set for segment in model.segments.values()) else ""
    if kind == "constant":
        yield from lines(f"{name} = {wording.declared(model, name)}{varies and ' †'}", 40, size=8)
    elif kind == "failure":
        mechanism = name.partition(".")[2]
        way = model.failure[mechanism] if mechanism and not isinstance(model.failure, str | None) else model.failure
        yield from lines(f"Fails by {mechanism}" if mechanism else "Fails", width, bold=True)
        yield from lines(way.description if isinstance(way, Mechanism) else "", width + 2, size=8)
        condition = condition_of(mechanism, way if isinstance(way, Mechanism) else str(way))
        yield from lines(f"if {_tight(condition)}", width - 6, size=8)
    else:
        node = model.nodes[name]
        yield from lines(f"{name}{f' [{node.unit}]' if node.unit else ''}{varies and ' †'}", width, bold=True)
        yield from lines(node.description, width + 2, size=8)
        if node.distribution:
            space = wording.in_space(node) if model.segments else ""
            family, _, parameters = wording.declared(model, name).partition(": ")
            together = f"{family}: {parameters}".removesuffix(": ")
            facts = [together] if len(together) <= width + 2 else [family, parameters]
            for fact in (*facts, space, wording.in_time(node)):
                yield from lines(fact, width + 2, size=8, colour="#1d4b73")
        else:
            yield from lines(f"= {node.formula}", width + 3, size=8, colour="#333333")


def _tight(condition: str) -> str:
    """Lines then break between comparisons, not inside them."""
    return re.sub(r"\s*([<>=!]=?)\s*", r"\1", condition)


def _sightings(model: Model, name: str, kind: str) -> str:
    """What was observed of a node, in a few words."""
    seen = model.observations.values()
    if kind == "failure":
        outcomes = ["survived" if each.survived else "failed" for each in seen if each.survived is not None]
        return listing(f"{word} {_times(outcomes.count(word))}" for word in dict.fromkeys(outcomes)) if outcomes else ""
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
    conditions = [f"{_tight(text)} {key}" for text, key in stated if name in names(parse(text))]
    return f"observed: {', '.join(first_few(conditions, 1, '…'))}" if conditions else ""


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _arc_look(arc: Arc, model: Model) -> dict[str, str]:
    return {
        "style": "dashed",
        "color": labels.CORRELATED,
        "label": labels.label(lines(wording.strength(arc, model.arcs, most=3), 16, colour=labels.CORRELATED)),
    }


def _tables(network: Network) -> Iterator[str]:
    model = network.model
    segments = [
        (name, f"{wording.number(segment.length)} m", _sections(network, name), wording.changes(segment.set) or "–")
        for name, segment in list(model.segments.items())[: _MOST_ROWS + 1]
    ]
    observations = [(name, wording.seen(each)) for name, each in model.observations.items()]
    for header, widths, rows, count in (
        (("Segment", "Length", "Sections", "† What differs there"), (24, 12, 12, 90), segments, len(model.segments)),
        (("Observation", "What was seen"), (24, 105), observations, len(observations)),
    ):
        cells = [[lines(text, width, size=8) for text, width in zip(row, widths, strict=True)] for row in rows]
        if count > _MOST_ROWS + 1:
            cells[_MOST_ROWS:] = [[lines(f"and {count - _MOST_ROWS} more", 24, size=8), *[[]] * (len(header) - 1)]]
        if cells:
            yield labels.table([[lines(text, 30, size=8, bold=True) for text in header], *cells], ruled=True)


def _sections(network: Network, name: str) -> str:
    return "continuous" if is_continuous(network.model.segments[name]) else str(grids_of(network)[name].sections)


def _notes(model: Model) -> Iterator[list[str]]:
    notes = ["An arrow runs from a quantity to what is computed from it."]
    if model.arcs:
        notes.append("A dashed arrow is a correlation. Inputs that no arrows link are independent.")
    else:
        notes.append("The inputs are independent of each other, unless an arrow links them.")
    notes += wording.system_rule(model)
    fields: dict[str, list[str]] = {}
    for name, node in model.nodes.items():
        if node.autocorrelation and model.segments:
            fields.setdefault(node.autocorrelation.kernel().formula("length"), []).append(name)
    for formula, members in fields.items():
        which = f" of {listing(members)}" if len(fields) > 1 else ""
        notes.append(f"Two values{which} a distance d apart have the correlation {formula}.")
    if any("cv" in node.distribution.given() for node in model.nodes.values() if node.distribution):
        notes.append("cv is the standard deviation (sd) over the mean.")
    if any(segment.set for segment in model.segments.values()):
        notes.append("† differs between segments: see the table of segments.")
    yield lines(" ".join(notes[:3]), _PAGE_WIDTH, size=8)
    yield lines(" ".join(notes[3:]), _PAGE_WIDTH, size=8)
