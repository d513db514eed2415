"""Handing out the columns of the blocks of normals to the sources of variation that a question needs."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from bnlevee.model.resolved.dependence import Extent, Mixing, Source, Variation, mixing, variations
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.network.normals import EACH_YEAR, LASTING, Key, Scores, Term, YearBlock
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.basis import TOLERANCE, field_basis
from bnlevee.probability.cross_kernels import joint_basis

_NOTHING = Term(False, slice(0, 0), np.zeros((1, 0)), 1.0)


class NormalBlocks:
    """Hands out columns of the blocks to the sources that are asked for."""

    def __init__(
        self,
        levee: Levee,
        points: Mapping[str, Array],
        *,
        tolerance: float = TOLERANCE,
        promoted: Collection[str] = (),
        share_least: bool = False,
    ) -> None:
        """The normals of the `promoted` inputs go in the shared block, also where each segment has its own.

        With `share_least` the shared block holds no more than it must, which suits sampling: nothing where there is
        one segment.
        """
        self.size = 0
        """The number of shared normals."""
        self._shared_year = YearBlock()
        self.scores = {name: Scores(x, {}, shared_year=self._shared_year) for name, x in points.items()}
        self._levee = levee
        self._promoted = promoted
        self._tolerance = tolerance
        self._share_least = share_least
        self._mixings: dict[tuple[tuple[str, Variation], ...], Mixing] = {}
        self._columns: dict[object, slice] = {}
        self._bases: dict[tuple[str, ...], dict[str, Array]] = {}
        self._factors: dict[object, Array] = {}

    def add(self, segment: ResolvedSegment, keys: Iterable[Key]) -> None:
        """A span of years has no score of its own, so its key gets only the part that lasts."""
        sums, terms = self._mixing(segment), self.scores[segment.name].terms
        for name, event in (key for key in keys if key not in terms):
            epochs = (LASTING,) if event in (LASTING, *self._levee.spans) else (LASTING, event)
            terms[name, event] = _merged(self._terms(segment, sums[name], epochs)) or [_NOTHING]

    def add_years(self, segment: ResolvedSegment, inputs: Collection[str]) -> None:
        """So that these can be followed through many years."""
        self.add(segment, [(name, LASTING) for name in inputs])
        sums = self._mixing(segment)
        self.scores[segment.name].yearly |= {
            name: _merged(self._terms(segment, sums[name], (EACH_YEAR,))) for name in inputs
        }

    def add_past_years(self, count: int) -> None:
        """After all `add_years`: room in the blocks for the normals of this many years."""
        blocks: list[tuple[NormalBlocks | Scores, YearBlock]] = [(self, self._shared_year)]
        for block, year in (*blocks, *((scores, scores.own_year) for scores in self.scores.values())):
            year.start = block.size
            block.size += count * year.size

    def _mixing(self, segment: ResolvedSegment) -> Mixing:
        inputs = variations(self._levee.model, segment.section)
        if (key := tuple(inputs.items())) not in self._mixings:
            self._mixings[key] = mixing(inputs, self._levee.model.arcs)
        return self._mixings[key]

    def _terms(
        self, segment: ResolvedSegment, sums: list[tuple[Source, Array]], epochs: tuple[str | None, ...]
    ) -> Iterator[Term]:
        may_share = len(self.scores) > 1 or not self._share_least
        for source, weights in sums:
            persistence = source.variations[0].persistence
            for owner, basis, weight in self._pieces(segment, source, weights):
                shared = may_share and (owner is None or source.members[0] in self._promoted)
                for epoch in epochs:
                    if share := persistence if epoch == LASTING else 1 - persistence:
                        block = self._block(segment, epoch, shared=shared)
                        columns = self._allot(block, (owner, source.members, epoch), basis.shape[1])
                        yield Term(shared, columns, basis, weight * math.sqrt(share))

    def _pieces(
        self, segment: ResolvedSegment, source: Source, weights: Array
    ) -> Iterator[tuple[str | None, Array, float]]:
        """Independent parts of a source: each with its segment, or None for all, its basis and its weight."""
        extent, kernel = source.variations[0].extent, source.variations[0].kernel
        owner = None if extent.shared else segment.name
        if len(weights) > 1:
            yield owner, np.tensordot(weights, self._basis(segment, source), 1), 1.0
        elif extent == Extent.LINKED_SEGMENTS and kernel and kernel.nugget == 1:
            yield None, np.ones((1, 1)), float(weights[0]) * math.sqrt(kernel.residual)
            yield segment.name, np.ones((1, 1)), float(weights[0]) * math.sqrt(1 - kernel.residual)
        else:
            yield owner, self._basis(segment, source)[0], float(weights[0])

    def _block(
        self, segment: ResolvedSegment, epoch: str | None, *, shared: bool
    ) -> "NormalBlocks | Scores | YearBlock":
        scores = self.scores[segment.name]
        if epoch == EACH_YEAR:
            return scores.shared_year if shared else scores.own_year
        return self if shared else scores

    def _allot(self, block: "NormalBlocks | Scores | YearBlock", key: object, count: int) -> slice:
        if key not in self._columns:
            self._columns[key] = slice(block.size, block.size + count)
            block.size += count
        return self._columns[key]

    def _basis(self, segment: ResolvedSegment, source: Source) -> Array:
        """(members, points of the segment or 1, columns)."""
        if not source.kernels:
            return np.ones((1, 1, 1))
        if source.variations[0].extent == Extent.FIELD:
            return self._factor(source, self.scores[segment.name].x)
        if source.members not in self._bases:
            self._bases[source.members] = self._shared_bases(source)
        return self._bases[source.members][segment.name]

    def _shared_bases(self, source: Source) -> dict[str, Array]:
        segments = [self._levee.segments[name] for name in self.scores]
        if source.variations[0].extent == Extent.LEVEE_FIELD:
            places = [segment.start + self.scores[segment.name].x for segment in segments]
        elif all(kernel.nugget == 1 for kernel in source.kernels):
            places = [floats([i]) for i in range(len(segments))]
        else:
            places = [floats([segment.start + segment.length / 2]) for segment in segments]
        whole = self._factor(source, np.concatenate(places))
        ends = np.cumsum([len(x) for x in places])[:-1]
        return dict(zip(self.scores, np.split(whole, ends, axis=1), strict=True))

    def _factor(self, source: Source, x: Array) -> Array:
        key = (source.variations, source.covariance.tobytes(), x.tobytes())
        if key not in self._factors:
            self._factors[key] = (
                field_basis(source.kernels[0], x, tolerance=self._tolerance)[None]
                if len(source.members) == 1
                else joint_basis(source.kernels, source.covariance, x, tolerance=self._tolerance)
            )
        return self._factors[key]


def _merged(terms: Iterable[Term]) -> list[Term]:
    """Scalar sources in one block as one term, so that a node with many ancestors costs one product."""
    found = list(terms)
    for shared in (True, False):
        scalars = [term for term in found if term.shared == shared and term.basis.shape == (1, 1)]
        if len(scalars) > 2:
            start = min(term.columns.start for term in scalars)
            row = np.zeros((1, max(term.columns.stop for term in scalars) - start))
            for term in scalars:
                row[0, term.columns.start - start] += term.weight * term.basis[0, 0]
            found = [term for term in found if term.shared != shared or term.basis.shape != (1, 1)]
            found.append(Term(shared, slice(start, start + row.shape[1]), row, 1.0))
    return found
