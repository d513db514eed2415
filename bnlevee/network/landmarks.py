"""The years that stand out in a formula with a switch, such as `where(soil == 2 and D < 2.7 and year > 2090, 3, 0)`.

A switch can hide what the year does in a state that is too rare for any probe. So those years are read from the formula
itself. Its parts that depend on the year alone are followed, whatever they are then used for.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bnlevee.model.formulas.expression import Call, Expression, names, parts_of
from bnlevee.model.formulas.functions import CHOICES, COMPARISONS, FUNCTIONS, LOGIC
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.years import YEAR
from bnlevee.network.margins import branches
from bnlevee.probability.arrays import Array, Indices, floats

_SWITCHES = {*CHOICES, *COMPARISONS, *LOGIC, "min", "max", "clip", "floor", "ceil", "round", "sign"}
"""So are interpolations and the user's own functions."""
_PLACES = 5


class Landmarks(NamedTuple):
    places: Indices
    """Among the years. Each part that is on or off sorts those into kinds, and these are the years in which another
    part is at its highest or lowest within one kind."""
    timers: tuple[Expression, ...]
    """The margins of the switches whose year is decided by what lasts, such as `year > T`."""


def landmarks(section: CrossSection, x: Array, margin: Expression, years: Array) -> Landmarks:
    """There are none without a switch that an input decides."""
    terms, timers = _in_formulas(section, margin)
    if not terms:
        return Landmarks(np.zeros(0, dtype=np.intp), timers)
    state = State(section, np.linspace(x.min(), x.max(), _PLACES), lambda _: floats(0), {YEAR: years[None]})
    with np.errstate(all="ignore"):
        courses = [np.nan_to_num(np.atleast_2d(state.evaluate(each)).mean(axis=0)) for each in terms]
    on_or_off = [each for each in courses if len(np.unique(each)) <= 2]
    gradual = [each for each in courses if len(np.unique(each)) > 2]
    kinds = np.unique([np.zeros(len(years)), *on_or_off], axis=1, return_inverse=True)[1].ravel()
    found = []
    for places in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
        extremes = [places[end] for each in gradual for end in (each[places].argmin(), each[places].argmax())]
        found += extremes or [places[-1]]
    return Landmarks(np.unique(found), timers)


@lru_cache(maxsize=4096)
def _in_formulas(section: CrossSection, margin: Expression) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
    """The largest parts that depend on the year and on no input, and the timers."""
    inputs = section.inputs(names(margin)).values()
    if not section.uses_year(names(margin)):
        return (), ()
    formulas = [part for branch in branches(margin) for part in branch]
    for name in (each for each in section.ancestry(names(margin)) if section.inputs((each,))):
        node = section.definitions[name]
        formulas += [node.expression] if isinstance(node, Derived) else node.parameters.values()
    calls = [part for each in formulas for part in parts_of(each) if isinstance(part, Call)]
    switches = [each for each in calls if _is_switch(each) and section.inputs(names(each))]
    if not (switches or any(each.marginal.has_atoms or each.marginal.type == "mixture" for each in inputs)):
        return (), ()
    terms = dict.fromkeys(term for each in formulas for term in _terms(section, each))
    timers = dict.fromkeys(Call("-", each.arguments) for each in switches if _is_timer(section, each))
    return tuple(terms), tuple(timers)


def _is_switch(call: Call) -> bool:
    return call.function in _SWITCHES or call.function not in FUNCTIONS


def _is_timer(section: CrossSection, call: Call) -> bool:
    lasts = all(each.node.persistence == 1 for each in section.inputs(names(call)).values())
    return call.function in COMPARISONS and lasts and section.uses_year(names(call))


def _terms(section: CrossSection, formula: Expression) -> Iterator[Expression]:
    if not section.uses_year(names(formula)):
        return
    if not section.inputs(names(formula)):
        yield formula
    elif isinstance(formula, Call):
        for argument in formula.arguments:
            yield from _terms(section, argument)
