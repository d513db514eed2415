"""How much less often the system would fail if one part were made safe: the chance that it fails by that part alone."""

from functools import reduce

import numpy as np

from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after, of_others

WHOLE_LEVEE = -1
"""The row of the gains, after those of the segments, for making a mechanism safe along the whole levee."""
_ANY, _NAMED = slice(ANY_MECHANISM, ANY_MECHANISM + 1), slice(ANY_MECHANISM + 1, None)
"""Failure by any mechanism, and by each one, with their axis kept."""


def gains_of(critical: Array, others: Array, weakest: Mask, weights: Array) -> Array:
    """(segments + 1, mechanisms, samples), from critical scores (segments, mechanisms, copies, samples) of each segment
    and of all the others together. `weakest` says where the system fails through that segment first."""
    failing, here = tail(critical[:, _ANY]), _without_each(critical)
    alone = np.maximum(failing - tail(np.minimum(here, others[:, _ANY])), 0) * weights[:, None]
    if critical.shape[1] == 1:
        return np.concatenate([alone.sum(axis=2), np.zeros((1, 1, critical.shape[-1]))])
    everywhere = np.maximum(failing - tail(np.minimum(here, _without_each(others))), 0) * (weights * weakest)[:, None]
    return np.concatenate([alone.sum(axis=2), everywhere.sum(axis=(0, 2))[None]])


def gains_of_levees(critical: Array, cut_sets: list[list[int]] | None) -> Array:
    """The same for whole levees of equal weight: (segments, mechanisms, samples)."""
    if cut_sets:
        sets, found = CutSets(cut_sets, critical), np.zeros((len(critical) + 1, *critical.shape[1:]))
        for number, members in enumerate(cut_sets):
            found[[*members, WHOLE_LEVEE]] += sets.through(number, critical[members]).gains()
        return found
    earlier, later = before_and_after(critical[:, :, None], np.minimum, np.inf)
    own = critical[:, _ANY]
    weakest = (own < earlier[:, ANY_MECHANISM]) & (own <= later[:, ANY_MECHANISM])
    return gains_of(critical[:, :, None], np.minimum(earlier, later), weakest, np.ones(weakest.shape))


class CutSets:
    """Levees as critical scores (segments, mechanisms, ...), in which the members of one cut set can be replaced."""

    def __init__(self, members: list[list[int]], critical: Array) -> None:
        self.members, self.critical = members, critical
        self.without = _without_each(critical)
        self.by_set, self.by_set_without = (
            np.stack([table[each].max(axis=0) for each in members]) for table in (critical, self.without)
        )

    def through(self, number: int, critical: Array) -> "Through":
        return Through(self, number, critical)


class Through:
    """Failure through one cut set, whose members have these critical scores (members, mechanisms, ...)."""

    def __init__(self, sets: CutSets, number: int, critical: Array) -> None:
        self._sets, self._members, self._critical = sets, sets.members[number], critical
        self._touching = [i for i, each in enumerate(sets.members) if not set(each).isdisjoint(self._members)]
        by_set = self._by_set(sets.by_set, sets.critical, critical)
        own = by_set[number]
        earlier, later = (each.min(axis=0, initial=np.inf) for each in (by_set[:number], by_set[number + 1 :]))
        self._weakest = (own < earlier) & (own <= later)
        self.failing = tail(own) * self._weakest
        """(mechanisms, ...): the chance of failing, where this set is the first of the weakest."""

    def gains(self) -> Array:
        """(members + 1, mechanisms, ...). Making another segment safe leaves this set as weak as it is."""
        sets, without = self._sets, _without_each(self._critical)
        whole = np.broadcast_to(self._critical[:, _ANY], without.shape)
        left = []
        for member in range(len(self._members)):
            changed = whole.copy()
            changed[member] = without[member]
            left.append(self._by_set(sets.by_set[:, _ANY], sets.critical[:, _ANY], changed).min(axis=0))
        left.append(self._by_set(sets.by_set_without, sets.without, without).min(axis=0))
        found = np.maximum(self.failing[ANY_MECHANISM] - tail(np.stack(left)), 0) * self._weakest[ANY_MECHANISM]
        found[WHOLE_LEVEE, ANY_MECHANISM] = 0
        return floats(found)

    def _by_set(self, by_set: Array, others: Array, members: Array) -> Array:
        """The critical score of every set, with these scores for the members and those for the `others`."""
        found = np.broadcast_to(by_set, (len(by_set), *members.shape[1:])).copy()
        replaced = dict(zip(self._members, members, strict=True))
        for i in self._touching:
            found[i] = reduce(np.maximum, (replaced.get(each, others[each]) for each in self._sets.members[i]))
        return found


def _without_each(critical: Array) -> Array:
    """What is left without any mechanism at all, and without each one."""
    left = np.full_like(critical, np.inf)
    left[:, _NAMED] = np.moveaxis(of_others(np.moveaxis(critical[:, _NAMED], 1, 0), np.minimum, np.inf), 0, 1)
    return left
