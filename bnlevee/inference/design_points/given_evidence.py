"""The searches that together find one branch of a mechanism, given the statements about its segment.

Each explanation confines a search to the tangent planes of the statements, wherever they held. But those planes were
laid at the likeliest cause, and failure may be likeliest with another: a weak spot so weak that any flood would have
given the sand boil. So one more search takes the statements as they are, in the very cross section that fails.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee.inference.design_points.conditions import (
    Condition,
    HalfSpaces,
    holds_at_each_station,
    stations_among,
    varies_along,
)
from bnlevee.inference.design_points.explanations import Explanation, log_shares
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Statement
from bnlevee.network.margins import branches
from bnlevee.probability.arrays import Indices

_MOST_POINTS = 600
"""Of one branch. With many explanations and stations, only the likeliest explanations are combined with them."""
_FEWEST_EXPLANATIONS, _MOST_EXPLANATIONS = 3, 24
_MOST_COMBINATIONS = 8
"""Of the branches of the statements."""


@dataclass(frozen=True)
class GivenEvidence:
    """One search. The probability of what it finds is to be multiplied by `log_factor`, up to `log_share`."""

    conditions: list[Condition]
    stations: Indices
    within: HalfSpaces
    log_share: float
    log_factor: float
    is_rough: bool
    """Whether its probabilities are so rough that they say nothing of what else is negligible."""


def searches_for(
    segment: DiscretisedSegment, failing: list[Condition], explanations: list[Explanation]
) -> Iterator[GivenEvidence]:
    """The explanations that are left out are stood for by a search that confines nothing."""
    stations, shares = stations_among(segment, segment.failure_positions, failing), log_shares(explanations)
    count = int(np.clip(_MOST_POINTS // len(stations), _FEWEST_EXPLANATIONS, _MOST_EXPLANATIONS))
    confined = [
        GivenEvidence(
            failing, stations, each.within, log_share, log_share - each.log_within, bool(len(each.within.bounds))
        )
        for each, log_share in zip(explanations[:count], shares.tolist(), strict=False)
    ]
    yield from confined
    anywhere = HalfSpaces.none(len(explanations[0].step))
    if len(explanations) > count:
        log_share = float(np.logaddexp.reduce(shares[count:]))
        yield GivenEvidence(failing, stations, anywhere, log_share, log_share, is_rough=False)
    if all(each.is_rough for each in confined):
        for conditions, places in _in_one_place(segment, failing):
            yield GivenEvidence(conditions, places, anywhere, 0.0, confined[0].log_factor, is_rough=True)


def _in_one_place(segment: DiscretisedSegment, failing: list[Condition]) -> Iterator[tuple[list[Condition], Indices]]:
    """The conditions of failing where the statements held, and the stations at which they can all have held."""
    statements = [each for each in segment.evidence.statements if _one_place_is_enough(segment, each)]
    x = segment.x
    for each in statements:
        if varies_along(segment, each.event, each.margin):
            x = x[(x >= each.x[0]) & (x <= each.x[-1])]
    if not (statements and len(x)):
        return
    if (can_fail := np.isin(x, segment.failure_positions)).any():
        x = x[can_fail]
    # The others are conditions of every search.
    somewhere = [each for each in statements if not holds_at_each_station(segment, each)]
    ways = [[[(each.event, part) for part in branch] for branch in branches(each.margin)] for each in somewhere]
    for combination in itertools.islice(itertools.product(*ways), _MOST_COMBINATIONS):
        conditions = [*failing, *itertools.chain(*combination)]
        yield conditions, stations_among(segment, x, conditions)


def _one_place_is_enough(segment: DiscretisedSegment, statement: Statement) -> bool:
    """Not so for the survival of a stretch with a field."""
    if statement.levee_wide:
        return False
    return not (
        statement.everywhere and len(statement.x) > 1 and varies_along(segment, statement.event, statement.margin)
    )
