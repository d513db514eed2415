"""What depends on what: d-separation, with its reasons in words."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx

from bnlevee.errors import InputError, listing
from bnlevee.estimation.results import Answer
from bnlevee.model.levee import FAILURE
from bnlevee.model.schema import Model
from bnlevee.network.addresses import address_of
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.copies import Copy, metres
from bnlevee.network.query_graph import QueryGraph
from bnlevee.network.trails import Trails


@dataclass(frozen=True, kw_only=True)
class Separation(Answer):
    separated: bool
    """True proves independence. False means that the network allows dependence, which may still be weak."""
    path: tuple[str, ...] | None
    """An open path, where they are not separated."""
    verdict: str
    reasons: tuple[str, ...]
    """The open path step by step, or what blocks the shortest path."""
    nodes: tuple[str, ...] = ()
    """The nodes of the cross section that the open path runs through, in order."""

    def __str__(self) -> str:
        return "\n".join([self.verdict, *(f"  - {reason}" for reason in self.reasons)])


Nodes = str | Sequence[str]


class Query:
    """Two sides and what is known, with the part of the network that they need."""

    def __init__(self, network: Network, a: Nodes, b: Nodes, given: Sequence[str], posterior: bool) -> None:
        if isinstance(given, str):
            raise InputError(f"given is a list of nodes; write given=[{given!r}]")
        self.sides = tuple([side] if isinstance(side, str) else list(side) for side in (a, b))
        if not all(self.sides):
            raise InputError("each side needs at least one node")
        self.a, self.b = (side[0] if len(side) == 1 else f"({', '.join(side)})" for side in self.sides)
        self.given, self.posterior = given, posterior and bool(network.model.observations)
        addresses = [
            [address_of(text, network._levee, network._grids) for text in side] for side in (*self.sides, given)
        ]
        self.graph = QueryGraph(network._levee, network._grids, list(itertools.chain(*addresses)), posterior=posterior)
        self.sources, self.targets, self.known = map(self.graph.copies, addresses)

    def conditions(self) -> str:
        known = [*self.given, *["the observations"] * self.posterior]
        return f", given {listing(known)}" if known else ""


def dsep(
    model: Model | Network, a: Nodes, b: Nodes, *, given: Sequence[str] = (), posterior: bool = False
) -> Separation:
    """Whether `a` and `b` are independent when the `given` nodes are known, and with `posterior` the observations.

    Each side is a node or a list of them. A node is `k` (all its copies), `k@13a` (those in one segment) or
    `k@13a:350` (the one nearest 350 m). One that varies in time means its copy in the future event; `h[flood]` is
    its copy in a past one.
    """
    query = Query(as_network(model), a, b, given, posterior)
    trails = query.graph.trails(query.known)
    trail = trails.between(query.sources, set(query.targets))
    claim = "are independent" if trail is None else "can depend on each other"
    reasons = _open(trails, trail) if trail else _blocked(trails, {query.a: query.sources, query.b: query.targets})
    return Separation(
        separated=trail is None,
        path=tuple(map(str, trail)) if trail else None,
        verdict=f"{query.a} and {query.b} {claim}{query.conditions()}.",
        reasons=tuple(reasons),
        nodes=tuple(name for name, _ in itertools.groupby(filter(None, map(_node_of, trail or ())))),
    )


def _node_of(copy: Copy) -> str | None:
    kind, _, inner = copy.name.removesuffix(")").partition("(")
    if kind == "seen" and inner.startswith("no "):
        return FAILURE if inner == f"no {FAILURE}" else f"{FAILURE}.{inner[3:]}"
    return (
        (inner if inner == FAILURE else None)
        if kind == "seen"
        else inner
        if kind in ("score", "lasting", "reading")
        else copy.name
    )


def _open(trails: Trails[Copy], trail: list[Copy]) -> Iterator[str]:
    if len(trail) == 1:
        yield f"Both include {_words(trail[0])}."
    steps = iter(range(1, len(trail)))
    for i in steps:
        before, node = trail[i - 1], trail[i]
        if i + 1 < len(trail) and trails.meets(before, node, after := trail[i + 1]):
            next(steps)
            both = f"{_words(before)} and {_words(after)}"
            if trails.graph.nodes[node]["kind"] == "observation":
                yield f"What was seen in {node.event} depends on both {both}, so one says something about the other."
            else:
                yield (
                    f"Both {both} act on {_words(node)}, {_news(trails, node)}. "
                    "What is learnt about the one then changes what is likely for the other."
                )
        else:
            yield _step(trails.graph, *((before, node) if trails.graph.has_edge(before, node) else (node, before)))


def _news(trails: Trails[Copy], node: Copy) -> str:
    source = trails.informed[node]
    if observation := trails.graph.nodes[source].get("observation"):
        return f"and the observation {observation} says something about that"
    return "which is given" if source == node else f"and that acts on {_words(source)}, which is given"


def _step(graph: "nx.DiGraph[Copy]", parent: Copy, child: Copy) -> str:
    a, b = _words(parent), _words(child)
    return {
        "formula": f"{b} follows from {a}.",
        "failure": f"{b} follows from {a}.",
        "autocorrelation": f"{a} is correlated with {b}, along the levee.",
        "arc": f"{a} is correlated with {b}, by an arc.",
        "time": f"{b} shares in {a}.",
    }[graph.edges[parent, child]["kind"]]


def _blocked(trails: Trails[Copy], sides: dict[str, list[Copy]]) -> Iterator[str]:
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
            yield f"It is blocked at {_words(node)}: both sides act on it, and nothing is known of the outcome."
            return
        if not trails.meets(before, node, after) and node in trails.known:
            why = "is known" if node in trails.given else "follows from what is known"
            yield f"It is blocked at {_words(node)}, which {why}, so nothing passes through it."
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


def _words(copy: Copy) -> str:
    name, _, inner = copy.name.removesuffix(")").partition("(")
    what = {"score": f"the normal score of {inner}", "lasting": f"the lasting part of {inner}"}.get(name, copy.name)
    what = f"failure by {what.split('.', 1)[1]}" if what.startswith(f"{FAILURE}.") else what
    place = "" if copy.segment is None else f"@{copy.segment}{'' if copy.x is None else ':' + metres(copy.x)}"
    return f"{what}{place}{'' if copy.event is None else f' during {copy.event}'}"
