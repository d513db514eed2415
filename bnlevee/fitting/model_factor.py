"""A model factor from hindcasts of failures and survivals."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnlevee.errors import InputError
from bnlevee.fitting import NoFitError
from bnlevee.fitting.fit import Fit, chosen, fitting, refuse_constant
from bnlevee.fitting.hindcasts import (
    FEWEST,
    MOST,
    PRIORS,
    READINGS,
    Hindcast,
    Posterior,
    Prior,
    as_lognormals,
    posterior_of,
)
from bnlevee.fitting.snippets import Commented, node_name, piece, rounded
from bnlevee.probability.arrays import Array, floats
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.table import Table
from bnlevee.tables.words import failed_in

SHARES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99, 0.999)
_LIMITS = (0.5, 4.0)
"""Those of the dissertation's experts."""
_MOST_TESTS = 3
"""Each one triples the number of cases."""
_FEW_OF_A_KIND = 0.2
"""The share of survivals below which the cases seem to have been chosen for their outcome."""
_WIDE_SIGMA, _AGAINST_THE_END = 0.9, 0.3
"""Sigma lies against the end of its grid if it is above the first with the second as its probability."""


@dataclass(frozen=True, kw_only=True)
class FactorCase:
    prior: str
    limits: tuple[float, float] | None
    readings: Mapping[int, str]
    """Of each failure whose reading can be chosen, by its line in the table."""
    quantiles: Mapping[float, float]
    log_score: float
    """The logarithm of the product of the leave-one-out scores."""
    relative_score: float = 1.0
    """That product over the best case's."""


@dataclass(frozen=True, kw_only=True)
class ModelFactorFit(Fit):
    failures: int
    distribution: Mapping[str, Any]
    """As it stands in a model: a lognormal, or a mixture of a few, since mu and sigma are themselves uncertain."""
    mu: Mapping[str, float]
    """Its posterior `mean` and `sd`."""
    sigma: Mapping[str, float]
    case: FactorCase
    scores: Mapping[int, float]
    """By line in the table: the probability that the other hindcasts gave to what happened there."""
    cases: tuple[FactorCase, ...]
    """With `compare`, every prior with every choice of readings."""


def fit_model_factor(
    data: Data,
    column: str,
    outcome: str,
    *,
    lower_bound: str | None = None,
    reading: str = "below",
    prior: str = "informed",
    limits: Sequence[float] | None = None,
    beyond_limits: float = 0.01,
    compare: bool = False,
    name: str = "m",
) -> ModelFactorFit:
    """The factor by which computed stability factors (`column`) must be multiplied, given each `outcome`.

    A failure says that the true factor was `below` 1, `between` its `lower_bound` and 1, or `equal` to 1. `reading` is
    one of those, or a column of them. It holds for the failures that have a lower bound, or without that column for
    all. The `prior` is `informed` or `uniform`. Experts' `limits` are each passed with at most `beyond_limits`.
    """
    if limits is not None and not (len(limits) == 2 and 0 < limits[0] < limits[1] < math.inf):
        raise InputError("--limits are the lowest and the highest model factor that is credible, as in 0.5,4")
    if not 0 < beyond_limits < 0.5:
        raise InputError(f"--beyond-limits is a probability between 0 and 0.5, not {beyond_limits}")
    own = Prior(chosen("prior", prior, PRIORS), (float(limits[0]), float(limits[1])) if limits else None, beyond_limits)
    table, hindcasts, free = _hindcasts(as_table(data), column, outcome, lower_bound, reading)
    with fitting(table):
        if not FEWEST <= len(hindcasts) <= MOST:
            raise NoFitError(f"a fit needs {FEWEST} to {MOST:,} hindcasts, and there are {len(hindcasts):,}")
        others = _all_cases(table, hindcasts, free, own) if compare else []
        posterior = posterior_of(hindcasts, own)
        case, *cases = _ranked([_case(table, posterior, own, free), *others])
        scores, distribution = posterior.left_out(), _distribution(posterior)
    failures = sum(1 for each in hindcasts if each.reading is not None)
    source = f"Model factor, from {len(hindcasts)} hindcasts in {os.path.basename(table.file)}"
    node = Commented({"description": source, "distribution": distribution, "scope": "system"})
    return ModelFactorFit(
        file=table.file,
        rows=len(table),
        notes=table.notes,
        warnings=_warnings(failures, len(hindcasts), posterior),
        yaml=piece({"nodes": {node_name(name): node}}),
        failures=failures,
        distribution=distribution,
        mu=_mean_and_sd(posterior.mu, posterior.weights),
        sigma=_mean_and_sd(posterior.sigma, posterior.weights),
        case=case,
        scores={table.line(i): score for i, score in enumerate(scores.tolist())},
        cases=tuple(cases),
    )


def _hindcasts(
    table: Table, name: str, outcome: str, lower_bound: str | None, reading: str
) -> tuple[Table, tuple[Hindcast, ...], list[int]]:
    """Also the rows whose reading can be chosen."""
    column = table.column(name)
    table, (computed,) = table.complete(column)
    refuse_constant(table, column, computed)
    if computed.min() <= 0:
        raise table.error("a stability factor is resistance over load, above 0", int(computed.argmin()), column)
    failed, bound = failed_in(table, table.column(outcome)), None if lower_bound is None else table.column(lower_bound)
    lows = np.full(len(table), np.nan) if bound is None else table.numbers(bound, gaps=True)
    if (wrong := (lows <= 0) | (lows >= 1) | (~failed & ~np.isnan(lows))).any():
        raise table.error("only a failure has a lower bound, between 0 and 1; correct it", int(wrong.argmax()), bound)
    by_row = table.find(reading) if reading.lower() not in READINGS else []
    words = table.texts(by_row[0]) if by_row else [chosen("reading or column", reading, READINGS)] * len(table)
    free = np.flatnonzero(failed & (bool(by_row) or bound is None or ~np.isnan(lows))).tolist()
    found = []
    for i, word in enumerate(each.lower() or "below" for each in words):
        if i in free and (word not in READINGS or (word == "between" and np.isnan(lows[i]))):
            message = "a reading is below, equal, or between, which needs a number in the column --lower-bound"
            raise table.error(message, i, by_row[0] if by_row else None)
        usual = "below" if failed[i] else None
        found.append(Hindcast(computed[i], word if i in free else usual, np.nan_to_num(lows[i])))
    return table, tuple(found), free


def _case(table: Table, posterior: Posterior, prior: Prior, free: list[int]) -> FactorCase:
    return FactorCase(
        prior=prior.kind,
        limits=prior.limits,
        readings={table.line(i): str(posterior.hindcasts[i].reading) for i in free},
        quantiles=dict(zip(SHARES, posterior.quantiles(floats(SHARES)).tolist(), strict=True)),
        log_score=float(np.log(posterior.left_out().clip(1e-300)).sum()),
    )


def _warnings(failures: int, count: int, posterior: Posterior) -> tuple[str, ...]:
    found = []
    if count - failures < _FEW_OF_A_KIND * count:
        found.append(
            f"Nearly all cases are failures: {failures} of {count}. Cases that were chosen because they failed make "
            "the model factor too low. Add survivals of high loads, to a fifth of the cases at least."
        )
    if failures < _FEW_OF_A_KIND * count / 2:
        found.append(
            f"Nearly all cases are survivals: {count - failures} of {count}. If failures were left out, the model "
            "factor is too high, which is unsafe."
        )
    if posterior.weights[posterior.sigma > _WIDE_SIGMA].sum() > _AGAINST_THE_END:
        found.append("Sigma lies against its upper end of 1, so the true spread may be wider than this.")
    return tuple(found)


def _all_cases(table: Table, hindcasts: tuple[Hindcast, ...], free: list[int], own: Prior) -> list[FactorCase]:
    """Every prior, with and without limits, for every reading of the failures that have a lower bound."""
    tests = [i for i in free if hindcasts[i].lower_bound]
    if len(tests) > _MOST_TESTS:
        raise NoFitError(f"--compare tries the readings of at most {_MOST_TESTS} failures with a lower bound")
    cases = []
    for choice in itertools.product(READINGS, repeat=len(tests)):
        picked = dict(zip(tests, choice, strict=True))
        varied = tuple(each._replace(reading=picked.get(i, each.reading)) for i, each in enumerate(hindcasts))
        for limits, kind in itertools.product((None, own.limits or _LIMITS), PRIORS):
            prior = Prior(kind, limits, own.beyond)
            cases.append(_case(table, posterior_of(varied, prior), prior, tests))
    return cases


def _ranked(cases: list[FactorCase]) -> list[FactorCase]:
    best = max(each.log_score for each in cases)
    return [replace(each, relative_score=math.exp(each.log_score - best)) for each in cases]


def _distribution(posterior: Posterior) -> dict[str, Any]:
    components = [
        (rounded(weight, 5), {"type": "lognormal", "mu": rounded(mu, 5), "sigma": rounded(sigma, 5)})
        for weight, mu, sigma in as_lognormals(posterior)
    ]
    if len(components) == 1:
        ((_, only),) = components
        return only
    return {"type": "mixture", "components": [{"weight": weight, "distribution": each} for weight, each in components]}


def _mean_and_sd(values: Array, weights: Array) -> dict[str, float]:
    mean = float(values @ weights)
    return {"mean": mean, "sd": float((values - mean) ** 2 @ weights) ** 0.5}
