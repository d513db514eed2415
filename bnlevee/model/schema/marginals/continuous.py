"""The usual distributions of soil properties and model factors."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import gammaln, ndtri

from bnlevee.model.schema.base import Map, Number, Parameter, refuse
from bnlevee.model.schema.marginals.base import MOMENTS, Marginal, Rule, Values, WithMoments, sd_of
from bnlevee.probability import distributions
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.cubic_table import CubicTable
from bnlevee.probability.distributions import Distribution

_QUANTILE_MISFIT = 1e-4
"""The share of the distance between the outer quantiles by which the grid of modes may miss the middle one."""


_CHARACTERISTIC = (("characteristic", "quantile", "sd"), ("characteristic", "quantile", "cv"))
_OUTERMOST_QUANTILE = 0.01
"""Farther out, two lognormals can have the same quantile and the same sd."""
_SIGMAS, _BISECTIONS = (1e-9, 10.0), 52


class _WithCharacteristic(WithMoments):
    characteristic: Parameter | None = None
    """In place of `mean`: the value at the `quantile`."""
    quantile: Parameter | None = None
    """The share that lies below the characteristic value: 0.05 for a low one, and 0.95 for a high one."""

    def rules(self, p: Values) -> Iterator[Rule]:
        if "quantile" in p:
            is_inside = (p["quantile"] >= _OUTERMOST_QUANTILE) & (p["quantile"] <= 1 - _OUTERMOST_QUANTILE)
            yield Rule("quantile", is_inside, "from 0.01 to 0.99")
        yield from super().rules(p)


class Normal(_WithCharacteristic):
    """The normal distribution."""

    sets = (*MOMENTS, *_CHARACTERISTIC)
    placing = ("mean",)
    type: Literal["normal"]

    def plain(self, p: Values) -> Distribution:
        if "characteristic" not in p:
            return distributions.Normal(p["mean"], sd_of(p))
        if "sd" in p:
            return distributions.Normal(p["characteristic"] - ndtri(p["quantile"]) * p["sd"], p["sd"])
        mean = p["characteristic"] / _characteristic_over_mean(p)
        return distributions.Normal(mean, p["cv"] * np.abs(mean))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        if "characteristic" in p and "cv" in p:
            yield Rule("characteristic", p["characteristic"] != 0, "other than 0 to go with cv, or else write sd")
            yield Rule("cv", _characteristic_over_mean(p) > 0, "so small that 0 lies beyond the characteristic value")


def _characteristic_over_mean(p: Values) -> Array:
    return floats(1 + ndtri(p["quantile"]) * p["cv"] * np.sign(p["characteristic"]))


class _Shifted(WithMoments):
    positive = (*Marginal.positive, "shape")
    shift: Parameter | None = None
    """The lower bound, 0 by default. `mean` and `median` include it."""

    def own_rules(self, p: Values) -> Iterator[Rule]:
        for key in p.keys() & {"mean", "median", "characteristic"}:
            yield Rule(key, p[key] > _shift(p), f"greater than {'the shift' if 'shift' in p else 0}")


def _shift(p: Values) -> Array:
    return p.get("shift", floats(0))


def _spread(p: Values) -> Array:
    """The coefficient of variation of what lies above the shift."""
    return sd_of(p) / (p["mean"] - _shift(p))


class Lognormal(_WithCharacteristic, _Shifted):
    """A variable whose logarithm is normal, after taking off `shift`."""

    sets = (*MOMENTS, ("mu", "sigma"), ("median", "sigma"), *_CHARACTERISTIC)
    positive = _Shifted.positive
    placing = ("mean", "mu", "median", "characteristic")
    type: Literal["lognormal"]
    mu: Parameter | None = None
    """The mean of the logarithm."""
    sigma: Parameter | None = None
    """The standard deviation of the logarithm."""
    median: Parameter | None = None
    """The median of the variable itself."""

    def is_monotone_in(self, key: str) -> bool:
        return super().is_monotone_in(key) and self.sd is None and self.shift is None

    def plain(self, p: Values) -> Distribution:
        shift = _shift(p)
        if "characteristic" in p:
            sigma = _sigma_by_characteristic(p)
            mu = np.log(p["characteristic"] - shift) - ndtri(p["quantile"]) * sigma
            return distributions.Lognormal(mu, sigma, shift)
        if "sigma" in p:
            return distributions.Lognormal(p["mu"] if "mu" in p else np.log(p["median"] - shift), p["sigma"], shift)
        variance = np.log1p(_spread(p) ** 2)
        return distributions.Lognormal(np.log(p["mean"] - shift) - variance / 2, np.sqrt(variance), shift)


def _sigma_by_characteristic(p: Values) -> Array:
    """At a given characteristic value the spread rises with sigma, so bisection finds it."""
    if "cv" in p and "shift" not in p:
        return floats(np.sqrt(np.log1p(p["cv"] ** 2)))
    low, high = map(floats, _SIGMAS)
    for _ in range(_BISECTIONS):
        sigma = np.sqrt(low * high)
        above_shift = (p["characteristic"] - _shift(p)) * np.exp(sigma**2 / 2 - ndtri(p["quantile"]) * sigma)
        is_too_wide = above_shift * np.sqrt(np.expm1(sigma**2)) > sd_of({**p, "mean": above_shift + _shift(p)})
        low, high = np.where(is_too_wide, low, sigma), np.where(is_too_wide, sigma, high)
    return floats(np.where(high < _SIGMAS[1], high, np.nan))


def _log_inverse_shape(log_cv: Array) -> Array:
    """Of the Weibull distribution with this coefficient of variation."""
    wanted, inverse = np.log1p(np.exp(2 * log_cv)), np.exp(log_cv)
    # The logarithm of the moment ratio goes as a power of 1 / shape from 2 down to 1, so this contracts.
    for _ in range(25):
        inverse = inverse * (wanted / (gammaln(1 + 2 * inverse) - 2 * gammaln(1 + inverse))) ** 0.6
    return floats(np.log(inverse))


_LOG_INVERSE_SHAPE = CubicTable(_log_inverse_shape, -7, 2)


class Weibull(_Shifted):
    """F(v) = 1 - exp(-((v - shift) / scale)^shape)."""

    sets = (("shape", "scale"), *MOMENTS)
    type: Literal["weibull"]
    shape: Parameter | None = None
    """The exponent. 1 gives the exponential distribution."""
    scale: Parameter | None = None
    """The value that 63% lie below, less the shift."""

    def plain(self, p: Values) -> Distribution:
        if "shape" in p:
            return distributions.Weibull(p["shape"], p["scale"], _shift(p))
        inverse = np.exp(_LOG_INVERSE_SHAPE.at(floats(np.log(_spread(p)))))
        return distributions.Weibull(1 / inverse, (p["mean"] - _shift(p)) / np.exp(gammaln(1 + inverse)), _shift(p))


class Gamma(_Shifted):
    """The gamma distribution, after taking off `shift`."""

    sets = (("shape", "scale"), ("shape", "rate"), *MOMENTS)
    type: Literal["gamma"]
    shape: Parameter | None = None
    """1 gives the exponential distribution."""
    scale: Parameter | None = None
    """The mean over the shape."""
    rate: Parameter | None = None
    """One over the scale."""

    def plain(self, p: Values) -> Distribution:
        if "shape" in p:
            return distributions.Gamma(p["shape"], p["scale"] if "scale" in p else 1 / p["rate"], _shift(p))
        return distributions.Gamma(_spread(p) ** -2, sd_of(p) * _spread(p), _shift(p))


class _Bounded(Marginal):
    lower: Parameter | None = None
    """The lowest value."""
    upper: Parameter | None = None
    """The highest value."""

    def own_rules(self, p: Values) -> Iterator[Rule]:
        lower, upper = _ends(p)
        yield Rule("upper", upper > lower, "greater than lower", upper)


def _ends(p: Values) -> tuple[Array, Array]:
    return p.get("lower", floats(0)), p.get("upper", floats(1))


class Uniform(_Bounded):
    """Every value between two bounds is equally likely."""

    sets = (("lower", "upper"),)
    type: Literal["uniform"]

    def plain(self, p: Values) -> Distribution:
        return distributions.Uniform(*_ends(p))


class Beta(_Bounded, WithMoments):
    """The beta distribution between `lower` and `upper`, which are 0 and 1 by default."""

    sets = (("alpha", "beta"), *MOMENTS)
    positive = (*Marginal.positive, "alpha", "beta")
    type: Literal["beta"]
    alpha: Parameter | None = None
    """The exponent at the lower bound, plus 1."""
    beta: Parameter | None = None
    """The exponent at the upper bound, plus 1."""

    def plain(self, p: Values) -> Distribution:
        lower, upper = _ends(p)
        if "alpha" in p:
            return distributions.Beta(p["alpha"], p["beta"], lower, upper)
        below, above = p["mean"] - lower, upper - p["mean"]
        size = (below * above / sd_of(p) ** 2 - 1) / (upper - lower)
        return distributions.Beta(size * below, size * above, lower, upper)

    def own_rules(self, p: Values) -> Iterator[Rule]:
        yield from super().own_rules(p)
        if "mean" in p:
            lower, upper = _ends(p)
            room = (p["mean"] - lower) * (upper - p["mean"])
            yield Rule("mean", room > 0, "between lower and upper")
            wanted = "small enough that sd^2 < (mean - lower) (upper - mean)"
            yield Rule("sd" if "sd" in p else "cv", (sd_of(p) ** 2 < room) | (room <= 0), wanted)


class Triangular(_Bounded):
    """The density rises in a straight line from `lower` to `mode`, and falls in one to `upper`."""

    sets = (("lower", "mode", "upper"), ("quantiles",))
    type: Literal["triangular"]
    mode: Parameter | None = None
    """The most likely value."""
    quantiles: Map[Number, Number] | None = None
    """Three probabilities, each with the value that is not exceeded with it: {0.05: 1, 0.5: 2, 0.95: 3.5}."""

    def plain(self, p: Values) -> Distribution:
        return self._fitted if self.quantiles else distributions.Triangular(p["lower"], p["mode"], p["upper"])

    def own_rules(self, p: Values) -> Iterator[Rule]:
        yield from super().own_rules(p)
        if "mode" in p:
            yield Rule("mode", (p["mode"] >= p["lower"]) & (p["mode"] <= p["upper"]), "from lower to upper")

    @cached_property
    def _fitted(self) -> Distribution:
        """The place of the mode settles where the middle quantile lies between the outer ones."""
        shares, values = floats(sorted((self.quantiles or {}).items())).T
        modes = np.linspace(0, 1, 20_001)
        with np.errstate(all="ignore"):
            unit = distributions.Triangular(floats(0), modes, floats(1)).value(ndtri(shares)[:, None])
        places, wanted = (unit[1] - unit[0]) / (unit[2] - unit[0]), (values[1] - values[0]) / (values[2] - values[0])
        best = int(np.abs(places - wanted).argmin())
        if abs(places[best] - wanted) > _QUANTILE_MISFIT:
            low, high = values[0] + (values[2] - values[0]) * floats([places.min(), places.max()])
            advice = f"the middle one must be from {low:.4g} to {high:.4g}"
            refuse((("quantiles",), f"no triangular distribution has these quantiles: {advice}; or use another type"))
        width = (values[2] - values[0]) / (unit[2, best] - unit[0, best])
        lower = values[0] - width * unit[0, best]
        return distributions.Triangular(*map(floats, (lower, lower + width * modes[best], lower + width)))

    @model_validator(mode="after")
    def _three_quantiles(self) -> Self:
        if self.quantiles is not None:
            values = [value for _, value in sorted(self.quantiles.items())]
            if len(values) != 3 or (np.diff(values) <= 0).any() or not all(0 <= key <= 1 for key in self.quantiles):
                advice = "give three probabilities, with values that rise: {0.05: 1, 0.5: 2, 0.95: 3.5}"
                refuse((("quantiles",), advice))
            self.plain({})
        return self


class Exponential(Marginal):
    """F(v) = 1 - exp(-rate v)."""

    sets = (("rate",),)
    type: Literal["exponential"]
    rate: Parameter | None = None
    """One over the mean."""

    def plain(self, p: Values) -> Distribution:
        return distributions.Exponential(p["rate"])


class StudentT(WithMoments):
    """Student's t distribution, shifted and scaled."""

    sets = (("df", "location", "scale"), *(("df", *keys) for keys in MOMENTS))
    positive = (*Marginal.positive, "df")
    type: Literal["student_t"]
    df: Parameter | None = None
    """The degrees of freedom."""
    location: Parameter | None = None
    """The centre."""
    scale: Parameter | None = None
    """The factor on a standard t variable. The standard deviation is sqrt(df / (df - 2)) times this."""

    def plain(self, p: Values) -> Distribution:
        if "scale" in p:
            return distributions.StudentT(p["df"], p["location"], p["scale"])
        return distributions.StudentT(p["df"], p["mean"], sd_of(p) * np.sqrt(1 - 2 / p["df"]))

    def own_rules(self, p: Values) -> Iterator[Rule]:
        if "mean" in p:
            yield Rule("df", p["df"] > 2, "greater than 2 to have an sd, or else write location and scale")
