"""Putting one question to a levee, before and after the observations, within a time limit."""

import itertools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.estimation.consistency import broken_between, broken_within
from bnlevee.estimation.methods import method_named
from bnlevee.estimation.side import Goal, Side
from bnlevee.estimation.workers import WorkersLostError, workers_for
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.question import Question

_LEAST_COV, _MOST_COV = 1e-4, 0.5
"""The first is the numerical error of the engine. Beyond the second an interval says nothing."""
_OUT_OF_TIME = (
    "The time limit came before the accuracy that was asked for. These are the estimates so far, and "
    "their intervals may be too narrow; allow more time with --max-time, or ask for a larger --cov."
)
INTERRUPTED = "The run was interrupted before the accuracy that was asked for. These are the estimates so far."


@dataclass(frozen=True)
class Options:
    """Those of `run`."""

    cov: float = DEFAULT_COV
    seed: int = 1
    method: str = "auto"
    max_time: float = 600.0
    progress: Callable[[float], None] | None = None
    workers: int = 1
    executor: Executor | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.cov, Real) and _LEAST_COV <= self.cov <= _MOST_COV):
            raise InputError(f"cov must be a number from 0.0001 to 0.5, not {self.cov!r}; 0.02 stands for 2%")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed!r}")
        if not (isinstance(self.max_time, Real) and self.max_time > 0):
            raise InputError(f"the time limit must be a number of seconds above 0, not {self.max_time!r}")


@dataclass(frozen=True)
class Estimation:
    """What came of putting one question to a levee."""

    sides: list[Side]
    """The prior and any posterior, or those that were asked for."""
    warnings: tuple[str, ...]
    interrupted: bool

    @property
    def converged(self) -> bool:
        return all(side.converged for side in self.sides)


def ask(
    levee: Levee,
    options: Options,
    question: Question | None = None,
    *,
    posterior: bool | None = None,
    goal: Goal | None = None,
) -> Estimation:
    """The prior and any posterior go forward in turn, so that both have an estimate if the run stops early. With
    `posterior` it takes only that side, or only the other. Without a `question` it finds all that a run reports."""
    method, stopped = method_named(options.method), []
    with clock.stoppable() as stop, workers_for(options.workers, options.executor, options.cluster) as workers:
        sides = [
            Side(
                levee,
                method,
                workers,
                posterior=each,
                cov=options.cov,
                seed=int(options.seed),
                question=question,
                goal=goal,
            )
            for each in (sides_of(levee) if posterior is None else [posterior])
        ]
        try:
            with clock.limited(options.max_time):
                if workers and len(sides) > 1:
                    prior, after = sides
                    steps = [after.steps(), prior.steps(ahead=True)]
                else:
                    steps = [side.steps() for side in sides]
                while not all(side.finished for side in sides):
                    done = [next(step, 1.0) for step in steps]
                    if options.progress:
                        options.progress(sum(done) / len(done))
        except clock.OutOfTimeError:
            stopped.append(INTERRUPTED if stop.interrupted else _OUT_OF_TIME)
        except WorkersLostError as error:
            stopped.append(
                f"The workers were lost ({error}). These are the estimates so far; check them, and run again."
            )
        finally:
            for side in sides:
                side.close()
    _check_relations(sides)
    warnings = dict.fromkeys([*stopped, *(warning for side in sides for warning in side.warnings())])
    return Estimation(sides, tuple(warnings), interrupted=stop.interrupted)


def sides_of(levee: Levee) -> list[bool]:
    """For the prior and any posterior: whether it is the posterior."""
    return [False, True] if levee.model.observations else [False]


def _check_relations(sides: list[Side]) -> None:
    finished = {side: progress for side in sides if side.finished and (progress := side.progress)}
    for side, progress in finished.items():
        side.broken += broken_within(progress)
    for prior, posterior in itertools.pairwise(finished):
        posterior.broken += broken_between(finished[prior], finished[posterior])


def no_samples_yet() -> InputError:
    if clock.interrupted():
        return InputError("it was interrupted before the first samples")
    return InputError("the time ran out before the first samples; allow more with --max-time")
