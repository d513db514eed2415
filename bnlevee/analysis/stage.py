"""Sampling one side of a run, the prior or the posterior, until every figure is accurate enough."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.analysis.accuracy import NEGLIGIBLE, PART_FACTOR, Figures
from bnlevee.analysis.refinement import shortfalls
from bnlevee.analysis.results import Probabilities, SegmentEstimate
from bnlevee.errors import InputError
from bnlevee.inference.sampler import Sampler
from bnlevee.inference.tally import Ratio, Tally, with_any
from bnlevee.model.levee import Levee
from bnlevee.network.grids import first_grid, grid_tolerance
from bnlevee.network.readings import given_readings
from bnlevee.network.reference import Reference
from bnlevee.network.space import Space
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import Array, Mask

Choice = Callable[[Space, Reference], Sampler]

_UNDEFINED = 1e-3
"""Conditions that are not a number stop the run, unless their probability is below this share of the answer."""
_UNLIKELY = 0.01


@dataclass
class _Pass:
    """Samples of one space by one method."""

    space: Space
    sampler: Sampler
    tally: Tally

    def figures(self, ratio: Ratio) -> Figures:
        return Figures.of(ratio, self.sampler, self.tally.evaluations)

    @cached_property
    def impossible(self) -> Mask:
        """(reaches, mechanisms): where the formulas prove that there is no failure, whatever the scores."""
        proofs = [
            [span_of(part.reach.section, part.x, margin, reach=37).low >= 0 for margin in part.margins]
            for part in self.space.parts
        ]
        return with_any(np.array(proofs), np.logical_and, axis=1).astype(bool)


@dataclass(frozen=True)
class _Standing:
    """The figures so far: system (mechanisms,), reaches (reaches, mechanisms) and middles (reaches,)."""

    system: Figures
    reaches: Figures
    middles: Figures


class Stage:
    def __init__(self, levee: Levee, choose: Choice, *, posterior: bool, cov: float, seed: int) -> None:
        self.evaluations = 0
        self.finished = False
        self._levee, self._choose, self._posterior, self._cov = levee, choose, posterior, cov
        self._seeds = np.random.SeedSequence(seed, spawn_key=(int(posterior),))
        self._grids = {name: first_grid(levee, reach, grid_tolerance(cov)) for name, reach in levee.reaches.items()}
        self._main: _Pass | None = None
        self._middles: _Pass | None = None
        self._notes: tuple[str, ...] = ()
        self._too_coarse: list[str] = []

    @property
    def started(self) -> bool:
        return self._main is not None

    def steps(self) -> Iterator[float]:
        """Draw one batch at each step, and say what share of the work is done."""
        settled = False
        while not settled:
            for current in self._passes(middles=False):
                self._main, self._too_coarse = current, []
                standing = self._standing()
                system, reaches, _ = self._progress(standing)
                done = min(
                    np.maximum(system, standing.system.hopeless).min(),
                    np.maximum(reaches, standing.reaches.hopeless).min(),
                )
                if done >= 0.25 and self._refine(slack=1 if done == 1 else 3):
                    break
                if done == 1:
                    settled = True
                    break
                yield 0.8 * float(done)
        passes = self._passes(middles=True)
        while True:
            standing = self._standing()
            done = np.maximum(self._progress(standing)[2], standing.middles.hopeless).min()
            if done == 1:
                break
            yield 0.8 + 0.2 * float(done)
            self._middles = next(passes)
        self.finished = True

    def result(self) -> Probabilities:
        assert self._main
        standing, tally = self._standing(), self._main.tally
        system, reaches, middles = (progress == 1 for progress in self._progress(standing))
        named = list(self._levee.mechanisms) if not isinstance(self._levee.model.failure, str) else []
        columns = dict(zip(reversed(named), range(len(system) - 1, -1, -1), strict=False))
        segments = {
            part.reach.name: SegmentEstimate(
                **vars(standing.reaches[i, 0].estimate(reaches[i, 0] and part.reach.name not in self._too_coarse)),
                sections=part.grid.sections,
                cross_section=standing.middles[i].estimate(middles[i]),
                mechanisms={m: standing.reaches[i, columns[m]].estimate(reaches[i, columns[m]]) for m in named},
            )
            for i, part in enumerate(self._main.space.parts)
            if part.reach.name
        }
        return Probabilities(
            system=standing.system[0].estimate(system[0] and not self._too_coarse),
            segments=segments,
            mechanisms={m: standing.system[columns[m]].estimate(system[columns[m]]) for m in named},
            method=self._main.sampler.method,
            reason=self._main.sampler.reason,
            evidence_probability=min(float(tally.evidence.value), 1.0) if self._posterior else None,
        )

    @property
    def converged(self) -> bool:
        return self.finished and not self._too_coarse and all((p == 1).all() for p in self._progress(self._standing()))

    def warnings(self) -> Iterator[str]:
        assert self._main
        side, tally, standing = "posterior" if self._posterior else "prior", self._main.tally, self._standing()
        yield from self._notes
        if self._posterior and 0 < tally.evidence.value < _UNLIKELY:
            yield (
                f"The model gave what was observed a chance of only {float(tally.evidence.value):.2g}. The model "
                "is then suspect: it may lack something that protects or weakens the levee. Review it before you rely "
                "on the posterior."
            )
        if tally.problem:
            yield f"{tally.problem}. This is too rare to change the answer, and was counted as failure."
        if self._too_coarse:
            yield (
                f"The {side} of segment {', '.join(self._too_coarse)} still changes at the largest number of sections. "
                "Split it into shorter segments, or give it `sections`."
            )
        unmet = zip((standing.system, standing.reaches, standing.middles), self._progress(standing), strict=True)
        if any((figures.hopeless & (progress < 1)).any() for figures, progress in unmet):
            yield (
                f"For some parts of the {side} no failure was found, nor could it be proven impossible. Only their "
                "upper bounds say anything."
            )

    def _passes(self, *, middles: bool) -> Iterator[_Pass]:
        """The same pass, with one more batch each time."""
        space = Space(self._levee, self._grids, posterior=self._posterior, middles=middles)
        given = given_readings(space)
        self._notes = given.warnings
        with np.errstate(all="ignore"):
            sampler, seeds, current = self._choose(space, given.reference), self._seeds.spawn(1)[0], None
        while True:
            with np.errstate(all="ignore"):
                tally = sampler.batch(np.random.default_rng(seeds.spawn(1)[0]))
            self.evaluations += tally.evaluations
            if current is None:
                current = _Pass(space, sampler, tally)
            else:
                current.tally += tally
            total = current.tally
            answer = total.system.value[0]
            if total.problem and total.undefined.value > _UNDEFINED * answer:
                raise InputError([total.problem])
            yield current

    def _standing(self) -> _Standing:
        main = self._main
        assert main
        tally = main.tally
        aimed, unshifted = main.figures(tally.system), main.figures(tally.unshifted)
        system = aimed.where((tally.unshifted.hits > tally.unshifted.effective / 4) & (unshifted.pf > 0.5), unshifted)
        reaches, middles = main.figures(tally.reaches)[:, :, 0], main.figures(tally.middles)
        if len(main.space.parts) == 1:
            reaches = system[None]
        if self._middles:
            apart = self._middles.figures(self._middles.tally.middles)
            middles = middles.where(middles.progress(PART_FACTOR * self._cov) < 1, apart)
        single = np.array([part.grid.sections == 1 for part in main.space.parts])
        middles = middles.where(single, reaches[:, 0])
        if not (reaches.pf.all() and middles.pf.all()):
            system = system.impossible(np.logical_and.reduce(main.impossible))
            reaches, middles = reaches.impossible(main.impossible), middles.impossible(main.impossible[:, 0])
        return _Standing(system, reaches, middles)

    def _progress(self, standing: _Standing) -> tuple[Array, Array, Array]:
        loose, negligible = PART_FACTOR * self._cov, NEGLIGIBLE * float(standing.system.pf[0])
        system = standing.system.progress(loose, negligible)
        system[0] = standing.system[0].progress(self._cov)
        reaches = standing.reaches.progress(loose, negligible)
        # The middle of a long segment is small beside it, yet the length effect is taken from it.
        middles = standing.middles.progress(loose, NEGLIGIBLE * negligible)
        return system, reaches, np.where(standing.reaches.high[:, 0] < negligible, 1, middles)

    def _refine(self, *, slack: float) -> bool:
        """Make the grids finer where they are too coarse, and say whether any changed."""
        assert self._main
        factors = shortfalls(self._grids, self._main.tally.reaches.value[:, 0], self._cov, slack=slack)
        finer = {name: self._grids[name].finer(factor) for name, factor in factors.items()}
        self._too_coarse = list(finer)
        changed = any(grid != self._grids[name] for name, grid in finer.items())
        self._grids |= finer
        return changed
