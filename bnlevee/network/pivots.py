"""Meeting exact values of inputs whose parameters are uncertain.

The score that gives such a value depends on the parents. A draw is moved onto it along directions that change that
score alone: not the parents, and not another exact value. Parents are settled before their children, so the move
keeps volume, and the draw's weight is the ratio of the normal densities after and before it.
"""

from collections.abc import Callable

import numpy as np

from bnlevee.model.state import State
from bnlevee.network.linearised import Tangent
from bnlevee.network.readings import FARTHEST, Group, Kind
from bnlevee.probability.arrays import Array


class Pivots:
    """For the tied readings in one block of the normals."""

    def __init__(self, tied: list[Tangent], exact: list[Tangent], block: slice) -> None:
        self._layers: list[tuple[list[Group], Array]] = []
        kept = [tangent.rows[:, -1, block] for tangent in exact if tangent.group.kind == Kind.SCORE]
        depths = _depths([tangent.group for tangent in tied])
        for depth in sorted(set(depths)):
            layer = [tangent for tangent, own in zip(tied, depths, strict=True) if own == depth]
            moved = np.concatenate([tangent.rows[:, -1, block] for tangent in layer])
            kept += [row for tangent in layer for row in np.moveaxis(tangent.rows[:, :-1, block], 1, 0)]
            fixed = np.concatenate(kept)
            left = moved - moved @ np.linalg.pinv(fixed, rcond=1e-9) @ fixed
            left[np.linalg.norm(left, axis=1) < 1e-6] = 0
            directions = np.linalg.pinv(left, rcond=1e-4)
            stuck = np.abs(moved @ directions - np.eye(len(moved))).max(axis=1) > 1e-4
            if stuck.any():
                group, row = [(t.group, row) for t in layer for row in range(len(t.rows))][np.flatnonzero(stuck)[-1]]
                advice = "which leave its score no freedom; if it was measured, give the `error`"
                raise group.refusal(row, f", given the other exact values, {advice}")
            self._layers.append(([tangent.group for tangent in layer], directions))
            kept.append(moved)

    def moved(self, normals: Array, state_of: Callable[[Group, Array], State]) -> tuple[Array, Array]:
        """The normals (size, samples) that meet the values, and the logarithms of their weights."""
        after = normals
        for groups, directions in self._layers:
            gaps = []
            for group in groups:
                state = state_of(group, after)
                needed = np.nan_to_num(group.needed_scores(state)).clip(-FARTHEST, FARTHEST)
                gaps.append(np.broadcast_to(needed - state.scores(group.node), (len(group.values), normals.shape[1])))
            after = after + directions @ np.concatenate(gaps)
        return after, ((normals - after) * (normals + after)).sum(axis=0) / 2


def _depths(groups: list[Group]) -> list[int]:
    """How many of the other tied nodes each is computed from. A child has more than its parent."""
    tied = {group.node for group in groups}
    return [len(tied.intersection(name for name, _ in group.keys)) for group in groups]
