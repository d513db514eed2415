"""Sampling the consequences of one year, until their expected values and their exceedance curves are accurate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnlevee.decisions.amounts import sufficiency
from bnlevee.decisions.asking import REMEDY
from bnlevee.decisions.exceedance import AtRisk, Curve, RiskTally, curve_levels
from bnlevee.decisions.losses import Floods
from bnlevee.estimation.accuracy import NEGLIGIBLE, PART_FACTOR, TRUSTED_HITS, Figures, slack_for
from bnlevee.estimation.methods import extensible
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.estimation.side import Goal
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.importance.weighing import Weights
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.inference.whole_levees.extension import assembly_for
from bnlevee.inference.whole_levees.stakes import StakeRows
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.trends import PROVEN_SCORE, span_of
from bnlevee.probability.arrays import Array, Mask, floats

_PILOT_DRAWS = 512
_LARGE_PART = 0.1
"""A segment or a level with less than this share of the whole may be less accurate."""


@dataclass(frozen=True)
class EachConsequence(Goal):
    """The goal of `risk`."""

    cov: float

    def sampler(self, space: StandardNormalSpace, random: np.random.Generator) -> Importance:
        sampler, names = extensible(space, random, REMEDY), tuple(space.levee.consequences)
        stakes = StakeRows.of(sampler, names, judged=None if space.years is None else np.zeros(0))
        extension = AtRisk(stakes, assembly_for(sampler, none_aimed=0.1, several_aimed=0.25))
        pilot = sampler.pilot_run(random, _PILOT_DRAWS, extension)
        floods = Floods.of(extension.stakes, extension.assembly.levees(pilot, Weights.of(pilot, None), random))
        levels = [curve_levels(space, name, extension.by_segment(floods, name).sum(axis=0)) for name in names]
        return sampler.extended(replace(extension, levels=tuple(levels)))

    def done(self, stream: SampleStream) -> float:
        gave_up = stream.tally.evaluations >= stream.sampler.max_without_failure
        return min(1 if gave_up and not each.is_met else each.share for each in risks_of(stream, self.cov))

    def is_accurate(self, stream: SampleStream) -> bool:
        return all(each.share == 1 for each in risks_of(stream, self.cov))


@dataclass(frozen=True)
class RiskFigures:
    """Of one consequence."""

    stream: SampleStream
    name: str
    curve: Curve
    levels: Array
    cov: float

    @property
    def is_met(self) -> bool:
        return bool(self.curve.expected.hits[0] > 0)

    @cached_property
    def is_zero(self) -> Mask:
        """For the whole and each segment: whether the formulas prove it."""
        space = self.stream.space
        formula = space.levee.consequences[self.name].expression
        is_free = [
            span_of(each.resolved.section, each.x[:1], formula, score_limit=PROVEN_SCORE).high == 0 if unmet else False
            for each, unmet in zip(space.segments, self.curve.expected.hits[1:] == 0, strict=True)
        ]
        segments = np.array(is_free) | self.stream.impossible[:, ANY_MECHANISM]
        return np.concatenate([[segments.all()], segments])

    @cached_property
    def expected_shares(self) -> Array:
        """Of the samples that the whole and each segment need, the share that they have."""
        ratio = self.curve.expected
        allowed = PART_FACTOR * self.cov * slack_for(ratio.value, _LARGE_PART * ratio.value[0])
        allowed[0] = self.cov
        return floats(np.where(self.is_zero, 1, sufficiency(ratio, allowed, self.stream.sampler.least)))

    @cached_property
    def exceedance(self) -> Figures:
        """A level that was hardly reached is bounded by the one below it."""
        found = self.stream.figures(self.curve.exceedance)
        return found.bounded(np.minimum.accumulate(np.where(found.low > 0, found.high, 1)))

    @cached_property
    def exceedance_shares(self) -> Array:
        pf = self.exceedance.pf
        return self.exceedance.progress(PART_FACTOR * self.cov * slack_for(pf, _LARGE_PART * pf.max(initial=0)))

    @property
    def share(self) -> float:
        """Sampling waits for what the samples, or the design points, show to be more than negligible."""
        ratio, pf = self.curve.expected, self.exceedance.pf
        segments = self.expected_shares[ratio.value >= NEGLIGIBLE * ratio.value[0]]
        levels = self.exceedance_shares[(pf >= NEGLIGIBLE * pf.max(initial=0)) & (pf > 0)]
        return float(min(self.expected_shares[0], segments.min(initial=1), levels.min(initial=1), self._share_of_hits))

    @property
    def _share_of_hits(self) -> float:
        """A segment that may matter by its design points must have failed often enough, whatever it seems to add."""
        space, first_order = self.stream.space, self.stream.sampler.first_order
        assert first_order
        formula = space.levee.consequences[self.name].expression
        with np.errstate(all="ignore"):
            typical = floats([at_medians(each.resolved.section).evaluate(formula).item() for each in space.segments])
        matters = first_order.segments[:, ANY_MECHANISM] * typical > NEGLIGIBLE * self.curve.expected.value[0]
        hits = self.stream.tally.segments.hits[:, ANY_MECHANISM, 0][matters & ~self.is_zero[1:]]
        return float((hits / TRUSTED_HITS).min(initial=1))


def risks_of(stream: SampleStream, cov: float) -> list[RiskFigures]:
    sampler, tally = stream.sampler, stream.tally.further
    assert isinstance(sampler, Importance)
    assert isinstance(sampler.extension, AtRisk)
    assert isinstance(tally, RiskTally)
    each = zip(sampler.extension.stakes.consequences, tally.curves, sampler.extension.levels, strict=True)
    return [RiskFigures(stream, name, curve, levels, cov) for name, curve, levels in each]
