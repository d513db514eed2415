"""The likeliest state in which each mechanism fails in each segment, from the design points that are aimed at."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnlevee.inference.design_points.sharpening import WayOfFailing
from bnlevee.inference.importance.aims import Aims
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.state import rows
from bnlevee.probability.arrays import Array, floats

_MOST_CANDIDATES = 4


class _Candidate(NamedTuple):
    chance: float
    """To first order, from its rough design point."""
    way: WayOfFailing
    mixture: SegmentMixture
    scenario: int


@dataclass(frozen=True)
class LikeliestFailure:
    mechanism: int
    candidates: list[_Candidate]
    """The likeliest first. A rough point may lie short of the limit state, so its chance can only fall."""

    def found(self) -> tuple[float, dict[str, float]] | None:
        best: tuple[float, _Candidate, Array] | None = None
        with np.errstate(all="ignore"):
            for each in self.candidates:
                if (best is None or each.chance > best[0]) and (sharpened := each.way.sharpened()):
                    chance = each.chance * float(np.exp(sharpened[1]))
                    best = (chance, each, sharpened[0]) if best is None or chance > best[0] else best
            return best and (best[1].way.x, self._values(*best[1:]))

    def _values(self, candidate: _Candidate, point: Array) -> dict[str, float]:
        scenario, shared_size = candidate.mixture.scenarios[candidate.scenario], candidate.way.local.shared_size
        segment, place = scenario.segment, scenario.segment.index(floats([candidate.way.x]))
        shared = candidate.mixture.conditioned.shared(point[:shared_size, None]).normals
        state = scenario.draw(point[shared_size:, None], shared).states(None)
        used = segment.resolved.section.inputs(names(segment.margins[self.mechanism]))
        return {name: rows(state.value(name), place).item() for name in segment.levee.model.nodes if name in used}


def likeliest_failures(aimed: Iterable[tuple[SegmentMixture, Aims, Array]]) -> dict[tuple[int, int], LikeliestFailure]:
    """By the numbers of the segment and the mechanism, from the aims of each mixture with their chances."""
    found: dict[tuple[int, int], list[_Candidate]] = defaultdict(list)
    for mixture, aims, chances in aimed:
        start = 0
        for way in aims.ways:
            end = start + len(way.rough.steps)
            candidate = _Candidate(float(chances[start:end].max()), way, mixture, int(aims.shifts.scenarios[start]))
            found[mixture.segment_index, int(aims.mechanisms[start])].append(candidate)
            start = end
    return {
        key: LikeliestFailure(
            key[1], [_lightened(each) for each in sorted(candidates, key=lambda each: -each.chance)[:_MOST_CANDIDATES]]
        )
        for key, candidates in found.items()
    }


def _lightened(candidate: _Candidate) -> _Candidate:
    return candidate._replace(way=candidate.way.at_its_likeliest())
