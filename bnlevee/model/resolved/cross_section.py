"""The cross section as it stands in one segment at one time: the model's nodes, after every `set` that applies."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bnlevee.errors import Where
from bnlevee.model.declared import Model
from bnlevee.model.formulas import expression
from bnlevee.model.formulas.expression import Expression, Number
from bnlevee.model.formulas.parser import parse
from bnlevee.model.formulas.plugins import External
from bnlevee.model.origin import Origin
from bnlevee.model.schema.marginals import Marginal
from bnlevee.model.schema.nodes import Node
from bnlevee.model.schema.years import YEAR
from bnlevee.probability.arrays import Array

POSITION = "x"
"""The name of the distance from the start of the segment."""


@dataclass(frozen=True, eq=False)
class Derived:
    """A functional node, a constant, or a node that is pinned to a number."""

    source: float | str
    path: Where

    @cached_property
    def expression(self) -> Expression:
        return _expression(self.source)

    @cached_property
    def parents(self) -> tuple[str, ...]:
        return expression.names(self.expression)


@dataclass(frozen=True, eq=False)
class Input:
    node: Node
    marginal: Marginal
    path: Where
    changed: Mapping[str, Where] = field(default_factory=dict)
    """Where a `set` wrote the parameters that it replaced."""

    @cached_property
    def parameters(self) -> dict[str, Expression]:
        return {key: _expression(source) for key, source in self.marginal.parameters().items()}

    @cached_property
    def parents(self) -> tuple[str, ...]:
        return expression.names(*self.parameters.values())

    @cached_property
    def literal(self) -> bool:
        """Whether its parameters need nothing else to be computed."""
        return not self.parents and not any(
            call for tree in self.parameters.values() for call in expression.own_calls(tree)
        )

    def path_of(self, parameter: str) -> Where:
        head, *rest = (int(key) if key.isdigit() else key for key in parameter.split("."))
        rest = [parameter.partition(".")[2]] if head == "probabilities" and rest else rest
        if head == "years" and rest:
            rest[0] = str(rest[0])
        elif head == YEAR:
            head = "type"
        return (*self.changed.get(str(head), (*self.path, head)), *rest)


Definition = Derived | Input


def meaning(definition: Definition) -> object:
    """Two definitions with the same one give the same values, wherever they were written."""
    return definition.marginal if isinstance(definition, Input) else definition.source


def _expression(source: float | str) -> Expression:
    return parse(source) if isinstance(source, str) else Number(source)


class CrossSection:
    def __init__(
        self, definitions: Mapping[str, Definition], origin: Origin, functions: Mapping[str, External]
    ) -> None:
        self.definitions = definitions
        self.functions = functions
        self.origin = origin
        self._ancestry: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._downstream: dict[frozenset[str], set[str]] = {}
        self._in_year: dict[float, CrossSection] = {}

    @classmethod
    def of(cls, model: Model, year: int | None = None) -> "CrossSection":
        definitions: dict[str, Definition] = {
            name: Derived(value, ("constants", name)) for name, value in model.constants.items()
        }
        if year is not None:
            definitions[YEAR] = Derived(float(year), ("years",))
        for name, node in model.nodes.items():
            if node.distribution:
                definitions[name] = Input(node, node.distribution, ("nodes", name, "distribution"))
            else:
                definitions[name] = Derived(str(node.formula), ("nodes", name, "formula"))
        return cls(definitions, model._origin, model._functions)

    @cached_property
    def numbers(self) -> dict[str, Array]:
        """The values of all that is written as a number."""
        derived = ((name, each.expression) for name, each in self.definitions.items() if isinstance(each, Derived))
        return {name: formula.array for name, formula in derived if isinstance(formula, Number)}

    def ancestry(self, names: Iterable[str]) -> tuple[str, ...]:
        """These names and all that they are computed from, `x` included, each after its parents."""
        key = tuple(names)
        if key not in self._ancestry:
            order, seen = [], set()
            stack: list[tuple[str | None, Iterator[str]]] = [(None, iter(key))]
            while stack:
                parent = next(stack[-1][1], None)
                if parent is None:
                    order.append(stack.pop()[0])
                elif parent not in seen:
                    seen.add(parent)
                    stack.append((parent, iter(self.parents(parent))))
            self._ancestry[key] = tuple(name for name in order if name is not None)
        return self._ancestry[key]

    def parents(self, name: str) -> tuple[str, ...]:
        return self.definitions[name].parents if name in self.definitions else ()

    def inputs(self, names: Iterable[str]) -> dict[str, Input]:
        """The inputs among the `ancestry` of these names."""
        found = ((name, self.definitions.get(name)) for name in self.ancestry(names))
        return {name: definition for name, definition in found if isinstance(definition, Input)}

    def downstream(self, sources: Iterable[str]) -> set[str]:
        """These names and all that are computed from them."""
        key = frozenset(sources)
        if key not in self._downstream:
            reached = set(key)
            for name in self.ancestry(self.definitions):
                if not reached.isdisjoint(self.parents(name)):
                    reached.add(name)
            self._downstream[key] = reached
        return self._downstream[key].copy()

    def uses_position(self, names: Iterable[str]) -> bool:
        return POSITION not in self.definitions and POSITION in self.ancestry(names)

    def varies_along(self, names: tuple[str, ...]) -> bool:
        return self.uses_position(names) or any(each.node.autocorrelation for each in self.inputs(names).values())

    @property
    def is_dated(self) -> bool:
        """Whether `year` is the model's own, and no name that the user has given to something else."""
        return YEAR in self.definitions and self.definitions[YEAR].path == ("years",)

    def uses_year(self, names: Iterable[str], *, apart_from: str | None = None) -> bool:
        """Whether it reaches these names, other than through the node `apart_from`."""
        if not self.is_dated or apart_from is None:
            return self.is_dated and YEAR in self.ancestry(names)
        wanted, reached = tuple(names), {YEAR}
        for name in self.ancestry(wanted):
            if name != apart_from and not reached.isdisjoint(self.parents(name)):
                reached.add(name)
        return not reached.isdisjoint(wanted)

    @cached_property
    def following_year(self) -> set[str]:
        """The year, and all that is computed from it."""
        return self.downstream([YEAR]) if self.is_dated else set()

    def differences(self, other: "CrossSection") -> set[str]:
        """The names whose values in it may differ from those in the other, for the same scores."""
        return self.downstream(
            name
            for name, definition in self.definitions.items()
            if definition is not other.definitions[name] and meaning(definition) != meaning(other.definitions[name])
        )

    def in_year(self, year: float) -> "CrossSection":
        if not self.is_dated:
            return self
        if year not in self._in_year:
            self._in_year[year] = self.replaced({YEAR: Derived(float(year), ("years",))})
        return self._in_year[year]

    def replaced(self, definitions: Mapping[str, Definition]) -> "CrossSection":
        return CrossSection({**self.definitions, **definitions}, self.origin, self.functions)
