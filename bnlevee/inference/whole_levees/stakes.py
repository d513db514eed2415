"""What the draws of one segment come to with each of its measures: the chances of failing, and the consequences."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bnlevee import clock
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load, rising_load
from bnlevee.inference.importance.batches import Further
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.outcomes import weakest_section
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.inference.whole_levees.load_strata import SCANNED, Strata, rarest_that_matters
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.prices import discounts
from bnlevee.model.resolved.state import State, at_medians
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.strata import stratified_shares

OFFSET, OWN_YEAR = range(2)
"""The rows that a sample shares: where its levels lie in the strata, and the number of a year of its own. That
is the year that it prices."""
JUDGED, IN_OWN_YEAR, ORDER = "\0judged", "\0own", "\0order"
"""The rows of an option besides those of the consequences: its chance of failing in each judged year and in the
sample's own, and a number that is the higher, the lower the load at which it fails."""
_IN_SEARCHED_YEARS = 0.2
"""Of the samples."""


@dataclass(frozen=True)
class StakeRows:
    """A draw keeps the same rows for each option of its segment, one option after another."""

    space: StandardNormalSpace
    load: Load | None
    consequences: tuple[str, ...]
    strata: Strata
    judged_years: Array | None
    """None if there is only one year."""
    searched_years: Array
    """Those in which design points were searched for, apart from the judged ones."""
    ordering: Load | None
    """Where only the first breach counts, and no load is integrated: the load that puts them in order."""

    @classmethod
    def of(cls, sampler: Importance, consequences: tuple[str, ...], judged: Array | None) -> "StakeRows":
        space, load, ordering = sampler.space, sampler.load, None
        assert sampler.first_order
        failing = float(sampler.first_order.segments[:, ANY_MECHANISM].max())
        firsts = [name for name in consequences if space.levee.model.consequences[name].combine == "first"]
        if firsts and len(space.segments) > 1 and not load and not (ordering := rising_load(space)):
            raise space.levee.origin.error(
                ("consequences", firsts[0], "combine"),
                "`first` needs a load with `scope: system` and `time: varying` of which the formulas prove that a "
                "higher one is worse, and there is none; write `max`, which is at least as much",
            )
        searched = np.setdiff1d(sampler.searched_years, [] if judged is None else judged)
        return cls(space, load, consequences, _strata(space, load, consequences, failing), judged, searched, ordering)

    @cached_property
    def options(self) -> int:
        """The most that a segment has."""
        return max(len(segment.options) for segment in self.space.segments)

    @cached_property
    def layout(self) -> dict[str, slice]:
        """Of the rows of one option. Some names stand for the same rows."""
        counts = {JUDGED: 1 if self.judged_years is None else len(self.judged_years)}
        counts |= {IN_OWN_YEAR: 1} if self.space.years is not None else {}
        counts |= {ORDER: 1} if self.ordering else {}
        counts |= {
            name: len(self.strata.probabilities) if name in self._following_load else 1 for name in self.consequences
        }
        ends = np.cumsum(list(counts.values())).tolist()
        found = {name: slice(end - count, end) for (name, count), end in zip(counts.items(), ends, strict=True)}
        found.setdefault(IN_OWN_YEAR, slice(0, 1))
        found.setdefault(ORDER, found[IN_OWN_YEAR])
        return found

    @property
    def rows(self) -> int:
        return self.options * int(max(each.stop for each in self.layout.values()))

    @property
    def shared_rows(self) -> int:
        return 2

    def table(self, rows: Array, segment_index: int, name: str) -> Array:
        """(options, rows of that name, levees), from all that some levees keep."""
        by_option = rows[segment_index, : self.rows].reshape(self.options, self.rows // self.options, rows.shape[-1])
        return by_option[: len(self.space.segments[segment_index].options), self.layout[name]]

    def present_values(self, shared: Array) -> Array:
        """What the priced year of each levee stands for: the sum of all years' discounts, on average."""
        found = discounts(self.space.levee.model)
        return floats((found / self.year_shares)[shared[OWN_YEAR].astype(np.intp)])

    def of_samples(self, samples: int, random: np.random.Generator) -> Array:
        """Both are spread evenly over the samples."""
        offsets, years = stratified_shares(2, samples, samples, random)
        if self.space.years is None:
            return np.stack([offsets, np.zeros(samples)])
        return np.stack([offsets, np.searchsorted(np.cumsum(self.year_shares)[:-1], years)])

    def of_draws(self, segment_index: int, segment: DiscretisedSegment, drawn: Drawn, shared: Array) -> Further:
        future = drawn.states(None)
        unchanged: dict[object, Further] = {}
        judged = [None] if self.judged_years is None else [floats(year) for year in self.judged_years]
        in_years = [future.in_year(year) for year in judged]
        priced = future
        if self.space.years is not None:
            priced = future.in_year(self.space.years[shared[OWN_YEAR].astype(np.intp)][None])
            in_years.append(priced)
        found = []
        for option in segment.options:
            clock.check()
            found += [_failing(option, each, self.load, drawn.samples, unchanged) for each in in_years]
            if self.ordering:
                found.append(_failing(option, priced, self.ordering, drawn.samples, unchanged))
            found += self._amounts(option, option.after_measure(priced), shared[OFFSET])
        values, undefined, problem = Further.joined(found)
        return Further(np.pad(values, [(0, self.rows - len(values)), (0, 0)]), undefined, problem)

    def _amounts(self, option: DiscretisedSegment, state: State, offsets: Array) -> Iterator[Further]:
        """Nothing in them varies along the segment, so the strata can take the place of its points."""
        for name in self.consequences:
            formula, at_levels = self.space.levee.consequences[name], state
            if self.load and name in self._following_load:
                at_levels = _at_scores(state, self.load, -ndtri(self.strata.exceedances(offsets)))
            rows = self.layout[name]
            values = np.broadcast_to(at_levels.evaluate(formula.expression), (rows.stop - rows.start, len(offsets)))
            yield Further(floats(values), np.zeros(len(offsets), dtype=bool), None)

    @cached_property
    def _following_load(self) -> set[str]:
        return {name for name, _ in _depending_on(self.load, self.space, self.consequences)}

    @cached_property
    def year_shares(self) -> Array:
        """Half follow any discounts, and half are even, since the risk may grow faster than those fall. The years that
        were searched get more, for they are unlike the others."""
        years = self.space.years
        found = discounts(self.space.levee.model) if self.consequences or years is None else np.ones(len(years))
        found = (found / found.sum() + 1 / len(found)) / 2
        if years is None or (is_searched := np.isin(years, self.searched_years)).sum() == 0:
            return floats(found)
        return floats((1 - _IN_SEARCHED_YEARS) * found + _IN_SEARCHED_YEARS * is_searched / is_searched.sum())


def _strata(space: StandardNormalSpace, load: Load | None, consequences: tuple[str, ...], failing: float) -> Strata:
    """They reach as far as any loss times its chance is more than negligible."""
    if load is None:
        return Strata.single()
    rarest = 1.0
    for name, section in _depending_on(load, space, consequences):
        formula = space.levee.consequences[name]
        losses = _at_scores(at_medians(section), load, SCANNED[None]).evaluate(formula.expression)
        if (found := rarest_that_matters(np.broadcast_to(losses, (1, len(SCANNED)))[0], failing)) is None:
            message = f"{name} grows so fast with {load.name} that it has no expected value; bound it with min(...)"
            raise space.levee.origin.error(formula.path, message)
        rarest = min(rarest, found)
    return Strata.of(failing, rarest)


def _depending_on(
    load: Load | None, space: StandardNormalSpace, consequences: tuple[str, ...]
) -> Iterator[tuple[str, CrossSection]]:
    """Each consequence, with each cross section in which it depends on the load."""
    sections = {each.resolved.section for whole in space.segments for each in whole.options}
    for name, section in itertools.product(consequences, sections):
        if load and load.name in section.inputs(space.levee.consequences[name].parents):
            yield name, section


def _at_scores(state: State, load: Load, scores: Array) -> State:
    def of(name: str) -> Array:
        return load.sign * scores if name == load.name else state.scores(name)

    return state.varied(state.section.downstream([load.name]), scores=of)


def _failing(
    option: DiscretisedSegment, future: State, load: Load | None, count: int, unchanged: dict[object, Further]
) -> Further:
    """By any mechanism. What is not a number counts as a failure. `unchanged` keeps what no measure has touched."""
    state, parts = option.after_measure(future), []
    for mechanism, margin in enumerate(option.margins):
        key = (future, margin, load and load.name) if option.changed_by_measure.isdisjoint(names(margin)) else None
        if key not in unchanged or key is None:
            has_load = load is not None and load.name in state.section.inputs(names(margin))
            values, problem = weakest_section(option, state, mechanism, load if has_load else None, count)
            chances = np.nan_to_num(tail(values), nan=1) if has_load else floats(~(values >= 0))
            unchanged[key] = Further(chances[None], np.isnan(values), problem)
        parts.append(unchanged[key])
    joined = Further.joined(parts)
    return joined._replace(values=joined.values.max(axis=0, keepdims=True))
