"""The figures of one side of a run so far, how far each is from its accuracy, and the result that they make."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.estimation.accuracy import FEWEST_HITS, NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.estimation.details import gains, influences, own_parts, profiles, scenarios
from bnlevee.estimation.results import Estimate, Probabilities, SegmentEstimate
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.network.grids import FINEST
from bnlevee.probability.arrays import Array

FIRST_ORDER_SLACK = 2
"""A first-order probability is seldom further below the true one than this factor."""


@dataclass(frozen=True)
class Sufficiency:
    """Of the samples that each figure needs, the share that it has. 1 is enough."""

    system: Array
    """(mechanisms,)"""
    segments: Array
    """(segments, mechanisms)"""
    cross_sections: Array
    """(segments,)"""
    discrete_values: Array

    @property
    def of_system(self) -> float:
        return float(self.system.min())

    @property
    def of_whole(self) -> float:
        """All but the cross sections."""
        return float(min(self.system.min(), self.segments.min(), self.discrete_values.min(initial=1)))


@dataclass(frozen=True)
class Progress:
    """System (mechanisms,), segments (segments, mechanisms) and cross sections (segments,)."""

    main: SampleStream
    cov: float
    system: Figures
    segments: Figures
    cross_sections: Figures
    thorough: bool
    """Whether a negligible cross section is still to reach its accuracy, since the length effect is taken from it."""

    @classmethod
    def of(cls, main: SampleStream, apart: SampleStream | None, cov: float, *, thorough: bool) -> "Progress":
        """`apart` is a stream for those cross sections that the main one does not settle."""
        tally, system = main.tally, main.system()
        segments = system[None] if len(main.space.segments) == 1 else main.figures(tally.segments)[:, :, FINEST]
        if first := main.sampler.first_order:
            # A part that was hardly aimed at may have met only its least likely failures.
            segments = segments.bounded(FIRST_ORDER_SLACK * first.segments)
        cross_sections = main.figures(tally.cross_sections)
        if apart:
            asked = np.array([segment.conditions is apart.space.conditions for segment in apart.space.segments])
            cross_sections = cross_sections.where(asked, apart.figures(apart.tally.cross_sections))
        cross_sections = cross_sections.where(
            np.array([segment.grid.sections == 1 for segment in main.space.segments]), segments[:, ANY_MECHANISM]
        )
        if not (system.pf.all() and segments.pf.all() and cross_sections.pf.all()):
            system = system.impossible(main.space.system(main.impossible.astype(float)) > 0)
            segments, cross_sections = (
                segments.impossible(main.impossible),
                cross_sections.impossible(main.impossible[:, ANY_MECHANISM]),
            )
        return cls(main, cov, system, segments, cross_sections, thorough)

    @property
    def system_pf(self) -> float:
        return float(self.system.pf[ANY_MECHANISM])

    @cached_property
    def accuracy(self) -> Sufficiency:
        loose, negligible = PART_FACTOR * self.cov, NEGLIGIBLE * self.system_pf
        system = self.system.progress(loose, negligible)
        system[ANY_MECHANISM] = self.system[ANY_MECHANISM].progress(self.cov)
        cross_sections = self.cross_sections.progress(loose, negligible * (NEGLIGIBLE if self.thorough else 1))
        cross_sections = np.where(self.segments.high[:, ANY_MECHANISM] < negligible, 1, cross_sections)
        segments, discrete_values = self._drawn_enough
        return Sufficiency(
            system, np.minimum(self.segments.progress(loose, negligible), segments), cross_sections, discrete_values
        )

    @cached_property
    def done(self) -> Sufficiency:
        """As `progress`, with 1 also where waiting is of no use."""
        shares, waited = self.accuracy, self.main.tally.evaluations >= self.main.sampler.max_without_failure
        return Sufficiency(
            np.where(self.system.given_up, 1, shares.system),
            np.where(self.segments.given_up, 1, shares.segments),
            np.where(self.cross_sections.given_up, 1, shares.cross_sections),
            np.where(waited & (self.main.tally.given_scenario.hits == 0), 1, shares.discrete_values),
        )

    def gave_up(self, *, whole: bool) -> bool:
        """Whether it has stopped waiting for a figure that is not accurate."""
        names = ("system", "segments", "cross_sections", "discrete_values") if whole else ("system",)
        return any((getattr(self.done, name) > getattr(self.accuracy, name)).any() for name in names)

    @cached_property
    def _drawn_enough(self) -> tuple[Array, Array]:
        """For segments and for scenarios. What the design points say matters must have been met, however small the
        samples so far make it seem, unless plain draws alone show that it is negligible."""
        sampler, tally = self.main.sampler, self.main.tally
        negligible = NEGLIGIBLE * self.system_pf
        if sampler.first_order is None or (sampler.method == "importance" and self.main.plain_bound < negligible):
            return np.ones(self.segments.pf.shape), np.ones(len(sampler.discrete_values.members))
        first, impossible = sampler.first_order, self.segments.high == 0
        segments = np.where(
            (first.segments > negligible) & ~impossible, tally.segments.hits[:, :, FINEST] / FEWEST_HITS, 1
        )
        discrete_values = np.where(first.discrete_values > negligible, tally.given_scenario.hits / FEWEST_HITS, 1)
        if self.main.space.cut_sets:
            discrete_values[sampler.discrete_values.shared] = 1
        return np.minimum(segments, 1), np.minimum(discrete_values, 1)

    def probabilities(self, too_coarse: Collection[str], *, posterior: bool) -> Probabilities:
        main, levee, shares = self.main, self.main.space.levee, self.accuracy
        system_met, segment_met, middle_met = shares.system == 1, shares.segments == 1, shares.cross_sections == 1
        named = list(levee.mechanisms) if not isinstance(levee.model.failure, str) else []
        columns = {name: i for i, name in enumerate(named, start=len(system_met) - len(named))}
        *by_segment, overall = influences(main, self.segments.pf[:, ANY_MECHANISM])
        along, by_scenario = profiles(main, self.cross_sections), scenarios(main, PART_FACTOR * self.cov)
        segments = {
            segment.name: SegmentEstimate(
                **vars(
                    self.segments[i, ANY_MECHANISM].estimate(
                        segment_met[i, ANY_MECHANISM] and segment.name not in too_coarse
                    )
                ),
                sections=segment.grid.sections,
                cross_section=self.cross_sections[i].estimate(middle_met[i]),
                mechanisms={m: self.segments[i, columns[m]].estimate(segment_met[i, columns[m]]) for m in named},
                influence=by_segment[i],
                own_influence=own_parts(levee, by_segment[i]),
                profile=along[i],
                scenarios=by_scenario.get(i, {}),
            )
            for i, segment in enumerate(main.space.segments)
            if segment.name
        }
        evidence = main.tally.evidence
        met = posterior and evidence.hits > 0 and evidence.effective > 0
        return Probabilities(
            system=self.overall(too_coarse),
            segments=segments,
            mechanisms={m: self.system[columns[m]].estimate(system_met[columns[m]]) for m in named},
            scenarios=by_scenario.get(None, {}),
            influence=overall,
            own_influence=own_parts(levee, overall),
            gains=gains(main, self.system_pf),
            method=main.sampler.method,
            reason=main.sampler.reason,
            evidence_probability=min(float(evidence.value), 1.0) if met else None,
            evidence_cov=math.hypot(float(evidence.cov), main.sampler.values_cov) if met else None,
        )

    def overall(self, too_coarse: Collection[str]) -> Estimate:
        return self.system[ANY_MECHANISM].estimate(self.accuracy.system[ANY_MECHANISM] == 1 and not too_coarse)
