"""The rules on consequences, economics, measures and the plan."""

import math
from collections.abc import Iterator

import numpy as np

from bnlevee.errors import Problem, first_few, listing, suggest
from bnlevee.model.checks.names import unknown_names
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.prices import price_formulas, price_of
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.years import years_in

MAX_MEASURES = 1000
"""That one segment can get."""


def measure_problems(levee: Levee) -> Iterator[Problem]:
    """Those that can be found whatever else is wrong."""
    model = levee.model
    if economics := model.economics:
        if economics.damage not in model.consequences:
            advice = suggest(economics.damage, model.consequences) if model.consequences else "add `consequences`"
            yield levee.origin.problem(("economics", "damage"), f"there is no consequence {economics.damage}; {advice}")
        if not (economics.horizon or model.years):
            yield levee.origin.problem(("economics",), "say how many years count: add `horizon: 100`, or `years`")
    for name, measure in model.measures.items():
        for i, segment in enumerate(measure.segments or ()):
            if segment not in model.segments:
                message = f"there is no segment {segment}; {suggest(segment, model.segments)}"
                yield levee.origin.problem(("measures", name, "segments", i), message)
        if measure.cost_per_km is not None and not model.segments:
            message = "the model has no segments, and so no length; write `cost`"
            yield levee.origin.problem(("measures", name, "cost_per_km"), message)
    if any(len(levee.measures_for(name)) > MAX_MEASURES for name in levee.segments):
        yield levee.origin.problem(("measures",), f"a segment can choose from at most {MAX_MEASURES:,} measures")
    yield from _plan(levee)


def _plan(levee: Levee) -> Iterator[Problem]:
    segments = {each.label: name for name, each in levee.segments.items()}
    for label, measure in levee.model.plan.items():
        if label not in segments:
            message = f"there is no segment {label}; {suggest(label, segments)}"
        elif measure is not None and measure not in levee.model.measures:
            message = f"there is no measure {measure}; {suggest(measure, levee.model.measures)}"
        elif measure is not None and measure not in levee.measures_for(segments[label]):
            message = f"{measure} cannot be built in segment {label}; add that to its `segments`"
        else:
            continue
        yield levee.origin.problem(("plan", label), message)


def amount_problems(levee: Levee) -> Iterator[Problem]:
    """In a model whose nodes are sound: consequences and prices must be amounts."""
    for segment in levee.segments.values():
        for option in levee.options(segment) if levee.model.measures or levee.model.consequences else ():
            with np.errstate(all="ignore"):
                found = [*_consequences(levee, option), *_prices(levee, option)]
            if found:
                yield from found
                return


def _consequences(levee: Levee, segment: ResolvedSegment) -> Iterator[Problem]:
    section = segment.section
    for name, each in levee.consequences.items():
        if unknown := list(unknown_names(section, each.expression, each.path)):
            yield from unknown
        elif levee.model.segments and section.varies_along(each.parents):
            along = next(parent for parent in each.parents if section.varies_along((parent,)))
            message = f"{name} is one amount for a failed segment, and {along} varies along it; use a constant"
            yield levee.origin.problem(each.path, message)
        elif not 0 <= (value := at_medians(section).evaluate(each.expression).item()) < math.inf:
            message = (
                f"{name} is {value:.4g}{segment.place()}, and must be 0 or more; write max(..., 0) if that is meant"
            )
            yield levee.origin.problem(each.path, message)


def _prices(levee: Levee, segment: ResolvedSegment) -> Iterator[Problem]:
    section = segment.section
    for each in price_formulas(levee.model, segment.measure).values() if segment.measure else ():
        if unknown := list(unknown_names(section, each.expression, each.path)):
            yield from unknown
        elif section.inputs(each.parents) or section.uses_position(each.parents) or section.uses_year(each.parents):
            yield levee.origin.problem(each.path, "a price is a number or a formula of constants; use only those")
        elif not 0 <= (value := at_medians(section).evaluate(each.expression).item()) < math.inf:
            yield levee.origin.problem(each.path, f"this price is {value:.4g}{segment.place()}, and must be 0 or more")


def measure_warnings(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    if model.economics and model.years and model.economics.horizon not in (None, len(years_in(model.years))):
        message = f"the model's {len(years_in(model.years))} years are the horizon, so this is not used; remove it"
        yield levee.origin.problem(("economics", "horizon"), message)
    free: dict[str, list[str]] = {}
    idle = dict.fromkeys(model.measures)
    for segment in levee.segments.values() if model.measures else ():
        for option in levee.options(segment)[1:]:
            assert option.measure
            if not option.section.differences(option.before).isdisjoint(levee.names_at_stake):
                idle.pop(option.measure, None)
                if price_of(levee, option) == 0:
                    free.setdefault(option.measure, []).append(segment.label)
    for name in idle:
        message = f"{name} changes nothing that failure or its consequences depend on; check its `set`"
        yield levee.origin.problem(("measures", name), message, on_key=True)
    for name, labels in free.items():
        where = f" in {listing(first_few(labels, 3, 'more'))}" if model.segments else ""
        message = f"{name} costs nothing{where}; check that its price is not missing"
        yield levee.origin.problem(("measures", name), message, on_key=True)
