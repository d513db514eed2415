"""A model as the methods of practice see it: a plane for each cross section, and how its variables vary in space."""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.equivalent_planes import FAR, Plane, beta_of
from bnlevee.approximations.form import Linearised, Variables
from bnlevee.approximations.form_by_scenario import form_by_scenario
from bnlevee.approximations.outcrossing import Fields, equivalent_length, markov_segment
from bnlevee.estimation.results import DesignPoint
from bnlevee.model.formulas.expression import names
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.dependence import Extent, Variation
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.schema.observations import Observation
from bnlevee.network.grids import first_grid
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.kernels import Exponential, Matern

_NO_INFLUENCE, _LITTLE_INFLUENCE = 1e-6, 0.01
"""Coefficients below the first are rounding. A field below the second gives no length effect to speak of."""


@dataclass(frozen=True)
class LinearisedSection:
    segment: ResolvedSegment
    variables: Variables
    found: dict[str, Linearised]
    """By mechanism. Segments that are alike share it."""

    @property
    def planes(self) -> dict[str, Plane]:
        return {name: each.plane for name, each in self.found.items()}

    @property
    def exact(self) -> bool:
        return all(each.exact for each in self.found.values())

    @property
    def points(self) -> dict[str, DesignPoint]:
        x = None if self.uniform else self.segment.length / 2
        name = self.segment.name or None
        return {m: DesignPoint(segment=name, x=x, values=each.point) for m, each in self.found.items() if each.point}

    @property
    def fields(self) -> list[str]:
        """The variables that matter and vary along the segment."""
        alphas = [plane.alpha for each in self.found.values() for plane in (each.plane, *each.parts)]
        variables, matters = self.variables, np.abs(alphas).max(axis=0) > _NO_INFLUENCE
        return [
            n for n, used in zip(variables.names, matters, strict=True) if used and variables.variations[n].extent.along
        ]

    @property
    def misses_length_effect(self) -> bool:
        """Whether failure depends on a field, and yet no field has a slope at a design point."""
        variables, inputs = self.variables, self.segment.section.inputs(self.variables.levee.failure_names)
        along = [
            i for i, name in enumerate(variables.names) if name in inputs and variables.variations[name].extent.along
        ]
        slopes = [abs(part.alpha[i]) for each in self.found.values() for part in each.parts for i in along]
        return bool(slopes) and max(slopes) < _LITTLE_INFLUENCE

    def modes(self, mechanism: str, plane: Plane, *, posterior: bool) -> list[Plane]:
        """A mechanism's separate ways of failing, scaled to the probability of `plane`. Each has its own length effect,
        which one merged plane would understate."""
        found = self.found[mechanism]
        if len(found.parts) < 2 or not (self.fields and found.plane.pf):
            return [plane]
        if posterior:
            raise NotApplicableError(
                f"a cross section{self.segment.place()} can fail in several ways, and the method updates only one; "
                "make each a mechanism of its own"
            )
        return [Plane(beta_of(min(part.pf * plane.pf / found.plane.pf, 1)), part.alpha) for part in found.parts]

    @property
    def uniform(self) -> bool:
        return not (self.segment.declared and self.segment.section.uses_position(self.variables.levee.failure_names))


def sections_of(levee: Levee) -> list[LinearisedSection]:
    known: dict[object, tuple[Variables, dict[str, Linearised]]] = {}
    found = []
    for segment in levee.segments.values():
        key = segment if segment.section.uses_position(levee.failure_names) else segment.section
        if key not in known:
            variables = Variables(levee, segment)
            known[key] = (
                variables,
                {
                    name: form_by_scenario(variables, condition.expression)
                    for name, condition in levee.mechanisms.items()
                },
            )
        found.append(LinearisedSection(segment, *known[key]))
    return found


def fields_of(section: LinearisedSection, *, markov: bool, beta: float = 0.0) -> Fields:
    """Gaussian kernels with the same curvature. With `markov`, an exponential kernel becomes the Gaussian one that
    gives a segment with these sections and this `beta` the same probability."""
    variables, segment, pairs = section.variables, section.segment, []
    if not section.uniform:
        raise NotApplicableError(
            f"the method needs a segment that is alike all along, and failure{segment.place()} depends on x"
        )
    if discrete := [name for each in section.found.values() for name in each.discrete]:
        raise NotApplicableError(f"the method follows slopes, and the discrete input {discrete[0]} has none")
    fields = section.fields
    for name, variation in variables.variations.items():
        kernel = variation.kernel
        if kernel is None or name not in fields:
            pairs.append((1.0, math.inf))
        elif name in variables.entangled:
            raise NotApplicableError(
                f"the method needs independent fields, and an arc ties {name} to one with another kernel"
            )
        elif kernel.smooth:
            nu = kernel.shape.nu if isinstance(kernel.shape, Matern) else None
            pairs.append((kernel.residual, kernel.length * (math.sqrt(2 * (nu - 1) / nu) if nu else 1)))
        elif markov and isinstance(kernel.shape, Exponential) and not kernel.nugget:
            count, level = first_grid(variables.levee, segment, 0.01).sections, float(np.clip(beta, -8, FAR - 7))
            sampled = markov_segment(level, math.exp(-segment.length / count / kernel.length), count)
            pairs.append((kernel.residual, equivalent_length(level, segment.length, sampled)))
        else:
            raise NotApplicableError(
                f"{name} is a rough field, which crosses a level infinitely often, so it has no rate"
            )
    return Fields.of(pairs)


def autocorrelation(sections: list[LinearisedSection]) -> list[float | Array]:
    """Of each variable, between the middles of the segments."""
    middles = floats([section.segment.start + section.segment.length / 2 for section in sections])
    found: list[float | Array] = []
    for variation in sections[0].variables.variations.values():
        kernel = variation.kernel
        if not variation.extent.shared or kernel is None:
            found.append(float(variation.extent == Extent.SYSTEM))
        else:
            found.append(float(kernel.residual) if kernel.nugget == 1 else kernel.at(middles[:, None] - middles))
    return found


def seen_along(levee: Levee, segment: ResolvedSegment) -> dict[str, Observation]:
    """The observations that covered a segment. A survival elsewhere is left out, which is the safe side."""
    model, found = levee.model, {}
    for name, seen in model.observations.items():
        where = seen.where
        partial = where and (seen.event or (where.at, where.from_, where.to) != (None, None, None))
        if partial or seen.survived is False or seen.somewhere:
            raise NotApplicableError(
                f"the method keeps a segment alike all along, and the observation {name} tells of one place"
            )
        if where is None or where.segment == segment.name:
            found[name] = seen
            continue
        told = (*seen.values, *(names(parse(seen.everywhere)) if seen.everywhere else ()))
        for node in levee.section_in(levee.event_of(name), levee.segments[where.segment]).inputs(told):
            by_arc = any(arc.to == node for arc in model.arcs)
            if by_arc or (model.nodes[node].persistence and Variation.of(model.nodes[node], model).extent.shared):
                raise NotApplicableError(
                    f"the method updates each segment on its own, and the observation {name} of {node} bears on others"
                )
    return found


def alone(levee: Levee, segment: ResolvedSegment, *, posterior: bool) -> Levee:
    """One cross section of a segment as a levee of its own, with the observations that covered it."""
    segments = (
        {segment.name: segment.declared.model_copy(update={"sections": 1, "spacing": None})} if segment.declared else {}
    )
    return levee.but(segments=segments, observations=seen_along(levee, segment) if posterior else {}, cut_sets=())
