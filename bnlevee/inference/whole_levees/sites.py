"""What investigations would show on the draws of one segment, and what knowing an input would."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.inference.conditioning.conditioned import Conditioned, Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.outcomes import weakest_section
from bnlevee.model.formulas.expression import Name, names
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.sites import Candidate, candidates
from bnlevee.model.resolved.state import State, rows
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.discretised import DiscretisedSegment, pooled
from bnlevee.network.grids import snapped
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats

INVESTIGATED = "\0investigated"
"""In place of an event: the one in which an investigation is made, before anything is built."""
_MOST_SUMMARIES = 3
"""Of a field in one segment."""
_LARGEST = 1e100


class Shown(NamedTuple):
    """One number that an investigation shows: a reading without its error, or 1 if a test load is survived."""

    investigation: str
    place: Candidate
    node: str | None


class Known(NamedTuple):
    """One number that stands for an input in one segment. For a field it is how near that field alone brings the
    segment to failing, with one of its options."""

    input: str
    option: int | None = None


def lasting_inputs(levee: Levee) -> list[str]:
    """Those that can be learnt, and that failure, the damage or a reading depends on."""
    model = levee.model
    wanted = [*levee.failure_names, *(node for each in model.investigations.values() for node in each.reads)]
    wanted += levee.consequences[model.economics.damage].parents if model.economics else ()
    used = {name for section in levee.sections for name in section.inputs(wanted)}
    return [name for name, node in model.nodes.items() if name in used and node.persistence > 0]


def is_system_wide(levee: Levee, name: str) -> bool:
    sections = [each.section for each in levee.distinct]
    return len(levee.segments) == 1 or all(
        each.node.scope == "system" for section in sections for each in section.inputs((name,)).values()
    )


def wanted_nodes(levee: Levee) -> tuple[tuple[str, str | None], ...]:
    found = lasting_inputs(levee)
    for each in levee.model.investigations.values():
        found += [*each.reads, *each.values, *(levee.failure_names if each.test else ())]
    return tuple((name, INVESTIGATED) for name in dict.fromkeys(found))


def wanted_points(levee: Levee) -> dict[str, Array]:
    places = [place for each in levee.model.investigations.values() for place in candidates(levee, each)]
    return {
        name: snapped([place.at for place in places if place.segment == name and place.at is not None])
        for name in levee.segments
    }


@dataclass(frozen=True)
class SiteRows:
    space: StandardNormalSpace
    load: Load | None
    likeliest: Conditioned
    failing: Array
    """(segments, mechanisms): to first order."""

    @cached_property
    def layout(self) -> list[dict[Shown | Known, int]]:
        """For each segment, the number of each of its rows."""
        found: list[list[Shown | Known]] = [list(self._shown(each)) for each in self.space.segments]
        for name in lasting_inputs(self.space.levee):
            having = [
                i
                for i, each in enumerate(self.space.segments)
                if isinstance(each.section(None).definitions[name], Input)
            ]
            for i in having[:1] if self._is_one_number(name) else having:
                found[i] += self._known(self.space.segments[i], name)
        return [{key: row for row, key in enumerate(each)} for each in found]

    @property
    def rows(self) -> int:
        return max(map(len, self.layout))

    def _is_one_number(self, name: str) -> bool:
        levee = self.space.levee
        return is_system_wide(levee, name) and not any(self._is_field(each, name) for each in self.space.segments)

    def _is_field(self, segment: DiscretisedSegment, name: str) -> bool:
        section = segment.resolved.section
        return len(segment.x) > 1 and any(each.node.autocorrelation for each in section.inputs((name,)).values())

    def _shown(self, segment: DiscretisedSegment) -> Iterator[Shown]:
        """A test of the whole levee has a row in each segment, and a reading that is the same in all has one."""
        levee = self.space.levee
        for name, investigation in levee.model.investigations.items():
            for place in candidates(levee, investigation):
                if investigation.test and place.segment in (None, segment.name):
                    yield Shown(name, place, None)
                elif (place.segment or self.space.segments[0].name) == segment.name:
                    yield from (Shown(name, place, node) for node in investigation.reads)

    def _known(self, segment: DiscretisedSegment, name: str) -> list[Known]:
        if not self._is_field(segment, name):
            return [Known(name)]
        if not any(name in segment.resolved.section.inputs(names(each)) for each in segment.margins):
            return []
        # A measure along a part of the segment makes other places count.
        local = [
            number
            for number, option in enumerate(segment.options)
            if option.resolved.measure and option.resolved.section.uses_position(_set_by(option))
        ]
        return [Known(name, number) for number in (0, *local)[:_MOST_SUMMARIES]]

    def of_draws(self, segment_index: int, segment: DiscretisedSegment, drawn: Drawn) -> Array:
        found, event = np.zeros((self.rows, drawn.samples)), drawn.states(INVESTIGATED)
        investigations = self.space.levee.model.investigations
        during = cache(lambda name: segment.with_values(event, investigations[name].values, moves_lasting=False))
        reference = cache(partial(self._reference, segment_index))
        for key, row in self.layout[segment_index].items():
            clock.check()
            if isinstance(key, Shown):
                found[row] = _shown(segment, during(key.investigation), key, drawn.samples)
            elif key.option is None:
                found[row] = rows(event.value(key.input), segment.middle)
            else:
                found[row] = self._summary(segment_index, reference, key, event.value(key.input), drawn.samples)
        return np.nan_to_num(found, nan=-_LARGEST).clip(-_LARGEST, _LARGEST)

    def _reference(self, segment_index: int) -> tuple[DiscretisedSegment, State]:
        """The same for all draws, so that it gives nothing of them away."""
        scenario = self.likeliest.likeliest_scenario(segment_index)
        drawn = scenario.draw(np.zeros((scenario.segment.scores.size, 1)), self.likeliest.likeliest)
        return scenario.segment, drawn.states(None)

    def _summary(
        self,
        segment_index: int,
        reference: Callable[[], tuple[DiscretisedSegment, State]],
        key: Known,
        field: Array,
        count: int,
    ) -> Array:
        segment, state = reference()
        option, section = segment.options[key.option or 0], segment.resolved.section
        using = [i for i, margin in enumerate(segment.margins) if key.input in section.inputs(names(margin))]
        mechanism = max(using, key=lambda each: self.failing[segment_index, each])
        state = option.after_measure(state.varied(section.downstream([key.input]), given={key.input: field}))
        has_load = self.load is not None and self.load.name in section.inputs(names(segment.margins[mechanism]))
        return weakest_section(option, state, mechanism, self.load if has_load else None, count).values


def _set_by(option: DiscretisedSegment) -> tuple[str, ...]:
    assert option.resolved.measure
    return tuple(option.levee.model.measures[option.resolved.measure].set)


def _shown(segment: DiscretisedSegment, state: State, key: Shown, count: int) -> Array:
    place = None if key.place.at is None else segment.index(snapped([key.place.at]))
    if key.node is None:
        points = (segment.failure_points if place is None else place,)
        lowest = np.min([pooled(state.evaluate(margin), points, count)[0] for margin in segment.margins], axis=0)
        return floats(lowest >= 0)
    found = rows(state.value(key.node), segment.middle if place is None else place)
    if np.isnan(found).any():
        raise InputError([explain(state, Name(key.node), ("nodes", key.node), segment.resolved)])
    return found
