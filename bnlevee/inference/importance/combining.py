"""From the draws of the segments to the figures of the system.

The system fails through its weakest cut set, and in a series each segment is one. So the draws of a cut set count
towards the system where they are weaker than the rest of the levee, which is one plain draw of each other segment,
and the sum over the cut sets is an unbiased estimate. Evidence on the other segments enters as the mean likelihood of
their plain draws: given the shared normals, they are independent.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.gains import WHOLE_LEVEE, CutSets, gains_of
from bnlevee.inference.importance.batches import PLAIN, Batch, log_heaviest
from bnlevee.inference.tally import ANY_MECHANISM, LOG_ZERO, Detail, Ratio, Tally
from bnlevee.network.grids import FINEST
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after, log_mean, of_others, resampled


@dataclass(frozen=True)
class _Weights:
    """With W the weight of the shared normals, and L_i the mean weight of the plain draws of segment i. Samples lie
    along the last axis, and what is no logarithm is over exp(`log_scale`)."""

    log_scale: float
    log_evidence: Array
    """(segments,): L_i."""
    log_rest: Array
    """(segments,): W times the L of all other segments."""
    log_levees: Array
    """W times all L."""
    levees: Array
    draws: Array
    """(segments, plain and aimed, copies): each draw's own weight times that of the rest."""
    total: Array
    """What a probability is divided by: the weights of the levees, or their mean where that is known."""

    @classmethod
    def of(cls, sampled: Batch, log_total: float | None) -> "_Weights":
        log_evidence = log_mean(sampled.log_plain, axis=1)
        log_levees = log_evidence.sum(axis=0) + sampled.log_outer
        log_rest = of_others(log_evidence, np.add, 0) + sampled.log_outer
        log_draws = sampled.log_weights + log_rest[:, None, None]
        log_scale = float(max(log_draws.max(), log_levees.max(), LOG_ZERO))
        levees = np.exp(log_levees - log_scale)
        total = levees if log_total is None else np.full(len(levees), np.exp(log_total - log_scale))
        return cls(log_scale, log_evidence, log_rest, log_levees, levees, np.exp(log_draws - log_scale), total)

    def ratio(self, values: Array) -> Ratio:
        return Ratio.of(values, self.total, self.log_scale)


@dataclass(frozen=True)
class _System:
    failing: Array
    """(mechanisms, samples)"""
    gains: Array | None


def tally_of(
    sampled: Batch, random: np.random.Generator, *, log_total: float | None, log_values: float | None
) -> Tally:
    """`log_total` is the mean weight if it is known, and `log_values` that without the statements if there are any."""
    space, discrete_values, weights = (
        sampled.sampling.space,
        sampled.sampling.discrete_values,
        _Weights.of(sampled, log_total),
    )
    plain = sampled.critical[:, :, FINEST, PLAIN]
    rest = np.take_along_axis(plain, _by_likelihood(sampled.log_plain, random)[:, None], axis=2)
    failing = tail(sampled.critical) * weights.draws[:, None, None]
    if space.cut_sets and any(len(each) > 1 for each in space.cut_sets):
        system = _cut_sets(sampled, rest, weights, random)
    else:
        system = _series(sampled, rest, weights.draws)
    has_value = (sampled.inside * weights.draws[discrete_values.segments]).sum(axis=(1, 2))
    failing_with_value = (sampled.inside * failing[discrete_values.segments, ANY_MECHANISM, FINEST]).sum(axis=(1, 2))
    if len(space.segments) > 1:
        # All copies have the same value of a shared input, so the first tells.
        failing_with_value[discrete_values.shared] = (
            sampled.inside[discrete_values.shared, PLAIN, 0] * system.failing[ANY_MECHANISM]
        )
    log_given = weights.log_levees if log_values is None else np.full(len(weights.levees), log_values)
    return Tally(
        evaluations=sampled.evaluations,
        system=weights.ratio(system.failing),
        unaimed=Ratio.of(tail(space.system(rest)).mean(axis=1) * weights.levees, weights.levees, weights.log_scale),
        segments=weights.ratio(failing.sum(axis=(3, 4))),
        cross_sections=weights.ratio((tail(sampled.middle) * weights.draws).sum(axis=(1, 2))),
        evidence=Ratio.of_logs(weights.log_levees, log_given),
        undefined=weights.ratio((sampled.undefined * weights.draws).sum(axis=(0, 1, 2))),
        scenarios=Ratio.of(has_value, discrete_values.totals(has_value), weights.log_scale),
        given_scenario=Ratio.of(failing_with_value, has_value, weights.log_scale),
        problem=sampled.problem,
        gains=None if system.gains is None else weights.ratio(system.gains),
        detail=_detail(sampled, weights),
    )


def _detail(sampled: Batch, weights: _Weights) -> Detail | None:
    if sampled.moments is None:
        return None
    factors = np.exp(log_heaviest(sampled.log_weights) + weights.log_rest - weights.log_scale)
    counts = [len(points) for points in sampled.sampling.stations.points]
    moments = sampled.moments.scaled_by_station(np.repeat(factors, counts, axis=0))
    return Detail.of(moments, weights.total, weights.log_scale)


def _series(sampled: Batch, rest: Array, weights: Array) -> _System:
    """`rest` is (segments, mechanisms, copies, samples). A segment that is in no cut set never fails the system."""
    space, critical = sampled.sampling.space, sampled.critical[:, :, FINEST]
    if space.cut_sets:
        counts = np.isin(np.arange(len(rest)), space.cut_sets)[:, None, None, None]
        rest, critical = np.where(counts, rest, np.inf), np.where(counts[..., None], critical, np.inf)
    earlier, later = (each[:, :, None] for each in before_and_after(rest, np.minimum, np.inf))
    weakest = (critical < earlier) & (critical <= later)
    failing = (tail(critical) * weights[:, None] * weakest).sum(axis=(0, 2, 3))
    if not space.ranked:
        return _System(failing, None)

    def flat(table: Array) -> Array:
        return table.reshape(*table.shape[:-3], -1, table.shape[-1])

    others = np.broadcast_to(np.minimum(earlier, later), critical.shape)
    return _System(
        failing, gains_of(flat(critical), flat(others), flat(floats(weakest[:, ANY_MECHANISM])) > 0, flat(weights))
    )


def _cut_sets(sampled: Batch, rest: Array, weights: _Weights, random: np.random.Generator) -> _System:
    space, samples = sampled.sampling.space, len(sampled.log_outer)
    sets = CutSets(space.cut_sets or [], rest)
    failing, gains = np.zeros((space.rows, samples)), np.zeros((len(rest) + 1, space.rows, samples))
    for number, members in enumerate(sets.members):
        picks = [_weak_draws(sampled, member, len(members), random) for member in members]
        log_others = np.delete(weights.log_evidence, members, axis=0).sum(axis=0) + sampled.log_outer
        log_joint = sum(log_weight for _, log_weight in picks) + log_others
        joint = np.exp(log_joint - weights.log_scale) / sampled.sampling.copies
        through = sets.through(number, np.stack([critical for critical, _ in picks]))
        failing += (through.failing * joint).sum(axis=1)
        if space.ranked:
            gains[[*members, WHOLE_LEVEE]] += (through.gains() * joint).sum(axis=2)
    return _System(failing, gains if space.ranked else None)


def _weak_draws(sampled: Batch, segment_index: int, members: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Draws (mechanisms, copies, samples) of one member of a cut set, picked for how they can fail, and their weights.

    Alone, a draw counts by its chance of failing. With m like members and one load, it counts by the m-th root of that.
    """
    samples, copies = len(sampled.log_outer), sampled.sampling.copies
    critical = sampled.critical[segment_index, :, FINEST].reshape(-1, 2 * copies, samples)
    log_weights = sampled.log_weights[segment_index].reshape(2 * copies, samples)
    weights = np.exp(log_weights - log_heaviest(sampled.log_weights[segment_index]))
    wanted = np.concatenate([tail(critical), tail(critical) ** (1 / members)]) * weights
    wanted = np.nan_to_num(wanted / wanted.sum(axis=1, keepdims=True))
    # Failure by any mechanism gets as many of the draws as all the named ones together.
    alone, jointly = np.split(wanted, 2)
    chances = wanted.sum(axis=0) + (len(critical) - 1) * (alone[ANY_MECHANISM] + jointly[ANY_MECHANISM])
    chances = np.nan_to_num(chances / chances.sum(axis=0))
    chosen = resampled(np.log(chances.T), copies, random).T
    chance = np.take_along_axis(chances, chosen, axis=0)
    log_weight = np.where(chance > 0, np.take_along_axis(log_weights, chosen, axis=0) - np.log(chance), -np.inf)
    return np.take_along_axis(critical, chosen[None], axis=1), log_weight


def _by_likelihood(log_likelihood: Array, random: np.random.Generator) -> Indices:
    """Indices along the middle axis of (segments, copies, samples), each as often as its likelihood asks on average."""
    copies = log_likelihood.shape[1]
    if copies == 1:
        return np.zeros(log_likelihood.shape, dtype=np.intp)
    return resampled(log_likelihood.transpose(0, 2, 1), copies, random).transpose(0, 2, 1)
