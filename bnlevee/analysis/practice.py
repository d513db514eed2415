"""The methods of practice on a model: from planes for its cross sections to its segments and its system."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bnlevee.analysis.sections import Section, alone, autocorrelation, fields_of, sections_of, seen_along
from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.crossing import level_crossing, outcrossed
from bnlevee.approximations.planes import Plane, beta_of, combined
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Estimate, Probabilities, SegmentEstimate
from bnlevee.inference.mixture.gravity import centre_of_gravity
from bnlevee.model.levee import Levee
from bnlevee.network.grids import Grid
from bnlevee.network.space import Question, Space
from bnlevee.probability.arrays import Array, floats

Planes = dict[str, Plane]
"""By mechanism."""


class Practice:
    """Each method gives the prior or the posterior, or raises `NotApplicableError`."""

    def __init__(self, levee: Levee, options: Options) -> None:
        self.levee, self._options = levee, replace(options, cov=min(options.cov, 0.005), method="auto", progress=None)
        self.evaluations = 0

    @cached_property
    def sections(self) -> list[Section]:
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
            key = id(section.found), *(seen_along(self.levee, section.reach) if posterior else ())
            if key not in known:
                needs_sampling = posterior or not (deltares or section.exact)
                known[key] = self._sampled(section, posterior) if needs_sampling else section.planes
            crossed = partial(outcrossed, fields=own, length=section.reach.length, deltares=deltares)
            planes.append(known[key])
            segments.append(
                {
                    name: self._merged([crossed(way) for way in section.ways(name, plane, posterior=len(key) > 1)])
                    for name, plane in known[key].items()
                }
            )
        form = "Deltares' form" if deltares else "the form of Roscoe et al. (2020)"
        reason = f"Modified outcrossing in {form}" + ", from each cross section's own posterior" * posterior
        return self._report(
            "outcrossing-deltares" if deltares else "outcrossing", reason, planes, segments, points=not posterior
        )

    def level_crossing(self, posterior: bool) -> Probabilities:
        _refuse_posterior(posterior, "level crossing")
        if self.levee.model.cut_sets:
            raise NotApplicableError("level crossing takes the system as a series, and this one has cut_sets")
        planes, segments, lengths = [section.planes for section in self.sections], [], []
        for section in self.sections:
            segment, rate = {}, 0.0
            for name, plane in section.planes.items():
                ways = section.ways(name, plane, posterior=False)
                crossed = [
                    level_crossing(way, fields_of(section, markov=True, beta=way.beta), section.reach.length)
                    for way in ways
                ]
                reached = [Plane(beta_of(pf), way.alpha) for way, (pf, _) in zip(ways, crossed, strict=True)]
                segment[name] = self._merged(reached)
                rate += sum(way.pf / length for way, (_, length) in zip(ways, crossed, strict=True) if length)
            segments.append(segment)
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

    def _sampled(self, section: Section, posterior: bool) -> Planes:
        """The cross section on its own, with its sampled beta. After the observations FORM's direction no longer
        holds, and the centre of gravity of its failures takes its place (Roscoe et al. 2020, appendix B)."""
        levee, found, variables = alone(self.levee, section.reach, posterior=posterior), {}, section.variables
        posterior = bool(levee.model.observations)
        for name, way in levee.mechanisms.items():
            question, alpha = Question({name: way}), section.planes[name].alpha
            (stage,), _ = ask(levee, self._options, question, sides=(posterior,))
            self.evaluations += stage.evaluations
            if not stage.converged:
                raise NotApplicableError(
                    f"the probability of the cross section{section.reach.place()} was not found in time"
                )
            if posterior and stage.overall().pf:
                space = Space(levee, {section.reach.name: Grid(section.reach.length, 1)}, question, posterior=True)
                random, used = (
                    np.random.default_rng(self._options.seed),
                    list(section.reach.section.inputs(way.parents)),
                )
                centre = centre_of_gravity(space, used, random)
                loadings = variables.loadings[[variables.names.index(each) for each in used]]
                alpha = floats(-np.linalg.pinv(loadings) @ np.nan_to_num(centre))
                if not alpha.any():
                    raise NotApplicableError(
                        f"too few failures{section.reach.place()} were met for a centre of gravity"
                    )
                alpha /= np.linalg.norm(alpha)
            found[name] = Plane(beta_of(stage.overall().pf), alpha)
        return found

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
        used = {n for section in self.sections for n in section.reach.section.inputs(levee.failure_names)}

        def influence(plane: Plane) -> dict[str, float]:
            listed = zip(variables, plane.alpha.tolist(), strict=True)
            return {name: alpha + 0.0 for name, alpha in listed if alpha or name in used} if plane.alpha.any() else {}

        def overall(planes: list[Plane]) -> Plane:
            return (
                Plane(beta_of(independently([plane.pf for plane in planes])), 0 * planes[0].alpha)
                if independent and len(planes) > 1
                else self.system(planes)
            )

        reported = {
            section.reach.name: SegmentEstimate(
                **vars(approximate(whole.pf)),
                sections=1,
                cross_section=approximate(self._merged(middle.values()).pf),
                mechanisms={name: approximate(each[name].pf) for name in named},
                influence=influence(whole),
                design_point=section.point if points else {},
            )
            for section, middle, each, whole in zip(self.sections, sections, segments, merged, strict=True)
        }
        system, joined = overall(merged), "independent segments" if independent else "Equivalent Planes"
        return Probabilities(
            system=approximate(system.pf),
            segments=reported if levee.model.segments else {},
            mechanisms={}
            if levee.model.cut_sets
            else {n: approximate(overall([each[n] for each in segments]).pf) for n in named},
            influence=influence(system),
            design_point=max(reported.values(), key=lambda each: each.cross_section.pf).design_point,
            method=method,
            reason=f"{reason}{f', and {joined} for the system' * (len(merged) > 1)}. "
            "It is an approximation, without an error bar.",
        )


METHODS: dict[str, Callable[[Practice, bool], Probabilities]] = {
    "form": Practice.form,
    "outcrossing": Practice.outcrossing,
    "outcrossing-deltares": lambda practice, posterior: practice.outcrossing(posterior, deltares=True),
    "level-crossing": Practice.level_crossing,
}


def approximate(pf: float) -> Estimate:
    return Estimate(pf=pf, cov=None, ci95=None, converged=True)


def independently(chances: list[float]) -> float:
    """The probability of at least one of these, if they are independent."""
    return 1.0 if max(chances) >= 1 else -math.expm1(sum(math.log1p(-chance) for chance in chances)) + 0.0


def _refuse_posterior(posterior: bool, method: str) -> None:
    if posterior:
        raise NotApplicableError(f"{method} has no way to use observations")
