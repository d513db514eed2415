"""What draws of one reach come to: the critical scores of its load, and how well they agree with the evidence."""

from dataclasses import dataclass

import numpy as np

from bnlevee.errors import Problem, Where
from bnlevee.inference.tally import with_any
from bnlevee.model.undefined import explain
from bnlevee.network.loads import Load, critical_scores
from bnlevee.network.space import Part, pooled
from bnlevee.probability.arrays import Array, Mask


@dataclass(frozen=True)
class Outcome:
    """Samples lie along the last axis. A sample with a condition that is not a number counts as failed."""

    critical: Array
    """(mechanisms, rungs or 1, samples)"""
    middle: Array
    log_likelihood: Array
    """(rungs or 1, samples), of the evidence that concerns this reach alone."""
    found: dict[Where, Mask]
    """For each levee-wide `somewhere`, whether it held here."""
    undefined: Mask
    problem: Problem | None


def outcome_of(part: Part, shared: Array, own: Array, load: Load | None, rungs: int) -> Outcome:
    samples, states = own.shape[1], part.drawn(shared, own)
    critical, middle = critical_scores(part, states(None), load, [part.rungs, (part.middle,)], samples)
    broken_ways = np.isnan(critical[:, 0]) | np.isnan(middle[:, 0])
    undefined, problem = np.logical_or.reduce(broken_ways), None
    if undefined.any():
        sample = int(undefined.argmax())
        broken = int(broken_ways[:, sample].argmax())
        path = list(part.levee.mechanisms.values())[broken].path
        problem = explain(states(None), part.margins[broken], path, part.reach, sample=sample)
    log_likelihood, found = np.zeros((1, samples)), {}
    for said, points in part.claims.items():
        state = states(said.event)
        margin = pooled(state.evaluate(said.margin), points, samples, highest=said.everywhere)[:rungs]
        if (broken_here := np.isnan(margin[0])).any():
            problem = problem or explain(state, said.margin, said.path, part.reach, sample=int(broken_here.argmax()))
            undefined |= broken_here
        if said.levee_wide:
            found[said.path] = ~(margin[0] >= 0)
        else:
            log_likelihood = np.where(margin >= 0, -np.inf, log_likelihood)
    if problem:
        critical[..., undefined] = middle[..., undefined] = -np.inf
    return Outcome(with_any(critical, np.minimum), middle.min(axis=0)[0], log_likelihood, found, undefined, problem)
