"""Draws of one segment through many years. What lasts is the same in all, and what varies is new in each.

Where only one load varies, and the formulas prove that a higher one is worse, most years need no evaluation: a year
cannot decide anything if another had both a higher load and a levee that was no stronger.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from bnlevee import clock
from bnlevee.errors import Problem, Where
from bnlevee.model.formulas.expression import Expression, Name, names
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import Points, State, columns
from bnlevee.model.resolved.undefined import explain
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment, pooled
from bnlevee.network.evidence import Statement
from bnlevee.network.hoisting import hoisted
from bnlevee.network.normals import YearlyNormals
from bnlevee.network.spans import HIGHEST
from bnlevee.network.trends import PROVEN_SCORE, Span, span_of
from bnlevee.probability.arrays import Array, Indices, Mask, floats

AT_ONCE = 2**17
"""Values of a node that fit in the cache."""


class Margins(NamedTuple):
    values: Array
    problem: Problem | None
    """A case in which one was not a number."""


def pooled_margins(
    segment: DiscretisedSegment,
    margin: Expression,
    path: Where,
    points: Points,
    state: State,
    samples: int,
    *,
    highest: bool,
) -> Margins:
    """(samples,): the lowest or highest at some points."""
    (found,) = pooled(state.evaluate(margin), (points,), samples, highest=highest)
    if not (broken := np.isnan(found)).any():
        return Margins(found, None)
    return Margins(found, explain(state, margin, path, segment.resolved, sample=int(broken.argmax())))


class Pairs(NamedTuple):
    """Some years of some draws, by their numbers. They go draw by draw, which keeps what lasts in the cache."""

    years: Indices
    draws: Indices

    @classmethod
    def of(cls, wanted: Mask) -> "Pairs":
        """From a table (years, draws)."""
        draws, years = np.nonzero(wanted.T)
        return cls(years, draws)

    def only(self, chosen: Mask | slice) -> "Pairs":
        return Pairs(self.years[chosen], self.draws[chosen])


class _Ordering(NamedTuple):
    load: str
    """The only input of a margin that varies in time."""
    in_load: int
    in_year: int
    """The trends of the margin: 1 if it never falls as that rises, -1 if it never rises, and 0 if it ignores it."""


@dataclass(frozen=True)
class YearByYear:
    segment: DiscretisedSegment
    event: str
    """It says how the levee stood in these years."""
    section: CrossSection
    """That of the event, with nodes of their own for the parts of its formulas that last."""
    stale: frozenset[str]
    """The names whose values may differ from those in the future."""
    future: State
    """Of the draws. It lends what is the same in every year."""
    years: Array
    draws: int
    lasting: Callable[[str], Array]
    """The part of the score of an input that is the same in all years."""
    normals: YearlyNormals | None
    offsets: Callable[[str], Array | None] = lambda _: None
    """(years, draws): what is to be added to the scores of an input."""

    @classmethod
    def of(
        cls,
        segment: DiscretisedSegment,
        event: str,
        future: State,
        years: Array,
        shared: Array,
        own: Array,
        normals: YearlyNormals,
    ) -> "YearByYear":
        lasting = cache(partial(segment.scores.lasting_part, shared=shared, own=own))
        stale = frozenset(segment.stale(event) | segment.section(event).following_year)
        section, parts = hoisted(segment.section(event), stale)
        shared_by_years = future.varied(parts, section=section)
        return cls(segment, event, section, stale, shared_by_years, years, own.shape[1], lasting, normals)

    def table(
        self, margin: Expression, wanted: Pairs, of_state: Callable[[State, int], Margins], fill: float
    ) -> Margins:
        """(years, draws): what `of_state` makes of the `wanted` pairs, and `fill` elsewhere. It gets some pairs at a
        time, as a state that has a sample for each, and their number."""
        is_along = self.section.varies_along(names(margin))
        most = max(AT_ONCE // (len(self.segment.x) if is_along else 1), 1)
        found, problem = np.full((len(self.years), self.draws), fill), None
        for start in range(0, len(wanted.years), most):
            clock.check()
            some = wanted.only(slice(start, start + most))
            found[some], is_undefined = of_state(self.state(*some), len(some.years))
            if is_undefined:
                found[some], explained = of_state(self._as_written.state(*some), len(some.years))
                problem = problem or explained
        return Margins(found, problem)

    def highest(self, margin: Expression, path: Where, points: Points) -> Margins:
        """(draws,): the highest margin at these points in any year."""
        wanted = self._all
        if ordering := self._ordering(margin):
            loads = ordering.in_load * self._loads(ordering.load)
            if ordering.in_year == 0:
                wanted = ~(loads < np.fmax.reduce(loads, axis=0))
            elif ordering.in_year < 0:
                wanted = _records(loads)
            else:
                wanted = _records(loads[::-1])[::-1]
        table = self._highest_in_each(margin, path, points, wanted)
        return Margins(table.values.max(axis=0), table.problem)

    @property
    def _all(self) -> Mask:
        return np.ones((len(self.years), self.draws), dtype=bool)

    def _ordering(self, margin: Expression) -> _Ordering | None:
        section = self.segment.levee.section_in(self.event, self.segment.resolved)
        return _ordering_of(section, margin, self.segment.x.tobytes(), self.years.tobytes())

    def _highest_in_each(self, margin: Expression, path: Where, points: Points, wanted: Mask) -> Margins:
        if wanted.all() and not self.section.varies_along(names(margin)):
            found = np.broadcast_to(self.in_all_years.evaluate(margin), wanted.shape)
            if not np.isnan(found).any():
                return Margins(found, None)

        of_state = partial(pooled_margins, self.segment, margin, path, points, highest=True)
        return self.table(margin, Pairs.of(wanted), of_state, fill=-np.inf)

    def state(self, years: Indices, draws: Indices) -> State:
        """With a sample for each pair of a year and a draw."""

        def scores(name: str) -> Array:
            found = columns(self.lasting(name), draws)
            if self.normals and (yearly := self.segment.scores.yearly[name]):
                found = found + self.normals.at(yearly, years, draws)
            return found if (offsets := self.offsets(name)) is None else found + offsets[years, draws]

        given = self._year(self.years[years][None])
        return self.future.taken(draws).varied(self.stale, section=self.section, scores=scores, given=given)

    def _loads(self, name: str) -> Array:
        """(years, draws)"""
        return np.broadcast_to(self.in_all_years.value(name), self._all.shape)

    @cached_property
    def in_all_years(self) -> State:
        """For what is alike at all points, so that the years can take the place of those."""
        # What it keeps must not refer back to it, or its arrays would wait for the garbage collector.
        lasting, varying, normals, offsets_of = self.lasting, self.segment.scores.yearly, self.normals, self.offsets

        def scores(name: str) -> Array:
            found = lasting(name)
            if normals and (yearly := varying[name]):
                found = found + normals.of_all_years(yearly)
            return found if (offsets := offsets_of(name)) is None else found + offsets

        return self.future.varied(self.stale, section=self.section, scores=scores, given=self.all_years)

    @property
    def all_years(self) -> dict[str, Array]:
        return self._year(self.years[:, None])

    def _year(self, years: Array) -> dict[str, Array]:
        return {YEAR: years} if self.section.is_dated else {}

    @property
    def _as_written(self) -> "YearByYear":
        """A problem is explained by the user's own formulas."""
        return replace(self, section=self.segment.section(self.event))


def through_span(
    segment: DiscretisedSegment, statement: Statement, future: State, shared: Array, own: Array
) -> YearByYear:
    """The years of which a statement speaks, from the normals of all past years."""
    assert segment.past
    past, years = segment.past, floats(segment.levee.spans[statement.event])
    places, normals = np.searchsorted(past.years, years), segment.scores.of_past_years(shared, own, len(past.years))

    @cache
    def moved(number: int) -> Array:
        load = past.loads[number]
        scores = normals.of_all_years(segment.scores.yearly[load.name])
        return floats((load.arranged(segment.scores.of((load.name, HIGHEST), shared, own), scores) - scores)[places])

    def offsets(name: str) -> Array | None:
        parts = [load.ties[name] * moved(number) for number, load in enumerate(past.loads) if name in load.ties]
        return floats(sum(parts)) if parts else None

    found = YearByYear.of(segment, statement.event, future, years, shared, own, normals.only(places))
    return replace(found, offsets=offsets)


def _records(loads: Array) -> Mask:
    """The years whose load is above that of all earlier ones. One that is not a number is kept, to be explained."""
    found = np.ones(loads.shape, dtype=bool)
    found[1:] = ~(loads[1:] <= np.fmax.accumulate(loads, axis=0)[:-1])
    return found


@lru_cache(maxsize=4096)
def _ordering_of(section: CrossSection, margin: Expression, positions: bytes, of_years: bytes) -> _Ordering | None:
    x, years = np.frombuffer(positions), np.frombuffer(of_years)
    varying = [name for name, each in section.inputs(names(margin)).items() if each.node.persistence < 1]
    if len(varying) != 1 or section.varies_along((load := varying[0],)):
        return None
    in_load = span_of(section, x, margin, score_limit=PROVEN_SCORE, along=load, years=years).trend
    in_year: int | None = 0
    if section.uses_year(names(margin)):
        reach = span_of(section, x, Name(load), score_limit=PROVEN_SCORE, years=years)
        given = {YEAR: Span(years.min(), years.max(), 1), load: Span(reach.low, reach.high)}
        in_year = span_of(section, x, margin, score_limit=PROVEN_SCORE, given=given).trend
    return None if not in_load or in_year is None else _Ordering(load, in_load, in_year)
