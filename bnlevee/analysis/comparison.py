"""Every method that applies, beside the sampled answer."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from bnlevee import clock
from bnlevee.analysis import practice
from bnlevee.analysis.practice import Practice, independently
from bnlevee.analysis.running import run
from bnlevee.analysis.systems import Bounds, bounds, exact_planes
from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.planes import Plane, beta_of
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Answer, Estimate, Probabilities
from bnlevee.model.schema import Model
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.space import Question
from bnlevee.probability.orthants import any_of_equal

_MOST_DIRECTIONS = 12
"""With more normals than this, directional sampling is no better than plain sampling."""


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
class Comparison(Answer):
    name: str
    prior: ComparedSide
    posterior: ComparedSide | None
    seconds: float
    """Of the sampled answer, prior and posterior together."""
    converged: bool
    warnings: tuple[str, ...]


def compare(
    model: Model | Network,
    *,
    cov: float = DEFAULT_COV / 2,
    seed: int = 1,
    max_time: float = 600.0,
    a: float = 0.4,
    b: float = 300.0,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """The system's failure probability by each method of practice. `a` and `b` (in metres) are those of the Dutch
    rule N = 1 + a L / b, by default for piping. `max_time` holds for each method."""
    options, network = Options(cov, seed, max_time=max_time), as_network(model)
    if not (0 < a <= 1 and b > 0):
        raise InputError(f"the Dutch rule needs a share a above 0 and up to 1, and a length b above 0, not {a} and {b}")
    start = time.perf_counter()
    result = run(network, cov=cov, seed=seed, max_time=max_time, progress=progress)
    seconds, found = time.perf_counter() - start, []
    for posterior, side in enumerate(filter(None, (result.prior, result.posterior))):
        rows = [
            _row(name, method, side.system, max_time, timed=True)
            for name, method in _methods(network, options, side, bool(posterior))
        ]
        rows += [
            _row(name, method, side.system, max_time, timed=False) for name, method in _shortcuts(network, side, a, b)
        ]
        found.append(ComparedSide(sampled=side.system, methods=tuple(rows)))
    return Comparison(
        name=network.model.name,
        prior=found[0],
        posterior=found[1] if len(found) > 1 else None,
        seconds=seconds,
        converged=result.converged,
        warnings=result.warnings,
    )


_Method = tuple[str, Callable[[], float | Estimate]]


def _row(
    name: str, method: Callable[[], float | Estimate], sampled: Estimate, max_time: float, *, timed: bool
) -> Compared:
    start = time.perf_counter()
    try:
        with clock.limited(max_time), np.errstate(all="ignore"):
            found = method()
    except (NotApplicableError, clock.OutOfTimeError) as error:
        return Compared(method=name, why_not=str(error) or "it did not finish in time")
    pf, own = (found.pf, found.cov or 0) if isinstance(found, Estimate) else (min(found, 1.0), 0)
    known = sampled.pf > 0
    return Compared(
        method=name,
        pf=pf,
        ratio=pf / sampled.pf if known else None,
        beta_difference=beta_of(pf) - sampled.beta if known and 0 < pf < 1 else None,
        unsafe=bool(known and pf < sampled.pf * (1 - 1e-3 - 2.5 * np.hypot(sampled.cov or 0, own))),
        seconds=time.perf_counter() - start if timed else None,
    )


def _methods(network: Network, options: Options, side: Probabilities, posterior: bool) -> Iterator[_Method]:
    levee = network._levee
    titles = {"form": "FORM" + ", no length effect" * bool(side.segments)}
    if side.segments:
        titles |= {
            "outcrossing": "Outcrossing, the paper's form",
            "outcrossing-deltares": "Outcrossing, Deltares' form",
        }
        titles |= {"level-crossing": "Level crossing"}

    def approximated(name: str) -> float:
        return practice.METHODS[name](Practice(levee, options), posterior).system.pf

    def directional() -> Estimate:
        if (normals := network.to_dict()["normals"]) > _MOST_DIRECTIONS:
            raise NotApplicableError(f"with {normals:,} normal variables it is no better than plain sampling")
        asked = Options(max(options.cov, 0.02), options.seed, "directional", min(options.max_time, 20))
        (stage,), _ = ask(levee, asked, Question(cut_sets=True), sides=(posterior,))
        if not stage.converged:
            raise NotApplicableError(f"it did not converge in {asked.max_time:g} s")
        return stage.overall()

    def planes() -> float:
        methods = Practice(levee, options)
        shapes = (
            methods.outcrossing(posterior)
            if posterior or any(s.fields for s in methods.sections)
            else methods.form(False)
        )
        names = methods.sections[0].variables.names
        alphas = {
            key: np.array([each.influence.get(name, 0.0) for name in names]) for key, each in shapes.segments.items()
        }
        return methods.system([Plane(beta_of(each.pf), alphas[key]) for key, each in side.segments.items()]).pf

    def integral() -> float:
        exact = None if posterior or levee.cut_sets else exact_planes(levee)
        between = exact[1][np.triu_indices(len(exact[0]), 1)] if exact else np.zeros(0)
        if not exact or np.ptp(between) > 1e-6 or between[0] < 0:
            raise NotApplicableError("it is for the prior of a series of planes that are all equally correlated")
        return any_of_equal(exact[0], float(between[0]))

    @cache
    def bounded() -> Bounds:
        found = bounds(network, cov=options.cov, seed=options.seed, max_time=min(options.max_time, 30))
        if not found.converged:
            raise NotApplicableError("its joint probabilities did not converge")
        return found

    def bound(end: int) -> Estimate:
        found = bounded()
        return Estimate(pf=(found.trimodal or found.bimodal)[end], cov=found.cov, ci95=None, converged=True)

    yield from ((title, partial(approximated, name)) for name, title in titles.items())
    yield "Directional sampling", directional
    if len(side.segments) > 1:
        yield from (("Equivalent Planes on the sampled segments", planes), ("Exact integral", integral))
        yield from (
            ()
            if posterior
            else (("Narrowest lower bound", partial(bound, 0)), ("Narrowest upper bound", partial(bound, 1)))
        )


def _shortcuts(network: Network, side: Probabilities, a: float, b: float) -> Iterator[_Method]:
    """Each takes the sampled probabilities of the parts, so that its own error is all that shows."""
    segments, length = list(side.segments.values()), sum(each.length for each in network.model.segments.values())

    def of(parts: list[Estimate], pool: Callable[[list[float]], float]) -> Callable[[], Estimate]:
        def shortcut() -> Estimate:
            if network.model.cut_sets:
                raise NotApplicableError("it takes the system as a series, and this one has cut_sets")
            largest = max(parts, key=lambda part: part.pf)
            return Estimate(pf=min(pool([part.pf for part in parts]), 1), cov=largest.cov, ci95=None, converged=True)

        return shortcut

    if segments:
        sections = [segment.cross_section for segment in segments]
        yield "No length effect: the worst cross section", of(sections, max)
        yield f"Dutch rule, N = 1 + {a:g} L / {b:g} m", of(sections, lambda pfs: (1 + a * length / b) * max(pfs))
    if len(segments) > 1:
        yield "Independent segments", of(list(segments), independently)
    if len(mechanisms := list(side.mechanisms.values())) > 1:
        yield "Independent mechanisms", of(mechanisms, independently)
        yield "Mechanisms, lower bound: the largest", of(mechanisms, max)
        yield "Mechanisms, upper bound: their sum", of(mechanisms, sum)
