"""A random field from measurements along a line or in the plane."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnlevee.analysis.fits.common import Commented, Fit, chosen, fitting, node_name, piece, refuse_constant, rounded
from bnlevee.errors import InputError
from bnlevee.fitting import NoFitError, variogram
from bnlevee.model.variation import Autocorrelation
from bnlevee.probability.arrays import Array, floats
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.stacks import refuse_stacked
from bnlevee.tables.table import Table

_KERNELS = ("spherical", "exponential", "gaussian", "matern")
_BY_CHANCE = 1.65
_FEW_PAIRS = 30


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
    """Where the kernel has fallen to exp(-3), or a spherical one to 0. It is the length of a reach."""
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
    model, real = chosen("model", model, _KERNELS), chosen("nugget", nugget, ("error", "real")) == "real"
    if smoothness is not None and not (model == "matern" and 0.1 <= smoothness <= 20):
        raise InputError("--smoothness goes with --model matern, and is from 0.1 to 20")
    if bins not in range(4, 1001) or not all(each is None or 0 < each < math.inf for each in (cutoff, levee_length)):
        raise InputError("--bins is from 4 to 1,000, and --cutoff and --levee-length are metres above 0")
    kernel: dict[str, Any] = {"type": model} | ({"smoothness": smoothness or 1.5} if model == "matern" else {})
    shape = Autocorrelation(**kernel, length=1).kernel().shape
    table, at, values, points = _measurements(as_table(data), column, [x] if y is None else [x, y], log, one_series)
    with fitting(table):
        if not variogram.FEWEST <= len(np.unique(points, axis=0)) <= len(values) <= variogram.MOST:
            raise NoFitError(
                f"a semivariogram needs at least {variogram.FEWEST} places, and takes at most {variogram.MOST:,} rows; "
                f"there are {len(np.unique(points, axis=0)):,} places in {len(values):,} rows"
            )
        found = variogram.binned(points, values, cutoff or variogram.extent(points) / 3, bins)
        if not variogram.likeness(points, values) > _BY_CHANCE:
            raise NoFitError(
                "neighbouring values are no more alike than chance explains, so no range can be fitted; any "
                "correlation is shorter than their spacing, so measure closer together"
            )
        fit = variogram.fitted(found, shape)
    reach, variance = fit.length * shape.range, fit.partial_sill + fit.nugget * real
    kernel["range"] = rounded(reach, 5)
    kernel |= {"nugget": rounded(fit.nugget / variance, 4)} if real and fit.nugget > 0 else {}
    keys = ("lognormal", "mu", "sigma") if log else ("normal", "mean", "sd")
    distribution = {"type": keys[0], keys[1]: rounded(values.mean()), keys[2]: rounded(variance**0.5, 5)}
    title, whole = table.header[at], levee_length or variogram.extent(points)
    node = {
        "description": f"From {len(values)} values of {title} in {os.path.basename(table.file)}",
        "distribution": distribution,
        "autocorrelation": kernel,
    }
    comments = {} if shape.smooth and "nugget" not in kernel else {"autocorrelation": "Rough: segments need `spacing`"}
    warnings = [f"The first bin has only {found.pairs[0]:.0f} pairs, so the nugget is a rough guess."] * bool(
        found.pairs[0] < _FEW_PAIRS
    )
    warnings += ["The range lies beyond the last bin, so it and the sill are extrapolated. Look at the plot."] * bool(
        reach > found.distances[-1]
    )
    warnings += [
        f"The nugget is {fit.nugget / (fit.nugget + fit.partial_sill):.0%} of the variance, and is left out of the "
        "node as measurement error. If the soil does vary that much at short range, that is unsafe; add --nugget real."
    ] * (not real and fit.nugget > 0.33 * fit.partial_sill)
    return VariogramFit(
        file=table.file,
        rows=len(table),
        notes=table.notes,
        warnings=tuple(warnings),
        yaml=piece({"nodes": {node_name(name or title): Commented(node, **comments)}}),
        column=title,
        log=log,
        nugget=fit.nugget,
        partial_sill=fit.partial_sill,
        range=reach,
        length=fit.length,
        autocorrelation=kernel,
        distribution=distribution,
        error=None if real else fit.nugget**0.5,
        levee_length=whole,
        components=math.ceil(whole / reach),
        bins=tuple(Lag(pairs=int(n), distance=d, semivariance=g) for n, d, g in np.column_stack(found).tolist()),
    )


def _measurements(
    table: Table, name: str, axes: list[str], log: bool, one_series: bool
) -> tuple[Table, int, Array, Array]:
    columns = [table.column(each) for each in (name, *axes)]
    if len(set(columns)) < len(columns):
        raise table.error("the values and each coordinate need a column of their own; check --column, --x and --y")
    for column in columns[1:]:
        if re.match(r"(?i)(lon|lng|lat)(g|gitude|itude)?(\b|_)|.*\bkm\b|.*_km$|kilomet", table.header[column]):
            raise table.error("positions must be in metres; convert degrees or kilometres first", column=column)
    table, (values, *coordinates) = table.complete(*columns)
    refuse_constant(table, columns[0], values)
    points = np.column_stack(coordinates)
    if log and values.min() <= 0:
        raise table.error(
            f"{values.min():g} has no logarithm; correct it, or leave out --log", int(values.argmin()), columns[0]
        )
    if not one_series:
        places = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        refuse_stacked(table, columns, floats(places), stations=False)
    return table, columns[0], np.log(values) if log else values, points
