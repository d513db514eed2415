"""Where along a segment its cross sections lie."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.model.levee import Levee, Reach
from bnlevee.model.schema import MAX_SECTIONS
from bnlevee.model.state import State
from bnlevee.network.margins import branches, margin_of
from bnlevee.probability.arrays import Array, floats

DEFAULT_COV = 0.02
RUNGS = 3
"""A nested grid holds this many grids: all its sections, every second one, and every fourth."""
_STEP = 1 << (RUNGS - 1)
_ERROR_AT_ONE_LENGTH = 0.85
"""Sections h apart typically miss this share of the probability, times (h / correlation length)^2."""


@dataclass(frozen=True)
class Grid:
    """The midpoints of equal parts or, if `nested`, their ends, so that the ends of the segment are sections too."""

    length: float
    parts: int
    nested: bool = False

    @cached_property
    def x(self) -> Array:
        steps = np.arange(self.parts + 1) if self.nested else np.arange(self.parts) + 0.5
        return snapped(steps * (self.length / self.parts))

    @property
    def sections(self) -> int:
        return self.parts + self.nested

    def finer(self, factor: float) -> "Grid":
        return _nested(self.length, self.parts * factor)


def snapped(x: object) -> Array:
    """Positions to the micrometre, so that the same place is the same number however it was reached."""
    return np.round(floats(x), 6)


def _nested(length: float, parts: float) -> Grid:
    return Grid(length, _STEP * math.ceil(min(parts, MAX_SECTIONS - _STEP) / _STEP), nested=True)


def grid_tolerance(cov: float) -> float:
    """How far `sections: auto` may be from the continuous levee, as a share of the failure probability."""
    return min(0.01, cov / 3)


def first_grid(levee: Levee, reach: Reach, tolerance: float) -> Grid:
    """The sections that the user asked for or, for `auto`, a first guess at those that meet the tolerance."""
    segment, section = reach.segment, reach.section
    if segment is None:
        return Grid(0.0, 1)
    if segment.spacing:
        return Grid(reach.length, math.ceil(round(reach.length / segment.spacing, 9)))
    if segment.sections != "auto":
        return Grid(reach.length, segment.sections)
    fields = [each.node.autocorrelation for each in section.inputs(section.definitions).values()]
    density = math.sqrt(_ERROR_AT_ONE_LENGTH / tolerance)
    parts = [density * reach.length / field.kernel().length for field in fields if field]
    if section.uses_position(section.definitions) or section.uses_position(levee.failure_names):
        parts.append(_parts_for_profile(levee, reach))
    return _nested(reach.length, max(2 * _STEP, *parts)) if parts else Grid(reach.length, 1)


def _parts_for_profile(levee: Levee, reach: Reach) -> int:
    """Enough parts that even the coarsest rung sees the dips that formulas of `x` make in the margins.

    Comparing rungs cannot reveal a narrow dip that lies between the sections of them all, so scan for those.
    """
    section, fine = reach.section, 2**14
    scores = np.random.default_rng(0).normal(size=(len(section.definitions), 1, 8))
    state = State(
        section, np.linspace(0, reach.length, fine + 1), dict(zip(section.definitions, scores, strict=True)).__getitem__
    )
    margins = {
        part
        for way in levee.mechanisms.values()
        for ways in branches(margin_of(section, way.expression))
        for part in ways
    }
    with np.errstate(all="ignore"):
        scans = [np.atleast_2d(state.evaluate(margin)) for margin in margins]
        parts = 8
        while parts < fine and any(_hides_dip(scan, parts) for scan in scans if len(scan) > 1):
            parts *= 2
    return parts * _STEP


def _hides_dip(scan: Array, parts: int) -> bool:
    """Whether some part has a point inside it that lies well below both of its ends."""
    step = (len(scan) - 1) // parts
    inside = scan[:-1].reshape(parts, step, -1).min(axis=1)
    ends = np.minimum(scan[:-1:step], scan[step::step])
    return bool((ends - inside > 0.05 * np.ptp(scan, axis=0) + 1e-9 * np.abs(ends)).any())
