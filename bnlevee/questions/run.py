"""The main question: how likely is failure, before and after the observations?"""

import platform
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from bnlevee import clock
from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options, ask, sides_of
from bnlevee.estimation.classes import rated
from bnlevee.estimation.methods import METHODS as SAMPLING
from bnlevee.estimation.results import Probabilities, Result, verdict_on
from bnlevee.model.checks.units import unit_clashes
from bnlevee.model.declared import Model, fingerprint
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.compiler import Network, as_network, levee_of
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
    year: int | None = None,
) -> Result:
    """The failure probabilities of the system, its segments, mechanisms and cross sections.

    Sampling goes on until the system's coefficient of variation is `cov`, and that of its parts 2.5 times that.
    A run that gets there gives the same result for the same `seed`. One that is interrupted, or that has not got
    there after `max_time` seconds, gives the estimates so far, with `converged` false. `progress` is called now
    and then with the share of the work that is done.

    The work goes to `workers` local processes, to any `executor` (with `workers` tasks at a time), or to the Dask
    scheduler at the address `cluster`. The result is the same.

    In a model with `years`, the future event lies in `year`, by default the first.
    """
    options, network = (
        Options(cov, seed, method, max_time, progress, workers, executor, cluster),
        as_network(model, year),
    )
    levee = levee_of(network)
    levee.require_failure()
    found = _sampled(levee, options) if str(method) in SAMPLING else _approximated(levee, options)
    # A figure that rests on a unit that clashes may be wrong by any factor.
    standard = None if unit_clashes(levee) else levee.model.standard
    sides = [
        replace(side, verdict=verdict_on(side.system, standard, converged=found.converged)) for side in found.sides
    ]
    if standard and levee.model.signal:
        sides = [rated(side, levee.model.signal, standard, converged=found.converged) for side in sides]
    return Result(
        year=levee.year,
        standard=levee.model.standard,
        signal=levee.model.signal,
        prior=sides[0],
        posterior=sides[1] if len(sides) > 1 else None,
        method=sides[-1].method,
        seed=int(seed),
        evaluations=found.evaluations,
        converged=found.converged,
        warnings=(*found.warnings, *network.warnings),
        model={"name": levee.model.name, "file": levee.origin.file, "hash": fingerprint(levee.model)},
        options={"cov": cov, "method": method, "max_time": max_time, "functions": sorted(levee.section.functions)},
        versions={
            "bnlevee": VERSION,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
    )


class _Found(NamedTuple):
    sides: list[Probabilities]
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]


def _sampled(levee: Levee, options: Options) -> _Found:
    found = ask(levee, options)
    evaluations = sum(each.evaluations for each in found.sides)
    return _Found([each.result() for each in found.sides], evaluations, found.converged, found.warnings)


def _approximated(levee: Levee, options: Options) -> _Found:
    from bnlevee.approximations import NotApplicableError, practice

    if (name := str(options.method)) not in practice.METHODS:
        raise InputError(f"there is no method {name}; {suggest(name, [*SAMPLING, *practice.METHODS])}")
    if options.workers > 1 or options.executor or options.cluster:
        raise InputError(f"the method {options.method} has no work to share out; leave out the workers")
    methods, method, warnings = practice.Approximations(levee, options), practice.METHODS[options.method], []
    sides: list[Probabilities] = []
    try:
        with clock.limited(options.max_time), np.errstate(all="ignore"):
            for posterior in sides_of(levee):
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
    elif any(section.misses_length_effect for section in methods.sections):
        warnings.append(
            "Failure depends on a field that has no influence at the design point, so this method shows no length "
            "effect, and may be far too low. Use auto."
        )
    return _Found(sides, methods.evaluations, converged=True, warnings=tuple(warnings))
