"""The years, measures and levels of a load for which to search design points, so that each has aims near its own.

Draws that are aimed at one such situation serve all that fail in much the same way. How alike two are is seen on widely
spread states: from the difference between their margins, in standard deviations.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bnlevee import clock
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.landmarks import landmarks, outermost, own_courses, timers
from bnlevee.network.margins import branches
from bnlevee.network.probes import PROBE_SPREAD, PROBES, probed, probed_in_years
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.switches import comparisons
from bnlevee.probability.arrays import Array, Indices, Mask, floats

_NEAR, _NEAR_IN_A_ROW = 0.7, 1.0
"""An aim that is as far off as the first makes the variance about 1.6 times as large. Years may be farther from
theirs, since they lie in a row, with an aim on each side."""
_BEYOND_REACH = 8.0
"""Margins that differ only beyond this many standard deviations make no difference."""
_MOST_COMPARED = 1000
"""Situations that are compared with each other at once."""


class _Situation(NamedTuple):
    option: int
    year: float | None


class Situations:
    """For each mechanism of each segment. One that needs fewer situations than another repeats them."""

    def __init__(self, space: StandardNormalSpace) -> None:
        self._years = space.years
        self._chosen = {
            (key, mechanism): list(self._needed(segment, mechanism))
            for key, segment in {self._key(each): each for each in space.segments}.items()
            for mechanism in range(len(space.conditions))
        }
        self.count = max(map(len, self._chosen.values()))
        self.years = sorted({year for chosen in self._chosen.values() for _, year in chosen if year is not None})

    def of(self, segment: DiscretisedSegment, mechanism: int, number: int) -> DiscretisedSegment:
        chosen = self._chosen[self._key(segment), mechanism]
        option, year = chosen[number * len(chosen) // self.count]
        return segment.options[option] if year is None else replace(segment.options[option], pinned=(YEAR, year))

    def in_years(self, segments: Sequence[DiscretisedSegment], chances: Array) -> Array:
        """From the chances (segments, mechanisms, situations) of a levee without measures, to those of all years. Each
        year has the reliability index of the situation that is most like it, less as much as it may be weaker."""
        assert self._years is not None
        found, known = np.empty((*chances.shape[:2], len(self._years))), {}
        for i, mechanism in np.ndindex(chances.shape[:2]):
            if (key := (self._key(segments[i]), mechanism)) not in known:
                known[key] = self._nearest(segments[i], mechanism, self._years)
            numbers, weaker = known[key]
            found[i, mechanism] = ndtr(ndtri(chances[i, mechanism, numbers].clip(max=1)) + weaker)
        return found

    def _nearest(self, segment: DiscretisedSegment, mechanism: int, years: Array) -> tuple[Indices, Array]:
        """For each year: the number of a situation, and by how many standard deviations its margins are lower."""
        chosen = [self.of(segment, mechanism, number).pinned for number in range(self.count)]
        places = np.searchsorted(years, [pinned[1] for pinned in chosen if pinned])
        if not len(places):
            return np.zeros(len(years), dtype=np.intp), np.zeros(len(years))
        tables = list(_standardised([segment], segment.margins[mechanism], years))
        numbers = np.max([_apart(margins[places], margins) for margins in tables], axis=0).argmin(axis=0)
        falls = [(margins[places[numbers]] - margins).clip(min=0) for margins in tables]
        return numbers, np.sqrt(np.square(falls).mean(axis=-1).max(axis=0))

    @staticmethod
    def _key(segment: DiscretisedSegment) -> object:
        return tuple(each.resolved.section for each in segment.options), segment.length

    def _needed(self, segment: DiscretisedSegment, mechanism: int) -> Iterator[_Situation]:
        """Options can be compared only where their margins have the same form."""
        by_form: dict[Expression, list[int]] = defaultdict(list)
        for number, option in enumerate(segment.options):
            margin = option.margins[mechanism]
            if number == 0 or not option.changed_by_measure.isdisjoint(names(margin)) or margin not in by_form:
                by_form[margin].append(number)
        for margin, numbers in by_form.items():
            sections = [segment.options[number].resolved.section for number in numbers]
            years = self._years if any(each.uses_year(names(margin)) for each in sections) else None
            step = max(_MOST_COMPARED // (1 if years is None else len(years)), 1)
            for some in (numbers[start : start + step] for start in range(0, len(numbers), step)):
                situations = [
                    _Situation(number, year)
                    for number in some
                    for year in ([None] if years is None else years.tolist())
                ]
                options = [segment.options[number] for number in some]
                tables = chain(_standardised(options, margin, years), _courses(options, margin, years))
                marked = _marked(options, margin, years)
                sections = [each.resolved.section for each in options]
                required = outermost(sections, segment.failure_positions, margin) if len(options) > 1 else []
                chosen = _covering(tables, marked, required, is_row=len(segment.options) == 1)
                yield from (situations[each] for each in chosen)


def distinct_levels(space: StandardNormalSpace, order: Indices) -> list[int]:
    """Of the levels of a load, in this `order`: the places of as few as leave each like one, in every segment."""
    assert space.levels
    load, values = space.levels
    alike = {(each.resolved.section, each.length, values[each.name].tobytes()): each for each in space.segments}
    tables = (table for each in alike.values() for table in _at_levels(each, load, values[each.name][order]))
    return _covering(tables, np.zeros((1, len(order)), dtype=bool), [], is_row=True)


def _at_levels(segment: DiscretisedSegment, load: str, values: Array) -> Iterator[Array]:
    """(levels, probes), for each place and each part of a margin, and for each comparison of the load alone."""
    section = segment.resolved.section
    probes = probed(segment.levee, section, segment.failure_positions).taken(np.tile(np.arange(PROBES), len(values)))
    state = segment.with_values(probes, {load: values.repeat(PROBES)[None]})

    def tables(part: Expression) -> Array:
        return floats(state.evaluate(part) + np.zeros((1, len(values) * PROBES))).reshape(-1, len(values), PROBES)

    for margin in segment.margins:
        clock.check()
        for part in dict.fromkeys(part for branch in branches(margin) for part in branch):
            yield from map(_in_standard_deviations, tables(part))
        for each in comparisons(section, margin):
            if list(section.inputs(names(each))) == [load]:
                yield from _BEYOND_REACH * np.nan_to_num(tables(each))


def _in_standard_deviations(margins: Array) -> Array:
    spread = np.where(np.isfinite(margins), margins, 0).std(axis=1, keepdims=True) / PROBE_SPREAD
    return floats(np.nan_to_num(margins / spread, nan=0).clip(-_BEYOND_REACH, _BEYOND_REACH))


def _marked(options: list[DiscretisedSegment], margin: Expression, years: Array | None) -> Mask:
    """(options, years): the landmarks."""
    found = np.zeros((len(options), 1 if years is None else len(years)), dtype=bool)
    if years is not None:
        for row, option in zip(found, options, strict=True):
            row[landmarks(option.resolved.section, option.failure_positions, margin, years)] = True
    return found


def _covering(tables: Iterator[Array], marked: Mask, required: list[int], *, is_row: bool) -> list[int]:
    """As few as leave each situation near to one. Each next one is that which is near to most of the rest. An option
    that is searched at all is searched in its `marked` years, and the `required` ones are.

    If one is not enough for a row of years, the last is among them. It has no later one to help, and mostly fails most.
    """
    if (count := marked.size) == 1:
        return [0]
    is_near, near = np.ones((count, count), dtype=bool), _NEAR_IN_A_ROW if is_row else _NEAR
    for margins in tables:
        is_near &= _apart(margins, margins) <= near**2
    is_chosen = np.zeros(marked.shape, dtype=bool)
    is_chosen[-1, -1] = is_row and not is_near.all(axis=1).any()
    for option in required:
        is_chosen[option, np.flatnonzero(marked[option]) if marked[option].any() else -1] = True
    np.fill_diagonal(is_near, True)
    while (left := ~is_near[is_chosen.ravel()].any(axis=0)).any():
        counts = is_near[:, left].sum(axis=1)
        best = np.flatnonzero(counts == counts.max())
        option, year = divmod(best[len(best) // 2], marked.shape[1])
        if (marked[option] & ~is_chosen[option]).any():
            is_chosen[option] |= marked[option]
        else:
            is_chosen[option, year] = True
    is_chosen |= marked & is_chosen.any(axis=1, keepdims=True)
    return list(np.flatnonzero(is_chosen).tolist())


def _apart(some: Array, others: Array) -> Array:
    """(some, others): the mean square of the difference between their margins."""
    return floats(((some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T) / PROBES)


def _standardised(options: list[DiscretisedSegment], margin: Expression, years: Array | None) -> Iterator[Array]:
    """(situations, probes), for each place and each part or timer of the margin."""
    parts = [part for branch in branches(margin) for part in branch]
    if years is not None:
        parts += [part for each in options for part in timers(each.resolved.section, margin)]
    yield from map(_in_standard_deviations, _probed(options, parts, years))


def _courses(options: list[DiscretisedSegment], margin: Expression, years: Array | None) -> Iterator[Array]:
    """The same for the parts that have courses of their own. What such a part does to a rare state is not known, so it
    is measured against its own spread over all the years."""
    parts = [] if years is None else [part for each in options for part in own_courses(each.resolved.section, margin)]
    for values in _probed(options, parts, years):
        known = np.where(np.isfinite(values), values, 0)
        yield np.nan_to_num((known - known.mean()) / known.std(), nan=0)


def _probed(options: list[DiscretisedSegment], parts: list[Expression], years: Array | None) -> Iterator[Array]:
    states = [probed_in_years(each.levee, each.resolved.section, each.failure_positions, years) for each in options]
    size = np.zeros((1, PROBES * (1 if years is None else len(years))))
    for part in dict.fromkeys(parts):
        clock.check()
        table = np.hstack(np.broadcast_arrays(size, *(state.evaluate(part) for state in states))[1:])
        yield from table.reshape(len(table), -1, PROBES)
