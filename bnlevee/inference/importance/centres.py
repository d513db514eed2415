"""The centres about which the free shared normals are drawn: one for each explanation of the evidence."""

import math

import numpy as np

from bnlevee.inference.importance.shifts import Shifts
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.weights import efficiency, log_sum

NEW_CENTRE = 1.0
"""A point that is farther than this from all centres is worth a pilot run of its own."""
_SAME_CENTRE = 2.2
"""Centres that end nearer to each other than this are one: the halves of one standard normal lie 1.6 apart."""
_MOST = 6
_EFFECTIVE = 0.25
"""A step towards the posterior is cut short so as to keep this share of the samples effective."""
_NEGLIGIBLE = math.log(1e-15)
"""A centre with less probability is dropped."""
_MATTERS = math.log(1e-3)
"""One with less than this may still move when the rounds end."""


def centres_at(points: Array, log_shares: Array) -> Shifts:
    return Shifts.of(points, points.shape[1], log_shares - log_sum(log_shares))


def with_centres(centres: Shifts, points: Array) -> Shifts:
    """With as many of these points as are new and fit. A pilot run then shows what each is worth."""
    found = centres.shared
    for point in points:
        if len(found) < _MOST + len(centres.shared) and np.linalg.norm(found - point, axis=1).min() > NEW_CENTRE:
            found = np.vstack([found, point])
    return centres_at(found, np.zeros(len(found)))


def moved_centres(centres: Shifts, free: Array, log_weight: Array, involved: Mask) -> tuple[Shifts, float]:
    """Each moved towards the weighted mean of the draws `free` (size, samples) that are nearest to it, the likeliest
    first, and the longest move of one that matters. Only the `involved` normals can have moved."""
    if not np.isfinite(log_weight).any():
        return centres, math.inf
    nearest = (centres.shared @ free - (centres.shared**2).sum(axis=1, keepdims=True) / 2).argmax(axis=0)
    log_masses = floats([log_sum(log_weight[nearest == i]) for i in range(len(centres.shared))]) - log_sum(log_weight)
    points: list[Array] = []
    masses: list[float] = []
    longest = 0.0
    for i in np.argsort(-log_masses)[: (log_masses > _NEGLIGIBLE).sum()].tolist():
        step = _step(free[:, nearest == i] - centres.shared[i][:, None], log_weight[nearest == i], involved)
        point = centres.shared[i] + step
        if log_masses[i] > _MATTERS:
            longest = max(longest, float(np.abs(step).max(initial=0)))
        twins = [j for j, other in enumerate(points) if np.linalg.norm(other - point) < _SAME_CENTRE]
        if twins:
            total = float(np.logaddexp(masses[twins[0]], log_masses[i]))
            points[twins[0]] += (point - points[twins[0]]) * math.exp(log_masses[i] - total)
            masses[twins[0]] = total
        else:
            points.append(point)
            masses.append(float(log_masses[i]))
    return centres_at(np.stack(points), floats(masses)), longest


def _step(about: Array, log_weight: Array, involved: Mask) -> Array:
    """The weighted mean, without what the noise of so few samples could have given."""
    log_weight, about = log_weight[np.isfinite(log_weight)], about[:, np.isfinite(log_weight)]
    power = next((each for each in 0.7 ** np.arange(40) if efficiency(each * log_weight) >= _EFFECTIVE), 0.0)
    weights = np.exp(power * (log_weight - log_weight.max()))
    weights /= weights.sum()
    step, noise = about @ weights, math.sqrt(weights @ weights * 2 * math.log(1 + involved.sum()))
    return np.where(involved & (np.abs(step) > noise), step, 0)
