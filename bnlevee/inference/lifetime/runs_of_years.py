"""Bounds on a margin that hold in every year of a run, for little more than the cost of one year.

What lasts is evaluated once, at all points. What is alike at all points is evaluated in every year, at one. Only where
the two meet is interval arithmetic needed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial

import numpy as np

from bnlevee.inference.lifetime.runs import Runs
from bnlevee.model.formulas.expression import Call, Expression, Name, Number, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input
from bnlevee.model.resolved.state import State, columns
from bnlevee.network.bounds import UNKNOWN, Bounds, bounds_of
from bnlevee.network.year_by_year import YearByYear
from bnlevee.probability.arrays import Array, Indices


@dataclass
class Split:
    """A margin in which the parts that need no interval arithmetic have names of their own."""

    margin: Expression
    lasting: dict[str, Expression] = field(default_factory=dict)
    alike: dict[str, Expression] = field(default_factory=dict)
    nodes: dict[str, Expression | Input] = field(default_factory=dict)
    """The others, each after its parents."""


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

    needed: set[str] = set()
    found.margin = rewritten(margin)
    for node in reversed(section.ancestry(names(margin))):
        if node in needed and node != load:
            definition = section.definitions[node]
            found.nodes[node] = rewritten(definition.expression) if isinstance(definition, Derived) else definition
    found.nodes = dict(reversed(found.nodes.items()))
    return found


class RunsOfYears:
    """`alike` has the years in place of the points. `moves` bounds what each year adds to the lasting part of a score,
    at any point. `knots` are the numbers of those years."""

    def __init__(self, years: YearByYear, alike: State, moves: Callable[[str], Bounds], knots: Indices) -> None:
        self._years, self._in_each_year, self._knots = years, alike, knots
        self._of_fields: dict[str, Bounds] = {}
        self._lasting, self._alike, self._moves = cache(years.future.evaluate), cache(alike.evaluate), cache(moves)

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
                if isinstance(node, Input):
                    known[name] = self._of_input(name, node, runs)
                else:
                    known[name] = bounds_of(node, known.__getitem__, section.functions)
                if name not in following:
                    common[name] = known[name]
            found.append(partial(_lower_bound, known, section))
        return found

    def _of_input(self, name: str, definition: Input, runs: Runs) -> Bounds:
        """A value rises with its score. Parameters that follow the year are taken to change steadily from knot to
        knot, as the levee is."""
        section = self._years.section
        if any(each.node.persistence < 1 for each in section.inputs(definition.parents).values()):
            return UNKNOWN if section.varies_along(definition.parents) else runs.around(self._anywhere(name))
        lasting = columns(self._years.lasting(name), runs.draws)
        scores = [lasting + move for move in runs.around(self._moves(name))]
        tried = self._deciding_years(runs) if section.uses_year(definition.parents) else [runs.first_years]
        distributions = (self._years.state(years, runs.draws).distribution(definition) for years in tried)
        found = [Bounds(*map(each.value, scores)) for each in distributions]
        return found[0] if len(found) == 1 else Bounds.around(end for each in found for end in each)

    def _anywhere(self, name: str) -> Bounds:
        """(years, draws): at any point, of an input whose parameters are alike at all."""
        if name not in self._of_fields:
            definition, lasting, moves = (
                self._years.section.definitions[name],
                self._years.lasting(name),
                self._moves(name),
            )
            assert isinstance(definition, Input)
            scores = lasting.min(axis=0) + moves.low, lasting.max(axis=0) + moves.high
            self._of_fields[name] = Bounds(*map(self._in_each_year.distribution(definition).value, scores))
        return self._of_fields[name]

    def _deciding_years(self, runs: Runs) -> list[Indices]:
        """For each run: its first year, the knots in it, and its last."""
        found = [runs.first_years]
        while (found[-1] < runs.last_years).any():
            next_knots = self._knots.take(np.searchsorted(self._knots, found[-1], side="right"), mode="clip")
            found.append(np.minimum(next_knots, runs.last_years))
        return found


def _lower_bound(known: Mapping[str, Bounds], section: CrossSection, part: Expression) -> Array:
    return bounds_of(part, known.__getitem__, section.functions).low
