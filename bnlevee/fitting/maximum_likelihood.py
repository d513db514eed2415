"""Gumbel, GEV and GPD by maximum likelihood, with intervals from the profile likelihood (Coles 2001)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.fitting import NoFitError
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.extremes import from_gumbel_variate, to_gumbel_variate

PARAMETERS = {"gumbel": ("location", "scale"), "gev": ("location", "scale", "shape"), "gpd": ("scale", "shape")}
FEWEST = 10
"""With fewer values the likelihood is too skewed for its intervals to hold."""
_HALF_CHI2 = 1.9207
"""The rise in the negative log likelihood at the ends of a 95% interval."""
_QUADRATIC = 3000
"""With more different values than this, the likelihood is as good as normal."""
_STEP = 1e-4
_FEWEST_DISTINCT = 5
"""More than the parameters, or coarse rounding would be fitted."""
_LEAST_SHAPE, _MOST_SHAPE = -0.9, 1.5
"""Towards -1 the likelihood has no maximum, and no load has a tail as heavy as the other."""
_FLAT = 1e-6
"""With less curvature than this in some direction, the data do not fix the parameters."""


@dataclass(frozen=True)
class Likelihood:
    """Of values in standard units. The scale enters by its logarithm."""

    family: str
    values: Array
    counts: Array

    def unpacked(self, trials: Array) -> tuple[Array, Array, Array]:
        """Location, scale and shape, from (parameters, trials)."""
        named = dict(zip(PARAMETERS[self.family], trials, strict=True))
        zero = np.zeros_like(trials[0])
        return named.get("location", zero), np.exp(named["scale"]), named.get("shape", zero)

    def cost(self, trials: Array) -> Array:
        """The negative logarithm. Below a shape of -1 the likelihood has no maximum."""
        location, scale, shape = (each[..., None] for each in self.unpacked(trials))
        y = to_gumbel_variate((self.values - location) / scale, shape)
        terms = np.log(scale) + (1 + shape) * y + (0 if self.family == "gpd" else np.exp(-y))
        found = terms @ self.counts
        return np.where(np.isfinite(found) & (shape[..., 0] > -1), found, np.inf)


@dataclass(frozen=True)
class Fitted:
    likelihood: Likelihood
    best: Array
    covariance: Array
    centre: float
    unit: float

    @property
    def parameters(self) -> dict[str, float]:
        location, scale, shape = map(float, self.likelihood.unpacked(self.best))
        found = {"location": self.centre + self.unit * location, "scale": self.unit * scale, "shape": shape}
        return {name: found[name] for name in PARAMETERS[self.likelihood.family]}

    @property
    def standard_errors(self) -> dict[str, float]:
        units = {"location": self.unit, "scale": self.parameters["scale"], "shape": 1}
        return {name: units[name] * float(self.covariance[i, i]) ** 0.5 for i, name in enumerate(self.parameters)}

    @property
    def log_likelihood(self) -> float:
        return -float(self.likelihood.cost(self.best) + self.likelihood.counts.sum() * np.log(self.unit))

    def levels(self, reduced: Array) -> tuple[Array, Array, Array]:
        """At these values of -log(-log F), or for a GPD of -log(1 - G): the level and the ends of its interval."""
        location, scale, shape = self.likelihood.unpacked(np.column_stack([self.best, self._edge]))
        found = self.centre + self.unit * (location + scale * from_gumbel_variate(reduced[:, None], shape))
        return found[:, 0], found.min(axis=1), found.max(axis=1)

    @cached_property
    def _edge(self) -> Array:
        """(parameters, points) around the region that the data allow. A profile interval is a level's range on it."""
        count = 2000 if len(self.best) == 3 else 360
        turn, height = np.arange(count) * np.pi * (3 - 5**0.5), (np.arange(count) + 0.5) * 2 / count - 1
        flat = np.stack([np.cos(turn), np.sin(turn)])
        unit = flat if len(self.best) == 2 else np.vstack([flat * np.sqrt(1 - height**2), height])
        rays = np.linalg.cholesky(self.covariance) @ unit * np.sqrt(2 * _HALF_CHI2)
        if len(self.likelihood.values) > _QUADRATIC:
            return floats(self.best[:, None] + rays)
        low, high, allowed = np.full(count, 0.03), np.full(count, 30.0), self.likelihood.cost(self.best) + _HALF_CHI2
        for _ in range(13):
            middle = np.sqrt(low * high)
            inside = self.likelihood.cost(self.best[:, None] + middle * rays) < allowed
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return floats(self.best[:, None] + low * rays)


def fitted(family: str, values: Array, threshold: float = 0.0) -> Fitted:
    """The caller silences NumPy's warnings."""
    from scipy.optimize import minimize

    what = "peaks" if family == "gpd" else "yearly maxima"
    distinct, counts = np.unique(values, return_counts=True)
    if len(values) < FEWEST:
        advice = "lower the threshold, or use a longer record" if family == "gpd" else "use a longer record"
        raise NoFitError(f"a fit needs at least {FEWEST} {what}, and there are {len(values)}; {advice}")
    if len(distinct) < _FEWEST_DISTINCT:
        raise NoFitError(f"the {what} have only {len(distinct)} different values; check the column and its rounding")
    centre = threshold if family == "gpd" else float(np.median(values))
    unit = float(np.abs(values - centre).mean())
    likelihood = Likelihood(family, (distinct - centre) / unit, floats(counts))
    options = {"xatol": 1e-7, "fatol": 1e-9 * len(values), "maxiter": 2000}
    best = np.zeros(len(PARAMETERS[family]))
    for size in (0.2, 0.02):
        found = minimize(
            lambda trial: float(likelihood.cost(trial)),
            best,
            method="Nelder-Mead",
            options=options | {"initial_simplex": best + size * np.eye(len(best) + 1, len(best))},
        )
        best = found.x
    curvature = _curvature(likelihood, best)
    settled = found.success and np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature).min() > _FLAT
    _, _, shape = likelihood.unpacked(best)
    if not settled or not _LEAST_SHAPE < shape < _MOST_SHAPE:
        advice = "another threshold" if family == "gpd" else "a Gumbel distribution" if family == "gev" else "more data"
        raise NoFitError(
            f"the fit did not converge: these {what} do not follow a {family} distribution. "
            f"Look for outliers, gap codes and a ceiling in the data, or try {advice}"
        )
    return Fitted(likelihood, best, floats(np.linalg.inv(curvature)), centre, unit)


def _curvature(likelihood: Likelihood, best: Array) -> Array:
    steps = _STEP * np.eye(len(best))

    def at(a: int, b: int) -> Array:
        return likelihood.cost(best[:, None, None] + a * steps[:, :, None] + b * steps[:, None, :])

    return (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * _STEP**2)
