"""What draws of one segment come to: how well they agree with the evidence, and the critical scores of its load."""

from dataclasses import dataclass

import numpy as np

from bnlevee.errors import Problem, Where
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load, critical_scores
from bnlevee.inference.tally import ANY_MECHANISM, with_any
from bnlevee.model.resolved.state import State
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.discretised import DiscretisedSegment, SeparatePoints, pooled
from bnlevee.network.grids import FINEST
from bnlevee.network.question import Levels
from bnlevee.network.year_by_year import Margins
from bnlevee.probability.arrays import Array, Indices, Mask
from bnlevee.probability.distributions import tail


@dataclass(frozen=True)
class Agreement:
    """Samples lie along the last axis. A condition that is not a number counts as having held."""

    log_likelihood: Array
    """Of all the evidence that concerns this segment alone."""
    found: dict[Where, Mask]
    """For each levee-wide `somewhere`, whether it held here."""
    undefined: Mask
    problem: Problem | None


@dataclass(frozen=True)
class Outcome:
    """A sample with a condition that is not a number counts as failed."""

    agreement: Agreement
    critical: Array
    """(mechanisms, grid levels or 1, samples)"""
    middle: Array
    """(samples,): the chance that the cross section in the middle fails."""
    undefined: Mask
    problem: Problem | None


def agreement_of(segment: DiscretisedSegment, drawn: Drawn) -> Agreement:
    log_likelihood, undefined, problem, found = drawn.own.log_likelihood, drawn.own.undefined, drawn.own.problem, {}
    for statement in segment.statement_points:
        margin, explained = drawn.margins_of(segment, statement)
        if explained:
            problem, undefined = problem or explained, undefined | np.isnan(margin)
        if statement.levee_wide:
            found[statement.path] = ~(margin >= 0)
        else:
            log_likelihood = np.where(margin >= 0, -np.inf, log_likelihood)
    return Agreement(log_likelihood, found, undefined, problem)


def outcome_of(
    segment: DiscretisedSegment,
    drawn: Drawn,
    load: Load | None,
    levels: Levels | None = None,
    like_middle: Indices | None = None,
) -> Outcome:
    """`like_middle` are cross sections that have the distribution of the middle one, and so help to estimate it."""
    state = drawn.states(None)
    if levels and not load:
        return _at_levels(
            segment, drawn, [segment.with_values(state, {levels.load: v}) for v in levels.values[segment.name]]
        )
    middles = (segment.middle,) if like_middle is None else SeparatePoints(like_middle)
    critical, middle = critical_scores(segment, state, load, [segment.grid_levels, middles], drawn.samples)
    agreement = agreement_of(segment, drawn)
    broken = np.isnan(critical[:, FINEST]) | np.isnan(middle).any(axis=1)
    undefined, problem = np.logical_or.reduce(broken), agreement.problem
    if undefined.any():
        sample = int(undefined.argmax())
        problem = _explained(segment, state, int(broken[:, sample].argmax()), sample)
    if problem:
        undefined = undefined | agreement.undefined
        critical[..., undefined] = middle[..., undefined] = -np.inf
    critical = with_any(critical, np.minimum)
    if levels and load and (definition := load.plans[segment.resolved].definition):
        scores = load.sign * state.distribution(definition).score(levels.values[segment.name])
        critical = np.where(critical < scores[:, None, None, None], -np.inf, np.inf).reshape(-1, *critical.shape[1:])
    return Outcome(agreement, critical, tail(middle.min(axis=0)).mean(axis=0), undefined, problem)


def weakest_section(
    segment: DiscretisedSegment, state: State, mechanism: int, load: Load | None, count: int
) -> Margins:
    """(draws,): the critical score of the load along the whole segment, or without one the lowest margin."""
    margin, sections = segment.margins[mechanism], (segment.failure_points,)
    if load:
        ((found,),) = load.critical(segment, state, mechanism, [sections], count)
    else:
        (found,) = pooled(state.evaluate(margin), sections, count)
    broken = np.isnan(found)
    return Margins(found, _explained(segment, state, mechanism, int(broken.argmax())) if broken.any() else None)


def _explained(segment: DiscretisedSegment, state: State, mechanism: int, sample: int) -> Problem:
    path = list(segment.conditions.values())[mechanism].path
    return explain(state, segment.margins[mechanism], path, segment.resolved, sample=sample)


def _at_levels(segment: DiscretisedSegment, drawn: Drawn, states: list[State]) -> Outcome:
    agreement, rows = agreement_of(segment, drawn), []
    undefined, problem = agreement.undefined, agreement.problem
    while states:
        state = states.pop()
        margins = np.stack(
            [pooled(state.evaluate(margin), segment.grid_levels, drawn.samples) for margin in segment.margins]
        )
        if (broken := np.isnan(margins[:, FINEST])).any():
            mechanism, sample = np.argwhere(broken)[0]
            problem = _explained(segment, state, mechanism, sample)
            undefined = undefined | broken.any(axis=0)
        rows.append(with_any(margins, np.minimum))
    critical = np.where(np.concatenate(rows[::-1]) >= 0, np.inf, -np.inf)
    return Outcome(agreement, critical, tail(critical[ANY_MECHANISM, FINEST]), undefined, problem)
