import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from bnlevee.model.marginals import marginal
from bnlevee.probability.arrays import floats

CASES = [
    ({"type": "normal", "mean": -2, "cv": 0.25}, stats.norm(-2, 0.5)),
    ({"type": "lognormal", "mu": 0.8, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(0.8))),
    ({"type": "lognormal", "median": 5, "sigma": 0.4, "shift": 2}, stats.lognorm(0.4, loc=2, scale=3)),
    ({"type": "gumbel", "location": 3, "scale": 0.3}, stats.gumbel_r(3, 0.3)),
    ({"type": "uniform", "lower": -1, "upper": 0}, stats.uniform(-1, 1)),
    ({"type": "exponential", "rate": 2}, stats.expon(scale=0.5)),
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
