"""Systems of components that come from other tools, each as a reliability index with influence coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal

import numpy as np

from bnlevee.approximations.bounds import (
    Bounds,
    bounded,
    checked_count,
    of_planes,
)
from bnlevee.approximations.equivalent_planes import FAR, Plane, combined, correlations
from bnlevee.errors import InputError, suggest
from bnlevee.probability.arrays import floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.orthants import any_of_equal

_SQUARES_ROUNDING = 0.05
"""Influence coefficients that were printed with two digits have squares that miss 1 by less than this."""


@dataclass(frozen=True)
class Component:
    """A limit state as a plane: its reliability index, and the influence coefficient of each variable by name."""

    beta: float
    influence: Mapping[str, float] = field(default_factory=dict)

    @property
    def pf(self) -> float:
        return float(tail(floats(self.beta)))


System = Literal["series", "parallel"]


def combine(
    components: Sequence[Component], *, system: System = "series", autocorrelation: Mapping[str, float] | None = None
) -> Component:
    """The system as one component, by Equivalent Planes. It is an approximation, and not always on the safe side.

    A variable is one and the same in all components, unless `autocorrelation` gives its correlation between them.
    """
    names, planes, between = _planes(components, system, autocorrelation)
    beta, alpha = combined(planes, between, parallel=system == "parallel")
    return Component(beta, dict(zip(names, alpha.tolist(), strict=True)))


def bound_components(
    components: Sequence[Component],
    *,
    system: System = "series",
    autocorrelation: Mapping[str, float] | None = None,
    cut_sets: Sequence[Sequence[int]] | None = None,
) -> Bounds:
    """Bounds on the system of `combine`. With `cut_sets`, lists of indices, it fails when all of any one list do."""
    _, planes, between = _planes(components, system, autocorrelation)
    if cut_sets is not None:
        cut_sets = [list(each) if isinstance(each, Iterable) else [] for each in cut_sets]
        valid = cut_sets and all(each and set(each) <= set(range(len(planes))) for each in cut_sets)
        if system == "parallel" or not valid:
            raise InputError(f"cut_sets are lists of indices from 0 to {len(planes) - 1}, and go without `system`")
    sets = [list(range(len(planes)))] if system == "parallel" else cut_sets and [sorted(set(each)) for each in cut_sets]
    betas, matrix = floats([plane.beta for plane in planes]), correlations(planes, between)
    return bounded(lambda each: of_planes(betas, matrix, each), len(planes), sets or None, sampled=False)


def equicorrelated(beta: float, correlation: float, count: int) -> float:
    """The exact failure probability of a series system of like components, any two of which have this correlation."""
    if not (0 <= correlation <= 1 and isinstance(count, Integral) and 1 <= count <= 10**7 and np.isfinite(beta)):
        raise InputError("give a finite beta, a correlation from 0 to 1, and a whole count of 1 or more")
    return any_of_equal(np.full(int(count), float(beta)), correlation)


def _is_numbers(named: object) -> bool:
    return isinstance(named, Mapping) and all(isinstance(value, Real) for value in named.values())


def _planes(
    components: Sequence[Component], system: str, between: Mapping[str, float] | None
) -> tuple[list[str], list[Plane], list[float]]:
    if system not in ("series", "parallel"):
        raise InputError(f"system is series or parallel, not {system!r}")
    checked_count(len(components := list(components)))
    if not (between is None or _is_numbers(between)):
        raise InputError("autocorrelation gives a number for each variable by its name, as in {'k': 0.2}")
    if not all(isinstance(c, Component) and isinstance(c.beta, Real) and _is_numbers(c.influence) for c in components):
        raise InputError("write each component as bnlevee.Component(beta, {'name': influence coefficient, ...})")
    names, planes = list(dict.fromkeys(name for component in components for name in component.influence)), []
    for i, component in enumerate(components):
        alpha = floats([component.influence.get(name, 0) for name in names])
        if not abs(alpha @ alpha - 1) <= _SQUARES_ROUNDING or np.isnan(component.beta):
            raise InputError(
                f"component {i} needs a beta, and influence coefficients whose squares add up to 1, not "
                f"{alpha @ alpha:.3g}; if a tool gave you the squares, take their roots, with signs"
            )
        planes.append(Plane(float(np.clip(component.beta, -FAR, FAR)), alpha / np.linalg.norm(alpha)))
    for name, value in (between or {}).items():
        if name not in names:
            raise InputError(f"no component has a variable {name}; {suggest(name, names)}")
        if not 0 <= value <= 1:
            raise InputError(f"the autocorrelation of {name} must be from 0 to 1, not {value}")
    return names, planes, [float((between or {}).get(name, 1)) for name in names]
