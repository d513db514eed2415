"""What other thresholds would give, by which the chosen one is judged."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bnlevee.fitting import NoFitError
from bnlevee.fitting.gauges import Gauge
from bnlevee.fitting.maximum_likelihood import fitted

_FEWEST_PEAKS = 5
"""For a mean excess with an interval."""


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """What another threshold would give. From a good one up, the mean excess is straight and the shape is level."""

    threshold: float
    peaks: int
    mean_excess: float
    mean_excess_ci95: tuple[float, float]
    shape: float
    """Not a number where there is no fit."""
    shape_ci95: tuple[float, float]


def thresholds_around(gauge: Gauge, threshold: float, apart: float | None) -> tuple[Threshold, ...]:
    """From one that four times as many values pass, up to one that ten do."""
    ordered = np.sort(gauge.values)
    ranks = np.geomspace(10, min(max(4 * (ordered > threshold).sum(), 20), len(ordered) - 1), 20).astype(np.intp)
    others = []
    for level in np.unique(ordered[-1 - ranks]).tolist():
        peaks = gauge.record.peaks(level, apart) if gauge.record else ordered[ordered > level]
        if len(peaks) >= _FEWEST_PEAKS:
            mean, error = float(peaks.mean()) - level, 1.96 * float(peaks.std(ddof=1)) / len(peaks) ** 0.5
            shape = spread = math.nan
            with suppress(NoFitError):
                # Evenly spaced ranks of a long list give much the same shape, and far sooner.
                other = fitted("gpd", np.sort(peaks)[:: -(1 + len(peaks) // 5000)], level)
                shape, spread = other.parameters["shape"], 1.96 * other.standard_errors["shape"]
            others.append(
                Threshold(
                    threshold=level,
                    peaks=len(peaks),
                    mean_excess=mean,
                    mean_excess_ci95=(mean - error, mean + error),
                    shape=shape,
                    shape_ci95=(shape - spread, shape + spread),
                )
            )
    return tuple(others)
