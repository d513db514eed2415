"""Losses that are far larger than usual, and so may make up the risk though few draws meet them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bnlevee.model.formulas.expression import Call, Expression, Number, names
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import State
from bnlevee.model.schema.years import YEAR
from bnlevee.network.margins import margin_of
from bnlevee.probability.arrays import Array, Mask, floats

_USUAL, _FARTHEST = 2.0, 8.0
"""Distances from the medians, in scores."""
_ALONG_AXIS, _SCATTERED = 129, 1024
"""Probes along each input, and in all directions."""
_LARGE = 10.0
"""A loss is large from this many times the usual one, and each next level is at least as many times the last."""
_MOST_LEVELS = 5
_IF_USUALLY_NONE = 1e-3
"""Where there is usually no loss at all, this share of the smallest one stands for the usual."""


class LargeLoss(NamedTuple):
    margin: Expression
    """It is negative where the loss passes a level."""
    log_size: float
    """Of the losses up to the next level, over the usual one."""


@lru_cache(maxsize=4096)
def large_losses(section: CrossSection, loss: Expression, year: float | None) -> list[LargeLoss]:
    losses, is_usual = probed_losses(section, loss, year)
    if not (losses > 0).any():
        return []
    usual = float(losses[is_usual].max(initial=0)) or _IF_USUALLY_NONE * float(losses[losses > 0].min())
    factor = max(_LARGE, (losses.max() / usual / _LARGE) ** (1 / _MOST_LEVELS))
    found, level = [], _LARGE * usual
    while level < losses.max():
        if (up_to_next := losses[(losses > level) & (losses <= factor * level)]).size:
            margin = margin_of(section, Call(">", (loss, Number(level))))
            found.append(LargeLoss(margin, math.log(up_to_next.max() / usual)))
        level *= factor
    return found


def probed_losses(section: CrossSection, loss: Expression, year: float | None = None) -> tuple[Array, Mask]:
    """At widely spread states, and whether each of those is a usual one. What is no amount is left out."""
    inputs = list(section.inputs(names(loss)))
    directions = np.random.default_rng(0).standard_normal((len(inputs), _SCATTERED if len(inputs) > 1 else 0))
    scattered = directions / np.linalg.norm(directions, axis=0) * np.linspace(0, _FARTHEST, directions.shape[1])
    along_axes = np.kron(np.eye(len(inputs)), np.linspace(-_FARTHEST, _FARTHEST, _ALONG_AXIS))
    points = np.hstack([np.zeros((len(inputs), 1)), along_axes, scattered])
    scores = dict(zip(inputs, points[:, None], strict=True))
    with np.errstate(all="ignore"):
        state = State(section, floats([0]), scores.__getitem__, {} if year is None else {YEAR: floats(year)})
        losses = np.broadcast_to(state.evaluate(loss), (1, points.shape[1]))[0]
    is_amount = (losses >= 0) & (losses < np.inf)
    return losses[is_amount], (np.linalg.norm(points, axis=0) <= _USUAL)[is_amount]
