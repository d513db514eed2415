"""Rare values of discrete inputs that lie between likelier ones, where no shift of a score singles them out.

An input that is `alone` has none: its rare values are moved to a tail.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnlevee.errors import Where
from bnlevee.model.levee import Levee
from bnlevee.model.state import at_medians
from bnlevee.probability.arrays import floats
from bnlevee.probability.composed import probability_between

_NARROW = 0.005
"""The width, in scores, of a value that a few thousand samples may all step over."""


class Window(NamedTuple):
    name: str
    path: Where
    reach: str
    value: float
    probability: float
    field: bool


def windows_of(levee: Levee, wanted: tuple[str, ...]) -> Iterator[Window]:
    """Among the inputs that the `wanted` names are computed from, with their parents at their medians."""
    for reach in levee.reaches.values():
        for name, definition in reach.section.inputs(wanted).items():
            if values := definition.marginal.states:
                with np.errstate(all="ignore"):
                    distribution = at_medians(reach.section).distribution(definition)
                    low, high = distribution.score_below(floats(values)), distribution.score(floats(values))
                    narrow = ((high > low) & (high - low < _NARROW)).ravel()
                shares, field = probability_between(low, high).ravel(), definition.node.autocorrelation is not None
                for i in np.flatnonzero(narrow).tolist():
                    yield Window(name, definition.path, reach.name, values[i], float(shares[i]), field)
