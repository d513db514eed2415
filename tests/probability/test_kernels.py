import numpy as np
import pytest
from scipy.integrate import quad

from bnlevee.model.schema.variation import Correlation
from bnlevee.probability import kernels
from bnlevee.probability.arrays import floats
from bnlevee.probability.basis import TOLERANCE, field_basis
from bnlevee.probability.gaussian import condition

KINDS = [{"type": "gaussian"}, {"type": "exponential"}, {"type": "spherical"}, {"type": "matern", "smoothness": 2.2}]


@pytest.mark.parametrize("kind", KINDS)
def test_the_scale_of_fluctuation_is_the_integral(kind):
    kernel = Correlation(**kind, scale_of_fluctuation=50).kernel()
    assert 2 * quad(lambda d: kernel.at(floats(d)), 0, 1000, points=[50, 100])[0] == pytest.approx(50, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_range(kind):
    expected = 0 if kind["type"] == "spherical" else np.exp(-3)
    assert Correlation(**kind, range=300).kernel().at(floats(300)) == pytest.approx(expected, abs=1e-6)


def test_matern_has_its_closed_forms():
    h = np.linspace(0, 4, 9)
    np.testing.assert_allclose(kernels.Matern(0.5).at(h), np.exp(-h))
    np.testing.assert_allclose(kernels.Matern(1.5).at(h), (1 + 3**0.5 * h) * np.exp(-(3**0.5) * h))


def test_residual_and_nugget():
    kernel = kernels.Kernel(kernels.Gaussian(), 100, residual=0.2, nugget=0.5)
    np.testing.assert_allclose(kernel.at(floats([0, 1e-9, 1e5])), [1, 0.6, 0.2])


@pytest.mark.parametrize("kind", KINDS)
def test_a_basis_gives_back_the_matrix(kind):
    kernel, x = Correlation(**kind, length=200, residual=0.1).kernel(), np.linspace(0, 1000, 150)
    basis = field_basis(kernel, x)
    assert np.abs(basis @ basis.T - kernel.at(x[:, None] - x)).max() <= TOLERANCE


def test_the_rank_of_a_smooth_field_does_not_grow_with_the_sections():
    kernel = kernels.Kernel(kernels.Gaussian(), 200)
    ranks = [field_basis(kernel, np.linspace(0, 1000, n)).shape[1] for n in (41, 4001)]
    assert ranks[1] <= ranks[0] + 2 <= 20


@pytest.mark.parametrize("count", [2, 9])
def test_conditioning_matches_the_dense_formulas(count):
    random = np.random.default_rng(1)
    rows, values, variances = random.normal(size=(count, 5)), random.normal(size=count), random.random(count)
    variances[0] = 0
    given, total = condition(rows, variances), rows @ rows.T + np.diag(variances)
    spread = given.spread(np.eye(5))
    np.testing.assert_allclose(given.gain @ values, rows.T @ np.linalg.solve(total, values), atol=1e-7)
    np.testing.assert_allclose(spread @ spread.T, np.eye(5) - rows.T @ np.linalg.solve(total, rows), atol=1e-7)
    np.testing.assert_allclose(given.whiten @ total @ given.whiten.T, np.eye(count), atol=1e-7)
