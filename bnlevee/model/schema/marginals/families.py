"""All types of distribution by name, and those that are made of others: the mixture, and one for each year."""

import itertools
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.errors import suggest
from bnlevee.model.schema.base import Frozen, Map, Parameter, is_number, keyword, refuse
from bnlevee.model.schema.marginals import continuous, discrete, fragility, loads
from bnlevee.model.schema.marginals.base import Marginal, Rule, Values, below, probability_rules, within
from bnlevee.model.schema.years import YEAR, Year
from bnlevee.probability import composed
from bnlevee.probability.arrays import floats
from bnlevee.probability.distributions import Distribution
from bnlevee.probability.interpolated import Anchor, Interpolated, interpolation_weights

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
    if isinstance(found, ByYear):
        raise ValueError("a mixture cannot hold by_year; write by_year on the outside, with a mixture for each year")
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


def _of_one_year(value: Any) -> Marginal:
    found = marginal(value)
    if isinstance(found, ByYear):
        raise ValueError("by_year cannot hold by_year; list all years in one")
    if found.states or isinstance(found, fragility.Fragility):
        raise ValueError(
            f"the values of a {found.type} distribution cannot run from year to year; "
            "write `year` in its parameters, or in the formula that uses it"
        )
    return found


_OfOneYear = Annotated[_Single | Mixture, Field(discriminator="type"), BeforeValidator(_of_one_year)]


class ByYear(Marginal):
    """A distribution for each of some years. At each probability, the value runs straight in the year between them,
    and on beyond the first and the last."""

    sets = (("years",),)
    type: Literal["by_year"]
    years: Map[Year, _OfOneYear] | None = None
    """Year to distribution, in rising order."""

    @property
    def _parts(self) -> dict[str, Marginal]:
        return {f"years.{year}": part for year, part in (self.years or {}).items()}

    @property
    def has_atoms(self) -> bool:
        return any(part.has_atoms for part in self._parts.values()) or super().has_atoms

    def parameters(self) -> dict[str, float | str]:
        found = super().parameters() | {YEAR: YEAR}
        for key, part in self._parts.items():
            found |= within(key, part.parameters())
        return found

    def plain(self, p: Values) -> Distribution:
        found = self._interpolated(p)
        for anchor, weight in zip(found.anchors, found.weights, strict=True):
            if weight.size == 1 and weight == 1:
                return anchor.distribution
        return found

    def _interpolated(self, p: Values) -> Interpolated:
        anchors = []
        for key, part in self._parts.items():
            values = below(key, p)
            if all(value.size == 1 for value in values.values()):
                anchors.append(_fixed_anchor(part, tuple((name, value.item()) for name, value in values.items())))
            else:
                anchors.append(Anchor(part.build(values)))
        return Interpolated(anchors, interpolation_weights(floats(list(self.years or ())), p[YEAR]))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        for key, part in self._parts.items():
            for rule in part.rules(below(key, p)):
                yield rule._replace(key=f"{key}.{rule.key}")
        wanted = "so near to the year that the spread has not run on through 0; add a distribution for that year"
        for year in {p[YEAR].min(), p[YEAR].max()}:
            yield Rule("years", self._interpolated({**p, YEAR: floats(year)}).is_rising(), wanted, floats(year))

    @model_validator(mode="before")
    @classmethod
    def _each_year_once(cls, data: Any) -> Any:
        written = data.get("years") if isinstance(data, Mapping) else None
        years = [year for year in written if is_number(year)] if isinstance(written, Mapping) else []
        for earlier, later in itertools.pairwise(years):
            if float(later) <= float(earlier):
                refuse((("years", later), f"the years are out of order: {later} follows {earlier}; list them rising"))
        return data

    @model_validator(mode="after")
    def _two_years(self) -> Self:
        if len(self.years or ()) < 2:
            refuse((("years",), "give two or more years, each with a distribution: {2025: {type: ...}, 2100: ...}"))
        return self


@lru_cache(maxsize=4096)
def _fixed_anchor(part: Marginal, values: tuple[tuple[str, float], ...]) -> Anchor:
    """It serves every year, so its tables are made once."""
    return Anchor(composed.Tabulated(part.build({name: floats(value) for name, value in values})))


FAMILIES: dict[str, type[Marginal]] = {
    get_args(family.model_fields["type"].annotation)[0]: family for family in (*get_args(_Single), Mixture, ByYear)
}
AnyMarginal = Annotated[_Single | Mixture | ByYear, Field(discriminator="type"), BeforeValidator(marginal)]
