"""The main question: how likely is failure, before and after the observations?"""

import platform
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
import scipy

from bnlevee.analysis.asking import Options, ask
from bnlevee.analysis.results import Result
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
    workers: int = 1,
    executor: Executor | None = None,
    cluster: str | None = None,
) -> Result:
    """The failure probabilities of the system, its segments, mechanisms and cross sections.

    Sampling goes on until the system's coefficient of variation is `cov`, and that of its parts 2.5 times that.
    A run that gets there gives the same result for the same `seed`. One that is interrupted, or that has not got
    there after `max_time` seconds, gives the estimates so far, with `converged` false. `progress` is called now
    and then with the share of the work that is done.

    The work goes to `workers` local processes, to any `executor` (with `workers` tasks at a time), or to the Dask
    scheduler at the address `cluster`. The result is the same.
    """
    options, network = Options(cov, seed, method, max_time, progress, workers, executor, cluster), as_network(model)
    levee = network._levee
    if not levee.mechanisms:
        raise levee.origin.error(("failure",), "the model does not say what failure is; add, say, `failure: Z < 0`")
    stages, warnings = ask(levee, options)
    prior, *posterior = (stage.result() for stage in stages)
    return Result(
        prior=prior,
        posterior=posterior[0] if posterior else None,
        method=(posterior or [prior])[0].method,
        seed=int(seed),
        evaluations=sum(stage.evaluations for stage in stages),
        converged=all(stage.converged for stage in stages),
        warnings=(*network.warnings, *warnings),
        model={"name": levee.model.name, "file": levee.origin.file, "hash": fingerprint(levee.model)},
        options={"cov": cov, "method": method, "max_time": max_time, "functions": sorted(levee.section.functions)},
        versions={
            "bnlevee": VERSION,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
    )
