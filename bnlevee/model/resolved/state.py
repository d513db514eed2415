"""The values of a cross section's nodes for given scores of its inputs."""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache

import numpy as np

from bnlevee.model.formulas.expression import Expression, evaluate
from bnlevee.model.resolved.cross_section import POSITION, CrossSection, Derived, Input
from bnlevee.model.schema.years import YEAR
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.composed import Tabulated
from bnlevee.probability.distributions import Distribution

Points = slice | Indices
Scores = Callable[[str], Array]
EXTREME_SCORE = 7
"""It gives a discrete input its lowest or highest value."""
NEAR_MIDDLE = 0.5013
"""A share of a segment's length at which to try formulas. It is no round one, so that a 0 / 0 is not hit."""
_MOST_KEPT = 2000
"""A distribution whose parameters are not random is made only once, if they are no more numbers than this."""


class State:
    """Computes each node when it is first asked for, and keeps it.

    Arrays broadcast to (points, samples). What is alike at all points has one row, so it is computed once.
    The caller silences NumPy's warnings, and takes values that are not numbers to `undefined.explain`.
    """

    def __init__(
        self,
        section: CrossSection,
        x: Array,
        scores: Scores,
        given: Mapping[str, Array] | None = None,
        inherit: Callable[[str], Array] | None = None,
        stale: Collection[str] = (),
    ) -> None:
        """With `inherit`, it takes all values from that but those that are `stale` or `given`."""
        self.section = section
        self.x = x
        self.scores = scores
        self.derived: dict[object, Array] = {}
        """What others have computed from it, and may need again."""
        self._values = {} if inherit else section.numbers.copy()
        self._values.update(given or ())
        self._distributions: dict[Input, Distribution] = {}
        self._inherit, self._stale = inherit, stale
        if POSITION not in section.definitions:
            self._values[POSITION] = x[:, None]

    def value(self, name: str) -> Array:
        values, inherit = self._values, self._inherit
        if name in values:
            return values[name]
        if inherit and name not in self._stale:
            values[name] = inherit(name)
        else:
            for ancestor in self.section.ancestry((name,)):
                if ancestor not in values and (not inherit or ancestor in self._stale):
                    values[ancestor] = self._compute(ancestor)
        return values[name]

    def evaluate(self, expression: Expression) -> Array:
        return evaluate(expression, self.value, self.section.functions)

    def parameters(self, definition: Input) -> dict[str, Array]:
        return {key: self.evaluate(expression) for key, expression in definition.parameters.items()}

    def distribution(self, definition: Input) -> Distribution:
        if definition.literal:
            return _fixed_distribution(definition, ())
        if definition not in self._distributions:
            self._distributions[definition] = self._built(definition)
        return self._distributions[definition]

    def _built(self, definition: Input) -> Distribution:
        parameters = self.parameters(definition)
        if self.section.inputs(definition.parents):
            return distribution_of(definition, parameters)
        if all(value.size == 1 for value in parameters.values()):
            return _fixed_distribution(definition, tuple(value.item() for value in parameters.values()))
        if sum(value.size for value in parameters.values()) > _MOST_KEPT:
            return distribution_of(definition, parameters)
        return _fixed_distributions(definition, tuple((each.shape, each.tobytes()) for each in parameters.values()))

    def varied(
        self,
        stale: Collection[str],
        *,
        section: CrossSection | None = None,
        scores: Scores | None = None,
        given: Mapping[str, Array] | None = None,
    ) -> "State":
        """A state with other definitions, scores or values, which takes from this one all that is not `stale`."""
        return State(section or self.section, self.x, scores or self.scores, given, self.value, stale)

    def in_year(self, year: Array | None) -> "State":
        """Each sample may have its own. With None it stays as it is."""
        return self if year is None else self.varied(self.section.following_year, given={YEAR: year})

    def at(self, points: Points) -> "State":
        """This state at some of its points."""
        return State(
            self.section,
            self.x[points],
            lambda name: rows(self.scores(name), points),
            inherit=lambda name: rows(self.value(name), points),
        )

    def taken(self, samples: Indices) -> "State":
        """This state in some of its samples, which may repeat."""
        return State(
            self.section,
            self.x,
            lambda name: columns(self.scores(name), samples),
            inherit=lambda name: columns(self.value(name), samples),
        )

    def in_pairs(self, points: Indices, samples: Indices) -> "State":
        """A state of one sample, with a point for each pair of a point and a sample of this one."""

        def of_pairs(value: Array) -> Array:
            if value.size == 1:
                return value
            table = np.atleast_2d(value)
            return floats(table[points if len(table) > 1 else 0, samples if table.shape[1] > 1 else 0][:, None])

        return State(
            self.section,
            self.x[points],
            lambda name: of_pairs(self.scores(name)),
            inherit=lambda name: of_pairs(self.value(name)),
        )

    def _compute(self, name: str) -> Array:
        definition = self.section.definitions[name]
        if isinstance(definition, Derived):
            return evaluate(definition.expression, self.value, self.section.functions)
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
        if rule.holds.ndim or not rule.holds:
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


@lru_cache(maxsize=256)
def _fixed_distributions(definition: Input, tables: tuple[tuple[tuple[int, ...], bytes], ...]) -> Distribution:
    """For many years or places at once, from the shape and the bytes of each parameter."""
    values = (np.frombuffer(numbers).reshape(shape) for shape, numbers in tables)
    return distribution_of(definition, dict(zip(definition.parameters, values, strict=True)))
