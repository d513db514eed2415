"""What draws of one reach come to: how well they agree with the evidence, and the critical scores of its load."""

from dataclasses import dataclass

import numpy as np

from bnlevee.errors import Problem, Where
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.loads import Load, critical_scores
from bnlevee.inference.tally import with_any
from bnlevee.model.state import State
from bnlevee.model.undefined import explain
from bnlevee.network.space import Levels, Part, pooled
from bnlevee.probability.arrays import Array, Mask


@dataclass(frozen=True)
class Agreement:
    """Samples lie along the last axis. A condition that is not a number counts as having held."""

    log_likelihood: Array
    """Of all the evidence that concerns this reach alone."""
    found: dict[Where, Mask]
    """For each levee-wide `somewhere`, whether it held here."""
    undefined: Mask
    problem: Problem | None


@dataclass(frozen=True)
class Outcome:
    """A sample with a condition that is not a number counts as failed."""

    agreement: Agreement
    critical: Array
    """(mechanisms, rungs or 1, samples)"""
    middle: Array
    undefined: Mask
    problem: Problem | None


def agreement_of(part: Part, drawn: Drawn) -> Agreement:
    log_likelihood, undefined, problem, found = drawn.own.log_likelihood, drawn.own.undefined, drawn.own.problem, {}
    for said, points in part.claims.items():
        state = drawn.states(said.event)
        margin = pooled(state.evaluate(said.margin), points, drawn.samples, highest=said.everywhere)[0]
        if (broken := np.isnan(margin)).any():
            problem = problem or explain(state, said.margin, said.path, part.reach, sample=int(broken.argmax()))
            undefined = undefined | broken
        if said.levee_wide:
            found[said.path] = ~(margin >= 0)
        else:
            log_likelihood = np.where(margin >= 0, -np.inf, log_likelihood)
    return Agreement(log_likelihood, found, undefined, problem)


def outcome_of(part: Part, drawn: Drawn, load: Load | None, levels: Levels | None = None) -> Outcome:
    state = drawn.states(None)
    if levels and not load:
        return _at_levels(part, drawn, [part.with_value(state, levels.load, v) for v in levels.values[part.reach.name]])
    critical, middle = critical_scores(part, state, load, [part.rungs, (part.middle,)], drawn.samples)
    agreement = agreement_of(part, drawn)
    broken_ways = np.isnan(critical[:, 0]) | np.isnan(middle[:, 0])
    undefined, problem = np.logical_or.reduce(broken_ways), agreement.problem
    if undefined.any():
        sample = int(undefined.argmax())
        broken = int(broken_ways[:, sample].argmax())
        problem = explain(state, part.margins[broken], list(part.ways.values())[broken].path, part.reach, sample=sample)
    if problem:
        undefined = undefined | agreement.undefined
        critical[..., undefined] = middle[..., undefined] = -np.inf
    critical = with_any(critical, np.minimum)
    if levels and load and (definition := load.plans[part.reach.name].definition):
        scores = load.sign * state.distribution(definition).score(levels.values[part.reach.name])
        critical = np.where(critical < scores[:, None, None, None], -np.inf, np.inf).reshape(-1, *critical.shape[1:])
    return Outcome(agreement, critical, middle.min(axis=0)[0], undefined, problem)


def _at_levels(part: Part, drawn: Drawn, states: list[State]) -> Outcome:
    agreement, rows = agreement_of(part, drawn), []
    undefined, problem = agreement.undefined, agreement.problem
    while states:
        state = states.pop()
        margins = np.stack([pooled(state.evaluate(margin), part.rungs, drawn.samples) for margin in part.margins])
        if (broken := np.isnan(margins[:, 0])).any():
            way, sample = np.argwhere(broken)[0]
            problem = explain(state, part.margins[way], list(part.ways.values())[way].path, part.reach, sample=sample)
            undefined = undefined | broken.any(axis=0)
        rows.append(with_any(margins, np.minimum))
    critical = np.where(np.concatenate(rows[::-1]) >= 0, np.inf, -np.inf)
    return Outcome(agreement, critical, critical[0, 0], undefined, problem)
