"""Several readings as the sums of them that tell most. The top and the bottom of a layer tell by their difference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnlevee.probability.arrays import Array, floats

_FEW_VALUES, _LOOKED_AT = 16, 2000
"""A reading is discrete if it has no more values than the first among as many levees as the second."""
_NO_ERROR = 1e-8
"""The variance that stands for the error of an exact reading, over that of the reading."""
_EMPTY = 1e-300


class Axis(NamedTuple):
    values: Array
    """What would be read on each levee, without error."""
    error: float


def one_axis(axes: Sequence[Axis], weights: Array, losses: Array) -> Axis:
    """The weighted sum that best tells the levees with losses from the rest (Fisher 1936)."""
    return _turned(axes, weights, losses)[0]


def telling_axes(axes: Sequence[Axis], weights: Array, losses: Array) -> list[Axis]:
    """As many, which together say the same, with that weighted sum first. Discrete readings stay as they are."""
    is_discrete = [len(np.unique(each.values[:_LOOKED_AT])) <= _FEW_VALUES for each in axes]
    continuous = [each for each, discrete in zip(axes, is_discrete, strict=True) if not discrete]
    if len(continuous) > 1:
        continuous = _turned(continuous, weights, losses)
    return [*continuous, *(each for each, discrete in zip(axes, is_discrete, strict=True) if discrete)]


def _turned(axes: Sequence[Axis], weights: Array, losses: Array) -> list[Axis]:
    """The readings are scaled so that their errors are alike. Any rotation then leaves those independent."""
    values, errors = floats([each.values for each in axes]), floats([each.error for each in axes])
    covariance = np.cov(values, aweights=weights) + np.diag(errors**2)
    spreads = np.sqrt(np.diag(covariance))
    spreads = np.where(spreads > 0, spreads, 1)
    values, errors = values / spreads[:, None], errors / spreads
    correlation = covariance / np.outer(spreads, spreads)
    variances, principal = np.linalg.eigh(np.diag(errors**2) + _NO_ERROR * correlation)
    scaling = principal / np.sqrt(variances.clip(min=_NO_ERROR**2))
    shift = values @ (weights * losses) / max(float(weights @ losses), _EMPTY) - values @ weights / weights.sum()
    first = np.linalg.solve(scaling, np.linalg.lstsq(correlation, shift, rcond=None)[0])
    rotation = np.linalg.qr(np.column_stack([first, np.eye(len(axes))]))[0]
    slopes = scaling @ rotation
    others = slopes[:, 1:] @ np.linalg.eigh(slopes[:, 1:].T @ correlation @ slopes[:, 1:])[1][:, ::-1]
    found = []
    for each in (slopes[:, 0], *others.T):
        unit = each / np.linalg.norm(each)
        found.append(Axis(unit @ values, float(np.linalg.norm(unit * errors))))
    return found
