"""The normals that are new in each of the years before the one that is asked for."""

from dataclasses import dataclass

import numpy as np

from bnlevee.network.bounds import Bounds
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import Term, YearlyNormals
from bnlevee.network.year_by_year import AT_ONCE
from bnlevee.probability.arrays import Array, Indices


@dataclass(frozen=True)
class FreshNormals(YearlyNormals):
    """Those of a segment's own fields are most of the work, so the draws of one group of samples have the same. Each
    draw still has independent years, and errors are taken from whole groups."""

    fields: Array
    """(years, normals of one year, groups). They take the place of those columns of `own`."""
    groups: Indices
    """Of each draw."""

    @classmethod
    def drawn(
        cls, segment: DiscretisedSegment, shared: Array, groups: Indices, random: np.random.Generator
    ) -> "FreshNormals":
        is_field, years = np.zeros(segment.scores.own_year.size, dtype=bool), len(shared)
        for term in (each for terms in segment.scores.yearly.values() for each in terms if _is_own_field(each)):
            is_field[term.columns] = True
        present, groups = np.unique(groups, return_inverse=True)
        own, fields = (np.empty((years, len(is_field), len(each))) for each in (groups, present))
        own[:, ~is_field] = random.standard_normal((years, (~is_field).sum(), len(groups)))
        fields[:, is_field] = random.standard_normal((years, is_field.sum(), len(present)))
        return cls(shared, own, fields, groups)

    def of_pairs(self, term: Term, years: Indices, samples: Indices) -> Array:
        if _is_own_field(term):
            return self.fields[years, term.columns, self.groups[samples]].T
        return super().of_pairs(term, years, samples)

    def bounds(self, terms: list[Term]) -> Bounds:
        """(years, draws): on the sum of some terms, at any point."""
        found = np.zeros((2, len(self.own), len(self.groups)))
        for term in terms:
            found += self._extremes(term)
        return Bounds(*found)

    def _extremes(self, term: Term) -> Array:
        """(lowest and highest, years, draws)"""
        normals = self.fields[:, term.columns] if _is_own_field(term) else self.block(term)
        step, basis = max(AT_ONCE // (len(term.basis) * normals.shape[2]), 1), term.weight * term.basis
        found = np.empty((2, len(normals), normals.shape[2]))
        for some in (slice(start, start + step) for start in range(0, len(normals), step)):
            values = basis @ normals[some]
            found[:, some] = values.min(axis=1), values.max(axis=1)
        return found.take(self.groups, axis=2) if _is_own_field(term) else found


def _is_own_field(term: Term) -> bool:
    return not term.shared and len(term.basis) > 1
