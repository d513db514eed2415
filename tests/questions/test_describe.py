"""The distribution of a node before and after the observations."""

import numpy as np
import pytest
from scipy.stats import norm

import bnlevee
from tests.small_levees import BORED, kriged
from tests.support import SIGMAS, STANDARD, standard_normals, stored, within


def test_a_node_before_and_after():
    found = bnlevee.describe(BORED, ["R@A:400", "R@A:310", "S"])
    mean, sd = kriged(400)
    after = found.posterior["R@A:400"]
    assert within(found.prior["R@A:400"].mean_ci95, 0)
    assert within(after.mean_ci95, mean)
    assert after.sd == pytest.approx(sd, rel=SIGMAS / np.sqrt(2e4))
    assert after.quantiles[0.05] == pytest.approx(mean - 1.645 * sd, abs=SIGMAS * 2.1 * sd / 100)
    assert (found.posterior["R@A:310"].mean, found.posterior["R@A:310"].sd) == (-1, 0)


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


def test_densities_before_and_after_and_their_plot(tmp_path):
    model = bnlevee.Model(
        nodes={"a": {"distribution": STANDARD}}, observations={"o": {"values": {"a": 2}, "error": {"a": 1}}}
    )
    found = bnlevee.describe(model, samples=40_000)
    for summary, shape in ((found.prior["a"], norm()), (found.posterior["a"], norm(1, 0.5**0.5))):
        x, height = np.transpose(summary.density)
        assert height == pytest.approx(shape.pdf(x), abs=0.025)
    assert "After the observations" in bnlevee.plot(found, tmp_path / "d.svg").read_text(encoding="utf-8")
