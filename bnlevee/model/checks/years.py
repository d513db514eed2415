"""The rules on years: that the past lies before the future, and that whatever depends on the year has one."""

from collections.abc import Iterator

from bnlevee.errors import Problem
from bnlevee.model.checks.observations import conditions_of
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.years import MAX_YEARS, NEEDS_YEARS, YEAR


def year_problems(levee: Levee) -> Iterator[Problem]:
    model = levee.model
    for part, names in (("constants", model.constants), ("nodes", model.nodes)):
        if model.years and YEAR in names:
            message = f"in a model with years, {YEAR} is the year itself; give this another name"
            yield levee.origin.problem((part, YEAR), message, on_key=True)
            return
    yield from _in_the_future(levee)
    yield from _one_year_for_each_event(levee)
    yield from _undated(levee)
    counted: set[int] = set()
    for name, years in levee.spans.items():
        counted.update(years)
        if len(counted) > MAX_YEARS:
            message = f"with these, {len(counted):,} years were survived, which passes the limit of {MAX_YEARS}"
            yield levee.origin.problem(("observations", name, "years"), f"{message}; leave out the earliest")
            return


def _in_the_future(levee: Levee) -> Iterator[Problem]:
    """An event may lie early in the first year. A whole year that was survived cannot still be to come."""
    future = levee.model.years
    for name, observation in levee.model.observations.items():
        path = ("observations", name)
        if future is None:
            if observation.year is not None:
                yield levee.origin.problem((*path, "year"), NEEDS_YEARS)
            continue
        advice = f"the model's years begin in {future.from_}; correct it, or let `years` begin later"
        if observation.year is not None and observation.year > future.from_:
            yield levee.origin.problem((*path, "year"), f"{observation.year} lies in the future: {advice}")
        if observation.years and observation.years.to >= future.from_:
            yield levee.origin.problem((*path, "years", "to"), f"{observation.years.to} lies in the future: {advice}")


def _one_year_for_each_event(levee: Levee) -> Iterator[Problem]:
    first: dict[str, tuple[str, int]] = {}
    for name, observation in levee.model.observations.items():
        event = levee.event_of(name)
        if event in levee.spans and event != name:
            message = f"{event} is a span of years, and no event; give this observation a `year` of its own"
            yield levee.origin.problem(("observations", name, "event"), message)
        elif observation.year is not None:
            other, year = first.setdefault(event, (name, observation.year))
            if year != observation.year:
                message = f"{other} puts the event {event} in {year}; make them agree, or name another event"
                yield levee.origin.problem(("observations", name, "year"), message)


def _undated(levee: Levee) -> Iterator[Problem]:
    if not levee.model.years:
        return
    for name, observation in levee.model.observations.items():
        event = levee.event_of(name)
        if event in levee.event_years or event in levee.spans:
            continue
        seen = (*observation.values, *(parent for each in conditions_of(levee, name) for parent in each.parents))
        if any(levee.section_in(event, segment).uses_year(seen) for segment in levee.covered_by(observation)):
            message = f"what {name} saw depends on the year; say when that was, as in `year: 1995`"
            yield levee.origin.problem(("observations", name), message, on_key=True)
