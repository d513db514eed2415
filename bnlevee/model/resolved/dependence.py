"""From the arcs to independent sources of variation.

Within a cross section the scores are L e (see `copula`), and each e varies in space and time as its own node does.
So a child takes over a share of how its parents vary, and its own scope, kernel and time describe the rest.
Correlated fields that vary alike but for their kernels must each keep their own, so they form one joint source.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bnlevee.model.declared import Model
from bnlevee.model.resolved.cross_section import CrossSection, Input
from bnlevee.model.schema.nodes import Arc, Node
from bnlevee.probability import copula
from bnlevee.probability.arrays import Array
from bnlevee.probability.cross_kernels import noise_covariance
from bnlevee.probability.kernels import Gaussian, Kernel

_ROUNDING = 1e-9
"""An eigenvalue of a covariance matrix may be this far below 0."""
_NO_WEIGHT = 1e-14
"""What rounding leaves of a weight of 0."""


class Extent(IntEnum):
    """How far one draw reaches, from the widest down."""

    SYSTEM = 0
    LINKED_SEGMENTS = 1
    SEGMENT = 2
    LEVEE_FIELD = 3
    FIELD = 4

    @property
    def shared(self) -> bool:
        """Whether it ties segments together."""
        return self in (Extent.SYSTEM, Extent.LINKED_SEGMENTS, Extent.LEVEE_FIELD)

    @property
    def along(self) -> bool:
        """Whether it varies within a segment."""
        return self >= Extent.LEVEE_FIELD


@dataclass(frozen=True)
class Variation:
    extent: Extent
    kernel: Kernel | None
    persistence: float

    @classmethod
    def of(cls, node: Node, model: Model) -> "Variation":
        field, between = node.autocorrelation, node.between_segments
        if not model.segments or node.scope == "system":
            return cls(Extent.SYSTEM, None, node.persistence)
        if field:
            return cls(Extent.LEVEE_FIELD if field.across_segments else Extent.FIELD, field.kernel(), node.persistence)
        if not between:
            return cls(Extent.SEGMENT, None, node.persistence)
        kernel = Kernel(Gaussian(), 1, residual=between, nugget=1) if isinstance(between, float) else between.kernel()
        return cls(Extent.LINKED_SEGMENTS, kernel, node.persistence)


def variations(model: Model, section: CrossSection) -> dict[str, Variation]:
    """How each input varies in a segment. One that is pinned there keeps its score, for its arcs."""
    found = {}
    for name, node in model.nodes.items():
        definition = section.definitions[name]
        if node.distribution:
            found[name] = Variation.of(definition.node if isinstance(definition, Input) else node, model)
    return found


@dataclass(frozen=True, eq=False)
class Source:
    """One normal variable or field, or several correlated fields. It is independent of all other sources."""

    members: tuple[str, ...]
    variations: tuple[Variation, ...]
    covariance: Array
    """(members, members), within a cross section."""

    @property
    def kernels(self) -> list[Kernel]:
        return [variation.kernel for variation in self.variations if variation.kernel]

    @property
    def possible(self) -> bool:
        return len(self.members) == 1 or np.linalg.eigvalsh(self.noise).min() > -_ROUNDING

    @property
    def noise(self) -> Array:
        return noise_covariance(self.kernels, self.covariance)


Mixing = dict[str, list[tuple[Source, Array]]]
"""For each input, the sources that its score is a sum of, with a weight for each of their members."""


def mixing(inputs: Mapping[str, Variation], arcs: Sequence[Arc]) -> Mixing:
    order, groups = _in_order(inputs, arcs)
    index = {name: i for i, name in enumerate(order)}
    parents: list[list[tuple[int, float]]] = [[] for _ in order]
    for arc in arcs:
        parents[index[arc.to]].append((index[arc.from_], arc.normal_correlation))
    loadings = copula.loadings(parents)
    one = np.ones((1, 1))
    found: Mixing = {
        name: [] if name in index else [(Source((name,), (each,), one), one[0])] for name, each in inputs.items()
    }
    for members in groups:
        columns = loadings[:, [index[name] for name in members]]
        own = columns[[index[name] for name in members]] if len(members) > 1 else one
        source = Source(members, tuple(inputs[name] for name in members), own @ own.T)
        for name, weights in zip(order, columns @ np.linalg.pinv(own) if len(members) > 1 else columns, strict=True):
            if np.abs(weights).max() > _NO_WEIGHT:
                found[name].append((source, weights))
    return found


def score_loadings(inputs: Mapping[str, Variation], arcs: Sequence[Arc]) -> Array:
    """(inputs, inputs): from independent normals to the scores of one cross section."""
    names, loadings = list(inputs), np.zeros((len(inputs), len(inputs)))
    for row, sums in enumerate(mixing(inputs, arcs).values()):
        for source, weights in sums:
            jitter = 1e-12 if len(weights) > 1 else 0
            root = np.linalg.cholesky(source.covariance + jitter * np.eye(len(weights)))
            loadings[row, [names.index(member) for member in source.members]] += weights @ root
    return loadings


def score_correlations(model: Model) -> dict[str, dict[str, float]]:
    """Within a cross section and before any observations, of the inputs that have arcs."""
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    inputs = {name: Variation.of(node, model) for name, node in model.nodes.items() if name in joined}
    loadings = score_loadings(inputs, model.arcs)
    rows = (loadings @ loadings.T).tolist()
    return {name: dict(zip(inputs, row, strict=True)) for name, row in zip(inputs, rows, strict=True)}


def _in_order(inputs: Mapping[str, Variation], arcs: Sequence[Arc]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The ends of the arcs, parents first, and the groups of them that make one source: fields that are joined and
    have different kernels, or else one input each."""
    if not arcs:
        return [], []
    import networkx as nx

    graph = nx.DiGraph([(arc.from_, arc.to) for arc in arcs])
    order = list(nx.topological_sort(graph))
    kind = {name: (inputs[name].extent, inputs[name].persistence) for name in order}
    alike: nx.Graph[str] = nx.Graph()
    alike.add_nodes_from(order)
    alike.add_edges_from((a, b) for a, b in graph.edges if kind[a] == kind[b])
    groups: list[tuple[str, ...]] = []
    for component in nx.connected_components(alike):
        members = tuple(name for name in order if name in component)
        groups += [members] if len({inputs[name].kernel for name in members}) > 1 else [(name,) for name in members]
    return order, groups
