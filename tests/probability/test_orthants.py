import numpy as np
import pytest
from scipy.special import ndtr

from bnlevee.probability.arrays import floats
from bnlevee.probability.orthants import all_of, any_of_equal
from tests.exact_cases import mean_of


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("size", [2, 3, 5])
def test_against_one_factor_models_up_to_beta_six(size, seed):
    random = np.random.default_rng(seed)
    betas, loads = random.uniform(-1, 6, size), random.uniform(0.1, 0.995, size)
    loads[0] *= -1 if size == 2 and seed % 2 else 1
    matrix = np.outer(loads, loads) + np.diag(1 - loads**2)
    truth = mean_of(lambda w: ndtr((np.outer(w, loads) - betas) / np.sqrt(1 - loads**2)).prod(axis=1), -15, 15)
    assert all_of(betas, matrix) == pytest.approx(truth, rel=1e-5 if size < 4 else 0.03, abs=1e-60)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_full_correlation_leaves_the_strongest(size):
    assert all_of(floats([3, 4, 2, 4][:size]), np.ones((size, size))) == pytest.approx(
        ndtr(-4), rel=1e-3 if size < 4 else 0.01
    )


def test_three_at_zero_have_a_closed_form():
    matrix = floats([[1, -0.4, 0.3], [-0.4, 1, 0.6], [0.3, 0.6, 1]])
    assert all_of(np.zeros(3), matrix) == pytest.approx(1 / 8 + np.arcsin([-0.4, 0.3, 0.6]).sum() / (4 * np.pi))


def test_equal_correlations():
    assert any_of_equal(np.full(250, 6.0), 0.9) == pytest.approx(4.902e-8, rel=2e-4)
    assert any_of_equal(floats([2, 3]), 0) == pytest.approx(1 - ndtr(2) * ndtr(3))
