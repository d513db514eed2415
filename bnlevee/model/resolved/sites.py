"""The places at which an investigation could be made."""

import itertools
import math
from typing import NamedTuple

from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.schema.decisions import Investigation

MAX_PLACES = 2000
"""Of all investigations together."""
_SHORTEST_STRETCH = 0.1
"""What is left at the end of a segment gets no candidate if it is shorter than this share of a stretch."""


class Candidate(NamedTuple):
    segment: str | None
    """None is the whole levee."""
    at: float | None
    """None is the whole segment."""


def segments_of(levee: Levee, investigation: Investigation) -> list[ResolvedSegment]:
    where = investigation.where
    return list(levee.segments.values()) if not (where and where.segment) else [levee.segments[where.segment]]


def count_of(levee: Levee, investigation: Investigation) -> int:
    """At least that of its `candidates`, without making them."""
    every = investigation.where.every if investigation.where else None
    return sum(math.ceil(min(each.length / every, 1e9)) for each in segments_of(levee, investigation)) if every else 1


def candidates(levee: Levee, investigation: Investigation) -> list[Candidate]:
    """The last stretch of a segment may be a shorter one."""
    where = investigation.where
    if where is None:
        return [Candidate(None, None)]
    if where.every is None:
        return [Candidate(where.segment, where.at)]
    found = []
    for segment in segments_of(levee, investigation):
        count = max(math.ceil(segment.length / where.every - _SHORTEST_STRETCH), 1)
        ends = [*(i * where.every for i in range(count)), min(count * where.every, segment.length)]
        found += [Candidate(segment.name, (start + end) / 2) for start, end in itertools.pairwise(ends)]
    return found
