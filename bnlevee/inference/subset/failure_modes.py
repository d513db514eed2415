"""The ways of failing that populations go down to, one at a time.

A population that follows the lowest of several margins ends in the one that falls fastest, which need not be the
likeliest. So each branch of each mechanism is a failure mode of its own. A levee counts in the first mode in which it
fails.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bnlevee.model.formulas.expression import Call, Expression
from bnlevee.network.margins import any_of, branches
from bnlevee.network.space import StandardNormalSpace, system_margin
from bnlevee.network.trends import never_holds
from bnlevee.probability.arrays import Array

_MOST_BRANCHES = 12
"""With more than this, a failure mode is for a whole mechanism."""
_MOST_COMBINATIONS = 12
"""Of branches in the members of cut sets. With more than this, the members of a set go down the same branch."""

Margins = Sequence[Expression | None]
"""A margin for each segment that can fail in this way."""


@dataclass(frozen=True)
class FailureMode:
    margins: Margins
    cut_sets: list[list[int]] | None = None
    """The segments that must fail together. By default any one is enough."""

    def of_levee(self, margins: Array) -> Array:
        """From the margins of the segments, along the first axis."""
        return system_margin(margins, self.cut_sets)

    @property
    def is_possible(self) -> bool:
        """Whether all the segments of some cut set can fail in this way."""
        can_fail = [margin is not None for margin in self.margins]
        if self.cut_sets is None:
            return any(can_fail)
        return any(all(can_fail[member] for member in members) for members in self.cut_sets)


def failure_modes_of(space: StandardNormalSpace) -> list[FailureMode]:
    """Together they hold every levee in which a segment fails. Those that fail the system come first."""
    alternatives = _alternatives(space)
    found = [*_to_cut_sets(space, alternatives), *(FailureMode(alternative) for alternative in alternatives)]
    return [each for each in found if each.is_possible]


def _alternatives(space: StandardNormalSpace) -> list[Margins]:
    by_segment = [[branches(margin) for margin in segment.margins] for segment in space.segments]
    counts = [max(map(len, each)) for each in zip(*by_segment, strict=True)]
    found: list[list[Expression | None]] = []
    for mechanism, count in enumerate(counts):
        if sum(counts) > _MOST_BRANCHES:
            found.append([segment.margins[mechanism] for segment in space.segments])
            continue
        for i in range(count):
            found.append([_all_of(each[mechanism][i]) if i < len(each[mechanism]) else None for each in by_segment])
    for alternative, (i, segment) in itertools.product(found, enumerate(space.segments)):
        margin = alternative[i]
        if margin is not None and never_holds(segment.resolved.section, segment.x, margin):
            alternative[i] = None
    return list(found)


def _all_of(branch: tuple[Expression, ...]) -> Expression:
    return Call("max", branch) if len(branch) > 1 else branch[0]


def _to_cut_sets(space: StandardNormalSpace, alternatives: list[Margins]) -> Iterator[FailureMode]:
    singles = [members for members in space.cut_sets or () if len(members) == 1]
    joint = [members for members in space.cut_sets or () if len(members) > 1]
    if singles:
        yield from (FailureMode(alternative, singles) for alternative in alternatives)
    if sum(len(alternatives) ** len(members) for members in joint) <= _MOST_COMBINATIONS:
        for members in joint:
            for chosen in itertools.product(alternatives, repeat=len(members)):
                margins = {member: alternative[member] for member, alternative in zip(members, chosen, strict=True)}
                yield FailureMode([margins.get(i) for i in range(len(space.segments))], [members])
    else:
        yield from (FailureMode(alternative, joint) for alternative in alternatives)
        yield FailureMode([any_of(segment.margins) for segment in space.segments], joint)
