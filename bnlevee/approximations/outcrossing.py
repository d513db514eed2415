"""From a cross section to a segment, by the rate at which a Gaussian process crosses a level.

Modified outcrossing is that of Roscoe et al. (2020), appendix A, with the factor 1 / (sqrt(2) pi d) in the rate where
they print 1 / (sqrt(2 pi) d). Level crossing leaves the fully correlated part inside the process.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bnlevee.approximations.equivalent_planes import FAR, Plane, beta_of
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import tail

_FULLY_CORRELATED = 1e-9
"""With less than this share of the variance varying along it, a segment is its cross section."""


@dataclass(frozen=True)
class Fields:
    """Each variable's correlation at a distance x is residual + (1 - residual) exp(-(x / length)^2)."""

    residuals: Array
    lengths: Array

    @classmethod
    def of(cls, pairs: Sequence[tuple[float, float]]) -> "Fields":
        return cls(*floats(pairs).reshape(-1, 2).T)

    def residual(self, alpha: Array) -> float:
        """Eq. A4."""
        return float(alpha**2 @ self.residuals)

    def curvature(self, alpha: Array) -> float:
        """Minus the second derivative of the limit state's correlation at distance 0."""
        return float(2 * alpha**2 @ ((1 - self.residuals) / self.lengths**2))


def outcrossed(section: Plane, fields: Fields, length: float, *, deltares: bool = False) -> Plane:
    """The segment. The paper's form takes the whole length. Deltares' leaves out what the first cross section
    stands for."""
    beta, alpha = section
    rho, curvature = fields.residual(alpha), fields.curvature(alpha)
    if abs(beta) >= FAR or 1 - rho < _FULLY_CORRELATED or not curvature:
        return section
    d = math.sqrt(2 * (1 - rho) / curvature)
    width = d * math.sqrt(math.pi / (1 - rho)) / max(beta, 0.1)
    crossed = max(length - width, 0) if deltares else length
    shared = np.linspace(-9, max(9, beta + 9), 4001)

    def segment(beta: float) -> float:
        given = (beta - shared * math.sqrt(rho)) / math.sqrt(1 - rho)
        crossings = crossed * np.exp(-(given**2) / 2) / (math.sqrt(2) * math.pi * d)
        failing = -np.expm1(log_ndtr(beta) - crossings)
        return beta_of(min(float(np.trapezoid(failing * np.exp(-(shared**2) / 2), shared)) / math.sqrt(2 * math.pi), 1))

    # The fully correlated part keeps the influence that its slope gives it, and the rest goes to the other parts.
    common = min(abs(math.sqrt(rho) * (segment(beta + 0.01) - segment(beta - 0.01)) / 0.02), 1)
    r = fields.residuals + (1 - fields.residuals) * np.exp(-((width / fields.lengths) ** 2))
    scaled = alpha * (common * np.sqrt(r / max(rho, 1e-12)) + np.sqrt((1 - common**2) * (1 - r) / (1 - rho)))
    return Plane(segment(beta), scaled / np.linalg.norm(scaled) if scaled.any() else alpha)


def level_crossing(section: Plane, fields: Fields, length: float) -> tuple[float, float]:
    """The failure probability of a segment, and its characteristic length: that of an independent part."""
    rate = math.sqrt(fields.curvature(section.alpha)) / (2 * math.pi) * math.exp(-(section.beta**2) / 2)
    if abs(section.beta) >= FAR or not rate:
        return section.pf, math.inf
    return float(-np.expm1(log_ndtr(section.beta) - length * rate)), section.pf / rate


def markov_segment(beta: float, step_correlation: float, sections: int) -> float:
    """The probability that a first-order Markov chain of standard normals rises above beta, by quadrature."""
    spread = math.sqrt(max(1 - step_correlation**2, 1e-4))
    low = min(-7, beta - 3)
    nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(3 * (beta - low) / spread, 60, 1500)))
    u, weights = low + (nodes + 1) * (beta - low) / 2, weights * (beta - low) / 2 / math.sqrt(2 * math.pi)
    mean = math.sqrt(1 - spread**2) * u
    step = weights[:, None] * np.exp(-(((u[:, None] - mean) / spread) ** 2) / 2) / spread
    safe, leaving, failed = weights * np.exp(-(u**2) / 2), tail((beta - mean) / spread), float(tail(floats(beta)))
    for _ in range(sections - 1):
        failed += float(leaving @ safe)
        safe = step @ safe
    return min(failed, 1.0)


def equivalent_length(beta: float, length: float, segment_pf: float) -> float:
    """The d in exp(-(x / d)^2) for which level crossing gives a segment of this length this probability."""
    crossings = float(log_ndtr(beta)) - math.log1p(-min(segment_pf, 1 - 1e-15))
    return length * math.exp(-(beta**2) / 2) / (math.sqrt(2) * math.pi * crossings) if crossings > 0 else math.inf
