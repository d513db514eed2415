"""Readings as linear constraints on the normals, so that draws can be made where they agree with them.

An exact value of an input with known parameters is such a constraint. Any other value is replaced by its tangent at
the likeliest state (Gauss-Newton), and the draws are then corrected by moves and weights. A tangent would hide a second
state that gives the same value, so a noisy reading gets one only if it runs one way with at least one input.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bnlevee.inference.conditioning.readings import FARTHEST, ReadingGroup, ReadingKind
from bnlevee.model.resolved.cross_section import Input
from bnlevee.probability.arrays import Array, Mask, floats

_DIFFERENCE = 1e-4
_LINE = np.linspace(-6, 6, 25)
_ENDS = 6.5
"""The score at which an input counts as far out."""
_KNOWN = 0.5
"""A score that varies less than this over the probes is fixed by an exact value."""
_NEAR = 8.0
"""A state that misses a reading by more errors than this has a likelihood below 1e-14, and explains nothing."""
_FIRST_TOUCH = 4.0
"""The largest score at which a first tangent is laid."""
_KINK = 0.1
"""A second difference above this share of the first marks a kink, where a slope would mislead."""


@dataclass(frozen=True)
class Constraints:
    """`rows` (values, normals) times the normals was `values`, with errors of these `variances`."""

    rows: Array
    values: Array
    variances: Array

    @classmethod
    def joined(cls, parts: list["Constraints"], width: int) -> "Constraints":
        return cls(
            np.concatenate([np.zeros((0, width)), *(each.rows for each in parts)]),
            np.concatenate([[], *(each.values for each in parts)]),
            np.concatenate([[], *(each.variances for each in parts)]),
        )

    def only(self, chosen: Mask) -> "Constraints":
        return Constraints(self.rows[chosen], self.values[chosen], self.variances[chosen])

    def residuals(self, normals: Array) -> Array:
        return self.rows @ normals - self.values[:, None]

    def log_likelihood(self, normals: Array) -> Array:
        """But for a constant, where all variances are 1."""
        return floats(-(self.residuals(normals) ** 2).sum(axis=0) / 2)


@dataclass(frozen=True)
class Tangent:
    """The `ReadingGroup.residuals` are about `slopes` times the scores, less `values`."""

    group: ReadingGroup
    slopes: Array
    """(readings, inputs). A row of zeros says nothing."""
    values: Array
    monotone: Mask
    """(readings, inputs): the inputs that a reading can be solved for."""

    @property
    def constraints(self) -> Constraints:
        variances = np.full(len(self.values), 1.0 if self.group.kind == ReadingKind.NOISY else 0.0)
        return Constraints(np.einsum("ri,rin->rn", self.slopes, self.group.rows), self.values, variances)

    def only(self, chosen: Mask) -> "Tangent":
        return Tangent(self.group.only(chosen), self.slopes[chosen], self.values[chosen], self.monotone[chosen])

    def loosened(self, normals: Array, solved_for: list[int | None]) -> "Tangent":
        """A reading keeps only the slope of the input that it is solved for, or else that of its node's own score."""
        group, count = self.group, self.slopes.shape[1]
        otherwise = count - 1 if count == 1 or group.is_own_score(count - 1) else -1
        kept = np.array([otherwise if index is None else index for index in solved_for])[:, None] == np.arange(count)
        return self.keeping(kept, normals)

    def keeping(self, kept: Mask, normals: Array) -> "Tangent":
        """With only these slopes (readings, inputs). The other inputs are held at these normals."""
        group = self.group
        held = (np.where(kept, 0, self.slopes) * group.scores(normals[:, None])[:, :, 0]).sum(axis=1)
        values = np.where(kept.any(axis=1), self.values - held, 0)
        return Tangent(group, np.where(kept, self.slopes, 0), values, self.monotone & kept)


def monotone_inputs(group: ReadingGroup, probes: Array) -> Mask:
    """(readings, inputs): whether a reading runs one way with an input, and has no flat part near the value that was
    read. It is tried along lines through the `probes`, which are normals (size, probes) that are spread widely."""
    found = np.zeros(group.rows.shape[:2], dtype=bool)
    if group.kind != ReadingKind.NOISY:
        found[:, -1] = True
        return found
    definitions = [group.section.definitions[name] for name in group.inputs]
    stepped = any(isinstance(each, Input) and each.marginal.states for each in definitions)
    scores = group.scores(probes)
    scores = np.concatenate([scores, _far_out(scores)], axis=2)
    state = group.state(np.repeat(scores, len(_LINE), axis=2))
    line = np.tile(_LINE, scores.shape[2])[None]
    if isinstance(group.section.definitions[group.node], Input):
        tried = [len(group.inputs) - 1]
    else:
        # A discrete input that is sampled may hand a formula to another input, in a state that no probe has.
        tried = [] if stepped else list(range(len(group.inputs)))
    has_other_side = np.zeros(len(found), dtype=bool)
    for index in tried:
        residuals = (group.along(state, index)(line) - group.values) / group.errors
        residuals = residuals.reshape(len(found), -1, len(_LINE))
        has_plateau = _has_plateau(residuals)
        found[:, index] = _runs_one_way(residuals[:, : probes.shape[1]]) & ~has_plateau
        definition = definitions[index]
        if isinstance(definition, Input) and not definition.marginal.has_atoms:
            has_other_side |= has_plateau
    return found & ~has_other_side[:, None]


def _far_out(scores: Array) -> Array:
    """(readings, inputs, probes): the first of these probes, with each input that is not known in turn at both ends."""
    count, is_free = scores.shape[1], np.ptp(scores, axis=2, keepdims=True) > _KNOWN
    moved = np.tile(np.eye(count, dtype=bool), 2) & is_free
    return np.where(moved, np.repeat([-_ENDS, _ENDS], count), scores[:, :, :1])


def _has_plateau(residuals: Array) -> Mask:
    """Whether a reading may lie on a flat part, as where the other side of a `min` takes over. If there are flat parts
    both above and below its value, a state between them has one at it."""
    levels = np.where(residuals[:, :, 1:] == residuals[:, :, :-1], residuals[:, :, 1:], np.nan)
    extremes = np.fmax.reduce(levels, axis=2), np.fmin.reduce(levels, axis=2)
    crossing = [(each < _NEAR).any(axis=1) & (each > -_NEAR).any(axis=1) for each in extremes]
    return np.asarray(crossing[0] | crossing[1])


def _runs_one_way(residuals: Array) -> Mask:
    """For residuals (readings, lines, points along each)."""
    before, after = residuals[:, :, :-1], residuals[:, :, 1:]
    rises, falls = (after > before).any(axis=2), (after < before).any(axis=2)
    defined = ~np.isnan(residuals).all(axis=2)
    undefined_at_centre = np.isnan(residuals[:, 0, np.abs(_LINE) <= _FIRST_TOUCH]).any(axis=1)
    return np.asarray(((rises != falls) | ~defined).all(axis=1) & ~undefined_at_centre)


def tangent_at(group: ReadingGroup, normals: Array, monotone: Mask, *, follow_parents: bool = True) -> Tangent:
    """At these normals (size,), with the score of an input that was read moved towards its value."""
    scores = group.scores(normals[:, None])
    count = len(group.inputs)
    if count and group.is_own_score(count - 1):
        _move_to_value(group, scores, monotone[:, -1])
    found = group.residuals(scores + _steps(count))
    here, up, down = found[:, :1], found[:, 1 : count + 1], found[:, count + 1 :]
    smooth = np.abs(up - 2 * here + down) <= _KINK * np.abs(up - down)
    slopes = np.where(smooth & np.isfinite(up - down), (up - down) / (2 * _DIFFERENCE), 0)
    if group.kind == ReadingKind.NOISY:
        slopes[~monotone.any(axis=1)] = 0
    else:
        if not follow_parents:
            slopes[:, :-1] = 0
        slopes[:, -1] = 1
    usable = np.isfinite(here[:, 0]) & slopes.any(axis=1)
    return Tangent(group, slopes, np.where(usable, (slopes * scores[:, :, 0]).sum(axis=1) - here[:, 0], 0), monotone)


def _move_to_value(group: ReadingGroup, scores: Array, solvable: Mask) -> None:
    """A tangent to an input fits best at the value that was read, unless the normals already lie within its error."""
    needed = np.nan_to_num(group.needed_scores(group.state(scores))).clip(-FARTHEST, FARTHEST)
    if group.kind == ReadingKind.NOISY:
        far = solvable[:, None] & (np.abs(group.residuals(scores)) > _FIRST_TOUCH)
        needed = np.where(far & (np.abs(needed) < FARTHEST), needed, scores[:, -1])
    scores[:, -1] = needed


@lru_cache
def _steps(count: int) -> Array:
    return floats(_DIFFERENCE * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])[None])
