"""The sampling methods by name, and the choice that `auto` makes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bnlevee.errors import InputError, suggest
from bnlevee.inference.directional import Directional
from bnlevee.inference.importance import Importance
from bnlevee.inference.monte_carlo import MonteCarlo
from bnlevee.inference.sampler import Draws, Sampler
from bnlevee.inference.schedule import Pilot
from bnlevee.inference.subset import Islands, Subset
from bnlevee.inference.weighting import weighting_for
from bnlevee.network.given import Given
from bnlevee.network.rarities import rare_states, worth_widening
from bnlevee.network.space import Space

_HIDDEN = 3.1
"""The score of a discrete state with a probability of about 1 in 500."""
EXPLAINED_TWICE = "The observations have more than one explanation, so samples start from a wide spread."
_Maker = Callable[[Space, np.random.Generator], Sampler]


class Choice(NamedTuple):
    first: _Maker
    fall_back: _Maker | None = None
    """What is tried if importance sampling turns out slow."""
    witness: Callable[[Given, np.random.Generator], Subset | None] | None = None
    """A method that checks the posterior, where there is one that suits the model."""


def _auto(space: Space, random: np.random.Generator) -> Sampler:
    if space.cut_sets:
        return Subset(Given(space), random, integrate=True, why="Cut sets need several segments to fail together.")
    given = Given(space)
    # A value can make a state likely that no plain draw would meet, and nothing in the weights would show it.
    hidden = given.weighted and any(np.abs(scores).max() > _HIDDEN for _, _, scores in rare_states(given))
    if hidden and (wide := _wide(given, random)):
        return wide
    weighting, enough = weighting_for(given, random)
    if not enough:
        return Subset(weighting.given, random, integrate=True, why="Few prior samples agree with the observations.")
    if (importance := Importance(weighting)).covered:
        return importance
    return Subset(weighting.given, random, integrate=False, why="No set of design points covers the failure region.")


def _instead(space: Space, random: np.random.Generator) -> Sampler:
    return Subset(Given(space), random, integrate=True, why="Importance sampling was slow to converge.")


def _wide(given: Given, random: np.random.Generator) -> Subset | None:
    """The first method follows the likeliest explanation of the evidence, and failure may lie in another."""
    plain = Given(given.space, adapt=False)
    plain.warnings, wide = given.warnings, worth_widening(plain)
    try:
        return Subset(plain, random, integrate=False, why=EXPLAINED_TWICE, wide=wide) if wide else None
    except InputError:
        return None


def widened(space: Space, random: np.random.Generator) -> Sampler:
    return _wide(Given(space), random) or _auto(space, random)


def _importance(space: Space, random: np.random.Generator) -> Sampler:
    if space.cut_sets:
        raise InputError("importance sampling aims at one segment at a time, and cannot do cut_sets; use auto")
    weighting, enough = weighting_for(Given(space), random)
    if not enough:
        Pilot(weighting.given, random)
    importance = Importance(weighting)
    if not importance.covered:
        raise InputError(
            "no set of design points covers the failure region of this model, so importance sampling would report "
            "a tight interval around a wrong number; use the method auto or subset"
        )
    return importance


def _subset(space: Space, random: np.random.Generator) -> Sampler:
    return Subset(Given(space), random, integrate=False)


def _plain(kind: type[MonteCarlo], space: Space, random: np.random.Generator) -> Sampler:
    """Plain sampling would wait for ever on evidence that cannot be, so a search for it comes first."""
    given = Given(space)
    if not weighting_for(given, random)[1]:
        Pilot(given, random)
    return kind(Given(space, adapt=False), given.warnings)


METHODS = {
    "auto": Choice(_auto, _instead, _wide),
    "importance": Choice(_importance),
    "subset": Choice(_subset),
    "monte-carlo": Choice(partial(_plain, MonteCarlo)),
    "directional": Choice(partial(_plain, Directional)),
}


def method_named(name: str) -> Choice:
    if name not in METHODS:
        raise InputError(f"there is no sampling method {name}; {suggest(str(name), METHODS)}")
    return METHODS[name]


def drawer_for(given: Given, random: np.random.Generator) -> Callable[[np.random.Generator], Draws]:
    """What gives weighted draws of the whole levee, a batch at a time."""
    if any(rare_states(given)) and (wide := worth_widening(given)):
        return Islands(Pilot(Given(given.space, adapt=False), random, wide)).draws
    weighting, enough = weighting_for(given, random)
    return weighting.draws if enough else Islands(Pilot(given, random)).draws
