"""A set of nodes that would separate two others."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bnlevee.answers import Answer
from bnlevee.errors import listing
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, grids_of
from bnlevee.network.graph.copies import Copy
from bnlevee.network.graph.d_separation import ancestors
from bnlevee.questions.dsep import Nodes, Query, dsep

_Groups = dict[Copy, list[Copy]]
"""An address, written as the copy that it would be, with the copies that it stands for."""


@dataclass(frozen=True, kw_only=True)
class Separator(Answer):
    nodes: tuple[str, ...] | None
    """Knowing these would make the two sides independent, and none can be left out. None if there is no such set."""
    verdict: str

    def __str__(self) -> str:
        return self.verdict


def separator(
    model: Model | Network, a: Nodes, b: Nodes, *, given: Sequence[str] = (), posterior: bool = False
) -> Separator:
    """A minimal set of nodes that would separate `a` from `b`, besides those that are `given`.

    If any set does, then all the ancestors of the two sides and of what is known do (Tian, Paz and Pearl 1998). They
    are left out one by one, so that inputs are preferred to computed nodes, and wide ones to narrow ones.
    """
    network = as_network(model)
    query = Query(network, a, b, given, posterior)
    graph, sides = query.graph.graph, {*query.sources, *query.targets}
    above = ancestors(graph, sides | query.graph.observed.union(query.known))
    known = query.graph.trails(query.known).known
    copies = [c for c in above if graph.nodes[c]["kind"] in ("input", "functional") and c not in sides | known]
    copies.sort(key=lambda c: (graph.nodes[c]["kind"] == "input", c.event is None, c.x is None, c.segment is None))

    def separates(groups: _Groups) -> bool:
        trails = query.graph.trails([*query.known, *(copy for members in groups.values() for copy in members)])
        return trails.between(query.sources, set(query.targets)) is None

    groups: _Groups = defaultdict(list)
    for copy in copies:
        addresses = (copy._replace(segment=None, x=None), copy._replace(x=None), copy)
        groups[next(each for each in addresses if not any(_covers(each, side) for side in sides))].append(copy)
    found = None
    if separates(groups):
        groups = _thinned(groups, list(groups), separates)
        by_segment: _Groups = defaultdict(list)
        for address, members in groups.items():
            for copy in members:
                by_segment[address._replace(segment=copy.segment)].append(copy)
        kept = _thinned(by_segment, list(by_segment), separates)
        whole = [
            each for each, members in groups.items() if all(each._replace(segment=c.segment) in kept for c in members)
        ]
        rest = [each for each in kept if not any(_covers(address, each) for address in whole)]
        found = _confirmed(network, query, [*whole, *rest], sides)
    if found is None:
        verdict = f"No set of nodes would separate {query.a} from {query.b}{query.conditions()}."
    elif not found:
        verdict = f"{query.a} and {query.b} are independent already{query.conditions()}."
    else:
        verdict = f"Knowing {listing(found)} would separate {query.a} from {query.b}{query.conditions()}."
    return Separator(nodes=found, verdict=verdict)


def _covers(address: Copy, copy: Copy) -> bool:
    same = (address.name, address.event) == (copy.name, copy.event)
    return same and address.segment in (None, copy.segment) and address.x in (None, copy.x)


def _thinned(groups: _Groups, tried: list[Copy], separates: Callable[[_Groups], bool]) -> _Groups:
    """Without as many of the `tried` groups as can be missed: all at once, or else half by half."""
    left_out = set(tried)
    without = {address: members for address, members in groups.items() if address not in left_out}
    if separates(without):
        return without
    if len(tried) > 1:
        for half in (tried[: len(tried) // 2], tried[len(tried) // 2 :]):
            groups = _thinned(groups, half, separates)
    return groups


def _confirmed(network: Network, query: Query, addresses: list[Copy], sides: set[Copy]) -> tuple[str, ...] | None:
    """In the query's graph one section stands for a run of them. Where one is not enough, all must be named."""
    singles = [address for address in addresses if address.x is not None]
    everywhere = [
        copy
        for single in singles
        for x in grids_of(network)[single.segment or ""].x.tolist()
        if (copy := single._replace(x=x)) not in sides
    ]
    for attempt in (addresses, [*addresses, *everywhere]):
        labels = tuple(dict.fromkeys(map(str, attempt)))
        given = [*query.given, *labels]
        if not singles or dsep(network, *query.sides, given=given, posterior=query.posterior).separated:
            return labels
    return None
