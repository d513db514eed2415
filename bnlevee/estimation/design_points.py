"""The design points of a result, from those of each segment and mechanism."""

from collections.abc import Mapping
from dataclasses import replace

from bnlevee.estimation.results import DesignPoint, Estimate, Probabilities
from bnlevee.estimation.sample_stream import SampleStream

Points = Mapping[str, Mapping[str, DesignPoint]]
"""By segment and mechanism. A model without segments has one that is called ""."""


def aimed_at(main: SampleStream) -> Points:
    """Those that the sampler has searched. Plain sampling has none."""
    sampler, mechanisms = main.sampler, list(main.space.conditions)
    found: dict[str, dict[str, DesignPoint]] = {}
    for (i, mechanism), state in sorted(sampler.first_order.likeliest.items()) if sampler.first_order else ():
        name, x = main.space.segments[i].name, None if sampler.stations.is_flat[i] else state.x
        found.setdefault(name, {})[mechanisms[mechanism]] = DesignPoint(segment=name or None, x=x, values=state.values)
    return found


def with_design_points(side: Probabilities, points: Points) -> Probabilities:
    def pf(segment: str, mechanism: str) -> float:
        if not segment:
            return side.mechanisms.get(mechanism, side.system).pf
        return side.segments[segment].mechanisms.get(mechanism, side.segments[segment]).pf

    segments = {
        name: replace(
            each, design_points=points.get(name, {}), design_point=_likeliest(points.get(name, {}), each.mechanisms)
        )
        for name, each in side.segments.items()
    }
    listed = [(segment, mechanism) for segment, each in points.items() for mechanism in each]
    overall = dict.fromkeys(mechanism for _, mechanism in listed)
    weakest = {
        mechanism: points[segment][mechanism] for segment, mechanism in sorted(listed, key=lambda each: pf(*each))
    }
    in_order = {mechanism: weakest[mechanism] for mechanism in overall}
    return replace(side, segments=segments, design_points=in_order, design_point=_likeliest(in_order, side.mechanisms))


def _likeliest(points: Mapping[str, DesignPoint], mechanisms: Mapping[str, Estimate]) -> Mapping[str, float]:
    if not points:
        return {}
    return points[max(points, key=lambda name: mechanisms[name].pf if name in mechanisms else 0)].values
