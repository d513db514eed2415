"""A lifetime as tables of a few years."""

from collections.abc import Iterator, Mapping

from bnlevee.questions.lifetime import InYear, Life, Lifetime
from bnlevee.views.text.cells import TextTable, estimate_cells, pf_and_interval, sampling_footer, sides
from bnlevee.views.text.wording import standard

_MOST_YEARS = 7
_STEPS = (1, 2, 5, 10, 20, 25, 50, 100)
_MOST_SEGMENTS = 8
MEANINGS = (
    "Yearly: the chance of failing in that year, without credit for the years between. The verdict rests on it. "
    "Hazard: that of a first failure, if there was none before. Cumulative: that of a failure in any year so far."
)


def lifetime_tables(answer: Lifetime) -> Iterator[TextTable]:
    for title, life in sides(answer.prior, answer.posterior):
        when = f"{title}: {'after' if title == 'Posterior' else 'before'} the observations"
        yield _years(when if answer.posterior else "The system in some of its years", life, answer.standard)
    if parts := _parts(answer.posterior or answer.prior, after=answer.posterior is not None):
        yield parts


def lifetime_footer(answer: Lifetime) -> str:
    return sampling_footer(answer, MEANINGS, [life.reason for _, life in sides(answer.prior, answer.posterior)])


def shown_years(life: Life) -> list[int]:
    """Both ends, some round years, and the first in which the standard is missed."""
    first, last = min(life.years), max(life.years)
    step = next(each for each in _STEPS if (last - first) / each < _MOST_YEARS - 1 or each == _STEPS[-1])
    missed = life.first_missed.yearly if life.first_missed else None
    return sorted({first, last, missed or first, *(year for year in life.years if year % step == 0)})


def when_missed(life: Life, limit: float) -> Iterator[str]:
    if life.first_missed is None:
        return
    found, years = life.first_missed, (min(life.years), max(life.years))
    yield f"The standard of {standard(limit)} is {_first_year(found.yearly, found.yearly_ci95, *years)}."
    yield f"If it were judged by the hazard, it would be {_first_year(found.hazard, found.hazard_ci95, *years)}."


def _first_year(year: int | None, interval: tuple[int | None, int | None], first: int, last: int) -> str:
    earliest, latest = interval
    if year is None:
        doubt = "" if earliest is None else f", but the sampling error allows a miss from {earliest} on"
        return f"met in every year to {last}{doubt}"
    if latest == first:
        return f"missed from the first year, {first}"
    if earliest == latest:
        return f"first missed in {year}"
    end = f"after {last}" if latest is None else latest
    return f"first missed in {year} (95% interval of the sampling error: {earliest} to {end})"


def _years(title: str, life: Life, limit: float | None) -> TextTable:
    rows = []
    for year in shown_years(life):
        each = life.years[year]
        cells = (cell for estimate in (each.yearly, each.hazard, each.cumulative) for cell in pf_and_interval(estimate))
        rows.append((str(year), *cells, *([each.verdict or "no verdict"] if limit else [])))
    header = [cell for name in ("Yearly", "Hazard", "Cumulative") for cell in (name, "95% interval")]
    is_settled = all(each.yearly.converged for each in life.years.values())
    notes = tuple(each if is_settled else f"So far: {each}" for each in when_missed(life, limit)) if limit else ()
    return TextTable(title, ("Year", *header, *(["Standard"] if limit else [])), rows, notes)


def weakest_segments(life: Life, most: int) -> list[str]:
    """By their highest yearly probability."""
    names = next(iter(life.years.values())).segments
    return sorted(names, key=lambda name: -max(each.segments[name].yearly.pf for each in life.years.values()))[:most]


def _parts(life: Life, *, after: bool) -> TextTable | None:
    first, last = min(life.years), max(life.years)
    start, end = life.years[first], life.years[last]

    def row(label: str, name: str, early: Mapping[str, InYear], late: Mapping[str, InYear]) -> tuple[str, ...]:
        estimates = early[name].yearly, late[name].yearly, late[name].cumulative
        return label, *(estimate_cells(each).pf for each in estimates)

    segments = weakest_segments(life, _MOST_SEGMENTS) if len(end.segments) > 1 else []
    rows = [row(name, name, start.mechanisms, end.mechanisms) for name in end.mechanisms if len(end.mechanisms) > 1]
    rows += [row(f"Segment {name}", name, start.segments, end.segments) for name in segments]
    if not rows:
        return None
    note = "The JSON and the CSV file of `bnlevee lifetime` have all years, segments and intervals."
    header = ("", f"Yearly\nin {first}", f"Yearly\nin {last}", f"Cumulative\nto {last}")
    return TextTable(f"Mechanisms and segments{', after the observations' if after else ''}", header, rows, (note,))
