"""The figures of one side of a run so far, how far each is from its accuracy, and the result that they make."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.analysis.accuracy import NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.analysis.details import gains, influences, profiles
from bnlevee.analysis.passes import Pass
from bnlevee.analysis.results import Estimate, Probabilities, SegmentEstimate
from bnlevee.probability.arrays import Array


@dataclass(frozen=True)
class Standing:
    """System (mechanisms,), reaches (reaches, mechanisms) and middles (reaches,)."""

    main: Pass
    cov: float
    system: Figures
    reaches: Figures
    middles: Figures
    thorough: bool
    """Whether a negligible middle is still to reach its accuracy, since the length effect is taken from it."""

    @classmethod
    def of(cls, main: Pass, apart: Pass | None, cov: float, *, thorough: bool) -> "Standing":
        """`apart` is a pass for those middles that the main one does not settle."""
        tally, system = main.tally, main.system()
        reaches = system[None] if len(main.space.parts) == 1 else main.figures(tally.reaches)[:, :, 0]
        middles = main.figures(tally.middles)
        if apart:
            asked = np.array([part.ways is apart.space.ways for part in apart.space.parts])
            middles = middles.where(asked, apart.figures(apart.tally.middles))
        middles = middles.where(np.array([part.grid.sections == 1 for part in main.space.parts]), reaches[:, 0])
        if not (reaches.pf.all() and middles.pf.all()):
            system = system.impossible(np.logical_and.reduce(main.impossible))
            reaches, middles = reaches.impossible(main.impossible), middles.impossible(main.impossible[:, 0])
        return cls(main, cov, system, reaches, middles, thorough)

    @cached_property
    def progress(self) -> tuple[Array, Array, Array]:
        loose, negligible = PART_FACTOR * self.cov, NEGLIGIBLE * float(self.system.pf[0])
        system = self.system.progress(loose, negligible)
        system[0] = self.system[0].progress(self.cov)
        middles = self.middles.progress(loose, negligible * (NEGLIGIBLE if self.thorough else 1))
        middles = np.where(self.reaches.high[:, 0] < negligible, 1, middles)
        return system, self.reaches.progress(loose, negligible), middles

    @cached_property
    def done(self) -> tuple[Array, Array, Array]:
        """As `progress`, with 1 also where waiting is of no use."""
        system, reaches, middles = map(
            np.maximum, self.progress, (f.hopeless for f in (self.system, self.reaches, self.middles))
        )
        return system, reaches, middles

    def probabilities(self, too_coarse: Collection[str], *, posterior: bool) -> Probabilities:
        main, levee = self.main, self.main.space.levee
        system, reaches, middles = (progress == 1 for progress in self.progress)
        named = list(levee.mechanisms) if not isinstance(levee.model.failure, str) else []
        columns = dict(zip(reversed(named), range(len(system) - 1, -1, -1), strict=False))
        *by_reach, overall = influences(main, self.reaches.pf[:, 0])
        along = profiles(main, self.middles)
        segments = {
            part.reach.name: SegmentEstimate(
                **vars(self.reaches[i, 0].estimate(reaches[i, 0] and part.reach.name not in too_coarse)),
                sections=part.grid.sections,
                cross_section=self.middles[i].estimate(middles[i]),
                mechanisms={m: self.reaches[i, columns[m]].estimate(reaches[i, columns[m]]) for m in named},
                influence=by_reach[i],
                profile=along[i],
            )
            for i, part in enumerate(main.space.parts)
            if part.reach.name
        }
        evidence = main.tally.evidence
        met = posterior and evidence.hits > 0 and evidence.effective > 0
        return Probabilities(
            system=self.overall(too_coarse),
            segments=segments,
            mechanisms={m: self.system[columns[m]].estimate(system[columns[m]]) for m in named},
            influence=overall,
            gains=gains(main, float(self.system.pf[0])),
            method=main.sampler.method,
            reason=main.sampler.reason,
            evidence_probability=min(float(evidence.value), 1.0) if met else None,
            evidence_cov=float(evidence.cov) if met else None,
        )

    def overall(self, too_coarse: Collection[str]) -> Estimate:
        return self.system[0].estimate(self.progress[0][0] == 1 and not too_coarse)
