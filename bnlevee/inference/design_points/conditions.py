"""What is to hold at a design point, and the stations along a segment at which to ask for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnlevee.model.formulas.expression import Expression, names
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Statement
from bnlevee.probability.arrays import Array, Indices, Mask

_NEIGHBOURS = 0.95
"""Places that are at least this correlated can share a design point."""
_MOST_STATIONS = 2000

Condition = tuple[str | None, Expression]
"""An event, and a margin that is to be negative in it."""
_STATIONS_ALONG_FORMULA = 256
"""Where a formula of `x` may have a narrow dip, which no correlation length tells of."""


@dataclass(frozen=True)
class HalfSpaces:
    """Each row of `normals` (planes, size) times the step from a local posterior's first peak is at least its bound."""

    normals: Array
    bounds: Array

    @classmethod
    def none(cls, size: int) -> "HalfSpaces":
        return cls(np.zeros((0, size)), np.zeros(0))

    def __add__(self, other: "HalfSpaces") -> "HalfSpaces":
        return HalfSpaces(np.concatenate([self.normals, other.normals]), np.concatenate([self.bounds, other.bounds]))


def varies_along(segment: DiscretisedSegment, event: str | None, margin: Expression) -> bool:
    wanted = names(margin)
    fields = (len(term.basis) > 1 for key in segment.keys(event, wanted) for term in segment.scores.terms[key])
    return segment.section(event).uses_position(wanted) or any(fields)


def holds_at_each_station(segment: DiscretisedSegment, statement: Statement) -> bool:
    """Whether a statement is a condition on every cross section that it covers. If not, one of them is enough."""
    if statement.levee_wide:
        return False
    return statement.everywhere or len(statement.x) == 1 or not varies_along(segment, statement.event, statement.margin)


def stations_among(segment: DiscretisedSegment, x: Array, conditions: Sequence[Condition]) -> Indices:
    """These positions, thinned to where the roughest field in the conditions has changed noticeably."""
    stride = len(x)
    for event, margin in conditions:
        if segment.section(event).uses_position(names(margin)):
            stride = min(stride, 1 + len(x) // _STATIONS_ALONG_FORMULA)
    for key in {key for event, margin in conditions for key in segment.keys(event, names(margin))}:
        # A field may also reach this input by an arc, so look at its terms rather than at its own kernel.
        for basis in (term.basis[segment.index(x)] for term in segment.scores.terms[key] if len(term.basis) > 1):
            alike = basis @ basis[0] >= _NEIGHBOURS * (basis[0] @ basis[0])
            stride = min(stride, len(x) if alike.all() else int(alike.argmin()))
    count = min(-(-len(x) // max(stride, 1)), _MOST_STATIONS)
    return segment.index(x[((np.arange(count) + 0.5) * len(x) / count).astype(int)])


def with_statements(
    segment: DiscretisedSegment, x: Array, conditions: Sequence[Condition]
) -> tuple[list[Condition], Mask]:
    """With those of the statements, and for each station which of them all apply there."""
    found, covers = list(conditions), [np.ones(len(x), dtype=bool)] * len(conditions)
    for statement in segment.evidence.statements:
        if holds_at_each_station(segment, statement):
            inside = (x >= statement.x[0]) & (x <= statement.x[-1])
            is_one_section = len(segment.failure_positions) == segment.grid.sections == 1
            if is_one_section or not varies_along(segment, statement.event, statement.margin):
                inside[:] = True
            if inside.any():
                found.append((statement.event, statement.margin))
                covers.append(inside)
    return found, np.stack(covers, axis=1)
