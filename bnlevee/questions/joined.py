"""What can depend on what, before and after the observations."""

from collections import defaultdict
from dataclasses import dataclass

import networkx as nx

from bnlevee.answers import Answer
from bnlevee.errors import InputError
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.network.graph.copies import Copy
from bnlevee.network.graph.query import QueryGraph


@dataclass(frozen=True, kw_only=True)
class Pair:
    a: str
    b: str
    between_segments: bool
    """Whether it is their copies in two different segments that are joined."""
    example: tuple[str, str]
    """Two copies for which that is so, as `dsep` and `correlation` take them."""


@dataclass(frozen=True, kw_only=True)
class Joined(Answer):
    pairs: tuple[Pair, ...]


def joined(model: Model | Network) -> Joined:
    """The pairs of inputs that were independent before the observations, and can depend on each other after them."""
    network = as_network(model)
    if not network.model.observations:
        raise InputError("the model has no observations, so nothing was joined; add `observations`")
    before, after = _Inputs(network, posterior=False), _Inputs(network, posterior=True)
    order, typical = {name: i for i, name in enumerate(network.model.nodes)}, _typical_segments(after.query)
    pairs: dict[tuple[bool, int, int], Pair] = {}
    for group in (group for group in after.groups if group.segment in typical):
        gained = after.connected(group) - before.connected(group)
        for other in (other for other in after.groups if other in gained):
            first, second = sorted((group, other), key=lambda each: order[each.name])
            apart = None not in (group.segment, other.segment) and group.segment != other.segment
            pair = Pair(a=first.name, b=second.name, between_segments=apart, example=(str(first), str(second)))
            pairs.setdefault((apart, order[first.name], order[second.name]), pair)
    return Joined(pairs=tuple(pair for _, pair in sorted(pairs.items())))


class _Inputs:
    """Those of the future event, with all the copies of one in a segment taken as a group."""

    def __init__(self, network: Network, *, posterior: bool) -> None:
        self.query = QueryGraph(levee_of(network), grids_of(network), [], posterior=posterior)
        self.groups: dict[Copy, list[Copy]] = defaultdict(list)
        for copy, data in self.query.graph.nodes(data=True):
            if data["kind"] == "input" and copy.event is None:
                self.groups[copy._replace(x=None)].append(copy)
        self._group_of = {copy: group for group, copies in self.groups.items() for copy in copies}
        self._trails = self.query.trails()

    def connected(self, group: Copy) -> set[Copy | None]:
        return {self._group_of.get(copy) for copy in self._trails.connected(self.groups.get(group, ()))}


def _typical_segments(query: QueryGraph) -> set[str | None]:
    """One of each kind: segments whose nodes, arcs and observations are laid out alike are joined alike."""
    layouts: dict[str | None, set[object]] = defaultdict(set)
    for copy in query.graph:
        parents = frozenset(parent.name for parent in query.graph.pred[copy])
        layouts[copy.segment].add((copy.name, copy.event is None, copy in query.observed, parents))
    return {None, *{frozenset(layout): segment for segment, layout in reversed(layouts.items())}.values()}


def dependents(network: Network, *, posterior: bool) -> dict[str, list[str]]:
    """For each node of the cross section, the others that can depend on it in the future event, anywhere along the
    levee. For a constant those are the nodes that are computed from it."""
    query, drawn = QueryGraph(levee_of(network), grids_of(network), [], posterior=posterior), network.cross_section
    trails, copies = query.trails(), defaultdict(list)
    for copy in query.graph:
        if copy.event is None:
            copies[copy.name].append(copy)
    found = {}
    for name, data in drawn.nodes(data=True):
        if data["kind"] == "constant":
            reached = nx.descendants(drawn, name)
        else:
            reached = {copy.name for copy in trails.connected(copies[name]) if copy.event is None}
            reached = {each for each in reached if not levee_of(network).is_constant(each)}
        found[name] = [other for other in drawn if other in reached and other != name]
    return found
