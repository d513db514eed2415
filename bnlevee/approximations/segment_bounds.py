"""Bounds with a model's segments as the components, from exact or from sampled joint probabilities."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bnlevee import clock
from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.bounds import (
    Bounds,
    Joint,
    bounded,
    checked_count,
    members_of,
    of_planes,
)
from bnlevee.approximations.equivalent_planes import correlations
from bnlevee.approximations.linearised import autocorrelation, sections_of
from bnlevee.estimation.asking import Options
from bnlevee.inference.importance.batches import Batch
from bnlevee.inference.importance.posterior import Posterior
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.compiler import Network, grids_of, levee_of
from bnlevee.network.grids import FINEST
from bnlevee.network.question import Question
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import tail

_MOST_NUMBERS = 30_000_000
"""All samples are kept, for the pairs and triples, so this bounds the memory."""
_FEWEST_SAMPLES = 2000
"""Before their coefficient of variation is trusted."""


def bounds_of(network: Network, options: Options) -> Bounds:
    levee = levee_of(network)
    if not (levee.mechanisms and levee.model.segments):
        raise NotApplicableError("bounds need a `failure` condition, and `segments` to be the components")
    count = checked_count(len(levee.segments))
    try:
        with clock.limited(2 * options.max_time), np.errstate(all="ignore"):
            if exact := exact_planes(levee):
                return bounded(lambda sets: of_planes(*exact, sets), count, levee.cut_sets, sampled=False)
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
    levee = levee_of(network)
    space = StandardNormalSpace(levee, grids_of(network), Question(cut_sets=True), posterior=False)
    chances, weights, cov = _sampled_chances(space, options)

    def joint_of(cut_sets: Sequence[Sequence[int]] | None) -> Joint:
        def joint(groups: Indices) -> Array:
            members = groups if cut_sets is None else members_of(groups, cut_sets)
            return floats([chances[each].prod(axis=0) @ weights for each in members])

        return joint

    found = bounded(joint_of, len(space.segments), levee.cut_sets, sampled=True)
    warnings, converged = [*network.warnings, *found.warnings], cov <= options.cov
    if not converged:
        warnings.append("The joint probabilities miss the accuracy that was asked for.")
    return replace(found, cov=cov, converged=converged, warnings=tuple(warnings))


def _sampled_chances(space: StandardNormalSpace, options: Options) -> tuple[Array, Array, float]:
    """The `_chances` of all samples in which a segment can fail, their weights over the number of samples, and the
    coefficient of variation of the sum over the cut sets."""
    random = np.random.default_rng(options.seed)
    sampler = Importance(Posterior(space, random), integrate=False)
    if not sampler.covered:
        raise NotApplicableError(
            "no set of design points covers the failure region, so joint failures cannot be sampled"
        )
    sets = space.cut_sets or [[i] for i in range(len(space.segments))]
    batches, count, total, squares, cov = [], 0, 0.0, 0.0, math.inf
    with suppress(clock.OutOfTimeError), clock.limited(options.max_time):
        while (cov > options.cov or count < _FEWEST_SAMPLES) and count * len(space.segments) < _MOST_NUMBERS:
            chances, weights = _chances(sampler.sampled(random))
            batches.append((chances, weights))
            terms = weights * sum(chances[each].prod(axis=0) for each in sets)
            count, total, squares = count + len(terms), total + terms.sum(), squares + terms @ terms
            cov = float(np.sqrt(max(squares / total**2 - 1 / count, 0))) if total else math.inf
    if not math.isfinite(cov):
        raise NotApplicableError("no failure of the system was met, so there is nothing to bound; see `run`")
    chances, weights = (np.concatenate(each, axis=-1) for each in zip(*batches, strict=True))
    live = chances.any(axis=0)
    return chances[:, live], weights[live] / len(weights), cov


def _chances(sampled: Batch) -> tuple[Array, Array]:
    """Estimates (segments, samples) of each segment's failure probability given the shared normals, and the weights of
    those. The segments are then independent, so a product of estimates is that of a joint failure."""
    failing = tail(sampled.critical[:, ANY_MECHANISM, FINEST]) * np.exp(sampled.log_weights)
    return failing.sum(axis=(1, 2)), np.exp(sampled.log_outer)
