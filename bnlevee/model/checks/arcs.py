"""The rules on arcs: that they join inputs, form no cycle, run from wide to narrow, and ask for nothing impossible."""

import math
from collections.abc import Iterator, Mapping, Sequence

from bnlevee.errors import Problem, suggest
from bnlevee.model.resolved.dependence import Extent, Variation, mixing, variations
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.nodes import Arc

_EXTENTS = {
    Extent.SYSTEM: "is one for the whole levee",
    Extent.LINKED_SEGMENTS: "is correlated between segments",
    Extent.SEGMENT: "is one for each segment",
    Extent.LEVEE_FIELD: "is a field across segments",
    Extent.FIELD: "is a field within each segment",
}


def arc_problems(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    malformed = [*_ends(levee)] or [*_cycles(levee)]
    yield from malformed
    if malformed or not model.arcs:
        return
    distinct = {
        tuple(variations(model, segment.section).items()): segment for segment in reversed(levee.segments.values())
    }
    for pairs, segment in distinct.items():
        inputs, place = dict(pairs), segment.place() if len(distinct) > 1 else ""
        backward = [(i, message) for i, arc in enumerate(model.arcs) if (message := _backward(arc, inputs, place))]
        yield from (levee.origin.problem(("arcs", i), message) for i, message in backward)
        if not backward and not _possible(inputs, model.arcs):
            yield _beyond_limit(levee, inputs, place)


def _ends(levee: Levee) -> Iterator[Problem]:
    model, seen = levee.model, set()
    inputs = [name for name, node in model.nodes.items() if node.distribution]
    for i, arc in enumerate(model.arcs):
        for key, name in (("from", arc.from_), ("to", arc.to)):
            if name not in levee.section.definitions:
                yield levee.origin.problem(("arcs", i, key), f"there is no node {name}; {suggest(name, inputs)}")
            elif name not in model.nodes or not model.nodes[name].distribution:
                message = f"an arc joins two inputs, and {name} has no distribution; correlate the inputs behind it"
                yield levee.origin.problem(("arcs", i, key), message)
        if (arc.from_, arc.to) in seen:
            yield levee.origin.problem(("arcs", i), f"the arc from {arc.from_} to {arc.to} is given twice; remove one")
        seen.add((arc.from_, arc.to))


def _cycles(levee: Levee) -> Iterator[Problem]:
    arcs = [(arc.from_, arc.to) for arc in levee.model.arcs]
    if not arcs:
        return
    import networkx as nx

    for section in dict.fromkeys(segment.section for segment in levee.segments.values()):
        graph = nx.DiGraph(
            [*arcs, *((parent, name) for name in section.definitions for parent in section.parents(name))]
        )
        if not nx.is_directed_acyclic_graph(graph):
            cycle = [(a, b) for a, b, *_ in nx.find_cycle(graph)]
            if ours := [arcs.index(edge) for edge in cycle if edge in arcs]:
                chain = " -> ".join([*(a for a, _ in cycle), cycle[0][0]])
                yield levee.origin.problem(("arcs", max(ours)), f"this arc closes a cycle ({chain}); turn it round")
            else:
                yield levee.origin.problem(("arcs",), "the arcs can be checked once the cycle of formulas is broken")
            return


def _backward(arc: Arc, inputs: Mapping[str, Variation], place: str) -> str | None:
    parent, child = inputs[arc.from_], inputs[arc.to]
    if parent.extent > child.extent:
        reason = f"{arc.from_} {_EXTENTS[parent.extent]}{place}, and {arc.to} {_EXTENTS[child.extent]}"
    elif parent.persistence < child.persistence:
        reason = f"{arc.from_} changes more from event to event than {arc.to}"
    else:
        return None
    if parent.extent < child.extent or parent.persistence > child.persistence:
        return (
            f"of {arc.from_} and {arc.to}, one is wider in scope and the other lasts longer, so no arc can join them; "
            "give them a common parent that is as wide and lasts as long as both"
        )
    return f"{reason}, so {arc.from_} cannot be its parent; turn the arc round: from {arc.to}, to {arc.from_}"


def _possible(inputs: Mapping[str, Variation], arcs: Sequence[Arc]) -> bool:
    return all(source.possible for source in {source for sums in mixing(inputs, arcs).values() for source, _ in sums})


def _beyond_limit(levee: Levee, inputs: Mapping[str, Variation], place: str) -> Problem:
    """The first arc that the ones before it leave no room for, and how strong it could be."""
    arcs = levee.model.arcs
    i = next(i for i in range(len(arcs)) if not _possible(inputs, arcs[: i + 1]))
    arc, key = arcs[i], "correlation" if arcs[i].rank_correlation is None else "rank_correlation"
    allowed, refused = 0.0, getattr(arc, key)
    for _ in range(20):
        trial = (allowed + refused) / 2
        fits = _possible(inputs, [*arcs[:i], arc.model_copy(update={key: trial})])
        allowed, refused = (trial, refused) if fits else (allowed, trial)
    limit = arc.model_copy(update={key: allowed})
    scores = "" if key == "correlation" else f" ({_towards_zero(limit.normal_correlation)} between the normal scores)"
    return levee.origin.problem(
        ("arcs", i, key),
        f"{arc.from_} and {arc.to} cannot be correlated this strongly{place}, because correlated fields have "
        f"different kernels; the largest possible {key} is {_towards_zero(allowed)}{scores}. "
        "Lower it, or make the kernels more alike",
    )


def _towards_zero(value: float) -> str:
    return f"{math.trunc(value * 1e4) / 1e4:g}"
