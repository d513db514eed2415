"""The part of the expanded network that a question about dependence needs.

Sections that nobody names, and that the same observations cover, are all alike in the graph. One of each run
stands for the rest, so the cost does not grow with the number of sections.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from bnlevee.model.resolved.levee import FAILURE, Levee
from bnlevee.network.addresses import Address
from bnlevee.network.evidence import evidence_of
from bnlevee.network.graph.copies import Copy
from bnlevee.network.graph.d_separation import Trails
from bnlevee.network.graph.expanded import expanded_graph
from bnlevee.network.grids import Grid, snapped
from bnlevee.probability.arrays import Array


class QueryGraph:
    def __init__(self, levee: Levee, grids: Mapping[str, Grid], addresses: list[Address], *, posterior: bool) -> None:
        evidence = evidence_of(levee, grids) if posterior else {}
        points = {}
        for name, grid in grids.items():
            named = [address.x for address in addresses if address.segment == name and address.x is not None]
            if seen := evidence.get(name):
                named += [reading.x for reading in seen.readings if reading.located]
                stretches = [statement.x for statement in seen.statements if not np.array_equal(statement.x, grid.x)]
                named += [end for x in stretches for end in (x[0], x[-1])]
            points[name] = _representatives(grid, snapped(named))
        past = [(address.event, address.name) for address in addresses if address.event is not None]
        self.graph = expanded_graph(levee, points, evidence, past=past)
        self.observed = {copy for copy, data in self.graph.nodes(data=True) if data.get("known")}
        self._by_name: dict[str, list[Copy]] = defaultdict(list)
        for copy in self.graph:
            self._by_name[copy.name].append(copy)

    def copies(self, addresses: Iterable[Address]) -> list[Copy]:
        return list(dict.fromkeys(copy for address in addresses for copy in self._copies(address)))

    def trails(self, given: Iterable[Copy] = ()) -> Trails[Copy]:
        return Trails(self.graph, self.observed.union(given))

    def _copies(self, address: Address) -> list[Copy]:
        if address.name == FAILURE and address.x is None:
            return [Copy(FAILURE, address.segment)]
        named = self._by_name[address.name]
        if address.name == FAILURE:
            named = [
                c
                for name, each in self._by_name.items()
                if name.split(".")[0] == FAILURE
                for c in each
                if c.x is not None
            ]
        here = [
            copy
            for copy in named
            if None in (address.segment, copy.segment) or address.segment == copy.segment
            if None in (address.x, copy.x) or address.x == copy.x
        ]
        past = [copy for copy in here if copy.event == address.event]
        replaced = {copy.segment for copy in past}
        return past + [c for c in here if c.event is None and None not in replaced and c.segment not in replaced]


def _representatives(grid: Grid, named: Array) -> Array:
    named = np.unique(named)
    if grid.nested:
        ends = np.union1d(named, snapped([0, grid.length]))
        return np.union1d(named, snapped((ends[:-1] + ends[1:]) / 2))
    others = np.setdiff1d(grid.x, named)
    _, first, count = np.unique(np.searchsorted(named, others), return_index=True, return_counts=True)
    return np.union1d(named, others[first + count // 2])
