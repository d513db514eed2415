"""The levee given all the values that were seen: free standard normals in, weighted draws out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnlevee import clock
from bnlevee.errors import Problem
from bnlevee.model.expression import Name
from bnlevee.model.state import State
from bnlevee.model.undefined import explain
from bnlevee.network import plausibility
from bnlevee.network.linearised import Tangent, joined, reference_of, tangents_of
from bnlevee.network.pivots import Pivots
from bnlevee.network.readings import FARTHEST, Group, Kind, groups_of
from bnlevee.network.space import Part, Space
from bnlevee.probability.arrays import Array, Mask, floats

_DIFFERENCE = 1e-3


class Shared(NamedTuple):
    """The shared normals (size, samples): as the reference gave them, and after meeting the tied values."""

    drawn: Array
    moved: Array
    log_weight: Array

    def tiled(self, copies: int) -> "Shared":
        return self if copies == 1 else Shared(*(np.tile(each, copies) for each in self))


@dataclass(frozen=True)
class Drawn:
    """Draws of one reach."""

    shared: Array
    own: Array
    states: Callable[[str | None], State]
    log_weight: Array
    """Of the values that have a density."""
    miss: Array
    """0 where the other values are met, and else how far off they are."""
    undefined: Mask
    problem: Problem | None

    @property
    def samples(self) -> int:
        return len(self.miss)

    @property
    def log_likelihood(self) -> Array:
        return np.where(self.miss > 0, -np.inf, self.log_weight)


class Given:
    """With `adapt`, draws are made near noisy and tied values, so that their weights vary little."""

    def __init__(self, space: Space, *, adapt: bool = True) -> None:
        self.space = space
        with np.errstate(all="ignore"):
            plausibility.refuse_impossible_statements(space)
            self._groups = {part.reach.name: groups_of(part) for part in space.parts if part.evidence.readings}
            tangents = tangents_of(space, self._groups, adapt=adapt)
            self.reference = reference_of(space, tangents)
            self._pivots = _pivots(space, tangents)
            self.warnings = plausibility.judged(space, tangents, self.reference)
        noisy = {name: [t for t in found if t.group.kind == Kind.NOISY] for name, found in tangents.items()}
        self._stand_ins = {name: joined(found) for name, found in noisy.items() if found}
        self._weighed = {name: [g for g in found if g.kind != Kind.SCORE] for name, found in self._groups.items()}
        self.weighted = any(self._weighed.values())
        """Whether some value gives the draws weights."""

    def informs(self, part: Part) -> bool:
        """Whether draws of a reach may agree more or less with the evidence."""
        return bool(part.claims or self._weighed.get(part.reach.name))

    @cached_property
    def involved(self) -> Mask:
        """The free shared normals on which that agreement depends."""
        found = np.zeros(self.space.size, dtype=bool)
        for part in filter(self.informs, self.space.parts):
            for key in {key for event, wanted in part.evidence.needs() for key in part.keys(event, wanted)}:
                points = np.unique(np.linspace(0, len(part.x) - 1, 40).astype(np.intp))
                rows = self.reference.linear(part.reach.name, part.scores.rows(key, points, self.space.size))[1]
                found |= np.abs(rows[:, : self.space.size]).max(axis=0, initial=0) > 1e-4
        return found

    def shared(self, free: Array) -> Shared:
        drawn = self.reference.shared(free)
        if None not in self._pivots:
            return Shared(drawn, drawn, np.zeros(free.shape[1]))
        return Shared(drawn, *self._pivots[None].moved(drawn, _from_shared))

    def own(self, part: Part, free: Array, shared: Shared) -> Drawn:
        clock.check()
        name, samples = part.reach.name, free.shape[1]
        own = self.reference.own(name, free, shared.drawn)
        log_weight, miss, undefined, problem = np.zeros(samples), np.zeros(samples), np.zeros(samples, bool), None
        if stand_in := self._stand_ins.get(name):
            residuals = stand_in.rows @ np.concatenate([shared.drawn, own]) - stand_in.values[:, None]
            log_weight += (residuals**2 / stand_in.variances[:, None]).sum(axis=0) / 2
        if name in self._pivots:
            own, log_ratio = self._pivots[name].moved(own, lambda group, own: group.drawn(shared.moved, own))
            log_weight += log_ratio
        for group, state, log_density, misses in self._agreement(part, shared.moved, own):
            broken = np.isnan(log_density + misses).any(axis=0)
            if broken.any():
                sample, path = int(broken.argmax()), group.readings[0].path
                problem = problem or explain(state, Name(group.node), path, part.reach, sample=sample)
                undefined |= broken
            log_weight += np.where(broken, 0, np.maximum(log_density.sum(axis=0), -1e100))
            miss += np.where(broken, 0, misses.sum(axis=0))
        return Drawn(shared.moved, own, part.drawn(shared.moved, own), log_weight, miss, undefined, problem)

    def missed(self, part: Part, drawn: Drawn) -> Iterator[tuple[Group, int, float]]:
        """Each reading, with the share of these draws that miss it."""
        for group, _, _, misses in self._agreement(part, drawn.shared, drawn.own):
            yield from ((group, row, float(share)) for row, share in enumerate((misses > 0).mean(axis=1)))

    def _agreement(self, part: Part, shared: Array, own: Array) -> Iterator[tuple[Group, State, Array, Array]]:
        """For each group, its log densities and its misses: (readings or 1, samples or 1)."""
        nothing = np.zeros((1, 1))
        for group in self._weighed.get(part.reach.name, ()):
            state = group.drawn(shared, own)
            if group.kind == Kind.NOISY:
                yield group, state, -(((state.value(group.node) - group.values) / group.errors) ** 2) / 2, nothing
            elif group.kind == Kind.ATOM:
                yield group, state, nothing, group.misses(state)
            else:
                yield group, state, *_tied(group, state)


def _tied(group: Group, state: State) -> tuple[Array, Array]:
    """A value's density is its score's, over the rise of the value with the score. Out of range it is a miss."""
    distribution, needed = group.distribution(state), group.needed_scores(state)
    score = needed.clip(-FARTHEST, FARTHEST)
    low, high = (distribution.value(score + step) for step in (-_DIFFERENCE, _DIFFERENCE))
    apart = np.abs(low - group.values) / (distribution.value(floats(1)) - distribution.value(floats(-1)))
    outside = (np.abs(needed) > FARTHEST) | (high <= low) | (apart > 1)
    return np.where(outside, 0, -np.log(high - low)), np.where(outside, 0.1 + np.log1p(apart).clip(max=FARTHEST), 0)


def _from_shared(group: Group, shared: Array) -> State:
    return group.drawn(shared, np.zeros((group.part.scores.size, shared.shape[1])))


def _pivots(space: Space, tangents: dict[str, list[Tangent]]) -> dict[str | None, Pivots]:
    """By the reach whose own normals they move, or None for the shared ones."""
    tied: dict[str | None, list[Tangent]] = {}
    for name, found in tangents.items():
        for tangent in found:
            if tangent.group.kind == Kind.TIED:
                tied.setdefault(name if tangent.rows[:, :, space.size :].any() else None, []).append(tangent)
    everything = [tangent for found in tangents.values() for tangent in found]
    return {
        name: Pivots(found, everything, slice(space.size))
        if name is None
        else Pivots(found, tangents[name], slice(space.size, None))
        for name, found in tied.items()
    }
