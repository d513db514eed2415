"""The sampling methods by name, and the choice that `auto` makes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.inference.directional import Directional
from bnlevee.inference.importance.posterior import MOST_WIDE, Posterior
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.monte_carlo import MonteCarlo
from bnlevee.inference.sampler import LeveeDraws, Sampler, UnsampledRegion
from bnlevee.inference.subset.replicates import Replicates, pilot_for
from bnlevee.inference.subset.sampler import Subset
from bnlevee.inference.unsampled import unlisted_explanations
from bnlevee.network.space import StandardNormalSpace

Method = Callable[[StandardNormalSpace, np.random.Generator], Sampler]


def _auto(space: StandardNormalSpace, random: np.random.Generator) -> Sampler:
    posterior = Posterior(space, random)
    importance = Importance(posterior)
    if not posterior.efficient:
        why = "No mixture was found whose draws often agree with the observations."
        return _populations(posterior, importance, random, why)
    if not importance.covered:
        return _populations(posterior, importance, random, "No set of design points covers the failure region.")
    return importance


def _populations(posterior: Posterior, importance: Importance, random: np.random.Generator, why: str) -> Sampler:
    """Populations list nothing, so what the design points know is kept to judge their result by."""
    subset = Subset(importance.space, random, why, importance.warnings)
    subset.first_order = importance.first_order
    subset.unsampled_regions += [*importance.outliers, *unlisted_explanations(posterior.space, posterior.listing)]
    if importance.in_rare_scenarios:
        subset.unsampled_regions.append(
            UnsampledRegion(
                "Part of the failures lies in a rare scenario, which subset simulation does not aim at",
                "Pin the discrete input to each of its values in turn, or use --method importance",
                importance.in_rare_scenarios,
            )
        )
    return subset


def extensible(space: StandardNormalSpace, random: np.random.Generator, remedy: str) -> Importance:
    """The importance sampler, or else an error that ends in the `remedy`."""
    if len(space.wide) > MOST_WIDE:
        raise InputError(
            f"importance sampling takes at most {MOST_WIDE} observations of something that held somewhere along the "
            f"whole levee. Say in which segment they held. {remedy}"
        )
    importance = Importance(_possible(Posterior(space, random), random))
    if not importance.covered:
        raise InputError(
            "no set of design points covers the failure region of this model, so importance sampling would report "
            f"a tight interval around a wrong number. {remedy}"
        )
    return importance


def _subset(space: StandardNormalSpace, random: np.random.Generator) -> Sampler:
    posterior = Posterior(space, random)
    return _populations(posterior, Importance(posterior), random, "")


def _plain(kind: type[MonteCarlo], space: StandardNormalSpace, random: np.random.Generator) -> Sampler:
    return kind(space, _possible(Posterior(space, random), random).warnings)


def _possible(posterior: Posterior, random: np.random.Generator) -> Posterior:
    """Sampling would wait for ever on evidence that cannot be, so where few draws meet it, a search for it is made."""
    if not posterior.efficient:
        pilot_for(posterior.space, random)
    return posterior


METHODS: dict[str, Method] = {
    "auto": _auto,
    "importance": partial(extensible, remedy="The method auto has no such limit"),
    "subset": _subset,
    "monte-carlo": partial(_plain, MonteCarlo),
    "directional": partial(_plain, Directional),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no sampling method {name}; {suggest(str(name), METHODS)}")
    return METHODS[name]


def levees_from(posterior: Posterior, random: np.random.Generator) -> Callable[[np.random.Generator], LeveeDraws]:
    """What gives weighted draws of the whole levee, a batch at a time."""
    return posterior.levees if posterior.efficient else Replicates(pilot_for(posterior.space, random)).levees
