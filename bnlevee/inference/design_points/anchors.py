"""The few stations along a segment at which design points are searched. The others follow from those."""

from collections.abc import Iterator

import numpy as np

from bnlevee.inference.design_points.coordinates import ReducedCoordinates
from bnlevee.network.landmarks import places_that_stand_out
from bnlevee.probability.arrays import Indices

_EVENLY = 5
"""Stations at which to search as well, where the conditions themselves change along the segment."""
_PROBES, _SPREAD, _WEAKEST = 16, 3, 3
"""So many states, with this spread, vote for so many stations."""


def anchors_of(coordinates: ReducedCoordinates) -> Indices:
    count, found = len(coordinates.x), np.zeros(1, dtype=np.intp)
    if count > 1 and not coordinates.is_stationary:
        found = np.array(list(dict.fromkeys(_weakest(coordinates))))
    if not coordinates.uses_position:
        return found
    marked = [places_that_stand_out(section, coordinates.x, margin) for _, section, margin in coordinates.asked]
    return np.unique(np.concatenate([found, np.linspace(0, count - 1, _EVENLY).astype(np.intp), *marked]))


def _weakest(coordinates: ReducedCoordinates) -> Iterator[int]:
    """At each level: the stations at which widely spread states most often come nearest to the conditions."""
    probes = _SPREAD * np.random.default_rng(0).normal(size=(coordinates.size, _PROBES))
    stations = np.arange(len(coordinates.x))
    for level in range(len(coordinates.levels)):
        margins = coordinates.margins(stations, np.broadcast_to(probes, (len(stations), *probes.shape)), level)
        worst = margins[:, : len(coordinates.asked or coordinates.conditions)].max(axis=1)
        found, votes = np.unique(np.nan_to_num(worst, nan=np.inf).argmin(axis=0), return_counts=True)
        yield from found[np.argsort(-votes, kind="stable")[:_WEAKEST]].tolist()
