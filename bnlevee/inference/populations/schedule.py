"""The way from the prior to the evidence, and on to failure, as one pilot population finds it.

Later populations follow that way without adapting. So they are independent, and each gives an unbiased estimate of
the probability of where it arrives (Del Moral, Doucet and Jasra 2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, log

import numpy as np

from bnlevee.errors import InputError
from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.conditioning.impossible import refusal
from bnlevee.inference.outcomes import agreement_of
from bnlevee.inference.populations.descents import Descent
from bnlevee.inference.populations.population import (
    CLAIMS,
    DRIVE,
    MISS,
    VALUES,
    Heat,
    Landscape,
    Move,
    Population,
    times,
)
from bnlevee.network.space import pooled
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, resampled

_KEPT = 0.4
"""The efficiency of one step towards the evidence."""
_BELOW = 0.2
"""The share of the population below each next level."""
_ACCEPTED = 0.35
_MIXED = 0.2
"""Moves go on until the samples have lost this much of their correlation with where they were."""
_MOST_SWEEPS, _MOST_STAGES, _MOST_STALLS, _DEEPEST = 12, 400, 6, log(1e-40)
MOST_NORMALS = 2**24


@dataclass(frozen=True)
class Step:
    heat: Heat
    sweeps: list[dict[int | None, Move]]

    def take(self, population: Population, islands: int, random: np.random.Generator, *, apart: bool) -> Array:
        """Bring each island to this heat. The logarithm of the share of its probability that it keeps is returned."""
        kept = _select(population, self.heat, islands, random, apart=apart)
        self.mix(population, random)
        return kept

    def mix(self, population: Population, random: np.random.Generator) -> None:
        for moves in self.sweeps:
            population.sweep(moves, random)


def _select(population: Population, heat: Heat, islands: int, random: np.random.Generator, *, apart: bool) -> Array:
    if heat.level < inf:
        log_weights = np.where(population.margins < heat.level, 0, -inf)[None]
    else:
        row = next((row for row in range(DRIVE) if heat[row] != population.heat[row]), 0)
        rise = heat[row] - population.heat[row] if heat != population.heat else 0
        log_weights = -times(rise, population.penalties(row, apart=apart))
    table = log_weights.reshape(len(log_weights), islands, -1)
    size = table.shape[2]
    population.heat = heat
    population.select((resampled(table, size, random) + size * np.arange(islands)[:, None]).reshape(len(table), -1))
    return floats(log_mean(table, axis=2).sum(axis=0))


class Pilot:
    """Raises an `InputError` if it finds no state in which the evidence holds."""

    def __init__(self, conditioned: Conditioned, random: np.random.Generator) -> None:
        space = conditioned.space
        self.landscape = Landscape(conditioned, random)
        self.apart = len(space.parts) > 1 and not space.wide and not conditioned.involved.any()
        """Whether the evidence leaves the reaches independent, so that each can be selected on its own."""
        self.normals = space.size + sum(part.scores.size + 8 for part in space.parts)
        self.size = int(np.clip(MOST_NORMALS // self.normals, 100, 500))
        self.population = Population.fresh(self.landscape, self.size, random)
        self.split = False
        """Whether the evidence has pulled the population apart, towards separate explanations."""
        self._random = random
        self._somewhere = not all(said.everywhere for part in space.parts for said in part.claims)
        self._scales: dict[int | None, float] = dict.fromkeys([None, *range(len(space.parts))], 0.8)
        rows = [MISS, VALUES] if self.landscape.weighted else []
        if any(part.claims for part in space.parts):
            rows.append(CLAIMS)
        self.to_evidence = [step for row in rows for step in self._heated(row)]

    def to_failure(self, descent: Descent) -> tuple[list[Step], float]:
        """The levels of subset simulation (Au and Beck 2001), and the probability of the last. The pilot then goes
        back to where it was."""
        at_evidence, scales, steps, depth = self.population, dict(self._scales), [], 0.0
        self.population = at_evidence.towards(descent)
        while depth > _DEEPEST:
            margins = np.sort(self.population.margins)
            level = float(margins[int(_BELOW * len(margins))])
            if margins[0] == level:
                level = float(margins[np.searchsorted(margins, level, "right").clip(max=len(margins) - 1)])
            if (margins < 0).mean() >= 0.75 * _BELOW or level <= 0 or level - margins[0] <= 1e-9 * level:
                break
            depth += log((margins < level).mean())
            steps.append(self._step(self.population.heat._replace(level=level), most=_MOST_SWEEPS))
        at_evidence.work += self.population.work
        self.population, self._scales = at_evidence, scales
        return steps, float(np.exp(depth))

    def _heated(self, row: int) -> Iterator[Step]:
        stalls, end = 0, 1.0 if row == VALUES else inf
        for _ in range(_MOST_STAGES):
            heat, penalties = self.population.heat, self.population.penalties(row, apart=self.apart)
            whole, lowest = end - heat[row], penalties.min(axis=1, keepdims=True)
            kept = efficiency(-times(whole, penalties)).min()
            rises = np.geomspace(1e-14, min(whole, 1e18), 600)
            rise = whole if kept >= 0.75 * _KEPT else _largest(rises, penalties - lowest)
            spread = np.ptp(np.quantile(penalties, [0, _KEPT], axis=1), axis=0)
            stalled = whole == inf and bool(((spread <= 1e-5 * lowest[:, 0]) & (lowest[:, 0] > 0)).any())
            stalls += stalled
            if stalls > _MOST_STALLS:
                break
            strengths = list(heat)
            strengths[row] = end if rise == whole else heat[row] + (min(rise, 1e4 / lowest.max()) if stalled else rise)
            yield self._step(Heat(*strengths), most=2 if kept > 0.9 else _MOST_SWEEPS)
            if rise == whole:
                return
        raise self._blame()

    def _step(self, heat: Heat, most: int) -> Step:
        """Go to this heat, and tune the moves there."""
        population = self.population
        _select(population, heat, 1, self._random, apart=self.apart)
        starts = {block: population.block(block) for block in self._scales if len(population.block(block))}
        if self.apart and heat.level == inf:
            starts.pop(None, None)
        # Where one weak place is enough, there are as many regions as places. Moves fitted to those that the pilot
        # happens to hold would leave the others behind, so then all blocks share one plain move.
        scattered = heat.level < inf or (heat.claims > 0 and self._somewhere)
        self.split = self.split or (not scattered and any(_is_split(start) for start in starts.values()))
        scattered |= self.split
        fits = {block: _fitted(start, scattered) for block, start in starts.items()}

        def moves(blocks: list[int | None]) -> dict[int | None, Move]:
            return {block: Move(self._scales[block] * fits[block].steps, fits[block].centre) for block in blocks}

        moving = list(starts)
        used: list[list[int | None]] = []
        while moving and len(used) < most:
            used.append(moving)
            taken, moving = population.sweep(moves(moving), self._random), []
            own = [block for block in taken if block is not None]
            for team in ([None] * (None in taken), own) if scattered else ([block] for block in taken):
                accepted = np.concatenate([[], *(taken[block][0][taken[block][1]] for block in team)])
                travels = [
                    (((population.block(b) - starts[b])[:, taken[b][1]] / fits[b].steps[:, None]) ** 2).mean(axis=0) / 2
                    for b in team
                ]
                for block in team if len(accepted) else ():
                    self._scales[block] = min(self._scales[block] * np.exp(1.5 * (accepted.mean() - _ACCEPTED)), 2)
                if len(accepted) and (np.concatenate(travels).mean() < _MIXED or len(used) < 2 + 2 * scattered):
                    moving += team
        return Step(heat, [moves(blocks) for blocks in used])

    def _blame(self) -> InputError:
        """The observation that the population misses most often."""
        space, population, how = self.landscape.space, self.population, "a search found no state"
        drawn = [self.population.drawn(i) for i in range(len(space.parts))]
        pairs = list(zip(space.parts, drawn, strict=True))
        missed = list(self.landscape.conditioned.block.missed(population.free, population.free[:0]))
        for case, own in zip(self.landscape.cases, population.own, strict=True):
            missed += case.block.missed(own, population.shared.normals)
        group, row, share = max(reversed(missed), key=lambda each: each[2], default=(None, 0, 0.0))
        if group and share > 0:
            return group.refusal(row, f": {how} that gives this value; check it, and the other observations")
        found = [agreement_of(part, state).found for part, state in pairs]
        shares = {
            said: 1 - np.any([each[said.path] for each in found if said.path in each], axis=0).mean()
            if said.levee_wide
            else (
                pooled(state.states(said.event).evaluate(said.margin), points, self.size, highest=said.everywhere)[0]
                >= 0
            ).mean()
            for part, state in pairs
            for said, points in part.claims.items()
        }
        if not shares:
            return missed[0][0].refusal(0, ": the values are too precise to be met together; give larger errors")
        said = max(reversed(shares), key=shares.__getitem__)
        others = [
            other.observation for other, share in shares.items() if share > 0 and other.observation != said.observation
        ]
        return refusal(
            space.levee,
            said,
            how,
            others or [each.observation for each in shares if each.observation != said.observation],
        )


def _is_split(normals: Array) -> bool:
    """Evidence with one explanation narrows a normal. A spread well above 1, for so many dimensions, means several."""
    noise = np.sqrt(2 * np.log(20 * len(normals)) / normals.shape[1])
    return bool(normals.std(axis=1).max() > 1.05 + 1.5 * noise)


def _fitted(normals: Array, scattered: bool) -> Move:
    if scattered:
        return Move(np.ones(len(normals)), np.zeros(len(normals)))
    mean, spread = normals.mean(axis=1), normals.std(axis=1)
    return Move(np.where(spread > 0.7, 1, np.maximum(spread, 1e-6)), np.where(np.abs(mean) > 0.25, mean, 0))


def _largest(rises: Array, penalties: Array) -> float:
    """The largest of these rises in strength that keeps the efficiency of every row."""
    low, high = 0, len(rises)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if efficiency(-rises[middle] * penalties).min() >= _KEPT else (low, middle)
    return float(rises[low])
