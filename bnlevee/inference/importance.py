"""Importance sampling of weak spots, with the load integrated exactly where that is valid.

One sample is a draw of the shared normals and, for every reach, some pairs of draws of its own: a plain one, and the
same one shifted to a weak spot. Both count, weighted by the mean of their two densities (Veach and Guibas 1995), so
a failure region that no design point leads to is still sampled.

The system fails through its weakest reach. So each reach's draws count towards the system where they are weaker
than the plain draws of all other reaches, and the sum over the reaches is an unbiased estimate. Evidence on the
other reaches enters as the mean likelihood of their plain draws: given the shared normals, they are independent.
"""

import numpy as np
from scipy.special import expit

from bnlevee.inference.gains import gains_of
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.sampler import batch_size
from bnlevee.inference.tally import Detail, Ratio, Tally
from bnlevee.inference.weak_spots import UNSHIFTED, WeakSpots
from bnlevee.inference.weighting import Weighting
from bnlevee.network.design_points import DesignPoints, design_points
from bnlevee.network.loads import strongest_load
from bnlevee.network.space import Space
from bnlevee.network.stations import Stations
from bnlevee.probability.arrays import Array, Indices
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after, log_mean, of_others, resampled


class Importance:
    method = "importance"
    blindness = 2 / UNSHIFTED
    patience = 300_000.0

    def __init__(self, weighting: Weighting) -> None:
        self.given = given = weighting.given
        self._space, self._weighting, self._pairs = given.space, weighting, weighting.pairs
        found = design_points(self._space, given.reference, weighting.centre)
        self.covered = all(points.covered for points in found)
        """False if the weights are known to be too uneven to trust."""
        self._load = strongest_load(self._space, _likeliest(self._space, found))
        column = self._load.column if self._load else None
        self._spots = WeakSpots(found, weighting, integrated=column)
        self.stations = Stations.of(self._space)
        kept = self.stations.size * (2 * self._pairs if self._space.wide else 1)
        self._sizes = {
            detailed: batch_size(self._space, 2 * self._pairs, kept=kept * detailed) for detailed in (False, True)
        }
        self.least = max(200, (1000 if sum(len(part.x) for part in self._space.parts) < 2000 else 400) // self._pairs)
        self.reason = "Importance sampling of weak spots" + (
            f", with {self._load.name} integrated exactly." if self._load else ", with every input sampled."
        )

    def batch(self, random: np.random.Generator, *, detailed: bool) -> Tally:
        space, n, pairs = self._space, self._sizes[detailed], self._pairs
        shape, reaches = (2, pairs, n), len(space.parts)
        free = self._spots.shared(random, n)
        shared = self.given.shared(free + self._weighting.centre[:, None])
        tiled = {copies: shared.tiled(copies * pairs) for copies in (1, 2)}
        critical = np.empty((reaches, space.rows, space.rungs, *shape))
        middle, weight, undefined, log_values, log_likelihood = np.empty((5, reaches, *shape))
        found = np.zeros((reaches, len(space.wide), *shape), dtype=bool)
        log_density, problem, moments, tops = self._spots.log_unaimed(free), None, [], np.empty((reaches, n))
        for i, part in enumerate(space.parts):
            log_chances, log_share = self._spots.given(i, free)
            log_density = np.logaddexp(log_density, log_share)
            own, weight[i] = self._own(i, log_chances, random)
            drawn = self.given.own(part, own, tiled[own.shape[1] // (pairs * n)])
            outcome = outcome_of(part, drawn, self._load, space.levels)
            seen, problem = outcome.agreement, problem or outcome.problem
            critical[i], middle[i], log_likelihood[i], log_values[i], undefined[i] = (
                values.reshape(*values.shape[:-1], -1, pairs, n)
                for values in (
                    outcome.critical,
                    outcome.middle,
                    seen.log_likelihood,
                    seen.log_values,
                    outcome.undefined,
                )
            )
            for path, here in seen.found.items():
                found[i, space.wide.index(path)] = here.reshape(-1, pairs, n)
            if detailed:
                # A levee-wide statement weights each draw only later, so then they are not added up yet.
                tops[i] = np.maximum(log_likelihood[i].max(axis=(0, 1)), -1e300)
                local = (np.exp(log_likelihood[i] - tops[i]) * weight[i] / pairs)[: drawn.samples // (pairs * n)]
                local = local.reshape(1 if space.wide else -1, -1 if space.wide else n) * (3 - len(local))
                moments.append(self.stations.moments(i, part, drawn.states(None), self._load, local))
        log_outer = shared.log_weight + self._weighting.log_prior(free) - log_density

        # (reaches, samples): the likelihood of each reach's evidence given the shared normals, and of the rest.
        log_evidence = log_mean(log_likelihood[:, 0], axis=1)
        log_total, log_rest = log_evidence.sum(axis=0) + log_outer, of_others(log_evidence, np.add, 0) + log_outer
        log_weight = log_likelihood + log_rest[:, None, None]
        log_scale = float(max(log_weight.max(), log_total.max(), -1e300))
        weights = np.exp(log_weight - log_scale) * weight / pairs

        # One plain draw of each reach, chosen by its likelihood, for each pair: the rest of the levee.
        chosen = _rest(log_likelihood[:, 0], random)[:, None]
        rest = np.take_along_axis(critical[:, :, 0, 0], chosen, axis=2)
        found_in_rest = np.take_along_axis(found[:, :, 0], chosen, axis=2)
        allowed = (found | of_others(found_in_rest, np.logical_or, False)[:, :, None]).all(axis=1)
        if space.wide:
            weights *= allowed
        possible = found_in_rest.any(axis=0).all(axis=0)
        levees = np.exp(log_total - log_scale) * possible / pairs
        earlier, later = before_and_after(rest, np.minimum, np.inf)
        weakest = (critical[:, :, 0] < earlier[:, :, None]) & (critical[:, :, 0] <= later[:, :, None])

        failing = tail(critical) * weights[:, None, None]
        held = levees.sum(axis=0)
        # Without evidence the weights are known to average 1, and dividing by their mean would only add noise.
        total = held if any(map(self.given.informs, space.parts)) else np.full(n, np.exp(-log_scale))
        known = self._weighting.centre.any() and not self.given.weighted
        log_of_values = np.zeros(n) if known else log_mean(log_values[:, 0], axis=1).sum(axis=0) + log_outer
        for i, each in enumerate(moments):
            if space.wide:
                each = each.reshape(*each.shape[:2], -1, pairs, n)
                each = (each * allowed[i, : each.shape[2]]).sum(axis=(2, 3))
            moments[i] = each * np.exp(tops[i] + log_rest[i] - log_scale)
        gains = None
        if space.ranked:
            others = np.broadcast_to(np.minimum(earlier, later)[:, :, None], critical[:, :, 0].shape)
            flat = [
                each.reshape(*each.shape[:-3], -1, n) for each in (critical[:, :, 0], others, weakest[:, 0], weights)
            ]
            gains = Ratio.of(gains_of(*flat), total, log_scale)  # type: ignore[arg-type, unused-ignore]
        return Tally(
            evaluations=n * pairs * (1 + any(map(self._spots.moves, range(reaches)))),
            system=Ratio.of((failing[:, :, 0] * weakest).sum(axis=(0, 2, 3)), total, log_scale),
            unshifted=Ratio.of((tail(rest.min(axis=0)) * levees).sum(axis=1), held, log_scale),
            reaches=Ratio.of(failing.sum(axis=(3, 4)), total, log_scale),
            middles=Ratio.of((tail(middle) * weights).sum(axis=(1, 2)), total, log_scale),
            evidence=Ratio.of_logs(log_total + np.log(possible.mean(axis=0)), log_of_values),
            undefined=Ratio.of((undefined * weights).sum(axis=(0, 1, 2)), total, log_scale),
            problem=problem,
            gains=gains,
            detail=Detail.of(np.concatenate(moments), total, log_scale) if detailed else None,
        )

    def _own(self, reach: int, log_chances: Array, random: np.random.Generator) -> tuple[Array, Array | float]:
        """A reach's free normals, the plain ones and then the shifted ones, and their weights."""
        plain = random.standard_normal((self._space.parts[reach].scores.size, self._pairs * log_chances.shape[1]))
        if not self._spots.moves(reach):
            return plain, 0.5
        log_chances = np.tile(log_chances, self._pairs)
        both = [plain, self._spots.shifted(reach, log_chances, plain, random)]
        weights = expit(-np.stack([self._spots.log_density(reach, log_chances, own) for own in both]))
        return np.hstack(both), weights.reshape(2, self._pairs, -1)


def _likeliest(space: Space, found: list[DesignPoints]) -> Array:
    shifts = [shift for points in found for shift in points.shifts[np.argsort((points.shifts**2).sum(axis=1))[:1]]]
    return min(shifts, key=lambda shift: float(shift @ shift), default=np.zeros(space.size))


def _rest(log_likelihood: Array, random: np.random.Generator) -> Indices:
    """Indices along the middle axis of (reaches, pairs, samples), each as often as its likelihood asks on average."""
    pairs = log_likelihood.shape[1]
    if pairs == 1:
        return np.zeros(log_likelihood.shape, dtype=np.intp)
    return resampled(log_likelihood.transpose(0, 2, 1), pairs, random).transpose(0, 2, 1)
