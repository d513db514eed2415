"""The main question: how likely is failure, before and after the observations?"""

import platform
import time
from collections.abc import Callable
from numbers import Integral

import numpy as np
import scipy

from bnlevee.analysis.methods import method_named
from bnlevee.analysis.results import Result
from bnlevee.analysis.stage import Stage
from bnlevee.errors import InputError
from bnlevee.model.schema import Model, fingerprint
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.version import VERSION


def run(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    method: str = "auto",
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """The failure probabilities of the system, its segments, mechanisms and cross sections.

    Sampling goes on until the system's coefficient of variation is `cov`, and that of its parts 2.5 times that.
    A run that gets there gives the same result for the same `seed`. One that is interrupted, or that has not got
    there after `max_time` seconds, gives the estimates so far, with `converged` false. `progress` is called now
    and then with the share of the work that is done.
    """
    deadline = time.monotonic() + max_time
    check_options(cov=cov, seed=seed, max_time=max_time)
    choose, levee = method_named(method), as_network(model)._levee
    if not levee.mechanisms:
        raise levee.origin.error(("failure",), "the model does not say what failure is; add, say, `failure: Z < 0`")
    sides = [False, True] if levee.model.observations else [False]
    stages = [Stage(levee, choose, posterior=side, cov=cov, seed=int(seed)) for side in sides]
    stopped = _advance(stages, deadline, progress)
    prior, *posterior = (stage.result() for stage in stages)
    return Result(
        prior=prior,
        posterior=posterior[0] if posterior else None,
        method=(posterior or [prior])[0].method,
        seed=int(seed),
        evaluations=sum(stage.evaluations for stage in stages),
        converged=all(stage.converged for stage in stages),
        warnings=tuple(dict.fromkeys([*stopped, *(warning for stage in stages for warning in stage.warnings())])),
        model={"name": levee.model.name, "file": levee.origin.file, "hash": fingerprint(levee.model)},
        options={"cov": cov, "method": method, "max_time": max_time},
        versions={
            "bnlevee": VERSION,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
    )


def check_options(*, cov: float = DEFAULT_COV, seed: int = 1, max_time: float = 1.0) -> None:
    if not 1e-4 <= cov <= 0.5:
        raise InputError(f"cov must be from 0.0001 to 0.5, not {cov}; 0.02 stands for 2%")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed}")
    if not max_time > 0:
        raise InputError(f"the time limit must be a number of seconds above 0, not {max_time}")


def _advance(stages: list[Stage], deadline: float, progress: Callable[[float], None] | None) -> list[str]:
    """Take the stages forward in turn, so that all have an estimate if the run stops early. If it does, say why."""
    steps, done = [stage.steps() for stage in stages], [0.0] * len(stages)
    try:
        while not all(stage.finished for stage in stages):
            done = [next(step, 1.0) for step in steps]
            if progress:
                progress(sum(done) / len(done))
            if time.monotonic() > deadline and not all(stage.finished for stage in stages):
                return [
                    "The time limit came before the accuracy that was asked for. These are the estimates so far; "
                    "allow more time with --max-time, or ask for a larger --cov."
                ]
    except KeyboardInterrupt:
        if not all(stage.started for stage in stages):
            raise
        return ["The run was interrupted before the accuracy that was asked for. These are the estimates so far."]
    return []
