"""Bounds, and systems of cut sets."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from bnlevee import Component
from tests.exact_cases import CASES, components, mean_of
from tests.support import agrees, mistakes, shipped

BETA = (np.log(0.25 / 0.15) - np.log1p(0.25**2) / 2) / np.sqrt(np.log1p(0.25**2))


def holds(found, truth, slack=1e-6):
    nested = [found.unimodal, found.bimodal, found.trimodal]
    return all(low * (1 - slack) <= truth <= high * (1 + slack) for low, high in nested)


def test_the_table_of_hollenback_and_moss():
    found = bnlevee.bounds(CASES["liquefaction"]()[0])
    assert (*found.unimodal, *found.bimodal, *found.trimodal) == pytest.approx(
        (0.0255, 0.6374, 0.0801, 0.5207, 0.1041, 0.4486), abs=1e-4
    )
    assert found.cov is None


@pytest.mark.parametrize(("count", "exact"), [(10, 0.14458), (25, 0.23468), (50, 0.31461)])
def test_their_exact_values(count, exact):
    assert bnlevee.equicorrelated(BETA, 0.507577, count) == pytest.approx(exact, abs=2e-5)
    assert holds(bnlevee.bound_components([Component(BETA, {"R": 1})] * count, autocorrelation={"R": 0.507577}), exact)


def one_factor(betas, rho, system):
    return mean_of(lambda w: system(*ndtr((np.sqrt(rho) * w - np.c_[betas]) / np.sqrt(1 - rho))))


@pytest.mark.parametrize("level", [0, 2, 6])
@pytest.mark.parametrize(
    ("options", "system"),
    [
        ({}, lambda *p: -np.expm1(np.log1p(-np.minimum(p, 1 - 1e-16)).sum(axis=0))),
        ({"system": "parallel"}, lambda *p: np.prod(p, axis=0)),
        ({"cut_sets": [[0, 1], [1, 2], [3]]}, lambda a, b, c, d: d + (1 - d) * b * (a + c - a * c)),
    ],
)
def test_bounds_hold_the_truth(level, options, system):
    betas = level + np.array([0, 0.2, -0.3, 0.6])
    found = bnlevee.bound_components(
        [Component(beta, {"u": 1}) for beta in betas], autocorrelation={"u": 0.8}, **options
    )
    assert holds(found, one_factor(betas, 0.8, system), slack=0.01 if "cut_sets" in options else 1e-6)
    assert np.ptp(found.trimodal) < np.ptp(found.unimodal) or not np.ptp(found.unimodal)


def test_sampled_joint_probabilities_close_in_on_zutphen():
    found = bnlevee.bounds(shipped("zutphen"), cov=0.02)
    assert found.trimodal == pytest.approx((0.002052, 0.002052), rel=4 * found.cov)
    assert found.unimodal[0] == pytest.approx(0.001467, rel=6 * found.cov)


@pytest.mark.parametrize(
    ("beta", "method"), [(1.5, "monte-carlo"), (1.5, "directional"), (1.5, "auto"), (4, "auto"), (3, "subset")]
)
def test_run_answers_cut_sets_by_sampling(beta, method):
    model = components(beta, 3, 0.6)[0].model_copy(update={"cut_sets": [["c0", "c1"], ["c1", "c2"]]})
    truth = one_factor([beta] * 3, 0.6, lambda a, b, c: b * (a + c - a * c))
    prior = bnlevee.run(model, cov=0.08, method=method).prior
    assert agrees(prior.system, truth)
    assert agrees(prior.segments["c0"], ndtr(-beta))
    assert holds(bnlevee.bounds(model), truth)


def test_a_cut_set_with_an_unknown_segment():
    (found,) = mistakes("""
        nodes: {a: {distribution: {type: normal, mean: 0, sd: 1}, scope: segment}}
        segments: {north: {length: 1}}
        cut_sets: [[nort]]
    """)
    assert found.startswith("m.yaml:4:13: there is no segment nort; did you mean north?")
