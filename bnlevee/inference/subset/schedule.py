"""The way from the prior to the evidence, and on to failure, as one pilot population finds it.

Later populations follow that way without adapting. So they are independent, and each gives an unbiased estimate of
the probability of where it arrives (Del Moral, Doucet and Jasra 2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, log

import numpy as np

from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.subset.failure_modes import FailureMode
from bnlevee.inference.subset.impossible import impossible_evidence
from bnlevee.inference.subset.population import Move, Moved, Population
from bnlevee.inference.subset.target import LIMIT_STATE, MISS, STATEMENTS, VALUES, Target, Tempering, times
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, resampled

_KEPT = 0.4
"""The efficiency of one step towards the evidence."""
_BELOW = 0.2
"""The share of the population below each next level."""
_ACCEPTED = 0.35
"""The share of the moves that the steps are tuned to have accepted."""
_MIXED = 0.2
"""Moves go on until the samples have lost this much of their correlation with where they were."""
_MOST_SWEEPS, _MOST_STEPS, _MOST_STALLS, _DEEPEST = 12, 400, 6, log(1e-40)
"""Limits to the search: sweeps in a step, steps, steps without progress, and the log probability of a level."""
MOST_NORMALS = 2**24
"""In a population, to bound its memory."""
_NEARLY = 0.75
"""A last step is taken at once if it keeps this share of what a usual one does."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 500
_GENTLE = 0.9
"""After a step with this efficiency, two sweeps are enough."""
_NO_SPREAD = 1e-5
"""A population has stalled if its penalties differ by less than this share, and none is 0."""
_UNCHANGED_SPREAD, _UNCHANGED_MEAN = 0.7, 0.25
"""A normal with more spread than this, or a smaller mean, moves as the prior's does."""


@dataclass(frozen=True)
class Step:
    tempering: Tempering
    sweeps: list[dict[int | None, Move]]

    def take(self, population: Population, replicates: int, random: np.random.Generator, *, apart: bool) -> Array:
        """Bring each replicate to this tempering. Gives the logarithm of the share of its probability that it keeps."""
        kept = _select(population, self.tempering, replicates, random, apart=apart)
        self.mix(population, random)
        return kept

    def mix(self, population: Population, random: np.random.Generator) -> None:
        for moves in self.sweeps:
            population.sweep(moves, random)


def _select(
    population: Population, tempering: Tempering, replicates: int, random: np.random.Generator, *, apart: bool
) -> Array:
    if tempering.level < inf:
        log_weights = np.where(population.margins < tempering.level, 0, -inf)[None]
    else:
        row = next((row for row in range(LIMIT_STATE) if tempering[row] != population.tempering[row]), 0)
        rise = tempering[row] - population.tempering[row] if tempering != population.tempering else 0
        log_weights = -times(rise, population.penalties(row, apart=apart))
    table = log_weights.reshape(len(log_weights), replicates, -1)
    size = table.shape[2]
    population.tempering = tempering
    population.select((resampled(table, size, random) + size * np.arange(replicates)[:, None]).reshape(len(table), -1))
    return floats(log_mean(table, axis=2).sum(axis=0))


class Pilot:
    """Raises an `InputError` if it finds no state in which the evidence holds."""

    def __init__(self, conditioned: Conditioned, random: np.random.Generator) -> None:
        space = conditioned.space
        self.target = Target(conditioned, random)
        self.apart = len(space.segments) > 1 and not space.wide and not conditioned.involved.any()
        """Whether the evidence leaves the segments independent, so that each can be selected on its own."""
        self.normals = space.size + sum(segment.scores.size + 8 for segment in space.segments)
        self.size = int(np.clip(MOST_NORMALS // self.normals, _FEWEST_SAMPLES, _MOST_SAMPLES))
        self.population = Population.fresh(self.target, self.size, random)
        self.split = False
        """Whether the evidence has pulled the population apart, towards separate explanations."""
        self._random = random
        self._somewhere = not all(
            statement.everywhere for segment in space.segments for statement in segment.statement_points
        )
        self._scales: dict[int | None, float] = dict.fromkeys([None, *range(len(space.segments))], 0.8)
        rows = [MISS, VALUES] if self.target.weighted else []
        if any(segment.statement_points for segment in space.segments):
            rows.append(STATEMENTS)
        self.to_evidence = [step for row in rows for step in self._tempered(row)]

    def to_failure(self, mode: FailureMode) -> tuple[list[Step], float]:
        """The levels of subset simulation (Au and Beck 2001), and the probability of the last. The pilot then goes
        back to where it was."""
        at_evidence, scales, steps, depth = self.population, dict(self._scales), [], 0.0
        self.population = at_evidence.towards(mode)
        while depth > _DEEPEST:
            margins = np.sort(self.population.margins)
            level = float(margins[int(_BELOW * len(margins))])
            if margins[0] == level:
                level = float(margins[np.searchsorted(margins, level, "right").clip(max=len(margins) - 1)])
            if (margins < 0).mean() >= _NEARLY * _BELOW or level <= 0 or level - margins[0] <= 1e-9 * level:
                break
            depth += log((margins < level).mean())
            steps.append(self._step(self.population.tempering._replace(level=level), most=_MOST_SWEEPS))
        at_evidence.work += self.population.work
        self.population, self._scales = at_evidence, scales
        return steps, float(np.exp(depth))

    def _tempered(self, row: int) -> Iterator[Step]:
        stalls, end = 0, 1.0 if row == VALUES else inf
        for _ in range(_MOST_STEPS):
            tempering, penalties = self.population.tempering, self.population.penalties(row, apart=self.apart)
            whole, lowest = end - tempering[row], penalties.min(axis=1, keepdims=True)
            kept = efficiency(-times(whole, penalties)).min()
            rises = np.geomspace(1e-14, min(whole, 1e18), 600)
            rise = whole if kept >= _NEARLY * _KEPT else _largest(rises, penalties - lowest)
            spread = np.ptp(np.quantile(penalties, [0, _KEPT], axis=1), axis=0)
            stalled = whole == inf and bool(((spread <= _NO_SPREAD * lowest[:, 0]) & (lowest[:, 0] > 0)).any())
            if stalled:
                stalls += 1
            if stalls > _MOST_STALLS:
                break
            strengths = list(tempering)
            strengths[row] = (
                end if rise == whole else tempering[row] + (min(rise, 1e4 / lowest.max()) if stalled else rise)
            )
            yield self._step(Tempering(*strengths), most=2 if kept > _GENTLE else _MOST_SWEEPS)
            if rise == whole:
                return
        raise impossible_evidence(self.population)

    def _step(self, tempering: Tempering, most: int) -> Step:
        """Go to this tempering, and tune the moves there."""
        population = self.population
        _select(population, tempering, 1, self._random, apart=self.apart)
        starts = {block: population.block(block) for block in self._scales if len(population.block(block))}
        if self.apart and tempering.level == inf:
            starts.pop(None, None)
        # Where one weak place is enough, there are as many regions as places. Moves fitted to those that the pilot
        # happens to hold would leave the others behind, so then all blocks share one plain move.
        scattered = tempering.level < inf or (tempering.statements > 0 and self._somewhere)
        self.split = self.split or (not scattered and any(_is_split(start) for start in starts.values()))
        scattered = scattered or self.split
        fits = {block: _fitted(start, scattered) for block, start in starts.items()}
        fewest = 4 if scattered else 2

        def moves(blocks: list[int | None]) -> dict[int | None, Move]:
            return {block: Move(self._scales[block] * fits[block].steps, fits[block].centre) for block in blocks}

        moving = list(starts)
        used: list[list[int | None]] = []
        while moving and len(used) < most:
            used.append(moving)
            moved, moving = population.sweep(moves(moving), self._random), []
            for team in _teams(list(moved), together=scattered):
                travel = self._tune({block: moved[block] for block in team}, starts, fits)
                if travel is not None and (travel < _MIXED or len(used) < fewest):
                    moving += team
        return Step(tempering, [moves(blocks) for blocks in used])

    def _tune(
        self, team: dict[int | None, Moved], starts: dict[int | None, Array], fits: dict[int | None, Move]
    ) -> float | None:
        """Scale the steps of these blocks towards the wanted acceptance. Gives how much of their correlation with the
        `starts` the samples have lost, or None if the blocks mattered in none."""
        accepted = np.concatenate([each.accepted[each.mattered] for each in team.values()])
        if not len(accepted):
            return None
        travels = []
        for block, moved in team.items():
            self._scales[block] = min(self._scales[block] * np.exp(1.5 * (accepted.mean() - _ACCEPTED)), 2)
            in_steps = (self.population.block(block) - starts[block])[:, moved.mattered] / fits[block].steps[:, None]
            travels.append((in_steps**2).mean(axis=0) / 2)
        return float(np.concatenate(travels).mean())


def _is_split(normals: Array) -> bool:
    """Evidence with one explanation narrows a normal. A spread well above 1, for so many dimensions, means several."""
    noise = np.sqrt(2 * np.log(20 * len(normals)) / normals.shape[1])
    return bool(normals.std(axis=1).max() > 1.05 + 1.5 * noise)


def _fitted(normals: Array, scattered: bool) -> Move:
    if scattered:
        return Move(np.ones(len(normals)), np.zeros(len(normals)))
    mean, spread = normals.mean(axis=1), normals.std(axis=1)
    steps = np.where(spread > _UNCHANGED_SPREAD, 1, np.maximum(spread, 1e-6))
    return Move(steps, np.where(np.abs(mean) > _UNCHANGED_MEAN, mean, 0))


def _largest(rises: Array, penalties: Array) -> float:
    """The largest of these rises in strength that keeps the efficiency of every row."""
    low, high = 0, len(rises)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if efficiency(-rises[middle] * penalties).min() >= _KEPT else (low, middle)
    return float(rises[low])


def _teams(blocks: list[int | None], *, together: bool) -> list[list[int | None]]:
    """The blocks that are tuned as one: each alone, or the shared block and then all the others."""
    if not together:
        return [[block] for block in blocks]
    shared: list[int | None] = [block for block in blocks if block is None]
    own: list[int | None] = [block for block in blocks if block is not None]
    return [team for team in (shared, own) if team]
