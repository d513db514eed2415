"""The correlation matrix of the whole levee. It is built only to be exported."""

from collections.abc import Mapping

import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.blocks import NormalBlocks
from bnlevee.network.graph.copies import Copies, Copy, Level
from bnlevee.network.grids import Grid
from bnlevee.probability.arrays import Array
from bnlevee.probability.basis import FINE_TOLERANCE

MAX_ROWS = 5000


def input_copies(levee: Levee, grids: Mapping[str, Grid]) -> dict[Copy, tuple[str, int]]:
    """Each score of the future event, node by node, with a segment and a section at which it is found."""
    copies, found = Copies(levee), {}
    for name in levee.model.nodes:
        for segment in levee.segments.values():
            if name in segment.section.inputs((name,)):
                spread, x = copies.of_score(segment, name), grids[segment.name].x
                for i in range(len(x) if spread.level == Level.SECTION else 1):
                    found[spread.copy(name, segment, float(x[i]), None)] = segment.name, i
    return found


def blocks_of(levee: Levee, grids: Mapping[str, Grid], *, tolerance: float) -> NormalBlocks:
    blocks = NormalBlocks(levee, {name: grid.x for name, grid in grids.items()}, tolerance=tolerance)
    for segment in levee.segments.values():
        blocks.add(segment, ((name, None) for name in segment.section.inputs(segment.section.definitions)))
    return blocks


def correlation_matrix(levee: Levee, grids: Mapping[str, Grid]) -> tuple[list[str], Array]:
    places = input_copies(levee, grids)
    if len(places) > MAX_ROWS:
        raise InputError(
            f"the correlation matrix would have {len(places):,} rows, and the limit is {MAX_ROWS:,}; "
            "export it for fewer segments or sections"
        )
    blocks = blocks_of(levee, grids, tolerance=FINE_TOLERANCE)
    rows = [
        blocks.scores[r].rows((copy.name, None), slice(i, i + 1), blocks.size)[0] for copy, (r, i) in places.items()
    ]
    shared = np.array([row[: blocks.size] for row in rows]).reshape(len(rows), blocks.size)
    matrix = shared @ shared.T
    for name in grids:
        if members := [i for i, (segment_name, _) in enumerate(places.values()) if segment_name == name]:
            own = np.array([rows[i][blocks.size :] for i in members])
            matrix[np.ix_(members, members)] += own @ own.T
    return [str(copy) for copy in places], matrix.round(9) + 0.0
