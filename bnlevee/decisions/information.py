"""The value of each investigation at each place, and of knowing each input, on one collection of levees."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee import clock
from bnlevee.decisions.collecting import Collection
from bnlevee.decisions.criteria import Criterion, Plan, failure_criteria, risk_criterion
from bnlevee.decisions.open_plans import OpenPlans
from bnlevee.decisions.preposterior import (
    GROUPS,
    MOST_AXES,
    Chooser,
    Interval,
    Results,
    Valuation,
    chance_of_meeting,
    mean_of,
)
from bnlevee.decisions.readings import Axis, one_axis, telling_axes
from bnlevee.decisions.search import Search
from bnlevee.inference.whole_levees.sites import Known, Shown, lasting_inputs
from bnlevee.model.resolved.sites import Candidate, candidates
from bnlevee.probability.arrays import Array, Mask, floats

_USED = 0.005
"""An option that is chosen less often than this after a single result is not tried after several."""
_HITS_TO_MEET = 10
"""So many of the heaviest failures must fit within the standard, for it to show whether that is met."""


@dataclass(frozen=True)
class Appraisal:
    """Of an investigation at one place, or at several together."""

    places: tuple[Candidate, ...]
    meets: Interval | None
    is_resolved: bool
    """Whether the levees are enough to tell a failure probability as low as the standard."""
    value: Interval | None
    fails: Interval | None
    """The chance that a test is not survived."""
    is_lower_bound: bool
    used: list[Plan]
    """The plans that some result leads to."""


class Information:
    def __init__(self, collection: Collection) -> None:
        assert collection.extension.sites
        self.levees, self.costs = collection.levees(), collection.costs
        self._stakes, self._layout = collection.stakes, collection.extension.sites.layout
        self._levee = collection.stream.space.levee
        self._names = [each.name for each in collection.stream.space.segments]
        self._failing = failure_criteria(self._stakes, self.levees)
        self._risk = risk_criterion(self._stakes, self.levees) if self._levee.model.measures else None
        self.plans = OpenPlans(Search(self.costs, self._failing, self._risk), self._levee.model.standard)
        self._groups, self._weights = self.levees.samples % GROUPS, self.levees.shares
        self._columns: dict[Plan, Array] = {}
        self._tables: dict[tuple[Plan, ...], Array] = {}

    @property
    def has_values(self) -> bool:
        return bool(self._levee.model.measures)

    @cached_property
    def places(self) -> dict[str, list[Appraisal]]:
        investigations = self._levee.model.investigations.items()
        return {
            name: [self.appraised(name, (each,)) for each in candidates(self._levee, own)]
            for name, own in investigations
        }

    def appraised(self, name: str, places: tuple[Candidate, ...], plans: list[Plan] | None = None) -> Appraisal:
        """By default, the open `plans` are those for the first place."""
        clock.check()
        axes, standard = [self._axes(name, place) for place in places], self._levee.model.standard
        is_reduced = sum(map(len, axes)) > MOST_AXES
        flat = [self._as_one(each) for each in axes] if is_reduced else list(itertools.chain(*axes))
        plans = (plans or self.plans.after(self._number_of(places[0]))) if self.has_values else []
        results, years = self._results(flat, plans), len(self._failing)
        meets, is_resolved = None, True
        if standard:
            meets = chance_of_meeting(results.only(slice(years)), standard)
            if 0 < standard * meets.value < _HITS_TO_MEET * self._heaviest:
                meets, is_resolved = meets._replace(low=0.0), False
        value, used = None, []
        if plans:
            valuation = Valuation(results.only(slice(years, None)), self._chooser(plans))
            value = valuation.value
            used = [plan for plan, chance in zip(plans, valuation.chances, strict=True) if chance > _USED]
        fails = self._chance(flat[0].values == 0) if self._levee.model.investigations[name].test else None
        is_lower_bound = is_reduced or not self.plans.are_all
        return Appraisal(places, meets, is_resolved, value, fails, is_lower_bound, used)

    def together(self, name: str, singles: Sequence[Appraisal]) -> Appraisal:
        plans = self.plans.after_several(plan for each in singles for plan in each.used)
        return self.appraised(name, tuple(each.places[0] for each in singles), plans)

    def of_inputs(self) -> Iterator[tuple[str, Interval, bool]]:
        """Each with its value, and whether that is only a lower bound."""
        for name in lasting_inputs(self._levee) if self.has_values else ():
            axes: dict[int, list[Axis]] = {}
            for segment, layout in enumerate(self._layout):
                for key in (each for each in layout if isinstance(each, Known) and each.input == name):
                    axes.setdefault(segment, []).append(Axis(self._row(segment, key), 0))
            if len(axes) == 1 and any(Known(name) in layout for layout in self._layout):
                (only,) = axes.values()
                yield name, self._valued(only, self.plans.after(None)).value, not self.plans.are_all
            elif axes:
                yield name, self._of_many_numbers(axes), True

    def _of_many_numbers(self, axes: dict[int, list[Axis]]) -> Interval:
        """Each segment chooses its own option by what is known of it. That is one way of using it all."""
        options, alone = np.tile(np.array(self.plans.best)[:, None], len(self._weights)), []
        for segment, own in axes.items():
            plans = self.plans.changes_in(segment)
            valuation = self._valued(own, plans)
            choices = valuation.fair_choices[self._groups, valuation.results.of_levee]
            options[segment] = np.array([plan[segment] for plan in plans])[choices]
            alone.append(valuation.value)
        if not self._risk or len(axes) == 1 or (options == np.array(self.plans.best)[:, None]).all():
            return max(alone)
        costs = sum(each[own] for each, own in zip(self.costs, options, strict=True))
        gains = (
            self.plans.search.cost(self.plans.best)
            + self._column(self.plans.best)[:, 0]
            - costs
            - self._risk.by_levee_with(options)
        )
        found = mean_of(gains, self._groups, self._weights)
        return max(*alone, found._replace(low=max(found.low, 0)))

    def _valued(self, axes: list[Axis], plans: list[Plan]) -> Valuation:
        clock.check()
        return Valuation(self._results(axes, plans).only(slice(len(self._failing), None)), self._chooser(plans))

    def _results(self, axes: list[Axis], plans: list[Plan]) -> Results:
        telling = telling_axes(axes, self._weights, self._at_worst)
        return Results.of(telling, self._groups, self._weights, self._table(plans))

    def _chooser(self, plans: list[Plan]) -> Chooser:
        return Chooser(
            floats([self.plans.search.cost(plan) for plan in plans]), None if self._risk else self._levee.model.standard
        )

    def _table(self, plans: list[Plan]) -> Array:
        """(levees, figures): the failure probability of the levee as it stands in each judged year, and then the
        figures of the plans. The last is kept, since the places of a segment follow each other."""
        if (key := tuple(plans)) not in self._tables:
            columns = [self._column(plan) for plan in plans]
            by_year = [each[:, year] for year in range(columns[0].shape[1]) for each in columns] if columns else []
            self._tables = {key: np.column_stack([*self._as_it_stands, *by_year])}
        return self._tables[key]

    def _column(self, plan: Plan) -> Array:
        if plan not in self._columns:
            criteria: list[Criterion] = [self._risk] if self._risk else self._failing
            self._columns[plan] = np.column_stack([each.by_levee(plan, self.plans.best) for each in criteria]).astype(
                np.float32
            )
        return self._columns[plan]

    @cached_property
    def _as_it_stands(self) -> list[Array]:
        nothing = (0,) * len(self.costs)
        return [each.by_levee(nothing, nothing) for each in self._failing]

    @cached_property
    def _at_worst(self) -> Array:
        """In the worst of the judged years."""
        return max(self._as_it_stands, key=lambda each: float(each @ self._weights))

    @cached_property
    def _heaviest(self) -> float:
        """What a single levee typically adds to the failure probability, among those that make it up."""
        terms = self._at_worst * self._weights
        return float(terms @ terms / max(terms.sum(), np.finfo(float).tiny))

    def _axes(self, name: str, place: Candidate) -> list[Axis]:
        investigation = self._levee.model.investigations[name]
        if investigation.test:
            key = Shown(name, place, None)
            held = [self._row(segment, key) for segment, layout in enumerate(self._layout) if key in layout]
            return [Axis(floats(np.min(held, axis=0)), 0)]
        segment = self._number_of(place) or 0
        return [
            Axis(self._row(segment, Shown(name, place, node)), error) for node, error in investigation.reads.items()
        ]

    def _number_of(self, place: Candidate) -> int | None:
        return None if place.segment is None else self._names.index(place.segment)

    def _as_one(self, axes: list[Axis]) -> Axis:
        return axes[0] if len(axes) == 1 else one_axis(axes, self._weights, self._at_worst)

    def _row(self, segment: int, key: Shown | Known) -> Array:
        return floats(self.levees.rows[segment, self._stakes.rows + self._layout[segment][key]])

    def _chance(self, holds: Mask) -> Interval:
        found = mean_of(floats(holds), self._groups, self._weights)
        return Interval(found.value, max(found.low, 0), min(found.high, 1))
