"""From the draws of the segments to the figures of the system.

The system fails through its weakest cut set, and in a series each segment is one. So the draws of a cut set count
towards the system where they are weaker than the rest of the levee, which is one plain draw of each other segment,
and the sum over the cut sets is an unbiased estimate.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.gains import WHOLE_LEVEE, CutSets, gains_of
from bnlevee.inference.importance.batches import PLAIN, Batch, log_heaviest
from bnlevee.inference.importance.weighing import Weights, picked, plain_picks, weak_draws
from bnlevee.inference.tally import ANY_MECHANISM, Detail, Ratio, Tally
from bnlevee.network.grids import FINEST
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.weights import before_and_after


@dataclass(frozen=True)
class _System:
    failing: Array
    """(mechanisms, samples)"""
    gains: Array | None


def tally_of(sampled: Batch, weights: Weights, random: np.random.Generator, *, log_values: float | None) -> Tally:
    """`log_values` is the mean weight without the statements, if there are any."""
    space, discrete_values = sampled.sampling.space, sampled.sampling.discrete_values
    plain = sampled.critical[:, :, FINEST, PLAIN]
    rest = np.take_along_axis(plain, plain_picks(sampled, random)[:, None], axis=2)
    failing = tail(sampled.critical) * weights.draws[:, None, None]
    if space.cut_sets and any(len(each) > 1 for each in space.cut_sets):
        system = _cut_sets(sampled, rest, weights, random)
    else:
        system = _series(sampled, rest, weights.draws, failing[:, :, FINEST])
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
        unaimed=weights.ratio(tail(space.system(rest)).mean(axis=1) * weights.levees, weights.levees),
        segments=weights.ratio(failing.sum(axis=(3, 4))),
        cross_sections=weights.ratio((sampled.middle * weights.draws).sum(axis=(1, 2))),
        evidence=Ratio.of_logs(weights.log_levees, log_given, weights.group),
        undefined=weights.ratio((sampled.undefined * weights.draws).sum(axis=(0, 1, 2))),
        scenarios=weights.ratio(has_value, discrete_values.totals(has_value)),
        given_scenario=weights.ratio(failing_with_value, has_value),
        problem=sampled.problem,
        gains=None if system.gains is None else weights.ratio(system.gains),
        detail=_detail(sampled, weights),
        section_cases=_section_cases(sampled, weights),
    )


def _section_cases(sampled: Batch, weights: Weights) -> Ratio | None:
    if not (cases := sampled.sampling.cases):
        return None
    failing = (sampled.in_own_case * weights.draws[:, None]).sum(axis=(2, 3))
    return weights.ratio(cases.by_case(failing, sampled.own_cases))


def _detail(sampled: Batch, weights: Weights) -> Detail | None:
    if sampled.moments is None:
        return None
    factors = np.exp(log_heaviest(sampled.log_weights) + weights.log_rest - weights.log_scale)
    counts = [len(points) for points in sampled.sampling.stations.points]
    moments = sampled.moments.scaled_by_station(np.repeat(factors, counts, axis=0))
    return Detail.of(moments, weights.total, weights.log_scale, weights.group)


def _series(sampled: Batch, rest: Array, weights: Array, chances: Array) -> _System:
    """`rest` is (segments, mechanisms, copies, samples), and `chances` are those of each draw times its weight. A
    segment that is in no cut set never fails the system."""
    space, critical = sampled.sampling.space, sampled.critical[:, :, FINEST]
    if space.cut_sets:
        counts = np.isin(np.arange(len(rest)), space.cut_sets)[:, None, None, None]
        rest, critical = np.where(counts, rest, np.inf), np.where(counts[..., None], critical, np.inf)
    earlier, later = (each[:, :, None] for each in before_and_after(rest, np.minimum, np.inf))
    weakest = (critical < earlier) & (critical <= later)
    failing = (chances * weakest).sum(axis=(0, 2, 3))
    if not space.ranked:
        return _System(failing, None)

    def flat(table: Array) -> Array:
        return table.reshape(*table.shape[:-3], -1, table.shape[-1])

    others = np.broadcast_to(np.minimum(earlier, later), critical.shape)
    return _System(
        failing, gains_of(flat(critical), flat(others), flat(floats(weakest[:, ANY_MECHANISM])) > 0, flat(weights))
    )


def _cut_sets(sampled: Batch, rest: Array, weights: Weights, random: np.random.Generator) -> _System:
    space, samples = sampled.sampling.space, len(sampled.log_outer)
    sets = CutSets(space.cut_sets or [], rest)
    failing, gains = np.zeros((space.rows, samples)), np.zeros((len(rest) + 1, space.rows, samples))
    for number, members in enumerate(sets.members):
        critical = sampled.critical[members, :, FINEST]
        picks = [
            weak_draws(tail(each), sampled.log_weights[member], len(members), random)
            for member, each in zip(members, critical, strict=True)
        ]
        joint = weights.of_cut_set(sampled, members, [log_weight for _, log_weight in picks])
        weak = np.stack([picked(each, chosen) for each, (chosen, _) in zip(critical, picks, strict=True)])
        through = sets.through(number, weak)
        failing += (through.failing * joint).sum(axis=1)
        if space.ranked:
            gains[[*members, WHOLE_LEVEE]] += (through.gains() * joint).sum(axis=2)
    return _System(failing, gains if space.ranked else None)
