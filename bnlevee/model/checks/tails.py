"""Finding out beforehand where in the tails of its inputs a condition stops being a number."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bnlevee.errors import Problem
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import EXTREME_SCORE, NEAR_MIDDLE, State
from bnlevee.model.resolved.undefined import explain
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import tail

_PROBES = floats([-2, 2, -3, 3, -4, 4, -5, 5, -6, 6])
_MOST_PROBED = 300
"""Inputs. The probes grow with the square of their number."""
_OFF_ROUND = 0.00123
"""Added to the probes, so that a 0 / 0 of no probability is not hit."""


def undefined_tails(levee: Levee) -> Iterator[Problem]:
    """Each input in turn goes out into its tails, with the discrete ones at their median, lowest and highest. Users'
    own functions are not called for this."""
    for segment in levee.distinct:
        inputs = segment.section.inputs(levee.failure_names)
        if segment.section.functions or not 0 < len(inputs) <= _MOST_PROBED:
            continue
        is_discrete = floats([[bool(each.marginal.states)] for each in inputs.values()])
        discrete_scores = (0, -EXTREME_SCORE, EXTREME_SCORE) if is_discrete.any() else (0,)
        probes = floats(np.kron(_PROBES, np.diagflat(1 - is_discrete)))
        for condition, score in itertools.product(levee.mechanisms.values(), discrete_scores):
            if problem := _first_undefined(segment, list(inputs), probes, score * is_discrete, condition):
                yield problem


def _first_undefined(
    segment: ResolvedSegment, inputs: list[str], probes: Array, base: Array, condition: Derived
) -> Problem | None:
    """Where on the way from the scores `base` to one of the `probes` a condition stops being a number."""
    _, undefined = _probed(segment, inputs, probes + base, condition)
    if not undefined.any():
        return None
    probe, which = divmod(int(undefined.argmax()), len(inputs))
    steps = np.linspace(0, 1, 301)
    state, undefined = _probed(segment, inputs, probes[:, [undefined.argmax()]] * steps + base, condition)
    found = explain(state, condition.expression, condition.path, segment, sample=int(undefined.argmax()))
    chance = f"{float(tail(abs(_PROBES[probe]) * steps[undefined.argmax()])):.1g}".replace("e-0", "e-")
    how = f"{inputs[which]} is that {'low' if _PROBES[probe] < 0 else 'high'}"
    more = f"With a probability of about {chance}, {how}; a run stops if that matters"
    return replace(found, message=f"{found.message}. {more}")


def _probed(segment: ResolvedSegment, inputs: Iterable[str], scores: Array, condition: Derived) -> tuple[State, Mask]:
    """The state at these scores (inputs, probes), and where a condition is not a number in it."""
    by_name = dict(zip(inputs, scores[:, None] + _OFF_ROUND, strict=True))
    state = State(segment.section, floats([NEAR_MIDDLE * segment.length]), by_name.__getitem__)
    return state, np.isnan(state.evaluate(condition.expression)).ravel()
