"""The directed acyclic graph of the cross section, repeated along the levee.

In the expanded graph, the sections of a field are joined in order, each to all later ones (Roscoe et al. 2020,
figure 7). A past event has its own copy of whatever differed then. Survival is an observed child of each section,
so it ties together no segments that share nothing. A span of years is one event, whose copies stand for all its years.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.dependence import Source, mixing
from bnlevee.model.resolved.levee import FAILURE, Levee, ResolvedSegment
from bnlevee.network.evidence import Evidence
from bnlevee.network.graph.copies import Copies, Copy, Level, Multiplicity
from bnlevee.network.graph.cross_section import failure_name
from bnlevee.probability.arrays import Array

MAX_EDGES = 3_000_000
_NO_SLOPE = 1e-9
"""What rounding leaves of a regression coefficient of 0."""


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
    score of an input, and for the part of it that persists. `years` stands for its scores in the years that spans
    have in common. Those and the observations have `about`: the node of the
    cross section that they belong to, if there is one. Edges have a `kind` too.
    """
    builder = _Builder(levee)
    for name, x in points.items():
        builder.add_segment(levee.segments[name], x.tolist())
    for name, seen in (evidence or {}).items():
        builder.add_evidence(levee.segments[name], points[name].tolist(), seen)
    for (event, node), (name, x) in itertools.product(past, points.items()):
        for point in x.tolist():
            builder.add_values(levee.segments[name], point, event, (node,))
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
        self._overlapping = _overlapping_spans(levee)

    def add_segment(self, segment: ResolvedSegment, points: list[float]) -> None:
        levee = self._levee
        for x in points:
            values = self.add_values(segment, x, None, (*levee.model.nodes, *levee.failure_names))
            for mechanism, condition in levee.mechanisms.items():
                here = Multiplicity(Level.SECTION).copy(failure_name(levee, mechanism), segment, x, None)
                self._add(here, "failure", (values[name] for name in condition.parents if name in values), "formula")
                chain = [here, Copy(FAILURE, here.segment)]
                if not levee.model.cut_sets or any(segment.name in each for each in levee.model.cut_sets):
                    chain.append(Copy(FAILURE))
                for below, above in itertools.pairwise(dict.fromkeys(chain)):
                    self._add(above, "failure", [below], "failure")

    def add_evidence(self, segment: ResolvedSegment, points: list[float], evidence: Evidence) -> None:
        for reading in evidence.readings:
            copy = self.add_values(segment, reading.x, reading.event, (reading.node,))[reading.node]
            if reading.error:
                measured = Copy(f"reading({reading.node})", copy.segment, copy.x, reading.observation)
                self._observe(measured, [copy], reading.node)
            else:
                self.graph.nodes[copy].update(known=True, observation=reading.observation)
        for statement in evidence.statements:
            for x in (x for x in points if statement.x[0] <= x <= statement.x[-1]):
                values = self.add_values(segment, x, statement.event, names(statement.margin))
                level = (
                    Level.SECTION if statement.everywhere else Level.SYSTEM if statement.levee_wide else Level.SEGMENT
                )
                copy = Multiplicity(level, True).copy(statement.label, segment, x, statement.observation)
                self._observe(
                    copy, [values[name] for name in names(statement.margin) if name in values], statement.node
                )

    def join_scores(self, points: Mapping[str, Array]) -> None:
        """The edges of fields, arcs and persistence. Each joins a whole group of correlated scores to another."""
        segments = [self._levee.segments[name] for name in points]
        parents = {segment.name: self._score_parents(segment) for segment in segments}
        waiting = list(self._scored)
        for name, event in waiting:
            groups: dict[str | None, list[tuple[ResolvedSegment, float]]] = defaultdict(list)
            for segment in segments:
                owner = None if self._copies.variations(segment)[name].extent.shared else segment.name
                groups[owner] += [(segment, x) for x in points[segment.name].tolist()]
            for owner, places in groups.items():
                first, _ = places[0]
                above = parents[first.name][name]
                self._join_group(name, event, owner, places, above)
                for parent in above:
                    key = (parent, event if self._copies.of_score(first, parent).by_event else None)
                    if key not in waiting:
                        waiting.append(key)

    def _join_group(
        self,
        name: str,
        event: str | None,
        owner: str | None,
        places: list[tuple[ResolvedSegment, float]],
        parents: list[str],
    ) -> None:
        """The scores of one input in the segment `owner`, or for None along the whole levee."""
        first, _ = places[0]
        variations = self._copies.variations(first)
        variation = variations[name]
        if variation.extent.shared:
            places = sorted(places, key=lambda place: place[0].start + place[1])
        members = self._scores(name, event, places)
        if variation.kernel and variation.kernel.markov and not parents and variation.extent.along:
            self._link(itertools.pairwise(members), "autocorrelation")
        else:
            self._link(itertools.combinations(members, 2), "autocorrelation")
        for parent in parents:
            self._link(itertools.product(self._scores(parent, event, places), members), "arc")
        if event in self._overlapping:
            common = Copy(f"years({name})", owner, None, self._overlapping[event])
            self.graph.add_node(common, kind="years", about=name)
            self._link(((common, member) for member in members), "time")
        if not 0 < variation.persistence < 1:
            return
        for source in (name, *parents):
            if 0 < variations[source].persistence < 1:
                lasting = Copy(f"lasting({source})", None if variations[source].extent.shared else owner)
                self.graph.add_node(lasting, kind="lasting", about=source)
                self._link(((lasting, member) for member in members), "time")

    def _score_parents(self, segment: ResolvedSegment) -> dict[str, list[str]]:
        arcs = self._levee.model.arcs
        parents: dict[str, list[str]] = defaultdict(list)
        for arc in arcs:
            parents[arc.to].append(arc.from_)
        kernels = {self._copies.variations(segment)[end].kernel for arc in arcs for end in (arc.from_, arc.to)} - {None}
        sums = mixing(self._copies.variations(segment), arcs).values() if len(kernels) > 1 else []
        for source in {source for each in sums for source, _ in each if len(source.members) > 1}:
            for name, extra in _implied_parents(source, parents).items():
                parents[name] = list(dict.fromkeys([*parents[name], *extra]))
        return parents

    def _scores(self, name: str, event: str | None, places: list[tuple[ResolvedSegment, float]]) -> list[Copy]:
        """The nodes that hold an input's score at these places. One that nothing is computed from is added."""
        found: dict[Copy, None] = {}
        for segment, x in places:
            copy = self._score(segment, x, event, name)
            if (
                isinstance(self._levee.section_in(event, segment).definitions[name], Input)
                or name in self._copies.apart
            ):
                found[copy] = None
                if copy not in self.graph:
                    self.add_values(segment, x, event, (name,), register=False)
                if copy not in self.graph:
                    self.graph.add_node(copy, kind="score", about=name)
        return list(found)

    def _score(self, segment: ResolvedSegment, x: float, event: str | None, name: str) -> Copy:
        label = f"score({name})" if name in self._copies.apart else name
        return self._copies.of_score(segment, name).copy(label, segment, x, event)

    def add_values(
        self, segment: ResolvedSegment, x: float, event: str | None, wanted: tuple[str, ...], *, register: bool = True
    ) -> dict[str, Copy]:
        """The copies of these nodes and their ancestors at one place. Constants are left out."""
        section, values = self._levee.section_in(event, segment), {}
        for name in section.ancestry(wanted):
            definition = section.definitions.get(name)
            if definition is None or (self._levee.is_constant(name) and not section.inputs((name,))):
                continue
            copy = values[name] = self._copies.of_value(segment, name, event).copy(name, segment, x, event)
            random = isinstance(definition, Input)
            if random and register:
                self._scored[name, event if self._copies.of_score(segment, name).by_event else None] = None
            if copy in self.graph:
                continue
            parents = [values[p] for p in definition.parents if p in values and (not random or section.inputs((p,)))]
            if random and name in self._copies.apart:
                parents.append(self._score(segment, x, event, name))
                self.graph.add_node(parents[-1], kind="score", about=name)
            kind = "input" if random else "functional" if section.inputs((name,)) else "constant"
            self._add(copy, kind, parents, "formula", determined=not random or name in self._copies.apart)
        return values

    def _observe(self, copy: Copy, parents: list[Copy], about: str | None) -> None:
        self._add(copy, "observation", parents, "evidence", known=True, observation=copy.event, about=about)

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


def _overlapping_spans(levee: Levee) -> dict[str | None, str]:
    """For each span that has a year in common with another: the first of all those that are linked in that way."""
    links = nx.Graph([(name, year) for name, years in levee.spans.items() for year in years])
    found: dict[str | None, str] = {}
    for component in nx.connected_components(links):
        if len(spans := [name for name in levee.spans if name in component]) > 1:
            found |= dict.fromkeys(spans, spans[0])
    return found


def _implied_parents(source: Source, parents: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Fields with different kernels that are independent given a third within a cross section need not be so along
    the levee. The regression of each one's noise on the earlier ones shows which further arcs that takes."""
    noise, extra = source.noise, {}
    for i, name in enumerate(source.members[1:], start=1):
        slopes = np.linalg.lstsq(noise[:i, :i], noise[:i, i], rcond=None)[0]
        earlier = source.members[:i]
        outside = [p for member in earlier for p in parents.get(member, []) if p not in source.members]
        inside = [member for member, slope in zip(earlier, slopes, strict=True) if abs(slope) > _NO_SLOPE]
        extra[name] = [*inside, *outside] if inside else []
    return extra
