"""The ways of failing that populations go down to, one at a time.

A population that follows the lowest of several margins ends in the one that falls fastest, which need not be the
likeliest. So each branch of each mechanism has a descent of its own. A failing levee counts in the first that holds it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnlevee.model.expression import Call, Expression
from bnlevee.network.margins import any_of, branches
from bnlevee.network.space import Space
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, floats

_MOST_BRANCHES = 12
"""With more than this, a descent is for a whole mechanism."""
_MOST_COMBINATIONS = 12
"""Of branches in the members of cut sets. With more than this, the members of a set go down the same branch."""

Way = Sequence[Expression | None]
"""A margin for each segment that can fail in this way."""


@dataclass(frozen=True)
class Descent:
    margins: Way
    cut_sets: list[list[int]] | None = None
    """The segments that must fail together. By default any one is enough."""

    def of_levee(self, margins: Array) -> Array:
        """From the margins of the segments, along the first axis."""
        if self.cut_sets is None:
            return floats(margins.min(axis=0))
        return floats(np.min([margins[members].max(axis=0) for members in self.cut_sets], axis=0))


def descents_of(space: Space) -> list[Descent]:
    """Together they hold every levee in which a segment fails. Those that fail the system come first."""
    ways = _ways(space)
    found = [*_to_cut_sets(space, ways), *(Descent(way) for way in ways)]
    return [each for each in found if each.of_levee(floats([margin is None for margin in each.margins])) == 0]


def _ways(space: Space) -> list[Way]:
    by_part = [[branches(margin) for margin in part.margins] for part in space.parts]
    counts = [max(map(len, each)) for each in zip(*by_part, strict=True)]
    found: list[list[Expression | None]] = []
    for mechanism, count in enumerate(counts):
        if sum(counts) > _MOST_BRANCHES:
            found.append([part.margins[mechanism] for part in space.parts])
            continue
        for i in range(count):
            found.append([_all_of(each[mechanism][i]) if i < len(each[mechanism]) else None for each in by_part])
    for way, (i, part) in itertools.product(found, enumerate(space.parts)):
        margin = way[i]
        if margin is not None and span_of(part.reach.section, part.x, margin, reach=37).low >= 0:
            way[i] = None
    return list(found)


def _all_of(branch: tuple[Expression, ...]) -> Expression:
    return Call("max", branch) if len(branch) > 1 else branch[0]


def _to_cut_sets(space: Space, ways: list[Way]) -> Iterator[Descent]:
    singles = [members for members in space.cut_sets or () if len(members) == 1]
    joint = [members for members in space.cut_sets or () if len(members) > 1]
    if singles:
        yield from (Descent(way, singles) for way in ways)
    if sum(math.prod([len(ways)] * len(members)) for members in joint) <= _MOST_COMBINATIONS:
        for members in joint:
            for chosen in itertools.product(ways, repeat=len(members)):
                margins = {member: way[member] for member, way in zip(members, chosen, strict=True)}
                yield Descent([margins.get(i) for i in range(len(space.parts))], [members])
    else:
        yield from (Descent(way, joint) for way in ways)
        yield Descent([any_of(part.margins) for part in space.parts], joint)
