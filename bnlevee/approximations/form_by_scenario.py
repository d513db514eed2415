"""FORM in each scenario of the discrete inputs, with the results weighted by the probabilities of the scenarios."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.equivalent_planes import Plane, beta_of
from bnlevee.approximations.form import Linearised, Variables, form
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.cross_section import Derived, Input
from bnlevee.model.resolved.state import at_medians
from bnlevee.probability.arrays import floats
from bnlevee.probability.composed import probability_between

_MOST_SCENARIOS = 256
_LOG_ROOT = math.log(2 * math.pi) / 2


class _Value(NamedTuple):
    name: str
    value: float
    probability: float
    mean_score: float


def form_by_scenario(variables: Variables, condition: Expression) -> Linearised:
    """The plane points at the mean of the failures of all scenarios, and the design point is that of the likeliest."""
    segment = variables.segment
    discrete = {name: each for name, each in segment.section.inputs(names(condition)).items() if each.marginal.states}
    if not discrete:
        return form(variables, condition)
    choices = [_values_of(variables, name, each) for name, each in discrete.items()]
    if math.prod(map(len, choices)) > _MOST_SCENARIOS:
        raise NotApplicableError(f"FORM takes at most {_MOST_SCENARIOS} scenarios{segment.place()}")
    shares, points, direction = [], [], np.zeros(len(variables.names))
    for scenario in itertools.product(*choices):
        pinned = {each.name: Derived(each.value, discrete[each.name].path) for each in scenario}
        found = form(Variables(variables.levee, replace(segment, section=segment.section.replaced(pinned))), condition)
        shares.append(math.prod(each.probability for each in scenario) * found.plane.pf)
        points.append(found.point | {each.name: each.value for each in scenario})
        towards = found.plane.alpha * _mean_beyond(found.plane.beta)
        for each in scenario:
            towards[variables.names.index(each.name)] = -each.mean_score
        direction += shares[-1] * towards
    length = float(np.hypot.reduce(direction))
    plane = Plane(beta_of(min(sum(shares), 1)), direction / length if length else direction)
    return Linearised(plane, points[int(np.argmax(shares))], exact=False, discrete=tuple(discrete))


def _values_of(variables: Variables, name: str, definition: Input) -> list[_Value]:
    """Those that can occur."""
    section = variables.segment.section
    if section.inputs(definition.parents) or any(name in (arc.from_, arc.to) for arc in variables.levee.model.arcs):
        raise NotApplicableError(
            f"FORM goes by scenario only for inputs that stand alone, and {name} is tied to others"
        )
    distribution = at_medians(section, variables.segment.length / 2).distribution(definition)
    if definition.marginal.clip:
        raise NotApplicableError(f"FORM goes by scenario only for inputs with listed values, and {name} is clipped")
    found = []
    for value in definition.marginal.states or ():
        low, high = distribution.score_below(floats(value)), distribution.score(floats(value))
        if (probability := probability_between(low, high).item()) > 0:
            density_at_low, density_at_high = (math.exp(-(end.item() ** 2) / 2 - _LOG_ROOT) for end in (low, high))
            found.append(_Value(name, value, probability, (density_at_low - density_at_high) / probability))
    return found


def _mean_beyond(beta: float) -> float:
    """Of a standard normal that is above beta."""
    return math.exp(-(beta**2) / 2 - _LOG_ROOT - float(log_ndtr(-beta)))
