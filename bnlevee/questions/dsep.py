"""What depends on what: d-separation, with its reasons in words."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from bnlevee.answers import Answer
from bnlevee.errors import InputError, listing
from bnlevee.model.declared import Model
from bnlevee.network.addresses import address_of
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.network.graph.query import QueryGraph
from bnlevee.network.graph.reasons import why_blocked, why_open
from bnlevee.questions.correlation import Coefficient
from bnlevee.questions.correlation import correlation as rank_correlation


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
    rank_correlation: Coefficient | None = None
    """On request: that of the two ends of the open path, or 0 where there is none."""

    def __str__(self) -> str:
        lines = [self.verdict, *(f"  - {reason}" for reason in self.reasons)]
        if self.path and (size := self.rank_correlation):
            low, high = size.ci95
            found = (
                f"{size.value:.2f} (95%: {low:.2f} to {high:.2f})" if high >= low else "undefined: one does not vary"
            )
            lines.append(f"The rank correlation of {self.path[0]} and {self.path[-1]} is {found}.")
        return "\n".join(lines)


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
            [address_of(text, levee_of(network), grids_of(network)) for text in side] for side in (*self.sides, given)
        ]
        self.graph = QueryGraph(
            levee_of(network), grids_of(network), list(itertools.chain(*addresses)), posterior=posterior
        )
        self.sources, self.targets, self.known = map(self.graph.copies, addresses)

    def conditions(self) -> str:
        known = [*self.given, "the observations"] if self.posterior else self.given
        return f", given {listing(known)}" if known else ""


def dsep(
    model: Model | Network,
    a: Nodes,
    b: Nodes,
    *,
    given: Sequence[str] = (),
    posterior: bool = False,
    correlation: bool = False,
    year: int | None = None,
) -> Separation:
    """Whether `a` and `b` are independent when the `given` nodes are known, and with `posterior` the observations.

    Each side is a node or a list of them. A node is `k` (all its copies), `k@13a` (those in one segment) or
    `k@13a:350` (the one nearest 350 m). One that varies in time means its copy in the future event; `h[flood]` is
    its copy in a past one. With `correlation` the size of a dependence is sampled too.
    """
    network = as_network(model, year)
    query = Query(network, a, b, given, posterior)
    if correlation and given:
        raise InputError("a rank correlation is not taken given other nodes; make those observations, or leave one out")
    trails = query.graph.trails(query.known)
    trail = trails.between(query.sources, set(query.targets))
    claim = "are independent" if trail is None else "can depend on each other"
    if trail:
        reasons = why_open(trails, trail)
    else:
        reasons = why_blocked(trails, {query.a: query.sources, query.b: query.targets})
    nodes = (trails.graph.nodes[copy].get("about", copy.name) for copy in trail or ())
    size = Coefficient(value=0.0, ci95=(0.0, 0.0)) if correlation else None
    if correlation and trail:
        sampled = rank_correlation(network, str(trail[0]), str(trail[-1]))
        size = sampled.posterior if query.posterior else sampled.prior
    return Separation(
        rank_correlation=size,
        separated=trail is None,
        path=tuple(map(str, trail)) if trail else None,
        verdict=f"{query.a} and {query.b} {claim}{query.conditions()}.",
        reasons=tuple(reasons),
        nodes=tuple(name for name, _ in itertools.groupby(filter(None, nodes))),
    )
