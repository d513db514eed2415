"""The normals of a whole levee, given linear combinations of them. The cost is linear in the number of reaches.

Each reach conditions its own block as if the shared block were known, and passes on what is left of its values.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bnlevee.probability.arrays import Array
from bnlevee.probability.gaussian import Conditioned, condition


@dataclass(frozen=True)
class Constraints:
    """`rows` (values, shared and own normals) times the normals was `values`, with errors of these `variances`."""

    rows: Array
    values: Array
    variances: Array


@dataclass(frozen=True)
class _Own:
    given: Conditioned
    mean: Array
    pull: Array
    """(own, shared): how its mean moves with the shared normals."""


class Reference:
    """Maps free standard normal draws to draws that meet the constraints."""

    def __init__(self, shared_size: int, constraints: Mapping[str, Constraints]) -> None:
        self._size = shared_size
        self._own: dict[str, _Own] = {}
        passed = [np.zeros((0, shared_size + 1))]
        for reach, each in constraints.items():
            given, on_shared = condition(each.rows[:, shared_size:], each.variances), each.rows[:, :shared_size]
            self._own[reach] = _Own(given, given.gain @ each.values[:, None], -given.gain @ on_shared)
            passed.append(given.whiten @ np.column_stack([on_shared, each.values]))
        table = np.concatenate(passed)
        self._shared = condition(table[:, :-1], np.ones(len(table)))
        self._mean = self._shared.gain @ table[:, -1:]
        self.surprise = self._shared.whiten @ table[:, -1]
        """The values as independent standard normals, if the model is right."""

    def shared(self, free: Array) -> Array:
        return self._mean + self._shared.spread(free) if self._own else free

    def own(self, reach: str, free: Array, shared: Array) -> Array:
        """A reach's own normals, given the shared ones that `shared` returned."""
        own = self._own.get(reach)
        return own.mean + own.pull @ shared + own.given.spread(free) if own else free

    def linear(self, reach: str, rows: Array) -> tuple[Array, Array]:
        """The means of some combinations of the normals, and their rows in terms of the free draws."""
        if not self._own:
            return np.zeros(len(rows)), rows
        on_shared, on_own, mean = rows[:, : self._size], rows[:, self._size :], np.zeros((len(rows), 1))
        if own := self._own.get(reach):
            on_shared, on_own, mean = on_shared + on_own @ own.pull, own.given.spread(on_own.T).T, on_own @ own.mean
        return (mean + on_shared @ self._mean)[:, 0], np.hstack([self._shared.spread(on_shared.T).T, on_own])
