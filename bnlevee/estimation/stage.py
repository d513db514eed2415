"""Sampling one side of a question, the prior or the posterior, until every figure is accurate enough."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnlevee.estimation.methods import Method
from bnlevee.estimation.passes import Pass
from bnlevee.estimation.refinement import shortfalls
from bnlevee.estimation.results import UNKNOWN, Estimate, Probabilities
from bnlevee.estimation.standing import Standing
from bnlevee.estimation.workers import Job, Workers
from bnlevee.inference.sampler import BlindSpot
from bnlevee.model.levee import Levee
from bnlevee.network.grids import first_grid, grid_tolerance
from bnlevee.network.space import Question, Space

_WHOLE = Question(cut_sets=True, by_scenario=True)
_ALLOWANCE = 50_000
"""Evaluations, or as many as all else took, that may go to cross sections of a negligible probability."""
_NEARLY = 0.25
"""With this share of the samples that are needed, the figures are good enough to judge the sections by."""
_WORTH_GOING_ON, _WORTH_GOING_ON_IF_CHEAP, _CHEAP = 0.7, 0.4, 5000
"""Cross sections that have this share of their samples get the rest from the main pass, and else from one of their own.
A main pass of fewer evaluations than `_CHEAP` costs little beside the search for design points."""
_UNLIKELY = 0.01


class Stage:
    """Without a `question` it finds all that a run reports. With one, it finds the system's figure alone."""

    def __init__(
        self,
        levee: Levee,
        method: Method,
        workers: Workers,
        *,
        posterior: bool,
        cov: float,
        seed: int,
        question: Question | None = None,
    ) -> None:
        self.finished = False
        self.side = "posterior" if posterior else "prior"
        self.broken: list[str] = []
        """The relations that its figures break, in words."""
        self._levee, self._method, self._workers, self._cov = levee, method, workers, cov
        self._question, self._is_whole = question or _WHOLE, question is None
        self._seeds = np.random.SeedSequence(seed, spawn_key=(int(posterior),))
        asked = list(question.ways.values()) if question and question.ways else []
        self._grids = {n: first_grid(levee, reach, grid_tolerance(cov), asked) for n, reach in levee.reaches.items()}
        self._passes: list[Pass] = []
        self._main: Pass | None = None
        self._middles: Pass | None = None
        self._too_coarse: list[str] = []
        self._settled = 0
        """The number of evaluations at which all but the cross sections were accurate enough."""

    @property
    def evaluations(self) -> int:
        return sum(each.tally.evaluations for each in self._passes)

    @property
    def standing(self) -> Standing | None:
        """None before the first samples."""
        return self._standing() if self._main else None

    def steps(self) -> Iterator[float]:
        """Draw one batch at each step, and say what share of the work is done."""
        self._main = self._pass(self._question)
        while True:
            shares = self._standing().done
            done = shares.of_whole if self._is_whole else shares.of_system
            if done >= _NEARLY and self._refine(slack=1 if done == 1 else 3):
                yield 0.0
                self._main.close()
                self._main, self._too_coarse = self._pass(self._question), []
            elif done < 1:
                yield from _further(self._main, done, 0.9 * done)
            else:
                self._settled = self._settled or self.evaluations
                middles = float(shares.middles.min())
                worth = _WORTH_GOING_ON_IF_CHEAP if self._main.tally.evaluations < _CHEAP else _WORTH_GOING_ON
                if not (self._is_whole and worth <= middles < 1):
                    break
                yield from _further(self._main, middles, 0.9)
        self._main.close()
        if self._is_whole and middles < 1:
            yield 0.9
            unsettled = (part for part, share in zip(self._main.space.parts, shares.middles, strict=True) if share < 1)
            self._middles = self._pass(Question(places={part.reach.name: part.reach.length / 2 for part in unsettled}))
            while (done := float(self._standing().done.middles.min())) < 1:
                yield from _further(self._middles, done, 0.9 + 0.1 * done)
        self.finished = True

    def close(self) -> None:
        for each in self._passes:
            each.close()

    def result(self) -> Probabilities:
        if not self._main:
            reason = "The time ran out before the first samples."
            return Probabilities(system=UNKNOWN, segments={}, mechanisms={}, method="none", reason=reason)
        found = self._standing().probabilities(self._too_coarse, posterior=self.side == "posterior")
        return replace(found, system=self.overall())

    def overall(self) -> Estimate:
        """The system's figure. Its interval also holds what the method may not have drawn."""
        if not self._main:
            return UNKNOWN
        found = self._standing().overall(self._too_coarse)
        if blind_spots := self._blind_spots():
            low, high = found.ci95 or (0.0, 1.0)
            found = replace(found, converged=False, ci95=(low, min(high + sum(s.probability for s in blind_spots), 1)))
        return replace(found, converged=False) if self.broken else found

    @property
    def converged(self) -> bool:
        if not self.finished or self._too_coarse or self.broken or self._blind_spots():
            return False
        shares = self._standing().progress
        return (min(shares.of_whole, shares.middles.min()) if self._is_whole else shares.of_system) == 1

    def warnings(self) -> Iterator[str]:
        if not self._main:
            return
        tally, standing = self._main.tally, self._standing()
        yield from self._main.sampler.warnings
        if tally.system.effective[0] > 0 and tally.evidence.effective > 0 and tally.evidence.value < _UNLIKELY:
            chance = f"only {float(tally.evidence.value):.2g}" if tally.evidence.value else "next to nothing"
            yield (
                f"The model gave what was observed a chance of {chance}. The model is then suspect: it may lack "
                "something that protects or weakens the levee. Review it before you rely on the posterior."
            )
        for spot in self._blind_spots():
            yield f"{spot.description}, so the {self.side}'s interval runs up to what it could add. {spot.remedy}."
        for relation in self.broken:
            yield f"The {self.side} cannot be trusted: {relation}. Check it with another --seed or --method."
        if tally.problem:
            yield f"{tally.problem}. This is too rare to change the answer, and was counted as failure."
        if self._too_coarse and self.finished:
            yield (
                f"The {self.side} of segment {', '.join(self._too_coarse)} still changes at the largest number of "
                "sections. Split it into shorter segments, or give it `sections`."
            )
        if standing.gave_up(whole=self._is_whole):
            yield (
                f"For some figures of the {self.side} no case was found, nor could it be proven impossible. Only their "
                "upper bounds say anything. Check that the condition can hold at all, or try --method subset."
            )

    def _blind_spots(self) -> list[BlindSpot]:
        """Those that could move the system's figure by more than a third of its error, given the evidence."""
        return self._main.blind_spots(self._cov / 3 * float(self._standing().system.pf[0])) if self._main else []

    def _pass(self, question: Question) -> Pass:
        pilot, seeds = self._seeds.spawn(2)
        with np.errstate(all="ignore"):
            space = Space(self._levee, self._grids, question, posterior=self.side == "posterior")
            sampler = self._method(space, np.random.default_rng(pilot))
        self._passes.append(Pass(Job(sampler, seeds, detailed=question is _WHOLE), self._workers))
        return self._passes[-1]

    def _standing(self) -> Standing:
        assert self._main
        for each in filter(None, (self._main, self._middles)):
            each.refuse_undefined(each.tally.reaches.value[:, 0, 0].max())
        spent = self.evaluations - (self._settled or self.evaluations)
        return Standing.of(self._main, self._middles, self._cov, thorough=spent < max(_ALLOWANCE, self._settled))

    def _refine(self, *, slack: float) -> bool:
        """Make the grids finer where they are too coarse, and say whether any changed."""
        assert self._main
        factors = shortfalls(self._grids, self._main.tally.reaches.value[:, 0], self._cov, slack=slack)
        finer = {name: self._grids[name].finer(factor) for name, factor in factors.items()}
        self._too_coarse = list(finer)
        changed = any(grid != self._grids[name] for name, grid in finer.items())
        self._grids |= finer
        return changed


def _further(current: Pass, done: float, shown: float) -> Iterator[float]:
    """Most of the batches that seem to be lacking, but at most twice those so far. Looking less often saves time."""
    most = 2.0 if done > 0.05 and len(current.space.parts) < 50 else 1.0
    for _ in range(math.ceil(current.batches * min(most, 0.9 * (1 / max(done, 1e-9) - 1)))):
        yield shown
        current.advance()
