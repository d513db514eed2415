"""Samples, summaries, conditions, influence coefficients and profiles."""

import csv

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from bnlevee.probability.copula import to_rank
from tests.support import SIGMAS, agrees, field, scoped, shipped, standard_normals, stored, tail

BORED = bnlevee.Model(
    nodes={"R": field(200), "S": scoped("system", time="varying")},
    failure="R + 3 < S",
    segments={"A": {"length": 1000, "sections": 21}},
    observations={"hole": {"where": {"segment": "A", "at": 310}, "values": {"R": -1}}},
)


def kriged(x):
    rho = np.exp(-(((x - 310) / 200) ** 2))
    return -rho, np.sqrt(1 - rho**2)


def within(interval, truth):
    low, high = interval
    return abs((low + high) / 2 - truth) <= (high - low) / 2 * SIGMAS / 2 + 1e-9


def test_a_node_before_and_after():
    found = bnlevee.describe(BORED, ["R@A:400", "R@A:310", "S"])
    mean, sd = kriged(400)
    after = found.posterior["R@A:400"]
    assert within(found.prior["R@A:400"].mean_ci95, 0)
    assert within(after.mean_ci95, mean)
    assert after.sd == pytest.approx(sd, rel=SIGMAS / np.sqrt(2e4))
    assert after.quantiles[0.05] == pytest.approx(mean - 1.645 * sd, abs=SIGMAS * 2.1 * sd / 100)
    assert (found.posterior["R@A:310"].mean, found.posterior["R@A:310"].sd) == (-1, 0)


def test_the_probability_of_a_condition_at_a_point_and_anywhere():
    mean, sd = kriged(400)
    point = bnlevee.chance(BORED, "R < -3", at="A:400")
    assert agrees(point.prior, tail(3))
    assert agrees(point.posterior, tail((3 + mean) / sd))
    assert agrees(bnlevee.chance(shipped("length_effect"), "Z < 0").posterior, 0.001592)


def test_a_condition_in_one_segment_is_still_given_the_survival_of_all():
    assert agrees(bnlevee.chance(shipped("zutphen"), "Z_u < 0 and Z_p < 0", at="14").posterior, 1.636e-4)


@pytest.mark.parametrize(("condition", "advice"), [("R", "compare it"), ("Q < 1", "no node"), ("R@A < 1", "--at")])
def test_a_wrong_condition(condition, advice):
    with pytest.raises(bnlevee.InputError, match=advice):
        bnlevee.chance(BORED, condition)


def test_a_rank_correlation_gives_a_connection_its_size():
    nodes = {"f": {"formula": "a + b"}}
    model = standard_normals("a > 3", nodes=nodes, observations={"o": {"values": {"f": 1}, "error": {"f": 1}}})
    found = bnlevee.correlation(model, "a", "b")
    assert within(found.prior.ci95, 0)
    assert within(found.posterior.ci95, to_rank(-0.5))


@pytest.mark.parametrize("level", [1, 6])
def test_posterior_samples_however_unlikely_the_evidence(level):
    model = standard_normals("a > 9", observations={"o": {"everywhere": f"a > {level}"}})
    drawn = bnlevee.sample(model, 3000, posterior=True)
    assert drawn.values.shape == (3000, 2)
    assert len(np.unique(drawn["b"])) > 2700
    assert stats.kstest(drawn["a"][::5], stats.truncnorm(level, np.inf).cdf).pvalue > 1e-4
    assert stats.kstest(drawn["b"][::5], "norm").pvalue > 1e-4


def test_a_sample_file_holds_the_same_samples(tmp_path):
    model = shipped("length_effect")
    bnlevee.write_samples(model, 50, tmp_path / "s.csv", nodes=["Z[flood]", "S"], posterior=True)
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    drawn = bnlevee.sample(model, 50, nodes=["Z[flood]", "S"], posterior=True)
    assert tuple(header) == drawn.labels
    np.testing.assert_allclose(np.array(rows, dtype=float), drawn.values, rtol=1e-5)
    assert drawn.values[:, :-1].min() > 0


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_influence_is_the_direction_of_the_design_point(method):
    result = bnlevee.run(standard_normals("0.6 * a - 0.8 * b < -2.5"), method=method)
    assert result.prior.influence == pytest.approx({"a": 0.6, "b": -0.8}, abs=0.04)


def test_influence_on_the_papers_cross_section_is_near_that_of_form():
    influence = bnlevee.run(shipped("length_effect")).prior.segments["A"].influence
    assert influence == pytest.approx({"R1": 0.477, "R2": 0.589, "S": -0.652}, abs=0.03)


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_the_profile_follows_a_borehole(method):
    result = bnlevee.run(BORED, method=method)
    profile = result.posterior.segments["A"].profile
    assert 310 in [point.x for point in profile]
    for point in profile:
        mean, sd = kriged(point.x)
        assert within(point.ci95, ndtr(-(3 + mean) / np.hypot(sd, 1)))
    assert all(within(point.ci95, tail(3 / np.sqrt(2))) for point in result.prior.segments["A"].profile)


def test_a_discrete_input_has_the_probability_of_each_value_however_rare():
    model = bnlevee.Model(nodes={"c": {"distribution": {"type": "bernoulli", "p": 1e-7}}})
    assert bnlevee.describe(model, samples=1000).prior["c"].probabilities == pytest.approx({"0": 1, "1": 1e-7})
    after = bnlevee.describe(stored("scenarios_a"), ["soil"]).posterior["soil@s1"]
    for value, truth in {"1": 0.93557, "2": 0.064402, "3": 3.1093e-5}.items():
        assert within(after.probabilities_ci95[value], truth)
        assert after.probabilities_ci95[value][0] > 0.8 * truth


def test_a_value_that_was_never_drawn_is_not_called_impossible():
    found = bnlevee.describe(standard_normals("a > 3", nodes={"damage": {"formula": "1e6 * (a > 5)"}}), samples=1000)
    assert found.prior["damage"].mean_ci95 == (-np.inf, np.inf)
    assert found.prior["damage"].probabilities == {"0": 1}
    assert "need not be 0" in found.warnings[0]


@pytest.mark.parametrize(
    "question",
    [
        lambda model, **limit: bnlevee.describe(model, ["R"], **limit),
        lambda model, **limit: bnlevee.correlation(model, "R", "S", **limit),
        lambda model, **limit: bnlevee.sample(model, 100, **limit),
    ],
)
def test_every_question_takes_a_time_limit(question):
    with pytest.raises(bnlevee.InputError, match="--max-time"):
        question(BORED, max_time=1e-9)
