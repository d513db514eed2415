"""Sampling one side of a question, the prior or the posterior, until every figure is accurate enough."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnlevee.analysis.doubts import Doubt, unlikely_evidence, unseen_values
from bnlevee.analysis.methods import EXPLAINED_TWICE, Choice, widened
from bnlevee.analysis.passes import Pass
from bnlevee.analysis.refinement import shortfalls
from bnlevee.analysis.results import UNKNOWN, Estimate, Probabilities
from bnlevee.analysis.standing import Standing
from bnlevee.analysis.workers import Job, Workers
from bnlevee.model.levee import Levee
from bnlevee.network.grids import first_grid, grid_tolerance
from bnlevee.network.space import Question, Space

_COMMON = 0.01
_ALLOWANCE = 50_000
"""Evaluations, or as many as all else took, that may go to cross sections of a negligible probability."""
_TRIAL, _SLOW = 100_000, 300
"""After this many evaluations, a relative variance above this for each makes importance sampling slow."""
_NEARLY = 0.25
"""With this share of the samples that are needed, the figures are good enough to steer by."""


class Stage:
    """Without a `question` it finds all that a run reports. With one, it finds the system's figure alone."""

    def __init__(
        self,
        levee: Levee,
        choose: Choice,
        workers: Workers,
        *,
        posterior: bool,
        cov: float,
        seed: int,
        question: Question | None = None,
    ) -> None:
        self.finished = False
        self._workers = workers
        self._levee, self._choose, self._posterior, self._cov, self._question = levee, choose, posterior, cov, question
        self._seeds = np.random.SeedSequence(seed, spawn_key=(int(posterior),))
        asked = list(question.ways.values()) if question and question.ways else []
        self._grids = {n: first_grid(levee, reach, grid_tolerance(cov), asked) for n, reach in levee.reaches.items()}
        self._passes: list[Pass] = []
        self._main: Pass | None = None
        self._middles: Pass | None = None
        self._too_coarse: list[str] = []
        self._disagreement: Doubt | None = None
        self._settled = 0
        """The number of evaluations at which all but the middles were accurate enough."""

    @property
    def evaluations(self) -> int:
        return sum(each.tally.evaluations for each in self._passes)

    def steps(self) -> Iterator[float]:
        """Draw one batch at each step, and say what share of the work is done."""
        self._main = self._pass(self._question or Question())
        while True:
            standing = self._standing()
            done, middles = self._done(standing), float(standing.done[2].min())
            if done >= _NEARLY and self._refine(slack=1 if done == 1 else 3):
                yield 0.0
                self._main.close()
                self._main, self._too_coarse = self._pass(self._question or Question()), []
                continue
            if self._choose.witness and self._posterior and (done >= _NEARLY or self._main.tally.evaluations >= _TRIAL):
                yield from self._hear_witness(standing)
                continue
            self._settled = self._settled or self.evaluations * (done == 1)
            # A new pass would have to move its samples to the observations all over again.
            cheap = self._main.tally.evaluations < 5000
            worth_going_on = 0.05 if self._main.sampler.method == "sequential" else 0.4 if cheap else 0.7
            if done == 1 and (self._question or not worth_going_on <= middles < 1):
                break
            if self._is_slow(standing):
                yield from self._try_fall_back(standing)
            else:
                yield from _further(self._main, middles if done == 1 else done, 0.9 * done)
        self._main.close()
        if middles < 1 and not self._question:
            yield 0.9
            shares = zip(self._main.space.parts, standing.done[2], strict=True)
            self._middles = self._pass(Question(places={p.reach.name: p.reach.length / 2 for p, s in shares if s < 1}))
            while (done := float(self._standing().done[2].min())) < 1:
                yield from _further(self._middles, done, 0.9 + 0.1 * done)
        self.finished = True

    def close(self) -> None:
        for each in self._passes:
            each.close()

    def _done(self, standing: Standing) -> float:
        return float(min(each.min() for each in standing.done[: 1 if self._question else 2]))

    def _hear_witness(self, before: Standing) -> Iterator[float]:
        """If the witness's pilot is far from the estimate so far, run it in full, and settle which is right."""
        witness, main, old = self._choose.witness, before.main, before.system[0]
        self._choose = self._choose._replace(witness=None)
        # An explanation that plain draws seldom meet cannot double a probability that is not small.
        easy = main.sampler.method == "importance" and (old.pf > _COMMON or main.plainly_explained)
        pilot, seeds = self._seeds.spawn(2)
        with np.errstate(all="ignore"):
            sampler = witness(main.sampler.given, np.random.default_rng(pilot)) if witness and not easy else None
        if (
            sampler is None
            or not sampler.depth
            or (old.pf > 0 and old.trust >= _NEARLY and 0.5 < sampler.depth / old.pf < 2)
        ):
            return
        unfinished = "A check of the posterior suggested another answer, and did not finish."
        self._disagreement = Doubt(unfinished, sampler.depth / 2, 2 * sampler.depth)
        self._passes.append(rival := Pass(Job(sampler, seeds, detailed=not self._question), self._workers))
        while (new := Standing.of(rival, None, self._cov, thorough=False).system[0]).trust < 1:
            if rival.tally.system.count > 20 * sampler.least:
                break
            yield 0.0
            rival.advance()
        self._disagreement = None
        if (
            new.low > old.high
            or not old.trust >= _NEARLY
            or (new.high < 0.7 * old.low and main.tally.system.hits[0] > 0.99 * main.tally.system.effective[0])
        ):
            main.close()
            self._main, self._choose = rival, Choice(widened)
            return
        rival.close()
        if new.trust >= 1 and new.high < 0.7 * old.low:
            self._disagreement = Doubt(
                f"A second method gives the posterior as {float(new.pf):.2g}. The observations seem to have more "
                "than one explanation, and the figure that is shown is the higher. Check it with --method monte-carlo.",
                low=float(new.low),
            )

    def _is_slow(self, standing: Standing) -> bool:
        """Whether the system's own figure is far from converging, and there is another method to try."""
        tally, needed = standing.main.tally, standing.system[0].cov ** 2 * standing.main.tally.evaluations
        unsure = standing.progress[0][0] < 1 and (needed > _SLOW or standing.system[0].trust < 1)
        tried = tally.evaluations >= _TRIAL and standing.main.sampler.method == "importance"
        return bool(self._choose.fall_back and tried and unsure)

    def _try_fall_back(self, before: Standing) -> Iterator[float]:
        """Run the other method until its error can be trusted, and go on with the one that is faster."""
        assert self._choose.fall_back
        first, self._choose = self._choose.first, Choice(self._choose.fall_back)
        rival = self._pass(self._question or Question())
        while rival.tally.system.count < 2 * rival.sampler.least:
            yield 0.0
            rival.advance()
        after = Standing.of(rival, None, self._cov, thorough=False)
        old, new = before.system[0], after.system[0]
        # Either method can miss a failure region, and neither can invent one.
        if old.trust >= 1 and new.high < 0.7 * old.low:
            better = False
        elif new.trust >= 1 and old.high < 0.7 * new.low:
            better = True
        else:
            speeds = [each.progress[0][0] / each.main.tally.evaluations for each in (before, after)]
            better = bool(speeds[1] > speeds[0] or not old.pf)
        (before.main if better else rival).close()
        self._main, self._choose = (rival, self._choose) if better else (before.main, Choice(first))

    def result(self) -> Probabilities:
        if not self._main:
            reason = "The time ran out before the first samples."
            return Probabilities(system=UNKNOWN, segments={}, mechanisms={}, method="none", reason=reason)
        return replace(
            self._standing().probabilities(self._too_coarse, posterior=self._posterior), system=self.overall()
        )

    @property
    def explained_twice(self) -> bool:
        """Whether the observations turned out to have a second explanation that matters."""
        return bool(self._disagreement) or self.reason.startswith(EXPLAINED_TWICE)

    @property
    def reason(self) -> str:
        return self._main.sampler.reason if self._main else ""

    def overall(self) -> Estimate:
        found = self._standing().overall(self._too_coarse) if self._main else UNKNOWN
        for doubt in self._doubts():
            found = doubt.cast_on(found)
        return found

    def _doubts(self) -> list[Doubt]:
        return [*filter(None, [self._disagreement]), *(unseen_values(self._standing()) if self._main else ())]

    @property
    def converged(self) -> bool:
        asked = slice(1 if self._question else None)
        return (
            self.finished
            and not (self._too_coarse or self._doubts())
            and all((p == 1).all() for p in self._standing().progress[asked])
        )

    def warnings(self) -> Iterator[str]:
        if not self._main:
            return
        side, tally = "posterior" if self._posterior else "prior", self._main.tally
        yield from self._main.sampler.given.warnings
        yield from unlikely_evidence(tally) if self._posterior else ()
        yield from (doubt.reason for doubt in self._doubts())
        if tally.problem:
            yield f"{tally.problem}. This is too rare to change the answer, and was counted as failure."
        if self._too_coarse and self.finished:
            yield (
                f"The {side} of segment {', '.join(self._too_coarse)} still changes at the largest number of sections. "
                "Split it into shorter segments, or give it `sections`."
            )
        standing = self._standing()
        unmet = list(zip(standing.done, standing.progress, strict=True))[: 1 if self._question else None]
        if any((done > progress).any() for done, progress in unmet):
            yield (
                f"For some figures of the {side} no case was found, nor could it be proven impossible. Only their "
                "upper bounds say anything. Check that the condition can hold at all, or try --method subset."
            )

    def _pass(self, question: Question) -> Pass:
        pilot, seeds = self._seeds.spawn(2)
        with np.errstate(all="ignore"):
            space = Space(self._levee, self._grids, question, posterior=self._posterior)
            sampler = self._choose.first(space, np.random.default_rng(pilot))
        self._passes.append(
            Pass(Job(sampler, seeds, detailed=not self._question and question == Question()), self._workers)
        )
        return self._passes[-1]

    def _standing(self) -> Standing:
        assert self._main
        for each in filter(None, (self._main, self._middles)):
            each.refuse_undefined(each.tally.system.value[0])
        spent = self.evaluations - (self._settled or self.evaluations)
        thorough = self._main.sampler.method != "sequential" and spent < max(_ALLOWANCE, self._settled)
        return Standing.of(self._main, self._middles, self._cov, thorough=thorough)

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
    for _ in range(
        math.ceil(
            current.batches
            * min(2.0 if done > 0.05 and len(current.space.parts) < 50 else 1.0, 0.9 * (1 / max(done, 1e-9) - 1))
        )
    ):
        yield shown
        current.advance()
