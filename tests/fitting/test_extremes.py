"""Loads from yearly maxima, time series and frequency lines."""

import numpy as np
import pytest
from scipy import optimize, stats

import bnlevee
from tests.support import SIGMAS, agrees, pasted

RANDOM = np.random.default_rng(5)
MAXIMA = stats.genextreme.rvs(-0.1, 4, 0.3, size=80, random_state=RANDOM).round(3)
YEARS = np.arange(1940, 2020)
DAYS = np.arange("1980-01-01", "2020-01-01", dtype="M8[D]")
DAILY = RANDOM.exponential(size=len(DAYS)).round(4)


def yearly(**options):
    return bnlevee.fit_extremes({"year": YEARS, "h": MAXIMA}, "h", **options)


def daily(keep=slice(None), values=DAILY, **options):
    return bnlevee.fit_extremes({"date": DAYS[keep], "h": values[keep]}, "h", **options)


def test_the_fits_are_those_of_scipy():
    shape, location, scale = stats.genextreme.fit(MAXIMA, 0, loc=4, scale=0.3)
    gev, gumbel, gpd = yearly(distribution="gev"), yearly(), daily(distribution="gpd", threshold=4.5)
    assert [*gev.distribution.values()][1:] == pytest.approx([location, scale, -shape], abs=3e-4)
    assert gev.log_likelihood == pytest.approx(stats.genextreme.logpdf(MAXIMA, shape, location, scale).sum(), abs=1e-3)
    assert [*gumbel.distribution.values()][1:] == pytest.approx(stats.gumbel_r.fit(MAXIMA), rel=1e-5)
    assert gumbel.standard_errors["scale"] == pytest.approx(0.78 * gumbel.distribution["scale"] / 80**0.5, rel=0.1)
    shape, _, scale = stats.genpareto.fit(peaks := DAILY[DAILY > 4.5], floc=4.5)
    assert [*gpd.distribution.values()][1:] == pytest.approx([4.5, scale, shape, len(peaks) / 40], abs=3e-4)


def test_the_interval_of_a_return_level_is_that_of_the_profile_likelihood():
    fit = yearly(distribution="gev")

    def profile(level):
        def cost(trial):
            location = level - stats.genextreme.isf(0.01, trial[0], 0, trial[1])
            return min(-stats.genextreme.logpdf(MAXIMA, trial[0], location, trial[1]).sum(), 1e6)

        return optimize.minimize(cost, [-0.15, 0.35], method="Nelder-Mead").fun + fit.log_likelihood

    ends = next(each.ci95 for each in fit.return_levels if each.period == 100)
    assert [profile(end) for end in ends] == pytest.approx([1.92, 1.92], abs=0.03)


@pytest.mark.parametrize("family", ["gumbel", "gev", "gpd"])
def test_the_yaml_goes_into_a_model_as_it_is(family):
    fit = daily(distribution=family, threshold=4.5 if family == "gpd" else None)
    level = next(each.level for each in fit.return_levels if each.period == 100)
    assert agrees(bnlevee.run(pasted(fit.yaml, rest=f"failure: h > {level}\n")).prior.system, 0.01)
    rest = "  R: {distribution: {type: normal, mean: 12, sd: 2}}\n"
    result = bnlevee.run(pasted(fit.yaml + rest + "failure: R < h\n", fit.survival_yaml), cov=0.1)
    assert fit.highest.level == DAILY.max()
    assert result.posterior.system.pf < result.prior.system.pf / 2


def test_a_series_gives_its_yearly_maxima_and_flags_incomplete_years():
    years = DAYS.astype("M8[Y]").astype(int) + 1970
    keep = (years != 1990) & ~((years == 1995) & (np.datetime64("1995-02-01") < DAYS))
    keep &= (np.datetime64("2001-03-01") > DAYS) | (np.datetime64("2001-05-01") <= DAYS)
    fit = daily(keep)
    maxima = [DAILY[keep & (years == year)].max() for year in range(1980, 2020) if year not in (1990, 1995)]
    assert [*fit.distribution.values()][1:] == pytest.approx(stats.gumbel_r.fit(maxima), rel=1e-5)
    assert fit.incomplete_years == pytest.approx({1995: 32 / 365, 2001: 304 / 365}, abs=0.002)
    assert [year for year in ("1990", "2001", "1995") if any(year in each for each in fit.warnings)] == [
        "1990",
        "2001",
        "1995",
    ]
    assert daily(first_month=10).incomplete_years == pytest.approx({1980: 0.75, 2020: 0.25}, abs=0.003)
    assert daily(keep, distribution="gpd", threshold=4.5).years == pytest.approx(keep.sum() / 365.25)


def test_peaks_of_water_years_are_not_grouped_by_calendar_year():
    dates = [f"{year - 1}-12-20" if year % 3 else f"{year}-02-10" for year in YEARS]
    assert bnlevee.fit_extremes({"date": dates, "h": MAXIMA}, "h").distribution == yearly().distribution


def test_clusters_are_warned_of_and_can_be_taken_out():
    echoed = np.maximum(DAILY, np.roll(DAILY, 1) - 0.1)
    plain, clustered = (daily(values=each, distribution="gpd", threshold=5) for each in (DAILY, echoed))
    assert ["peaks cluster" in " ".join(fit.warnings) for fit in (plain, clustered)] == [False, True]
    fit = daily(values=echoed, distribution="gpd", threshold=5, decluster=1)
    assert 0.95 * plain.count <= fit.count <= plain.count
    assert abs(fit.distribution["shape"]) < SIGMAS * fit.standard_errors["shape"]


def test_an_outlier_that_the_fit_cannot_explain_is_warned_of():
    assert "too light" in bnlevee.fit_extremes({"h": [*MAXIMA, 9.5]}, maxima=True).warnings[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"h": MAXIMA[:9]}, {}, "at least 10 yearly maxima, and there are 9"),
        ({"h": [3.5] * 30}, {}, "it is constant"),
        ({"h": [1, 2] * 30}, {}, "only 2 different values"),
        ({"h": [""] * 30, "g": [1] * 30}, {}, "no numbers"),
        ({"h": np.minimum(MAXIMA, 4.1)}, {"distribution": "gev"}, "did not converge"),
        ({"year": YEARS[MAXIMA > 4.3], "h": MAXIMA[MAXIMA > 4.3]}, {}, "as in a list of floods"),
        ({"h": DAILY}, {}, "look like a time series"),
        ({"h": DAILY}, {"distribution": "gpd", "threshold": 5}, "add --years"),
        ({"date": DAYS, "h": DAILY}, {"distribution": "gpd"}, "try --threshold"),
        ({"date": DAYS[DAILY > 6], "h": DAILY[DAILY > 6]}, {"distribution": "gpd", "threshold": 6}, "add --years"),
        ({"date": DAYS, "h": DAILY}, {"distribution": "gpd", "threshold": 50}, "at least 10 peaks"),
        ({"h": MAXIMA}, {"threshold": 5}, "does not go with"),
    ],
)
def test_no_number_without_a_fit(data, options, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.fit_extremes(data, "h", **options)


TWICE = {"h": [*MAXIMA, *(MAXIMA + 1)]}
KINDS = ["measured"] * 80 + ["predicted"] * 80


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"year": [*YEARS, *YEARS], "kind": KINDS}, "--filter kind=measured"),
        ({"kind": KINDS}, "--filter kind=measured"),
        ({"year": [*YEARS, *YEARS]}, "data:81: .*80 of the times occur again"),
        ({"year": [*(YEARS - 80), *YEARS], "station": [1] * 80 + [2] * 80}, "--filter station=1"),
        ({"date": [f"{year}-0{month}-01" for month in (1, 2) for year in YEARS]}, "the time starts again"),
    ],
)
def test_stacked_series_are_never_fitted_as_one(more, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.fit_extremes(TWICE | more, "h")


def test_a_filter_or_a_word_settles_that(tmp_path):
    block = "year,h\n" + "".join(f"{year},{h}\n" for year, h in zip(YEARS, MAXIMA, strict=True))
    (path := tmp_path / "two.csv").write_text(f"{block}\n{block}")
    with pytest.raises(bnlevee.InputError, match="--filter part=1"):
        bnlevee.fit_extremes(path, "h")
    assert bnlevee.fit_extremes(bnlevee.read_table(path, filter="part=2"), "h").distribution == yearly().distribution
    assert bnlevee.fit_extremes(TWICE | {"kind": KINDS}, "h", one_series=True).count == 160
    assert (
        bnlevee.fit_extremes({"year": YEARS, "h": MAXIMA, "status": ["checked"] * 70 + ["raw"] * 10}, "h").count == 80
    )


LINES = {
    "hfreq.txt": (
        "   3\n   2.300000      0.3597618\n   2.500000      3.9260136E-03\n   3.200000      7.3930914E-06\n",
        -np.expm1(-3.9260136e-3),
    ),
    "DESIGNTABLE.txt": (
        "      Value      Failure probability     Return period (year)       Beta\n"
        "     2.3000                  0.20745                   4.3011    0.81531\n"
        "     2.5000              0.87838E-01                   10.877     1.3542\n"
        "     3.2000              0.73929E-04                   13526.     3.7947\n",
        0.087838,
    ),
}


@pytest.mark.parametrize("name", LINES)
def test_frequency_lines_load_as_exceedance_curves(tmp_path, name):
    (path := tmp_path / name).write_text(LINES[name][0])
    node = f"{{distribution: {{type: exceedance_curve, file: {name}}}}}"
    (tmp_path / "m.yaml").write_text(f"bnlevee: 1\nnodes: {{h: {node}}}\nfailure: h > 2.5\n")
    fit = bnlevee.fit_extremes(path, distribution="exceedance_curve")
    for model in (bnlevee.load(tmp_path / "m.yaml"), pasted(fit.yaml, rest="failure: h > 2.5\n")):
        assert agrees(bnlevee.run(model).prior.system, LINES[name][1])
    with pytest.raises(bnlevee.InputError, match="this is a frequency line"):
        bnlevee.fit_extremes(path, "1")


def test_a_frequency_line_that_is_cut_short_or_rises_is_refused(tmp_path):
    for content, message in (
        ("4\n1 0.1\n2 0.01\n3 0.001\n", "promises 4 rows"),
        ("3\n1 0.1\n2 0.2\n3 0.01\n", "f.txt:3:2"),
    ):
        (path := tmp_path / "f.txt").write_text(content)
        with pytest.raises(bnlevee.InputError, match=message):
            bnlevee.fit_extremes(path, distribution="exceedance_curve")


def test_totals_below_a_record_are_left_out(tmp_path):
    rows = "".join(f"r{i},{h}\n" for i, h in enumerate(MAXIMA))
    (path := tmp_path / "t.csv").write_text(f"id,h\n{rows}Mean,4.2\nStdev,0.4\n")
    assert bnlevee.fit_extremes(path, "h").distribution == yearly().distribution


def test_a_curve_in_per_cent(tmp_path):
    (path := tmp_path / "t.csv").write_text("level,probability (%)\n1,1\n2,0.1\n")
    assert bnlevee.fit_extremes(path, distribution="exceedance_curve").distribution["probabilities"] == {
        1: 0.01,
        2: 0.001,
    }
