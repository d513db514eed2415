"""From the draws of the segments to the figures of the system.

The system fails through its weakest cut set, and in a series each segment is one. So the draws of a cut set count
towards the system where they are weaker than the rest of the levee, which is one plain draw of each other segment,
and the sum over the cut sets is an unbiased estimate. Evidence on the other segments enters as the mean likelihood of
their plain draws: given the shared normals, they are independent.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.gains import CutSets, gains_of
from bnlevee.inference.mixture.sampled import PLAIN, Sampled, log_heaviest
from bnlevee.inference.tally import Detail, Ratio, Tally
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after, log_mean, of_others, resampled


@dataclass(frozen=True)
class _System:
    failing: Array
    """(mechanisms, samples)"""
    gains: Array | None


def tally_of(
    sampled: Sampled, random: np.random.Generator, *, log_total: float | None, log_values: float | None
) -> Tally:
    """`log_total` is the mean weight if it is known, and `log_values` that without the statements if there are any."""
    space, cells = sampled.sampling.space, sampled.sampling.cells
    log_evidence = log_mean(sampled.log_plain, axis=1)
    log_levees = log_evidence.sum(axis=0) + sampled.log_outer
    log_rest = of_others(log_evidence, np.add, 0) + sampled.log_outer
    log_weights = sampled.log_weights + log_rest[:, None, None]
    log_scale = float(max(log_weights.max(), log_levees.max(), -1e300))
    weights, levees = np.exp(log_weights - log_scale), np.exp(log_levees - log_scale)
    total = levees if log_total is None else np.full(len(levees), np.exp(log_total - log_scale))

    def ratio(values: Array) -> Ratio:
        return Ratio.of(values, total, log_scale)

    critical = sampled.critical[:, :, 0]
    rest = np.take_along_axis(critical[:, :, PLAIN], _by_likelihood(sampled.log_plain, random)[:, None], axis=2)
    failing = tail(sampled.critical) * weights[:, None, None]
    if space.cut_sets and any(len(each) > 1 for each in space.cut_sets):
        system = _cut_sets(sampled, rest, log_evidence, log_scale, random)
    else:
        system = _series(sampled, rest, weights)
    in_cell = (sampled.inside * weights[cells.segments]).sum(axis=(1, 2))
    failing_in_cell = (sampled.inside * failing[cells.segments, 0, 0]).sum(axis=(1, 2))
    if len(space.parts) > 1:
        failing_in_cell[cells.shared] = sampled.inside[cells.shared, PLAIN, 0] * system.failing[0]
    detail = None
    if sampled.moments is not None:
        factors = np.exp(log_heaviest(sampled.log_weights) + log_rest - log_scale)
        counts = [len(points) for points in sampled.sampling.stations.points]
        detail = Detail.of(sampled.moments * np.repeat(factors, counts, axis=0)[:, None], total, log_scale)
    return Tally(
        evaluations=sampled.evaluations,
        system=ratio(system.failing),
        unaimed=Ratio.of(tail(space.system(rest)).mean(axis=1) * levees, levees, log_scale),
        reaches=ratio(failing.sum(axis=(3, 4))),
        middles=ratio((tail(sampled.middle) * weights).sum(axis=(1, 2))),
        evidence=Ratio.of_logs(log_levees, log_levees if log_values is None else np.full(len(levees), log_values)),
        undefined=ratio((sampled.undefined * weights).sum(axis=(0, 1, 2))),
        scenarios=Ratio.of(in_cell, cells.totals(in_cell), log_scale),
        given_scenario=Ratio.of(failing_in_cell, in_cell, log_scale),
        problem=sampled.problem,
        gains=None if system.gains is None else ratio(system.gains),
        detail=detail,
    )


def _series(sampled: Sampled, rest: Array, weights: Array) -> _System:
    """`rest` is (segments, mechanisms, copies, samples). A segment that is in no cut set never fails the system."""
    space, critical = sampled.sampling.space, sampled.critical[:, :, 0]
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
    return _System(failing, gains_of(flat(critical), flat(others), flat(floats(weakest[:, 0])) > 0, flat(weights)))


def _cut_sets(
    sampled: Sampled, rest: Array, log_evidence: Array, log_scale: float, random: np.random.Generator
) -> _System:
    space = sampled.sampling.space
    sets = CutSets(space.cut_sets or [], rest)
    failing, gains = (
        np.zeros((space.rows, len(sampled.log_outer))),
        np.zeros((len(rest) + 1, space.rows, len(sampled.log_outer))),
    )
    for number, members in enumerate(sets.members):
        picks = [_weak_draws(sampled, member, len(members), random) for member in members]
        log_others = np.delete(log_evidence, members, axis=0).sum(axis=0) + sampled.log_outer
        weights = np.exp(sum(log_weight for _, log_weight in picks) + log_others - log_scale) / rest.shape[2]
        through = sets.through(number, np.stack([critical for critical, _ in picks]))
        failing += (through.failing * weights).sum(axis=1)
        if space.ranked:
            gains[[*members, -1]] += (through.gains() * weights).sum(axis=2)
    return _System(failing, gains if space.ranked else None)


def _weak_draws(sampled: Sampled, segment: int, members: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Draws (mechanisms, copies, samples) of one member of a cut set, picked for how they can fail, and their weights.

    Alone, a draw counts by its chance of failing. With m like members and one load, it counts by the m-th root of that.
    """
    samples, copies = len(sampled.log_outer), sampled.sampling.copies
    critical = sampled.critical[segment, :, 0].reshape(-1, 2 * copies, samples)
    log_weights = sampled.log_weights[segment].reshape(2 * copies, samples)
    weights = np.exp(log_weights - log_heaviest(sampled.log_weights[segment]))
    wanted = np.concatenate([tail(critical), tail(critical) ** (1 / members)]) * weights
    wanted = np.nan_to_num(wanted / wanted.sum(axis=1, keepdims=True))
    chances = wanted.sum(axis=0) + (len(critical) - 1) * (wanted[0] + wanted[len(critical)])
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
