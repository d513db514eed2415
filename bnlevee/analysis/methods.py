"""The sampling methods by name, and the choice that `auto` makes."""

from bnlevee.analysis.stage import Choice
from bnlevee.errors import InputError, suggest
from bnlevee.inference.importance import Importance
from bnlevee.inference.monte_carlo import MonteCarlo

METHODS: dict[str, Choice] = {"auto": Importance, "importance": Importance, "monte-carlo": MonteCarlo}


def method_named(name: str) -> Choice:
    if name not in METHODS:
        raise InputError(f"there is no method {name}; {suggest(name, METHODS)}")
    return METHODS[name]
