"""The years before the one that is asked for, in which all that varies in time is drawn again.

Few of them need an evaluation: a year is survived if the levee can bear its load in the worst that its run can bring.
"""

import numpy as np

from bnlevee import clock
from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load, crossing
from bnlevee.inference.lifetime.common_loads import CommonYears
from bnlevee.inference.lifetime.fresh_normals import FreshNormals
from bnlevee.inference.lifetime.runs import Runs
from bnlevee.inference.lifetime.runs_of_years import RunsOfYears, Split, split
from bnlevee.inference.outcomes import weakest_section
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.state import State
from bnlevee.network.bounds import Bounds
from bnlevee.network.discretised import DiscretisedSegment, pooled
from bnlevee.network.normals import EARLIER_YEARS
from bnlevee.network.year_by_year import AT_ONCE, Margins, Pairs, YearByYear
from bnlevee.probability.arrays import Array, Indices, Mask, floats

_RUNS = (125, 20, 5, 1)
"""The numbers of years that are ruled out together. Those that are left are tried in shorter runs."""
_WORTH_TRYING = 4
"""Fewer years of a draw than this cost less to evaluate, unless their critical loads need a search."""
_SHORT = 20
"""If runs of this length have ruled out no year of any draw, the formulas prove nothing."""
_ROUNDING = 1e-9
"""A load must be below what can be borne by this share of its size."""


class EarlierYears:
    """Tables are (years, draws)."""

    def __init__(
        self,
        segment: DiscretisedSegment,
        drawn: Drawn,
        years: Array,
        normals: FreshNormals,
        load: Load | None,
        common: CommonYears,
    ) -> None:
        self._segment, self._common = segment, common
        self._years = YearByYear.of(
            segment, EARLIER_YEARS, drawn.states(None), years, drawn.shared, drawn.own.normals, normals
        )
        # What it keeps must not refer back to it, or its arrays would wait for the garbage collector.
        given, in_all_years = {load.name: load.sign * common.high_loads} if load else {}, self._years.in_all_years

        def scores(name: str) -> Array:
            return given[name] if name in given else in_all_years.scores(name)

        def moves(name: str) -> Bounds:
            return Bounds.exactly(given[name]) if name in given else normals.bounds(segment.scores.yearly[name])

        self._in_each_year = in_all_years.varied(
            self._years.stale, scores=scores, given=self._years.all_years | common.values
        )
        self._runs = RunsOfYears(self._years, self._in_each_year, moves)

    def chances(self, mechanism: int, load: Load | None, wanted: Indices) -> Margins:
        """On average, those of failing. Of two segments, the one that is likelier to fail has the higher. Draws
        that are not `wanted` get 0."""

        def weakest(state: State, count: int) -> Margins:
            return weakest_section(self._segment, state, mechanism, load, count)

        margin = self._segment.margins[mechanism]
        values, problem = self._years.table(margin, self._doubtful(mechanism, load, wanted), weakest, fill=np.inf)
        return Margins(self._common.chances(values) if load else np.heaviside(-values, 0), problem)

    def _doubtful(self, mechanism: int, load: Load | None, wanted: Indices) -> Pairs:
        """The years that may not be survived."""
        margin, (years, draws) = self._segment.margins[mechanism], self._common.high_loads.shape
        if not self._years.section.varies_along(names(margin)):
            may_fail = np.broadcast_to(~(self._in_each_year.evaluate(margin) >= 0), (years, draws))
            found = Pairs.of(may_fail[:, wanted])
            return Pairs(found.years, wanted[found.draws])
        straight = load if load and load.is_straight(self._segment, mechanism) else None
        parts = split(self._years.section, margin, self._years.stale, straight.name if straight else None)
        doubtful = Pairs(np.tile(np.arange(years), len(wanted)), wanted.repeat(years))
        fewest = 1 if load and not straight else _WORTH_TRYING
        for longest in _RUNS:
            is_in_vain = longest < _SHORT and len(doubtful.years) == years * len(wanted)
            if longest < fewest or is_in_vain:
                break
            doubtful = doubtful.only(~self._survived(parts, straight, doubtful, longest, fewest))
        return doubtful

    def _survived(self, parts: Split, straight: Load | None, pairs: Pairs, longest: int, fewest: int) -> Mask:
        """Which of the pairs are shown to be, in runs. A draw is tried only if it has the `fewest` years or more."""
        shape = self._common.high_loads.shape
        counts = np.diff(np.searchsorted(pairs.draws, np.arange(shape[1] + 1)))
        is_tried, found = (counts >= fewest).repeat(counts), [np.zeros(0, dtype=bool)]
        all_runs = Runs.of(shape, pairs if is_tried.all() else pairs.only(is_tried), counts[counts >= fewest], longest)
        for runs in all_runs.pieces(max(AT_ONCE // (2 * len(self._segment.x)), 1)):
            clock.check()
            found.append(self._below_bearable(parts, runs, straight) if straight else self._all_safe(parts, runs))
        is_survived = is_tried.copy()
        is_survived[is_tried] = np.concatenate(found)
        return is_survived

    def _all_safe(self, parts: Split, runs: Runs) -> Mask:
        """For each year of the runs, whether its whole run is survived."""
        (lowest,) = self._runs.lowest(parts, runs, {})
        return (self._weakest(lowest(parts.margin), runs) >= 0).repeat(runs.lengths)

    def _below_bearable(self, parts: Split, runs: Runs, load: Load) -> Mask:
        """For each year of the runs, whether its load is one that the levee can bear in all of them. A margin that is
        straight in the load lies above the chord between its bounds at the lowest and at the highest load."""
        loads = runs.taken(self._in_each_year.value(load.name))
        low, high = np.fmin.reduce(loads), np.fmax.reduce(loads)
        room = _ROUNDING * max(-low, high, 1)
        ends = floats([[low - room], [high + room]])
        mild, severe = ends if load.sign > 0 else ends[::-1]
        at_ends = self._runs.lowest(parts, runs, {load.name: mild}, {load.name: severe})
        bearable = load.sign * (mild + self._weakest(crossing(parts.margin, *at_ends), runs) * (severe - mild))
        return np.asarray(load.sign * loads < (bearable - room / 2).repeat(runs.lengths))

    def _weakest(self, values: Array, runs: Runs) -> Array:
        return floats(pooled(values, (self._segment.failure_points,), len(runs.draws))[0])
