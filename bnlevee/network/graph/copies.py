"""How many copies of each node the expanded network has, and what they are called."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from bnlevee.model.resolved.cross_section import POSITION, CrossSection, Input
from bnlevee.model.resolved.dependence import Extent, Variation, variations
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.schema.years import YEAR


class Level(IntEnum):
    SYSTEM = 0
    SEGMENT = 1
    SECTION = 2

    @classmethod
    def of(cls, extent: Extent) -> "Level":
        if extent.along:
            return cls.SECTION
        return cls.SYSTEM if extent == Extent.SYSTEM else cls.SEGMENT


class Copy(NamedTuple):
    """One node of the expanded network. What it does not depend on is None."""

    name: str
    segment: str | None = None
    x: float | None = None
    event: str | None = None

    def __str__(self) -> str:
        event = "" if self.event is None else f"[{self.event}]"
        place = "" if self.segment is None else f"@{self.segment}"
        return f"{self.name}{event}{place}{'' if self.x is None else ':' + metres(self.x)}"


def metres(x: float) -> str:
    return f"{round(x, 3):.10g}"


class Multiplicity(NamedTuple):
    """What tells the copies of a node apart."""

    level: Level = Level.SYSTEM
    by_event: bool = False

    @classmethod
    def over(cls, parts: Iterable["Multiplicity"]) -> "Multiplicity":
        levels, by_events = zip(cls(), *parts, strict=True)
        return cls(max(levels), any(by_events))

    def copy(self, name: str, segment: ResolvedSegment, x: float, event: str | None) -> Copy:
        level = self.level if segment.name else Level.SYSTEM
        return Copy(
            name,
            None if level == Level.SYSTEM else segment.name,
            x if level == Level.SECTION else None,
            event if self.by_event else None,
        )


class Copies:
    """An input is its quantile at a score. Mostly each gives the other, and they are one node.

    The inputs in `apart` are the exception: their parameters are uncertain, or many scores give one value. If such
    a score also acts elsewhere, then knowing the value does not block it, and it is a node of its own.
    """

    def __init__(self, levee: Levee) -> None:
        self.levee = levee
        self._set_by_segment = {name for declared in levee.model.segments.values() for name in declared.set}
        planned = [levee.model.measures[each.measure] for each in levee.segments.values() if each.measure]
        self._set_by_segment.update(name for measure in planned for name in measure.set)
        self._variations: dict[CrossSection, dict[str, Variation]] = {}
        self._spreads: dict[tuple[CrossSection, CrossSection], dict[str, Multiplicity]] = {}
        changed = (levee.event_of(name) for name, each in levee.model.observations.items() if each.set or planned)
        events = [None, *dict.fromkeys([*changed, *levee.event_years])]
        views = {
            (segment.section, levee.section_in(e, segment)): (segment, e)
            for segment in levee.segments.values()
            for e in events
        }
        self.apart = {name for segment, event in views.values() for name in self._apart(segment, event)}

    def variations(self, segment: ResolvedSegment) -> dict[str, Variation]:
        if segment.section not in self._variations:
            self._variations[segment.section] = variations(self.levee.model, segment.section)
        return self._variations[segment.section]

    def of_score(self, segment: ResolvedSegment, name: str) -> Multiplicity:
        variation = self.variations(segment)[name]
        return Multiplicity(Level.of(variation.extent), variation.persistence < 1)

    def of_value(
        self, segment: ResolvedSegment, name: str, event: str | None = None, *, exact: bool = False
    ) -> Multiplicity:
        """Copies that are known functions of one score are one node, unless `exact` asks for each number."""
        definition = self.levee.section_in(event, segment).definitions.get(name)
        if isinstance(definition, Input) and name not in self.apart and not exact:
            return self.of_score(segment, name)
        return self._of_numbers(segment, event)[name]

    def _of_numbers(self, segment: ResolvedSegment, event: str | None) -> dict[str, Multiplicity]:
        """What each node's value can differ by, also through its parameters and through `set`."""
        section = self.levee.section_in(event, segment)
        if (segment.section, section) not in self._spreads:
            found = {POSITION: Multiplicity(Level.SECTION)}
            for name in section.ancestry(section.definitions):
                if definition := section.definitions.get(name):
                    changed = definition is not segment.section.definitions[name]
                    own = [self.of_score(segment, name)] if isinstance(definition, Input) else []
                    by_segment = (changed and not (section.is_dated and name == YEAR)) or name in self._set_by_segment
                    written = Multiplicity(Level.SEGMENT if by_segment else Level.SYSTEM, changed)
                    found[name] = Multiplicity.over([written, *own, *(found[parent] for parent in definition.parents)])
            self._spreads[segment.section, section] = found
        return self._spreads[segment.section, section]

    def _apart(self, segment: ResolvedSegment, event: str | None) -> Iterable[str]:
        section = self.levee.section_in(event, segment)
        joined = {end for arc in self.levee.model.arcs for end in (arc.from_, arc.to)}
        for name, variation in self.variations(segment).items():
            definition = section.definitions[name]
            linked = name in joined or variation.kernel is not None or 0 < variation.persistence < 1
            if not isinstance(definition, Input):
                if name in joined or (linked and variation.extent.shared):
                    yield name
            elif (section.inputs(definition.parents) or definition.marginal.has_atoms) and (
                linked or self._of_numbers(segment, event)[name] != self.of_score(segment, name)
            ):
                yield name
