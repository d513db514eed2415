"""The graph in the DOT language, for those who lay it out with Graphviz or another program."""

import graphviz

from bnlevee.model.resolved.levee import ResolvedSegment
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.graph.cross_section import kinds_of
from bnlevee.network.graph.expanded import expanded_graph
from bnlevee.network.grids import Grid
from bnlevee.views.drawing.cross_section import check_size
from bnlevee.views.drawing.sheet import HIGHLIGHT, LOOKS
from bnlevee.views.text import wording


def cross_section_dot(network: Network, members: set[str], lit: tuple[str, ...]) -> str:
    drawing, model = _new(network), network.model
    keys = {name: name if name.isidentifier() else f"failure.{name.encode().hex()}" for name in members}
    for name, kind in kinds_of(network.cross_section).items():
        if name in members:
            node = model.nodes.get(name)
            definition = (
                "" if kind == "failure" else node.formula if node and node.formula else wording.declared(model, name)
            )
            look = _look(kind) | ({"color": HIGHLIGHT} if name in lit else {})
            drawing.node(keys[name], _label(name, node.description if node else "", definition), **look)
    for parent, child, kind in network.cross_section.subgraph(members).edges(data="kind"):
        drawing.edge(keys[parent], keys[child], style="solid" if kind == "formula" else "dashed")
    return str(drawing.source)


def expanded_dot(network: Network, sections: int, segments: list[ResolvedSegment]) -> str:
    levee, drawing, kept = levee_of(network), _new(network), {None, *(each.name for each in segments)}
    points = {n: Grid(each.length, sections if n and n in kept else 1).x for n, each in levee.segments.items()}
    whole = expanded_graph(levee, points)
    graph = whole.subgraph(copy for copy in whole if copy.segment in kept)
    check_size(len(graph), graph.number_of_edges())
    keys = {copy: f"n{i}" for i, copy in enumerate(each for each in whole if each in graph)}
    for copy, key in keys.items():
        drawing.node(key, _label(str(copy)), **_look(graph.nodes[copy]["kind"]))
    for parent, child, data in whole.edges(data=True):
        if parent in keys and child in keys:
            drawing.edge(
                keys[parent],
                keys[child],
                style="dashed" if data["kind"] in ("autocorrelation", "arc", "time") else "solid",
            )
    return str(drawing.source)


def _new(network: Network) -> graphviz.Digraph:
    drawing = graphviz.Digraph("network", node_attr={"shape": "box", "style": "filled"})
    drawing.attr(rankdir="LR", labelloc="t", label=_label(network.model.name))
    return drawing


def _look(kind: str) -> dict[str, str]:
    look = LOOKS.get(kind, LOOKS["carried"])
    return {"fillcolor": look.fill, "color": look.edge}


def _label(*lines: str) -> str:
    """Neither a backslash nor an entity in users' text means anything to Graphviz."""
    escaped = (wording.printable(each).replace("\\", "\\\\").replace("&", "&amp;") for each in lines if each)
    return str(graphviz.nohtml("\\n".join(escaped) + " "))
