import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from bnlevee.model.schema.marginals import marginal
from bnlevee.probability.arrays import floats
from bnlevee.probability.composed import Tabulated

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

CASES = [
    ({"type": "normal", "mean": -2, "cv": 0.25}, stats.norm(-2, 0.5)),
    ({"type": "lognormal", "mu": 0.8, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(0.8))),
    ({"type": "lognormal", "median": 5, "sigma": 0.4, "shift": 2}, stats.lognorm(0.4, loc=2, scale=3)),
    ({"type": "gumbel", "location": 3, "scale": 0.3}, stats.gumbel_r(3, 0.3)),
    ({"type": "uniform", "lower": -1, "upper": 0}, stats.uniform(-1, 1)),
    ({"type": "exponential", "rate": 2}, stats.expon(scale=0.5)),
    ({"type": "gev", "location": 3, "scale": 0.3, "shape": 0.2}, stats.genextreme(-0.2, 3, 0.3)),
    ({"type": "gev", "location": 3, "scale": 0.3, "shape": -0.2}, stats.genextreme(0.2, 3, 0.3)),
    ({"type": "gev", "location": 3, "scale": 0.3, "shape": 0}, stats.gumbel_r(3, 0.3)),
    ({"type": "gpd", "threshold": 0, "scale": 2, "shape": -0.3}, stats.genpareto(-0.3, 0, 2)),
    ({"type": "weibull", "shape": 1.7, "scale": 2, "shift": 1}, stats.weibull_min(1.7, 1, 2)),
    ({"type": "gamma", "shape": 2.5, "rate": 4}, stats.gamma(2.5, scale=0.25)),
    ({"type": "beta", "alpha": 2, "beta": 5, "lower": 1, "upper": 3}, stats.beta(2, 5, 1, 2)),
    ({"type": "Student t", "df": 4, "location": 1, "scale": 2}, stats.t(4, 1, 2)),
    ({"type": "triangular", "lower": 1, "mode": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
    ({"type": "triangular", "lower": 1, "mode": 5, "upper": 5}, stats.triang(1, 1, 4)),
    ({"type": "normal", "mean": 0, "sd": 1, "truncate": {"lower": -1, "upper": 2}}, stats.truncnorm(-1, 2)),
    ({"type": "normal", "mean": 0, "sd": 1, "truncate": {"lower": 9}}, stats.truncnorm(9, np.inf)),
    ({"type": "empirical", "values": [4, 2, 3]}, stats.uniform(2, 2)),
    ({"type": "exceedance_curve", "frequencies": {3: 1, 3.3: np.exp(-1), 3.9: np.exp(-3)}}, stats.gumbel_r(3, 0.3)),
]


def built(written):
    spec = marginal(written)
    return spec.build({key: floats(value) for key, value in spec.parameters().items()})


@pytest.mark.parametrize(("written", "reference"), CASES)
def test_quantiles_and_scores_match_scipy(written, reference):
    scores = np.linspace(-5, 5, 21)
    values = np.where(scores < 0, reference.ppf(ndtr(scores)), reference.isf(ndtr(-scores)))
    np.testing.assert_allclose(built(written).value(scores), values, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(built(written).score(values), scores, atol=1e-6)


@pytest.mark.parametrize(("written", "reference"), [CASES[1], CASES[3], CASES[5]])
@pytest.mark.parametrize("score", [8.3, 15, 30])
def test_the_far_upper_tail_keeps_its_digits(written, reference, score):
    value = built(written).value(floats(score))
    assert reference.sf(value) == pytest.approx(ndtr(-score), rel=1e-9, abs=0)
    assert built(written).score(value) == pytest.approx(score, rel=1e-9)


def test_a_uniform_keeps_its_digits_at_a_bound_of_zero():
    assert built(CASES[4][0]).value(floats(20)) == pytest.approx(-ndtr(-20), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "written",
    [
        {"type": "lognormal", "mean": 7, "sd": 2},
        {"type": "lognormal", "mean": 7, "cv": 2 / 7, "shift": 3},
        {"type": "gumbel", "mean": 7, "sd": 2},
        {"type": "weibull", "mean": 7, "sd": 2},
        {"type": "weibull", "mean": 7, "sd": 2, "shift": 6},
        {"type": "gamma", "mean": 7, "sd": 2, "shift": 1},
        {"type": "beta", "mean": 7, "sd": 2, "lower": 1, "upper": 20},
        {"type": "student_t", "df": 9, "mean": 7, "sd": 2},
    ],
)
def test_mean_and_sd_describe_the_variable_itself(written):
    scores, weights = np.polynomial.hermite_e.hermegauss(80)
    values = built(written).value(scores)
    mean = np.average(values, weights=weights)
    assert (mean, np.average((values - mean) ** 2, weights=weights)) == pytest.approx((7, 4), rel=1e-6)


def test_a_gumbel_passes_through_its_return_levels():
    fitted = built({"type": "gumbel", "return_levels": {100: 8.8, 1000: 9.5}})
    np.testing.assert_allclose(ndtr(-fitted.score(floats([8.8, 9.5]))), [1e-2, 1e-3])


def test_a_triangular_passes_through_its_quantiles():
    fitted = built({"type": "triangular", "quantiles": {0.05: 1, 0.5: 2, 0.95: 3.5}})
    np.testing.assert_allclose(ndtr(fitted.score(floats([1, 2, 3.5]))), [0.05, 0.5, 0.95], atol=1e-4)


def test_the_yearly_maximum_of_peaks_has_the_rest_of_its_mass_at_the_threshold():
    yearly = built({"type": "gpd", "threshold": 1, "scale": 0.5, "shape": 0.1, "peaks_per_year": 2})
    levels = floats([1, 1.5, 9])
    np.testing.assert_allclose(ndtr(yearly.score(levels)), np.exp(-2 * stats.genpareto(0.1, 1, 0.5).sf(levels)))
    assert yearly.score_below(floats(1)) == -np.inf
    assert yearly.value(floats(-3)) == 1


def test_a_discrete_value_is_an_interval_of_scores():
    scenario = built({"type": "categorical", "probabilities": {5: 1e-12, 1: 0.3, 2: 0, 3: 0.7}})
    assert scenario.value(floats([-np.inf, -0.53, -0.52, 7, 7.1])).tolist() == [1, 1, 3, 3, 5]
    assert ndtr([scenario.score_below(floats(3)), -scenario.score(floats(3))]) == pytest.approx(
        [0.3, 1e-12], rel=1e-9, abs=0
    )


def test_truncating_a_discrete_distribution_keeps_its_bounds():
    cut = built({"type": "categorical", "probabilities": {1: 0.5, 2: 0.1, 3: 0.4}, "truncate": {"lower": 2}})
    assert cut.value(floats([-30, -0.85, -0.83])).tolist() == [2, 2, 3]


MIXED = {
    "type": "mixture",
    "components": [
        {"weight": 0.7, "distribution": {"type": "normal", "mean": 5, "sd": 1}},
        {"weight": 0.3, "distribution": {"type": "normal", "mean": 0.5, "sd": 1, "clip": {"lower": 0}}},
    ],
}


def test_a_mixture_inverts_the_weighted_mean_and_lands_on_atoms():
    levels = floats([0.3, 2.5, 6, 12])
    scores = -stats.norm.ppf(0.7 * ndtr(5 - levels) + 0.3 * ndtr(0.5 - levels))
    np.testing.assert_allclose(built(MIXED).value(scores), levels, rtol=1e-9)
    assert built(MIXED).value(floats(-2)) == 0


@pytest.mark.parametrize("written", [MIXED, {"type": "gamma", "shape": 0.4, "scale": 1}])
def test_a_table_of_quantiles_is_as_good_as_the_distribution(written):
    exact, scores = built(written), np.random.default_rng(0).uniform(-9, 9, 3000)
    values = Tabulated(exact).value(scores)
    assert (exact.value(scores - 3e-5) <= values).all()
    assert (values <= exact.value(scores + 3e-5)).all()
