"""The likeliest state in which each mechanism fails in each segment, among the design points that are aimed at."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bnlevee.inference.importance.aims import Aims
from bnlevee.inference.importance.segments import SegmentMixture
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.state import rows
from bnlevee.probability.arrays import Array, floats


@dataclass(frozen=True)
class LikeliestFailure:
    chance: float
    """To first order."""
    x: float
    mechanism: int
    mixture: SegmentMixture
    scenario: int
    shared: Array
    own: Array
    """The free normals, before they are made to meet the evidence."""

    def values(self) -> dict[str, float]:
        """Of the inputs that the mechanism depends on, in the future event."""
        scenario = self.mixture.scenarios[self.scenario]
        segment, point = scenario.segment, scenario.segment.index(floats([self.x]))
        with np.errstate(all="ignore"):
            shared = self.mixture.conditioned.shared(self.shared[:, None]).normals
            state = scenario.draw(self.own[:, None], shared).states(None)
            used = segment.resolved.section.inputs(names(segment.margins[self.mechanism]))
            return {name: rows(state.value(name), point).item() for name in segment.levee.model.nodes if name in used}


Likeliest = dict[tuple[int, int], LikeliestFailure]
"""By the numbers of the segment and the mechanism."""


def likeliest_failures(aimed: Iterable[tuple[SegmentMixture, Aims, Array]]) -> Likeliest:
    """From the aims of each mixture, with their chances."""
    found: Likeliest = {}
    for mixture, aims, chances in aimed:
        for mechanism in np.unique(aims.mechanisms).tolist():
            best, key = (
                int(np.where(aims.mechanisms == mechanism, chances, -1).argmax()),
                (mixture.segment_index, mechanism),
            )
            if key not in found or chances[best] > found[key].chance:
                found[key] = LikeliestFailure(
                    float(chances[best]),
                    float(aims.x[best]),
                    mechanism,
                    mixture,
                    int(aims.shifts.scenarios[best]),
                    aims.shifts.shared[best].copy(),
                    aims.shifts.own[best].copy(),
                )
    return found
