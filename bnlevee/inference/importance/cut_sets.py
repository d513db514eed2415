"""Aims at whole cut sets. Segments that must fail together draw more on what they share than each does alone."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.importance.shifts import Shifts, evened
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.nearest import nearest_on_planes

_MOST_KINDS, _MOST_COMBINATIONS = 6, 48
"""Of aims in one segment, and of their combinations in one cut set."""
_ALIKE = 0.5
"""Aims in one scenario whose shifts of the shared normals are nearer than this are of one kind."""


def joint_aims(cut_sets: list[list[int]], aims: list[Shifts], centre: Array) -> dict[int, Shifts]:
    """For each segment in a set of several, from the `aims` of all with their first-order chances as shares."""
    found: dict[int, list[Shifts]] = defaultdict(list)
    for members in (each for each in cut_sets if len(each) > 1):
        kinds = [_kinds(aims[member]) for member in members]
        for combination in _combinations(kinds):
            for member, shifts in zip(members, _together(combination, centre), strict=True):
                found[member].append(shifts)
    joined = {member: Shifts.joined(parts) for member, parts in found.items()}
    return {m: Shifts(s.shared, s.own, np.log(evened(s.log_shares) + 1e-300), s.scenarios) for m, s in joined.items()}


def _kinds(aims: Shifts) -> list[Shifts]:
    """Aims of one kind differ only in where along the segment they lie. The likeliest comes first in each."""
    left = aims.only(np.argsort(-aims.log_shares, kind="stable"))
    found: list[Shifts] = []
    while len(left.scenarios) and len(found) < _MOST_KINDS:
        alike = (left.scenarios == left.scenarios[0]) & (np.linalg.norm(left.shared - left.shared[0], axis=1) < _ALIKE)
        found.append(left.only(alike))
        left = left.only(~alike)
    return found


def _combinations(kinds: list[list[Shifts]]) -> Iterator[tuple[Shifts, ...]]:
    """One kind for each member. Where those are too many, each kind goes with the most similar of the others."""
    if np.prod(floats([len(each) for each in kinds])) <= _MOST_COMBINATIONS:
        yield from itertools.product(*kinds)
        return
    for leader in itertools.islice(itertools.chain(*kinds), _MOST_COMBINATIONS):
        yield tuple(
            min(each, key=lambda kind: float(np.linalg.norm(kind.shared[0] - leader.shared[0]))) for each in kinds
        )


def _together(kinds: tuple[Shifts, ...], centre: Array) -> Iterator[Shifts]:
    """The joint design point of the members' tangent planes. Each member's own normals give one dimension."""
    shared, own = floats([kind.shared[0] - centre for kind in kinds]), floats([np.linalg.norm(k.own[0]) for k in kinds])
    steps = np.hstack([shared, np.diag(own)])
    betas = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
    point = nearest_on_planes(-(steps / betas[:, None])[None], -betas[None], most=len(betas))[0][0]
    log_factors = [kind.log_shares - log_ndtr(-beta) for kind, beta in zip(kinds, betas, strict=True)]
    log_chance = float(log_ndtr(-np.linalg.norm(point)) + sum(np.logaddexp.reduce(each) for each in log_factors))
    for kind, alone, together in zip(kinds, own, point[len(centre) :], strict=True):
        moved = np.tile(centre + point[: len(centre)], (len(kind.scenarios), 1))
        log_shares = kind.log_shares - np.logaddexp.reduce(kind.log_shares) + log_chance
        yield Shifts(moved, kind.own * together / max(alone, 1e-9), log_shares, kind.scenarios)
