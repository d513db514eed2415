"""From a model to its network."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bnlevee import displays
from bnlevee.errors import InputError
from bnlevee.files import PathLike
from bnlevee.model.checks.mistakes import checked_levee
from bnlevee.model.checks.warnings import warnings_about
from bnlevee.model.declared import Model, with_functions
from bnlevee.model.formulas.plugins import Functions
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.years import years_in
from bnlevee.network import correlation
from bnlevee.network.evidence import evidence_of
from bnlevee.network.grids import DEFAULT_COV, Grid, first_grid, grid_tolerance
from bnlevee.outputs import check_csv, write_csv
from bnlevee.probability.arrays import Array
from bnlevee.probability.basis import TOLERANCE

if TYPE_CHECKING:
    import networkx as nx


class Network:
    """A checked model, repeated along its segments. `compile` makes one. Its large parts are built when asked for."""

    def __init__(self, model: Model, *, year: int | None = None) -> None:
        if not isinstance(model, Model):
            raise InputError(f"expected a model, not a {type(model).__name__}; read a file with bnlevee.load(path)")
        self._levee = checked_levee(model, _future_year(model, year))
        tolerance = grid_tolerance(DEFAULT_COV)
        self._grids = {
            name: first_grid(self._levee, segment, tolerance) for name, segment in self._levee.segments.items()
        }

    @property
    def model(self) -> Model:
        return self._levee.model

    @property
    def year(self) -> int | None:
        """That of the future event, in a model with `years`."""
        return self._levee.year

    @property
    def sections(self) -> dict[str, Array]:
        """The positions of the sections in each segment, in metres. A run may refine those of `sections: auto`."""
        return {name: grid.x.copy() for name, grid in self._grids.items() if name}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is valid in the model, but probably not what was meant."""
        return tuple(map(str, warnings_about(self._levee)))

    @cached_property
    def cross_section(self) -> "nx.DiGraph[str]":
        """The graph of one cross section. Nodes have a `kind` and a `level`: system, segment or section."""
        from bnlevee.network.graph.cross_section import cross_section_graph

        return cross_section_graph(self._levee)

    @cached_property
    def graph(self) -> "nx.DiGraph[str]":
        """The expanded graph, with labels such as `k@13a:350`.

        Nodes have a `kind`, and the `name`, `segment`, `x` and `event` that they are a copy for. Edges have a `kind`.
        """
        import networkx as nx

        from bnlevee.network.graph.expanded import expanded_graph

        evidence = evidence_of(self._levee, self._grids)
        points = {
            name: np.unique(np.concatenate([grid.x, *evidence[name].points()])) for name, grid in self._grids.items()
        }
        expanded = expanded_graph(self._levee, points, evidence)
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from((str(copy), {"kind": expanded.nodes[copy]["kind"], **copy._asdict()}) for copy in expanded)
        labels = {copy: str(copy) for copy in expanded}
        graph.add_edges_from((labels[a], labels[b], data) for a, b, data in expanded.edges(data=True))
        return graph

    def correlation_matrix(self) -> tuple[list[str], Array]:
        """The labels of all inputs of the future event, and the prior correlations of their normal scores."""
        return correlation.correlation_matrix(self._levee, self._grids)

    def write_correlation(self, path: PathLike, *, separator: str = "comma") -> None:
        """Write the `correlation_matrix` as CSV, with the labels along both sides."""
        inputs = self._levee.origin.files
        check_csv(path, separator, inputs)
        labels, matrix = self.correlation_matrix()
        rows = ([label, *row.tolist()] for label, row in zip(labels, matrix, strict=True))
        write_csv(path, ["", *labels], rows, inputs=inputs, separator=separator)

    def to_dict(self) -> dict[str, Any]:
        """What the model expands to: the JSON document of `bnlevee compile --json`."""
        blocks = correlation.blocks_of(self._levee, self._grids, tolerance=TOLERANCE)
        return {
            "format": 1,
            "name": self.model.name,
            "nodes": {name: dict(data) for name, data in self.cross_section.nodes(data=True)},
            "segments": {
                name: {
                    "start": self._levee.segments[name].start,
                    "length": grid.length,
                    "sections": grid.sections,
                    "auto": grid.nested,
                    "normals": blocks.scores[name].size,
                }
                for name, grid in self._grids.items()
                if name
            },
            "inputs": len(correlation.input_copies(self._levee, self._grids)),
            "normals": blocks.size + sum(scores.size for scores in blocks.scores.values()),
            "observations": list(self.model.observations),
        }

    def __repr__(self) -> str:
        return f"<Network {self.model.name!r}: {len(self.model.nodes)} nodes, {len(self.model.segments)} segments>"

    def _repr_svg_(self) -> str | None:
        svg: str | None = displays.shown("svg", self)
        return svg


def _future_year(model: Model, year: int | None) -> int | None:
    if year is None:
        return None
    if model.years is None:
        raise InputError("a year can be asked only of a model with years; add `years: {from: 2025, to: 2100}` to it")
    if isinstance(year, bool) or year not in years_in(model.years):
        raise InputError(
            f"the year must be one of the model's, from {model.years.from_} to {model.years.to}, not {year!r}; "
            "for another, widen its `years`"
        )
    return int(year)


def compile(model: Model, *, functions: Functions | None = None, year: int | None = None) -> Network:
    """Check a model, and expand it along its segments. An `InputError` lists every mistake.

    `functions` are Python functions that its formulas may call, by name, besides any that `load` was given.
    In a model with `years`, the future event lies in `year`, by default the first.
    """
    if functions is not None and isinstance(model, Model):
        model = with_functions(model, functions)
    return Network(model, year=year)


def as_network(model: Model | Network, year: int | None = None) -> Network:
    """Without a `year`, a network keeps its own."""
    if not isinstance(model, Network):
        return compile(model, year=year)
    return model if year in (None, model.year) else compile(model.model, year=year)


def levee_of(model: Model | Network) -> Levee:
    """The checked model with every `set` applied. It is no part of the public interface, so it is no property."""
    return as_network(model)._levee


def grids_of(network: Network) -> dict[str, Grid]:
    """The sections of each segment, before any run refines them."""
    return network._grids
