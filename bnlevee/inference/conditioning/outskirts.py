"""What the tangents hide: the part of a posterior that lies far outside their narrow Gaussian.

With a heavy-tailed error, a gauge that may be broken or an uncertain spread, a reading may also be an outlier. The
posterior then has more peaks, or a tail, hundreds of the tangents' standard deviations away. So it is looked at across
the whole width of the prior. If it has such outskirts, they get a block of their own in which the readings narrow
nothing, and which is summed over like a scenario.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.cores import Core, half_squared_distance
from bnlevee.inference.conditioning.shapes import Shape, orthonormal, shape_of
from bnlevee.inference.conditioning.tangents import Constraints
from bnlevee.probability.arrays import Array, floats

_NARROW = 0.6
"""A direction is narrowed if the tangents leave less than this share of its standard deviation."""
_FEW = 4
"""The core is bounded in at least this many directions, so that it leaves the wide end of a funnel to the outskirts."""
_NO_SPREAD, _NARROWEST = 1e-2, 1e-9
"""A direction that even the wide draws spread less than the first is fixed. The second keeps widths above 0."""
_FARTHEST_SCORE = 7.0
"""How far to look, in standard deviations of the prior."""
_MOST_LINES, _MOST_POINTS, _SCATTERED = 12, 1500, 200
"""Directions to scan, points along each, and random points besides. They bound the time of the look."""
_HIDDEN = 8.0
"""A state is hidden if the logarithm of its density is this much above what the tangents make it."""
_NEGLIGIBLE = 25.0
"""Unless that is still this far below the peak's."""
_MOST_STARTS, _APART = 8, 0.3
"""Of the search for the peaks of the outskirts, and the least distance between two."""
_BEYOND = 2.0
"""How far the edge lies beyond where the two densities meet, in the logarithm of their ratio."""

Weigh = Callable[[Block, Array], Array]
"""From a block and its free normals (size, samples) to the logarithms of their weights."""


def with_outskirts(block: Block, shape: Shape, above: Array, weigh: Weigh) -> list[tuple[Block, Shape]]:
    """The block as it is or, if it hides anything, its core and its outskirts."""
    peak = block.draw(np.zeros((block.terms.size, 1)), above[:, None]).normals[:, 0]
    wide = block.loosened(np.concatenate([above, peak]))
    rows, widths = _narrowed(block, wide)
    if not len(widths):
        return [(block, shape)]
    core, on_free = _core(block, shape, rows, widths, above, peak), wide.linear(rows)[1]
    centre = rows[:, len(above) :] @ (peak - wide.mean(above))
    steps = _steps(centre, widths)
    free = on_free.T @ (centre[:, None] + steps)
    log_density = weigh(wide, free) - (free**2).sum(axis=0) / 2
    log_density -= log_density[0]
    by_tangents = -half_squared_distance(core.peaks, steps / widths[:, None])
    if not ((log_density > by_tangents + _HIDDEN) & (log_density > -_NEGLIGIBLE)).any():
        return [(block, shape)]

    outside = replace(wide, core=replace(core, inside=False))
    starts = _highest(free.T, log_density - np.logaddexp(0, core.edge + by_tangents))
    basis = orthonormal(np.concatenate([outside.basis.T, on_free]))
    found = shape_of(partial(weigh, outside), basis, starts)
    return [(replace(block, core=core), shape), (outside.stretched(found.stretch), found.after_stretch())]


def _core(block: Block, shape: Shape, rows: Array, widths: Array, above: Array, peak: Array) -> Core:
    """It moves with the normals above as the tangents do. Its edge lies a little beyond where the density of the
    narrow draws falls to that of the wide ones."""
    (on_above, on_free), on_own = block.linear(rows), rows[:, len(above) :]
    values = on_own @ peak - on_above @ above
    offsets = Constraints(np.hstack([-on_above, on_own]) / widths[:, None], values / widths, np.ones(len(widths)))
    edge = _BEYOND + len(widths) / 2 - float(np.log(widths).sum())
    return Core(offsets, shape.peaks @ on_free.T / widths, edge, inside=True)


def _narrowed(block: Block, wide: Block) -> tuple[Array, Array]:
    """Combinations of the normals that are independent in the draws of both blocks, and standard in the wide one; and
    their standard deviations in the other, the narrowest first."""
    rows = block.unmoved
    axes, spreads, _ = np.linalg.svd(wide.linear(rows)[1], full_matrices=False)
    rows = (axes[:, spreads > _NO_SPREAD] / spreads[spreads > _NO_SPREAD]).T @ rows
    axes, widths, _ = np.linalg.svd(block.linear(rows)[1], full_matrices=False)
    count = int((widths < _NARROW).sum())
    narrowest = np.argsort(widths)[: max(count, _FEW) if count else 0]
    return floats(axes[:, narrowest].T @ rows), widths[narrowest].clip(min=_NARROWEST)


def _steps(peak: Array, widths: Array) -> Array:
    """(directions, steps) from the peak: none, lines with points as close as the peak is narrow, and a scatter."""
    steps = [np.zeros((len(peak), 1))]
    for i, width in enumerate(widths[:_MOST_LINES]):
        line = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, min(int(2 * _FARTHEST_SCORE / width), _MOST_POINTS))
        steps.append(np.outer(np.eye(len(peak))[i], line - peak[i]))
    scatter = np.random.default_rng(0).normal(size=(len(peak), _SCATTERED)) * np.linspace(0.5, 2, _SCATTERED)
    return np.hstack([*steps, scatter - peak[:, None], scatter / 2])


def _highest(points: Array, heights: Array) -> Array:
    """The highest points that lie apart."""
    found = points[:0]
    while len(found) < _MOST_STARTS and len(points):
        best = points[heights.argmax()]
        apart = np.linalg.norm(points - best, axis=1) > _APART
        found, points, heights = np.vstack([found, best]), points[apart], heights[apart]
    return found
