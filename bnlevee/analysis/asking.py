"""Putting one question to a levee, before and after the observations, within a time limit."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real

from bnlevee import clock
from bnlevee.analysis.methods import method_named
from bnlevee.analysis.stage import Stage
from bnlevee.analysis.workers import workers_for
from bnlevee.errors import InputError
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
    """The prior's stage and any posterior's, and all warnings. Without a `question`, cut sets add stages of their own.

    They go forward in turn, so that both have an estimate if the run stops early.
    """
    questions = [question, *[Question(cut_sets=True)] * (question is None and bool(levee.cut_sets))]
    choice, stopped = method_named(options.method), []
    with workers_for(options.workers, options.executor, options.cluster) as workers:
        stages = [
            Stage(levee, choice, workers, posterior=side, cov=options.cov, seed=int(options.seed), question=question)
            for question in questions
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
    return stages, tuple(dict.fromkeys([*stopped, *(warning for stage in stages for warning in stage.warnings())]))
