"""A gauge record in any layout gives the fit of its yearly maxima, or a question."""

import datetime

import numpy as np
import pytest
from scipy.stats import gumbel_r

import bnlevee
from tests.workbooks import WRITERS

YEARS = range(1991, 2021)
LEVELS = np.random.default_rng(4).gumbel(300, 40, (len(YEARS), 12)).round().astype(int)
MAXIMA = LEVELS.max(axis=1)
MONTHLY = [(year, month, h) for year, row in zip(YEARS, LEVELS, strict=True) for month, h in enumerate(row, 1)]
YEARLY = list(zip(YEARS, MAXIMA, strict=True))


@pytest.fixture
def fit(tmp_path):
    def fit(header, rows, column="level", read=None, **options):
        lines = [header, *(";".join(map(str, row)) for row in rows)]
        (path := tmp_path / "t.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return bnlevee.fit_extremes(bnlevee.read_table(path, **(read or {})), column, **options)

    return fit


def is_fit_of(found, maxima):
    return [found.distribution["location"], found.distribution["scale"]] == pytest.approx(gumbel_r.fit(maxima), 1e-4)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M EST",
        "%Y-%m-%d %H:%M:%S MET",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S.000+01:00",
        "%Y-%m-%d %H:%M UTC+1",
        "%Y%m%d",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
        "%d %b %Y",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y",
        "%Y-%m",
    ],
)
def test_stamps(fit, form):
    rows = [(datetime.datetime(year, month, 15, 6).strftime(form), h) for year, month, h in MONTHLY]
    assert is_fit_of(fit("date;level", rows), MAXIMA)


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
    ],
)
def test_names_of_months(fit, names):
    months = names.split()
    assert is_fit_of(fit("wann;level", [(f"{months[m - 1]} {y}", h) for y, m, h in MONTHLY]), MAXIMA)
    assert is_fit_of(fit("year;month;level", [(y, months[m - 1], h) for y, m, h in MONTHLY]), MAXIMA)


def test_times_that_are_not_understood_are_asked_about(fit):
    with pytest.raises(bnlevee.InputError, match=r"--time|--maxima"):
        fit("date;level", [(f"{y} Q{m}/x", h) for y, m, h in MONTHLY])


def test_rows_without_times_are_maxima_only_with_a_warning(fit):
    rows = [(h,) for h in MAXIMA]
    assert "each row was taken as the maximum of one year" in fit("level", rows).warnings[0]
    assert not fit("level", rows, maxima=True).warnings


def test_advice_does_not_lead_to_the_januaries(fit):
    with pytest.raises(bnlevee.InputError, match="--time") as caught:
        fit("year;tijdvak;level", MONTHLY)
    assert "tijdvak=1" not in str(caught.value).replace(" ", "")
    assert is_fit_of(fit("year;tijdvak;level", MONTHLY, time=["year", "tijdvak"]), MAXIMA)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y"])
@pytest.mark.parametrize(
    ("condition", "kept"),
    [("date >= 2001", slice(10, None)), ("date > 2001", slice(11, None)), ("date <= 2010", slice(20))],
)
def test_a_year_in_a_filter_is_the_whole_year(fit, form, condition, kept):
    rows = [(datetime.date(year, month, 15).strftime(form), h) for year, month, h in MONTHLY]
    assert is_fit_of(fit("date;level", rows, read={"filter": [condition]}), MAXIMA[kept])


@pytest.mark.parametrize("kind", WRITERS)
def test_years_in_merged_cells(tmp_path, kind):
    rows = [["year", "month", "level"], *([year if month == 1 else None, month, int(h)] for year, month, h in MONTHLY)]
    WRITERS[kind](path := tmp_path / f"t.{kind}", rows, [(1 + 12 * i, 12 + 12 * i, 0, 0) for i in range(len(YEARS))])
    assert is_fit_of(bnlevee.fit_extremes(path, "level"), MAXIMA)


@pytest.mark.parametrize("codes", [(-777, -888), (-1, -1), (0, 0), (0, -1), (-99, 7777)])
def test_gap_codes_are_asked_about(fit, codes):
    rows = [*YEARLY, *zip((2021, 2022), codes, strict=True)]
    with pytest.raises(bnlevee.InputError, match="--gap"):
        fit("year;level", rows)
    assert is_fit_of(fit("year;level", rows, read={"gaps": codes}), MAXIMA)


@pytest.mark.parametrize(
    "footer",
    [("Total", MAXIMA.sum()), ("Gemiddelde", round(MAXIMA.mean(), 1)), ("", MAXIMA.sum()), ("max", max(MAXIMA))],
)
def test_a_summary_is_no_year(fit, footer):
    found = fit("year;level", [*YEARLY, footer])
    assert is_fit_of(found, MAXIMA)
    assert "line 32" in str(found.to_dict()).lower()


def test_a_file_in_sections_with_rejected_years(tmp_path):
    rows = "".join(f"15 Jan {year}, {2 * h}, {h}\n" for year, h in YEARLY)
    preamble = "[STATION NUMBER]\n12345\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[END]\n"
    (path := tmp_path / "t.am").write_text(f"{preamble}[AM Rejected]\n1990,1992\n[END]\n[AM Values]\n{rows}[END]\n")
    found = bnlevee.fit_extremes(path, "3")
    assert is_fit_of(found, MAXIMA[3:])
    assert "rejects" in str(found.to_dict())


@pytest.mark.parametrize("count", [2, 15])
def test_a_record_that_changes_its_unit(fit, count):
    rows = [*YEARLY[:-count], *((year, h / 100) for year, h in YEARLY[-count:])]
    assert "another unit" in str(fit("year;level", rows).warnings)
