"""A load from yearly maxima, from a time series, or from a frequency line."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from bnlevee.errors import InputError
from bnlevee.fitting.fit import Fit, chosen, fitting, unit_after
from bnlevee.fitting.gauges import Gauge, Highest, gauge_of, maxima_of, peaks_of
from bnlevee.fitting.maximum_likelihood import PARAMETERS, Fitted, fitted
from bnlevee.fitting.snippets import Commented, node_name, piece, rounded
from bnlevee.fitting.thresholds import Threshold, thresholds_around
from bnlevee.fitting.uncertain_load import UncertainLoad, uncertain_load
from bnlevee.model.schema.marginals import marginal
from bnlevee.model.schema.marginals.frequency_lines import LineColumns, is_frequency_line, line_of
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import Distribution, tail
from bnlevee.tables.reading import Data, as_table
from bnlevee.tables.table import Table

PERIODS = (1.1, 1.5, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000, 3000, 10_000)
_SHORT = 30
"""A record of fewer years or values than this says little of rare levels."""
_BODY, _APART, _FEWEST_FOR_GROUPS = 0.9, 0.6, 15
"""Among the first share of the values, a gap of the second share of their range does not come by chance."""
_MOST_POINTS = 2000
_UNEXPLAINED = 0.02
"""The fit is suspect if it gives the highest level less chance than this in the whole record."""
_BOUNDED_SHAPE, _INFINITE_VARIANCE_SHAPE = -0.1, 0.5
"""Below the first, the upper bound lies within ten scales of the location."""


@dataclass(frozen=True, kw_only=True)
class ReturnLevel:
    """The level that the yearly maximum exceeds with a probability of 1 / `period`."""

    period: float
    level: float
    ci95: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class ExtremesFit(Fit):
    column: str
    distribution: Mapping[str, Any]
    """As it stands in a model."""
    standard_errors: Mapping[str, float]
    log_likelihood: float | None = None
    count: int
    """Of the maxima or peaks that were fitted."""
    years: float | None = None
    return_levels: tuple[ReturnLevel, ...]
    observed: tuple[ReturnLevel, ...] = ()
    """The highest maxima or peaks, at their plotting positions."""
    thresholds: tuple[Threshold, ...] = ()
    incomplete_years: Mapping[int, float]
    """The share of each that the record covers."""
    highest: Highest | None = None
    survival_yaml: str | None = None
    """That highest level as an observation, for a levee that did survive it."""
    uncertain: bool = False
    """Whether the `yaml` carries the uncertainty of the fit."""


class _Wanted(NamedTuple):
    name: str
    uncertain: bool


def fit_extremes(
    data: Data,
    column: str | None = None,
    *,
    distribution: str = "gumbel",
    threshold: float | None = None,
    decluster: float | None = None,
    time: Sequence[str] | None = None,
    years: float | None = None,
    maxima: bool = False,
    first_month: int = 1,
    min_coverage: float = 0.5,
    one_series: bool = False,
    factor: float = 1.0,
    name: str = "h",
    uncertain: bool = False,
) -> ExtremesFit:
    """The yearly maximum of a load: `gumbel` or `gev` from yearly maxima, `gpd` from the peaks above a `threshold`, or
    the `exceedance_curve` of a frequency line.

    `time` names the columns of the time, or none; by default they are found. With `maxima` each row is taken as one
    year's maximum. Otherwise years begin in `first_month`, and those covered for less than `min_coverage` are left
    out. `decluster` keeps the highest of peaks that lie within so many days. `years` is the length of a record whose
    times do not tell. `one_series` overrules the check for stacked series. All values are multiplied by `factor` first.
    With `uncertain`, the parameters in the YAML are inputs that have the uncertainty of the fit.
    """
    family, table = chosen("distribution", distribution, [*PARAMETERS, "exceedance_curve"]), as_table(data)
    name = node_name(name)
    unused = {"threshold": threshold, "decluster": decluster, "years": years} if family != "gpd" else {}
    unused |= {"maxima": maxima or None} if family not in ("gumbel", "gev") else {}
    unused |= {"uncertain": uncertain or None} if family == "exceedance_curve" else {}
    if given := [option for option, value in unused.items() if value is not None]:
        raise InputError(f"--{given[0]} does not go with the distribution {family}; leave it out, or choose another")
    for option, value in (("factor", factor), ("years", years), ("decluster", decluster)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{option} must be a number above 0, not {value}")
    if first_month not in range(1, 13) or not 0 <= min_coverage <= 1:
        raise InputError("--first-month is from 1 to 12, and --min-coverage is a share from 0 to 1")
    if family == "exceedance_curve":
        return _of_line(table, column, factor, name)
    if is_frequency_line(table):
        raise table.error("this is a frequency line, not a record; use --distribution exceedance_curve")
    gauge = gauge_of(table, column, time, factor=factor, one_series=one_series)
    with fitting(gauge.table):
        if family == "gpd":
            return _of_peaks(gauge, threshold, decluster, years, _Wanted(name, uncertain))
        values, incomplete, warnings = maxima_of(gauge, maxima, first_month, min_coverage)
        return _answer(
            gauge,
            fitted(family, values),
            {},
            values,
            len(values),
            _Wanted(name, uncertain),
            warnings,
            incomplete_years=incomplete,
        )


def _of_line(table: Table, column: str | None, factor: float, name: str) -> ExtremesFit:
    key, points, table, level = line_of(table, LineColumns(level=column))
    scaled = floats(list(points.items())) * ([1, factor] if key == "return_levels" else [factor, 1])
    curve = {"type": "exceedance_curve", key: {rounded(a, 9): rounded(b, 9) for a, b in scaled}}
    levels = _built(curve).value(-ndtri(1 / floats(PERIODS))).tolist()
    return ExtremesFit(
        file=table.file,
        rows=len(points),
        notes=table.notes,
        warnings=(),
        yaml=_node(
            name, f"Yearly maximum, from {os.path.basename(table.file)}", unit_after(table, level, factor), curve
        ),
        column=column or "level",
        distribution=curve,
        standard_errors={},
        count=len(points),
        return_levels=tuple(ReturnLevel(period=t, level=h) for t, h in zip(PERIODS, levels, strict=True)),
        incomplete_years={},
    )


def _of_peaks(
    gauge: Gauge, threshold: float | None, apart: float | None, years: float | None, wanted: _Wanted
) -> ExtremesFit:
    values, years, warnings = peaks_of(gauge, threshold, apart, years)
    assert threshold is not None
    fit = fitted("gpd", values, threshold)
    given = {"threshold": float(threshold), "peaks_per_year": len(values) / years}
    others = thresholds_around(gauge, threshold, apart)
    return _answer(gauge, fit, given, values, years, wanted, warnings, thresholds=others, incomplete_years={})


def _answer(
    gauge: Gauge,
    fit: Fitted,
    given: dict[str, float],
    values: Array,
    years: float,
    wanted: _Wanted,
    warnings: list[str],
    **more: Any,
) -> ExtremesFit:
    rate, written = given.get("peaks_per_year"), _written(fit, given)
    column, top = gauge.table.header[gauge.column], gauge.highest
    seen = {"description": f"The highest level on record, {top.time}" if top.time else "The highest level on record"}
    source = f"{len(values)} {'peaks' if rate else 'years'} of {column} in {os.path.basename(gauge.table.file)}"
    name, described = wanted.name, f"Yearly maximum, from {source}"
    if wanted.uncertain:
        # As a value, the highest level would count a second time in the parameters.
        text, level = (
            _uncertain_node(name, described, gauge.unit, uncertain_load(name, fit, written, len(values))),
            "set",
        )
    else:
        text, level = _node(name, described, gauge.unit, written), "values"
    return ExtremesFit(
        uncertain=wanted.uncertain,
        file=gauge.table.file,
        rows=len(gauge.table),
        notes=gauge.table.notes,
        warnings=(*warnings, *_in_two_groups(values), *_warnings(written, top, years, len(values))),
        yaml=text,
        column=column,
        distribution=written,
        standard_errors=fit.standard_errors,
        log_likelihood=fit.log_likelihood,
        count=len(values),
        years=float(years),
        return_levels=_return_levels(fit, rate),
        observed=_observed(values, rate),
        highest=top,
        survival_yaml=piece(
            {"observations": {"highest_on_record": Commented(seen | {level: {name: top.level}, "survived": True})}}
        ),
        **more,
    )


def _written(fit: Fitted, given: dict[str, float]) -> dict[str, Any]:
    written: dict[str, Any] = {"type": fit.likelihood.family}
    if "threshold" in given:
        written["threshold"] = given["threshold"]
    for key, value in (fit.parameters | given).items():
        # A level far from 0 needs more digits for the same precision.
        extra = _extra_digits(value, fit.parameters["scale"]) if key == "location" else 0
        written.setdefault(key, rounded(value, 6 + extra))
    return written


def _return_levels(fit: Fitted, peaks_per_year: float | None) -> tuple[ReturnLevel, ...]:
    """A yearly probability of 1 / T is a frequency of -log(1 - 1 / T). Peaks say nothing of more frequent levels."""
    frequencies = -np.log1p(-1 / floats(PERIODS))
    reached = frequencies <= (peaks_per_year or np.inf)
    levels = fit.levels(np.log((peaks_per_year or 1) / frequencies[reached]))
    return tuple(
        ReturnLevel(period=period, level=level, ci95=(low, high))
        for period, level, low, high in np.column_stack([floats(PERIODS)[reached], *levels]).tolist()
    )


def _observed(values: Array, peaks_per_year: float | None) -> tuple[ReturnLevel, ...]:
    """At the plotting positions (i - 0.44) / (n + 0.12) of Gringorten (1963)."""
    highest = np.sort(values)[::-1][:_MOST_POINTS]
    shares = (np.arange(len(highest)) + 0.56) / (len(values) + 0.12)
    chances = -np.expm1(-peaks_per_year * shares) if peaks_per_year else shares
    return tuple(ReturnLevel(period=1 / p, level=h) for p, h in zip(chances.tolist(), highest.tolist(), strict=True))


def _extra_digits(location: float, scale: float) -> int:
    return max(int(math.log10(abs(location) / scale + 1)) - 1, 0)


def _built(written: Mapping[str, Any]) -> Distribution:
    checked = marginal(written)
    return checked.build({key: floats(value) for key, value in checked.parameters().items()})


def _in_two_groups(values: Array) -> list[str]:
    """The highest few may lie far above the rest, as floods do."""
    rising = np.sort(values)[: round(_BODY * len(values))]
    if (steps := np.diff(rising)).max() <= _APART * np.ptp(rising) or len(np.unique(rising)) < _FEWEST_FOR_GROUPS:
        return []
    low, high = rising[steps.argmax() :][:2]
    return [f"No value lies between {low:g} and {high:g}. Look for another unit, another datum or a gap code."]


def _warnings(written: dict[str, Any], top: Highest, years: float, count: int) -> list[str]:
    found, shape, distribution = [], written.get("shape", 0), _built(written)
    if min(years, count) < _SHORT:
        found.append(f"The fit rests on {count} values from {years:.3g} years, which says little of rare levels.")
    yearly = float(tail(distribution.score(floats(top.level))))
    if years * yearly < _UNEXPLAINED:
        how = f"once in {1 / yearly:.2g} years" if yearly else "never"
        found.append(
            f"The fit has the highest level, {top.level:g}, occur {how}, in a record of {years:.3g}. "
            "Either that value is wrong, or the fitted tail is too light, which is unsafe."
        )
    if shape < _BOUNDED_SHAPE:
        found.append(
            f"The shape is negative, so the load can never pass {float(distribution.value(floats(np.inf))):.4g}. "
            "That is unsafe unless something does limit it; compare a Gumbel distribution."
        )
    if shape > _INFINITE_VARIANCE_SHAPE:
        found.append("The fitted tail is so heavy that its variance is infinite. Look for outliers and gap codes.")
    return found


def _node(name: str, description: str, unit: str, distribution: Mapping[str, Any]) -> str:
    node = {
        "description": description,
        "unit": unit,
        "distribution": distribution,
        "scope": "system",
        "time": "varying",
    }
    return piece({"nodes": {name: Commented({key: value for key, value in node.items() if value})}})


def _uncertain_node(name: str, description: str, unit: str, load: UncertainLoad) -> str:
    parameters = piece({"nodes": load.nodes}).removeprefix("nodes:\n")
    return _node(name, description, unit, load.distribution) + parameters + piece({"arcs": load.arcs})
