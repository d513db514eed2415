"""Regions that a sampler may not draw, so that the result can say so: more outliers than can be followed, and rare
values of discrete inputs that lie between likelier ones, where no shift singles them out."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.readings import ReadingGroup, ReadingKind
from bnlevee.inference.sampler import UnsampledRegion
from bnlevee.inference.scenarios import Listing, uses
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.composed import probability_between
from bnlevee.probability.distributions import tail

MOST_PLACES = 4
"""In one block, which is mostly one segment."""
_NEAR, _FAR = floats([-0.7, 0.7]), floats([-5, 5])
_HEAVY = 3.0
"""A tail is heavy if it reaches this many times as far as a normal one."""
_SMALL = 0.5
"""An error mostly moves a reading by less than this share of what the measured input does."""
_OUTLYING = 3.0
"""The score from which an error may be too rare for plain draws to stand for it."""
_SAME_PLACE = 0.1
"""Readings whose scores differ by less than this, in standard deviations, count as one place."""


def many_outliers(blocks: Iterable[Block]) -> Iterator[UnsampledRegion]:
    for block in blocks:
        places = [rows for group in block.terms.groups for rows in _measured(group, block.terms.above)]
        count = np.linalg.matrix_rank(np.concatenate(places), tol=_SAME_PLACE) if places else 0
        if count > MOST_PLACES:
            yield UnsampledRegion(
                f"Readings with heavy-tailed errors lie in more than {MOST_PLACES} places of one field, and the "
                "samples may have missed that an outlier hides a weak spot",
                "Cut the levee into segments with fewer of them, or use --method monte-carlo",
                float(count * tail(floats(_OUTLYING))),
            )
            return


def unlisted_explanations(space: StandardNormalSpace, listing: Listing) -> Iterator[UnsampledRegion]:
    """For populations, which do not get from one set of broken readings to another."""
    for segment, own in zip(space.segments, listing.own, strict=True):
        listed = {variable.key for variable in (*listing.shared, *own)}
        copies = {
            segment.key(name, reading.event)
            for reading in segment.evidence.readings
            for name, definition in segment.section(reading.event).inputs((reading.node,)).items()
            if definition.marginal.states and name != reading.node
        }
        for name, count in Counter(name for name, _ in copies - listed).most_common(1):
            if count > 1:
                yield UnsampledRegion(
                    f"The readings depend on too many copies of {name} to list their states, and the samples may have "
                    "missed the likeliest",
                    "If it says whether a reading is faulty, write the reading as a `mixture`",
                    1.0,
                )
                return


def _measured(group: ReadingGroup, above: int) -> Iterator[Array]:
    """The rows (readings, own normals) of the input that was measured, if another acts as a heavy-tailed error."""
    count = len(group.inputs)
    if count < 2 or group.kind not in (ReadingKind.TIED, ReadingKind.NOISY):
        return
    state = group.state(np.full((len(group.readings), count, 1), _NEAR[1]))
    near, far = (
        floats([np.ptp(group.along(state, i)(scores[None]), axis=-1).max() for i in range(count)])
        for scores in (_NEAR, _FAR)
    )
    is_own = group.rows[:, :, above:].any(axis=(0, 2))
    measured = int(np.where(is_own, np.nan_to_num(near), -1).argmax())
    is_heavy = far > _HEAVY * near * _FAR[1] / _NEAR[1]
    varies = np.ptp(group.rows, axis=0).any(axis=1)
    if (is_heavy & varies & (near < _SMALL * near[measured]) & (far > near[measured])).any():
        yield group.rows[:, measured, above:]


_NARROW = 0.005
"""The width, in scores, of a value that a few thousand samples may all step over."""


def unlisted_values(space: StandardNormalSpace, listing: Listing) -> Iterator[UnsampledRegion]:
    """For each input that has such values, with its parents at their medians."""
    found: dict[str, float] = {}
    for segment, own in zip(space.segments, listing.own, strict=True):
        listed = {variable.key for variable in (*listing.shared, *own)}
        for name, event, definition in uses(space, segment):
            if (values := definition.marginal.states) and segment.key(name, event) not in listed:
                distribution = at_medians(segment.section(event)).distribution(definition)
                low, high = distribution.score_below(floats(values)), distribution.score(floats(values))
                narrow = (high > low) & (high - low < _NARROW)
                copies = len(segment.x) if definition.node.autocorrelation else 1
                found[name] = found.get(name, 0) + copies * float(np.sum(probability_between(low, high) * narrow))
    for name, probability in found.items():
        if probability:
            yield UnsampledRegion(
                f"A rare value of {name} lies between likelier ones, where the samples may have missed it",
                "Make it the highest or the lowest value, or use --method monte-carlo",
                probability,
                is_prior=True,
            )
