"""A network from a table of joint observations, or of the runs of another model."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from scipy.special import ndtr

from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.fitting import NoFitError
from bnlevee.fitting.fit import Fit, chosen, fitting, refuse_constant
from bnlevee.fitting.partial_correlations import FEWEST, gaussian_p_value, partial_correlation
from bnlevee.fitting.snippets import Commented, node_name, piece, rounded
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.copula import loadings, normal_scores, to_rank
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.stacks import refuse_stacked
from bnlevee.tables.table import Table

MAX_NODES = 50
_MOST_VALUES = 1001
"""Every thousandth quantile of a long column, which keeps the YAML readable."""
_LEVEL = 0.05
"""The chance of a false alarm, for all arcs or pairs together."""
Matrix = Mapping[str, Mapping[str, float]]
_LEAST_P_VALUE = 1e-3
"""The test has only 2,000 trials, so it cannot tell smaller ones apart."""
_COLLINEAR = 1e-9
"""An eigenvalue of a correlation matrix below this is 0 but for rounding."""
_MOST_CLASSES, _ROWS_IN_A_CLASS = 10, 10
"""A column of whole numbers is taken for classes if it has at most this many, with on average this many rows."""
_WORTH_AN_ARC = 0.05
"""A smaller difference in correlation is not reported, however many rows show it."""


@dataclass(frozen=True, kw_only=True)
class FittedArc:
    parent: str
    child: str
    given: tuple[str, ...]
    rank_correlation: float
    ci95: tuple[float, float]
    p_value: float
    """The chance that a Gaussian copula gives a pair that looks as little like one."""


@dataclass(frozen=True, kw_only=True)
class ArcsFit(Fit):
    arcs: tuple[FittedArc, ...]
    rank_correlations: Matrix
    """Of the network with these arcs."""
    saturated: Matrix
    """Those of a network with all arcs: the data's own, under a Gaussian copula."""
    gaussian_copula_fits: bool


def fit_arcs(
    data: Data,
    parents: Mapping[str, Sequence[str]],
    *,
    declared: Sequence[str] = (),
    scope: str = "segment",
    one_series: bool = False,
    seed: int = 1,
) -> ArcsFit:
    """Conditional rank correlations and empirical marginals. `parents` maps a column to its parents, in their order.

    The nodes that a model has `declared` already are left out of the YAML. The others get this `scope`.
    """
    table, scope = as_table(data), chosen("scope", scope, ("segment", "system"))
    random, graph = np.random.default_rng(Options(seed=seed).seed), _graph(table, parents)
    known = {table.column(each) for each in declared}
    table, values = _observations(table, graph.columns, one_series)
    with fitting(table):
        matrix = _score_correlations(graph, values)
        partials = [
            [(j, partial_correlation(matrix, i, j, above[:k])) for k, j in enumerate(above)]
            for i, above in enumerate(graph.parents)
        ]
        arcs = list(_fitted_arcs(graph, partials, values, random))
        implied = (root := loadings(partials)) @ root.T
        lacking = _lacking(graph.names, matrix, implied, len(table))
    misfits = [arc for arc in arcs if arc.p_value <= max(_LEVEL / len(arcs), _LEAST_P_VALUE)]
    new = {name: each for name, at, each in zip(graph.names, graph.columns, values, strict=True) if at not in known}
    return ArcsFit(
        file=table.file,
        rows=len(table),
        notes=table.notes,
        warnings=(*map(_misfit_warning, misfits), *lacking),
        yaml=_yaml(table, new, scope, arcs),
        arcs=tuple(arcs),
        rank_correlations=_as_ranks(graph.names, implied),
        saturated=_as_ranks(graph.names, matrix),
        gaussian_copula_fits=not misfits,
    )


@dataclass(frozen=True)
class _Graph:
    """Each node comes after its parents."""

    columns: list[int]
    names: list[str]
    parents: list[list[int]]
    """By their places in these lists."""


def _graph(table: Table, parents: Mapping[str, Sequence[str]]) -> _Graph:
    is_mapping = isinstance(parents, Mapping)
    if not is_mapping or not any(parents.values()) or any(isinstance(each, str) for each in parents.values()):
        raise InputError("give the graph as each child with a list of its parents, as in --parents k=d70,D")
    wanted = [(table.column(child), [table.column(each) for each in above]) for child, above in parents.items()]
    graph = nx.DiGraph([(parent, child) for child, above in wanted for parent in above])
    graph.add_nodes_from(child for child, _ in wanted)
    if graph.number_of_edges() < sum(len(above) for _, above in wanted) or len(dict(wanted)) < len(wanted):
        raise InputError("a child or one of its parents is named twice; name each once")
    if not nx.is_directed_acyclic_graph(graph):
        cycle = " -> ".join(table.header[parent] for parent, *_ in nx.find_cycle(graph))
        raise InputError(f"the arcs {cycle} make a cycle; remove or turn one")
    columns = list(nx.lexicographical_topological_sort(graph))
    names = [node_name(table.header[each]) for each in columns]
    if not len(set(names)) == len(names) <= MAX_NODES:
        raise InputError(f"a graph has at most {MAX_NODES} columns, whose names must differ in letters or digits")
    return _Graph(columns, names, [[columns.index(each) for each in dict(wanted).get(child, ())] for child in columns])


def _observations(table: Table, columns: list[int], one_series: bool) -> tuple[Table, list[Array]]:
    table, values = table.complete(*columns)
    for column, each in zip(columns, values, strict=True):
        refuse_constant(table, column, each)
    if not one_series:
        refuse_stacked(table, columns, None, stations=False)
    return table, values


def _score_correlations(graph: _Graph, values: list[Array]) -> Array:
    rows, fewest = len(values[0]), FEWEST + max(map(len, graph.parents))
    if rows < fewest:
        raise NoFitError(f"these arcs need at least {fewest} complete rows, and there are {rows}")
    matrix = floats(np.corrcoef([normal_scores(each) for each in values]))
    for i, (name, above) in enumerate(zip(graph.names, graph.parents, strict=True)):
        if np.linalg.eigvalsh(matrix[np.ix_([i, *above], [i, *above])]).min() < _COLLINEAR:
            raise NoFitError(f"the ranks of {name} and its parents fix each other; remove an arc, or use a formula")
    return matrix


def _fitted_arcs(
    graph: _Graph, partials: list[list[tuple[int, float]]], values: list[Array], random: np.random.Generator
) -> Iterator[FittedArc]:
    """Given k others, atanh of a partial correlation has the variance 1 / (n - 3 - k) (Fisher 1924)."""
    for child, arcs in enumerate(partials):
        for k, (parent, rho) in enumerate(arcs):
            low, high = np.tanh(np.arctanh(rho) + np.array([-1.96, 1.96]) / np.sqrt(len(values[child]) - 3 - k))
            yield FittedArc(
                parent=graph.names[parent],
                child=graph.names[child],
                given=tuple(graph.names[each] for each in graph.parents[child][:k]),
                rank_correlation=to_rank(rho),
                ci95=(to_rank(low), to_rank(high)),
                p_value=gaussian_p_value(np.stack([values[parent], values[child]]), random),
            )


def _misfit_warning(arc: FittedArc) -> str:
    return (
        f"A Gaussian copula does not fit {arc.parent} and {arc.child} (p = {arc.p_value:.2g}): their "
        "dependence is stronger in a tail, or not monotone. Both may be extreme more often than it says."
    )


def _yaml(table: Table, new: Mapping[str, Array], scope: str, arcs: list[FittedArc]) -> str:
    source = f"From {len(table)} rows of {os.path.basename(table.file)}"
    nodes = {
        name: Commented(
            {"description": source, "distribution": _marginal(each), "scope": scope}, scope="Check how it varies"
        )
        for name, each in new.items()
    }
    written = [{"from": arc.parent, "to": arc.child, "rank_correlation": rounded(arc.rank_correlation)} for arc in arcs]
    return piece({"nodes": nodes, "arcs": written} if nodes else {"arcs": written})


def _marginal(values: Array) -> dict[str, Any]:
    """A few whole numbers, each seen many times, are classes. Of a long column, evenly spaced quantiles are kept."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= min(_MOST_CLASSES, len(values) / _ROWS_IN_A_CLASS) and (distinct % 1 == 0).all():
        shares = {int(value): rounded(count / len(values)) for value, count in zip(distinct, counts, strict=True)}
        return {"type": "categorical", "probabilities": shares}
    kept = np.quantile(values, np.linspace(0, 1, min(len(values), _MOST_VALUES)))
    return {
        "type": "empirical",
        "values": [int(v) if v.is_integer() and abs(v) < 1e9 else v for v in (rounded(each, 9) for each in kept)],
    }


def _as_ranks(names: list[str], matrix: Array) -> Matrix:
    return {a: {b: round(to_rank(matrix[i, j]), 12) + 0.0 for j, b in enumerate(names)} for i, a in enumerate(names)}


def _lacking(names: list[str], matrix: Array, implied: Array, rows: int) -> list[str]:
    pairs = list(itertools.combinations(range(len(names)), 2))
    apart = np.abs(np.arctanh(matrix.clip(-0.999, 0.999)) - np.arctanh(implied.clip(-0.999, 0.999)))
    return [
        f"The graph gives {names[i]} and {names[j]} a rank correlation of {to_rank(implied[i, j]):.2f}, and the data "
        f"have {to_rank(matrix[i, j]):.2f}. An arc may be missing."
        for i, j in pairs
        if apart[i, j] > _WORTH_AN_ARC and 2 * ndtr(-apart[i, j] * np.sqrt(rows - 3)) < _LEVEL / len(pairs)
    ]
