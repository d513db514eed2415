"""d-separation on a directed acyclic graph (Pearl 1988; Geiger, Verma and Pearl 1990 for functional nodes).

Two nodes are independent given some others if every trail between them is blocked. A trail is blocked at a known
node, unless both of its arrows point at that node. Where both do, it is the other way round: the trail is blocked
unless that node, or something that follows from it, is known. A node that is a function of known nodes is known.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from typing import Generic, TypeVar

import networkx as nx

N = TypeVar("N")


class Trails(Generic[N]):
    """The open trails of a graph whose functional nodes have the attribute `determined`."""

    def __init__(self, graph: "nx.DiGraph[N]", given: Iterable[N]) -> None:
        self.graph = graph
        self.given = set(given)
        self.known = _with_determined(graph, self.given)
        self.informed = ancestors(graph, self.given)
        """Each node that is given or has a given descendant, with that descendant."""

    def reached(self, sources: Iterable[N]) -> Iterator[tuple[N, dict[tuple[N, bool], tuple[N, bool] | None], bool]]:
        """Every unknown node that an open trail leads to, the nearest first."""
        parents, children = self.graph.pred, self.graph.succ
        came: dict[tuple[N, bool], tuple[N, bool] | None] = {(n, False): None for n in sources if n not in self.known}
        queue = deque(came)
        while queue:
            node, from_parent = state = queue.popleft()
            onward: list[tuple[N, bool]] = []
            if node not in self.known:
                yield node, came, from_parent
                onward += [(child, True) for child in children[node]]
            if node in self.informed if from_parent else node not in self.known:
                onward += [(parent, False) for parent in parents[node]]
            for step in onward:
                if step not in came:
                    came[step] = state
                    queue.append(step)

    def connected(self, sources: Iterable[N]) -> set[N]:
        return {node for node, _, _ in self.reached(sources)}

    def between(self, sources: Iterable[N], targets: Collection[N]) -> list[N] | None:
        """A shortest open trail, or None if the two sets are d-separated."""
        for node, came, from_parent in self.reached(sources):
            if node in targets:
                trail, state = [node], came[node, from_parent]
                while state:
                    trail.append(state[0])
                    state = came[state]
                return trail[::-1]
        return None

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
