"""The posterior of one segment in one scenario, near one explanation of the shared normals, as a search sees it.

It is a distribution of the free shared normals and the segment's own, in one vector. About its likeliest point it is
standard normal, but for a few non-Gaussian directions, along which its true density and its true scores are used.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnlevee.inference.conditioning.block import Block
from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.conditioning.shapes import LogWeight, Shape, orthonormal, shape_of
from bnlevee.inference.conditioning.tangents import Constraints
from bnlevee.inference.design_points.surrogate import Surrogate, surrogate_points
from bnlevee.probability.arrays import Array, floats

_MOST_DIRECTIONS = 10
_FLATTERED = 3.0
"""A log density that a surrogate puts too high by more than this is corrected."""
_WIDE = 1.15
"""A direction has heavy tails if it takes this standard deviation to cover them."""
_LINE, _CURVED = floats([0, 0.01, 4, -4]), 1.2
"""It is curved if, four steps along it, the normals lie this far from their tangent."""
_OFF_IN_DENSITY, _OFF_IN_NORMALS = 0.7, 0.5
"""Errors in the log density and in the normals at a design point, beyond which it is searched for again."""


class Centre:
    """A point about which the free shared normals are drawn, with the density that all values give them there."""

    def __init__(self, conditioned: Conditioned, point: Array) -> None:
        self.conditioned, self.point = conditioned, point
        shape = conditioned.shape
        self.heavy = np.hstack([_wide(shape), conditioned.block.bends[:, :_MOST_DIRECTIONS]])
        self.varying = orthonormal(np.hstack([self.heavy, shape.non_gaussian, shape.near_gaussian]).T)
        """The directions along which that density may not be Gaussian."""

    def beside(self, segment_index: int, *, by_surrogate: bool = True) -> tuple[LogWeight, Constraints | None]:
        """For steps from the point, the log weight over that of standard normals about it, with the values of this
        segment replaced by their hint; and that hint."""
        conditioned, count = self.conditioned, self.varying.shape[1]
        hint = (
            conditioned.likeliest_scenario(segment_index).block.message()
            if segment_index in conditioned.looking_above
            else None
        )
        if not count:
            return (lambda steps: np.zeros(steps.shape[1])), hint
        normals, values = self._surrogate_data
        slopes = Surrogate(values, count).slopes

        def exchanged(normals: Array) -> Array | float:
            return hint.log_likelihood(normals) - conditioned.log_likelihood([segment_index], normals) if hint else 0.0

        def exact(along: Array) -> Array:
            if not hint:
                return self._exact(along)
            return self._exact(along) + exchanged(self._normals(along))

        # The likelihood of all other segments would take long at each step of a search.
        at = Surrogate(values + exchanged(normals), count).at if by_surrogate and conditioned.looking_above else exact

        def log_weight(steps: Array) -> Array:
            along = self.varying.T @ steps
            return floats(at(along) - slopes @ along)

        return log_weight, hint

    def log_corrections(self, segment_index: int, points: Array) -> Array:
        """For free shared normals (points, size) that a search ended in. With outskirts, the surrogate can
        make a state seem likely that is not, and that would take the draws of those that are."""
        if not (self.conditioned.block.core and len(points)):
            return np.zeros(len(points))
        steps = np.hstack([np.zeros((len(self.point), 1)), (points - self.point).T])
        errors = self.beside(segment_index, by_surrogate=False)[0](steps) - self.beside(segment_index)[0](steps)
        return np.where(errors[1:] - errors[0] < -_FLATTERED, errors[1:] - errors[0], 0)

    def _normals(self, along: Array) -> Array:
        return self.conditioned.shared(self.point[:, None] + self.varying @ along).normals

    def _exact(self, along: Array) -> Array:
        return self.conditioned.log_weight(self.point[:, None] + self.varying @ along)

    @cached_property
    def _surrogate_data(self) -> tuple[Array, Array]:
        along = surrogate_points(self.varying.shape[1])
        return self._normals(along), self._exact(along)


@dataclass(frozen=True, eq=False)
class LocalPosterior:
    centre: Centre
    block: Block
    shape: Shape
    """In steps from the centre, with the own normals at 0."""
    log_shared: LogWeight
    hint: Constraints | None
    """Those of `Centre.beside`."""
    is_thorough: bool = False

    @classmethod
    def of(cls, centre: Centre, segment_index: int, number: int) -> "LocalPosterior":
        """For the scenario with this number."""
        conditioned, size = centre.conditioned, len(centre.point)
        scenario = conditioned.scenarios[segment_index][number]
        own = scenario.shape
        peaks, non_gaussian, near_gaussian = (
            _below(size, each) for each in (own.peaks.T, own.non_gaussian, own.near_gaussian)
        )
        alone = cls(
            centre,
            scenario.block,
            replace(own, peaks=peaks.T, non_gaussian=non_gaussian, near_gaussian=near_gaussian),
            *centre.beside(segment_index),
        )
        if not alone.hint:
            return alone
        rows = np.concatenate([scenario.block.rows[:, :size], alone.hint.rows])
        shared = orthonormal(np.concatenate([conditioned.block.linear(rows)[1], centre.heavy.T]))
        basis = np.hstack([alone._above(shared), _below(size, scenario.block.basis)])
        return replace(alone, shape=shape_of(lambda steps: alone._weighed(steps)[1], basis, peaks.T[1:]))

    @property
    def shared_size(self) -> int:
        return len(self.centre.point)

    @property
    def size(self) -> int:
        return self.shared_size + self.block.terms.size

    @cached_property
    def peaks(self) -> Array:
        """(peaks, size): the explanations of the values, the likeliest first."""
        return floats(self._above(self.centre.point[:, None]).T + self.shape.peaks)

    @cached_property
    def heavy(self) -> Array:
        """(size, directions) along which a state far out may matter, though the slopes at the peak do not show it:
        the tails are heavy, the normals leave their tangent, or there is another peak."""
        own_bends = _below(self.shared_size, self.block.bends[:, :_MOST_DIRECTIONS])
        found = [_wide(self.shape), own_bends, self._above(self.centre.heavy), (self.peaks[1:] - self.peaks[0]).T]
        if self._varying.shape[1]:
            lines = self._weighed(self.shape.peaks[0][:, None] + np.kron(self._varying, _LINE))[0]
            lines = lines.reshape(self.size, -1, len(_LINE))
            tangents = lines[:, :, :1] + (lines[:, :, 1:2] - lines[:, :, :1]) / _LINE[1] * _LINE
            found.append(self._varying[:, np.linalg.norm(lines - tangents, axis=0).max(axis=1) > _CURVED])
        return orthonormal(np.hstack(found).T)

    @cached_property
    def non_gaussian(self) -> Array:
        """(size, directions), orthonormal: the `heavy` ones and, if thorough, all in which the weight varies much."""
        return orthonormal(np.hstack([self.heavy, self._varying]).T) if self.is_thorough else self.heavy

    @cached_property
    def _varying(self) -> Array:
        return np.hstack([self.shape.non_gaussian, self.shape.near_gaussian, self._above(self.centre.varying)])

    @cached_property
    def thorough(self) -> "LocalPosterior":
        return replace(self, is_thorough=True)

    def misleads(self, steps: Array) -> bool:
        """Whether the density or the normals after these steps (steps, size) are far from what it takes them to be."""
        if self.thorough.non_gaussian.shape[1] == self.non_gaussian.shape[1]:
            return False
        along, peak = self.non_gaussian @ (self.non_gaussian.T @ steps.T), self.shape.peaks[0]
        trials = np.hstack([along, (along + steps.T) / 2, steps.T])
        normals, log_weight = self._weighed(peak[:, None] + trials)
        start, middle, end = np.split(normals, 3, axis=1)
        before, _, after = np.split(log_weight - peak @ trials, 3)
        bowed = 2 * np.linalg.norm(start - 2 * middle + end, axis=0)
        return not ((np.abs(after - before) < _OFF_IN_DENSITY) & (bowed < _OFF_IN_NORMALS)).all()

    @cached_property
    def at_peak(self) -> Array:
        """(size, 1): the normals at the first peak."""
        return self._weighed(self.shape.peaks[:1].T)[0]

    @cached_property
    def moves(self) -> Array:
        """(size, directions): all the ways in which steps along the non-Gaussian directions move the normals."""
        count = self.non_gaussian.shape[1]
        if not count:
            return np.zeros((self.size, 0))
        probes = 2.5 * np.random.default_rng(0).normal(size=(count, 12 + 4 * count))
        return orthonormal(np.nan_to_num(self.along_non_gaussian(probes)[0] - self.at_peak).T)

    def linear(self, rows: Array) -> Array:
        """Combinations of the normals as combinations of the free ones, but for the non-Gaussian directions."""
        shared_block = self.centre.conditioned.block
        if self.block.is_empty and shared_block.is_empty:
            return rows
        on_shared, on_own = self.block.linear(rows)
        found = np.hstack([shared_block.linear(on_shared)[1], on_own])
        return floats(found - (found @ self.non_gaussian) @ self.non_gaussian.T)

    def along_non_gaussian(self, steps: Array) -> tuple[Array, Array]:
        """For steps (directions, trials) from the first peak: the normals, and the cost beside half their squares."""
        peak, moves = self.shape.peaks[0], self.non_gaussian @ steps
        normals, log_weight = self._weighed(peak[:, None] + moves)
        return normals, self._height + peak @ moves - log_weight

    @cached_property
    def _height(self) -> float:
        return float(self._weighed(self.shape.peaks[:1].T)[1][0])

    def _weighed(self, steps: Array) -> tuple[Array, Array]:
        """The normals and their log weight, in which the segment's true likelihood takes the place of its hint."""
        on_shared, on_own = steps[: self.shared_size], steps[self.shared_size :]
        shared = self.centre.conditioned.shared(self.centre.point[:, None] + on_shared).normals
        own = self.block.draw(on_own, shared)
        log_weight = self.log_shared(on_shared) + own.steering
        if self.hint:
            log_weight = log_weight - self.hint.log_likelihood(shared)
        return np.concatenate([shared, own.normals]), log_weight

    def _above(self, columns: Array) -> Array:
        return np.concatenate([columns, np.zeros((self.block.terms.size, columns.shape[1]))])


def _wide(shape: Shape) -> Array:
    return floats(shape.non_gaussian[:, shape.factors > _WIDE])


def _below(shared_size: int, columns: Array) -> Array:
    return np.concatenate([np.zeros((shared_size, columns.shape[1])), columns])
