"""All types of distribution by name, and the mixture, which is made of any of the others."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.errors import suggest
from bnlevee.model.schema.base import Frozen, Parameter, keyword, refuse
from bnlevee.model.schema.marginals import continuous, discrete, fragility, loads
from bnlevee.model.schema.marginals.base import Marginal, Rule, Values, below, probability_rules, within
from bnlevee.probability import composed
from bnlevee.probability.distributions import Distribution

_Single = (
    continuous.Normal
    | continuous.Lognormal
    | continuous.Uniform
    | continuous.Exponential
    | continuous.Weibull
    | continuous.Gamma
    | continuous.Beta
    | continuous.StudentT
    | continuous.Triangular
    | loads.Gumbel
    | loads.GeneralisedExtreme
    | loads.GeneralisedPareto
    | loads.ExceedanceCurve
    | discrete.Bernoulli
    | discrete.Categorical
    | discrete.Table
    | discrete.Empirical
    | fragility.Fragility
)


def marginal(value: Any) -> Marginal:
    """Read a distribution of any type. Choosing the class here keeps pydantic's union tags out of error paths."""
    if isinstance(value, Marginal):
        return value
    if not isinstance(value, Mapping) or "type" not in value:
        raise ValueError("a distribution needs a type and parameters, such as {type: normal, mean: 5, sd: 1}")
    name = str(keyword(value["type"])).replace(" ", "_").replace("-", "_")
    if name not in FAMILIES:
        refuse((("type",), f"unknown distribution {value['type']}; {suggest(name, FAMILIES)}"))
    return FAMILIES[name].model_validate({**value, "type": name})


def _single(value: Any) -> Marginal:
    if isinstance(found := marginal(value), Mixture):
        raise ValueError("a mixture cannot hold a mixture; list all components in one")
    return found


class Component(Frozen):
    """One part of a mixture."""

    weight: Parameter
    """Its probability."""
    distribution: Annotated[_Single, Field(discriminator="type"), BeforeValidator(_single)]
    """Its distribution."""


class Mixture(Marginal):
    """The weighted mean of several distribution functions. One score picks a quantile of the whole."""

    sets = (("components",),)
    type: Literal["mixture"]
    components: tuple[Component, ...] | None = None
    """A `weight` and a `distribution` for each."""

    @property
    def _parts(self) -> dict[str, Component]:
        return {f"components.{i}": part for i, part in enumerate(self.components or ())}

    @property
    def has_atoms(self) -> bool:
        return any(part.distribution.has_atoms for part in self._parts.values()) or super().has_atoms

    @property
    def states(self) -> tuple[float, ...] | None:
        each = [None if part.distribution.clip else part.distribution.states for part in self._parts.values()]
        return None if None in each else tuple(sorted({state for states in each for state in states or ()}))

    def parameters(self) -> dict[str, float | str]:
        found = super().parameters()
        for key, part in self._parts.items():
            found |= {f"{key}.weight": part.weight} | within(f"{key}.distribution", part.distribution.parameters())
        return found

    def plain(self, p: Values) -> Distribution:
        return composed.Mixture(
            tuple(p[f"{key}.weight"] for key in self._parts),
            tuple(part.distribution.build(below(f"{key}.distribution", p)) for key, part in self._parts.items()),
        )

    def own_rules(self, p: Values) -> Iterator[Rule]:
        yield from probability_rules("components", {f"{key}.weight": p[f"{key}.weight"] for key in self._parts})
        for key, part in self._parts.items():
            for rule in part.distribution.rules(below(f"{key}.distribution", p)):
                yield rule._replace(key=f"{key}.distribution.{rule.key}")

    @model_validator(mode="after")
    def _some_components(self) -> Self:
        if not self.components:
            refuse((("components",), "list the components: - {weight: 0.7, distribution: {type: ...}}"))
        return self


FAMILIES: dict[str, type[Marginal]] = {
    get_args(family.model_fields["type"].annotation)[0]: family for family in (*get_args(_Single), Mixture)
}
AnyMarginal = Annotated[_Single | Mixture, Field(discriminator="type"), BeforeValidator(marginal)]
