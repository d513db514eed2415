"""The years, measures and places that stand out in a formula, such as `where(D < 2.7 and year > 2090, loss, 0)`.

A formula can hide what the year or a measure does in a state that is too rare for any probe. So the parts that these
change are followed by themselves, whatever they are then used for.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from bnlevee.model.formulas.expression import Call, Expression, names
from bnlevee.model.formulas.functions import COMPARISONS
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.years import YEAR
from bnlevee.network.margins import margin_of
from bnlevee.network.switches import comparisons, formulas, switches
from bnlevee.probability.arrays import Array, Indices, floats

_PLACES = 5
_MOST_PLACES = 24
"""That stand out along a segment."""
_SCORES = floats([[-3, 3]])
"""At which the nodes are compared."""


def landmarks(section: CrossSection, x: Array, margin: Expression, years: Array) -> Indices:
    """Places among the years, from the parts that depend on the year alone. Each that is on or off sorts the years into
    kinds, and these are the years in which another part is at its highest or lowest within one kind."""
    if not (terms := [each for each in _following_year(section, margin) if not section.inputs(names(each))]):
        return np.zeros(0, dtype=np.intp)
    state = State(section, _places(x), lambda _: floats(0), {YEAR: years[None]})
    with np.errstate(all="ignore"):
        courses = [np.nan_to_num(np.atleast_2d(state.evaluate(each)).mean(axis=0)) for each in terms]
    return _standing_out(courses, len(years))


def places_that_stand_out(section: CrossSection, x: Array, margin: Expression) -> Indices:
    """The same among the positions `x`. Here the margins of comparisons count too, at the medians of their inputs."""
    parts = [part for each in formulas(section, margin) for part in _without_inputs(section, each)]
    parts += [margin_of(section, each) for each in comparisons(section, margin)]
    state = State(section, x, lambda _: floats(0))
    with np.errstate(all="ignore"):
        values = [state.evaluate(each) for each in dict.fromkeys(parts) if section.uses_position(names(each))]
    found = _standing_out([np.nan_to_num(np.broadcast_to(each, (len(x), 1))[:, 0]) for each in values], len(x))
    return found[np.unique(np.linspace(0, len(found) - 1, _MOST_PLACES).astype(np.intp))]


def _without_inputs(section: CrossSection, formula: Expression) -> Iterator[Expression]:
    if not section.inputs(names(formula)):
        yield formula
    elif isinstance(formula, Call):
        for argument in formula.arguments:
            yield from _without_inputs(section, argument)


def _standing_out(courses: list[Array], count: int) -> Indices:
    on_or_off = [each for each in courses if len(np.unique(each)) <= 2]
    gradual = [each for each in courses if len(np.unique(each)) > 2]
    kinds = np.unique([np.zeros(count), *on_or_off], axis=1, return_inverse=True)[1].ravel()
    found = []
    for places in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
        extremes = [places[end] for each in gradual for end in (each[places].argmin(), each[places].argmax())]
        found += extremes or [places[-1]]
    return np.unique(found)


def own_courses(section: CrossSection, margin: Expression) -> list[Expression]:
    """The parts that follow the year in a way that some input decides, such as `exp(-(year - 2050) / tau)`."""
    return [each for each in _following_year(section, margin) if section.inputs(names(each))]


def timers(section: CrossSection, margin: Expression) -> list[Expression]:
    """The margins of those that are comparisons of what lasts, such as `year > T`."""
    return [
        Call("-", each.arguments)
        for each in own_courses(section, margin)
        if isinstance(each, Call) and each.function in COMPARISONS
        if all(one.node.persistence > 0 for one in section.inputs(names(each)).values())
    ]


def outermost(sections: Sequence[CrossSection], x: Array, margin: Expression) -> list[int]:
    """Of the cross sections that some measures give: those in which a node is at its highest or lowest, and those with
    switches of their own."""
    found = {i for i, each in enumerate(sections) if switches(each, margin) != switches(sections[0], margin)}
    states = [State(each, _places(x), lambda _: _SCORES) for each in sections]
    for name in set(sections[0].ancestry(names(margin))).intersection(*(each.definitions for each in sections)):
        with np.errstate(all="ignore"):
            values = [np.broadcast_to(each.value(name), (_PLACES, _SCORES.size)).mean(axis=0) for each in states]
        found |= {*np.argmin(values, axis=0).tolist(), *np.argmax(values, axis=0).tolist()}
    return sorted(found)


def _places(x: Array) -> Array:
    return np.linspace(x.min(), x.max(), _PLACES)


@lru_cache(maxsize=4096)
def _following_year(section: CrossSection, margin: Expression) -> tuple[Expression, ...]:
    """All parts that depend on the year. One that depends on no input is not taken apart."""
    return tuple(dict.fromkeys(term for each in formulas(section, margin) for term in _terms(section, each)))


def _terms(section: CrossSection, formula: Expression) -> Iterator[Expression]:
    if not section.uses_year(names(formula)):
        return
    yield formula
    if isinstance(formula, Call) and section.inputs(names(formula)):
        for argument in formula.arguments:
            yield from _terms(section, argument)
