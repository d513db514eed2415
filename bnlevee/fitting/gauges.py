"""A gauge's record from a table, and the yearly maxima or the peaks in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnlevee.errors import listing
from bnlevee.fitting import NoFitError
from bnlevee.fitting.fit import refuse_constant, unit_after
from bnlevee.fitting.records import YEAR, Record
from bnlevee.probability.arrays import Array
from bnlevee.tables.months import month_of
from bnlevee.tables.stacks import refuse_stacked
from bnlevee.tables.table import Table
from bnlevee.tables.times import days_of, time_columns, unread_times

_COMPLETE = 0.95
"""A year counts as complete if the record covers this share of it."""
_MOST_YEARS = 500
"""More rows than this, without times, are hardly yearly maxima."""
_YEARLY_STEP = 0.6 * YEAR
_NOTICEABLE_GAPS = 0.02
"""A smaller share of the record changes the peaks a year by far less than their own uncertainty."""
_FEWEST_FOR_PERSISTENCE, _PERSISTENT = 20, 0.7
"""Yearly maxima are all but independent, so this correlation from each value to the next marks a time series."""
_MONTH_COLUMNS = 6
"""A table with this many columns that are named after months has a row for each year."""
_NO_TIMES = (
    "No column of times was found, so each row was taken as the maximum of one year. If that is so, add --maxima; "
    "if not, the fit is too low, which is unsafe: name the times with --time."
)


@dataclass(frozen=True, kw_only=True)
class Highest:
    level: float
    time: str | None
    line: int


@dataclass(frozen=True)
class Gauge:
    table: Table
    column: int
    values: Array
    record: Record | None
    """In the order of time, if there are times."""
    highest: Highest
    unit: str


def gauge_of(table: Table, name: str | None, time: Sequence[str] | None, *, factor: float, one_series: bool) -> Gauge:
    _refuse_wide(table, name)
    if name is None and len(table.header) > 1:
        raise table.error(f"say which column holds the load, with --column: {listing(table.header[:50], 'or')}")
    column = 0 if name is None else table.column(name)
    table, (values,) = table.complete(column)
    refuse_constant(table, column, values)
    clock = _clock(table, column, time)
    # Several series may be plain from a column that names them, also where the dates are not.
    if not one_series:
        refuse_stacked(table, [column, *clock], None, stations=True, by_name=True)
    days = None
    if clock:
        days = days_of(table, clock)
        untimed = np.isnan(days)
        table, values, days = table.without(untimed, "it has no time"), values[~untimed], days[~untimed]
        refuse_constant(table, column, values)
    if not one_series:
        refuse_stacked(table, [column, *clock], days, stations=True)
    values, top = values * factor, int(values.argmax())
    one = table.only(slice(top, top + 1))
    when = re.sub(r" (?=[0-9]{1,2}( |$))", "-", " ".join(one.texts(each)[0] for each in clock), count=2)
    highest = Highest(level=float(f"{values[top]:.12g}"), time=when or None, line=table.line(top))
    order = None if days is None else np.argsort(days, kind="stable")
    record = None if days is None else Record(days[order], values[order])
    return Gauge(table, column, values, record, highest, unit_after(table, column, factor))


def maxima_of(
    gauge: Gauge, as_they_are: bool, first_month: int, least: float
) -> tuple[Array, dict[int, float], list[str]]:
    """The maxima, the share that is covered of each incomplete year, and warnings."""
    record, values = gauge.record, gauge.values
    if record is None and not as_they_are and (len(values) > _MOST_YEARS or _persistent(values)):
        raise NoFitError(
            "these values look like a time series, and no column of times was found; name it with --time, "
            "or add --maxima if each row is the maximum of a year"
        )
    if record and not as_they_are and record.sparse:
        raise NoFitError(
            f"{len(values)} values are scattered over {np.ptp(record.days) / YEAR + 1:.0f} years, as in a list of "
            "floods. Without the low years they are no yearly maxima; fit a gpd with --years, or add --maxima"
        )
    if record is None and not as_they_are:
        _refuse_unread_times(gauge)
        return values, {}, [_NO_TIMES]
    # Two maxima of water years can fall in one calendar year.
    if record is None or as_they_are or (record.step > _YEARLY_STEP and len(values) <= np.ptp(record.days) / YEAR + 2):
        return values, {}, []
    years, maxima, covered = record.by_year(first_month)
    absent = sorted(set(range(years[0], years[-1])) - set(years.tolist()))
    if not record.regular:
        if absent:
            raise NoFitError(
                f"the times are irregular, as in a list of floods, and {len(absent)} years have none. Without those "
                "low years the maxima would be too high; fit a gpd with --years, or add --maxima if each row is one"
            )
        return maxima, {}, ["The times are irregular, so it cannot be told whether each year is complete."]
    short, dropped = covered < _COMPLETE, covered < least
    warnings = [f"The record has nothing for {_years(absent)}."] if absent else []
    if (kept := short & ~dropped).any():
        warnings.append(
            f"The record is incomplete in {_years(years[kept].tolist())}. These years were kept, and their maxima may "
            "be too low; --min-coverage leaves them out."
        )
    if dropped.any():
        high = dropped & (maxima > np.median(maxima))
        cost = f" That loses a maximum of {maxima[high].max():g}, which may be unsafe." if high.any() else ""
        warnings.append(
            f"Left out as incomplete, with less than {least:.0%} covered: {_years(years[dropped].tolist())}.{cost}"
        )
    if (~dropped).sum() < 2:
        raise NoFitError(f"the record covers only {record.years:.2g} years, which is too few for yearly maxima")
    return maxima[~dropped], dict(zip(years[short].tolist(), covered[short].round(3).tolist(), strict=True)), warnings


def peaks_of(
    gauge: Gauge, threshold: float | None, apart: float | None, years: float | None
) -> tuple[Array, float, list[str]]:
    """The peaks, the length of the record in years, and warnings."""
    record, warnings = gauge.record, []
    if record is None and apart is not None:
        raise NoFitError("declustering needs times, and no column of those was found; name it with --time")
    years = years or gauge.table.record_years
    if years is None:
        if record is None or not record.regular:
            raise NoFitError(
                "the number of peaks a year needs the length of the record, and there are no regular times to tell "
                "it; add --years, or name the column of times with --time"
            )
        years = record.years
        if (lacking := (np.ptp(record.days) + record.step) / YEAR - years) > _NOTICEABLE_GAPS * years:
            warnings.append(
                f"Gaps take up {lacking:.3g} years. The peaks a year are for the other {years:.4g}; "
                "if the gaps are seasons without floods, give the whole length with --years."
            )
    if years < 1:
        raise NoFitError(f"the record covers only {years:.2g} years, which is too few for a yearly maximum")
    if threshold is None or not np.isfinite(threshold):
        guess = np.quantile(
            gauge.values, max(1 - 3 * years / len(gauge.values), 0.5) if not record or record.step >= 1 else 0.99
        )
        raise NoFitError(f"a gpd needs a threshold; try --threshold {guess:.3g}, with -o plot.png to judge it")
    if record and apart is None and (near := record.clustered(threshold)):
        warnings.append(
            f"The peaks cluster: {near:,} of the {(gauge.values > threshold).sum():,} closely follow another. One "
            "flood then counts as several, and the intervals are too narrow; add --decluster DAYS."
        )
    if record and apart is not None and record.regular and apart < 0.9 * record.step:
        raise NoFitError(f"--decluster is in days, and {apart:g} is less than the time step of {record.step:.3g}")
    return record.peaks(threshold, apart) if record else gauge.values[gauge.values > threshold], years, warnings


def _persistent(values: Array) -> bool:
    """Whether each value is much like the last, though they are not simply sorted."""
    steps = np.diff(values)
    if len(values) <= _FEWEST_FOR_PERSISTENCE or not steps.min() < 0 < steps.max():
        return False
    return bool(np.corrcoef(values[1:], values[:-1])[0, 1] > _PERSISTENT)


def _years(years: list[int]) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listing(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _clock(table: Table, column: int, time: Sequence[str] | None) -> list[int]:
    if time is None:
        return time_columns(table, column)
    return [table.column(each) for each in ([time] if isinstance(time, str) else time)]


def _refuse_wide(table: Table, name: str | None) -> None:
    """Advice to choose a column would lead to the Januaries alone."""
    months = [title for title in table.header if month_of(title)]
    if len(months) >= _MONTH_COLUMNS and (name is None or month_of(name)) and len(months) == len(table.header) - 1:
        raise table.error(
            "it has a column for each month, and one month has no yearly maxima; add a column with the largest of "
            "each row, and name that with --column"
        )


def _refuse_unread_times(gauge: Gauge) -> None:
    table = gauge.table
    if (column := unread_times(table, gauge.column)) is not None:
        name, example = table.header[column], next(filter(None, table.first(column)))
        raise NoFitError(
            f"column {name} seems to hold times, such as {example[:40]!r}, in a form that is not known; write them as "
            "1953-02-01 03:20, or add --maxima if each row is the maximum of a year"
        )
