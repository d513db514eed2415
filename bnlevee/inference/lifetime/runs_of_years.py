"""Bounds on a margin that hold in every year of a run, for little more than the cost of one year.

What lasts is evaluated once, at all points. What is alike at all points is evaluated in every year, at one. Only where
the two meet is interval arithmetic needed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import NamedTuple

from bnlevee.inference.lifetime.runs import Runs
from bnlevee.model.formulas.expression import Call, Expression, Name, Number, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input
from bnlevee.model.resolved.state import State, columns, distribution_of
from bnlevee.network.bounds import UNKNOWN, Bounds, bounds_of
from bnlevee.network.year_by_year import YearByYear
from bnlevee.probability.arrays import Array


class _Field(NamedTuple):
    definition: Input
    parameters: dict[str, Expression]
    """All of them, if just one changes with the years and the values are monotone in that. Else none."""


@dataclass
class Split:
    """A margin in which the parts that need no interval arithmetic have names of their own."""

    margin: Expression
    lasting: dict[str, Expression] = field(default_factory=dict)
    alike: dict[str, Expression] = field(default_factory=dict)
    nodes: dict[str, Expression | _Field] = field(default_factory=dict)
    """The others, each after its parents."""

    def hides(self, changing: set[str]) -> bool:
        """Whether one of these names reaches the margin other than by the `alike` parts."""
        fields = (each for each in self.nodes.values() if isinstance(each, _Field) and not each.parameters)
        return any(not changing.isdisjoint(each.definition.parents) for each in fields)


@lru_cache(maxsize=4096)
def split(section: CrossSection, margin: Expression, stale: frozenset[str], load: str | None) -> Split:
    """`stale` names may differ from year to year. The `load` will be given, and so stays in the formulas."""
    found, following_load = Split(margin), section.downstream([load] if load else [])

    def rewritten(part: Expression) -> Expression:
        used, name = names(part), f"\0{len(found.lasting) + len(found.alike)}"
        if isinstance(part, Number):
            return part
        if stale.isdisjoint(used):
            found.lasting[name] = part
        elif following_load.isdisjoint(used) and not section.varies_along(used):
            found.alike[name] = part
        elif isinstance(part, Call):
            return Call(part.function, tuple(map(rewritten, part.arguments)))
        else:
            needed.add(part.name)
            return part
        return Name(name)

    def of_field(definition: Input) -> _Field:
        changing = [key for key, each in definition.parameters.items() if not stale.isdisjoint(names(each))]
        if len(changing) == 1 and definition.marginal.is_monotone_in(changing[0]):
            return _Field(definition, {key: rewritten(each) for key, each in definition.parameters.items()})
        return _Field(definition, {})

    needed: set[str] = set()
    found.margin = rewritten(margin)
    for node in reversed(section.ancestry(names(margin))):
        if node in needed and node != load:
            definition = section.definitions[node]
            found.nodes[node] = (
                rewritten(definition.expression) if isinstance(definition, Derived) else of_field(definition)
            )
    found.nodes = dict(reversed(found.nodes.items()))
    return found


class RunsOfYears:
    """`in_each_year` has the years in place of the points. `moves` bounds what each year adds to the lasting part of a
    score, at any point."""

    def __init__(self, years: YearByYear, in_each_year: State, moves: Callable[[str], Bounds]) -> None:
        self._years, self._in_each_year = years, in_each_year
        self._of_fields: dict[str, Bounds] = {}
        self._lasting, self._alike, self._moves = (
            cache(years.future.evaluate),
            cache(in_each_year.evaluate),
            cache(moves),
        )

    def lowest(self, parts: Split, runs: Runs, *given: Mapping[str, Array]) -> list[Callable[[Expression], Array]]:
        """For each of the `given` loads: what gives the lower bound (points, runs) of a part of the margin."""
        section = self._years.section
        common = {
            name: Bounds.exactly(columns(self._lasting(each), runs.draws)) for name, each in parts.lasting.items()
        }
        common |= {name: runs.around(Bounds.exactly(self._alike(each))) for name, each in parts.alike.items()}
        found: list[Callable[[Expression], Array]] = []
        for values in given:
            known = common | {name: Bounds.exactly(value) for name, value in values.items()}
            following = section.downstream(values)
            for name, node in parts.nodes.items():
                if name in known:
                    continue
                if isinstance(node, _Field):
                    known[name] = self._of_input(name, node, runs, known)
                else:
                    known[name] = bounds_of(node, known.__getitem__, section.functions)
                if name not in following:
                    common[name] = known[name]
            found.append(partial(_lower_bound, known, section))
        return found

    def _of_input(self, name: str, node: _Field, runs: Runs, known: Mapping[str, Bounds]) -> Bounds:
        """A value rises with its score."""
        section, definition = self._years.section, node.definition
        if not node.parameters and not self._years.stale.isdisjoint(definition.parents):
            return (
                UNKNOWN if section.varies_along(definition.parents) else runs.around(self._anywhere(name, definition))
            )
        lasting = columns(self._years.lasting(name), runs.draws)
        scores = [lasting + move for move in runs.around(self._moves(name))]
        if not node.parameters:
            return Bounds(*map(self._years.future.taken(runs.draws).distribution(definition).value, scores))
        ranges = {key: bounds_of(each, known.__getitem__, section.functions) for key, each in node.parameters.items()}
        ends = (distribution_of(definition, {key: each[end] for key, each in ranges.items()}) for end in (0, 1))
        found = Bounds.around(distribution.value(score) for distribution in ends for score in scores)
        return found.where(ranges["mean"].low > 0, UNKNOWN) if {"mean", "cv"} <= ranges.keys() else found

    def _anywhere(self, name: str, definition: Input) -> Bounds:
        """(years, draws): at any point, of an input whose parameters are alike at all."""
        if name not in self._of_fields:
            lasting, moves = self._years.lasting(name), self._moves(name)
            scores = lasting.min(axis=0) + moves.low, lasting.max(axis=0) + moves.high
            self._of_fields[name] = Bounds(*map(self._in_each_year.distribution(definition).value, scores))
        return self._of_fields[name]


def _lower_bound(known: Mapping[str, Bounds], section: CrossSection, part: Expression) -> Array:
    return bounds_of(part, known.__getitem__, section.functions).low
