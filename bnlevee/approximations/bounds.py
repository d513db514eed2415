"""Bounds on the failure probability of a system, from the joint probabilities of one, two and three components
(Boole 1854; Ditlevsen 1979; Zhang 1993; as Hollenback and Moss give them)."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bnlevee import clock
from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.orthants import all_of, all_three, both

Joint = Callable[[Indices], Array]
"""Groups of components (groups, 1 to 3) to the probability that all in each fail."""
Interval = tuple[float, float]


def series_bounds(joint: Joint, count: int, *, triples: bool = True) -> list[Interval]:
    """Uni-modal, bi-modal and, with `triples`, tri-modal. They depend on the order: the likeliest goes first."""
    single = joint(np.arange(count)[:, None])
    order = np.argsort(-single, kind="stable")
    single, pairs, rows = single[order], np.zeros((count, count)), np.transpose(np.tril_indices(count, -1))
    pairs[*rows.T] = joint(order[rows]) if count > 1 else 0
    lower, upper = single - pairs.sum(axis=1), single - pairs.max(axis=1)
    found = [(single[0], single.sum()), (lower.clip(0).sum(), upper.sum())]
    for i in range(2, count if triples else 0):
        clock.check()
        j, k = np.triu_indices(i, 1)
        three = np.zeros((i, i))
        three[j, k] = three[k, j] = joint(order[np.column_stack([np.full(len(j), i), j, k])])
        lower[i] += three.sum(axis=1).max()
        upper[i] = single[i] - (pairs[i, j] + pairs[i, k] - three[j, k]).max()
    if triples:
        found.append((lower.clip(0).sum(), upper.sum()))
    return _nested(found)


def parallel_bounds(joint: Joint, count: int, *, triples: bool = True) -> list[Interval]:
    """All fail unless any survives, and survivals are a series system. No more can fail than any few together."""

    def surviving(groups: Indices) -> Array:
        subsets = (
            list(s) for size in range(groups.shape[1]) for s in itertools.combinations(range(groups.shape[1]), size + 1)
        )
        return floats(1 + sum((-1) ** len(subset) * joint(groups[:, subset]) for subset in subsets))

    found, rounding = [], 1e-14 * count**2
    for size, (low, high) in enumerate(series_bounds(surviving, count, triples=triples), start=1):
        least = float(joint(np.array(list(itertools.combinations(range(count), min(size, count))))).min())
        found.append((least, least) if size >= count else (1 - high - rounding, min(1 - low + rounding, least)))
    return _nested(found)


def _nested(found: Sequence[Interval]) -> list[Interval]:
    lows, highs = floats(found).clip(0, 1).T
    highs = np.maximum(np.minimum.accumulate(highs), min(lows[0], highs[0]))
    return list(zip(np.minimum(np.maximum.accumulate(lows), highs).tolist(), highs.tolist(), strict=True))


def of_planes(betas: Array, correlation: Array, cut_sets: Sequence[Sequence[int]] | None = None) -> Joint:
    """With `cut_sets`, those are the components. Groups that are alike are computed once."""

    def joint(groups: Indices) -> Array:
        if groups.shape[1] == 1:
            return tail(betas[groups[:, 0]])
        ends = ([0], [1]) if groups.shape[1] == 2 else ([1, 0, 0], [2, 2, 1])
        table = np.hstack([betas[groups], correlation[groups[:, ends[0]], groups[:, ends[1]]]])
        keys = table.round(9) @ np.sqrt([2, 3, 5, 7, 11, 13][: table.shape[1]])
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        parts = np.array_split(table[first], 1 + len(first) // 1000)
        found = [both(*p.T) if groups.shape[1] == 2 else all_three(*np.hsplit(p, 2)) for p in parts]
        return floats(np.concatenate(found)[which])

    known: dict[bytes, float] = {}

    def of_sets(groups: Indices) -> Array:
        found = []
        for members in members_of(groups, cut_sets or ()):
            clock.check()
            own, among = betas[members], correlation[np.ix_(members, members)]
            if (key := own.round(9).tobytes() + among.round(9).tobytes()) not in known:
                known[key] = all_of(own, among)
            found.append(known[key])
        return floats(found)

    return joint if cut_sets is None else of_sets


def members_of(groups: Indices, cut_sets: Sequence[Sequence[int]]) -> list[list[int]]:
    return [sorted({member for each in group for member in cut_sets[each]}) for group in groups.tolist()]


MAX_COMPONENTS = 2000
_TRIPLES_OF_PLANES, _TRIPLES_SAMPLED, _TRIPLES_OF_CUT_SETS = 300, 80, 25
"""The most components for which all triples are taken, by what one triple costs."""


@dataclass(frozen=True, kw_only=True)
class Bounds(AnswerForYear):
    """Each is (lower, upper), from the joint failure probabilities of one, two and three components."""

    unimodal: Interval
    bimodal: Interval
    trimodal: Interval | None
    """None where there are too many components."""
    system: str
    """`series`, `parallel` or `cut sets`."""
    cov: float | None = None
    """Where the joint probabilities were sampled: the coefficient of variation of the components' sum."""
    converged: bool = True
    warnings: tuple[str, ...] = ()


def bounded(
    joint_of: Callable[[Sequence[Sequence[int]] | None], Joint],
    count: int,
    sets: Sequence[Sequence[int]] | None,
    *,
    sampled: bool,
) -> Bounds:
    """`joint_of` gives the joint probabilities of some cut sets, or for None of the `count` components themselves."""
    if sets is None:
        system, most = "series", _TRIPLES_SAMPLED if sampled else _TRIPLES_OF_PLANES
        found = series_bounds(joint_of(None), count, triples=count <= most)
    elif len(sets) == 1:
        system, most, joint, members = "parallel", _TRIPLES_SAMPLED, joint_of(None), np.array(sets[0])
        found = parallel_bounds(lambda groups: joint(members[groups]), len(members), triples=len(members) <= most)
    else:
        system, most = "cut sets", _TRIPLES_OF_CUT_SETS
        found = series_bounds(joint_of(sets), len(sets), triples=len(sets) <= most)
    unimodal, bimodal, *trimodal = found
    return Bounds(
        unimodal=unimodal,
        bimodal=bimodal,
        trimodal=trimodal[0] if trimodal else None,
        system=system,
        warnings=() if trimodal else (f"Tri-modal bounds are left out for more than {most} components.",),
    )


def checked_count(count: int) -> int:
    if not 1 <= count <= MAX_COMPONENTS:
        raise InputError(f"a system has at least 1 component and at most {MAX_COMPONENTS:,}, not {count:,}")
    return count
