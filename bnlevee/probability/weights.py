"""Arithmetic on the logarithms of weights."""

import numpy as np

from bnlevee.probability.arrays import Array, Indices, floats, zero_for_nan


def log_sum(terms: Array, axis: int = 0) -> Array:
    """log(sum(exp(terms))), at a fraction of the overhead of SciPy's."""
    if terms.shape[axis] == 1:
        return terms.squeeze(axis)
    top = terms.max(axis=axis, initial=-np.inf, keepdims=True)
    shifted = floats(terms - np.where(np.isfinite(top), top, 0))
    return floats(top.squeeze(axis) + np.log(np.exp(shifted, out=shifted).sum(axis=axis)))


def log_sums(terms: Array, groups: Indices) -> Array:
    """The same for each group, from the number of the group of each term."""
    tops = np.full(groups.max(initial=-1) + 1, -np.inf)
    np.maximum.at(tops, groups, terms)
    shifted = terms - np.where(np.isfinite(tops), tops, 0)[groups]
    return floats(tops + np.log(np.bincount(groups, np.exp(shifted))))


def log_mean(terms: Array, axis: int = 0) -> Array:
    return floats(log_sum(terms, axis) - np.log(terms.shape[axis]))


def efficiency(log_weights: Array, axis: int = -1) -> Array:
    """The effective number of samples over their number. It is 0 where all weights are."""
    return floats(zero_for_nan(np.exp(2 * log_mean(log_weights, axis) - log_mean(2 * log_weights, axis))))


def resampled(log_weights: Array, count: int, random: np.random.Generator) -> Indices:
    """`count` indices along the last axis, in random order, each as often as its weight asks on average.

    The resampling is systematic, so equal weights repeat nothing. A row without weight is taken as it is.
    """
    size = log_weights.shape[-1]
    table = log_weights.reshape(-1, size)
    cumulative = np.cumsum(np.fmin(np.exp(table - table.max(axis=1, keepdims=True)), 1), axis=1)
    row = np.arange(len(table))[:, None]
    places = row + (np.arange(count) + random.random((len(table), 1))) / count
    chosen = np.searchsorted((row + cumulative / cumulative[:, -1:]).ravel(), places, "right") - row * size
    return random.permuted(np.minimum(chosen, size - 1), axis=1).reshape(*log_weights.shape[:-1], count)


def before_and_after(values: Array, pool: np.ufunc, empty: float) -> tuple[Array, Array]:
    """For each entry along the first axis, all those before it pooled, and all those after it."""
    before, after = np.full((2, *values.shape), empty, dtype=values.dtype)
    for i in range(1, len(values)):
        pool(before[i - 1], values[i - 1], out=before[i])
        pool(after[-i], values[-i], out=after[-i - 1])
    return before, after


def of_others(values: Array, pool: np.ufunc, empty: float) -> Array:
    others: Array = pool(*before_and_after(values, pool, empty))
    return others
