"""Readings that may each be an outlier, in more ways than can be followed."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.readings import Group, Kind
from bnlevee.inference.sampler import BlindSpot
from bnlevee.inference.scenarios import Listing
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, floats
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


def many_outliers(blocks: Iterable[Block]) -> Iterator[BlindSpot]:
    for block in blocks:
        places = [rows for group in block.terms.groups for rows in _measured(group, block.terms.above)]
        count = np.linalg.matrix_rank(np.concatenate(places), tol=0.1) if places else 0
        if count > MOST_PLACES:
            yield BlindSpot(
                f"Readings with heavy-tailed errors lie in more than {MOST_PLACES} places of one field, and the "
                "samples may have missed that an outlier hides a weak spot",
                "Cut the levee into segments with fewer of them, or use --method monte-carlo",
                float(count * tail(floats(_OUTLYING))),
            )
            return


def unlisted_explanations(space: Space, listing: Listing) -> Iterator[BlindSpot]:
    """For populations, which do not get from one set of broken readings to another."""
    for part, own in zip(space.parts, listing.own, strict=True):
        listed = {switch.key for switch in (*listing.shared, *own)}
        copies = {
            part.key(name, reading.event)
            for reading in part.evidence.readings
            for name, definition in part.section(reading.event).inputs((reading.node,)).items()
            if definition.marginal.states and name != reading.node
        }
        for name, count in Counter(name for name, _ in copies - listed).most_common(1):
            if count > 1:
                yield BlindSpot(
                    f"The readings depend on too many copies of {name} to list their states, and the samples may have "
                    "missed the likeliest",
                    "If it says whether a reading is faulty, write the reading as a `mixture`",
                    1.0,
                )
                return


def _measured(group: Group, above: int) -> Iterator[Array]:
    """The rows (readings, own normals) of the input that was measured, if another acts as a heavy-tailed error."""
    count = len(group.inputs)
    if count < 2 or group.kind not in (Kind.TIED, Kind.NOISY):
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
