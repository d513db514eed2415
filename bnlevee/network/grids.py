"""Where along a segment its cross sections lie."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.model.checks.observations import conditions_of
from bnlevee.model.formulas.expression import Expression, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.segments import MAX_SECTIONS
from bnlevee.network.margins import branches, margin_of
from bnlevee.probability.arrays import Array, floats

DEFAULT_COV = 0.02
GRID_LEVELS = 3
"""A nested grid holds this many grids: all its sections, every second one, and every fourth."""
_STEP = 1 << (GRID_LEVELS - 1)
_ERROR_AT_ONE_LENGTH = 0.85
"""Sections h apart typically miss this share of the probability, times (h / correlation length)^2."""
_SCAN_PARTS, _SCAN_SAMPLES = 2**15, 16
_DIP_IN_SPREADS, _DIP_OF_MARGIN = 0.02, 0.3
"""A dip matters if it is this deep beside the chance spread of the margin, or without any, beside the margin itself."""
FINEST = 0
"""The place of the grid with all sections, along an axis of grid levels."""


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
        return self.parts + 1 if self.nested else self.parts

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


def first_grid(
    levee: Levee, segment: ResolvedSegment, tolerance: float, asked: Iterable[Derived] = (), *, measures: bool = False
) -> Grid:
    """The sections that the user asked for or, for `auto`, a first guess at those that meet the tolerance. With
    `measures` they serve each that the segment can get."""
    declared = segment.declared
    if declared is None:
        return Grid(0.0, 1)
    if declared.spacing:
        return Grid(segment.length, math.ceil(round(segment.length / declared.spacing, 9)))
    if declared.sections != "auto":
        return Grid(segment.length, declared.sections)
    years, futures = levee.model.years, [each.section for each in (levee.options(segment) if measures else [segment])]
    inputs = (each for section in (segment.before, *futures) for each in section.inputs(section.definitions).values())
    density = math.sqrt(_ERROR_AT_ONE_LENGTH / tolerance)
    parts = [
        density * segment.length / field.kernel().length for each in inputs if (field := each.node.autocorrelation)
    ]
    margins = [
        (then, margin_of(future, condition.expression))
        for future in futures
        for then in (future, *(map(future.in_year, (years.from_, years.to)) if years else ()))
        for condition in (*levee.mechanisms.values(), *asked)
    ]
    for name in levee.observations_in(segment):
        then = levee.section_in(levee.event_of(name), segment)
        margins += [
            (then, margin_of(then, condition.expression, holds=holds))
            for condition in conditions_of(levee, name)
            for holds in (True, False)
        ]
    for cross_section, margin in set(margins):
        if cross_section.uses_position(names(margin)):
            parts.append(_parts_for_profile(cross_section, margin, segment.length))
    if any(each.uses_position(each.definitions) for each in futures):
        parts.append(2 * _STEP)
    return _nested(segment.length, max(2 * _STEP, *parts)) if parts else Grid(segment.length, 1)


def _parts_for_profile(section: CrossSection, margin: Expression, length: float) -> int:
    """Enough parts that even the coarsest grid level sees the dips that formulas of `x` make in a margin.

    Comparing grid levels cannot reveal a narrow dip that lies between the sections of them all, so scan for those.
    """
    parts = 2 * _STEP
    scores = 1.5 * np.random.default_rng(0).normal(size=(len(section.definitions), 1, _SCAN_SAMPLES))
    for row, definition in zip(scores, section.definitions.values(), strict=True):
        if isinstance(definition, Input) and definition.marginal.states:
            row[0] = np.linspace(-7, 7, _SCAN_SAMPLES)[row[0].argsort()]
    state = State(
        section,
        np.linspace(0, length, _SCAN_PARTS + 1),
        dict(zip(section.definitions, scores, strict=True)).__getitem__,
    )
    with np.errstate(all="ignore"):
        for part in {margin, *(part for branch in branches(margin) for part in branch)}:
            scan = np.atleast_2d(state.evaluate(part))
            spread = np.ptp(np.quantile(scan, [0.25, 0.75], axis=1), axis=0)[:, None] / 2
            floor = scan + np.where(spread > 0, _DIP_IN_SPREADS * spread, _DIP_OF_MARGIN * np.abs(scan))
            while len(scan) > 1 and parts < _SCAN_PARTS and _hides_dip(scan, floor, parts):
                parts *= 2
    return parts * _STEP


def _hides_dip(scan: Array, floor: Array, parts: int) -> bool:
    """Whether some part has a point inside it whose `floor` lies below both of its ends."""
    step = (len(scan) - 1) // parts
    inside = np.fmin.reduce(floor[:-1].reshape(parts, step, -1), axis=1)
    ends = np.minimum(scan[:-1:step], scan[step::step])
    return bool((inside < ends - 1e-9 * np.abs(inside)).any())
