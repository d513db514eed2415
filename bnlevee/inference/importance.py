"""Importance sampling of weak spots, with the load integrated exactly where that is valid.

One sample is a draw of the shared normals and, for every reach, some pairs of draws of its own: a plain one, and the
same one shifted to a weak spot. Both count, weighted by the mean of their two densities (Veach and Guibas 1995), so
a failure region that no design point leads to is still sampled.

The system fails through its weakest reach. So each reach's draws count towards the system where they are weaker
than the plain draws of all other reaches, and the sum over the reaches is an unbiased estimate. Evidence on the
other reaches enters as the mean likelihood of their plain draws: given the shared normals, they are independent.
"""

import numpy as np
from scipy.special import expit, ndtr

from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.sampler import batch_size
from bnlevee.inference.tally import Ratio, Tally
from bnlevee.inference.weak_spots import UNSHIFTED, WeakSpots, log_sum
from bnlevee.network.design_points import DesignPoints, design_points
from bnlevee.network.loads import Load, as_load, candidates
from bnlevee.network.reference import Reference
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, Indices


class Importance:
    method = "importance"
    blindness = 2 / UNSHIFTED
    patience = 300_000.0

    def __init__(self, space: Space, reference: Reference, *, pairs: int = 1) -> None:
        self._space, self._reference, self._pairs = space, reference, pairs
        found = [design_points(part, reference, space.size) for part in space.parts]
        self._load = strongest_load(space, found)
        self._spots = WeakSpots(found, space.size, integrated=self._load.column if self._load else None)
        self._wide = list(dict.fromkeys(said.path for part in space.parts for said in part.claims if said.levee_wide))
        self._size = batch_size(space, 2 * pairs)
        self.least = max(200, 1000 // pairs)
        self.reason = "Importance sampling of weak spots" + (
            f", with {self._load.name} integrated exactly." if self._load else ", with every input sampled."
        )

    def batch(self, random: np.random.Generator) -> Tally:
        space, n, pairs = self._space, self._size, self._pairs
        mechanisms = len(space.levee.mechanisms)
        shape = (2, pairs, n)
        free = self._spots.shared(random, n)
        shared = self._reference.shared(free)
        critical = np.empty((len(space.parts), mechanisms + (mechanisms > 1), space.rungs, *shape))
        middle, weight, undefined = np.empty((3, len(space.parts), *shape))
        log_likelihood = np.empty((len(space.parts), space.rungs, *shape))
        found = np.zeros((len(space.parts), len(self._wide), *shape), dtype=bool)
        log_density, problem = np.full(n, self._spots.log_unshifted), None
        for i, part in enumerate(space.parts):
            log_chances, log_share = self._spots.given(i, free)
            log_density = np.logaddexp(log_density, log_share)
            own, weight[i] = self._own(i, log_chances, random)
            copies = np.tile(shared, own.shape[1] // n)
            outcome = outcome_of(
                part, copies, self._reference.own(part.reach.name, own, copies), self._load, space.rungs
            )
            critical[i], middle[i], log_likelihood[i], undefined[i] = (
                values.reshape(*values.shape[:-1], -1, pairs, n)
                for values in (outcome.critical, outcome.middle, outcome.log_likelihood, outcome.undefined)
            )
            for path, here in outcome.found.items():
                found[i, self._wide.index(path)] = here.reshape(-1, pairs, n)
            problem = problem or outcome.problem

        # (reaches, rungs, samples): the likelihood of each reach's evidence given the shared normals, and of the rest.
        log_evidence = log_sum(np.moveaxis(log_likelihood[:, :, 0], 2, 0)) - np.log(pairs)
        log_total = log_evidence.sum(axis=0) - log_density
        log_weight = log_likelihood + (_of_others(log_evidence, np.add, 0) - log_density)[:, :, None, None]
        log_scale = float(max(log_weight.max(), log_total.max(), -1e300))
        weights = np.exp(log_weight - log_scale) * weight[:, None] / pairs

        # One plain draw of each reach, chosen by its likelihood, for each pair: the rest of the levee.
        chosen = _resampled(log_likelihood[:, 0, 0], random)[:, None]
        rest = np.take_along_axis(critical[:, :, 0, 0], chosen, axis=2)
        found_in_rest = np.take_along_axis(found[:, :, 0], chosen, axis=2)
        if self._wide:
            weights *= (found | _of_others(found_in_rest, np.logical_or, False)[:, :, None]).all(axis=1)[:, None]
        levees = np.exp(log_total - log_scale)[:, None] * found_in_rest.any(axis=0).all(axis=0) / pairs
        earlier, later = _before_and_after(rest, np.minimum, np.inf)
        weakest = (critical[:, :, 0] < earlier[:, :, None]) & (critical[:, :, 0] <= later[:, :, None])

        failing = ndtr(-critical) * weights[:, None]
        held = levees.sum(axis=1)
        # Without evidence the weights are known to average 1, and dividing by their mean would only add noise.
        plain = np.full((1, n), np.exp(-log_scale))
        total = held if any(part.claims for part in space.parts) else plain
        return Tally(
            evaluations=n * pairs * (1 + any(map(self._spots.moves, range(len(space.parts))))),
            system=Ratio.of((failing[:, :, 0] * weakest).sum(axis=(0, 2, 3)), total[0], log_scale),
            unshifted=Ratio.of((ndtr(-rest.min(axis=0)) * levees[0]).sum(axis=1), held[0], log_scale),
            reaches=Ratio.of(failing.sum(axis=(3, 4)), total, log_scale),
            middles=Ratio.of((ndtr(-middle) * weights[:, 0]).sum(axis=(1, 2)), total[0], log_scale),
            evidence=Ratio.of(held[0], np.exp(-log_density - log_scale), log_scale),
            undefined=Ratio.of((undefined * weights[:, 0]).sum(axis=(0, 1, 2)), total[0], log_scale),
            problem=problem,
        )

    def _own(self, reach: int, log_chances: Array, random: np.random.Generator) -> tuple[Array, Array | float]:
        """A reach's free normals, the plain ones and then the shifted ones, and their weights."""
        plain = random.standard_normal((self._space.parts[reach].scores.size, self._pairs * self._size))
        if not self._spots.moves(reach):
            return plain, 0.5
        log_chances = np.tile(log_chances, self._pairs)
        both = [plain, self._spots.shifted(reach, log_chances, plain, random)]
        weights = expit(-np.stack([self._spots.log_density(reach, log_chances, own) for own in both]))
        return np.hstack(both), weights.reshape(2, self._pairs, self._size)


def strongest_load(space: Space, found: list[DesignPoints]) -> Load | None:
    """Of the inputs that can be integrated exactly, the one that the likeliest design point moves most."""
    shifts = [shift for points in found for shift in points.shifts[np.argsort((points.shifts**2).sum(axis=1))[:1]]]
    likeliest = np.abs(min(shifts, key=lambda shift: float(shift @ shift), default=np.zeros(space.size)))
    varying = {name for name, node in space.levee.model.nodes.items() if not node.persistence}
    ranked = sorted(candidates(space).items(), key=lambda item: -likeliest[item[1]] - 0.5 * (item[0] in varying))
    return next(filter(None, (as_load(space, name, column) for name, column in ranked[:8])), None)


def _before_and_after(values: Array, pool: np.ufunc, empty: float) -> tuple[Array, Array]:
    """For each entry along the first axis, all those before it pooled, and all those after it."""
    before, after = np.full_like(values, empty), np.full_like(values, empty)
    for i in range(1, len(values)):
        pool(before[i - 1], values[i - 1], out=before[i])
        pool(after[-i], values[-i], out=after[-i - 1])
    return before, after


def _of_others(values: Array, pool: np.ufunc, empty: float) -> Array:
    others: Array = pool(*_before_and_after(values, pool, empty))
    return others


def _resampled(log_likelihood: Array, random: np.random.Generator) -> Indices:
    """Indices along the middle axis of (reaches, pairs, samples), each as often as its likelihood asks on average.

    A draw keeps its own place with a chance that follows its likelihood, and else gives it to one chosen at random.
    """
    pairs = log_likelihood.shape[1]
    chosen = np.broadcast_to(np.arange(pairs)[:, None], log_likelihood.shape).copy()
    if pairs > 1:
        likelihood = np.nan_to_num(np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True)), nan=1.0)
        reach, pair, sample = np.nonzero(random.random(likelihood.shape) >= likelihood)
        cumulative = np.cumsum(likelihood, axis=1).transpose(0, 2, 1)
        rows = np.arange(cumulative[..., 0].size).reshape(*cumulative.shape[:2], 1)
        row = rows[reach, sample, 0]
        flat = np.searchsorted(
            (rows + cumulative / cumulative[..., -1:]).ravel(), row + random.random(len(row)), "right"
        )
        chosen[reach, pair, sample] = np.minimum(flat - row * pairs, pairs - 1)
    return chosen
