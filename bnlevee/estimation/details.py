"""The profile of the failure probability along each segment, the influence of each input, the gains, and the
figures by scenario."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from bnlevee.estimation.accuracy import FEWEST_HITS, Figures
from bnlevee.estimation.results import Gain, ProfilePoint, ScenarioEstimate, Scenarios
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.discrete_values import DiscreteValue, value_label
from bnlevee.inference.gains import WHOLE_LEVEE
from bnlevee.inference.stations import FEWEST_STATIONS
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.composed import probability_between

_OBSERVED_SPREAD = 1e-3
"""A score with a smaller standard deviation than this is known, and has no influence."""
_NEARLY_CERTAIN = 0.99
"""Above this probability of failure there are too few survivals for a direction."""
_ONE_DIRECTION = 0.6
"""The mean of the failures lies about beta from the origin. Under this share of that, failure regions on opposite
sides have cancelled, and the direction of what is left would mislead."""
_SAME_INPUT = 0.01
"""Inputs whose correlation is nearer to 1 than twice this cannot be told apart by sampling, and share their part."""
_COVERED = 0.9
"""The system has a direction if the segments that have one hold this share of the probability."""


def profiles(main: SampleStream, cross_sections: Figures) -> list[tuple[ProfilePoint, ...]]:
    """Where all cross sections are alike, the one in the middle stands for them."""
    detail, stations, found, start = main.tally.detail, main.sampler.stations, [], 0
    assert detail
    figures = main.figures(detail.profile)
    for i, (segment, points) in enumerate(zip(main.space.segments, stations.points, strict=True)):
        if stations.is_flat[i] or cross_sections.high[i] == 0:
            along = [(x, cross_sections, i) for x in (0.0, segment.length)]
        else:
            along = [(float(x), figures, start + j) for j, x in enumerate(segment.x[points])]
        found.append(
            tuple(ProfilePoint(x=x, pf=float(f.pf[j]), ci95=(float(f.low[j]), float(f.high[j]))) for x, f, j in along)
        )
        start += len(points)
    return found


def influences(main: SampleStream, segment_pf: Array) -> list[dict[str, float]]:
    """For each segment, and last for the system: the direction of the mean of the failing cross sections' scores.

    For a plane limit state that is the direction of the design point. It is empty where too few failures or survivals
    were met, or where there is no one direction.
    """
    shifts, known = _mean_shifts(main)
    if main.space.cut_sets and main.tally.gains:
        # With cut sets a weak segment may hardly matter, so each counts by what the system would gain from it.
        segment_pf = main.tally.gains.value[:WHOLE_LEVEE, ANY_MECHANISM]
    covered = segment_pf[known].sum() > _COVERED * segment_pf.sum()

    def direction(shift: Array) -> dict[str, float]:
        if not shift.any():
            return {}
        return dict(zip(main.sampler.stations.inputs, (shift / np.hypot.reduce(shift)).tolist(), strict=True))

    segments = [direction(shift) if sure else {} for shift, sure in zip(shifts, known, strict=True)]
    return [*segments, direction(segment_pf[known] @ shifts[known]) if covered else {}]


def own_parts(levee: Levee, influence: Mapping[str, float]) -> dict[str, float]:
    """The direction in which failure comes nearer if each score is moved alone (Der Kiureghian 2005).

    Failure moves the mean scores by their correlation matrix times that direction, so the matrix is divided out."""
    own, joined = dict(influence), [name for name in influence if name in levee.correlations]
    if not joined:
        return own
    matrix = floats([[levee.correlations[a][b] for b in joined] for a in joined])
    solved = np.linalg.pinv(matrix, rcond=_SAME_INPUT) @ floats([influence[name] for name in joined])
    own |= dict(zip(joined, solved.tolist(), strict=True))
    length = math.hypot(*own.values())
    return {name: part / length for name, part in own.items()} if length else {}


def _mean_shifts(main: SampleStream) -> tuple[Array, Mask]:
    """(segments, inputs): (E[s] - E[s | failure]) / sd(s) for each score s, over the stations of a segment; and
    whether that is known. The observations may have changed the mean and the spread of a score."""
    detail, stations = main.tally.detail, main.sampler.stations
    assert detail
    moments, counts = detail.moments, np.array([len(points) for points in stations.points])
    starts = np.cumsum(counts) - counts
    total, failing = moments.weight[:, None], moments.failing[:, None]
    with np.errstate(all="ignore"):
        mean = moments.score / total
        spread = np.sqrt(moments.square / total - mean**2)
        by_station = np.where(spread > _OBSERVED_SPREAD, (mean * failing - moments.failing_score) / total / spread, 0)
        summed_pf = np.add.reduceat(moments.failing / moments.weight, starts)
        shifts = np.add.reduceat(by_station, starts) / summed_pf[:, None]
        has_direction = np.linalg.norm(shifts, axis=1) > _ONE_DIRECTION * -ndtri(summed_pf / counts)
    # The stations of a flat profile may all count the same failures.
    has_failures = np.add.reduceat(detail.profile.hits, starts) >= FEWEST_HITS * np.where(
        stations.is_flat, FEWEST_STATIONS, 1
    )
    has_survivals = summed_pf < _NEARLY_CERTAIN * counts
    return shifts, has_failures & has_survivals & has_direction & np.isfinite(shifts).all(axis=1)


def gains(main: SampleStream, system_pf: float) -> tuple[Gain, ...]:
    """The largest first."""
    levee, ratio = main.space.levee, main.tally.gains
    if ratio is None or not system_pf > 0:
        return ()
    figures, several = main.figures(ratio), len(levee.segments) > 1
    mechanisms = [None, *levee.mechanisms] if len(levee.mechanisms) > 1 else [None]
    # No gain is above the system's probability or, in a series, that of the mechanism.
    at_most = main.system().high
    highs = np.minimum(figures.high, at_most[ANY_MECHANISM] if main.space.cut_sets else at_most)
    found = [
        Gain(
            segment=segment,
            mechanism=mechanism,
            reduction=float(figures.pf[i, m]),
            ci95=(float(figures.low[i, m]), float(max(highs[i, m], figures.pf[i, m]))),
            share=min(float(figures.pf[i, m]) / system_pf, 1.0),
        )
        for i, segment in enumerate([*levee.segments, None])
        for m, mechanism in enumerate(mechanisms)
        if (several if segment is not None else mechanism is not None)
    ]
    return tuple(sorted(found, key=lambda gain: -gain.reduction))


def scenarios(main: SampleStream, cov: float) -> dict[int | None, Scenarios]:
    """By the number of the segment, and under None those of the system. A figure within `cov` counts as converged."""
    if not main.sampler.discrete_values.members:
        return {}
    chances, given = main.figures(main.tally.scenarios), main.figures(main.tally.given_scenario)
    accurate = given.progress(cov) == 1
    found: dict[int | None, dict[str, dict[str, ScenarioEstimate]]] = {}
    for i, discrete in enumerate(main.sampler.discrete_values.members):
        probability, interval = float(chances.pf[i]), (float(chances.low[i]), float(chances.high[i]))
        if (known := _known_probability(main.space, discrete)) is not None:
            probability, interval = known, (known, known)
        values = found.setdefault(None if discrete.shared else discrete.segment_index, {}).setdefault(discrete.name, {})
        values[value_label(discrete.value)] = ScenarioEstimate(
            **vars(given[i].estimate(accurate[i])), probability=probability, probability_ci95=interval
        )
    return dict(found)


def _known_probability(space: StandardNormalSpace, discrete: DiscreteValue) -> float | None:
    """Where the model gives it as a number, and no observation bears on it."""
    segment, model = space.segments[discrete.segment_index], space.levee.model
    definition = segment.resolved.section.inputs((discrete.name,))[discrete.name]
    is_linked = any(discrete.name in (arc.from_, arc.to) for arc in model.arcs)
    if segment.resolved.section.inputs(definition.parents) or any(
        name == discrete.name or is_linked for name, _ in space.seen
    ):
        return None
    with np.errstate(all="ignore"):
        distribution, value = at_medians(segment.resolved.section).distribution(definition), floats(discrete.value)
        return float(f"{probability_between(distribution.score_below(value), distribution.score(value)).item():.12g}")
