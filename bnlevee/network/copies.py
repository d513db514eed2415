"""How many copies of each node the expanded network has, and what they are called."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from bnlevee.model.cross_section import POSITION, CrossSection, Input
from bnlevee.model.dependence import Extent, Variation, variations
from bnlevee.model.levee import Levee, Reach


class Level(IntEnum):
    SYSTEM = 0
    SEGMENT = 1
    SECTION = 2

    @classmethod
    def of(cls, extent: Extent) -> "Level":
        return cls.SECTION if extent.along else cls.SYSTEM if extent == Extent.SYSTEM else cls.SEGMENT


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


class Spread(NamedTuple):
    """What tells the copies of a node apart."""

    level: Level = Level.SYSTEM
    by_event: bool = False

    @classmethod
    def over(cls, parts: Iterable["Spread"]) -> "Spread":
        levels, by_events = zip(cls(), *parts, strict=True)
        return cls(max(levels), any(by_events))

    def copy(self, name: str, reach: Reach, x: float, event: str | None) -> Copy:
        level = self.level if reach.name else Level.SYSTEM
        return Copy(name, reach.name if level else None, x if level > 1 else None, event if self.by_event else None)


class Copies:
    """An input is its quantile at a score. Mostly each gives the other, and they are one node.

    The inputs in `apart` are the exception: their parameters are uncertain, or many scores give one value. If such
    a score also acts elsewhere, then knowing the value does not block it, and it is a node of its own.
    """

    def __init__(self, levee: Levee) -> None:
        self.levee = levee
        self._set_by_segment = {name for segment in levee.model.segments.values() for name in segment.set}
        self._variations: dict[CrossSection, dict[str, Variation]] = {}
        self._spreads: dict[tuple[CrossSection, CrossSection], dict[str, Spread]] = {}
        events = [
            None,
            *dict.fromkeys(levee.event_of(name) for name, each in levee.model.observations.items() if each.set),
        ]
        views = {
            (reach.section, levee.section_in(e, reach)): (reach, e) for reach in levee.reaches.values() for e in events
        }
        self.apart = {name for reach, event in views.values() for name in self._apart(reach, event)}

    def variations(self, reach: Reach) -> dict[str, Variation]:
        if reach.section not in self._variations:
            self._variations[reach.section] = variations(self.levee.model, reach.section)
        return self._variations[reach.section]

    def of_score(self, reach: Reach, name: str) -> Spread:
        variation = self.variations(reach)[name]
        return Spread(Level.of(variation.extent), variation.persistence < 1)

    def of_value(self, reach: Reach, name: str, event: str | None = None, *, exact: bool = False) -> Spread:
        """Copies that are known functions of one score are one node, unless `exact` asks for each number."""
        definition = self.levee.section_in(event, reach).definitions.get(name)
        if isinstance(definition, Input) and name not in self.apart and not exact:
            return self.of_score(reach, name)
        return self._of_numbers(reach, event)[name]

    def _of_numbers(self, reach: Reach, event: str | None) -> dict[str, Spread]:
        """What each node's value can differ by, also through its parameters and through `set`."""
        section = self.levee.section_in(event, reach)
        if (reach.section, section) not in self._spreads:
            found = {POSITION: Spread(Level.SECTION)}
            for name in section.ancestry(section.definitions):
                if definition := section.definitions.get(name):
                    changed = definition is not reach.section.definitions[name]
                    own = [self.of_score(reach, name)] if isinstance(definition, Input) else []
                    written = Spread(Level(changed or name in self._set_by_segment), changed)
                    found[name] = Spread.over([written, *own, *(found[parent] for parent in definition.parents)])
            self._spreads[reach.section, section] = found
        return self._spreads[reach.section, section]

    def _apart(self, reach: Reach, event: str | None) -> Iterable[str]:
        section = self.levee.section_in(event, reach)
        joined = {end for arc in self.levee.model.arcs for end in (arc.from_, arc.to)}
        for name, variation in self.variations(reach).items():
            definition = section.definitions[name]
            linked = name in joined or variation.kernel is not None or 0 < variation.persistence < 1
            if not isinstance(definition, Input):
                if name in joined or (linked and variation.extent.shared):
                    yield name
            elif (section.inputs(definition.parents) or definition.marginal.has_atoms) and (
                linked or self._of_numbers(reach, event)[name] != self.of_score(reach, name)
            ):
                yield name
