"""Systems of components: bounds for a model's segments, and components that come from other tools."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Literal

import numpy as np

from bnlevee import clock
from bnlevee.analysis.sections import autocorrelation, sections_of
from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.bounds import Interval, Joint, members_of, of_planes, parallel_bounds, series_bounds
from bnlevee.approximations.planes import FAR, Plane, combined, correlations
from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options
from bnlevee.estimation.results import Answer
from bnlevee.inference.mixture.importance import Importance
from bnlevee.inference.mixture.posterior import Posterior
from bnlevee.inference.mixture.sampled import Sampled
from bnlevee.model.levee import Levee
from bnlevee.model.schema import Model
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.space import Question, Space
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail
from bnlevee.probability.orthants import any_of_equal

MAX_COMPONENTS = 2000
_MOST_IN_TRIPLES = {"planes": 300, "sampled": 80, "sets": 25}
_MOST_NUMBERS = 30_000_000


@dataclass(frozen=True)
class Component:
    """A limit state as a plane: its reliability index, and the influence coefficient of each variable by name."""

    beta: float
    influence: Mapping[str, float] = field(default_factory=dict)

    @property
    def pf(self) -> float:
        return float(tail(floats(self.beta)))


@dataclass(frozen=True, kw_only=True)
class Bounds(Answer):
    """Each is (lower, upper), from the joint failure probabilities of one, two and three components."""

    unimodal: Interval
    bimodal: Interval
    trimodal: Interval | None
    """None where there are too many components."""
    system: str
    """`series`, `parallel` or `cut sets`."""
    cov: float | None = None
    """Where the joint probabilities were sampled: the coefficient of variation of the components' sum."""
    converged: bool = True
    warnings: tuple[str, ...] = ()


System = Literal["series", "parallel"]


def combine(
    components: Sequence[Component], *, system: System = "series", autocorrelation: Mapping[str, float] | None = None
) -> Component:
    """The system as one component, by Equivalent Planes. It is an approximation, and not always on the safe side.

    A variable is one and the same in all components, unless `autocorrelation` gives its correlation between them.
    """
    names, planes, between = _planes(components, system, autocorrelation)
    beta, alpha = combined(planes, between, parallel=system == "parallel")
    return Component(beta, dict(zip(names, alpha.tolist(), strict=True)))


def bound_components(
    components: Sequence[Component],
    *,
    system: System = "series",
    autocorrelation: Mapping[str, float] | None = None,
    cut_sets: Sequence[Sequence[int]] | None = None,
) -> Bounds:
    """Bounds on the system of `combine`. With `cut_sets`, lists of indices, it fails when all of any one list do."""
    _, planes, between = _planes(components, system, autocorrelation)
    if cut_sets is not None:
        cut_sets = [list(each) if isinstance(each, Iterable) else [] for each in cut_sets]
        valid = cut_sets and all(each and set(each) <= set(range(len(planes))) for each in cut_sets)
        if system == "parallel" or not valid:
            raise InputError(f"cut_sets are lists of indices from 0 to {len(planes) - 1}, and go without `system`")
    sets = [list(range(len(planes)))] if system == "parallel" else cut_sets and [sorted(set(each)) for each in cut_sets]
    betas, matrix = floats([plane.beta for plane in planes]), correlations(planes, between)
    return _bounded(lambda each: of_planes(betas, matrix, each), len(planes), sets or None, "planes")


def equicorrelated(beta: float, correlation: float, count: int) -> float:
    """The exact failure probability of a series system of like components, any two of which have this correlation."""
    if not (0 <= correlation <= 1 and isinstance(count, Integral) and 1 <= count <= 10**7 and np.isfinite(beta)):
        raise InputError("give a finite beta, a correlation from 0 to 1, and a whole count of 1 or more")
    return any_of_equal(np.full(int(count), float(beta)), correlation)


def bounds(model: Model | Network, *, cov: float = 0.01, seed: int = 1, max_time: float = 600.0) -> Bounds:
    """Bounds on the prior failure probability of the system, with its segments as components.

    Where each segment is one plane the joint probabilities are exact. Otherwise they are sampled, to `cov`.
    """
    options, network = Options(cov, seed, max_time=max_time), as_network(model)
    levee = network._levee
    if not (levee.mechanisms and levee.model.segments):
        raise NotApplicableError("bounds need a `failure` condition, and `segments` to be the components")
    count = _counted(len(levee.reaches))
    try:
        with clock.limited(2 * max_time), np.errstate(all="ignore"):
            if exact := exact_planes(levee):
                return _bounded(lambda sets: of_planes(*exact, sets), count, levee.cut_sets, "planes")
            return _sampled(network, options)
    except clock.OutOfTimeError:
        raise NotApplicableError("the bounds were not found in time; allow more with --max-time") from None


def exact_planes(levee: Levee) -> tuple[Array, Array] | None:
    """The betas and correlations of the segments, if each is exactly one plane."""
    if len(levee.mechanisms) == 1:
        with suppress(NotApplicableError):
            sections = sections_of(levee)
            if all(section.exact and section.uniform and not section.fields for section in sections):
                planes = [plane for section in sections for plane in section.planes.values()]
                return floats([plane.beta for plane in planes]), correlations(planes, autocorrelation(sections))
    return None


def _sampled(network: Network, options: Options) -> Bounds:
    levee = network._levee
    space = Space(levee, network._grids, Question(cut_sets=True), posterior=False)
    random = np.random.default_rng(options.seed)
    sampler = Importance(Posterior(space, random), integrate=False)
    if not sampler.covered:
        raise NotApplicableError(
            "no set of design points covers the failure region, so joint failures cannot be sampled"
        )
    sets = levee.cut_sets or [[i] for i in range(len(space.parts))]
    batches, sums, cov = [], np.zeros(3), np.inf
    with suppress(clock.OutOfTimeError), clock.limited(options.max_time):
        while (cov > options.cov or sums[0] < 2000) and sums[0] * len(space.parts) < _MOST_NUMBERS:
            batches.append(_chances(sampler.sampled(random)))
            total = batches[-1][1] * sum(batches[-1][0][each].prod(axis=0) for each in sets)
            sums += floats([len(total), total.sum(), total @ total])
            cov = np.sqrt(max(sums[2] / sums[1] ** 2 - 1 / sums[0], 0)) if sums[1] else np.inf
    if not np.isfinite(cov):
        raise NotApplicableError("no failure of the system was met, so there is nothing to bound; see `run`")
    chances, weights = (np.concatenate(each, axis=-1) for each in zip(*batches, strict=True))
    live = chances.any(axis=0)
    chances, weights = chances[:, live], weights[live] / len(weights)

    def joint_of(cut_sets: Sequence[Sequence[int]] | None) -> Joint:
        def joint(groups: Indices) -> Array:
            members = groups if cut_sets is None else members_of(groups, cut_sets)
            return floats([chances[each].prod(axis=0) @ weights for each in members])

        return joint

    found = _bounded(joint_of, len(space.parts), levee.cut_sets, "sampled")
    missed = ("The joint probabilities miss the accuracy that was asked for.",) * bool(cov > options.cov)
    warnings = (*network.warnings, *found.warnings, *missed)
    return replace(found, cov=float(cov), converged=not missed, warnings=warnings)


def _chances(sampled: Sampled) -> tuple[Array, Array]:
    """Estimates (segments, samples) of each segment's failure probability given the shared normals, and the weights of
    those. The segments are then independent, so a product of estimates is that of a joint failure."""
    return (tail(sampled.critical[:, 0, 0]) * np.exp(sampled.log_weights)).sum(axis=(1, 2)), np.exp(sampled.log_outer)


def _bounded(
    joint_of: Callable[[Sequence[Sequence[int]] | None], Joint],
    count: int,
    sets: Sequence[Sequence[int]] | None,
    kind: str,
) -> Bounds:
    system = "series" if sets is None else "parallel" if len(sets) == 1 else "cut sets"
    count = count if sets is None else len(sets[0] if system == "parallel" else sets)
    most = _MOST_IN_TRIPLES["sets" if system == "cut sets" else "sampled" if system == "parallel" else kind]
    if sets is not None and system == "parallel":
        joint, members = joint_of(None), np.array(sets[0])
        found = parallel_bounds(lambda groups: joint(members[groups]), count, triples=count <= most)
    else:
        found = series_bounds(joint_of(sets), count, triples=count <= most)
    warnings = (f"Tri-modal bounds are left out for more than {most} components.",) * (count > most)
    return Bounds(
        unimodal=found[0],
        bimodal=found[1],
        trimodal=found[2] if count <= most else None,
        system=system,
        warnings=warnings,
    )


def _counted(count: int) -> int:
    if not 1 <= count <= MAX_COMPONENTS:
        raise InputError(f"a system has at least 1 component and at most {MAX_COMPONENTS:,}, not {count:,}")
    return count


def _is_numbers(named: object) -> bool:
    return isinstance(named, Mapping) and all(isinstance(value, Real) for value in named.values())


def _planes(
    components: Sequence[Component], system: str, between: Mapping[str, float] | None
) -> tuple[list[str], list[Plane], list[float]]:
    if system not in ("series", "parallel"):
        raise InputError(f"system is series or parallel, not {system!r}")
    _counted(len(components := list(components)))
    if not (between is None or _is_numbers(between)):
        raise InputError("autocorrelation gives a number for each variable by its name, as in {'k': 0.2}")
    if not all(isinstance(c, Component) and isinstance(c.beta, Real) and _is_numbers(c.influence) for c in components):
        raise InputError("write each component as bnlevee.Component(beta, {'name': influence coefficient, ...})")
    names, planes = list(dict.fromkeys(name for component in components for name in component.influence)), []
    for i, component in enumerate(components):
        alpha = floats([component.influence.get(name, 0) for name in names])
        if not abs(alpha @ alpha - 1) <= 0.05 or np.isnan(component.beta):
            raise InputError(
                f"component {i} needs a beta, and influence coefficients whose squares add up to 1, not "
                f"{alpha @ alpha:.3g}; if a tool gave you the squares, take their roots, with signs"
            )
        planes.append(Plane(float(np.clip(component.beta, -FAR, FAR)), alpha / np.linalg.norm(alpha)))
    for name, value in (between or {}).items():
        if name not in names:
            raise InputError(f"no component has a variable {name}; {suggest(name, names)}")
        if not 0 <= value <= 1:
            raise InputError(f"the autocorrelation of {name} must be from 0 to 1, not {value}")
    return names, planes, [float((between or {}).get(name, 1)) for name in names]
