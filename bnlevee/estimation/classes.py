"""The classes of the Dutch statutory assessment, as Deltares' assembly kernel has them."""

from collections.abc import Mapping
from dataclasses import replace

from bnlevee.estimation.results import Estimate, Probabilities, Rating


def section_limits(signal: float, standard: float) -> dict[str, float]:
    """The probability up to which each class of a section runs."""
    limits = (signal / 1000, signal / 100, signal / 10, signal, standard, 10 * standard, 1.0)
    return dict(zip(("+III", "+II", "+I", "0", "-I", "-II", "-III"), limits, strict=True))


def trajectory_limits(signal: float, standard: float) -> dict[str, float]:
    return {"A+": signal / 30, "A": signal, "B": standard, "C": 30 * standard, "D": 1.0}


def rated(side: Probabilities, signal: float, standard: float, *, converged: bool) -> Probabilities:
    """An approximation gets no classes. In a run that has not `converged`, failures may still be missing."""
    if side.system.ci95 is None or not side.system.pf >= 0:
        return side
    limits = section_limits(signal, standard)
    segments = {
        name: replace(
            segment,
            rating=_rating(segment, limits, converged=segment.converged),
            mechanism_ratings={
                m: _rating(each, limits, converged=each.converged) for m, each in segment.mechanisms.items()
            },
        )
        for name, segment in side.segments.items()
    }
    category = _rating(side.system, trajectory_limits(signal, standard), converged=converged)
    return replace(side, segments=segments, category=category)


def _rating(estimate: Estimate, limits: Mapping[str, float], *, converged: bool) -> Rating:
    def class_of(pf: float) -> str:
        return next(name for name, limit in limits.items() if min(pf, 1) <= limit)

    low, high = estimate.ci95 or (0.0, 1.0)
    return Rating(name=class_of(estimate.pf), best=class_of(low), worst=class_of(high if converged else 1))
