"""Bounds on a margin that hold in every year of a run, for little more than the cost of one year.

What lasts is evaluated once, at all points. What is alike at all points is evaluated in every year, at one. Only where
the two meet is interval arithmetic needed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from bnlevee.model.formulas.expression import Call, Expression, Name, Number, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input
from bnlevee.model.resolved.state import State, columns
from bnlevee.network.bounds import UNKNOWN, Bounds, bounds_of
from bnlevee.network.year_by_year import YearByYear
from bnlevee.probability.arrays import Array, Indices, Mask


@dataclass
class Split:
    """A margin in which the parts that need no interval arithmetic have names of their own."""

    margin: Expression
    lasting: dict[str, Expression] = field(default_factory=dict)
    alike: dict[str, Expression] = field(default_factory=dict)
    nodes: dict[str, Expression | Input] = field(default_factory=dict)
    """The others, each after its parents."""


class Runs(NamedTuple):
    """Some pairs of a run and a draw. The run with number n begins n times `length` years after the first year."""

    length: int
    numbers: Indices
    draws: Indices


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
    at any point. `is_knot` is for each year."""

    def __init__(self, years: YearByYear, alike: State, moves: Callable[[str], Bounds], is_knot: Mask) -> None:
        self._years, self._is_knot = years, is_knot
        self._lasting, self._alike, self._moves = cache(years.future.evaluate), cache(alike.evaluate), cache(moves)
        self._by_run: dict[tuple[object, int], Bounds] = {}

    def lowest(self, parts: Split, runs: Runs, *given: Mapping[str, Array]) -> list[Callable[[Expression], Array]]:
        """For each of the `given` loads: what gives (points, pairs) the lower bound of a part of the margin."""
        section = self._years.section
        common = {
            name: Bounds.exactly(columns(self._lasting(each), runs.draws)) for name, each in parts.lasting.items()
        }
        common |= {name: self.of_alike(each, runs) for name, each in parts.alike.items()}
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

    def of_alike(self, part: Expression, runs: Runs) -> Bounds:
        return self._in_runs(part, Bounds.exactly(self._alike(part)), runs)

    def _in_runs(self, key: object, tables: Bounds, runs: Runs) -> Bounds:
        """(1, pairs), from (years, draws)."""
        if (key, runs.length) not in self._by_run:
            low, high = (np.broadcast_to(each, (len(self._is_knot), self._years.draws)) for each in tables)
            self._by_run[key, runs.length] = Bounds(by_run(np.min, low, runs.length), by_run(np.max, high, runs.length))
        return Bounds(*(each[runs.numbers, runs.draws][None] for each in self._by_run[key, runs.length]))

    def _of_input(self, name: str, definition: Input, runs: Runs) -> Bounds:
        """A value rises with its score. Parameters that follow the year are taken to change steadily from knot to
        knot, as the levee is."""
        section, starts = self._years.section, runs.numbers * runs.length
        if any(each.node.persistence < 1 for each in section.inputs(definition.parents).values()):
            return UNKNOWN
        lasting = columns(self._years.lasting(name), runs.draws)
        scores = [lasting + move for move in self._in_runs(name, self._moves(name), runs)]
        tried = self._deciding_years(runs) if section.uses_year(definition.parents) else [starts]
        distributions = (self._years.state(years, runs.draws).distribution(definition) for years in tried)
        found = [Bounds(*map(each.value, scores)) for each in distributions]
        return found[0] if len(found) == 1 else Bounds.around(end for each in found for end in each)

    def _deciding_years(self, runs: Runs) -> list[Indices]:
        """For each pair: the first year of its run, the knots in it, and the last."""
        year = runs.numbers * runs.length
        found, knots = [year], np.flatnonzero(self._is_knot)
        last = np.minimum(year + runs.length, len(self._is_knot)) - 1
        while (year < last).any():
            year = np.minimum(knots.take(np.searchsorted(knots, year, side="right"), mode="clip"), last)
            found.append(year)
        return found


def _lower_bound(known: Mapping[str, Bounds], section: CrossSection, part: Expression) -> Array:
    return bounds_of(part, known.__getitem__, section.functions).low


def by_run(pool: Callable[..., Any], table: Array | Mask, length: int) -> Array:
    """From (years, draws) to (runs, draws)."""
    return np.array([pool(table[start : start + length], axis=0) for start in range(0, len(table), length)])
