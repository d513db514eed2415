"""Distributions as they are written in a model: their parameter sets, the rules on them, and what they stand for."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bnlevee.errors import listing, suggest
from bnlevee.model.base import Frozen, Map, Number, Parameter, keyword, refuse
from bnlevee.probability import distributions
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import Distribution

Values = Mapping[str, Array]
Rule = tuple[str, Mask, str]
"""A parameter, where its value is possible, and what it must be."""


class Marginal(Frozen):
    sets: ClassVar[tuple[tuple[str, ...], ...]]
    """The ways of writing it: exactly one must be given."""
    positive: ClassVar[tuple[str, ...]] = ("sd", "cv", "sigma", "scale", "rate")

    type: str

    @abstractmethod
    def build(self, p: Values) -> Distribution:
        """The distribution, for these values of the `parameters`."""

    @property
    def has_atoms(self) -> bool:
        """Whether some value may have a probability of its own."""
        return False

    def parameters(self) -> dict[str, float | str]:
        """Everything in it that is a number or a formula."""
        written = {key: getattr(self, key) for key in type(self).model_fields if key != "type"}
        return {key: value for key, value in written.items() if isinstance(value, float | str)}

    def rules(self, p: Values) -> Iterator[Rule]:
        for key, value in p.items():
            yield key, np.isfinite(value), "a finite number"
            if key in self.positive:
                yield key, value > 0, "greater than 0"
        if "cv" in p:
            yield "mean", p["mean"] != 0, "other than 0 to go with cv, or else write sd"

    @model_validator(mode="after")
    def _one_parameter_set(self) -> Self:
        written = [key for key in self.given() if any(key in keys for keys in self.sets)]
        nearest = max(self.sets, key=lambda keys: (len(set(keys) & set(written)), set(keys) == set(written)))
        surplus = [key for key in written if key not in nearest]
        lacking = [key for key in nearest if key not in written]
        if advice := [f"{verb} {listing(keys)}" for verb, keys in (("remove", surplus), ("add", lacking)) if keys]:
            ways = "; or ".join(listing(keys) for keys in self.sets)
            refuse((tuple(surplus[:1]), f"a {self.type} distribution takes {ways}: {' and '.join(advice)}"))
        return self


class _WithMoments(Marginal):
    mean: Parameter | None = None
    """The mean of the variable itself."""
    sd: Parameter | None = None
    """Its standard deviation."""
    cv: Parameter | None = None
    """Its coefficient of variation: sd / |mean|."""


_MOMENTS = (("mean", "sd"), ("mean", "cv"))


def _sd(p: Values) -> Array:
    return p["sd"] if "sd" in p else p["cv"] * np.abs(p["mean"])


class Normal(_WithMoments):
    """The normal distribution."""

    sets = _MOMENTS
    type: Literal["normal"]

    def build(self, p: Values) -> Distribution:
        return distributions.Normal(p["mean"], _sd(p))


class Lognormal(_WithMoments):
    """A variable whose logarithm is normal, after taking off `shift`."""

    sets = (*_MOMENTS, ("mu", "sigma"), ("median", "sigma"))
    type: Literal["lognormal"]
    mu: Parameter | None = None
    """The mean of the logarithm."""
    sigma: Parameter | None = None
    """The standard deviation of the logarithm."""
    median: Parameter | None = None
    """The median of the variable itself."""
    shift: Parameter | None = None
    """The lower bound, 0 by default. `mean` and `median` include it."""

    def build(self, p: Values) -> Distribution:
        shift = p.get("shift", floats(0))
        if "sigma" in p:
            return distributions.Lognormal(p["mu"] if "mu" in p else np.log(p["median"] - shift), p["sigma"], shift)
        variance = np.log1p((_sd(p) / (p["mean"] - shift)) ** 2)
        return distributions.Lognormal(np.log(p["mean"] - shift) - variance / 2, np.sqrt(variance), shift)

    def rules(self, p: Values) -> Iterator[Rule]:
        yield from super().rules(p)
        for key in p.keys() & {"mean", "median"}:
            yield key, p[key] > p.get("shift", 0), f"greater than {'the shift' if 'shift' in p else 0}"


class Gumbel(_WithMoments):
    """For maxima: F(h) = exp(-exp(-(h - location) / scale))."""

    sets = (("location", "scale"), *_MOMENTS, ("return_levels",))
    type: Literal["gumbel"]
    location: Parameter | None = None
    """The most likely value."""
    scale: Parameter | None = None
    """The rise of the level for each factor e in return period."""
    return_levels: Map[Number, Number] | None = None
    """Return period to level. The line through them on Gumbel paper is fitted by least squares."""

    def build(self, p: Values) -> Distribution:
        if self.return_levels:
            reduced = [-math.log(-math.log1p(-1 / period)) for period in self.return_levels]
            scale, location = np.polyfit(reduced, list(self.return_levels.values()), 1)
            return distributions.Gumbel(floats(location), floats(scale))
        if "scale" in p:
            return distributions.Gumbel(p["location"], p["scale"])
        scale = _sd(p) * math.sqrt(6) / math.pi
        return distributions.Gumbel(p["mean"] - np.euler_gamma * scale, scale)

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        if self.return_levels is not None:
            levels = [level for _, level in sorted(self.return_levels.items())]
            if len(levels) < 2 or min(self.return_levels) <= 1 or (np.diff(levels) <= 0).any():
                advice = "give two or more return periods above 1, with levels that rise: {100: 8.8, 1000: 9.5}"
                refuse((("return_levels",), advice))
        return self


class Uniform(Marginal):
    """Every value between two bounds is equally likely."""

    sets = (("lower", "upper"),)
    type: Literal["uniform"]
    lower: Parameter | None = None
    """The lowest value."""
    upper: Parameter | None = None
    """The highest value."""

    def build(self, p: Values) -> Distribution:
        return distributions.Uniform(p["lower"], p["upper"])

    def rules(self, p: Values) -> Iterator[Rule]:
        yield from super().rules(p)
        yield "upper", p["upper"] > p["lower"], "greater than lower"


class Exponential(Marginal):
    """F(v) = 1 - exp(-rate v)."""

    sets = (("rate",),)
    type: Literal["exponential"]
    rate: Parameter | None = None
    """One over the mean."""

    def build(self, p: Values) -> Distribution:
        return distributions.Exponential(p["rate"])


_Family = Normal | Lognormal | Gumbel | Uniform | Exponential
FAMILIES: dict[str, type[Marginal]] = {
    get_args(family.model_fields["type"].annotation)[0]: family for family in get_args(_Family)
}


def marginal(value: Any) -> Marginal:
    """Read a distribution of any type. Choosing the class here keeps pydantic's union tags out of error paths."""
    if isinstance(value, Marginal):
        return value
    if not isinstance(value, Mapping) or "type" not in value:
        raise ValueError("a distribution needs a type and parameters, such as {type: normal, mean: 5, sd: 1}")
    name = str(keyword(value["type"]))
    if name not in FAMILIES:
        refuse((("type",), f"unknown distribution {value['type']}; {suggest(name, FAMILIES)}"))
    return FAMILIES[name].model_validate({**value, "type": name})


AnyMarginal = Annotated[_Family, Field(discriminator="type"), BeforeValidator(marginal)]
