"""Aiming at the evidence as at failure: the likeliest states in which a segment's statements hold.

A sand boil is a weak spot in a past event, so it has a design point at each station of its stretch. A survival is a
plane at each station, and the state to aim at is the mean of what all those planes leave.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bnlevee.inference.design_points.along_segment import SegmentSearch
from bnlevee.inference.design_points.conditions import HalfSpaces, holds_at_each_station, stations_among
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.local_posterior import LocalPosterior
from bnlevee.inference.design_points.truncated_mean import truncated_mean
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Statement
from bnlevee.network.margins import branches
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.nearest import nearest_on_planes
from bnlevee.probability.weights import log_sum

_MOST = 256
"""Combinations of explanations that are kept, the likeliest first."""
_MOST_PLANES = 500
"""The tightest ones. Their mean costs the cube of their number."""
_LOOSE = 3.5
"""A plane that is this many standard deviations away confines next to nothing."""
_SMALL = 0.3
"""A shift that is shorter than this gains nothing."""


@dataclass(frozen=True)
class Explanation:
    step: Array
    """From the first peak of the local posterior to where the draws are aimed."""
    within: HalfSpaces
    """About the region in which the statements hold in this way."""
    log_share: float
    """Its first-order probability, beside those of the others."""
    log_within: float = 0.0
    """The first-order probability of those half-spaces."""

    @classmethod
    def none(cls, size: int) -> "Explanation":
        return cls(np.zeros(size), HalfSpaces.none(size), 0.0)


def explanations_of(
    segment: DiscretisedSegment, local: LocalPosterior, history: SearchHistory, *, shared_freedom: float
) -> list[Explanation]:
    """The likeliest first. `shared_freedom` is how far the shared normals can still give way, from 0 to 1: their centre
    may already have moved for this very evidence."""
    statements = [each for each in segment.evidence.statements if not each.levee_wide]
    at_each = [each for each in statements if holds_at_each_station(segment, each)]
    options = [list(_everywhere(segment, local, at_each, history, shared_freedom))] if at_each else []
    options += [list(_somewhere(segment, local, each, history)) for each in statements if each not in at_each]
    found = [Explanation.none(local.size)]
    for alternatives in filter(None, options):
        pairs = sorted(itertools.product(found, alternatives), key=lambda pair: -pair[0].log_share - pair[1].log_share)
        found = [_together(*pair) for pair in pairs[:_MOST]]
    return sorted(found, key=lambda each: -each.log_share)


def _everywhere(
    segment: DiscretisedSegment,
    local: LocalPosterior,
    statements: list[Statement],
    history: SearchHistory,
    shared_freedom: float,
) -> Iterator[Explanation]:
    stations = np.unique(np.concatenate([stations_among(segment, s.x, [(s.event, s.margin)]) for s in statements]))
    for planes, log_share in SegmentSearch(segment, local, stations, [], HalfSpaces.none(local.size)).tangents(history):
        tightest = np.argsort(-planes.bounds)[: min(_MOST_PLANES, int((planes.bounds > -_LOOSE).sum()))]
        freedom = np.where(np.arange(local.size) < local.shared_size, shared_freedom, 1.0)
        step = np.zeros(local.size)
        if len(tightest):
            step = freedom * truncated_mean(planes.normals[tightest] * freedom, planes.bounds[tightest])
        if (length := float(np.linalg.norm(step))) < _SMALL:
            yield Explanation(np.zeros(local.size), HalfSpaces.none(local.size), log_share)
        else:
            # The mean of a normal that is cut off at t lies about 1 / t beyond it. Half as much again leaves room.
            bound = length - 1.5 / max(length, 1)
            yield Explanation(step, HalfSpaces(step[None] / length, np.array([bound])), log_share, _log_beyond(bound))


def _somewhere(
    segment: DiscretisedSegment, local: LocalPosterior, statement: Statement, history: SearchHistory
) -> Iterator[Explanation]:
    stations = stations_among(segment, statement.x, [(statement.event, statement.margin)])
    for branch in branches(statement.margin):
        search = SegmentSearch(
            segment, local, stations, [(statement.event, each) for each in branch], HalfSpaces.none(local.size)
        )
        (found,) = search.design_points(history)
        for step, within, log_chance in zip(
            found.steps, search.half_spaces(found), found.log_chances.tolist(), strict=True
        ):
            is_worthwhile = np.linalg.norm(step) > _SMALL
            yield Explanation(step if is_worthwhile else np.zeros(local.size), within, log_chance, log_chance)


def _together(first: Explanation, second: Explanation) -> Explanation:
    """Steps that point the same way help each other, so the joint one is the shortest that goes as far as each."""
    within = first.within + second.within
    log_share, log_within = first.log_share + second.log_share, first.log_within + second.log_within
    if not (first.step.any() and second.step.any()):
        return Explanation(first.step + second.step, within, log_share, log_within)
    steps = np.stack([first.step, second.step])
    lengths = np.linalg.norm(steps, axis=1)
    step = nearest_on_planes(-(steps / lengths[:, None])[None], -lengths[None])[0][0]
    saved = float(lengths @ lengths - step @ step) / 2
    return Explanation(step, within, log_share + saved, min(log_within + saved, 0))


def _log_beyond(bound: float) -> float:
    return float(log_ndtr(-bound)) if bound > 0 else 0.0


def log_shares(explanations: list[Explanation]) -> Array:
    """They add up to 1."""
    found = np.array([each.log_share for each in explanations])
    return floats(found - log_sum(found))
