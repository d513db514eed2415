"""Relations that the figures of any run must meet. A result that breaks one is not converged, whatever its scatter."""

from collections.abc import Iterator

import numpy as np

from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.progress import Progress
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.model.formulas.expression import names
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import Key
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Mask, zero_for_nan

_WIDENING = 2.5
"""Two figures clash if they stay apart with their 95% intervals this many times as wide: about five standard errors.
A long levee has thousands of figures, and none may raise a false alarm."""
_SPACING = 1.03
"""Prior and posterior may have other numbers of sections, which each leave an error of their own."""


def _bounds(figures: Figures) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        low = figures.pf * (figures.low / figures.pf) ** _WIDENING / _SPACING
        high = np.where(figures.pf > 0, figures.pf * (figures.high / figures.pf) ** _WIDENING, _WIDENING * figures.high)
    sure = (figures.trust >= 1) | (figures.pf == 0)
    return zero_for_nan(low), np.where(sure & ~np.isnan(high), high, 1)


def broken_within(progress: Progress) -> Iterator[str]:
    """Between the system and its parts."""
    space = progress.main.space
    system_low, system_high = _bounds(progress.system[ANY_MECHANISM])
    mechanisms_low, mechanisms_high = _bounds(progress.system[ANY_MECHANISM + 1 :])
    low, high = _bounds(progress.segments[:, ANY_MECHANISM])
    cut_sets = space.cut_sets or [[i] for i in range(len(space.segments))]
    for first, *others in cut_sets:
        if not others and low[first] > system_high:
            yield f"the system comes out safer than segment {space.segments[first].name}, which alone fails it"
    for name, each in zip(space.conditions, mechanisms_low, strict=False):
        if each > system_high:
            yield f"the system comes out safer than its mechanism {name}"
    if system_low > sum(high[members].min() for members in cut_sets):
        yield "the system comes out less safe than all its segments added up"
    if len(mechanisms_high) and not space.cut_sets and system_low > mechanisms_high.sum():
        yield "the system comes out less safe than all its mechanisms added up"


def broken_between(prior: Progress, posterior: Progress) -> Iterator[str]:
    """Between the figures before and after the observations."""
    space = posterior.main.space
    (low, high), (low_after, high_after) = _bounds(prior.segments), _bounds(posterior.segments)
    changed = ((low > high_after) | (low_after > high)) & _is_apart(space, values_only=False)
    for i, row in np.argwhere(changed)[:1].tolist():
        mechanism = f"mechanism {list(space.conditions)[row - 1]}" if row else "failure"
        place = space.segments[i].resolved.place()
        yield f"{mechanism}{place} does not depend on the observations, yet differs from its prior"
    least_evidence, _ = _bounds(posterior.main.figures(posterior.main.tally.evidence))
    (_, prior_high), (posterior_low, _) = (_bounds(side.system[ANY_MECHANISM]) for side in (prior, posterior))
    if posterior_low > prior_high / np.maximum(least_evidence, 1e-300) and _is_apart(space, values_only=True).all():
        yield "it is above the prior over the probability of what was seen, which no condition can bring about"


def _is_apart(space: StandardNormalSpace, *, values_only: bool) -> Mask:
    """(segments, mechanisms): whether it has no normal in common with the evidence, and so is d-separated from it."""
    shared_seen, own_seen = set(), []
    for segment in space.segments:
        needs = (
            [(each.event, (each.node,)) for each in segment.evidence.readings]
            if values_only
            else segment.evidence.needs()
        )
        shared, own = _columns(segment, {key for event, wanted in needs for key in segment.keys(event, wanted)})
        shared_seen |= shared
        own_seen.append(own)
    found = np.zeros((len(space.segments), space.rows), dtype=bool)
    for row, segment, seen in zip(found, space.segments, own_seen, strict=True):
        used = [_columns(segment, set(segment.keys(None, names(margin)))) for margin in segment.margins]
        apart = [shared.isdisjoint(shared_seen) and own.isdisjoint(seen) for shared, own in used]
        row[:] = [all(apart), *apart][: space.rows]
    return found


def _columns(segment: DiscretisedSegment, keys: set[Key]) -> tuple[set[int], set[int]]:
    """The shared and the own normals of these scores."""
    shared: set[int] = set()
    own: set[int] = set()
    for term in (term for key in keys for term in segment.scores.terms[key]):
        (shared if term.shared else own).update(range(term.columns.start, term.columns.stop))
    return shared, own
