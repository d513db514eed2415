"""A model with every `set` applied: its segments, its mechanisms, and the levee as it was in each past event."""

from dataclasses import dataclass
from functools import cached_property

from bnlevee.errors import Problem, Where
from bnlevee.model.cross_section import CrossSection, Derived
from bnlevee.model.expression import names
from bnlevee.model.parts import Change, Mechanism, Observation, Segment
from bnlevee.model.schema import Model

FAILURE = "failure"
"""The name of the mechanism in a model that has one condition, and of the nodes that say whether a part failed."""


@dataclass(frozen=True, eq=False)
class Reach:
    """One segment. A model without segments has one reach, with an empty name and no length."""

    name: str
    segment: Segment | None
    start: float
    section: CrossSection

    @property
    def length(self) -> float:
        return self.segment.length if self.segment else 0.0

    def place(self, x: float | None = None) -> str:
        """Words to put after a statement about it."""
        return f" in segment {self.name}{'' if x is None else f' at {x:.4g} m'}" if self.name else ""


class Levee:
    """`problems` holds the changes that could not be made; `checks` finds all other mistakes."""

    def __init__(self, model: Model, *, past: "Levee | None" = None) -> None:
        """With `past`, that is how the levee stood in all past events."""
        self.model = model
        self.origin = model._origin
        self.problems: list[Problem] = []
        self.section = CrossSection.of(model)
        self.reaches = self._reaches()
        self._past = self._past_sections()
        for event in {self.event_of(name) for name in model.observations} if past else ():
            self._past |= (
                {(event, name): past.section_in(event, reach) for name, reach in past.reaches.items()} if past else {}
            )

    @cached_property
    def mechanisms(self) -> dict[str, Derived]:
        failure = self.model.failure
        if failure is None or isinstance(failure, str):
            return {} if failure is None else {FAILURE: Derived(failure, (FAILURE,))}
        return {
            name: Derived(way.condition, (FAILURE, name, "condition"))
            if isinstance(way, Mechanism)
            else Derived(way, (FAILURE, name))
            for name, way in failure.items()
        }

    @cached_property
    def failure_names(self) -> tuple[str, ...]:
        """The names that the failure conditions mention."""
        return names(*(mechanism.expression for mechanism in self.mechanisms.values()))

    @cached_property
    def cut_sets(self) -> list[list[int]] | None:
        """By the numbers of the reaches."""
        numbers = {name: i for i, name in enumerate(self.reaches)}
        return [sorted({numbers[name] for name in each}) for each in self.model.cut_sets] or None

    @cached_property
    def sections(self) -> set[CrossSection]:
        """Of all reaches, in the future and in the past."""
        return {*(reach.section for reach in self.reaches.values()), *self._past.values()}

    @cached_property
    def distinct(self) -> list[Reach]:
        """The first reach with each cross section."""
        first: dict[CrossSection, Reach] = {}
        return [reach for reach in self.reaches.values() if first.setdefault(reach.section, reach) is reach]

    def require_failure(self) -> None:
        if not self.mechanisms:
            raise self.origin.error((FAILURE,), "the model does not say what failure is; add, say, `failure: Z < 0`")

    def but(self, **update: object) -> "Levee":
        """With some keys of the model replaced. Mistakes still point into its file."""
        model = self.model.model_copy(update=update)
        model._origin = self.origin
        return Levee(model)

    def event_of(self, observation: str) -> str:
        return self.model.observations[observation].event or observation

    def covered_by(self, observation: Observation) -> list[Reach]:
        if observation.where is None:
            return list(self.reaches.values())
        return [self.reaches[observation.where.segment]] if observation.where.segment in self.reaches else []

    def section_in(self, event: str | None, reach: Reach) -> CrossSection:
        """The cross section of a reach in a past event, or in the future one (None)."""
        return self._past.get((event, reach.name), reach.section)

    def _reaches(self) -> dict[str, Reach]:
        reaches, end = {}, 0.0
        for name, segment in self.model.segments.items():
            start = end if segment.start is None else segment.start
            section = self.section.changed(self.model, segment.set, ("segments", name, "set"), self.problems)
            reaches[name] = Reach(name, segment, start, section)
            end = start + segment.length
        return reaches or {"": Reach("", None, 0.0, self.section)}

    def _past_sections(self) -> dict[tuple[str | None, str], CrossSection]:
        """A `set` holds for all observations of its event, in the segments that its own observation covers."""
        past: dict[tuple[str | None, str], CrossSection] = {}
        written: dict[tuple[str, str, str], tuple[str, float | Change]] = {}
        for name, observation in self.model.observations.items():
            event = self.event_of(name)
            path: Where = ("observations", name, "set")
            made: dict[CrossSection, CrossSection] = {}
            for reach in self.covered_by(observation) if observation.set else []:
                for node, change in observation.set.items():
                    first, earlier = written.setdefault((event, reach.name, node), (name, change))
                    if earlier != change:
                        message = f"{first} sets {node} differently for the same event; make them agree"
                        self.problems.append(self.origin.problem((*path, node), message))
                before = past.get((event, reach.name), reach.section)
                if before not in made:
                    made[before] = before.changed(self.model, observation.set, path, self.problems)
                past[event, reach.name] = made[before]
        return past
