"""The scores of inputs as sums of independent standard normals.

The normals come in blocks: one that all segments share, and one of its own for each segment. Given the shared block,
segments are independent. No matrix of the whole levee is built.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from bnlevee.model.resolved.state import Points, rows
from bnlevee.probability.arrays import Array, Indices, floats

Key = tuple[str, str | None]
"""An input in a past event, or in the future one (None)."""

LASTING, EACH_YEAR, EARLIER_YEARS = "\0lasting", "\0each year", "\0earlier years"
"""In place of an event. No name of a user's can be these."""


@dataclass(frozen=True)
class Term:
    """`weight` times `basis` (points or 1, columns) times some columns of one block."""

    shared: bool
    columns: slice
    basis: Array
    weight: float


@dataclass
class YearBlock:
    """The normals that are new in each of many years, in the shared block or in a segment's own."""

    size: int = 0
    """In one year."""
    start: int = 0
    """Where those of the past years begin in the block, one year after another."""


@dataclass(frozen=True)
class YearlyNormals:
    """Each is (years, normals of one year, samples)."""

    shared: Array
    own: Array

    def only(self, years: Indices) -> "YearlyNormals":
        return self if len(years) == len(self.own) else YearlyNormals(self.shared[years], self.own[years])

    def at(self, terms: list[Term], years: Indices, samples: Indices) -> Array:
        """(points or 1, pairs): the sum of some terms for these pairs of a year and a sample."""
        parts = (term.weight * term.basis @ self.of_pairs(term, years, samples) for term in terms)
        return floats(reduce(np.add, parts))

    def of_pairs(self, term: Term, years: Indices, samples: Indices) -> Array:
        """(columns, pairs): the normals of one term."""
        return self.block(term)[years, :, samples].T

    def of_all_years(self, terms: list[Term]) -> Array:
        """(years, samples), for terms that are alike at all points."""
        parts = (np.einsum("k,ykn->yn", term.weight * term.basis[0], self.block(term)) for term in terms)
        return floats(reduce(np.add, parts))

    def block(self, term: Term) -> Array:
        return (self.shared if term.shared else self.own)[:, term.columns]


@dataclass
class Scores:
    """The scores that one segment needs, at its points `x`."""

    x: Array
    terms: dict[Key, list[Term]]
    size: int = 0
    """The number of normals in its own block."""
    yearly: dict[str, list[Term]] = field(default_factory=dict)
    """For the inputs that are followed through many years: what is new in each, in the normals of one year."""
    shared_year: YearBlock = field(default_factory=YearBlock)
    own_year: YearBlock = field(default_factory=YearBlock)

    def lasting_part(self, name: str, shared: Array, own: Array) -> Array:
        """What is left of the score of such an input."""
        return self.of((name, LASTING), shared, own)

    def of_past_years(self, shared: Array, own: Array, count: int) -> YearlyNormals:
        def by_year(normals: Array, block: YearBlock) -> Array:
            return normals[block.start : block.start + count * block.size].reshape(count, block.size, normals.shape[1])

        return YearlyNormals(by_year(shared, self.shared_year), by_year(own, self.own_year))

    def of(self, key: Key, shared: Array, own: Array, points: Points = slice(None)) -> Array:
        """(points or 1, samples), from normals of shape (block size, samples)."""
        parts = []
        for term in self.terms[key]:
            normals, basis = (shared if term.shared else own)[term.columns], rows(term.basis, points)
            if term.weight != 1:
                normals = term.weight * normals
            parts.append(basis * normals if len(normals) == 1 else basis @ normals)
        return reduce(np.add, parts)

    def rows(self, key: Key, points: Points, shared_size: int) -> Array:
        """(points, shared and own normals): the score at each point as a combination of both blocks."""
        matrix = np.zeros((len(self.x[points]), shared_size + self.size))
        for term in self.terms[key]:
            block = matrix if term.shared else matrix[:, shared_size:]
            block[:, term.columns] += term.weight * rows(term.basis, points)
        return matrix
