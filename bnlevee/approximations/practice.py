"""The methods of practice on a model: from planes for its cross sections to its segments and its system."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.equivalent_planes import Plane, beta_of, combined
from bnlevee.approximations.linearised import (
    LinearisedSection,
    alone,
    autocorrelation,
    fields_of,
    sections_of,
    seen_along,
)
from bnlevee.approximations.outcrossing import level_crossing, outcrossed
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.design_points import with_design_points
from bnlevee.estimation.details import own_parts
from bnlevee.estimation.given_probabilities import independently
from bnlevee.estimation.results import Estimate, Probabilities, SegmentEstimate
from bnlevee.inference.importance.centre_of_gravity import centre_of_gravity
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.grids import Grid
from bnlevee.network.question import Question
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats

Planes = dict[str, Plane]
"""By mechanism."""
_SECTION_COV = 0.005
"""A cross section that is sampled in place of FORM must not add an error of its own to the method's."""


class Approximations:
    """Each method gives the prior or the posterior, or raises `NotApplicableError`."""

    def __init__(self, levee: Levee, options: Options) -> None:
        self.levee, self._options = (
            levee,
            replace(options, cov=min(options.cov, _SECTION_COV), method="auto", progress=None),
        )
        self.evaluations = 0

    @cached_property
    def sections(self) -> list[LinearisedSection]:
        return sections_of(self.levee)

    def form(self, posterior: bool) -> Probabilities:
        _refuse_posterior(posterior, "FORM")
        planes = [section.planes for section in self.sections]
        reason = "FORM for the cross section in the middle of each segment, without a length effect"
        return self._report("form", reason if self.levee.model.segments else "FORM", planes, planes)

    def outcrossing(self, posterior: bool, *, deltares: bool = False) -> Probabilities:
        sections, fields = self.sections, [fields_of(section, markov=False) for section in self.sections]
        known: dict[object, Planes] = {}
        planes, segments = [], []
        for section, own in zip(sections, fields, strict=True):
            seen = tuple(seen_along(self.levee, section.segment)) if posterior else ()
            key = id(section.found), seen
            if key not in known:
                needs_sampling = posterior or not (deltares or section.exact)
                known[key] = self._sampled(section, posterior) if needs_sampling else section.planes
            crossed = partial(outcrossed, fields=own, length=section.segment.length, deltares=deltares)
            planes.append(known[key])
            segments.append(
                {
                    name: self._merged([crossed(mode) for mode in section.modes(name, plane, posterior=bool(seen))])
                    for name, plane in known[key].items()
                }
            )
        form = "Deltares' form" if deltares else "the form of Roscoe et al. (2020)"
        reason = f"Modified outcrossing in {form}"
        if posterior:
            reason += ", from each cross section's own posterior"
        return self._report(
            "outcrossing-deltares" if deltares else "outcrossing", reason, planes, segments, points=not posterior
        )

    def level_crossing(self, posterior: bool) -> Probabilities:
        _refuse_posterior(posterior, "level crossing")
        if self.levee.model.cut_sets:
            raise NotApplicableError("level crossing takes the system as a series, and this one has cut_sets")
        planes, segments, lengths = [section.planes for section in self.sections], [], []
        for section in self.sections:
            by_mechanism, rate = {}, 0.0
            for name, plane in section.planes.items():
                modes = section.modes(name, plane, posterior=False)
                crossed = [
                    level_crossing(mode, fields_of(section, markov=True, beta=mode.beta), section.segment.length)
                    for mode in modes
                ]
                reached = [Plane(beta_of(pf), mode.alpha) for mode, (pf, _) in zip(modes, crossed, strict=True)]
                by_mechanism[name] = self._merged(reached)
                rate += sum(mode.pf / length for mode, (_, length) in zip(modes, crossed, strict=True) if length)
            segments.append(by_mechanism)
            lengths.append(self._merged(section.planes.values()).pf / rate if rate else None)
        found = self._report("level-crossing", "Level crossing from FORM", planes, segments, independent=True)
        named = {
            n: replace(each, characteristic_length=length)
            for (n, each), length in zip(found.segments.items(), lengths, strict=False)
        }
        return replace(found, segments=named)

    def system(self, segments: list[Plane]) -> Plane:
        """By Equivalent Planes."""
        between, sets = autocorrelation(self.sections), self.levee.cut_sets
        if sets is None:
            return combined(segments, between)
        if len({member for each in sets for member in each}) < sum(map(len, sets)):
            raise NotApplicableError("Equivalent Planes would take a segment that is in two cut sets for two segments")

        def among(rows: list[int]) -> list[float | Array]:
            return [each if isinstance(each, float) else each[np.ix_(rows, rows)] for each in between]

        parallel = [combined([segments[i] for i in each], among(each), parallel=True) for each in sets]
        return combined(parallel, among([each[0] for each in sets]))

    def _merged(self, planes: Iterable[Plane]) -> Plane:
        return combined(list(planes), [1.0] * len(self.sections[0].variables.names))

    def _sampled(self, section: LinearisedSection, posterior: bool) -> Planes:
        """The cross section on its own, with its sampled beta."""
        levee, found = alone(self.levee, section.segment, posterior=posterior), {}
        posterior = bool(levee.model.observations)
        for name, condition in levee.mechanisms.items():
            (side,) = ask(levee, self._options, Question({name: condition}), posterior=posterior).sides
            self.evaluations += side.evaluations
            if not side.converged:
                raise NotApplicableError(
                    f"the probability of the cross section{section.segment.place()} was not found in time"
                )
            pf = side.overall().pf
            alpha = self._direction_after(levee, section, name) if posterior and pf else section.planes[name].alpha
            found[name] = Plane(beta_of(pf), alpha)
        return found

    def _direction_after(self, levee: Levee, section: LinearisedSection, mechanism: str) -> Array:
        """After the observations FORM's direction no longer holds, and the centre of gravity of the failures takes its
        place (Roscoe et al. 2020, appendix B)."""
        segment, variables, condition = section.segment, section.variables, levee.mechanisms[mechanism]
        space = StandardNormalSpace(
            levee, {segment.name: Grid(segment.length, 1)}, Question({mechanism: condition}), posterior=True
        )
        used = list(segment.section.inputs(condition.parents))
        centre = centre_of_gravity(space, used, np.random.default_rng(self._options.seed))
        loadings = variables.loadings[[variables.names.index(each) for each in used]]
        alpha = floats(-np.linalg.pinv(loadings) @ np.nan_to_num(centre))
        if not alpha.any():
            raise NotApplicableError(f"too few failures{segment.place()} were met for a centre of gravity")
        return floats(alpha / np.linalg.norm(alpha))

    def _report(
        self,
        method: str,
        reason: str,
        sections: list[Planes],
        segments: list[Planes],
        *,
        independent: bool = False,
        points: bool = True,
    ) -> Probabilities:
        levee, variables = self.levee, self.sections[0].variables.names
        named = [] if isinstance(levee.model.failure, str) else list(levee.mechanisms)
        merged = [self._merged(each.values()) for each in segments]
        used = {n for section in self.sections for n in section.segment.section.inputs(levee.failure_names)}

        def influence(plane: Plane) -> dict[str, float]:
            listed = zip(variables, plane.alpha.tolist(), strict=True)
            return {name: alpha + 0.0 for name, alpha in listed if alpha or name in used} if plane.alpha.any() else {}

        def overall(planes: list[Plane]) -> Plane:
            if independent and len(planes) > 1:
                return Plane(beta_of(independently([plane.pf for plane in planes])), np.zeros(len(variables)))
            return self.system(planes)

        reported = {
            section.segment.name: SegmentEstimate(
                **vars(approximate(whole.pf)),
                sections=1,
                cross_section=approximate(self._merged(middle.values()).pf),
                mechanisms={name: approximate(each[name].pf) for name in named},
                influence=influence(whole),
                own_influence=self._own_influence(whole, used),
            )
            for section, middle, each, whole in zip(self.sections, sections, segments, merged, strict=True)
        }
        system = overall(merged)
        if len(merged) > 1:
            reason += f", and {'independent segments' if independent else 'Equivalent Planes'} for the system"
        found = Probabilities(
            system=approximate(system.pf),
            segments=reported if levee.model.segments else {},
            mechanisms={}
            if levee.model.cut_sets
            else {n: approximate(overall([each[n] for each in segments]).pf) for n in named},
            influence=influence(system),
            own_influence=self._own_influence(system, used),
            method=method,
            reason=f"{reason}. It is an approximation, without an error bar.",
        )
        return with_design_points(found, {each.segment.name: each.points for each in self.sections if points})

    def _own_influence(self, plane: Plane, used: set[str]) -> dict[str, float]:
        variables = self.sections[0].variables
        of_scores = zip(variables.names, (variables.loadings @ plane.alpha).tolist(), strict=True)
        return (
            own_parts(self.levee, {name: a + 0.0 for name, a in of_scores if name in used}) if plane.alpha.any() else {}
        )


METHODS: dict[str, Callable[[Approximations, bool], Probabilities]] = {
    "form": Approximations.form,
    "outcrossing": Approximations.outcrossing,
    "outcrossing-deltares": lambda practice, posterior: practice.outcrossing(posterior, deltares=True),
    "level-crossing": Approximations.level_crossing,
}


def approximate(pf: float) -> Estimate:
    return Estimate(pf=pf, cov=None, ci95=None, converged=True)


def _refuse_posterior(posterior: bool, method: str) -> None:
    if posterior:
        raise NotApplicableError(f"{method} has no way to use observations")
