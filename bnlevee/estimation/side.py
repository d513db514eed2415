"""Sampling one side of a question, the prior or the posterior, until every figure is accurate enough."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from bnlevee.estimation import remarks
from bnlevee.estimation.accuracy import PART_FACTOR
from bnlevee.estimation.batches import Job
from bnlevee.estimation.design_points import aimed_at, with_design_points
from bnlevee.estimation.given_probabilities import with_given
from bnlevee.estimation.methods import Method
from bnlevee.estimation.progress import Progress
from bnlevee.estimation.refinement import cases_of, shortfalls
from bnlevee.estimation.results import UNKNOWN, Estimate, Probabilities
from bnlevee.estimation.sample_stream import SampleStream
from bnlevee.estimation.workers import Workers
from bnlevee.inference.sampler import Sampler, UnsampledRegion
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.grids import FINEST, first_grid, grid_tolerance
from bnlevee.network.question import Question
from bnlevee.network.space import StandardNormalSpace
from bnlevee.sharing import started

_WHOLE = Question(cut_sets=True, by_scenario=True)
_ALLOWANCE = 50_000
"""Evaluations, or as many as all else took, that may go to cross sections of a negligible probability."""
_NEARLY = 0.25
"""With this share of the samples that are needed, the figures are good enough to judge the sections by."""
_WORTH_GOING_ON, _WORTH_GOING_ON_IF_CHEAP, _CHEAP = 0.7, 0.4, 5000
"""Cross sections that have this share of their samples get the rest from the main stream, or else from their own.
A main stream of fewer evaluations than `_CHEAP` costs little beside the search for design points."""
_PRECISE = 0.015
"""A run with a smaller `cov` is long enough that tuning its sampler pays."""
_EARLY_SLACK = 3
"""Before all samples are in, sections are refined only if they miss their tolerance by this factor."""
_MAIN_SHARE = 0.9
"""The share of the progress bar that goes to all but the cross sections."""
_ROUGHLY_KNOWN, _MANY_SEGMENTS = 0.05, 50
"""With a smaller share of the samples, or with this many segments, the number that is lacking is a poor guess."""


class Goal(Protocol):
    """The figures of a question that extends the sampler. They decide when there are samples enough."""

    @property
    def sampler(self) -> Method: ...

    def done(self, stream: SampleStream) -> float:
        """The share of the samples that it has of those that are worth waiting for."""

    def is_accurate(self, stream: SampleStream) -> bool: ...

    def refined(self, stream: SampleStream) -> Sampler | None:
        """A sampler to start again with, if the samples show that the present one is too coarse."""
        return None


class Side:
    """Without a `question` it finds all that a run reports. With one, it finds the system's figure alone, or those of
    a `goal`."""

    def __init__(
        self,
        levee: Levee,
        method: Method,
        workers: Workers | None,
        *,
        posterior: bool,
        cov: float,
        seed: int,
        question: Question | None = None,
        goal: Goal | None = None,
    ) -> None:
        self.finished = False
        self.name = "posterior" if posterior else "prior"
        self.broken: list[str] = []
        """The relations that its figures break, in words."""
        self._levee, self._workers, self._cov, self._goal = levee, workers, cov, goal
        self._method: Method = goal.sampler if goal else method
        self._question, self._is_whole = question or _WHOLE, question is None
        self._seeds = np.random.SeedSequence(seed, spawn_key=(int(posterior),))
        asked = list(question.conditions.values()) if question and question.conditions else []
        self._grids = {
            n: first_grid(levee, segment, grid_tolerance(cov), asked, measures=self._question.measures)
            for n, segment in levee.segments.items()
        }
        self._streams: list[SampleStream] = []
        self._main: SampleStream | None = None
        self._cross_sections: SampleStream | None = None
        self._latest: dict[object, Progress] = {}
        self._too_coarse: list[str] = []
        self._lacking: list[DiscretisedSegment] = []
        """The segments whose cross sections lack samples."""
        self._settled: int | None = None
        """The number of evaluations at which all but the cross sections were accurate enough."""

    @property
    def evaluations(self) -> int:
        return sum(each.tally.evaluations for each in self._streams)

    @property
    def progress(self) -> Progress | None:
        """None before the first samples."""
        return self._progress() if self._main else None

    @property
    def stream(self) -> SampleStream | None:
        return self._main

    def steps(self, *, ahead: bool = False) -> Iterator[float]:
        """Each step draws one batch, and says what share of the work is done. With `ahead`, a worker starts on its
        sampler now."""
        prepare, seeds = self._preparation(self._question)
        return self._steps(started(prepare) if ahead else prepare, seeds)

    def _steps(self, prepare: Callable[[], Sampler], seeds: np.random.SeedSequence) -> Iterator[float]:
        self._main = self._stream_of(prepare(), seeds, self._question)
        yield from self._steps_of_main()
        if self._is_whole:
            yield from self._steps_of_cross_sections()
        self.finished = True

    def _steps_of_main(self) -> Iterator[float]:
        assert self._main
        while True:
            shares = self._progress().done
            done = shares.of_whole if self._is_whole else shares.of_system
            if self._goal:
                done = self._goal.done(self._main)
            if done >= _NEARLY and self._refine(slack=1 if done == 1 else _EARLY_SLACK):
                yield 0.0
                self._main.close()
                self._main, self._too_coarse = self._stream(self._question), []
            elif done >= _NEARLY and self._goal and (sampler := self._goal.refined(self._main)):
                yield 0.0
                self._main.close()
                self._main = self._stream_of(sampler, self._seeds.spawn(1)[0], self._question)
            elif done < 1:
                yield from _further(self._main, done, _MAIN_SHARE * done)
            else:
                if self._settled is None:
                    self._settled = self.evaluations
                self._lacking = [
                    segment
                    for segment, share in zip(self._main.space.segments, shares.cross_sections, strict=True)
                    if share < 1
                ]
                cross_sections = float(shares.cross_sections.min())
                worth = _WORTH_GOING_ON_IF_CHEAP if self._main.tally.evaluations < _CHEAP else _WORTH_GOING_ON
                if not (self._is_whole and worth <= cross_sections < 1):
                    break
                yield from _further(self._main, cross_sections, _MAIN_SHARE)
        self._main.close()

    def _steps_of_cross_sections(self) -> Iterator[float]:
        """Those that the main samples leave inaccurate get samples of their own."""
        if not self._lacking:
            return
        yield _MAIN_SHARE
        self._cross_sections = self._stream(
            Question(places={segment.name: segment.length / 2 for segment in self._lacking})
        )
        while (done := float(self._progress().done.cross_sections.min())) < 1:
            yield from _further(self._cross_sections, done, _MAIN_SHARE + (1 - _MAIN_SHARE) * done)

    def close(self) -> None:
        for each in self._streams:
            each.close()

    def result(self) -> Probabilities:
        if not self._main:
            reason = "The time ran out before the first samples."
            return Probabilities(system=UNKNOWN, segments={}, mechanisms={}, method="none", reason=reason)
        found = self._progress().probabilities(self._too_coarse, posterior=self.name == "posterior")
        found = replace(found, system=self.overall())
        return with_design_points(with_given(self._levee, found), aimed_at(self._main))

    def overall(self) -> Estimate:
        """The system's figure. Its interval also holds what the method may not have drawn."""
        if not self._main:
            return UNKNOWN
        found = self._progress().overall(self._too_coarse)
        if unsampled_regions := self._unsampled_regions():
            low, high = found.ci95 or (0.0, 1.0)
            found = replace(
                found, converged=False, ci95=(low, min(high + sum(s.probability for s in unsampled_regions), 1))
            )
        return replace(found, converged=False) if self.broken else found

    @property
    def is_sound(self) -> bool:
        """Whether nothing is known that its scatter does not show."""
        return not (self._too_coarse or self.broken or self._unsampled_regions())

    @property
    def converged(self) -> bool:
        if not (self._main and self.finished and self.is_sound):
            return False
        if self._goal:
            return self._goal.is_accurate(self._main)
        shares = self._progress().accuracy
        return (min(shares.of_whole, shares.cross_sections.min()) if self._is_whole else shares.of_system) == 1

    def warnings(self) -> Iterator[str]:
        if not self._main:
            return
        yield from self._main.sampler.warnings
        yield from remarks.on_evidence(self._main.tally)
        yield from remarks.on_soundness(self.name, self._unsampled_regions(), self.broken, self._main.tally.problem)
        if self._too_coarse and self.finished:
            yield remarks.too_coarse(self.name, self._too_coarse)
        if self._goal and self.finished and not self._goal.is_accurate(self._main):
            yield remarks.goal_not_reached(self.name)
        elif not self._goal and self._progress().gave_up(whole=self._is_whole):
            yield remarks.no_case_found(self.name)

    def _unsampled_regions(self) -> list[UnsampledRegion]:
        """Those that could move the system's figure by more than a third of its error, given the evidence."""
        return (
            self._main.unsampled_regions(self._cov / 3 * float(self._progress().system.pf[ANY_MECHANISM]))
            if self._main
            else []
        )

    def _stream(self, question: Question) -> SampleStream:
        prepare, seeds = self._preparation(question)
        return self._stream_of(prepare(), seeds, question)

    def _preparation(self, question: Question) -> tuple[Callable[[], Sampler], np.random.SeedSequence]:
        """What makes the sampler, and the seeds of its batches."""
        pilot, seeds = self._seeds.spawn(2)
        space = partial(StandardNormalSpace, self._levee, self._grids, question, posterior=self.name == "posterior")
        return partial(_sampler, space, self._method, self._cov, pilot), seeds

    def _stream_of(self, sampler: Sampler, seeds: np.random.SeedSequence, question: Question) -> SampleStream:
        self._streams.append(SampleStream(Job(sampler, seeds, detailed=question is _WHOLE), self._workers))
        return self._streams[-1]

    def _progress(self) -> Progress:
        assert self._main
        state = len(self._streams), self.evaluations, self._settled
        if state not in self._latest:
            self._latest = {state: self._new_progress(self._main)}
        return self._latest[state]

    def _new_progress(self, main: SampleStream) -> Progress:
        for each in filter(None, (main, self._cross_sections)):
            each.refuse_undefined(each.tally.segments.value[:, ANY_MECHANISM, FINEST].max())
        thorough = self._settled is None or self.evaluations - self._settled < max(_ALLOWANCE, self._settled)
        return Progress.of(main, self._cross_sections, self._cov, thorough=thorough)

    def _refine(self, *, slack: float) -> bool:
        """Make the grids finer where they are too coarse, and say whether any changed."""
        assert self._main
        factors = shortfalls(self._grids, cases_of(self._main.tally, slack), self._cov)
        finer = {name: self._grids[name].finer(factor) for name, factor in factors.items()}
        self._too_coarse = list(finer)
        changed = any(grid != self._grids[name] for name, grid in finer.items())
        self._grids |= finer
        return changed


def _sampler(
    space: Callable[[], StandardNormalSpace], method: Method, cov: float, seed: np.random.SeedSequence
) -> Sampler:
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        sampler = method(space(), random)
        if cov < _PRECISE:
            sampler.tune(random, mechanism_weight=1 / PART_FACTOR**2)
    return sampler


def _further(stream: SampleStream, done: float, shown: float) -> Iterator[float]:
    """Most of the batches that seem to be lacking, but at most twice those so far. Looking less often saves time."""
    most = 2.0 if done > _ROUGHLY_KNOWN and len(stream.space.segments) < _MANY_SEGMENTS else 1.0
    for wanted in range(math.ceil(stream.batches * min(most, 0.9 * (1 / max(done, 1e-9) - 1))), 0, -1):
        yield shown
        stream.advance(wanted)
