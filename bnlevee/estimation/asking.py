"""Putting one question to a levee, before and after the observations, within a time limit."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.estimation.consistency import broken_between, broken_within
from bnlevee.estimation.methods import method_named
from bnlevee.estimation.stage import Stage
from bnlevee.estimation.workers import workers_for
from bnlevee.model.levee import Levee
from bnlevee.network.space import Question


@dataclass(frozen=True)
class Options:
    """Those of `run`."""

    cov: float = 0.02
    seed: int = 1
    method: str = "auto"
    max_time: float = 600.0
    progress: Callable[[float], None] | None = None
    workers: int = 1
    executor: Executor | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.cov, Real) and 1e-4 <= self.cov <= 0.5):
            raise InputError(f"cov must be a number from 0.0001 to 0.5, not {self.cov!r}; 0.02 stands for 2%")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed!r}")
        if not (isinstance(self.max_time, Real) and self.max_time > 0):
            raise InputError(f"the time limit must be a number of seconds above 0, not {self.max_time!r}")


def ask(
    levee: Levee, options: Options, question: Question | None = None, *, sides: tuple[bool, ...] = ()
) -> tuple[list[Stage], tuple[str, ...]]:
    """The prior's stage and any posterior's, and all warnings. They go forward in turn, so that both have an estimate
    if the run stops early. Without a `question` they find all that a run reports."""
    method, stopped = method_named(options.method), []
    with workers_for(options.workers, options.executor, options.cluster) as workers:
        stages = [
            Stage(levee, method, workers, posterior=side, cov=options.cov, seed=int(options.seed), question=question)
            for side in sides or ([False, True] if levee.model.observations else [False])
        ]
        steps = [stage.steps() for stage in stages]
        try:
            with clock.limited(options.max_time):
                while not all(stage.finished for stage in stages):
                    done = [next(step, 1.0) for step in steps]
                    if options.progress:
                        options.progress(sum(done) / len(done))
        except clock.OutOfTimeError:
            stopped.append(
                "The time limit came before the accuracy that was asked for. These are the estimates so far, and "
                "their intervals may be too narrow; allow more time with --max-time, or ask for a larger --cov."
            )
        except KeyboardInterrupt:
            stopped.append(
                "The run was interrupted before the accuracy that was asked for. These are the estimates so far."
            )
        finally:
            for stage in stages:
                stage.close()
    _check_relations(stages)
    return stages, tuple(dict.fromkeys([*stopped, *(warning for stage in stages for warning in stage.warnings())]))


def _check_relations(stages: list[Stage]) -> None:
    standings = [stage.standing if stage.finished else None for stage in stages]
    for stage, standing in zip(stages, standings, strict=True):
        if standing:
            stage.broken += broken_within(standing)
    if len(standings) == 2 and standings[0] and standings[1]:
        stages[1].broken += broken_between(standings[0], standings[1])
