"""The design points of every way of failing: each branch of each mechanism, at each station, given the evidence."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bnlevee.inference.design_points.along_segment import DesignPoints, SegmentSearch
from bnlevee.inference.design_points.explanations import Explanation
from bnlevee.inference.design_points.given_evidence import GivenEvidence, searches_for
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.inference.design_points.sharpening import WayOfFailing
from bnlevee.inference.design_points.situations import Situations, distinct_levels
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.levee import ResolvedSegment
from bnlevee.model.schema.years import YEAR
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.large_losses import large_losses
from bnlevee.network.margins import branches
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Indices

_EVEN_LEVELS = 6
_MOST_CHECKED = 16
"""A mechanism with more branches than this is taken to be spelt out by them."""
_NEGLIGIBLE = np.log(0.003)
"""Beside the likeliest single design point so far."""
_SMALL_BASIS = 64
"""A larger shared basis is that of a field across segments, which no two segments have alike."""


@dataclass(frozen=True)
class Failures:
    """Design points of one segment in one scenario."""

    points: Array
    """(points, free shared and own normals)"""
    log_chances: Array
    """First-order probabilities, given the scenario and the evidence."""
    ways: list[WayOfFailing]
    """Those that the points come from, in their order."""
    mechanisms: Indices
    levels: Indices
    """The number of the level of the load, or of the situation, among those that were searched."""
    log_missed: Array
    """For each level, the probability of the regions that the points are known not to cover."""


class _Branch(NamedTuple):
    """One way in which a segment fails, as it stands or with one measure."""

    option: ResolvedSegment
    parts: tuple[Expression, ...]
    is_checked: bool


class _Level(NamedTuple):
    number: int
    segment: DiscretisedSegment
    log_size: float
    """Of the loss, over the usual one."""


class FailureSearch:
    """It remembers what it found, for segments and scenarios that are alike."""

    def __init__(self, space: StandardNormalSpace) -> None:
        self._space = space
        self._history = SearchHistory()
        self._known: dict[object, dict[float, DesignPoints]] = {}
        self._layouts: dict[DiscretisedSegment, int] = {}
        self._numbers: dict[object, int] = {}
        self._levels = _levels_to_search(space)
        self.situations = Situations(space) if space.years is not None or space.question.measures else None
        self._log_negligible = np.full(self.situations.count if self.situations else max(len(self._levels), 1), -np.inf)
        """For each level: a scenario that is less likely than this cannot matter, and gets only a quick search."""

    def copied(self) -> "FailureSearch":
        """What the copy learns, this one does not."""
        other = copy.copy(self)
        other._history, other._known = self._history.copied(), {key: each.copy() for key, each in self._known.items()}
        other._log_negligible = self._log_negligible.copy()
        return other

    def failures(
        self, segment: DiscretisedSegment, local: LocalPosterior, explanations: list[Explanation], log_stake: float
    ) -> Failures:
        """`log_stake` is the probability of this scenario, given the evidence."""
        found = [
            (points, mechanism, number, way)
            for mechanism in range(len(segment.margins))
            for branch, levels in self._branches(segment, mechanism).items()
            for number, points, way in self._of_branch(branch, levels, local, explanations, log_stake)
        ]
        found.sort(key=lambda each: each[2])
        log_missed = np.full(len(self._log_negligible), -np.inf)
        for points, _, number, _ in found:
            log_missed[number] = np.logaddexp(log_missed[number], points.log_missed)
        counts = [len(points.steps) for points, *_ in found]
        everywhere = np.concatenate([np.zeros((0, local.size)), *(points.steps for points, *_ in found)])
        everywhere += local.peaks[0]
        return Failures(
            everywhere,
            np.concatenate([[], *(points.log_chances for points, *_ in found)]),
            [way for *_, way in found if len(way.rough.steps)],
            np.repeat(np.array([mechanism for _, mechanism, *_ in found], dtype=np.intp), counts),
            np.repeat(np.array([number for _, _, number, _ in found], dtype=np.intp), counts),
            log_missed,
        )

    def _at_level(self, segment: DiscretisedSegment, mechanism: int, number: int) -> DiscretisedSegment:
        if self._space.levels:
            return segment.at_level(self._space.levels, self._levels[number])
        return self.situations.of(segment, mechanism, number) if self.situations else segment

    def _branches(self, segment: DiscretisedSegment, mechanism: int) -> dict[_Branch, list[_Level]]:
        """Each with the levels at which it is to be searched."""
        found = defaultdict(list)
        levels = [self._at_level(segment, mechanism, number) for number in range(len(self._log_negligible))]
        for resolved, numbers in groupby(range(len(levels)), key=lambda number: levels[number].resolved):
            of_option = list(numbers)
            margin = levels[of_option[0]].margins[mechanism]
            alternatives = branches(margin) if names(margin) else []
            for number in of_option:
                for parts, log_size in self._with_large_losses(levels[number], alternatives):
                    branch = _Branch(resolved, parts, is_checked=len(alternatives) <= _MOST_CHECKED)
                    found[branch].append(_Level(number, levels[number], log_size))
        return found

    def _of_branch(
        self,
        branch: _Branch,
        levels: list[_Level],
        local: LocalPosterior,
        explanations: list[Explanation],
        log_stake: float,
    ) -> Iterator[tuple[int, DesignPoints, WayOfFailing]]:
        """Each with the number of its level."""
        segment = levels[0].segment
        if _is_impossible(segment, branch.parts):
            return
        for given in searches_for(segment, [(None, each) for each in branch.parts], explanations):
            known = self._known.setdefault(self._key(segment, local, given), {})
            search_in = partial(
                SegmentSearch, segment, stations=given.stations, conditions=given.conditions, within=given.within
            )
            new = [each for each in levels if each.segment.level not in known]
            log_most = log_stake + given.log_share
            careful = {
                each.segment.level for each in new if log_most + each.log_size >= self._log_negligible[each.number]
            }
            if wanted := sorted(careful):
                log_checked = log_stake + given.log_factor if branch.is_checked else None
                known.update(
                    zip(wanted, self._searched(partial(search_in, levels=wanted), local, log_checked), strict=True)
                )
            if wanted := sorted({each.segment.level for each in new} - careful):
                known.update(zip(wanted, search_in(local, levels=wanted).design_points(self._history), strict=True))
            for number, at_level, log_size in levels:
                points = known[at_level.level]
                log_chances = np.minimum(points.log_chances + given.log_factor, given.log_share)
                if not (self._space.cut_sets or given.is_rough):
                    log_negligible = log_stake + log_chances.max(initial=-np.inf) + _NEGLIGIBLE
                    self._log_negligible[number] = max(self._log_negligible[number], log_negligible)
                scaled = replace(points, log_chances=log_chances, log_missed=points.log_missed + given.log_factor)
                way = WayOfFailing(at_level, local, given.conditions, given.within, given.stations, points, log_size)
                yield number, scaled, way

    def _with_large_losses(
        self, segment: DiscretisedSegment, alternatives: list[tuple[Expression, ...]]
    ) -> Iterator[tuple[tuple[Expression, ...], float]]:
        """Failing with a large loss is a way of failing too. Each comes with the logarithm of its size."""
        yield from ((branch, 0.0) for branch in alternatives)
        year = segment.pinned[1] if segment.pinned and segment.pinned[0] == YEAR else None
        for loss in self._space.question.losses:
            for margin, log_size in large_losses(segment.resolved.section, loss, year):
                yield from (((*branch, *large), log_size) for branch in alternatives for large in branches(margin))

    def _searched(
        self, search_in: Callable[[LocalPosterior], SegmentSearch], local: LocalPosterior, log_stake: float | None
    ) -> list[DesignPoints]:
        """Taking the posterior as Gaussian is quick. If that misplaces the likeliest point, its true form is used."""
        if (quick := search_in(local)).is_non_gaussian:
            return search_in(local.thorough).design_points(self._history, log_stake)
        found, thorough = quick.design_points(self._history, log_stake), None
        for level, rough in enumerate(found):
            if len(rough.steps) and local.misleads(rough.steps[[rough.log_chances.argmax()]]):
                thorough = thorough or search_in(local.thorough)
                found[level] = thorough.refined(rough, level)
        return found

    def _key(self, segment: DiscretisedSegment, local: LocalPosterior, search: GivenEvidence) -> object:
        """What the design points of a branch depend on, besides the level."""
        unlisted = self._space.segment_of(segment.resolved)
        option = replace(unlisted, resolved=segment.resolved) if segment.resolved.measure else unlisted
        needs = [
            *((event, names(margin)) for event, margin in search.conditions),
            *((statement.event, names(statement.margin)) for statement in segment.evidence.statements),
        ]
        used = {key for event, wanted in needs for key in option.keys(event, wanted)} if segment.scenario else set()
        scenario = tuple(item for item in segment.scenario.items() if item[0] in used)
        shared_block, within = local.centre.conditioned.block, search.within
        blocks = [None if block.is_empty else block for block in (shared_block, local.block)]
        forced = tuple(statement.levee_wide for statement in segment.evidence.statements)
        given = *blocks, local.centre.point.tobytes(), within.normals.tobytes(), within.bounds.tobytes(), forced
        asked = tuple(search.conditions), search.stations.tobytes()
        return self._layout(unlisted), segment.resolved.section, asked, scenario, given

    def _layout(self, segment: DiscretisedSegment) -> int:
        """Segments with the same number have the same scores, conditions and statements."""
        if segment not in self._layouts:
            terms = [(key, term) for key, each in segment.scores.terms.items() for term in each]
            layout: object = segment
            if not any(term.shared and term.basis.size > _SMALL_BASIS for _, term in terms):
                statements = [
                    (segment.section(s.event), s.event, s.margin, s.everywhere, s.x.tobytes())
                    for s in segment.statement_points
                ]
                scores = [
                    (k, t.shared, t.columns.start, t.weight, t.basis.tobytes() if t.shared else 0) for k, t in terms
                ]
                layout = (
                    segment.resolved.section,
                    segment.x.tobytes(),
                    segment.failure_positions.tobytes(),
                    *statements,
                    *scores,
                )
            self._layouts[segment] = self._numbers.setdefault(layout, len(self._numbers))
        return self._layouts[segment]


def _levels_to_search(space: StandardNormalSpace) -> list[int]:
    """A few from the lowest to the highest, and those that are unlike the others."""
    if not space.levels:
        return []
    order = np.argsort(next(iter(space.levels.values.values())))
    evenly = np.linspace(0, len(order) - 1, _EVEN_LEVELS).round().astype(np.intp)
    return [int(order[i]) for i in np.union1d(evenly, distinct_levels(space, order))]


def _is_impossible(segment: DiscretisedSegment, branch: tuple[Expression, ...]) -> bool:
    """Whether the scenario alone rules it out, as a gate that did not stick does."""
    section = segment.section(None)
    fixed = (each for each in branch if not section.inputs(names(each)))
    return (
        bool(segment.scenario)
        and not segment.pinned
        and any(span_of(section, segment.x, each, score_limit=0).low >= 0 for each in fixed)
    )
