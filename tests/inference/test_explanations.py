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


def test_a_rare_state_between_likely_ones_is_warned_of():
    node = {"distribution": {"type": "categorical", "probabilities": {1: 0.5, 2: 1e-6, 3: 0.499999}}}
    (warning,) = bnlevee.compile(bnlevee.Model(nodes={"c": node}, failure="c == 2")).warnings
    assert "the value 2 of c is rare" in warning
