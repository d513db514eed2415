"""d-separation on a directed acyclic graph (Pearl 1988; Geiger, Verma and Pearl 1990 for functional nodes).

Two nodes are independent given some others if every trail between them is blocked. A trail is blocked at a known
node, unless both of its arrows point at that node. Where both do, it is the other way round: the trail is blocked
unless that node, or something that follows from it, is known. A node that is a function of known nodes is known.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

import networkx as nx

N = TypeVar("N")


class _Visit(NamedTuple, Generic[N]):
    node: N
    from_parent: bool


class Trails(Generic[N]):
    """The open trails of a graph whose functional nodes have the attribute `determined`."""

    def __init__(self, graph: "nx.DiGraph[N]", given: Iterable[N]) -> None:
        self.graph = graph
        self.given = set(given)
        self.known = _with_determined(graph, self.given)
        self.informed = ancestors(graph, self.given)
        """Each node that is given or has a given descendant, with that descendant."""

    def _search(self, sources: Iterable[N], came_from: dict[_Visit[N], _Visit[N] | None]) -> Iterator[_Visit[N]]:
        """Every unknown node that an open trail leads to, the nearest first (Bayes-Ball; Shachter 1998)."""
        came_from.update({_Visit(node, False): None for node in sources if node not in self.known})
        queue = deque(came_from)
        while queue:
            visit = queue.popleft()
            node, onward = visit.node, []
            if node not in self.known:
                yield visit
                onward += [_Visit(child, True) for child in self.graph.succ[node]]
            is_open_upwards = node in self.informed if visit.from_parent else node not in self.known
            if is_open_upwards:
                onward += [_Visit(parent, False) for parent in self.graph.pred[node]]
            for step in onward:
                if step not in came_from:
                    came_from[step] = visit
                    queue.append(step)

    def connected(self, sources: Iterable[N]) -> set[N]:
        return {visit.node for visit in self._search(sources, {})}

    def between(self, sources: Iterable[N], targets: Collection[N]) -> list[N] | None:
        """A shortest open trail, or None if the two sets are d-separated."""
        came_from: dict[_Visit[N], _Visit[N] | None] = {}
        visit = next((each for each in self._search(sources, came_from) if each.node in targets), None)
        trail = []
        while visit:
            trail.append(visit.node)
            visit = came_from[visit]
        return trail[::-1] or None

    def meets(self, before: N, node: N, after: N) -> bool:
        """Whether both arrows of a trail point at the node: it is a collider there."""
        return self.graph.has_edge(before, node) and self.graph.has_edge(after, node)


def ancestors(graph: "nx.DiGraph[N]", nodes: Iterable[N]) -> dict[N, N]:
    """These nodes and their ancestors, each with the nearest of the nodes that it leads to."""
    found = {node: node for node in sorted(nodes, key=str)}
    queue = deque(found)
    while queue:
        node = queue.popleft()
        for parent in graph.pred[node]:
            if parent not in found:
                found[parent] = found[node]
                queue.append(parent)
    return found


def _with_determined(graph: "nx.DiGraph[N]", given: set[N]) -> set[N]:
    lacking = {node: len(graph.pred[node]) for node, data in graph.nodes(data=True) if data.get("determined")}
    known = given | {node for node, count in lacking.items() if not count}
    queue = list(known)
    while queue:
        for child in graph.succ[queue.pop()]:
            if child in lacking and child not in known:
                lacking[child] -= 1
                if not lacking[child]:
                    known.add(child)
                    queue.append(child)
    return known
