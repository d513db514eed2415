"""Where along a segment its cross sections lie."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.model.cross_section import CrossSection, Derived, Input
from bnlevee.model.expression import Expression, names
from bnlevee.model.levee import Levee, Reach
from bnlevee.model.observation_checks import conditions_of
from bnlevee.model.parts import MAX_SECTIONS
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


def first_grid(levee: Levee, reach: Reach, tolerance: float, asked: Iterable[Derived] = ()) -> Grid:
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
    margins = [(section, margin_of(section, way.expression)) for way in (*levee.mechanisms.values(), *asked)]
    for name, observation in levee.model.observations.items():
        then = levee.section_in(levee.event_of(name), reach)
        if observation.where is None or observation.where.segment == reach.name:
            ways = conditions_of(levee, name)
            margins += [(then, margin_of(then, way.expression, holds=holds)) for way in ways for holds in (True, False)]
    parts += [_parts_for_profile(*each, reach.length) for each in set(margins) if each[0].uses_position(names(each[1]))]
    parts += [2 * _STEP] * section.uses_position(section.definitions)
    return _nested(reach.length, max(2 * _STEP, *parts)) if parts else Grid(reach.length, 1)


def _parts_for_profile(section: CrossSection, margin: Expression, length: float) -> int:
    """Enough parts that even the coarsest rung sees the dips that formulas of `x` make in a margin.

    Comparing rungs cannot reveal a narrow dip that lies between the sections of them all, so scan for those.
    """
    fine, parts = 2**15, 8
    scores = 1.5 * np.random.default_rng(0).normal(size=(len(section.definitions), 1, 16))
    for row, definition in zip(scores, section.definitions.values(), strict=True):
        if isinstance(definition, Input) and definition.marginal.states:
            row[0] = np.linspace(-7, 7, 16)[row[0].argsort()]
    state = State(
        section, np.linspace(0, length, fine + 1), dict(zip(section.definitions, scores, strict=True)).__getitem__
    )
    with np.errstate(all="ignore"):
        for part in {margin, *(part for ways in branches(margin) for part in ways)}:
            scan = np.atleast_2d(state.evaluate(part))
            # A dip matters beside the chance spread of the margin there, or else if it comes much nearer to 0.
            spread = np.ptp(np.quantile(scan, [0.25, 0.75], axis=1), axis=0)[:, None] / 2
            floor = scan + np.where(spread > 0, 0.02 * spread, 0.3 * np.abs(scan))
            while len(scan) > 1 and parts < fine and _hides_dip(scan, floor, parts):
                parts *= 2
    return parts * _STEP


def _hides_dip(scan: Array, floor: Array, parts: int) -> bool:
    """Whether some part has a point inside it whose `floor` lies below both of its ends."""
    step = (len(scan) - 1) // parts
    inside = np.fmin.reduce(floor[:-1].reshape(parts, step, -1), axis=1)
    ends = np.minimum(scan[:-1:step], scan[step::step])
    return bool((inside < ends - 1e-9 * np.abs(inside)).any())
