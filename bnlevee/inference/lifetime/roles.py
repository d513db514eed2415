"""Which of the inputs that vary in time each mechanism depends on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.critical_load import Load
from bnlevee.model.formulas.expression import names
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Mask


@dataclass(frozen=True)
class Roles:
    """How each mechanism is taken through the years. Each is (segments, mechanisms)."""

    has_load: Mask
    """Whether it depends on the integrated load, and so has a critical score. If not, its margin is kept."""
    has_others: Mask
    """Whether it depends on anything else that varies in time."""

    @cached_property
    def is_simulated(self) -> Mask:
        """Whether its earlier years need draws of their own. Once the load of an earlier year is drawn for one
        mechanism, it is known for all."""
        return self.has_others | self.has_load if (self.has_load & self.has_others).any() else self.has_others

    def loads(self, segment_index: int, load: Load | None) -> list[Load | None]:
        """For each mechanism: the integrated load, if it has it."""
        return [load if has_load else None for has_load in self.has_load[segment_index]]

    @classmethod
    def of(cls, space: StandardNormalSpace, load: Load | None) -> "Roles":
        varying = [
            [
                {
                    name
                    for name, each in segment.resolved.section.inputs(names(margin)).items()
                    if each.node.persistence < 1
                }
                for margin in segment.margins
            ]
            for segment in space.segments
        ]
        integrated = {load.name} if load else set()
        has_load = np.array([[bool(each & integrated) for each in row] for row in varying])
        has_others = np.array([[bool(each - integrated) for each in row] for row in varying])
        return cls(has_load, has_others)
