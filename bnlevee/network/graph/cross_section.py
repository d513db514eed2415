"""The directed acyclic graph of a model's one cross section."""

import networkx as nx

from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import FAILURE, Levee
from bnlevee.network.graph.copies import Copies, Level, Multiplicity


def failure_name(levee: Levee, mechanism: str) -> str:
    return FAILURE if isinstance(levee.model.failure, str) else f"{FAILURE}.{mechanism}"


def kinds_of(graph: "nx.DiGraph[str]") -> dict[str, str]:
    return {name: data["kind"] for name, data in graph.nodes(data=True)}


def cross_section_graph(levee: Levee) -> "nx.DiGraph[str]":
    """Nodes have a `kind` (constant, input, functional or failure) and a `level` (system, segment or section)."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    copies, model = Copies(levee), levee.model
    segments = levee.distinct
    for name, definition in levee.section.definitions.items():
        kind = "constant" if levee.is_constant(name) else "input" if isinstance(definition, Input) else "functional"
        spreads = (copies.of_score(r, name) if kind == "input" else copies.of_value(r, name) for r in segments)
        graph.add_node(name, kind=kind, level=Multiplicity.over(spreads).level.name.lower())
    for mechanism, condition in levee.mechanisms.items():
        level = Multiplicity.over(
            copies.of_value(segment, name) for segment in segments for name in condition.parents
        ).level
        graph.add_node(failure_name(levee, mechanism), kind="failure", level=max(level, Level.SEGMENT).name.lower())
    needs = [(p, name) for r in segments for name in r.section.definitions for p in r.section.parents(name)]
    needs += [(p, failure_name(levee, name)) for name, condition in levee.mechanisms.items() for p in condition.parents]
    graph.add_edges_from([(parent, name) for parent, name in needs if parent in graph], kind="formula")
    graph.add_edges_from([(arc.from_, arc.to, {"arc": arc}) for arc in model.arcs], kind="arc")
    return graph
