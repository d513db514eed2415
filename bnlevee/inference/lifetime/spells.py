"""A mechanism without the integrated load fails in a year or holds, and the size of its margin says nothing.

So its margin is not interpolated. Where a draw holds at one knot and fails at the next, or the reverse, the year of the
change is searched for. A *spell* is the number of years from a knot until that change or the next knot. It is negative
if the draw fails in them.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bnlevee.inference.lifetime.knots import Knots
from bnlevee.probability.arrays import Array, Indices, Mask, floats

_PARTS = 4
"""Each round of the search leaves one of so many parts. More rounds would cost more than they save."""


def spells_of(knots: Knots, at_knots: Mask, fails: Callable[[Indices, Indices], Mask]) -> Array:
    """(knots, draws), from whether each draw fails at them. `fails` says so for pairs of a year and a draw."""
    places = np.array(knots.places)
    pieces, draws = np.nonzero(at_knots[:-1] != at_knots[1:])
    before, after = places[pieces], places[pieces + 1]
    while len(left := np.flatnonzero(after - before > 1)):
        years = before[left] + (after - before)[left] * np.arange(_PARTS + 1)[:, None] // _PARTS
        found = fails(years[1:-1].ravel(), np.tile(draws[left], _PARTS - 1)).reshape(_PARTS - 1, -1)
        unchanged = np.logical_and.accumulate(found == at_knots[pieces[left], draws[left]]).sum(axis=0)
        before[left], after[left] = (years[unchanged + step, np.arange(len(left))] for step in (0, 1))
    lengths = np.repeat(np.diff(places, append=places[-1] + 1)[:, None], at_knots.shape[1], axis=1)
    lengths[pieces, draws] = after - places[pieces]
    return floats(np.where(at_knots, -lengths, lengths))


def fails_in(knots: Knots, spells: Array, block: slice) -> Mask:
    """From (..., knots, draws) to (..., years of the block, draws)."""
    if knots.is_exact:
        return spells[..., block, :] < 0
    piece = int(knots.piece_of(knots.years[block.start]))
    spell, since = spells[..., piece : piece + 1, :], np.arange(block.start, block.stop) - knots.places[piece]
    return np.asarray((spell < 0) == (since[:, None] < np.abs(spell)))


def as_searched(knots: Knots, margins: Array) -> Array:
    """(..., years, draws): margins that run one way within each piece. Whatever the level at which they fail, they do
    so in the years of their spells."""
    found = margins.copy()
    for start, end in pairwise(knots.places):
        within, last = margins[..., start:end, :], margins[..., end : end + 1, :]
        falling = np.maximum(np.minimum.accumulate(within, axis=-2), last)
        rising = np.minimum(np.maximum.accumulate(within, axis=-2), last)
        found[..., start:end, :] = np.where(last < within[..., :1, :], falling, rising)
    return found
