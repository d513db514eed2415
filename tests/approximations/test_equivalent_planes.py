"""Equivalent Planes, against chapter 4 of Roscoe's dissertation."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from bnlevee import Component
from bnlevee.model.schema.marginals import marginal
from tests.support import tail

TABLE_4_3 = {3: (1.3, 1.8, 2.2, 2.2), 4: (1, 1.4, 2, 2.4), 5: (1, 1.1, 1.6, 2.5), 6: (1, 1, 1.3, 2.4)}
TABLE_4_7 = {3: (1.3, 1.9, 2.5, 2.8), 4: (1.2, 1.7, 2.2, 2.6), 5: (1.1, 1.5, 2.0, 2.4), 6: (1.0, 1.4, 1.9, 2.2)}
TABLE_4_10 = {
    3: (0.01, 0.05, 0.09, 0.19, 0.48),
    4: (0.01, 0.06, 0.12, 0.24, 0.61),
    5: (0.01, 0.07, 0.14, 0.29, 0.75),
    6: (0.02, 0.09, 0.17, 0.34, 0.885),
}
TABLE_4_12 = {3: (1.0, 1.2, 1.6, 1.8, 2.2), 4: (1.0, 1.2, 1.6, 1.9, 2.4), 5: (1.0, 1.2, 1.6, 1.9, 2.5)}


def case_one(beta, rho, count):
    component = Component(beta, dict.fromkeys("abc", 3**-0.5))
    system = bnlevee.combine([component] * count, autocorrelation=dict.fromkeys("abc", rho))
    return system.pf / bnlevee.equicorrelated(beta, rho, count)


def rows(beta, alphas):
    return [Component(beta, dict(enumerate(row))) for row in alphas]


def by_directions(beta, alphas, samples=20_000):
    """Eqs. 4.18 to 4.21, and the coefficient of variation."""
    directions = np.random.default_rng(0).normal(size=(alphas.shape[1], samples))
    nearest = (alphas @ (directions / np.linalg.norm(directions, axis=0))).max(axis=0)
    chances = stats.chi2.sf((beta / nearest.clip(1e-9)) ** 2, alphas.shape[1])
    return chances.mean(), chances.std() / chances.mean() / math.sqrt(samples)


@pytest.mark.parametrize("beta", TABLE_4_3)
def test_table_4_3(beta):
    assert [case_one(beta, rho, 250) for rho in (0.2, 0.5, 0.7, 0.9)] == pytest.approx(TABLE_4_3[beta], abs=0.1)


@pytest.mark.parametrize("beta", TABLE_4_12)
def test_table_4_12(beta):
    assert [case_one(beta, 0.9, count) for count in (3, 10, 50, 100, 250)] == pytest.approx(TABLE_4_12[beta], abs=0.1)


@pytest.mark.parametrize(("column", "count"), list(enumerate([26, 98, 290, 578])))
def test_table_4_7(column, count):
    grid = np.array([p for p in itertools.product(range(-column - 1, column + 2), repeat=3) if math.gcd(*p) == 1])
    alphas = grid / np.linalg.norm(grid, axis=1, keepdims=True)
    assert len(alphas) == count
    for beta, printed in TABLE_4_7.items():
        assert bnlevee.combine(rows(beta, alphas)).pf / by_directions(beta, alphas)[0] == pytest.approx(
            printed[column], abs=0.12
        )


@pytest.mark.parametrize("beta", TABLE_4_10)
def test_table_4_10(beta):
    """The crest that a beta asks for. The table is in whole centimetres, and does not say which way it errs."""
    level = marginal({"type": "gumbel", "location": 2.6, "scale": 0.28}).build({"location": 2.6, "scale": 0.28}).value
    errors = np.array([0.01, 0.05, 0.1, 0.2, 0.5])
    rises = [abs(level(beta + sign * errors) - level(np.array(beta))) for sign in (1, -1)]
    assert min(np.abs(each - TABLE_4_10[beta]).max() for each in rises) < 0.016


@pytest.mark.parametrize(("count", "beta"), list(itertools.product((5, 10, 50), (3, 4, 5))))
def test_case_two_agrees_with_the_exact_answer(count, beta):
    """The reference draws one component as failed, and divides by the number that fail."""
    order, random = np.arange(count), np.random.default_rng(0)
    matrix = 1 - np.abs(order[:, None] - order) / (count - 1)
    chosen, u = random.integers(count, size=20_000), random.multivariate_normal(np.zeros(count), matrix, 20_000)
    u += matrix[chosen] * (stats.norm.isf(tail(beta) * random.random(20_000)) - u[np.arange(20_000), chosen])[:, None]
    exact = count * tail(beta) * (1 / (u > beta).sum(axis=1)).mean()
    assert bnlevee.combine(rows(beta, np.linalg.cholesky(matrix))).beta == pytest.approx(
        stats.norm.isf(exact), abs=0.06
    )


@pytest.mark.parametrize(("count", "beta"), [(3, 3), (250, 3), (250, 6)])
def test_case_four_is_exact(count, beta):
    assert bnlevee.combine(rows(beta, np.eye(count))).pf == pytest.approx(
        -np.expm1(count * np.log(ndtr(beta))), rel=1e-6
    )


def test_pairs_and_their_influence():
    pair = [Component(3, {"R": 0.6, "S": -0.8}), Component(3, {"Q": 0.6, "S": -0.8})]
    series, parallel = bnlevee.combine(pair), bnlevee.combine(pair, system="parallel")
    assert series.pf == pytest.approx(bnlevee.equicorrelated(3, 0.64, 2))
    assert series.pf + parallel.pf == pytest.approx(2 * tail(3))
    assert series.influence == pytest.approx({"R": 0.3313, "Q": 0.3313, "S": -0.8835}, abs=1e-4)


@pytest.mark.parametrize(
    ("components", "options", "advice"),
    [
        ([Component(3, {"a": 0.5, "b": 0.5})], {}, "take their roots"),
        ([Component(3, {"level": 1})], {"autocorrelation": {"levl": 0.5}}, "did you mean level"),
        ([Component(3, {"a": 1})], {"system": "serial"}, "series or parallel"),
        ([], {}, "at least 1"),
    ],
)
def test_mistakes(components, options, advice):
    with pytest.raises(bnlevee.InputError, match=advice):
        bnlevee.combine(components, **options)
