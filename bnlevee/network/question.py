"""What is asked of a levee."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.probability.arrays import Array


class Levels(NamedTuple):
    load: str
    values: Mapping[str, Array]
    """By segment."""


@dataclass(frozen=True)
class Question:
    """What is asked of a levee, where that is not just whether it fails."""

    conditions: Mapping[str, Derived] | None = None
    """Conditions in place of the mechanisms."""
    places: Mapping[str, float | None] | None = None
    """The only segments in which they count, each with the only position or with None."""
    nodes: tuple[tuple[str, str | None], ...] = ()
    """Names and events whose values are wanted as well."""
    points: Mapping[str, Array] | None = None
    """Positions besides the sections at which they are wanted."""
    cut_sets: bool = False
    """Whether the system is that of the model's cut sets, if it has any, in place of the series of all segments."""
    by_scenario: bool = False
    """Whether the probability of each value of each discrete input is wanted, and that of failure given it."""
    levels: Levels | None = None
    """Values of a load, for each of which failure is asked. The rows for mechanisms repeat, level after level."""
    years: range | None = None
    """Years in all of which failure is asked, besides the levee's own."""
    measures: bool = False
    """Whether failure is asked with each of the measures that a segment can get, too."""
    stakes: Mapping[str, float] | None = None
    """For a decision: about what the failure of each segment costs. Only a load that varies in time is integrated."""
    losses: tuple[Expression, ...] = ()
    """Formulas whose values are wanted where a segment fails, with any measure."""


NEVER = Derived("0 > 1", ())
"""The condition of failure where none is asked for."""
