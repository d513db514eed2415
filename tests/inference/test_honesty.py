"""Never confidently wrong. `tests/benchmarks/coverage.py` does the same with 200 seeds."""

import numpy as np
import pytest
from scipy import stats

import bnlevee
from tests.exact_cases import ASSESSMENTS, CASES, hits
from tests.support import SIGMAS, agrees, shipped, standard_normals, tail

QUICK = ["product", "strong survival", "RP75", "RP25", "RP35", "RP111", "four-branch", "1e-12", "flat"]


@pytest.mark.parametrize("name", CASES)
def test_the_default_finds_the_exact_answer(name):
    assert np.abs(hits(name, [1], cov=0.1)[..., 1]).max() < SIGMAS


@pytest.mark.parametrize("name", ASSESSMENTS)
def test_ordinary_assessments_need_no_populations(name):
    assert bnlevee.run(ASSESSMENTS[name]()[0], cov=0.3).method == "importance"


def test_intervals_hold_the_truth_as_often_as_they_say():
    held = np.concatenate(
        [hits(name, range(20 * i, 20 * i + 20), cov=0.1)[..., 0].ravel() for i, name in enumerate(QUICK)]
    )
    assert stats.binom.ppf(1e-4, len(held), 0.95) <= held.sum() < len(held)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("a ridge")])
def test_what_lies_along_a_ridge_is_not_missed(name):
    """It is too little to show in one run, but would put each a few errors off to the same side."""
    errors = hits(name, range(10))[..., 1]
    assert np.abs(errors.mean(axis=0)).max() < SIGMAS / np.sqrt(len(errors))


@pytest.mark.parametrize("name", ["RP107", "four-branch", "3 of 8", "subsidence", "liquefaction"])
def test_subset_simulation(name):
    assert np.abs(hits(name, [1], cov=0.1, method="subset")[..., 1]).max() < SIGMAS


def test_where_design_points_cannot_cover_the_region_the_result_says_what_ran_instead():
    model = CASES["a sphere in 30 dimensions"]()[0]
    prior = bnlevee.run(model, cov=0.2).prior
    assert (prior.method, prior.influence) == ("subset", {})
    assert "No set of design points" in prior.reason
    with pytest.raises(bnlevee.InputError, match="The method auto"):
        bnlevee.run(model, method="importance")


def test_regions_on_opposite_sides_give_no_influence_coefficients():
    assert bnlevee.run(standard_normals("a * b > 3")).prior.influence == {}


def test_two_loads():
    nodes = {name: {"distribution": {"type": "gumbel", "location": 0, "scale": 1}, "time": "varying"} for name in "ab"}
    assert agrees(bnlevee.run(bnlevee.Model(nodes=nodes, failure="max(a, b) > 20")).prior.system, 2 * np.exp(-20))


@pytest.mark.parametrize(("failure", "truth"), [("exp(a) < 0", 0), ("exp(a) + b^2 > 0", 1)])
def test_certainties(failure, truth):
    result = bnlevee.run(standard_normals(failure))
    assert (result.prior.system.pf, result.converged) == (pytest.approx(truth, abs=1e-12), True)


def test_a_zero_that_cannot_be_proven_is_an_upper_bound():
    result = bnlevee.run(standard_normals("a * a - 2 * a + 2 < 0"))
    assert (result.prior.system.pf, result.prior.system.cov, result.converged) == (0, None, False)
    assert 0 < result.prior.system.ci95[1] < 1e-3


@pytest.mark.parametrize(
    "failure",
    [
        "where(a > 4, -1, 1) < 0",
        "0 > where(a <= 4, 1, -1)",
        "(a > 4) + (a > 5) >= 1",
        "not (a > 3) + (a > 4) + (a > 5) < 2",
    ],
)
def test_counts_and_switches_keep_their_meaning(failure):
    assert agrees(bnlevee.run(standard_normals(failure)).prior.system, tail(4))


def test_a_time_limit_before_the_first_samples_gives_no_number():
    result = bnlevee.run(shipped("zutphen"), max_time=1e-6)
    assert not result.converged
    assert result.to_dict()["prior"]["system"]["pf"] is None


def test_a_correlation_length_in_kilometres_is_refused_at_once():
    with pytest.raises(bnlevee.InputError, match="lengths are in metres"):
        shipped("zutphen", ("length: 180", "length: 0.18"))
