"""What the searches so far have taught. Segments and scenarios ask the same thing with other numbers."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bnlevee.probability.arrays import Array

_FULL_SEARCHES = 2
"""Conditions of the same form are searched in full only this often, and then from the points that were found."""
_CLEARLY_LIKELIER, _NEARLY_AS_LIKELY = 1.0, 2.0
"""In the logarithm of a probability."""
_MOST_CHECKS = 6


@dataclass
class SearchHistory:
    """By the form of the conditions."""

    searches: Counter[object] = field(default_factory=Counter)
    modes: dict[object, Array] = field(default_factory=dict)
    checked: dict[object, list[float]] = field(default_factory=dict)
    """The log probabilities of the searches that were checked against samples."""

    def copied(self) -> "SearchHistory":
        checked = {form: each.copy() for form, each in self.checked.items()}
        return SearchHistory(self.searches.copy(), self.modes.copy(), checked)

    def starts(self, form: object) -> Array | None:
        """The points from which one more search of this form is to start, or `None` if it is to be a full one."""
        self.searches[form] += 1
        return self.modes.get(form) if self.searches[form] > _FULL_SEARCHES else None

    def is_due(self, form: object, log_chance: float, *, is_non_gaussian: bool) -> bool:
        """A check takes time, so it goes to the first search and to each that clearly matters most so far. What it
        finds along non-Gaussian directions holds for one segment only, so there a few more that matter get it too."""
        done = self.checked.get(form, [])
        lead = log_chance - max(done, default=-np.inf)
        return lead > _CLEARLY_LIKELIER or (is_non_gaussian and lead > -_NEARLY_AS_LIKELY and len(done) < _MOST_CHECKS)
