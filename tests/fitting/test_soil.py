"""Soil from laboratory tests, loads with the uncertainty of their fit, and fits as files to include."""

import numpy as np
import pytest
from scipy import stats

import bnlevee
from tests.support import agrees

TESTS = [17.17, 18.16, 19.05, 17.50, 17.57, 20.26, 18.64, 18.35, 17.18, 15.58, 17.35, 19.52, 22.01, 17.36, 21.16]
MAXIMA = np.random.default_rng(2).gumbel(3, 0.3, 60)


@pytest.mark.parametrize(("share", "mean", "sd"), [(1, 18.47, 1.883), (0.25, 18.41, 1.021), (0, 18.39, 0.467)])
def test_as_in_geolib_plus(share, mean, sd):
    fit = bnlevee.fit_soil({"gamma": TESTS}, variance_share=share)
    assert (fit.mean, fit.sd) == pytest.approx((mean, sd), rel=1e-3)
    assert not fit.warnings


def test_the_low_value_is_that_of_the_next_test():
    fit, count = bnlevee.fit_soil({"gamma": TESTS}, distribution="normal"), len(TESTS)
    predictive = stats.t(count - 1, np.mean(TESTS), np.std(TESTS, ddof=1) * np.sqrt(1 + 1 / count))
    assert (fit.low, fit.high) == pytest.approx(predictive.ppf([0.05, 0.95]))


@pytest.mark.parametrize(("values", "words"), [(TESTS[:5], "too narrow"), ([*TESTS, 41], "41 lies far")])
def test_warnings(values, words):
    assert words in bnlevee.fit_soil({"gamma": values}).warnings[0]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [(TESTS[:2], {}, "at least 3"), ([1, -2, 3], {}, "above 0"), (TESTS, {"variance_share": 25}, "from 0 to 1")],
)
def test_no_fit(values, options, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.fit_soil({"gamma": values}, **options)


def included(tmp_path, fit, failure):
    bnlevee.write_fit(fit, tmp_path / "fit.yaml")
    (tmp_path / "m.yaml").write_text(f"bnlevee: 1\ninclude: [fit.yaml]\nfailure: {failure}\n")
    return bnlevee.load(tmp_path / "m.yaml")


def test_a_soil_as_a_file(tmp_path):
    fit = bnlevee.fit_soil({"gamma": TESTS})
    assert agrees(bnlevee.run(included(tmp_path, fit, f"gamma < {fit.low}")).prior.system, 0.05)


def test_other_fits_as_files(tmp_path):
    random = np.random.default_rng(0)
    d, factors = np.convolve(random.normal(size=104), np.ones(5), "valid"), random.lognormal(0, 0.3, 100)
    data = {"x": 25.0 * np.arange(100), "d": d, "Gm": factors, "failed": 1 * (factors * np.exp(d / 20) < 1)}
    fits = [
        bnlevee.fit_variogram(data, "d", "x"),
        bnlevee.fit_arcs(data, {"Gm": ["d"]}),
        bnlevee.fit_model_factor(data, "Gm", "failed", name="d"),
    ]
    assert all("d" in included(tmp_path, fit, "d < 0.5").nodes for fit in fits)


def test_an_uncertain_gumbel_against_its_information_matrix(tmp_path):
    fit = bnlevee.fit_extremes({"h": MAXIMA}, maxima=True, uncertain=True)
    location, scale = fit.distribution["location"], fit.distribution["scale"]

    def cost(step):
        return -stats.gumbel_r.logpdf(MAXIMA, location + step[0], scale * np.exp(step[1])).sum()

    steps = 1e-3 * np.eye(2)
    hessian = [[(cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b)) / 4e-6 for a in steps] for b in steps]
    draws = np.random.default_rng(1).multivariate_normal([0, 0], np.linalg.inv(hessian), 400_000).T
    chances = stats.gumbel_r.sf(6, location + draws[0], scale * np.exp(draws[1]))
    found = bnlevee.run(included(tmp_path, fit, "h > 6")).prior.system
    assert agrees(found, chances.mean(), truth_cov=chances.std() / chances.mean() / len(chances) ** 0.5)
    assert found.pf > 1.3 * stats.gumbel_r.sf(6, location, scale)


def test_uncertain_peaks_have_an_uncertain_rate(tmp_path):
    peaks = 3 + np.random.default_rng(3).exponential(0.3, 100)
    fit = bnlevee.fit_extremes({"h": peaks}, distribution="gpd", threshold=3, years=40, uncertain=True)
    assert included(tmp_path, fit, "h > 6").nodes["h_peaks_per_year"].distribution.cv == 0.1


def test_a_very_skewed_sample_keeps_the_spread_of_its_logarithms():
    logs = stats.norm.ppf((np.arange(15) + 0.5) / 15) * 1.5
    reach = logs.std(ddof=1) * stats.t.ppf(0.95, 14) * np.sqrt(1 + 1 / 15)
    assert bnlevee.fit_soil({"k": np.exp(logs)}).high == pytest.approx(np.exp(reach))
