"""The drawing of the expanded network with a few sections in each segment, as in Roscoe et al. (2020), figure 7."""

import itertools
from collections import defaultdict

import graphviz
import networkx as nx

from bnlevee.errors import InputError
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import FAILURE, Levee
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.graph.copies import Copy, metres
from bnlevee.network.graph.expanded import expanded_graph
from bnlevee.network.grids import Grid
from bnlevee.views.drawing import labels
from bnlevee.views.drawing.labels import BOXES, CORRELATED, LOOKS, MAX_EDGES, MAX_NODES, lines

MAX_SECTIONS = 25
_ALL_CORRELATIONS = 4
"""With more sections than this, only the correlations between neighbours are drawn."""
_FIELD_COLOURS = (CORRELATED, "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8c6d31", "#56b4e9", "#e69f00")


def expanded_drawing(network: Network, sections: int) -> graphviz.Digraph:
    graph = _graph(levee_of(network), sections)
    drawing, note = labels.new_graph("LR"), _NOTE
    if sections > _ALL_CORRELATIONS:
        note += " Only the correlations between neighbouring sections are drawn."
    drawing.attr(nodesep="0.1", ranksep="0.3", labelloc="b", label=labels.legend([lines(note, 80, size=8)]))
    if sections > _ALL_CORRELATIONS:
        drawing.attr(nslimit="2", nslimit1="2")  # Straightening the long arrows would take minutes.
    ids = {copy: f"n{i}" for i, copy in enumerate(graph)}
    _add_nodes(drawing, network.model, graph, ids)
    _add_arrows(drawing, graph, ids)
    return drawing


def _graph(levee: Levee, sections: int) -> "nx.DiGraph[Copy]":
    if not isinstance(sections, int) or not 1 <= sections <= MAX_SECTIONS:
        raise InputError(
            f"the number of sections to draw must be from 1 to the limit of {MAX_SECTIONS}, not {sections}"
        )
    too_large = InputError(
        f"a drawing of {sections} sections in each segment passes the limit of {MAX_NODES} nodes and {MAX_EDGES} "
        "arrows; draw fewer sections, or leave the option out for the compact view"
    )
    if sections * len(levee.model.segments) > MAX_NODES:
        raise too_large
    points = {name: Grid(segment.length, sections if name else 1).x for name, segment in levee.segments.items()}
    graph = expanded_graph(levee, points)
    if sections > _ALL_CORRELATIONS:
        graph.remove_edges_from([(a, b) for a, b in graph.edges if _apart(a, b, levee) > 1.5 / sections])
    if len(graph) > MAX_NODES or graph.number_of_edges() > MAX_EDGES:
        raise too_large
    return graph


def _add_nodes(drawing: graphviz.Digraph, model: Model, graph: "nx.DiGraph[Copy]", ids: dict[Copy, str]) -> None:
    """In a box for each segment, with one in that for each section."""
    places: dict[str | None, dict[float | None, list[Copy]]] = defaultdict(lambda: defaultdict(list))
    for copy in graph:
        places[copy.segment][copy.x].append(copy)
    observed = {name for observation in model.observations.values() for name in observation.values}

    def add(box: graphviz.Digraph, copies: list[Copy]) -> None:
        for copy in copies:
            kind = graph.nodes[copy]["kind"]
            look = LOOKS.get(kind, LOOKS["input"]) | (LOOKS["observed"] if copy.name in observed else {})
            box.node(ids[copy], labels.label(lines(_caption(copy), 18, size=10)), height="0.3", **look)

    with drawing.subgraph(name="cluster_title") as page:
        page.attr(label=labels.label(lines(model.name, 70, bold=True, size=13)), labelloc="t", peripheries="0")
        add(page, places.pop(None, {None: []})[None])
        for i, (segment, by_position) in enumerate(reversed(places.items())):
            with page.subgraph(name=f"cluster_{i}") as box:
                _frame(box, f"Segment {segment}", "segment")
                add(box, by_position.pop(None, []))
                for j, (x, copies) in enumerate(by_position.items()):
                    with box.subgraph(name=f"cluster_{i}_{j}") as inner:
                        _frame(inner, f"at {metres(round(x or 0, 1))} m", "section")
                        add(inner, copies)
            # Graphviz shuffles boxes that lie side by side. Unseen arrows from each section to the next keep the order.
            for before, after in itertools.pairwise(by_position.values()):
                for copy in after:
                    drawing.edge(ids[before[-1]], ids[copy], style="invis", weight="0")


def _add_arrows(drawing: graphviz.Digraph, graph: "nx.DiGraph[Copy]", ids: dict[Copy, str]) -> None:
    colours: dict[str, str] = defaultdict(itertools.cycle(_FIELD_COLOURS).__next__)
    for parent, child, data in graph.edges(data=True):
        kind = data["kind"]
        look = {"style": "dashed", "color": CORRELATED} if kind in ("autocorrelation", "arc", "time") else {}
        if kind == "autocorrelation":
            look["color"] = colours[child.name]
        elif kind == "formula" and parent.x != child.x:
            look["color"] = "#999999"
        drawing.edge(ids[parent], ids[child], constraint=str(kind != "arc" or parent.x == child.x).lower(), **look)


_NOTE = (
    "A solid arrow runs from a quantity to what is computed from it. A dashed arrow is a correlation, in one colour "
    "for each field. This is the future event; an observed node was seen in a past one. "
    "Only constants that a segment sets are shown."
)


def _apart(a: Copy, b: Copy, levee: Levee) -> float:
    """The distance between two sections as a share of a segment's length, or 0 if they are not both sections."""
    if a.x is None or b.x is None:
        return 0.0
    first, second = levee.segments[a.segment or ""], levee.segments[b.segment or ""]
    return abs(first.start + a.x - second.start - b.x) / max(first.length, second.length)


def _frame(box: graphviz.Digraph, title: str, level: str) -> None:
    box.attr(label=labels.label(lines(title, 40, bold=level == "segment")), labeljust="l", peripheries="1")
    box.attr(style="rounded,filled", fillcolor=BOXES[level], color="#999077")


def _caption(copy: Copy) -> str:
    if copy.name.startswith(f"{FAILURE}."):
        return f"Fails by {copy.name.partition('.')[2]}"
    if copy.name == FAILURE:
        return "Section fails" if copy.x is not None else "Segment fails" if copy.segment else "System fails"
    return copy.name
