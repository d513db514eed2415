"""What the searches so far have taught. Segments and scenarios ask the same thing with other numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from bnlevee.probability.arrays import Array, floats

_FULL_SEARCHES = 2
"""Conditions of the same form are searched in full only this often, and then from the points that were found."""
_CLEARLY_LIKELIER, _NEARLY_AS_LIKELY = 1.0, 2.0
"""In the logarithm of a probability."""
_MOST_CHECKS = 6


@dataclass
class SearchHistory:
    """By the form of the conditions."""

    searches: Counter[object] = field(default_factory=Counter)
    modes: dict[object, dict[float, Array]] = field(default_factory=dict)
    """The latest points in each year, or at each level of the load."""
    reach: dict[object, float] = field(default_factory=dict)
    """The last year or highest level that was searched."""
    checked: dict[object, list[float]] = field(default_factory=dict)
    """The log probabilities of the searches that were checked against samples."""

    def copied(self) -> "SearchHistory":
        modes = {form: each.copy() for form, each in self.modes.items()}
        checked = {form: each.copy() for form, each in self.checked.items()}
        return SearchHistory(self.searches.copy(), modes, self.reach.copy(), checked)

    def starts(self, form: object, levels: Sequence[float]) -> list[Array]:
        """For as many of the next `levels` as can be searched side by side: the points of the nearest known one. Beyond
        the `reach`, each must wait for the one before it. There are none if the next search is to be a full one."""
        known = self.modes.get(form)
        if not known or self.searches[form] < _FULL_SEARCHES:
            return []
        together = list(takewhile(lambda level: level <= self.reach[form], levels)) or levels[:1]
        at, points = floats(list(known)), list(known.values())
        return [points[i] for i in np.abs(floats(together)[:, None] - at).argmin(axis=1)]

    def add(self, form: object, level: float, points: Array) -> None:
        self.searches[form] += 1
        self.reach[form] = max(self.reach.get(form, level), level)
        if len(points):
            self.modes.setdefault(form, {})[level] = points

    def is_due(self, form: object, log_chance: float, *, is_non_gaussian: bool) -> bool:
        """A check takes time, so it goes to the first search and to each that clearly matters most so far. What it
        finds along non-Gaussian directions holds for one segment only, so there a few more that matter get it too."""
        done = self.checked.get(form, [])
        lead = log_chance - max(done, default=-np.inf)
        return lead > _CLEARLY_LIKELIER or (is_non_gaussian and lead > -_NEARLY_AS_LIKELY and len(done) < _MOST_CHECKS)
