"""Why two nodes are d-separated or not, in words that a reviewer can follow along the drawing."""

from collections.abc import Iterator

import networkx as nx

from bnlevee.model.resolved.levee import FAILURE
from bnlevee.network.graph.copies import Copy, metres
from bnlevee.network.graph.d_separation import Trails


def why_open(trails: Trails[Copy], trail: list[Copy]) -> Iterator[str]:
    if len(trail) == 1:
        yield f"Both include {_words(trails.graph, trail[0])}."
    steps = iter(range(1, len(trail)))
    for i in steps:
        before, node = trail[i - 1], trail[i]
        if i + 1 < len(trail) and trails.meets(before, node, after := trail[i + 1]):
            next(steps)
            both = f"{_words(trails.graph, before)} and {_words(trails.graph, after)}"
            if trails.graph.nodes[node]["kind"] == "observation":
                yield f"What was seen in {node.event} depends on both {both}, so one says something about the other."
            else:
                yield (
                    f"Both {both} act on {_words(trails.graph, node)}, {_news(trails, node)}. "
                    "What is learnt about the one then changes what is likely for the other."
                )
        else:
            yield _step(trails.graph, *((before, node) if trails.graph.has_edge(before, node) else (node, before)))


def _news(trails: Trails[Copy], node: Copy) -> str:
    source = trails.informed[node]
    if observation := trails.graph.nodes[source].get("observation"):
        return f"and the observation {observation} says something about that"
    return "which is given" if source == node else f"and that acts on {_words(trails.graph, source)}, which is given"


def _step(graph: "nx.DiGraph[Copy]", parent: Copy, child: Copy) -> str:
    a, b = _words(graph, parent), _words(graph, child)
    return {
        "formula": f"{b} follows from {a}.",
        "failure": f"{b} follows from {a}.",
        "autocorrelation": f"{a} is correlated with {b}, along the levee.",
        "arc": f"{a} is correlated with {b}, by an arc.",
        "time": f"{b} shares in {a}.",
    }[graph.edges[parent, child]["kind"]]


def why_blocked(trails: Trails[Copy], sides: dict[str, list[Copy]]) -> Iterator[str]:
    unknown = {text: [copy for copy in copies if copy not in trails.known] for text, copies in sides.items()}
    for text, copies in unknown.items():
        if not copies:
            yield f"{text} is known, so nothing more can be learnt about it."
            return
    sources, *_, targets = [*unknown.values()]
    path = _shortest(trails.graph, sources, set(targets))
    if path is None:
        yield "No path in the network joins them."
        return
    yield f"Every path between them is blocked. The shortest is {' – '.join(map(str, path))}."
    for before, node, after in zip(path, path[1:], path[2:], strict=False):
        if trails.meets(before, node, after) and node not in trails.informed:
            where = _words(trails.graph, node)
            yield f"It is blocked at {where}: both sides act on it, and nothing is known of the outcome."
            return
        if not trails.meets(before, node, after) and node in trails.known:
            why = "is known" if node in trails.given else "follows from what is known"
            yield f"It is blocked at {_words(trails.graph, node)}, which {why}, so nothing passes through it."
            return


def _shortest(graph: "nx.DiGraph[Copy]", sources: list[Copy], targets: set[Copy]) -> list[Copy] | None:
    undirected = graph.to_undirected(as_view=True)
    layers: list[list[Copy]] = []
    for unordered in nx.bfs_layers(undirected, sources):
        layer = sorted(unordered, key=str)
        if arrived := [node for node in layer if node in targets]:
            path = arrived[:1]
            for earlier in reversed(layers):
                path.append(next(node for node in earlier if undirected.has_edge(node, path[-1])))
            return path[::-1]
        layers.append(layer)
    return None


def _words(graph: "nx.DiGraph[Copy]", copy: Copy) -> str:
    data, what = graph.nodes[copy], copy.name
    if data["kind"] == "score":
        what = f"the normal score of {data['about']}"
    elif data["kind"] == "lasting":
        what = f"the lasting part of {data['about']}"
    elif data["kind"] == "years":
        return f"{data['about']} in the years that the spans have in common"
    elif data["kind"] == "failure" and copy.name != FAILURE:
        what = f"failure by {copy.name.removeprefix(f'{FAILURE}.')}"
    place = "" if copy.segment is None else f"@{copy.segment}{'' if copy.x is None else ':' + metres(copy.x)}"
    return f"{what}{place}{'' if copy.event is None else f' during {copy.event}'}"
