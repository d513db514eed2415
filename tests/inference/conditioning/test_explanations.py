"""Evidence with a second, rarer explanation, in which the failures lie."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from tests.exact_cases import mean_of, normal
from tests.support import SIGMAS, agrees, parsed, tail

LOAD = normal(0, 0.3, time="varying")


def switch(p):
    return {"distribution": {"type": "bernoulli", "p": p}}


def posterior(nodes, failure, **seen):
    model = bnlevee.Model(nodes={"a": normal(0, 1), "s": LOAD} | nodes, failure=failure, observations={"o": seen})
    return bnlevee.run(model, cov=0.15).posterior.system


def test_a_condition_that_holds_on_two_sides():
    found = posterior({}, "a + s < -4.5", everywhere="a < -3.5 or a > 2.5")
    assert agrees(found, mean_of(lambda a: ndtr((-4.5 - a) / 0.3), high=-3.5) / (tail(3.5) + tail(2.5)))


def test_a_gauge_that_saturates():
    def likelihood(a):
        return stats.norm.pdf(np.maximum(a, -0.5), 0, 0.1)

    found = posterior({"y": {"formula": "max(a, -0.5)"}}, "a + s < -1.5", values={"y": 0}, error={"y": 0.1})
    assert agrees(found, mean_of(lambda a: likelihood(a) * ndtr((-1.5 - a) / 0.3)) / mean_of(likelihood))


def test_a_value_that_a_rare_scenario_explains():
    nodes = {"c": switch(1e-5), "a": normal("4.5 * c", 1)}
    odds = 1e-5 * np.exp(4.5**2 / 2)
    assert agrees(posterior(nodes, "s > 0.3 + 0.9 * c", values={"a": 4.5}), (odds * tail(4) + tail(1)) / (1 + odds))
    model = bnlevee.Model(nodes=nodes, observations={"o": {"values": {"a": 4.5}}})
    low, high = bnlevee.describe(model, ["c"], samples=2000).posterior["c"].mean_ci95
    assert abs((low + high) / 2 - odds / (1 + odds)) < SIGMAS / 4 * (high - low)


def test_a_gauge_that_may_be_broken():
    nodes = {"a": normal(0, 1), "broken": switch(0.08), "z": normal(0, 1), "y": {"formula": "where(broken, z, a)"}}
    model = bnlevee.Model(nodes=nodes, observations={"o": {"values": {"y": 1}, "error": {"y": 0.1}}})
    assert agrees(bnlevee.chance(model, "broken", cov=0.05).posterior, 0.08)


def test_a_dip_that_only_a_rare_scenario_has():
    model = parsed("""
        nodes:
          c: {distribution: {type: bernoulli, p: 0.01}, scope: segment}
          s: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
        failure: s > 5 - 3 * c * exp(-((x - 340) / 3)^2)
        segments: {A: {length: 1000}}
    """)
    assert agrees(bnlevee.run(model, cov=0.05).prior.system, 0.01 * tail(2) + tail(5), slack=0.01)


def test_an_exact_value_that_may_lie_on_an_uncertain_bound_is_refused():
    nodes = {"c": normal(1, 1), "a": {"distribution": {"type": "normal", "mean": 0, "sd": 1, "clip": {"upper": "c"}}}}
    with pytest.raises(bnlevee.InputError, match="bound that is itself uncertain"):
        posterior(nodes, "a + s > 1", values={"a": 0.3})


def between(rare, **more):
    probabilities = {1: 0.5, 2: rare, 3: 0.3, 4: rare / 10, 5: 0.2 - 1.1 * rare}
    return {"distribution": {"type": "categorical", "probabilities": probabilities}, **more}


@pytest.mark.parametrize("rare", [1e-3, 1e-6])
def test_a_rare_state_between_likely_ones_is_found(rare):
    nodes = {"c": between(rare), "s": normal(0, 1, time="varying")}
    result = bnlevee.run(bnlevee.Model(nodes=nodes, failure="s > choose(c, 6, 1, 6, 0, 5.5)"), cov=0.05)
    assert (result.converged, result.warnings) == (True, ())
    assert agrees(result.prior.system, 0.8 * tail(6) + rare * (tail(1) + 0.05) + (0.2 - 1.1 * rare) * tail(5.5))


def test_a_listed_state_keeps_its_value_in_formulas_and_observations():
    assert agrees(bnlevee.run(bnlevee.Model(nodes={"c": between(1e-3)}, failure="c > 4.5")).prior.system, 0.1989)
    assert agrees(posterior({"c": between(1e-3)}, "a > c", values={"c": 2}), tail(2))


def test_a_rare_state_with_an_arc_is_an_interval_of_its_score():
    nodes, arcs = {"c": between(1e-6), "a": normal(0, 1)}, [{"from": "c", "to": "a", "correlation": 0.8}]
    result = bnlevee.run(bnlevee.Model(nodes=nodes, arcs=arcs, failure="c == 2 and a > 1 or a > 5.5"), cov=0.05)
    assert result.converged
    assert agrees(result.prior.system, 1e-6 * tail(1 / 0.6) + tail(5.5))


def test_a_rare_value_of_a_discrete_field_widens_the_interval():
    nodes = {"c": between(1e-6, autocorrelation={"type": "gaussian", "length": 10}), "a": normal(0, 1, scope="system")}
    model = bnlevee.Model(nodes=nodes, failure="c == 2 or a > 5.5", segments={"A": {"length": 900, "sections": 3}})
    result = bnlevee.run(model, cov=0.1, max_time=2)
    low, high = result.prior.system.ci95
    assert low < 3e-6 + tail(5.5) < high
    assert not result.converged
    assert any("A rare value of c" in warning for warning in result.warnings)


def test_a_fragility_curve_holds_the_second_explanation():
    seen = {"o": {"everywhere": "a < -3.5 or a > 2.5"}}
    model = bnlevee.Model(nodes={"a": normal(0, 1), "s": LOAD}, failure="a + s < -4.5", observations=seen)
    found = bnlevee.fragility(model, "s", [-0.5], cov=0.03)
    assert found.converged
    assert found.posterior[0] == pytest.approx(tail(4) / (tail(3.5) + tail(2.5)), rel=SIGMAS * 0.03)
