"""The years before the one that is asked for, in which all that varies in time is drawn again.

Few of them need an evaluation. Where the formulas prove which way each varying input is worse, no year of a run is
worse than one that has the worst of each. If that one is survived, so are they all.

An integrated load is drawn from its highest tenth only, and a failure then counts for a tenth. That takes out most
of the noise, and still leaves most years far below what the worst of their run can bear.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from bnlevee.inference.conditioning.conditioned import Drawn
from bnlevee.inference.critical_load import Load
from bnlevee.inference.lifetime.fresh_normals import FreshNormals
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.outcomes import weakest_section
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.trends import PROVEN_SCORE, span_of
from bnlevee.network.year_by_year import Margins, YearByYear
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import tail

_EARLIER = "\0earlier"
"""In place of an event."""
_HIGHEST_SHARE = 0.1
_RUNS = (125, 25, 5)
"""The numbers of years that are ruled out together. Those that are left are tried in shorter runs, and then alone."""
_WORTH_TRYING = 2
"""A run is tried as a whole if it has more than this many years left for each evaluation that this takes."""


def high_loads(years: int, samples: int, random: np.random.Generator) -> Array:
    """(years, samples): scores of the integrated load."""
    return floats(-ndtri(_HIGHEST_SHARE * (1 - random.random((years, samples)))))


def chances_under(loads: Array, critical: Array) -> Array:
    """Of failing, from the `high_loads` and the critical scores."""
    found, failed = np.where(np.isnan(critical), np.nan, 0.0), critical < loads
    found[failed] = np.maximum(tail(critical[failed]), _HIGHEST_SHARE)
    return found


class _Test(NamedTuple):
    """A year is survived if the levee can bear its load."""

    bearable: Callable[[State, int], Margins]
    loads: Array
    follows_year: bool
    """Whether what it can bear does."""


class EarlierYears:
    """Tables are (years, draws)."""

    def __init__(
        self, segment: DiscretisedSegment, drawn: Drawn, knots: Knots, normals: FreshNormals, loads: Array
    ) -> None:
        self._segment, self._knots, self._normals, self._loads = segment, knots, normals, loads
        self._years = YearByYear.of(
            segment, _EARLIER, drawn.states(None), knots.years, drawn.shared, drawn.own.normals, normals
        )

    def chances(self, mechanism: int, load: Load | None) -> Margins:
        """On average, those of failing. Of two segments, the one that is likelier to fail has the higher."""
        margin, doubtful = self._segment.margins[mechanism], np.ones(self._loads.shape, dtype=bool)
        if (worst := self._worst(margin, load)) is not None:
            test = self._test(mechanism, load)
            for length in _RUNS:
                doubtful &= ~self._survived_in_runs(margin, test, worst, doubtful, length)
        values, problem = self._years.table(margin, doubtful, partial(self._weakest, mechanism, load), fill=np.inf)
        return Margins(chances_under(self._loads, values) if load else np.heaviside(-values, 0), problem)

    def _weakest(self, mechanism: int, load: Load | None, state: State, count: int) -> Margins:
        return weakest_section(self._segment, state, mechanism, load, count)

    def _test(self, mechanism: int, load: Load | None) -> _Test:
        """Where it can be, the load is compared by its value, for which one year of a run stands for all."""
        segment, section = self._segment, self._segment.section(_EARLIER)
        if not (load and load.alone_follows_year(segment, section, mechanism)):
            follows_year = section.uses_year(names(segment.margins[mechanism]))
            return _Test(partial(self._weakest, mechanism, load), self._loads if load else floats(0), follows_year)
        values = load.sign * self._years.values_at(load.name, load.sign * self._loads)
        step = float(np.fmax.reduce(np.abs(values), axis=None, initial=1))

        def bearable(state: State, count: int) -> Margins:
            return Margins(load.critical_values(segment, state, mechanism, step, count), None)

        return _Test(bearable, values, follows_year=False)

    def _worst(self, margin: Expression, load: Load | None) -> dict[str, tuple[int, Array]] | None:
        """For each other input that varies: 1 if a higher one is worse or -1 if a lower one is, and how far each year
        moves its score that way at most. None if that cannot be proven for the scores of these draws."""
        section, years = self._segment.section(_EARLIER), self._years
        others = [name for name in section.inputs(names(margin)) if not (load and name == load.name)]
        moves = {name: self._moves(name) for name in others if self._segment.levee.model.nodes[name].persistence < 1}
        ranges = {name: self._range(name, moves.get(name)) for name in others}
        found = {}
        for name, each_way in moves.items():
            x, limit = self._segment.x, PROVEN_SCORE
            trend = span_of(section, x, margin, score_limit=limit, ranges=ranges, along=name, years=years.years).trend
            if trend is None:
                return None
            way = -1 if trend > 0 else 1
            found[name] = way, each_way[way]
        return found

    def _moves(self, name: str) -> dict[int, Array]:
        """How far each year moves the score of an input at most: down (-1) and up (1)."""
        return {way: self._normals.highest(self._segment.scores.yearly[name], way) for way in (-1, 1)}

    def _range(self, name: str, moves: dict[int, Array] | None) -> Array:
        """The lowest and the highest score of an input in these draws, in any year."""
        lasting = self._years.lasting(name)
        down, up = (moves[-1].max(), moves[1].max()) if moves else (0, 0)
        return floats([lasting.min() - down, lasting.max() + up])

    def _survived_in_runs(
        self, margin: Expression, test: _Test, worst: dict[str, tuple[int, Array]], doubtful: Mask, length: int
    ) -> Mask:
        """The years that would be survived even with the worst of their run of this `length`."""
        runs, starts = np.arange(len(doubtful)) // length, np.arange(0, len(doubtful), length)
        tried = self._deciding_years(runs) if test.follows_year else starts
        is_worth = _by_run(np.sum, doubtful, length) > _WORTH_TRYING * np.bincount(runs[tried])[:, None]
        if not is_worth.any():
            return np.zeros(doubtful.shape, dtype=bool)
        offsets = {name: way * _by_run(np.max, moves, length)[runs[tried]] for name, (way, moves) in worst.items()}
        together = replace(self._years, years=self._knots.years[tried], normals=None, offsets=offsets.get)
        values = together.table(margin, is_worth[runs[tried]], test.bearable, fill=np.inf).values
        lowest = np.where(is_worth, np.minimum.reduceat(values, np.searchsorted(tried, starts)), -np.inf)
        return np.asarray(lowest[runs] >= test.loads)

    def _deciding_years(self, runs: Indices) -> Indices:
        """The levee is taken to change steadily from knot to knot, so the worst year of a run is an end or a knot."""
        is_end = (np.diff(runs, prepend=-1) != 0) | (np.diff(runs, append=-1) != 0)
        return np.flatnonzero(is_end | np.isin(self._knots.years, self._knots.chosen))


def _by_run(pool: Callable[..., Any], table: Array | Mask, length: int) -> Array:
    return floats([pool(table[start : start + length], axis=0) for start in range(0, len(table), length)])
