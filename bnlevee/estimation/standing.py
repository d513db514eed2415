"""The figures of one side of a run so far, how far each is from its accuracy, and the result that they make."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.estimation.accuracy import FEWEST_HITS, NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.estimation.details import gains, influences, profiles, scenarios
from bnlevee.estimation.passes import Pass
from bnlevee.estimation.results import Estimate, Probabilities, SegmentEstimate
from bnlevee.probability.arrays import Array


@dataclass(frozen=True)
class Shares:
    """Of the samples that each figure needs, the share that it has. 1 is enough."""

    system: Array
    """(mechanisms,)"""
    reaches: Array
    """(reaches, mechanisms)"""
    middles: Array
    """(reaches,)"""
    cells: Array

    @property
    def of_system(self) -> float:
        return float(self.system.min())

    @property
    def of_whole(self) -> float:
        """All but the cross sections."""
        return float(min(self.system.min(), self.reaches.min(), self.cells.min(initial=1)))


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
        if not (system.pf.all() and reaches.pf.all() and middles.pf.all()):
            system = system.impossible(main.space.system(main.impossible.astype(float)) > 0)
            reaches, middles = reaches.impossible(main.impossible), middles.impossible(main.impossible[:, 0])
        return cls(main, cov, system, reaches, middles, thorough)

    @cached_property
    def progress(self) -> Shares:
        loose, negligible = PART_FACTOR * self.cov, NEGLIGIBLE * float(self.system.pf[0])
        system = self.system.progress(loose, negligible)
        system[0] = self.system[0].progress(self.cov)
        middles = self.middles.progress(loose, negligible * (NEGLIGIBLE if self.thorough else 1))
        middles = np.where(self.reaches.high[:, 0] < negligible, 1, middles)
        reaches, cells = self._drawn_enough
        return Shares(system, np.minimum(self.reaches.progress(loose, negligible), reaches), middles, cells)

    @cached_property
    def done(self) -> Shares:
        """As `progress`, with 1 also where waiting is of no use."""
        shares, waited = self.progress, self.main.tally.evaluations >= self.main.sampler.patience
        return Shares(
            np.maximum(shares.system, self.system.hopeless),
            np.maximum(shares.reaches, self.reaches.hopeless),
            np.maximum(shares.middles, self.middles.hopeless),
            np.maximum(shares.cells, waited & (self.main.tally.given_scenario.hits == 0)),
        )

    def gave_up(self, *, whole: bool) -> bool:
        """Whether it has stopped waiting for a figure that is not accurate."""
        names = ("system", "reaches", "middles", "cells") if whole else ("system",)
        return any((getattr(self.done, name) > getattr(self.progress, name)).any() for name in names)

    @cached_property
    def _drawn_enough(self) -> tuple[Array, Array]:
        """For segments and for scenarios. What the design points say matters must have been met, however small the
        samples so far make it seem, unless plain draws alone show that it is negligible."""
        sampler, tally = self.main.sampler, self.main.tally
        negligible = NEGLIGIBLE * float(self.system.pf[0])
        if sampler.first_order is None or (sampler.method == "importance" and self.main.plain_bound < negligible):
            return np.ones(self.reaches.pf.shape), np.ones(len(sampler.cells.members))
        first, impossible = sampler.first_order, self.reaches.high == 0
        reaches = np.where((first.reaches > negligible) & ~impossible, tally.reaches.hits[:, :, 0] / FEWEST_HITS, 1)
        cells = np.where(first.cells > negligible, tally.given_scenario.hits / FEWEST_HITS, 1)
        if self.main.space.cut_sets:
            cells[sampler.cells.shared] = 1
        return np.minimum(reaches, 1), np.minimum(cells, 1)

    def probabilities(self, too_coarse: Collection[str], *, posterior: bool) -> Probabilities:
        main, levee, shares = self.main, self.main.space.levee, self.progress
        system, reaches, middles = shares.system == 1, shares.reaches == 1, shares.middles == 1
        named = list(levee.mechanisms) if not isinstance(levee.model.failure, str) else []
        columns = dict(zip(reversed(named), range(len(system) - 1, -1, -1), strict=False))
        *by_reach, overall = influences(main, self.reaches.pf[:, 0])
        along, by_scenario = profiles(main, self.middles), scenarios(main, PART_FACTOR * self.cov)
        segments = {
            part.reach.name: SegmentEstimate(
                **vars(self.reaches[i, 0].estimate(reaches[i, 0] and part.reach.name not in too_coarse)),
                sections=part.grid.sections,
                cross_section=self.middles[i].estimate(middles[i]),
                mechanisms={m: self.reaches[i, columns[m]].estimate(reaches[i, columns[m]]) for m in named},
                influence=by_reach[i],
                profile=along[i],
                scenarios=by_scenario.get(i, {}),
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
            scenarios=by_scenario.get(None, {}),
            influence=overall,
            gains=gains(main, float(self.system.pf[0])),
            method=main.sampler.method,
            reason=main.sampler.reason,
            evidence_probability=min(float(evidence.value), 1.0) if met else None,
            evidence_cov=math.hypot(float(evidence.cov), main.sampler.values_cov) if met else None,
        )

    def overall(self, too_coarse: Collection[str]) -> Estimate:
        return self.system[0].estimate(self.progress.system[0] == 1 and not too_coarse)
