"""A soil property from a few laboratory tests, with its statistical uncertainty and spatial averaging.

The sample's standard deviation s becomes s t / u sqrt(G + 1 / n), as in GEOLib-Plus. Here t and u are the 95% quantiles
of Student's t with n - 1 degrees of freedom and of the normal, and G is the share of the variance that does not average
out. The distribution then has the right 5% and 95% values.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from bnlevee.errors import InputError, listing
from bnlevee.fitting import NoFitError
from bnlevee.fitting.fit import Fit, chosen, fitting, refuse_constant, unit_after
from bnlevee.fitting.snippets import Commented, node_name, piece, rounded
from bnlevee.probability.arrays import Array
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.stacks import refuse_stacked

_FEWEST, _FEW = 3, 10
"""Tests. With fewer than the second, Student's t has far heavier tails than the normal that stands for it."""
_HIGH = 0.95
_OUTLIER = 0.01
"""The significance of Grubbs' (1950) test."""


@dataclass(frozen=True, kw_only=True)
class SoilFit(Fit):
    column: str
    distribution: Mapping[str, Any]
    """As it stands in a model."""
    mean: float
    sd: float
    low: float
    high: float
    """The characteristic values at 5% and 95%."""
    sample_mean: float
    sample_sd: float
    variance_share: float


def fit_soil(
    data: Data,
    column: str | None = None,
    *,
    distribution: str = "lognormal",
    variance_share: float = 1.0,
    one_series: bool = False,
    name: str | None = None,
) -> SoilFit:
    """A `lognormal` or `normal` distribution from independent tests of one soil.

    `variance_share` is the share of their variance that does not average out over the mechanism: 1 for a point
    value, 0.25 for the layer average from regional tests, and 0 for that from local tests.
    """
    family, table = chosen("distribution", distribution, ("lognormal", "normal")), as_table(data)
    if not 0 <= variance_share <= 1:
        raise InputError(f"--variance-share is from 0 to 1, not {variance_share}")
    if column is None and len(table.header) > 1:
        raise table.error(f"say which column holds the tests, with --column: {listing(table.header[:50], 'or')}")
    index = 0 if column is None else table.column(column)
    table, (values,) = table.complete(index)
    refuse_constant(table, index, values)
    if not one_series:
        refuse_stacked(table, [index], None, stations=False, by_name=True)
    if family == "lognormal" and (wrong := values <= 0).any():
        raise table.error(
            "a lognormal is above 0; correct this, or use --distribution normal", int(wrong.argmax()), index
        )
    with fitting(table):
        if len(values) < _FEWEST:
            raise NoFitError(f"a fit needs at least {_FEWEST} tests, and there are {len(values)}")
        scaled = np.log(values) if family == "lognormal" else values
        mean, sd, low, high = _figures(values, variance_share, is_log=family == "lognormal")
    written, title = {"type": family, "mean": rounded(mean), "sd": rounded(sd)}, table.header[index]
    source = f"From {len(values)} tests of {title} in {os.path.basename(table.file)}"
    node = {"description": source, "unit": unit_after(table, index), "distribution": written, "scope": "segment"}
    commented = Commented({key: value for key, value in node.items() if value}, scope="Or an autocorrelation")
    return SoilFit(
        file=table.file,
        rows=len(values),
        notes=table.notes,
        warnings=_warnings(scaled, values),
        yaml=piece({"nodes": {node_name(name or title): commented}}),
        column=title,
        distribution=written,
        mean=mean,
        sd=sd,
        low=low,
        high=high,
        sample_mean=float(values.mean()),
        sample_sd=float(values.std(ddof=1)),
        variance_share=float(variance_share),
    )


def _of_logarithms(values: Array) -> tuple[float, float]:
    """Their mean and sd. GEOLib-Plus derives those from the mean and sd of the values themselves. For a very skewed
    sample that is too narrow, so those of the logarithms are taken if they are wider."""
    variance = math.log1p((values.std(ddof=1) / values.mean()) ** 2)
    derived = math.log(values.mean()) - variance / 2, math.sqrt(variance)
    direct = float(np.log(values).mean()), float(np.log(values).std(ddof=1))
    return max(derived, direct, key=lambda each: each[1])


def _figures(values: Array, variance_share: float, *, is_log: bool) -> tuple[float, float, float, float]:
    """The mean, the sd, and the two characteristic values."""
    count = len(values)
    centre, sample_sd = _of_logarithms(values) if is_log else (float(values.mean()), float(values.std(ddof=1)))
    reach = float(sample_sd * stdtrit(count - 1, _HIGH)) * math.sqrt(variance_share + 1 / count)
    spread = reach / float(ndtri(_HIGH))
    if not is_log:
        return centre, spread, centre - reach, centre + reach
    mean = float(np.exp(centre + spread**2 / 2))
    if not math.isfinite(sd := mean * float(np.sqrt(np.expm1(spread**2)))):
        raise NoFitError("the tests lie too far apart for a lognormal")
    return mean, sd, math.exp(centre - reach), math.exp(centre + reach)


def _warnings(scaled: Array, values: Array) -> tuple[str, ...]:
    count, found = len(values), []
    if count < _FEW:
        found.append(
            f"With {count} tests the distribution is right at 5% and 95%, and too narrow farther out, which is unsafe "
            "for an input that governs failure."
        )
    t = float(stdtrit(count - 2, 1 - _OUTLIER / (2 * count)))
    distances = np.abs(scaled - scaled.mean()) / scaled.std(ddof=1)
    if distances.max() > (count - 1) * t / math.sqrt(count * (count - 2 + t**2)):
        found.append(
            f"The value {values[distances.argmax()]:g} lies far from the others. Check that it is of this soil."
        )
    return tuple(found)
