"""What is drawn for all segments at once, in each of the years before the one that is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bnlevee.inference.critical_load import Load
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import LASTING, YearlyNormals
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail

_HIGHEST_SHARE = 1 / 3
"""An integrated load is drawn from this highest share of its values only, and a failure then counts for this share.
That takes out most of the noise, and still leaves most years far below what the levee can bear."""


class CommonYears(NamedTuple):
    """The last axis is for samples, and the first for years."""

    high_loads: Array
    """Scores of the integrated load."""
    normals: Array
    """(years, shared normals of one year, samples)"""
    values: dict[str, Array]
    """Of the loads that all segments have alike."""

    def chances(self, critical: Array) -> Array:
        """Of failing, from the critical scores."""
        found, failed = np.where(np.isnan(critical), np.nan, 0.0), critical < self.high_loads
        found[failed] = np.maximum(tail(critical[failed]), _HIGHEST_SHARE)
        return found


@dataclass(frozen=True)
class CommonDrawer:
    years: Array
    load: Load | None
    normals: int
    """Shared ones, in one year."""
    alike: dict[str, DiscretisedSegment]
    """The loads that have the same values in all segments, each with a segment in which to compute those."""

    @classmethod
    def of(cls, space: StandardNormalSpace, load: Load | None) -> "CommonDrawer":
        assert space.years is not None
        return cls(space.years, load, space.segments[0].scores.shared_year.size, dict(_alike(space)))

    @property
    def rows(self) -> int:
        return len(self.years) * (1 + len(self.alike) + self.normals)

    def drawn(self, samples: int, random: np.random.Generator) -> Array:
        """(rows, samples)"""
        high_loads = floats(-ndtri(_HIGHEST_SHARE * (1 - random.random((len(self.years), samples)))))
        shared = random.standard_normal((len(self.years), self.normals, samples))
        values = []
        for name, segment in self.alike.items():
            if self.load and name == self.load.name:
                scores = self.load.sign * high_loads
            else:
                scores = YearlyNormals(shared, own=floats([])).of_all_years(segment.scores.yearly[name])
            state = State(
                segment.resolved.section, floats([0]), {name: scores}.__getitem__, {YEAR: self.years[:, None]}
            )
            values.append(state.value(name))
        return np.concatenate([high_loads, *values, shared.reshape(-1, samples)])

    def unpacked(self, rows: Array) -> CommonYears:
        """From some of the samples that were `drawn`."""
        years = len(self.years)
        high_loads, *values, shared = np.split(rows, years * np.arange(1, len(self.alike) + 2))
        normals = shared.reshape(years, self.normals, rows.shape[1])
        return CommonYears(high_loads, normals, dict(zip(self.alike, values, strict=True)))


def _alike(space: StandardNormalSpace) -> Iterator[tuple[str, DiscretisedSegment]]:
    """Of which nothing lasts, and whose distribution is the same everywhere and not uncertain."""
    for name, node in space.levee.model.nodes.items():
        users = [segment for segment in space.segments if name in segment.scores.yearly]
        if node.persistence or node.scope != "system" or len(users) < 2:
            continue
        section, scores = users[0].resolved.section, users[0].scores
        if list(section.inputs((name,))) != [name] or section.varies_along((name,)):
            continue
        lasts = any(term.basis.size for term in scores.terms[name, LASTING])
        if lasts or not all(term.shared for term in scores.yearly[name]):
            continue
        if not any(name in section.differences(other) for other in {each.resolved.section for each in space.segments}):
            yield name, users[0]
