"""The methods that `compare` puts beside the sampled answer, each as a function that gives the system's figure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bnlevee.approximations import NotApplicableError, practice
from bnlevee.approximations.bounds import Bounds, Interval
from bnlevee.approximations.equivalent_planes import Plane, beta_of
from bnlevee.approximations.practice import Approximations, approximate
from bnlevee.approximations.segment_bounds import bounds_of, exact_planes
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Estimate, Probabilities
from bnlevee.network.compiler import Network, levee_of
from bnlevee.network.question import Question
from bnlevee.probability.arrays import floats
from bnlevee.probability.orthants import any_of_equal

Rival = Callable[[], Estimate]
"""Raises `NotApplicableError` where the model breaks one of its assumptions."""

LOWER_BOUND, UPPER_BOUND = "Narrowest lower bound", "Narrowest upper bound"
_MOST_DIRECTIONS = 12
"""With more normals than this, directional sampling is no better than plain sampling."""
_DIRECTIONAL_COV, _DIRECTIONAL_SECONDS, _BOUNDS_SECONDS = 0.02, 20, 30
"""These two sample, far more slowly than the answer that they are compared with, so they get less."""
_SAME_CORRELATION = 1e-6
"""The rounding that FORM leaves in correlations that are equal."""


@dataclass
class Rivals:
    network: Network
    options: Options
    sampled: Probabilities
    posterior: bool

    def listed(self) -> dict[str, Rival]:
        """By title."""
        segments, names = self.sampled.segments, {"FORM": "form"}
        if segments:
            names = {
                "FORM, no length effect": "form",
                "Outcrossing, the paper's form": "outcrossing",
                "Outcrossing, Deltares' form": "outcrossing-deltares",
                "Level crossing": "level-crossing",
            }
        found: dict[str, Rival] = {title: partial(self._approximated, name) for title, name in names.items()}
        found["Directional sampling"] = self._directional
        if len(segments) > 1:
            found["Equivalent Planes on the sampled segments"] = self._equivalent_planes
            found["Exact integral"] = self._integral
            if not self.posterior:
                found[LOWER_BOUND] = partial(self._bound, min)
                found[UPPER_BOUND] = partial(self._bound, max)
        return found

    def _approximated(self, name: str) -> Estimate:
        return practice.METHODS[name](Approximations(levee_of(self.network), self.options), self.posterior).system

    def _directional(self) -> Estimate:
        if self.posterior and levee_of(self.network).spans:
            raise NotApplicableError("with normal variables for each survived year it is no better than plain sampling")
        if (normals := self.network.to_dict()["normals"]) > _MOST_DIRECTIONS:
            raise NotApplicableError(f"with {normals:,} normal variables it is no better than plain sampling")
        cov, seconds = max(self.options.cov, _DIRECTIONAL_COV), min(self.options.max_time, _DIRECTIONAL_SECONDS)
        options = Options(cov, self.options.seed, "directional", seconds)
        (side,) = ask(levee_of(self.network), options, Question(cut_sets=True), posterior=self.posterior).sides
        if not side.converged:
            raise NotApplicableError(f"it did not converge in {seconds:g} s")
        return side.overall()

    def _equivalent_planes(self) -> Estimate:
        """With the sampled beta of each segment, and the influence coefficients of an approximation."""
        methods = Approximations(levee_of(self.network), self.options)
        if self.posterior or any(section.fields for section in methods.sections):
            approximated = methods.outcrossing(self.posterior)
        else:
            approximated = methods.form(posterior=False)
        planes, variables = [], methods.sections[0].variables.names
        for name, each in self.sampled.segments.items():
            influence = approximated.segments[name].influence
            planes.append(Plane(beta_of(each.pf), floats([influence.get(variable, 0.0) for variable in variables])))
        return approximate(methods.system(planes).pf)

    def _integral(self) -> Estimate:
        levee = levee_of(self.network)
        if not (self.posterior or levee.cut_sets) and (exact := exact_planes(levee)):
            betas, matrix = exact
            between = matrix[np.triu_indices(len(betas), 1)]
            if np.ptp(between) <= _SAME_CORRELATION and between[0] >= 0:
                return approximate(any_of_equal(betas, float(between[0])))
        raise NotApplicableError("it is for the prior of a series of planes that are all equally correlated")

    @cached_property
    def _bounds(self) -> Bounds:
        return bounds_of(self.network, replace(self.options, max_time=min(self.options.max_time, _BOUNDS_SECONDS)))

    def _bound(self, end: Callable[[Interval], float]) -> Estimate:
        found = self._bounds
        if not found.converged:
            raise NotApplicableError("its joint probabilities did not converge")
        return Estimate(pf=end(found.trimodal or found.bimodal), cov=found.cov, ci95=None, converged=True)
