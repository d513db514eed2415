"""A random field from measurements along a line or in the plane."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnlevee.errors import InputError
from bnlevee.fitting import NoFitError, semivariance
from bnlevee.fitting.fit import Fit, chosen, fitting, refuse_constant, unit_after
from bnlevee.fitting.snippets import Commented, node_name, piece, rounded
from bnlevee.model.schema.variation import LEAST_SMOOTHNESS, MOST_SMOOTHNESS, Autocorrelation
from bnlevee.probability.arrays import Array, floats
from bnlevee.tables.quantities import quantities, unit_of
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.stacks import refuse_stacked
from bnlevee.tables.table import Table
from bnlevee.units import METRE

_KERNELS = ("spherical", "exponential", "gaussian", "matern")
_BY_CHANCE = 1.65
"""In standard errors: a one-sided test at 5% that neighbours are alike."""
_FEW_PAIRS = 30
"""The usual least number in a bin (Journel and Huijbregts 1978)."""
_LARGE_NUGGET = 0.33
"""Of the partial sill, so a quarter of the variance."""
_SMALL_SITE = 5.0
"""A site in the plane that is less than this across is one in degrees or kilometres, and not in metres."""


@dataclass(frozen=True, kw_only=True)
class Lag:
    """One bin of the experimental semivariogram."""

    distance: float
    """The mean of its pairs."""
    pairs: int
    semivariance: float


@dataclass(frozen=True, kw_only=True)
class VariogramFit(Fit):
    """With `log`, the nugget, the sills and the error are those of the natural logarithm."""

    column: str
    log: bool
    nugget: float
    partial_sill: float
    range: float
    """Where the kernel has fallen to exp(-3), or a spherical one to 0. Hollenback and Moss call that length a reach."""
    length: float
    """That in the kernel's formula, which gstat calls the range."""
    autocorrelation: Mapping[str, Any]
    distribution: Mapping[str, Any]
    error: float | None
    """The standard deviation of a measurement, where the nugget is taken as that."""
    levee_length: float
    components: int
    """The number of reaches in `levee_length`."""
    bins: tuple[Lag, ...]

    def semivariance(self, distances: Array) -> Array:
        shape = Autocorrelation(**self.autocorrelation).kernel().shape
        return self.nugget + self.partial_sill * (1 - shape.at(floats(distances) / self.length))


def fit_variogram(
    data: Data,
    column: str,
    x: str,
    y: str | None = None,
    *,
    model: str = "spherical",
    smoothness: float | None = None,
    log: bool = False,
    nugget: str = "error",
    bins: int = 15,
    cutoff: float | None = None,
    levee_length: float | None = None,
    one_series: bool = False,
    name: str | None = None,
) -> VariogramFit:
    """A kernel with a nugget, through the semivariogram of `column` at the positions `x` and `y`, in metres.

    The `nugget` is the `error` of the measurements, or `real` variation. There are `bins` equal bins up to `cutoff`, by
    default a third of the extent of the data. `levee_length` is by default that extent.
    """
    kernel, real = _kernel(model, smoothness), chosen("nugget", nugget, ("error", "real")) == "real"
    if bins not in range(4, 1001) or not all(each is None or 0 < each < math.inf for each in (cutoff, levee_length)):
        raise InputError("--bins is from 4 to 1,000, and --cutoff and --levee-length are metres above 0")
    shape = Autocorrelation(**kernel, length=1).kernel().shape
    table, title, values, points = _measurements(as_table(data), column, [x] if y is None else [x, y], log, one_series)
    with fitting(table):
        found = _experimental(points, values, cutoff, bins)
        fit = semivariance.fitted(found, shape)
    variance = fit.partial_sill + fit.nugget if real else fit.partial_sill
    fitted_range, levee_length = fit.length * shape.range, levee_length or semivariance.extent(points)
    kernel["range"] = rounded(fitted_range, 5)
    if real and fit.nugget > 0:
        kernel["nugget"] = rounded(fit.nugget / variance, 4)
    distribution = _distribution(float(values.mean()), variance, log=log)
    source = f"From {len(values)} values of {title} in {os.path.basename(table.file)}"
    return VariogramFit(
        file=table.file,
        rows=len(table),
        notes=table.notes,
        warnings=tuple(_warnings(found, fit, fitted_range, real=real)),
        yaml=_yaml(node_name(name or title), source, unit_after(table, table.column(column)), distribution, kernel),
        column=title,
        log=log,
        nugget=fit.nugget,
        partial_sill=fit.partial_sill,
        range=fitted_range,
        length=fit.length,
        autocorrelation=kernel,
        distribution=distribution,
        error=None if real else fit.nugget**0.5,
        levee_length=levee_length,
        components=math.ceil(levee_length / fitted_range),
        bins=tuple(Lag(pairs=int(n), distance=d, semivariance=g) for n, d, g in np.column_stack(found).tolist()),
    )


def _measurements(
    table: Table, name: str, axes: list[str], log: bool, one_series: bool
) -> tuple[Table, str, Array, Array]:
    columns = [table.column(each) for each in (name, *axes)]
    if len(set(columns)) < len(columns):
        raise table.error("the values and each coordinate need a column of their own; check --column, --x and --y")
    table, (values, *_) = table.complete(*columns)
    refuse_constant(table, columns[0], values)
    points = np.column_stack([quantities(table, column, METRE) for column in columns[1:]])
    _refuse_degrees(table, columns[1:], points)
    if log and values.min() <= 0:
        raise table.error(
            f"{values.min():g} has no logarithm; correct it, or leave out --log", int(values.argmin()), columns[0]
        )
    if not one_series:
        places = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        refuse_stacked(table, columns, floats(places), stations=False)
    return table, table.header[columns[0]], np.log(values) if log else values, points


def _kernel(model: str, smoothness: float | None) -> dict[str, Any]:
    model = chosen("model", model, _KERNELS)
    if smoothness is not None and not (model == "matern" and LEAST_SMOOTHNESS <= smoothness <= MOST_SMOOTHNESS):
        raise InputError(f"--smoothness goes with --model matern, and is from {LEAST_SMOOTHNESS} to {MOST_SMOOTHNESS}")
    return {"type": model, "smoothness": smoothness or 1.5} if model == "matern" else {"type": model}


def _experimental(points: Array, values: Array, cutoff: float | None, bins: int) -> semivariance.Bins:
    places = len(np.unique(points, axis=0))
    if not semivariance.FEWEST <= places <= len(values) <= semivariance.MOST:
        raise NoFitError(
            f"a semivariogram needs at least {semivariance.FEWEST} places, and takes at most {semivariance.MOST:,} "
            f"rows; there are {places:,} places in {len(values):,} rows"
        )
    if not semivariance.likeness(points, values) > _BY_CHANCE:
        raise NoFitError(
            "neighbouring values are no more alike than chance explains, so no range can be fitted; any "
            "correlation is shorter than their spacing, so measure closer together"
        )
    return semivariance.binned(points, values, cutoff or semivariance.extent(points) / 3, bins)


def _distribution(mean: float, variance: float, *, log: bool) -> dict[str, Any]:
    if log:
        return {"type": "lognormal", "mu": rounded(mean), "sigma": rounded(variance**0.5, 5)}
    return {"type": "normal", "mean": rounded(mean), "sd": rounded(variance**0.5, 5)}


def _warnings(bins: semivariance.Bins, fit: semivariance.Fitted, fitted_range: float, *, real: bool) -> Iterator[str]:
    if bins.pairs[0] < _FEW_PAIRS:
        yield f"The first bin has only {bins.pairs[0]:.0f} pairs, so the nugget is a rough guess."
    if fitted_range > bins.distances[-1]:
        yield "The range lies beyond the last bin, so it and the sill are extrapolated. Look at the plot."
    if not real and fit.nugget > _LARGE_NUGGET * fit.partial_sill:
        yield (
            f"The nugget is {fit.nugget / (fit.nugget + fit.partial_sill):.0%} of the variance, and is left out of the "
            "node as measurement error. If the soil does vary that much at short range, that is unsafe; add --nugget "
            "real."
        )


def _yaml(name: str, source: str, unit: str, distribution: Mapping[str, Any], kernel: Mapping[str, Any]) -> str:
    is_smooth = "nugget" not in kernel and Autocorrelation(**kernel).kernel().smooth
    comments = {} if is_smooth else {"autocorrelation": "Rough: segments need `spacing`"}
    keys = {"description": source, "unit": unit, "distribution": distribution, "autocorrelation": kernel}
    node = Commented({key: value for key, value in keys.items() if value}, **comments)
    return piece({"nodes": {name: node}})


def _refuse_degrees(table: Table, columns: list[int], points: Array) -> None:
    """Where the positions state no unit."""
    if any(unit_of(table, column) for column in columns) or semivariance.extent(points) >= _SMALL_SITE:
        return
    name, extent = table.header[columns[0]], semivariance.extent(points)
    message = f"all places lie within {extent:.2g} of each other, so they may be in kilometres or degrees"
    advice = f"add {table.options.spelt_unit(name, 'km')} or {table.options.spelt_unit(name, METRE)}, or project them"
    if len(columns) > 1:
        raise table.error(f"{message}; {advice}", column=columns[0])
    table.remarks.append(f"The positions were taken in metres, though {message}; {advice}.")
