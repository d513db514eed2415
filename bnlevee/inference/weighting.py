"""Meeting the evidence by weights: where to draw the shared normals, and how often to draw each reach.

Given the shared normals the reaches are independent, so the likelihood of the shared normals is a product of means,
each over some draws of one reach. Forty reaches that survive half the time then cost forty times a few draws, and not
2^40. The shared normals are drawn about their posterior mean, which the cross-entropy method finds.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnlevee.inference.outcomes import agreement_of
from bnlevee.inference.sampler import Draws, batch_size
from bnlevee.network.given import Given
from bnlevee.network.rarities import rare_states
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, log_sum, resampled

_EASY = 0.3
_WORST_REACH = 0.04
_WORST = 0.04
"""Below these efficiencies, of one reach and of the shared normals, moving samples is better than weighting them."""
_NOISE = 0.35
"""The relative variance to aim at in the likelihood of the shared normals."""
_MOST_PAIRS = 1000
_STRAY = 0.15
"""The share of draws that ignore the centre, in case the evidence has a second explanation."""


@dataclass(frozen=True)
class Weighting:
    given: Given
    centre: Array
    """Of the free shared normals."""
    pairs: int = 1
    """Draws of each reach for one draw of the shared normals."""
    ease: float = 0.0
    """The efficiency of plain draws."""

    @cached_property
    def strays(self) -> Array:
        """(shifts, shared normals), from the centre: back to the prior, and to the rare states of discrete inputs."""
        if not self.centre.any():
            return np.zeros((0, len(self.centre)))
        return floats([np.zeros(len(self.centre)), *_rare_states(self.given)]) - self.centre

    @property
    def stray_share(self) -> float:
        return _STRAY if len(self.strays) else 0.0

    @property
    def reach_of_shifts(self) -> float:
        """How much of a design point's shift of the shared normals to take. A design point knows the evidence on its
        own reach, but that on all the others holds the shared normals back too."""
        informed = sum(map(self.given.informs, self.given.space.parts))
        return float(1 + self.ease ** (2 * (1 - 1 / informed))) / 2 if informed > 1 else 1.0

    def log_prior(self, about_centre: Array) -> Array:
        """The prior density over that of standard normals about the centre."""
        return floats(-self.centre @ about_centre - self.centre @ self.centre / 2)

    def draws(self, random: np.random.Generator, samples: int | None = None) -> Draws:
        """Whole levees, with weights."""
        space = self.given.space
        samples = samples or batch_size(space, self.pairs, kept=sum(part.scores.size for part in space.parts))
        shifts = np.concatenate([np.zeros((1, space.size)), self.strays])
        shares = np.append(1 - self.stray_share, np.full(len(self.strays), self.stray_share) / len(self.strays))
        free = random.standard_normal((space.size, samples)) + shifts[random.choice(len(shifts), samples, p=shares)].T
        log_density = log_sum((np.log(shares) - (shifts**2).sum(axis=1) / 2)[:, None] + shifts @ free)
        shared = self.given.shared(free + self.centre[:, None])
        log_weight, own = shared.log_weight + self.log_prior(free) - log_density, []
        found, problem = np.zeros((len(space.wide), samples), dtype=bool), None
        for part in space.parts:
            pairs = self.pairs if self.given.informs(part) else 1
            drawn = self.given.own(
                part, random.standard_normal((part.scores.size, pairs * samples)), shared.tiled(pairs)
            )
            agreement = agreement_of(part, drawn)
            table = agreement.log_likelihood.reshape(pairs, samples)
            chosen = resampled(table.T, 1, random)[:, 0] * samples + np.arange(samples)
            log_weight = log_weight + log_mean(table)
            own.append(drawn.own[:, chosen])
            problem = problem or agreement.problem
            for path, here in agreement.found.items():
                found[space.wide.index(path)] |= here[chosen]
        return Draws(shared.moved, own, np.where(found.all(axis=0), log_weight, -np.inf), problem)


def weighting_for(given: Given, random: np.random.Generator) -> tuple[Weighting, bool]:
    """The best weighting that a short survey finds, and whether that is good enough."""
    space = given.space
    plain, informed = Weighting(given, np.zeros(space.size)), sum(map(given.informs, space.parts))
    samples = int(np.clip(16_000 // max(informed, 1), 48, 256))
    ease = float(efficiency(plain.draws(random, samples).log_weight)) if informed else 1.0
    if ease >= _EASY:
        return replace(plain, pairs=max(1, math.ceil(-math.log(ease) / _NOISE)) if informed > 1 else 1, ease=ease), True
    centre, likely = _centre(given, random, samples)
    table = _survey(given, likely, max(32, 512 // likely.shape[1] // (1 + informed // 100)), random)[: len(space.parts)]
    efficiencies = efficiency(table, axis=1).mean(axis=1)
    if efficiencies.min() < _WORST_REACH:
        return Weighting(given, centre), False
    variance = float((1 / efficiencies - 1).sum())
    # A few more pairs cost nothing, since they add to each reach's own figures. Hundreds are mostly waste.
    pairs = math.ceil(max(1.0, variance / (2 * _NOISE), min(1.5 * variance / _NOISE, 8)))
    found = Weighting(given, centre, min(pairs, _MOST_PAIRS), ease)
    return found, pairs <= _MOST_PAIRS and bool(efficiency(found.draws(random, samples).log_weight) >= _WORST)


def _centre(given: Given, random: np.random.Generator, samples: int) -> tuple[Array, Array]:
    """The posterior mean of the shared normals, approached in steps that keep a quarter of the samples effective,
    and a few likely draws of them."""
    size, involved, pairs = given.space.size, given.involved, 4
    centre = np.zeros(size)
    if not involved.any():
        return centre, np.zeros((size, 4))
    for _ in range(15):
        about = random.standard_normal((size, samples))
        table = _survey(given, about + centre[:, None], pairs, random)
        # A reach that no draw agreed with is not ruled out yet, or a long levee would leave no sample standing.
        floor = table.max(axis=(1, 2))[:, None] + math.log(0.3 / pairs)
        means = log_mean(table, axis=1)
        log_weight = np.where(np.isfinite(means), means, np.where(np.isfinite(floor), floor, 0)).sum(axis=0)
        log_weight += Weighting(given, centre).log_prior(about)
        power = next((p for p in 0.7 ** np.arange(40) if efficiency(p * log_weight) >= 0.25), 0.0)
        weights = np.exp(power * (log_weight - log_weight.max()))
        weights /= weights.sum()
        step, noise = about @ weights, math.sqrt(weights @ weights)
        exact = log_weight + np.where(np.isfinite(means), 0, -10).sum(axis=0)
        likely = about[:, resampled(exact, 8, random)] + centre[:, None]
        step = np.where(involved & (np.abs(step) > noise * math.sqrt(2 * math.log(1 + involved.sum()))), step, 0)
        centre += step
        if power == 1 and np.abs(step).max() < 0.4:
            break
    return centre, likely


def _survey(given: Given, free: Array, pairs: int, random: np.random.Generator) -> Array:
    """(reaches + 1, pairs, samples): log likelihoods for these shared normals. The last row is of the whole levee."""
    space, samples = given.space, free.shape[1]
    shared = given.shared(free).tiled(pairs)
    table = np.zeros((len(space.parts) + 1, pairs * samples))
    found = np.zeros((len(space.wide), pairs * samples), dtype=bool)
    for i, part in enumerate(space.parts):
        if given.informs(part):
            agreement = agreement_of(
                part, given.own(part, random.standard_normal((part.scores.size, pairs * samples)), shared)
            )
            table[i] = agreement.log_likelihood
            for path, here in agreement.found.items():
                found[space.wide.index(path)] |= here
    table[-1] = np.where(found.all(axis=0), shared.log_weight, -np.inf)
    return table.reshape(-1, pairs, samples)


def _rare_states(given: Given) -> list[Array]:
    """Shifts to each state of a shared discrete input that plain draws would seldom meet."""
    space = given.space
    found: dict[object, Array] = {}
    for reach, key, scores in rare_states(given):
        row = space.parts[reach].scores.rows(key, slice(1), space.size)[0, : space.size]
        found |= {(row.tobytes(), score): score * row for score in scores if row @ row > 0.99}
    return list(found.values())[:20]
