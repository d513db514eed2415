"""A mechanism that was given as a probability is sampled with the others, and then gets its exact figure back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bnlevee.estimation.results import Estimate, Probabilities
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.nodes import score_name

E = TypeVar("E", bound=Estimate)


def with_given(levee: Levee, found: Probabilities) -> Probabilities:
    by_segment = {
        name: {
            m: pf for m, given in levee.given_probabilities.items() if (pf := _known(levee, each, m, given)) is not None
        }
        for name, each in levee.segments.items()
    }
    if not any(by_segment.values()):
        return found
    segments = {}
    for name, segment in found.segments.items():
        exact = by_segment[name]
        whole = _corrected(segment, segment.mechanisms, exact)
        is_uniform = segment.sections == 1 or len(exact) == len(segment.mechanisms)
        segments[name] = replace(
            whole,
            mechanisms={**segment.mechanisms, **{m: _exactly(pf) for m, pf in exact.items()}},
            cross_section=_bare(whole) if is_uniform or segment.cross_section.pf > whole.pf else segment.cross_section,
        )
    if levee.cut_sets:
        return replace(found, segments=segments)
    everywhere = [m for m in levee.given_probabilities if all(m in each for each in by_segment.values())]
    is_series = {m: len(by_segment) == 1 or _is_apart(levee, m) for m in everywhere}
    exact = {m: independently(each[m] for each in by_segment.values()) for m in everywhere if is_series[m]}
    return replace(
        found,
        segments=segments,
        system=_corrected(found.system, found.mechanisms, exact),
        mechanisms={**found.mechanisms, **{m: _exactly(pf) for m, pf in exact.items()}},
    )


def independently(chances: Iterable[float]) -> float:
    """The probability of at least one of these, if they are independent."""
    listed = list(chances)
    if len(listed) == 1 or max(listed) >= 1:
        return min(max(listed), 1.0)
    return -math.expm1(sum(math.log1p(-chance) for chance in listed)) + 0.0


def _known(levee: Levee, segment: ResolvedSegment, mechanism: str, given: Derived) -> float | None:
    """If it is one number in this segment, and nothing else bears on its score."""
    section, score = segment.section, score_name(mechanism)
    is_tied = any(score in (arc.from_, arc.to) for arc in levee.model.arcs) or levee.model.nodes[score].persistence
    is_shared = any(score in section.ancestry(each.parents) for m, each in levee.mechanisms.items() if m != mechanism)
    if is_tied or is_shared or section.inputs(given.parents) or section.uses_position(given.parents):
        return None
    with np.errstate(all="ignore"):
        return float(at_medians(section).evaluate(given.expression).item())


def _is_apart(levee: Levee, mechanism: str) -> bool:
    node = levee.model.nodes[score_name(mechanism)]
    return node.scope == "segment" and not node.between_segments


def _corrected(whole: E, mechanisms: Mapping[str, Estimate], exact: Mapping[str, float]) -> E:
    """The figure for any mechanism, less the sampling error that it is now known to share with these."""
    if not exact:
        return whole
    alone = independently(exact.values())
    if len(exact) == len(mechanisms):
        return replace(whole, pf=alone, cov=0.0, ci95=(alone, alone), converged=True)
    if whole.cov is None or whole.ci95 is None:
        return whole
    sampled = independently(mechanisms[name].pf for name in exact)
    others = max(whole.pf - sampled, 0) / (1 - sampled) if sampled < 1 else 0.0
    pf = independently([alone, others])
    low, high = (end + pf - whole.pf for end in whole.ci95)
    return replace(whole, pf=pf, ci95=(max(low, alone), min(high, 1.0)))


def _exactly(pf: float) -> Estimate:
    return Estimate(pf=pf, cov=0.0, ci95=(pf, pf), converged=True)


def _bare(estimate: Estimate) -> Estimate:
    return Estimate(pf=estimate.pf, cov=estimate.cov, ci95=estimate.ci95, converged=estimate.converged)
