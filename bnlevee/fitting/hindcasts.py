"""The posterior of a lognormal model factor M from hindcasts, on a grid of its mu and sigma (Roscoe's dissertation,
chapter 6). The true stability factor is M times the computed one, and is below 1 where the levee failed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from bnlevee.fitting import NoFitError
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import log_sum

READINGS = ("below", "between", "equal")
"""What a failure says of the true factor: below 1, between a lower bound and 1, or equal to 1."""
PRIORS = ("uniform", "informed")
FEWEST, MOST = 3, 2000
_CELLS = 100
"""Along each side of the grid."""
_MU, _SIGMA = (-1.5, 1.5), (0.001, 1.0)
_INFORMED = np.log(2.0)
"""The variance of log sigma for a lognormal sigma with mean 0.1 and standard deviation 0.1."""
_NEGLIGIBLE = 1e-12
"""A cell with less weight changes no quantile that is given."""
_FEWEST_CELLS = 1.2
"""A posterior with a smaller standard deviation than this many cells of the grid gets a finer one."""
_NEAR_THE_END, _AGAINST_THE_END = 0.97, 0.25
"""The grid of mu is too narrow if, beyond the first share of its range, the posterior has the second."""
_MISFIT = 0.03
"""In scores: 3% of the probability at the median, and 13% at 1e-5."""


class Hindcast(NamedTuple):
    computed: float
    reading: str | None
    """None for a survival."""
    lower_bound: float = 0.0


class Prior(NamedTuple):
    kind: str
    limits: tuple[float, float] | None
    beyond: float
    """The largest probability that an expert allows for M beyond each of the limits."""

    def log_density(self, mu: Array, sigma: Array) -> Array:
        found = 0 * mu
        if self.kind == "informed":
            found = -2 * mu**2 - np.log(sigma) - (np.log(sigma / 0.1) + _INFORMED / 2) ** 2 / (2 * _INFORMED)
        if self.limits:
            (low, high), distance = np.log(self.limits), -ndtri(self.beyond) * sigma
            found = np.where((mu - distance >= low) & (mu + distance <= high), found, -np.inf)
        return found


@dataclass(frozen=True)
class Posterior:
    mu: Array
    sigma: Array
    log_prior: Array
    hindcasts: tuple[Hindcast, ...]

    @cached_property
    def _log_weights(self) -> Array:
        return floats(sum((self._log_likelihood(each) for each in self.hindcasts), self.log_prior))

    @cached_property
    def weights(self) -> Array:
        return floats(softmax(self._log_weights))

    def quantiles(self, shares: Array) -> Array:
        """Of M, with the uncertainty of mu and sigma in it."""
        kept = self.weights > _NEGLIGIBLE
        mu, sigma, weights = self.mu[kept], self.sigma[kept], self.weights[kept]
        low, high = np.full(len(shares), -8.0), np.full(len(shares), 8.0)
        for _ in range(24):
            middle = (low + high) / 2
            enough = ndtr((middle[:, None] - mu) / sigma) @ weights >= shares
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return floats(np.exp((low + high) / 2))

    def left_out(self) -> Array:
        """For each hindcast, the probability that all the others give to its failure or survival (Eq. 6.17)."""
        found = []
        for each in self.hindcasts:
            others = self._log_weights - self._log_likelihood(each)
            outcome = self._log_likelihood(each._replace(reading=each.reading and "below"))
            found.append(np.exp(log_sum(others + outcome) - log_sum(others)))
        return floats(found)

    def _log_likelihood(self, hindcast: Hindcast) -> Array:
        score = (-np.log(hindcast.computed) - self.mu) / self.sigma
        if hindcast.reading == "equal":
            return floats(-(score**2) / 2 - np.log(self.sigma))
        if hindcast.reading == "between":
            low = score + np.log(hindcast.lower_bound) / self.sigma
            # From the tail that has the digits.
            larger, smaller = log_ndtr(np.where(low > 0, [-low, -score], [score, low]))
            return floats(larger + np.log1p(-np.exp(smaller - larger)).clip(-700))
        return floats(log_ndtr(score if hindcast.reading else -score))


def posterior_of(hindcasts: tuple[Hindcast, ...], prior: Prior) -> Posterior:
    """The grid closes in on a posterior that is too narrow for it. The caller silences NumPy's warnings."""
    box = floats([_MU, _SIGMA])
    for _ in range(5):
        grid = floats(np.meshgrid(*(np.linspace(low, high, _CELLS) for low, high in box))).reshape(2, -1)
        found = Posterior(grid[0], grid[1], prior.log_density(*grid), hindcasts)
        if not np.isfinite(found.log_prior).any():
            raise NoFitError("the limits leave the model factor no room; take them farther apart, around 1")
        cells = np.diff(box)[:, 0] / (_CELLS - 1)
        spread = np.sqrt((grid - (grid @ found.weights)[:, None]) ** 2 @ found.weights)
        if (spread > _FEWEST_CELLS * cells).all():
            break
        likely = grid[:, found.weights > 1e-9 * found.weights.max()]
        box = np.column_stack([likely.min(axis=1) - cells, likely.max(axis=1) + cells]).clip(box[:, :1], box[:, 1:])
    if found.weights[np.abs(found.mu) > _NEAR_THE_END * max(_MU)].sum() > _AGAINST_THE_END:
        raise NoFitError(
            "the fit did not converge: the model factor would lie beyond 0.22 to 4.5. "
            "Check that the column holds stability factors, resistance over load"
        )
    return found


def as_lognormals(posterior: Posterior) -> Array:
    """(components, 3): the weight, mu and sigma of the fewest lognormals whose mixture has the quantiles of M.

    One lognormal lacks the heavy tails that an uncertain sigma gives. The mixture errs by 0.03 in score at most,
    out to a probability of 1e-5, or else is the best of five."""
    from scipy.optimize import least_squares

    scores = np.linspace(-4.3, 4.3, 45)
    logs = np.log(posterior.quantiles(ndtr(scores)))

    def parts(packed: Array) -> Array:
        weights, mu, sigma = packed.reshape(3, -1)
        return np.stack([softmax(weights), mu, np.exp(sigma)])

    def misfit(packed: Array) -> Array:
        weights, mu, sigma = parts(packed)
        side = np.where(scores > 0, -1, 1)
        return floats(
            side * ndtri((ndtr(side[:, None] * (logs[:, None] - mu) / sigma) @ weights).clip(1e-300, 1 - 1e-16))
            - scores
        )

    slopes = np.diff(logs) / np.diff(scores)
    for count in range(1, 6):
        spreads = np.linspace(np.log(slopes.min()), np.log(np.ptp(logs) / 7), count)
        start = np.concatenate([-np.arange(count), np.full(count, np.median(logs)), spreads])
        found = least_squares(misfit, start, max_nfev=300)
        if np.abs(found.fun).max() < _MISFIT:
            break
    table = parts(found.x).T
    return floats(table[np.argsort(-table[:, 0])])
