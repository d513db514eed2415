"""Readings as linear constraints on the normals, so that draws can be made where they agree with them.

An exact value of an input with known parameters is such a constraint. A noisy or a tied one is not, and is replaced
by its tangent at the likeliest state (Gauss-Newton). `Given` then weights each draw by the true likelihood over the
tangent's, so the tangent changes only how many samples are needed, provided that it rules out no state that the
reading allows. Probes check that: a tangent that would is loosened, or dropped.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bnlevee.network.readings import Group, Kind
from bnlevee.network.reference import Constraints, Reference
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, Mask, floats

_DIFFERENCE = 1e-3
_HEAVIEST = 3.0
"""The logarithm of the largest weight that a tangent may give to a probe."""
_LINE = np.linspace(-7, 7, 29)
_PLATEAU = 7.0
"""A value that stays this many errors from the reading while an input runs on is an explanation too."""
_STEPS = 25


@dataclass
class Tangent:
    """The scores times `slopes` were `values`, with errors of these `variances`. A row without slope says nothing."""

    group: Group
    rows: Array
    """(readings, keys, normals)"""
    scores: Array
    """(readings, keys): where it touches."""
    slopes: Array
    values: Array
    variances: Array

    @property
    def constraints(self) -> Constraints:
        return Constraints(np.einsum("rk,rkn->rn", self.slopes, self.rows), self.values, self.variances)

    def residuals(self, steps: Array) -> Array:
        """(readings, trials), after steps (readings, keys, trials) in the scores. Noisy ones are in errors."""
        group, scores = self.group, self.scores[:, :, None] + steps
        state = group.state(scores)
        if group.kind == Kind.NOISY:
            return floats(np.broadcast_to((state.value(group.node) - group.values) / group.errors, scores[:, 0].shape))
        return scores[:, -1] - group.needed_scores(state)

    def touch(self, free: Mask) -> None:
        """Lay it through the present scores. Only the rows that are `free` follow the other inputs."""
        count, noisy = self.scores.shape[1], self.group.kind == Kind.NOISY
        found = self.residuals(_DIFFERENCE * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])[None])
        up, down = found[:, 1 : count + 1] - found[:, :1], found[:, :1] - found[:, count + 1 :]
        smooth = np.abs(up - down) <= 0.1 * np.abs(up + down)
        self.slopes = np.where(smooth & free[:, None] & np.isfinite(up + down), (up + down) / (2 * _DIFFERENCE), 0)
        self.slopes[:, -1] = self.slopes[:, -1] if noisy else 1
        usable = np.isfinite(found[:, 0]) & (self.slopes.any(axis=1))
        self.values = np.where(usable, (self.slopes * self.scores).sum(axis=1) - found[:, 0], 0)
        self.variances = np.full(len(self.values), float(noisy))


def tangents_of(space: Space, groups: Mapping[str, list[Group]], *, adapt: bool) -> dict[str, list[Tangent]]:
    """For each reach with readings. Without `adapt`, noisy readings have none, and tied ones ignore their parents."""
    kinds = (Kind.SCORE, Kind.TIED, Kind.NOISY) if adapt else (Kind.SCORE, Kind.TIED)
    tangents = {name: [_first(space, each) for each in found if each.kind in kinds] for name, found in groups.items()}
    tangents = {name: found for name, found in tangents.items() if found}
    curved = [each for found in tangents.values() for each in found if each.group.kind != Kind.SCORE]
    if adapt and curved:
        free = [_follows(tangent) for tangent in curved]
        for step in range(_STEPS):
            for tangent, rows in zip(curved, free, strict=True):
                tangent.touch(rows)
            if _moved(reference_of(space, tangents), curved, longest=2 * 0.85**step) < 0.02:
                break
        noisy = [tangent for tangent in curved if tangent.group.kind == Kind.NOISY]
        loosenings = [_Loosening(tangent) for tangent in noisy]
        for _ in range(4 if noisy else 0):
            reference = reference_of(space, tangents)
            if not any([loosening.apply(reference) for loosening in loosenings]):  # noqa: C419
                break
    return tangents


def reference_of(space: Space, tangents: Mapping[str, list[Tangent]]) -> Reference:
    return Reference(space.size, {name: joined(found) for name, found in tangents.items()})


def joined(tangents: list[Tangent]) -> Constraints:
    parts = [tangent.constraints for tangent in tangents]
    return Constraints(*(np.concatenate([vars(part)[key] for part in parts]) for key in vars(parts[0])))


def _first(space: Space, group: Group) -> Tangent:
    rows = group.rows(space.size)
    # A little off the median, where a discrete input may step.
    tangent = Tangent(group, rows, np.full(rows.shape[:2], 0.0123), *np.zeros((3, 0)))
    tangent.touch(np.zeros(len(rows), dtype=bool))
    return tangent


def _moved(reference: Reference, tangents: list[Tangent], longest: float) -> float:
    """Take each tangent's scores towards their mean under the reference, and say how far off the farthest was."""
    farthest = 0.0
    for tangent in tangents:
        rows = tangent.rows.reshape(tangent.scores.size, -1)
        step = reference.linear(tangent.group.part.reach.name, rows)[0].reshape(tangent.scores.shape) - tangent.scores
        size = np.abs(step).max(axis=1, keepdims=True)
        if size.max() >= 0.02:
            tangent.scores = tangent.scores + step * longest / np.maximum(size, longest)
        farthest = max(farthest, float(size.max()))
    return farthest


def _follows(tangent: Tangent) -> Mask:
    """A tied reading can follow its parents where they only shift its score, all by one combination of theirs."""
    count, keys = tangent.scores.shape
    if tangent.group.kind == Kind.NOISY:
        return np.ones(count, dtype=bool)
    tangent.touch(np.ones(count, dtype=bool))
    steps = _probes(keys)[None] * (np.arange(keys) < keys - 1)[:, None]
    steps = np.broadcast_to(steps / np.maximum(np.linalg.norm(steps, axis=1) / 4, 1), (count, *steps.shape[1:]))
    foretold = np.einsum("rk,rkt->rt", tangent.slopes, steps)
    found = tangent.residuals(steps) - tangent.residuals(np.zeros((1, keys, 1)))
    return np.asarray((np.abs(found - foretold) <= 0.02 + 0.02 * np.abs(foretold)).all(axis=1))


def _probes(keys: int) -> Array:
    """(keys, probes): states spread widely over the prior, with some far along each axis for rare discrete states."""
    axes = [reach * np.eye(keys) for reach in (3, -3, 5, -5)]
    return np.hstack([np.zeros((keys, 1)), *axes, 1.2 * np.random.default_rng(0).normal(size=(keys, 48))])


class _Loosening:
    """Widens the tangent of noisy readings until no probe gets a large weight, keeping its pull on the mode.

    At a rise t along the tangent, in errors, the logarithm of the weight has grown by
    residual t + t^2 / (2 variance) - (true residual^2 - residual^2) / 2.
    """

    def __init__(self, tangent: Tangent) -> None:
        self._tangent = tangent
        keys = tangent.scores.shape[1]
        self._residual = tangent.residuals(np.zeros((1, keys, 1)))
        variances, axes = np.linalg.eigh(tangent.rows @ tangent.rows.transpose(0, 2, 1))
        root = axes * np.sqrt(variances.clip(0))[:, None, :]
        along = np.einsum("rk,rkj->rj", tangent.slopes, root)
        self._spread = np.maximum(np.linalg.norm(along, axis=1), 1e-12)
        along /= self._spread[:, None]
        self._direction = np.einsum("rkj,rj->rk", root, along)
        # Where lines through the probes cross the value that was read: along the steepest rise, and along each score.
        probes = _probes(keys) if keys > 1 else np.zeros((1, 1))
        lines = [(probe, along) for probe in probes.T]
        axes = root / np.maximum(np.linalg.norm(root, axis=2, keepdims=True), 1e-12)
        lines += [(probes[:, -j], axes[:, j % keys]) for j in range(4 * keys * (keys > 1))]
        lines += [(probes[:, 0], axes[:, j]) for j in range(keys * (keys > 1))]
        # Another state of a discrete input may hand the reading to any other input.
        inputs = tangent.group.section.inputs((tangent.group.node,)).values()
        switches = [j for j, definition in enumerate(inputs) if definition.marginal.states][:6]
        lines += [(far * axes[0, j], axes[:, k]) for j in switches for far in (-5, 5) for k in range(keys) if k != j]
        crossed, places, directions = [], [], []
        for probe, way in lines:
            start = (root @ (probe - way * (way @ probe)[:, None])[:, :, None]) - tangent.scores[:, :, None]
            direction = root @ way[:, :, None]
            line = tangent.residuals(start + direction * _LINE)
            level = (np.abs(np.diff(line)) < 1e-9) & (np.abs(line[:, 1:]) < _PLATEAU)
            crossed.append((line[:, :-1] * line[:, 1:] <= 0) | level)
            inside = np.nan_to_num(line[:, :-1] / -np.diff(line)).clip(0, 1)
            places.append(start + direction * (_LINE[:-1] + np.diff(_LINE) * inside)[:, None])
            directions.append(np.broadcast_to(direction, places[-1].shape))
        crosses = np.hstack(crossed)
        order = np.argsort(~crosses, axis=1, kind="stable")[:, : max(1, crosses.sum(axis=1).max())]
        steps, ways = (
            np.take_along_axis(np.concatenate(each, axis=2), order[:, None], 2) for each in (places, directions)
        )
        self._crossings = self._polished(steps, ways) * np.take_along_axis(crosses, order, axis=1)[:, None]

    def apply(self, reference: Reference) -> bool:
        """Loosen it as far as the spread under this reference asks, and say whether that changed much."""
        tangent = self._tangent
        rows = reference.linear(tangent.group.part.reach.name, tangent.constraints.rows)[1]
        reach = np.linalg.norm(rows, axis=1) / self._spread
        line = (self._direction * reach[:, None])[:, :, None] * floats([-5, -3.5, 3.5, 5])
        steps = np.concatenate([line, self._crossings], axis=2)
        rise, true = np.einsum("rk,rkt->rt", tangent.slopes, steps), tangent.residuals(steps)
        # A probe that the prior finds far less likely than the mode may have a larger weight.
        remote = ((tangent.scores[:, :, None] + steps) ** 2 - tangent.scores[:, :, None] ** 2).sum(axis=1) / 2 - 12
        room = _HEAVIEST + (true**2 - self._residual**2) / 2 - self._residual * rise + np.maximum(remote, 0)
        needed = np.where(np.isnan(room), 0, np.where(room > 0, rise**2 / (2 * room), np.inf)).max(axis=1)
        grown = needed > 1.1 * tangent.variances
        kept = np.isfinite(needed) & np.isfinite(self._residual[:, 0]) & tangent.slopes.any(axis=1)
        tangent.variances = np.where(kept, np.maximum(tangent.variances, needed), 1)
        tangent.slopes[~kept] = 0
        centre = (tangent.slopes * tangent.scores).sum(axis=1)
        tangent.values = np.where(kept, centre - tangent.variances * self._residual[:, 0], 0)
        return bool(grown.any())

    def _polished(self, steps: Array, direction: Array) -> Array:
        """Newton steps along the lines, so that the probes meet a value with a small error."""
        for _ in range(3):
            here = self._tangent.residuals(steps)
            slope = (self._tangent.residuals(steps + _DIFFERENCE * direction) - here) / _DIFFERENCE
            steps = steps - direction * np.nan_to_num(here / slope, posinf=0, neginf=0).clip(-0.25, 0.25)[:, None]
        return steps
