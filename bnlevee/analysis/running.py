"""The main question: how likely is failure, before and after the observations?"""

import platform
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import scipy

from bnlevee import clock
from bnlevee.analysis import practice
from bnlevee.approximations import NotApplicableError
from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.methods import METHODS as SAMPLING
from bnlevee.estimation.results import Probabilities, Result, verdict_on
from bnlevee.model.levee import Levee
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
    levee.require_failure()
    if method not in (methods := [*SAMPLING, *practice.METHODS]):
        raise InputError(f"there is no method {method}; {suggest(str(method), methods)}")
    sides, evaluations, converged, warnings = (_sampled if method in SAMPLING else _approximated)(levee, options)
    sides = [
        replace(side, verdict=verdict_on(side.system, levee.model.standard, converged=converged)) for side in sides
    ]
    return Result(
        standard=levee.model.standard,
        prior=sides[0],
        posterior=sides[1] if len(sides) > 1 else None,
        method=sides[-1].method,
        seed=int(seed),
        evaluations=evaluations,
        converged=converged,
        warnings=(*warnings, *network.warnings),
        model={"name": levee.model.name, "file": levee.origin.file, "hash": fingerprint(levee.model)},
        options={"cov": cov, "method": method, "max_time": max_time, "functions": sorted(levee.section.functions)},
        versions={
            "bnlevee": VERSION,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
    )


_Found = tuple[list[Probabilities], int, bool, tuple[str, ...]]


def _sampled(levee: Levee, options: Options) -> _Found:
    stages, warnings = ask(levee, options)
    sides = [stage.result() for stage in stages]
    return sides, sum(stage.evaluations for stage in stages), all(stage.converged for stage in stages), warnings


def _approximated(levee: Levee, options: Options) -> _Found:
    if options.workers > 1 or options.executor or options.cluster:
        raise InputError(f"the method {options.method} has no work to share out; leave out the workers")
    methods, method, warnings = practice.Practice(levee, options), practice.METHODS[options.method], []
    sides: list[Probabilities] = []
    try:
        with clock.limited(options.max_time), np.errstate(all="ignore"):
            for posterior in [False, True] if levee.model.observations else [False]:
                sides.append(method(methods, posterior))
    except (NotApplicableError, clock.OutOfTimeError) as error:
        why = str(error) or "it did not finish in time"
        if not sides:
            raise InputError(f"the method {options.method} does not apply to this model: {why}. Use auto") from None
        warnings.append(f"There is no posterior: {why}. The method auto gives one.")
    if options.method == "form" and any(section.fields or not section.uniform for section in methods.sections):
        warnings.append(
            "FORM takes one cross section of each segment, so the segments and the system lack the length effect, "
            "and are too low. Use auto or outcrossing for them."
        )
    elif any(section.blind for section in methods.sections):
        warnings.append(
            "Failure depends on a field that has no influence at the design point, so this method shows no length "
            "effect, and may be far too low. Use auto."
        )
    return sides, methods.evaluations, True, tuple(warnings)
