"""The rank correlation of two nodes, before and after the observations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.jackknife import grouped_samples, jackknifed
from bnlevee.model.declared import Model
from bnlevee.network.columns import columns_of
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.probability.arrays import Array
from bnlevee.probability.copula import ranks


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    value: float
    """Not a number if one of the nodes does not vary."""
    ci95: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class RankCorrelation(AnswerForYear):
    a: str
    b: str
    prior: Coefficient
    posterior: Coefficient | None
    warnings: tuple[str, ...]
    converged: bool = True
    """False if the time ran out before all samples were drawn."""


def correlation(
    model: Model | Network,
    a: str,
    b: str,
    *,
    samples: int = 10_000,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> RankCorrelation:
    """Spearman's rank correlation of two nodes, each at one place. A field in a segment is taken in its middle."""
    network, columns = as_network(model, year), []
    for text in (a, b):
        first, *others = columns_of([text], levee_of(network), grids_of(network), middles=True)
        if others:
            raise InputError(f"{text} has a copy in each segment; name one, such as {first.label}")
        columns.append(first)
    sides = grouped_samples(network, columns, samples, Options(seed=seed, max_time=max_time, progress=progress))
    known = sides[0].rounding
    prior, *posterior = (coefficient_of(side.groups, known) for side in sides)
    return RankCorrelation(
        year=network.year,
        a=columns[0].label,
        b=columns[1].label,
        prior=prior,
        posterior=next(iter(posterior), None),
        warnings=sides[-1].warnings,
        converged=all(side.in_time for side in sides),
    )


def coefficient_of(groups: list[Array], known: Array) -> Coefficient:
    values = np.hstack(groups)
    if (values.std(axis=1) <= known).any() or not np.ptp(values, axis=1).all():
        return Coefficient(value=np.nan, ci95=(np.nan, np.nan))
    with np.errstate(all="ignore"):
        value, (low, high) = jackknifed(groups, lambda each: float(np.corrcoef(ranks(each[0]), ranks(each[1]))[0, 1]))
    return Coefficient(value=value, ci95=(max(low, -1), min(high, 1)))
