"""Sampling failure at many levels of a load at once, until the whole curve is accurate enough."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bnlevee import clock
from bnlevee.estimation.accuracy import PART_FACTOR, Figures
from bnlevee.estimation.asking import Options, no_samples_yet
from bnlevee.estimation.batches import Job
from bnlevee.estimation.methods import method_named
from bnlevee.estimation.refinement import CASE_SLACK, Case, shortfalls
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.inference.sampler import UnsampledRegion
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.grids import Grid, first_grid, grid_tolerance
from bnlevee.network.question import Question
from bnlevee.network.space import StandardNormalSpace

_ALLOWANCE = 3.0
"""After this many evaluations over the square of `cov`, a level that is hard to hit may keep a wider interval."""
_SMALL = 0.05
"""But only if its upper bound is below this."""
_FULL_ACCURACY_BETA = 2.5
"""Beyond this reliability index, each unit of it allows one more times `cov`."""
_FEW_LEVELS = 4
"""With more levels than this each may be less accurate, since neighbours say nearly the same."""


@dataclass(frozen=True)
class SampledLevels:
    stream: SampleStream
    in_time: bool

    def unsampled(self, cov: float) -> list[UnsampledRegion]:
        """Those that could move the lowest point of the curve by more than a third of its error."""
        return self.stream.unsampled_regions(cov / 3 * float(np.nanmin(_system(self.stream).high)))


def sampled_levels(
    levee: Levee, question: Question, options: Options, posterior: bool, seconds: float
) -> SampledLevels:
    grids = {name: first_grid(levee, segment, grid_tolerance(options.cov)) for name, segment in levee.segments.items()}
    seeds, stream = np.random.SeedSequence(options.seed, spawn_key=(int(posterior),)), None
    try:
        with clock.limited(seconds):
            while True:
                pilot, batches = seeds.spawn(2)
                space = StandardNormalSpace(levee, grids, question, posterior=posterior)
                sampler = method_named("auto")(space, np.random.default_rng(pilot))
                stream = SampleStream(Job(sampler, batches, detailed=False), None)
                _sample_until_accurate(stream, options)
                finer = _finer_grids(stream, grids, options.cov)
                if finer == grids:
                    return SampledLevels(stream, in_time=True)
                grids = finer
    except clock.OutOfTimeError:
        if stream is None:
            raise no_samples_yet() from None
        return SampledLevels(stream, in_time=False)


def _sample_until_accurate(stream: SampleStream, options: Options) -> None:
    """It looks again after most of the batches that seem to be lacking, and at most as many as there are."""
    while (done := _done(stream, options.cov)) < 1:
        if options.progress:
            options.progress(done)
        for _ in range(math.ceil(stream.batches * min(1, 0.7 * (1 / max(done, 1e-9) - 1)))):
            stream.advance()


def _finer_grids(stream: SampleStream, grids: dict[str, Grid], cov: float) -> dict[str, Grid]:
    """At each level the sections may miss as much as its standard error."""
    figures, segments = _system(stream), stream.tally.segments.value[:, :: stream.space.rows_of_level]
    slacks = np.maximum(figures.cov / grid_tolerance(cov), CASE_SLACK).tolist()
    cases = [Case(segments[:, level], slacks[level]) for level in np.flatnonzero(figures.low > 0)]
    factors = shortfalls(grids, cases, cov)
    return grids | {name: grids[name].finer(factor) for name, factor in factors.items()}


def _system(stream: SampleStream) -> Figures:
    """For each level, by any mechanism."""
    return stream.system().bounded(stream.plain_bound)[:: stream.space.rows_of_level]


def _done(stream: SampleStream, cov: float) -> float:
    """The share of the samples that the worst level needs that it has."""
    stream.refuse_undefined(stream.tally.system.value.max())
    figures, spent = _system(stream), stream.tally.evaluations * cov**2 / _ALLOWANCE
    betas = -ndtri(np.nan_to_num(figures.pf).clip(1e-12, 0.5))
    allowed = cov * np.maximum(1, betas - (_FULL_ACCURACY_BETA - 1))
    allowed *= np.clip(np.sqrt(len(allowed) / _FEW_LEVELS), 1, PART_FACTOR)
    enough = min(stream.tally.system.count / stream.sampler.least, 1.0)
    share = np.minimum(figures.trust, np.where(figures.cov > 0, (allowed / figures.cov) ** 2, 1))
    # A level that is hardly ever met, such as one just above what was survived, stops at its upper bound.
    bounded = np.where(figures.pf == 0, enough, np.where(figures.high < _SMALL, min(spent, enough), 0))
    return float(min(np.maximum(share, bounded).min(), 1))
