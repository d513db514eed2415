"""Relations that the figures of any run must meet. A result that breaks one is not converged, whatever its scatter."""

from collections.abc import Iterator

import numpy as np

from bnlevee.estimation.accuracy import Figures
from bnlevee.estimation.standing import Standing
from bnlevee.model.expression import names
from bnlevee.network.latent import Key
from bnlevee.network.space import Part, Space
from bnlevee.probability.arrays import Array, Mask

_REACH = 2.5
"""Two figures clash if they stay apart with their 95% intervals this many times as wide: about five standard errors.
A long levee has thousands of figures, and none may raise a false alarm."""
_SPACING = 1.03
"""Prior and posterior may have other numbers of sections, which each leave an error of their own."""


def _bounds(figures: Figures) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        low = figures.pf * (figures.low / figures.pf) ** _REACH / _SPACING
        high = np.where(figures.pf > 0, figures.pf * (figures.high / figures.pf) ** _REACH, _REACH * figures.high)
    sure = (figures.trust >= 1) | (figures.pf == 0)
    return np.nan_to_num(low), np.where(sure, np.nan_to_num(high, nan=1), 1)


def broken_within(standing: Standing) -> Iterator[str]:
    """Between the system and its parts."""
    space = standing.main.space
    (system_low, system_high), (low, high) = _bounds(standing.system), _bounds(standing.reaches)
    alone = [members[0] for members in space.cut_sets if len(members) == 1] if space.cut_sets else range(len(low))
    for i in alone:
        if low[i, 0] > system_high[0]:
            yield f"the system comes out safer than segment {space.parts[i].reach.name}, which alone fails it"
    for name, each in zip(space.ways, system_low[1:], strict=False):
        if each > system_high[0]:
            yield f"the system comes out safer than its mechanism {name}"
    weakest_members = [high[members, 0].min() for members in space.cut_sets] if space.cut_sets else high[:, 0]
    if system_low[0] > np.sum(weakest_members):
        yield "the system comes out less safe than all its segments added up"
    if len(system_high) > 1 and not space.cut_sets and system_low[0] > system_high[1:].sum():
        yield "the system comes out less safe than all its mechanisms added up"


def broken_between(prior: Standing, posterior: Standing) -> Iterator[str]:
    """Between the figures before and after the observations."""
    space = posterior.main.space
    (low, high), (low_after, high_after) = _bounds(prior.reaches), _bounds(posterior.reaches)
    changed = ((low > high_after) | (low_after > high)) & _is_apart(space, values_only=False)
    for i, row in np.argwhere(changed)[:1].tolist():
        mechanism = f"mechanism {list(space.ways)[row - 1]}" if row else "failure"
        place = space.parts[i].reach.place()
        yield f"{mechanism}{place} does not depend on the observations, yet differs from its prior"
    evidence = posterior.main.figures(posterior.main.tally.evidence)
    at_most = _bounds(prior.system[0])[1] / np.maximum(_bounds(evidence)[0], 1e-300)
    if _bounds(posterior.system[0])[0] > at_most and _is_apart(space, values_only=True).all():
        yield "it is above the prior over the probability of what was seen, which no condition can bring about"


def _is_apart(space: Space, *, values_only: bool) -> Mask:
    """(reaches, mechanisms): whether it has no normal in common with the evidence, and so is d-separated from it."""
    shared_seen, own_seen = set(), []
    for part in space.parts:
        needs = (
            [(each.event, (each.node,)) for each in part.evidence.readings] if values_only else part.evidence.needs()
        )
        shared, own = _columns(part, {key for event, wanted in needs for key in part.keys(event, wanted)})
        shared_seen |= shared
        own_seen.append(own)
    found = np.zeros((len(space.parts), space.rows), dtype=bool)
    for row, part, seen in zip(found, space.parts, own_seen, strict=True):
        used = [_columns(part, set(part.keys(None, names(margin)))) for margin in part.margins]
        apart = [shared.isdisjoint(shared_seen) and own.isdisjoint(seen) for shared, own in used]
        row[:] = [all(apart), *apart][: space.rows]
    return found


def _columns(part: Part, keys: set[Key]) -> tuple[set[int], set[int]]:
    """The shared and the own normals of these scores."""
    shared: set[int] = set()
    own: set[int] = set()
    for term in (term for key in keys for term in part.scores.terms[key]):
        (shared if term.shared else own).update(range(term.columns.start, term.columns.stop))
    return shared, own
