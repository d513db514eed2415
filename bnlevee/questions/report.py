"""All that a reviewer is shown of a model: its result, its fragility curves, and what the observations changed."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Result
from bnlevee.model.declared import has_plan
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.nodes import score_name
from bnlevee.model.schema.observations import has_statement
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.margins import margin_of
from bnlevee.network.question import NEVER, Question
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import floats
from bnlevee.questions.fragility import Fragility, curves_of
from bnlevee.questions.investigate import Investigations, investigate
from bnlevee.questions.learnt import Learnt, learnt_from
from bnlevee.questions.lifetime import Lifetime, lifetime
from bnlevee.questions.optimise import Plans, optimise
from bnlevee.questions.risk import Risk, risk
from bnlevee.questions.run import run

_LEVELS = 12
_SHORTEST_EXTRA = 15.0
"""Each part besides the run may take as long as the run did, or this many seconds."""
_EXTRA_COV, _EVENT_COV = 0.1, 0.3
"""A curve on a logarithmic axis needs no more than the first, and the chance of an event comes with any failure."""
_FURTHER_COV = 0.05
"""Of the lifetime and the decisions, which cost several runs at the accuracy of one."""
_ALL_CURVES, _WEAKEST = 6, 3
"""A levee with more segments than the first gets the curves of its weakest."""
_MOST_EVENTS = 8
_INTERRUPTED = "The run was interrupted before this was found."
A = TypeVar("A")


@dataclass(frozen=True, kw_only=True)
class Review:
    """A part that could not be found is a sentence that says why."""

    result: Result
    fragility: Fragility | str
    learnt: Learnt | str
    chances: Mapping[str, float | None] = field(default_factory=dict)
    """By event: the prior chance of what was seen to hold in it. None where it was not found."""
    lifetime: Lifetime | str | None = None
    risk: Risk | str | None = None
    plans: Plans | str | None = None
    investigations: Investigations | str | None = None
    """Each of these four is None for a model without its keys. One that has a plan has chosen, and gets no others."""


@clock.stoppable()
def review_of(network: Network, options: Options, load: str | None) -> Review:
    if load is not None:
        _levels(network, load, 0, 0)
    start = time.monotonic()
    result = run(network, cov=options.cov, seed=options.seed, max_time=options.max_time, progress=options.progress)
    if clock.interrupted():
        return Review(result=result, fragility=_INTERRUPTED, learnt=_INTERRUPTED)
    if math.isnan(result.prior.system.pf):
        return Review(result=result, fragility="The time ran out first.", learnt="The time ran out first.")
    seconds = min(options.max_time, max(time.monotonic() - start, _SHORTEST_EXTRA))
    extra = Options(max(options.cov, _EXTRA_COV), options.seed, max_time=seconds)
    curves = _fragility(network, result, load, extra)
    learnt = _learnt(network, result, extra)
    chances = _chances(levee_of(network), result, extra)
    further = partial(_further, network, max(options.cov, _FURTHER_COV), options)
    model = network.model
    return Review(
        result=result,
        fragility=curves,
        learnt=_INTERRUPTED if clock.interrupted() else learnt,
        chances=chances,
        lifetime=further(lifetime) if model.years else None,
        risk=further(risk) if model.consequences else None,
        plans=further(optimise) if model.measures and not has_plan(model) else None,
        investigations=further(investigate) if model.investigations and not has_plan(model) else None,
    )


def _further(network: Network, cov: float, options: Options, question: Callable[..., A]) -> A | str:
    if clock.interrupted():
        return _INTERRUPTED
    try:
        return question(network, cov=cov, seed=options.seed, max_time=options.max_time)
    except InputError as error:
        return f"This could not be found: {error}"


def _fragility(network: Network, result: Result, load: str | None, options: Options) -> Fragility | str:
    levee, influence = levee_of(network), result.prior.influence
    scores = set(map(score_name, levee.given_probabilities))
    loads = [
        name
        for name, each in levee.section.inputs(levee.failure_names).items()
        if each.node.persistence < 1
        and not (each.marginal.states or name in scores)
        and (each.node.scope == "system" or not levee.model.segments)
    ]
    name = load or max(loads, key=lambda each: (influence.get(each, -1) < 0, abs(influence.get(each, 0))), default=None)
    if name is None:
        return "No continuous input that the system shares varies in time, so none stands out; name one with --load."
    try:
        levels = _levels(network, name, result.prior.system.beta, influence.get(name, 0))
        segments = (result.posterior or result.prior).segments
        weakest = sorted(segments, key=lambda each: -segments[each].pf)[:_WEAKEST]
        return curves_of(network, name, levels, options, weakest if len(segments) > _ALL_CURVES else ())
    except InputError as error:
        return f"There are no curves against {name}: {error}."


def _levels(network: Network, load: str, beta: float, influence: float) -> list[float]:
    """Round values from an everyday load to one that is rarer than failure. In a drought that is a low one."""
    section = next(iter(levee_of(network).segments.values())).section
    if not isinstance(section.definitions.get(load), Input):
        raise InputError(f"--load names an input with a distribution, and {load} is none")
    margins = (margin_of(section, condition.expression) for condition in levee_of(network).mechanisms.values())
    trends = {span_of(section, floats([0]), each, score_limit=8, along=load).trend for each in margins} - {0}
    side = -1 if trends == {1} or (trends != {-1} and influence > 0) else 1
    ends = floats([[-1, float(np.clip(beta + 1.5, 4, 7))]]) * side
    with np.errstate(all="ignore"):
        state = State(section, floats([0]), lambda name: ends if name == load else np.zeros(ends.shape))
        low, high = np.sort(state.value(load).ravel()[[0, -1]])
    if not 0 < high - low < math.inf:
        raise InputError(f"{load} has no range of values to draw a curve over")
    digits = 1 - math.floor(math.log10((high - low) / _LEVELS))
    return [round(level, digits) for level in np.linspace(low, high, _LEVELS + 2)[1:-1].tolist()]


def _learnt(network: Network, result: Result, options: Options) -> Learnt | str:
    if result.posterior is None:
        return "The model has no observations."
    try:
        return learnt_from(network, result, options)
    except InputError as error:
        return f"These could not be found: {error}"


def _chances(levee: Levee, result: Result, options: Options) -> dict[str, float | None]:
    """Each event is put to the levee on its own."""
    observations = levee.model.observations
    events = list(dict.fromkeys(levee.event_of(name) for name, each in observations.items() if has_statement(each)))
    if result.posterior and set(map(levee.event_of, observations)) == set(events[:1]):
        return dict.fromkeys(events, result.posterior.evidence_probability)
    found: dict[str, float | None] = dict.fromkeys(events)
    rough = Options(_EVENT_COV, options.seed, max_time=options.max_time / 2 / max(len(events[:_MOST_EVENTS]), 1))
    for event in events[:_MOST_EVENTS]:
        own = {name: each for name, each in observations.items() if levee.event_of(name) == event}
        with suppress(InputError):
            (side,) = ask(levee.but(observations=own), rough, Question({"never": NEVER}), posterior=True).sides
            if side.progress and (evidence := side.progress.main.tally.evidence).hits > 0:
                found[event] = min(float(evidence.value), 1.0)
    return found
