"""The directed acyclic graphs of a model: its one cross section, and that section repeated along the levee.

In the expanded graph, the sections of a field are joined in order, each to all later ones (Roscoe et al. 2020,
figure 7). A past event has its own copy of whatever differed then. Survival is an observed child of each section,
so it ties together no segments that share nothing.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.cross_section import Input
from bnlevee.model.dependence import Source, mixing
from bnlevee.model.expression import names
from bnlevee.model.levee import FAILURE, Levee, Reach
from bnlevee.network.copies import Copies, Copy, Level, Spread
from bnlevee.network.evidence import Evidence
from bnlevee.probability.arrays import Array

MAX_EDGES = 3_000_000


def failure_name(levee: Levee, mechanism: str) -> str:
    return FAILURE if isinstance(levee.model.failure, str) else f"{FAILURE}.{mechanism}"


def cross_section_graph(levee: Levee) -> "nx.DiGraph[str]":
    """Nodes have a `kind` (constant, input, functional or failure) and a `level` (system, segment or section)."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    copies, model = Copies(levee), levee.model
    reaches = levee.distinct
    for name, definition in levee.section.definitions.items():
        kind = "constant" if name in model.constants else "input" if isinstance(definition, Input) else "functional"
        spreads = (copies.of_score(r, name) if kind == "input" else copies.of_value(r, name) for r in reaches)
        graph.add_node(name, kind=kind, level=Spread.over(spreads).level.name.lower())
    for mechanism, condition in levee.mechanisms.items():
        level = Spread.over(copies.of_value(reach, name) for reach in reaches for name in condition.parents).level
        graph.add_node(failure_name(levee, mechanism), kind="failure", level=max(level, Level.SEGMENT).name.lower())
    needs = [(p, name) for r in reaches for name in r.section.definitions for p in r.section.parents(name)]
    needs += [(p, failure_name(levee, name)) for name, way in levee.mechanisms.items() for p in way.parents]
    graph.add_edges_from([(parent, name) for parent, name in needs if parent in graph], kind="formula")
    graph.add_edges_from([(arc.from_, arc.to, {"arc": arc}) for arc in model.arcs], kind="arc")
    return graph


def expanded_graph(
    levee: Levee,
    points: Mapping[str, Array],
    evidence: Mapping[str, Evidence] | None = None,
    *,
    past: Iterable[tuple[str, str]] = (),
) -> "nx.DiGraph[Copy]":
    """The network with sections at `points`, which must include those of the `evidence`.

    It has the copies in past events that the evidence needs, and those of the events and names in `past`.
    Nodes have a `kind`, and `known` if their value was seen. The kinds `score` and `lasting` stand for the normal
    score of an input, and for the part of it that persists. Edges have a `kind` too.
    """
    builder = _Builder(levee)
    for name, x in points.items():
        builder.add_reach(levee.reaches[name], x.tolist())
    for name, seen in (evidence or {}).items():
        builder.add_evidence(levee.reaches[name], points[name].tolist(), seen)
    for (event, node), (name, x) in itertools.product(past, points.items()):
        for point in x.tolist():
            builder.add_values(levee.reaches[name], point, event, (node,))
    builder.join_scores(points)
    return builder.graph


class _Builder:
    def __init__(self, levee: Levee) -> None:
        self.graph: nx.DiGraph[Copy] = nx.DiGraph()
        self._levee = levee
        self._copies = Copies(levee)
        self._scored: dict[tuple[str, str | None], None] = {}
        """The inputs and events that have a score somewhere."""
        self._edges = 0

    def add_reach(self, reach: Reach, points: list[float]) -> None:
        levee = self._levee
        for x in points:
            values = self.add_values(reach, x, None, (*levee.model.nodes, *levee.failure_names))
            for mechanism, condition in levee.mechanisms.items():
                here = Spread(Level.SECTION).copy(failure_name(levee, mechanism), reach, x, None)
                self._add(here, "failure", (values[name] for name in condition.parents if name in values), "formula")
                counts = not levee.model.cut_sets or any(reach.name in each for each in levee.model.cut_sets)
                chain = dict.fromkeys([here, Copy(FAILURE, here.segment), *[Copy(FAILURE)] * counts])
                for below, above in itertools.pairwise(chain):
                    self._add(above, "failure", [below], "failure")

    def add_evidence(self, reach: Reach, points: list[float], evidence: Evidence) -> None:
        for reading in evidence.readings:
            copy = self.add_values(reach, reading.x, reading.event, (reading.node,))[reading.node]
            if reading.error:
                self._observe(Copy(f"reading({reading.node})", *copy[1:3], reading.observation), [copy])
            else:
                self.graph.nodes[copy].update(known=True, observation=reading.observation)
        for said in evidence.statements:
            for x in (x for x in points if said.x[0] <= x <= said.x[-1]):
                values = self.add_values(reach, x, said.event, names(said.margin))
                level = Level.SECTION if said.everywhere else Level.SYSTEM if said.levee_wide else Level.SEGMENT
                copy = Spread(level, True).copy(said.label, reach, x, said.observation)
                self._observe(copy, [values[name] for name in names(said.margin) if name in values])

    def join_scores(self, points: Mapping[str, Array]) -> None:
        """The edges of fields, arcs and persistence. Each joins a whole group of correlated scores to another."""
        reaches = [self._levee.reaches[name] for name in points]
        parents = {reach.name: self._score_parents(reach) for reach in reaches}
        waiting = list(self._scored)
        for name, event in waiting:
            groups: dict[str | None, list[tuple[Reach, float]]] = defaultdict(list)
            for reach in reaches:
                variation = self._copies.variations(reach)[name]
                groups[None if variation.extent.shared else reach.name] += [
                    (reach, x) for x in points[reach.name].tolist()
                ]
            for segment, places in groups.items():
                first = places[0][0]
                variation = self._copies.variations(first)[name]
                if variation.extent.shared:
                    places.sort(key=lambda place: place[0].start + place[1])
                members = self._scores(name, event, places)
                above = parents[first.name][name]
                markov = variation.kernel and variation.kernel.markov and not above and variation.extent.along
                self._link(
                    itertools.pairwise(members) if markov else itertools.combinations(members, 2), "autocorrelation"
                )
                for parent in above:
                    self._link(itertools.product(self._scores(parent, event, places), members), "arc")
                    key = (parent, event if self._copies.of_score(first, parent).by_event else None)
                    if key not in waiting:
                        waiting.append(key)
                for source in (name, *above) if 0 < variation.persistence < 1 else ():
                    if 0 < self._copies.variations(first)[source].persistence < 1:
                        wide = self._copies.variations(first)[source].extent.shared
                        lasting = Copy(f"lasting({source})", None if wide else segment)
                        self.graph.add_node(lasting, kind="lasting")
                        self._link(((lasting, member) for member in members), "time")

    def _score_parents(self, reach: Reach) -> dict[str, list[str]]:
        arcs = self._levee.model.arcs
        parents: dict[str, list[str]] = defaultdict(list)
        for arc in arcs:
            parents[arc.to].append(arc.from_)
        kernels = {self._copies.variations(reach)[end].kernel for arc in arcs for end in (arc.from_, arc.to)} - {None}
        sums = mixing(self._copies.variations(reach), arcs).values() if len(kernels) > 1 else []
        for source in {source for each in sums for source, _ in each if len(source.members) > 1}:
            for name, extra in _implied_parents(source, parents).items():
                parents[name] = list(dict.fromkeys([*parents[name], *extra]))
        return parents

    def _scores(self, name: str, event: str | None, places: list[tuple[Reach, float]]) -> list[Copy]:
        """The nodes that hold an input's score at these places. One that nothing is computed from is added."""
        found: dict[Copy, None] = {}
        for reach, x in places:
            copy = self._score(reach, x, event, name)
            if isinstance(self._levee.section_in(event, reach).definitions[name], Input) or name in self._copies.apart:
                found[copy] = None
                if copy not in self.graph:
                    self.add_values(reach, x, event, (name,), register=False)
                if copy not in self.graph:
                    self.graph.add_node(copy, kind="score")
        return list(found)

    def _score(self, reach: Reach, x: float, event: str | None, name: str) -> Copy:
        label = f"score({name})" if name in self._copies.apart else name
        return self._copies.of_score(reach, name).copy(label, reach, x, event)

    def add_values(
        self, reach: Reach, x: float, event: str | None, wanted: tuple[str, ...], *, register: bool = True
    ) -> dict[str, Copy]:
        """The copies of these nodes and their ancestors at one place. Constants are left out."""
        section, values = self._levee.section_in(event, reach), {}
        for name in section.ancestry(wanted):
            definition = section.definitions.get(name)
            if definition is None or (name in self._levee.model.constants and not section.inputs((name,))):
                continue
            copy = values[name] = self._copies.of_value(reach, name, event).copy(name, reach, x, event)
            random = isinstance(definition, Input)
            if random and register:
                self._scored[name, event if self._copies.of_score(reach, name).by_event else None] = None
            if copy in self.graph:
                continue
            parents = [values[p] for p in definition.parents if p in values and (not random or section.inputs((p,)))]
            if random and name in self._copies.apart:
                parents.append(self._score(reach, x, event, name))
                self.graph.add_node(parents[-1], kind="score")
            kind = "input" if random else "functional" if section.inputs((name,)) else "constant"
            self._add(copy, kind, parents, "formula", determined=not random or name in self._copies.apart)
        return values

    def _observe(self, copy: Copy, parents: list[Copy]) -> None:
        self._add(copy, "observation", parents, "evidence", known=True, observation=copy.event)

    def _add(self, copy: Copy, kind: str, parents: Iterable[Copy], edge: str, **attributes: Any) -> None:
        self.graph.add_node(copy, **{"kind": kind, "determined": kind == "failure", **attributes})
        self._link(((parent, copy) for parent in parents), edge)

    def _link(self, pairs: Iterable[tuple[Copy, Copy]], kind: str) -> None:
        edges = list(itertools.islice(pairs, MAX_EDGES - self._edges + 1))
        self._edges += len(edges)
        if self._edges > MAX_EDGES:
            raise InputError(
                f"the expanded graph passes the limit of {MAX_EDGES:,} arcs; use fewer sections or segments"
            )
        self.graph.add_edges_from(edges, kind=kind)


def _implied_parents(source: Source, parents: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Fields with different kernels that are independent given a third within a cross section need not be so along
    the levee. The regression of each one's noise on the earlier ones shows which further arcs that takes."""
    noise, extra = source.noise, {}
    for i, name in enumerate(source.members[1:], start=1):
        slopes = np.linalg.lstsq(noise[:i, :i], noise[:i, i], rcond=None)[0]
        earlier = source.members[:i]
        outside = [p for member in earlier for p in parents.get(member, []) if p not in source.members]
        inside = [member for member, slope in zip(earlier, slopes, strict=True) if abs(slope) > 1e-9]
        extra[name] = [*inside, *outside] if inside else []
    return extra
