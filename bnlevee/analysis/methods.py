"""The sampling methods by name, and the choice that `auto` makes."""

from collections.abc import Callable

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.inference.importance import Importance
from bnlevee.inference.monte_carlo import MonteCarlo
from bnlevee.inference.sampler import Draws, Sampler
from bnlevee.inference.schedule import Pilot
from bnlevee.inference.subset import Islands, Subset
from bnlevee.inference.weighting import weighting_for
from bnlevee.network.given import Given
from bnlevee.network.space import Space

Choice = Callable[[Space, np.random.Generator], Sampler]


def _auto(space: Space, random: np.random.Generator) -> Sampler:
    weighting, enough = weighting_for(Given(space), random)
    if enough:
        return Importance(weighting)
    return Subset(weighting.given, random, integrate=True, why="Few prior samples agree with the observations.")


def _importance(space: Space, random: np.random.Generator) -> Sampler:
    weighting, enough = weighting_for(Given(space), random)
    if not enough:
        Pilot(weighting.given, random)
    return Importance(weighting)


def _subset(space: Space, random: np.random.Generator) -> Sampler:
    return Subset(Given(space), random, integrate=False)


def _monte_carlo(space: Space, random: np.random.Generator) -> Sampler:
    """Plain sampling would wait for ever on evidence that cannot be, so a search for it comes first."""
    given = Given(space)
    if not weighting_for(given, random)[1]:
        Pilot(given, random)
    return MonteCarlo(Given(space, adapt=False), given.warnings)


METHODS: dict[str, Choice] = {"auto": _auto, "importance": _importance, "subset": _subset, "monte-carlo": _monte_carlo}


def method_named(name: str) -> Choice:
    if name not in METHODS:
        raise InputError(f"there is no method {name}; {suggest(str(name), METHODS)}")
    return METHODS[name]


def drawer_for(given: Given, random: np.random.Generator) -> Callable[[np.random.Generator], Draws]:
    """What gives weighted draws of the whole levee, a batch at a time."""
    weighting, enough = weighting_for(given, random)
    return weighting.draws if enough else Islands(Pilot(given, random)).draws
