"""Meeting a sharp reading by solving for one input, and weighting by the Jacobian (Straub 2011).

A noisy value is an exact value with one more normal: its error. A draw that meets the tangent has some error on that
tangent. It is moved until it has the same error on the true formula, so a curved ridge of likely states is followed
however narrow it is. Each move changes the one score that is solved for, and leaves the reading's other inputs and all
earlier readings as they are. The Jacobian of all moves is therefore the product of those of each reading.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.conditioning.readings import FARTHEST, ReadingKind
from bnlevee.inference.conditioning.tangents import Constraints, Tangent
from bnlevee.model.resolved.state import State
from bnlevee.probability.arrays import Array, Mask, floats, zero_for_nan

_SHARP = 1.5
"""A reading is solved for an input whose remaining spread moves it by this many errors. Others are only weighted."""
_FREEDOM = 1e-4
"""A score with a smaller standard deviation than this, given those that are settled, cannot be moved."""
_DIFFERENCE = 5e-3
"""The step in a score for the slope of a value. It spans the corners of a tabulated distribution."""
_MOST_STEPS, _SOLVED = 60, 1e-10
"""Halving alone gets to all digits in this many. The second is the square of the last step, in scores."""
_ROUNDING = 1e-9
"""What is left of a row beside a basis that spans it."""


@dataclass(frozen=True)
class Solved:
    """Each is (readings, samples)."""

    moves: Array
    log_jacobian: Array
    miss: Array
    """0 where the input can give the value, and else how far off it stays."""
    state: State


@dataclass(frozen=True)
class Pivot:
    """Readings that are solved together, each for its own score of one input."""

    tangent: Tangent
    index: int
    directions: Array
    """(normals of the block, readings): the move that raises that score by 1. It is empty for fixed scores."""

    @cached_property
    def _linear(self) -> Constraints:
        return self.tangent.constraints

    def solve(self, drawn: Array, normals: Array) -> Solved:
        """`drawn` are the normals that met the tangents, and `normals` the same after the earlier pivots."""
        group = self.tangent.group
        scores = group.scores(normals)
        state, start = group.state(scores), scores[:, self.index]
        wanted = group.values
        if group.kind == ReadingKind.NOISY:
            wanted = wanted + group.errors * self._linear.residuals(drawn)
        value = group.along(state, self.index)
        needed = (
            group.distribution(state).score(wanted) if group.is_own_score(self.index) else _root(value, wanted, start)
        )
        score = needed.clip(-FARTHEST, FARTHEST)
        low, high = value(score - _DIFFERENCE), value(score + _DIFFERENCE)
        slope = np.abs(high - low) / (2 * _DIFFERENCE)
        # A gap in a distribution has a score, but no value.
        apart = np.maximum(np.minimum(low, high) - wanted, wanted - np.maximum(low, high))
        missed = (np.abs(needed) >= FARTHEST) | (slope <= 0) | (apart > slope * _DIFFERENCE)
        log_jacobian = -np.log(slope)
        if group.kind == ReadingKind.NOISY:
            log_jacobian = log_jacobian + np.log(np.abs(self.tangent.slopes[:, [self.index]]) * group.errors)
        if not missed.any():
            return Solved(zero_for_nan(score - start), log_jacobian, np.zeros((1, 1)), state)
        spread = np.abs(value(floats(1)) - value(floats(-1)))
        miss = np.where(missed, 0.1 + np.nan_to_num(np.log1p(apart.clip(0) / spread)).clip(max=FARTHEST), 0)
        return Solved(np.where(missed, 0, zero_for_nan(score - start)), np.where(missed, 0, log_jacobian), miss, state)


def _root(value: Callable[[Array], Array], wanted: Array, start: Array) -> Array:
    """The score at which a monotone function has the wanted value: Newton's steps, kept in a bracket by halving."""
    direction = np.where(value(floats(2)) < value(floats(-2)), -1.0, 1.0)

    def excess(score: Array) -> Array:
        found = direction * (value(score) - wanted)
        return np.where(np.isnan(found), np.sign(score) * np.inf, found)

    low, high = floats(-FARTHEST), floats(FARTHEST)
    too_high, too_low = excess(low) > 0, excess(high) < 0
    score = start.clip(-6, 6)
    for _ in range(_MOST_STEPS):
        here = excess(score)
        low, high = np.where(here < 0, score, low), np.where(here > 0, score, high)
        newton = score - 1e-6 * here / (excess(score + 1e-6) - here)
        after = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        after = np.where(too_high | too_low, 0, after)
        settled = (np.abs(after - score) ** 2 < _SOLVED) | too_high | too_low
        score = after
        if settled.all():
            break
    return np.where(too_high, -np.inf, np.where(too_low, np.inf, score))


def pivots_of(tangents: list[Tangent], held: Array, block: slice) -> tuple[list[Pivot], list[Tangent]]:
    """The pivots in the order in which to solve them, and the noisy readings that are left.

    The `held` rows (rows, normals of the block) must not move. Exact values go first, and parents before children.
    """
    settled = _with_rows(np.zeros((0, held.shape[1])), held)
    pivots, left = [], []
    order = {ReadingKind.SCORE: 0, ReadingKind.TIED: 1, ReadingKind.NOISY: 2}
    for tangent in sorted(tangents, key=lambda each: (order[each.group.kind], len(each.group.inputs))):
        group = tangent.group
        if group.kind == ReadingKind.SCORE:
            settled = _with_rows(settled, group.rows[:, -1, block])
            pivots.append(Pivot(tangent, len(group.inputs) - 1, np.zeros((0, len(group.readings)))))
            continue
        while len(tangent.values) and (choice := _best_input(tangent, settled, block)):
            index, chosen = choice
            rows = tangent.group.rows[chosen][:, :, block]
            settled = _with_rows(settled, _other_inputs(rows, index))
            pivots.append(Pivot(tangent.only(chosen), index, floats(np.linalg.pinv(_beside(settled, rows[:, index])))))
            settled, tangent = _with_rows(settled, rows[:, index]), tangent.only(~chosen)
        if len(tangent.values) and group.kind == ReadingKind.TIED:
            advice = "which leave its score no freedom; if it was measured, give the `error`"
            raise tangent.group.refusal(len(tangent.values) - 1, f", given the other exact values, {advice}")
        if len(tangent.values):
            left.append(tangent)
    return pivots, left


def _best_input(tangent: Tangent, settled: Array, block: slice) -> tuple[int, Mask] | None:
    """The input that moves the readings most, and the readings that can be solved for it together."""
    rows, best, found = tangent.group.rows[:, :, block], 0.0, None
    if not rows.shape[2]:
        return None
    for index in np.flatnonzero(tangent.monotone.any(axis=0)).tolist():
        others = _with_rows(settled, _other_inputs(rows, index))
        if tangent.group.kind == ReadingKind.NOISY:
            scale = np.minimum(np.abs(tangent.slopes[:, index]) / _SHARP, 1 / _FREEDOM) * tangent.monotone[:, index]
        else:
            scale = np.full(len(rows), 1 / _FREEDOM)
        free = _beside(others, rows[:, index])
        chosen = _independent(free * scale[:, None])
        gain = float((np.linalg.norm(free, axis=1) * np.abs(tangent.slopes[:, index]))[chosen].max(initial=0))
        if gain > best:
            best, found = gain, (index, chosen)
    return found


def _other_inputs(rows: Array, index: int) -> Array:
    """From (readings, inputs, normals) to (rows, normals)."""
    return np.concatenate(list(np.delete(rows, index, axis=1)))


def _independent(rows: Array) -> Mask:
    """The longest row, then the longest of what is left beside that, and so on while that is longer than 1."""
    gram = rows @ rows.T
    left, factor, chosen = np.diag(gram).copy(), np.zeros(gram.shape), np.zeros(len(rows), dtype=bool)
    for rank in range(len(rows)):
        longest = int(left.argmax())
        if left[longest] <= 1:
            break
        factor[rank] = (gram[longest] - factor[:rank, longest] @ factor[:rank]) / np.sqrt(left[longest])
        left -= factor[rank] ** 2
        left[longest], chosen[longest] = 0, True
    return chosen


def _beside(basis: Array, rows: Array) -> Array:
    """What is left of rows beside an orthonormal basis."""
    return rows - (rows @ basis.T) @ basis


def _with_rows(basis: Array, rows: Array) -> Array:
    """An orthonormal basis that spans these rows as well."""
    left = _beside(basis, _beside(basis, rows))
    if not (np.abs(left) > _ROUNDING).any():
        return basis
    _, sizes, axes = np.linalg.svd(left, full_matrices=False)
    return np.concatenate([basis, axes[sizes > _ROUNDING]])
