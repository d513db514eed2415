"""A model with every `set` applied: its segments, its mechanisms, and the levee as it was in each past event."""

from dataclasses import dataclass, replace
from functools import cached_property

from bnlevee.errors import Problem, Where
from bnlevee.model.declared import Model
from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.changes import after_set
from bnlevee.model.resolved.cross_section import CrossSection, Derived
from bnlevee.model.resolved.dependence import Extent, Variation, score_correlations
from bnlevee.model.schema.changes import Change
from bnlevee.model.schema.decisions import CROSS_SECTION
from bnlevee.model.schema.nodes import Mechanism, condition_of
from bnlevee.model.schema.observations import Observation, has_statement
from bnlevee.model.schema.segments import Segment
from bnlevee.model.schema.years import YEAR, years_in

FAILURE = "failure"
"""The name of the mechanism in a model that has one condition, and of the nodes that say whether a part failed."""


@dataclass(frozen=True, eq=False)
class ResolvedSegment:
    """One segment. A model without segments has one segment, with an empty name and no length."""

    name: str
    declared: Segment | None
    start: float
    section: CrossSection
    before: CrossSection
    """Without its measure."""
    measure: str | None = None

    @property
    def label(self) -> str:
        """In a plan."""
        return self.name or CROSS_SECTION

    @property
    def length(self) -> float:
        return self.declared.length if self.declared else 0.0

    def place(self, x: float | None = None) -> str:
        """Words to put after a statement about it."""
        return f" in segment {self.name}{'' if x is None else f' at {x:.4g} m'}" if self.name else ""


class Levee:
    """`problems` holds the changes that could not be made; `checks` finds all other mistakes."""

    def __init__(self, model: Model, *, past: "Levee | None" = None, year: int | None = None) -> None:
        """With `past`, that is how the levee stood in all past events. `year` is by default the model's first."""
        self.model = model
        self.year = model.years.from_ if model.years and year is None else year
        """That of the future event."""
        self.origin = model._origin
        self.problems: list[Problem] = []
        self.section = CrossSection.of(model, self.year)
        self._after_measure: dict[tuple[CrossSection, str], CrossSection] = {}
        self._options: dict[str, list[ResolvedSegment]] = {}
        self.segments = {each.name: self._with_measure(each, model.plan.get(each.label)) for each in self._unplanned()}
        self._past = self._past_sections()
        if past:
            for event in {self.event_of(name) for name in model.observations}:
                self._past |= {
                    (event, name): past.section_in(event, segment) for name, segment in past.segments.items()
                }

    @cached_property
    def mechanisms(self) -> dict[str, Derived]:
        failure = self.model.failure
        if failure is None or isinstance(failure, str):
            return {} if failure is None else {FAILURE: Derived(failure, (FAILURE,))}
        found = {}
        for name, way in failure.items():
            keys = () if isinstance(way, str) else ("condition" if way.condition else "probability",)
            found[name] = Derived(condition_of(name, way), (FAILURE, name, *keys))
        return found

    @cached_property
    def given_probabilities(self) -> dict[str, Derived]:
        """Of the mechanisms that have one in place of a condition."""
        named = {} if isinstance(self.model.failure, str | None) else self.model.failure
        return {
            name: Derived(way.probability, (FAILURE, name, "probability"))
            for name, way in named.items()
            if isinstance(way, Mechanism) and way.probability is not None
        }

    @cached_property
    def consequences(self) -> dict[str, Derived]:
        found = self.model.consequences.items()
        return {name: Derived(each.formula, ("consequences", name, "formula")) for name, each in found}

    @cached_property
    def correlations(self) -> dict[str, dict[str, float]]:
        """Of the scores of the inputs that have arcs, within a cross section."""
        return score_correlations(self.model) if self.model.arcs else {}

    @cached_property
    def failure_names(self) -> tuple[str, ...]:
        """The names that the failure conditions mention."""
        return names(*(mechanism.expression for mechanism in self.mechanisms.values()))

    @cached_property
    def names_at_stake(self) -> tuple[str, ...]:
        """Those that the failure conditions or the consequences mention."""
        return (*self.failure_names, *(parent for each in self.consequences.values() for parent in each.parents))

    @cached_property
    def system_loads(self) -> list[str]:
        """The inputs that are new in every event and the same along the whole levee, and to which no arc leads."""
        children = {arc.to for arc in self.model.arcs}
        return [
            name
            for name, node in self.model.nodes.items()
            if node.distribution and not node.persistence and name not in children
            if Variation.of(node, self.model).extent == Extent.SYSTEM
        ]

    @cached_property
    def cut_sets(self) -> list[list[int]] | None:
        """By the numbers of the segments."""
        numbers = {name: i for i, name in enumerate(self.segments)}
        return [sorted({numbers[name] for name in each}) for each in self.model.cut_sets] or None

    @cached_property
    def sections(self) -> set[CrossSection]:
        """Of all segments, in the past, and in the future with any of their measures."""
        options = (each for segment in self.segments.values() for each in self.options(segment))
        return {*(each.section for each in options), *self._past.values()}

    @cached_property
    def distinct(self) -> list[ResolvedSegment]:
        """The first segment with each cross section."""
        first: dict[CrossSection, ResolvedSegment] = {}
        return [segment for segment in self.segments.values() if first.setdefault(segment.section, segment) is segment]

    def require_failure(self) -> None:
        if not self.mechanisms:
            raise self.origin.error((FAILURE,), "the model does not say what failure is; add, say, `failure: Z < 0`")

    def but(self, **update: object) -> "Levee":
        """With some keys of the model replaced. Mistakes still point into its file."""
        model = self.model.model_copy(update=update)
        model._origin = self.origin
        return Levee(model, year=self.year)

    def event_of(self, observation: str) -> str:
        return self.model.observations[observation].event or observation

    def covered_by(self, observation: Observation) -> list[ResolvedSegment]:
        if observation.where is None:
            return list(self.segments.values())
        return [self.segments[observation.where.segment]] if observation.where.segment in self.segments else []

    def observations_in(self, segment: ResolvedSegment) -> list[str]:
        """The names of those that cover it."""
        return [*self._observations_by_segment.get(None, ()), *self._observations_by_segment.get(segment.name, ())]

    @cached_property
    def _observations_by_segment(self) -> dict[str | None, list[str]]:
        """Under None are those of the whole levee."""
        found: dict[str | None, list[str]] = {}
        for name, observation in self.model.observations.items():
            found.setdefault(observation.where.segment if observation.where else None, []).append(name)
        return found

    def section_in(self, event: str | None, segment: ResolvedSegment) -> CrossSection:
        """The cross section of a segment in a past event, or in the future one (None)."""
        if event is None:
            return segment.section
        section, year = self._past.get((event, segment.name), segment.before), self.event_years.get(event)
        return section if year is None else section.in_year(year)

    @cached_property
    def event_years(self) -> dict[str, int]:
        """Of the past events that have one. The middle year of a span stands for it, where one must."""
        dated = {
            self.event_of(name): each.year for name, each in self.model.observations.items() if each.year is not None
        }
        return dated | {name: years[len(years) // 2] for name, years in self.spans.items() if years}

    @cached_property
    def spans(self) -> dict[str, tuple[int, ...]]:
        """The years of each observation of many years. One in which a flood was recorded has been counted already."""
        nodes, observations = self.model.nodes, self.model.observations.values()
        recorded = {
            each.year
            for each in observations
            if has_statement(each) or any(name in nodes and nodes[name].persistence < 1 for name in each.values)
        }
        return {
            name: tuple(year for year in years_in(each.years) if year not in recorded)
            for name, each in self.model.observations.items()
            if each.years
        }

    def is_constant(self, name: str) -> bool:
        """Whether it is a number that is no node."""
        return name in self.model.constants or (name == YEAR and self.section.is_dated)

    def measures_for(self, segment: str) -> list[str]:
        return [*self._measures_by_segment.get(None, ()), *self._measures_by_segment.get(segment, ())]

    @cached_property
    def _measures_by_segment(self) -> dict[str | None, list[str]]:
        """Under None are those that can be built anywhere."""
        found: dict[str | None, list[str]] = {}
        for name, measure in self.model.measures.items():
            for segment in (None,) if measure.segments is None else dict.fromkeys(measure.segments):
                found.setdefault(segment, []).append(name)
        return found

    def options(self, segment: ResolvedSegment) -> list[ResolvedSegment]:
        """The segment without a measure, and with each that it can get."""
        if segment.name not in self._options:
            measures = (None, *self.measures_for(segment.name))
            self._options[segment.name] = [self._with_measure(segment, each) for each in measures]
        return self._options[segment.name]

    def _with_measure(self, segment: ResolvedSegment, measure: str | None) -> ResolvedSegment:
        if measure == segment.measure:
            return segment
        if measure is None or measure not in self.model.measures:
            return replace(segment, section=segment.before, measure=None)
        if (key := (segment.before, measure)) not in self._after_measure:
            changes, path = self.model.measures[measure].set, ("measures", measure, "set")
            self._after_measure[key] = after_set(segment.before, self.model, changes, path, self.problems)
        return replace(segment, section=self._after_measure[key], measure=measure)

    def _unplanned(self) -> list[ResolvedSegment]:
        segments, end = [], 0.0
        for name, declared in self.model.segments.items():
            start = end if declared.start is None else declared.start
            section = after_set(self.section, self.model, declared.set, ("segments", name, "set"), self.problems)
            segments.append(ResolvedSegment(name, declared, start, section, section))
            end = start + declared.length
        return segments or [ResolvedSegment("", None, 0.0, self.section, self.section)]

    def _past_sections(self) -> dict[tuple[str | None, str], CrossSection]:
        """A `set` holds for all observations of its event, in the segments that its own observation covers."""
        past: dict[tuple[str | None, str], CrossSection] = {}
        written: dict[tuple[str, str, str], tuple[str, float | Change]] = {}
        for name, observation in self.model.observations.items():
            event = self.event_of(name)
            path: Where = ("observations", name, "set")
            made: dict[CrossSection, CrossSection] = {}
            if not observation.set:
                continue
            for segment in self.covered_by(observation):
                for node, change in observation.set.items():
                    first, earlier = written.setdefault((event, segment.name, node), (name, change))
                    if earlier != change:
                        message = f"{first} sets {node} differently for the same event; make them agree"
                        self.problems.append(self.origin.problem((*path, node), message))
                before = past.get((event, segment.name), segment.before)
                if before not in made:
                    made[before] = after_set(before, self.model, observation.set, path, self.problems)
                past[event, segment.name] = made[before]
        return past
