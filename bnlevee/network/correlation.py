"""The correlation matrix of the whole levee. It is built only to be exported."""

from collections.abc import Mapping

import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.levee import Levee
from bnlevee.network.copies import Copies, Copy
from bnlevee.network.grids import Grid
from bnlevee.network.latent import Latent
from bnlevee.probability.arrays import Array
from bnlevee.probability.basis import FINE_TOLERANCE

MAX_ROWS = 5000


def input_copies(levee: Levee, grids: Mapping[str, Grid]) -> dict[Copy, tuple[str, int]]:
    """Each score of the future event, node by node, with a reach and a section at which it is found."""
    copies, found = Copies(levee), {}
    for name in levee.model.nodes:
        for reach in levee.reaches.values():
            if name in reach.section.inputs((name,)):
                spread, x = copies.of_score(reach, name), grids[reach.name].x
                for i in range(len(x) if spread.level > 1 else 1):
                    found[spread.copy(name, reach, float(x[i]), None)] = reach.name, i
    return found


def latent_of(levee: Levee, grids: Mapping[str, Grid], *, tolerance: float) -> Latent:
    latent = Latent(levee, {name: grid.x for name, grid in grids.items()}, tolerance=tolerance)
    for reach in levee.reaches.values():
        latent.add(reach, ((name, None) for name in reach.section.inputs(reach.section.definitions)))
    return latent


def correlation_matrix(levee: Levee, grids: Mapping[str, Grid]) -> tuple[list[str], Array]:
    places = input_copies(levee, grids)
    if len(places) > MAX_ROWS:
        raise InputError(
            f"the correlation matrix would have {len(places):,} rows, and the limit is {MAX_ROWS:,}; "
            "export it for fewer segments or sections"
        )
    latent = latent_of(levee, grids, tolerance=FINE_TOLERANCE)
    rows = [
        latent.scores[r].rows((copy.name, None), slice(i, i + 1), latent.size)[0] for copy, (r, i) in places.items()
    ]
    shared = np.array([row[: latent.size] for row in rows]).reshape(len(rows), latent.size)
    matrix = shared @ shared.T
    for name in grids:
        if members := [i for i, (reach, _) in enumerate(places.values()) if reach == name]:
            own = np.array([rows[i][latent.size :] for i in members])
            matrix[np.ix_(members, members)] += own @ own.T
    return [str(copy) for copy in places], matrix.round(9) + 0.0
