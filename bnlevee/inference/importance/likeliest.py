"""The likeliest state in which each mechanism fails in each segment, from the design points that are aimed at."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bnlevee.inference.design_points.sharpening import WayOfFailing
from bnlevee.inference.importance.aims import Aims
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.inference.sampler import FailingState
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


def likeliest_failures(aimed: Iterable[tuple[SegmentMixture, Aims, Array]]) -> dict[tuple[int, int], FailingState]:
    """By the numbers of the segment and the mechanism, from the aims of each mixture with their chances."""
    found: dict[tuple[int, int], list[_Candidate]] = defaultdict(list)
    for mixture, aims, chances in aimed:
        start = 0
        for way in aims.ways:
            end = start + len(way.rough.steps)
            candidate = _Candidate(float(chances[start:end].max()), way, mixture, int(aims.shifts.scenarios[start]))
            found[mixture.segment_index, int(aims.mechanisms[start])].append(candidate)
            start = end
    states = {key: _likeliest(candidates, key[1]) for key, candidates in found.items()}
    return {key: state for key, state in states.items() if state}


def _likeliest(candidates: list[_Candidate], mechanism: int) -> FailingState | None:
    """A rough point may lie short of the limit state, so its chance can only fall. None if no search ends there."""
    highest, best = -1.0, None
    for each in sorted(candidates, key=lambda each: -each.chance)[:_MOST_CANDIDATES]:
        if each.chance > highest and (sharpened := each.way.sharpened()):
            point, log_factor = sharpened
            if (chance := each.chance * float(np.exp(log_factor))) > highest:
                highest, best = chance, (each, point)
    return _state_at(*best, mechanism) if best else None


def _state_at(candidate: _Candidate, point: Array, mechanism: int) -> FailingState:
    scenario, shared_size = candidate.mixture.scenarios[candidate.scenario], candidate.way.local.shared_size
    segment, place = scenario.segment, scenario.segment.index(floats([candidate.way.x]))
    shared = candidate.mixture.conditioned.shared(point[:shared_size, None]).normals
    state = scenario.draw(point[shared_size:, None], shared).states(None)
    used = segment.resolved.section.inputs(names(segment.margins[mechanism]))
    values = {name: rows(state.value(name), place).item() for name in segment.levee.model.nodes if name in used}
    return FailingState(candidate.way.x, values)
