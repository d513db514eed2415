"""The weights that make whole levees of the draws of single segments.

Evidence on the other segments enters as the mean likelihood of their plain draws: given the shared normals, they are
independent.
"""

from dataclasses import dataclass

import numpy as np

from bnlevee.inference.importance.batches import Batch, log_heaviest
from bnlevee.inference.tally import ANY_MECHANISM, LOG_ZERO, Ratio
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_mean, of_others, resampled


@dataclass(frozen=True)
class Weights:
    """With W the weight of the shared normals, and L_i the mean weight of the plain draws of segment i. Samples lie
    along the last axis, and what is no logarithm is over exp(`log_scale`)."""

    log_scale: float
    log_evidence: Array
    """(segments,): L_i."""
    log_rest: Array
    """(segments,): W times the L of all other segments."""
    log_levees: Array
    """W times all L."""
    levees: Array
    draws: Array
    """(segments, plain and aimed, copies): each draw's own weight times that of the rest."""
    total: Array
    """What a probability is divided by: the weights of the levees, or their mean where that is known."""
    group: int
    """The samples are stratified in groups of this size."""

    @classmethod
    def of(cls, sampled: Batch, log_total: float | None) -> "Weights":
        log_evidence = log_mean(sampled.log_plain, axis=1)
        log_levees = log_evidence.sum(axis=0) + sampled.log_outer
        log_rest = of_others(log_evidence, np.add, 0) + sampled.log_outer
        log_draws = sampled.log_weights + log_rest[:, None, None]
        log_scale = float(max(log_draws.max(), log_levees.max(), LOG_ZERO))
        levees = np.exp(log_levees - log_scale)
        total = levees if log_total is None else np.full(len(levees), np.exp(log_total - log_scale))
        draws = np.exp(log_draws - log_scale)
        return cls(log_scale, log_evidence, log_rest, log_levees, levees, draws, total, sampled.sampling.group)

    def ratio(self, values: Array, total: Array | None = None) -> Ratio:
        return Ratio.of(values, self.total if total is None else total, self.log_scale, self.group)

    def of_cut_set(self, sampled: Batch, members: list[int], log_picks: list[Array]) -> Array:
        """(copies, samples): of the levees in which these members are `weak_draws`, and the rest is plain."""
        log_others = np.delete(self.log_evidence, members, axis=0).sum(axis=0) + sampled.log_outer
        return floats(np.exp(sum(log_picks) + log_others - self.log_scale) / sampled.sampling.copies)


def plain_picks(sampled: Batch, random: np.random.Generator) -> Indices:
    """(segments, copies, samples): plain draws, each as often as its likelihood asks on average. Those with the same
    place along the copies make one whole levee."""
    copies = sampled.log_plain.shape[1]
    if copies == 1:
        return np.zeros(sampled.log_plain.shape, dtype=np.intp)
    return resampled(sampled.log_plain.transpose(0, 2, 1), copies, random).transpose(0, 2, 1)


def weak_draws(failing: Array, log_weights: Array, members: int, random: np.random.Generator) -> tuple[Indices, Array]:
    """Draws (copies, samples) of one member of a cut set, picked for how they can fail, and the logarithms of their
    weights. They are counted through the plain and then the aimed ones.

    `failing` (mechanisms, table) is the chance that each fails. Alone, a draw counts by that. With m like members and
    one load, it counts by the m-th root of it.
    """
    _, copies, samples = log_weights.shape
    failing, log_flat = failing.reshape(-1, 2 * copies, samples), log_weights.reshape(2 * copies, samples)
    wanted = np.concatenate([failing, failing ** (1 / members)]) * np.exp(log_flat - log_heaviest(log_weights))
    wanted = np.nan_to_num(wanted / wanted.sum(axis=1, keepdims=True))
    # Failure by any mechanism gets as many of the draws as all the named ones together.
    alone, jointly = np.split(wanted, 2)
    chances = wanted.sum(axis=0) + (len(failing) - 1) * (alone[ANY_MECHANISM] + jointly[ANY_MECHANISM])
    chances = np.nan_to_num(chances / chances.sum(axis=0))
    chosen = resampled(np.log(chances.T), copies, random).T
    chance = np.take_along_axis(chances, chosen, axis=0)
    return chosen, np.where(chance > 0, np.take_along_axis(log_flat, chosen, axis=0) - np.log(chance), -np.inf)


def picked(table: Array, chosen: Indices) -> Array:
    """From (..., plain and aimed, copies, samples) to the draws (..., copies, samples) that were chosen."""
    flat = table.reshape(*table.shape[:-3], -1, table.shape[-1])
    return floats(flat[..., chosen, np.arange(table.shape[-1])])
