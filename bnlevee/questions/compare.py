"""Every method that applies, beside the sampled answer."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from bnlevee import clock
from bnlevee.answers import AnswerForYear
from bnlevee.approximations import NotApplicableError, assembly
from bnlevee.approximations.equivalent_planes import beta_of
from bnlevee.approximations.rivals import Rival, Rivals
from bnlevee.approximations.shortcuts import shortcuts
from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options
from bnlevee.estimation.results import Estimate, Probabilities
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.questions.run import run

_ROUNDING, _CLEARLY = 1e-3, 2.5
"""A method is unsafe if it is below the sampled answer by this share, plus this many standard errors."""


@dataclass(frozen=True, kw_only=True)
class Compared:
    method: str
    pf: float | None = None
    ratio: float | None = None
    """To the sampled answer."""
    beta_difference: float | None = None
    """Its beta less the sampled one. Positive flatters the levee."""
    unsafe: bool = False
    """Whether it is below the sampled answer by more than the sampling errors explain."""
    seconds: float | None = None
    """None for a shortcut, which is arithmetic on the sampled figures of the parts."""
    why_not: str | None = None
    """Why it does not apply."""


@dataclass(frozen=True, kw_only=True)
class ComparedSide:
    sampled: Estimate
    methods: tuple[Compared, ...]


@dataclass(frozen=True, kw_only=True)
class Comparison(AnswerForYear):
    name: str
    prior: ComparedSide
    posterior: ComparedSide | None
    seconds: float
    """Of the sampled answer, prior and posterior together."""
    converged: bool
    warnings: tuple[str, ...]


@clock.stoppable()
def compare(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV / 2,
    seed: int = 1,
    max_time: float = 600.0,
    a: float = 0.4,
    b: float = 300.0,
    n: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Comparison:
    """The system's failure probability by each method of practice. `a` and `b` (in metres) are those of the Dutch
    rule N = 1 + a L / b, by default for piping. `n` gives mechanisms another N in the assembly rule P2.
    `max_time` holds for each method."""
    options, network = Options(cov, seed, max_time=max_time), as_network(model, year)
    if not (0 < a <= 1 and b > 0):
        raise InputError(f"the Dutch rule needs a share a above 0 and up to 1, and a length b above 0, not {a} and {b}")
    levee, factors = levee_of(network), _length_factors(network, a, b, n or {})
    start = time.perf_counter()
    result = run(network, cov=cov, seed=seed, max_time=max_time, progress=progress)
    seconds = time.perf_counter() - start

    def compared(side: Probabilities, *, posterior: bool) -> ComparedSide:
        methods, rules = Rivals(network, options, side, posterior).listed(), shortcuts(network.model, side, a, b)
        if side.segments:
            rules[assembly.P1] = partial(assembly.p1, levee, side)
            rules[assembly.P2] = partial(assembly.p2, levee, side, factors, options, posterior=posterior)
        rows = [_row(name, method, side.system, max_time, timed=True) for name, method in methods.items()]
        rows += [_row(name, rule, side.system, max_time, timed=False) for name, rule in rules.items()]
        return ComparedSide(sampled=side.system, methods=tuple(rows))

    prior = compared(result.prior, posterior=False)
    posterior = compared(result.posterior, posterior=True) if result.posterior else None
    stopped = ("The comparison was interrupted, so it lacks some methods.",) if clock.interrupted() else ()
    return Comparison(
        year=network.year,
        name=network.model.name,
        prior=prior,
        posterior=posterior,
        seconds=seconds,
        converged=result.converged and not stopped,
        warnings=(*stopped, *result.warnings),
    )


def _length_factors(network: Network, a: float, b: float, given: Mapping[str, float]) -> dict[str, float]:
    mechanisms, length = levee_of(network).mechanisms, sum(each.length for each in network.model.segments.values())
    for name, factor in given.items():
        if name not in mechanisms:
            raise InputError(f"there is no mechanism {name} to give an N; {suggest(name, mechanisms)}")
        if not 1 <= factor < math.inf:
            raise InputError(f"the N of {name} must be 1 or more, not {factor}")
    return dict.fromkeys(mechanisms, 1 + a * length / b) | dict(given)


def _row(name: str, method: Rival, sampled: Estimate, max_time: float, *, timed: bool) -> Compared:
    start = time.perf_counter()
    try:
        with clock.limited(max_time), np.errstate(all="ignore"):
            found = method()
    except (NotApplicableError, clock.OutOfTimeError) as error:
        is_stopped = clock.interrupted() or isinstance(error, clock.OutOfTimeError)
        return Compared(method=name, why_not=clock.why_stopped() if is_stopped else str(error))
    pf, known = min(found.pf, 1.0), sampled.pf > 0
    return Compared(
        method=name,
        pf=pf,
        ratio=pf / sampled.pf if known else None,
        beta_difference=beta_of(pf) - sampled.beta if known and 0 < pf < 1 else None,
        unsafe=bool(
            known and pf < sampled.pf * (1 - _ROUNDING - _CLEARLY * np.hypot(sampled.cov or 0, found.cov or 0))
        ),
        seconds=time.perf_counter() - start if timed else None,
    )
