"""The values of a cross section's nodes for given scores of its inputs."""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache

import numpy as np

from bnlevee.model.formulas.expression import Expression, evaluate
from bnlevee.model.resolved.cross_section import POSITION, CrossSection, Derived, Input
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.composed import Tabulated
from bnlevee.probability.distributions import Distribution

Points = slice | Indices
Scores = Callable[[str], Array]
NEAR_MIDDLE = 0.5013
"""A share of a segment's length at which to try formulas. It is no round one, so that a 0 / 0 is not hit."""


class State:
    """Computes each node when it is first asked for, and keeps it.

    Arrays broadcast to (points, samples). What is alike at all points has one row, so it is computed once.
    The caller silences NumPy's warnings, and takes values that are not numbers to `undefined.explain`.
    """

    def __init__(
        self, section: CrossSection, x: Array, scores: Scores, given: Mapping[str, Array] | None = None
    ) -> None:
        self.section = section
        self.x = x
        self.scores = scores
        self.derived: dict[object, Array] = {}
        """What others have computed from it, and may need again."""
        self._values = dict(given or {})
        self._inherit: Callable[[str], Array] | None = None
        self._stale: Collection[str] = ()
        if POSITION not in section.definitions:
            self._values[POSITION] = x[:, None]

    def value(self, name: str) -> Array:
        if name in self._values:
            return self._values[name]
        if self._inherit and name not in self._stale:
            self._values[name] = self._inherit(name)
        else:
            for ancestor in self.section.ancestry((name,)):
                if ancestor not in self._values and (ancestor in self._stale or not self._inherit):
                    self._values[ancestor] = self._compute(ancestor)
        return self._values[name]

    def evaluate(self, expression: Expression) -> Array:
        return evaluate(expression, self.value, self.section.functions)

    def parameters(self, definition: Input) -> dict[str, Array]:
        return {key: self.evaluate(expression) for key, expression in definition.parameters.items()}

    def distribution(self, definition: Input) -> Distribution:
        if definition.literal:
            return _fixed_distribution(definition, ())
        parameters = self.parameters(definition)
        if all(value.size == 1 for value in parameters.values()) and not self.section.inputs(definition.parents):
            return _fixed_distribution(definition, tuple(value.item() for value in parameters.values()))
        return distribution_of(definition, parameters)

    def varied(
        self,
        stale: Collection[str],
        *,
        section: CrossSection | None = None,
        scores: Scores | None = None,
        given: Mapping[str, Array] | None = None,
    ) -> "State":
        """A state with other definitions, scores or values, which takes from this one all that is not `stale`."""
        state = State(section or self.section, self.x, scores or self.scores, given)
        state._inherit, state._stale = self.value, stale
        return state

    def at(self, points: Points) -> "State":
        """This state at some of its points."""
        state = State(self.section, self.x[points], lambda name: rows(self.scores(name), points))
        state._inherit = lambda name: rows(self.value(name), points)
        return state

    def taken(self, samples: Indices) -> "State":
        """This state in some of its samples, which may repeat."""
        state = State(self.section, self.x, lambda name: columns(self.scores(name), samples))
        state._inherit = lambda name: columns(self.value(name), samples)
        return state

    def _compute(self, name: str) -> Array:
        definition = self.section.definitions[name]
        if isinstance(definition, Derived):
            return self.evaluate(definition.expression)
        return self.distribution(definition).value(self.scores(name))


def at_medians(section: CrossSection, x: float = 0.0) -> State:
    """With every score at 0."""
    return State(section, floats([x]), lambda _: floats(0))


def rows(value: Array, points: Points) -> Array:
    """Some points of an array that may be alike at all of them."""
    return value[points] if value.ndim == 2 and len(value) > 1 else value


def columns(value: Array, samples: Indices) -> Array:
    """Some samples of an array that may be alike in all of them."""
    return value.take(samples, axis=-1) if value.ndim and value.shape[-1] > 1 else value


def distribution_of(definition: Input, parameters: Mapping[str, Array]) -> Distribution:
    """An input's distribution. Where its parameters are impossible, they are made not a number."""
    possible = np.ones((), dtype=bool)
    for rule in definition.marginal.rules(parameters):
        possible = possible & rule.holds
    if not possible.all():
        parameters = {key: np.where(possible, value, np.nan) for key, value in parameters.items()}
    return definition.marginal.build(parameters)


@lru_cache(maxsize=4096)
def _fixed_distribution(definition: Input, values: tuple[float, ...]) -> Distribution:
    """With these values of its parameters, or without any where they are written as numbers."""
    numbers = map(floats, values) if values else (evaluate(tree, floats) for tree in definition.parameters.values())
    found = distribution_of(definition, dict(zip(definition.parameters, numbers, strict=True)))
    return Tabulated(found) if found.slow else found
