"""Discrete inputs and mixtures are summed over, and the result is broken down by them."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from tests.exact_cases import mean_of, normal
from tests.support import SIGMAS, STANDARD, agrees, field, scoped, stored, tail

LOAD = scoped("system", time="varying")
TWO = {"A": {"length": 100}, "B": {"length": 100}}


def switch(p, scope, **more):
    return scoped(scope, {"type": "bernoulli", "p": p}, **more)


def holds(interval, truth):
    low, high = interval
    return 0 < low <= high and abs(np.log(np.sqrt(low * high) / truth)) <= SIGMAS / 4 * np.log(high / low) + 1e-3


def test_each_soil_has_its_probability_and_its_failure_probability():
    result = bnlevee.run(stored("scenarios_a"))
    for side, chances in ((result.prior, [0.7, 0.25, 0.05]), (result.posterior, [0.93557, 0.064402, 3.1093e-5])):
        for (value, found), chance, capacity in zip(
            side.segments["s1"].scenarios["soil"].items(), chances, [6.6, 6, 4.4], strict=True
        ):
            assert holds(found.probability_ci95, chance), value
            assert agrees(found, mean_of(lambda z, c=capacity: stats.gumbel_r.sf(c + 0.3 * z, 3, 0.3)))
    assert result.to_dict()["prior"]["segments"]["s1"]["scenarios"]["soil"]["3"]["probability"] == 0.05


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "subset"])
def test_a_shared_input_stands_beside_the_system(method):
    model = bnlevee.Model(
        nodes={"open": switch(0.1, "system"), "R": scoped("segment")}, failure="R > 3 - open", segments=TWO
    )
    prior = bnlevee.run(model, method=method, cov=0.05).prior
    assert prior.segments["A"].scenarios == {}
    for value, beta in (("0", 3), ("1", 2)):
        assert agrees(prior.scenarios["open"][value], 1 - ndtr(beta) ** 2)


def test_soundings_from_the_model_itself_raise_no_alarm_and_a_slip_does():
    assert bnlevee.run(stored("scenarios_c"), cov=0.1).warnings == ()
    seen = {
        name: each.model_copy(update={"values": {"d": 5.5}})
        for name, each in stored("scenarios_a").observations.items()
    }
    assert "very unlikely" in bnlevee.run(stored("scenarios_a", observations=seen), cov=0.1).warnings[0]


def test_a_probability_that_depends_on_a_continuous_input():
    nodes = {"a": scoped("segment"), "crack": switch("norm_cdf(a - 5)", "segment"), "h": LOAD}
    result = bnlevee.run(bnlevee.Model(nodes=nodes, failure="crack and h > 3", segments=TWO), cov=0.04)
    assert agrees(result.prior.system, 2 * tail(5 / np.sqrt(2)) * tail(3), slack=1e-3)


def test_a_state_that_is_correlated_between_segments():
    nodes = {"sand": switch(1e-4, "segment", between_segments=0.6), "h": LOAD}
    seen = {"boring": {"where": {"segment": "A"}, "values": {"sand": 1}}}
    model = bnlevee.Model(nodes=nodes, failure="sand and h > 4", segments=TWO, observations=seen)
    start = stats.norm.isf(1e-4)
    chance = mean_of(lambda z: ndtr((0.6 * z - start) / 0.8), start) / 1e-4
    found = bnlevee.run(model, cov=0.04).posterior.segments["B"]
    assert agrees(found, chance * tail(4))
    assert holds(found.scenarios["sand"]["1"].probability_ci95, chance)


def test_a_rare_component_of_a_mixture():
    components = [{"weight": 1 - 1e-6, **normal(8, 0.5)}, {"weight": 1e-6, **normal(2, 0.1)}]
    nodes = {"R": scoped("segment", {"type": "mixture", "components": components}), "h": LOAD}
    result = bnlevee.run(bnlevee.Model(nodes=nodes, failure="R < h", segments=TWO), cov=0.04)
    assert agrees(result.prior.system, 2 * (1e-6 * tail(2 / np.hypot(1, 0.1)) + tail(8 / np.hypot(1, 0.5))))


def test_all_segments_may_have_the_other_soil_under_another_regional_mean():
    nodes = {
        "regional": scoped("system"),
        "thin": switch(0.02, "segment"),
        "d": field(100, distribution={"type": "normal", "mean": "regional - 2 * thin", "sd": 0.1}),
        "h": LOAD,
    }
    segments = {name: {"length": 100, "sections": 2} for name in "ABC"}
    seen = {name: {"where": {"segment": name, "at": 50}, "values": {"d": 0}, "error": {"d": 0.02}} for name in segments}
    model = bnlevee.Model(nodes=nodes, failure="thin and h > 2", segments=segments, observations=seen)
    odds = (0.02 / 0.98) ** 3 * np.exp(-2 / (1 + 0.0104 / 3))
    assert agrees(bnlevee.run(model, cov=0.05).posterior.system, odds / (1 + odds) * tail(2))


def test_populations_say_that_they_may_miss_a_rare_scenario():
    result = bnlevee.run(stored("boil_and_gate"), method="subset", cov=0.3, max_time=3)
    assert not result.converged
    assert result.posterior.system.ci95[1] > 4.483e-5
    assert any("rare scenario" in warning for warning in result.warnings)


@pytest.mark.parametrize("chance", [1e-2, 1e-5])
def test_a_rare_soil_has_the_influence_of_the_normal_that_it_stands_for(chance):
    def influence(soil, is_bad):
        nodes = {"soil": soil, "R": {"distribution": STANDARD}, "h": {"distribution": STANDARD, "time": "varying"}}
        model = bnlevee.Model(nodes=nodes, failure=f"R + where({is_bad}, 3, 12) < h")
        return bnlevee.run(model).prior.influence

    listed = influence({"distribution": {"type": "bernoulli", "p": chance}}, "soil > 0.5")
    assert listed == pytest.approx(influence({"distribution": STANDARD}, f"soil > {stats.norm.isf(chance)}"), abs=0.04)


@pytest.mark.parametrize(("rare_mean", "is_hidden"), [(10_000, True), (2, False)])
def test_a_mean_has_no_interval_if_a_soil_that_is_never_drawn_would_move_it(rare_mean, is_hidden):
    nodes = {
        "bad": {"distribution": {"type": "bernoulli", "p": 1e-6}},
        "k": {"distribution": {"type": "lognormal", "mean": f"where(bad, {rare_mean}, 1)", "cv": 0.3}},
    }
    found = bnlevee.describe(bnlevee.Model(nodes=nodes), ["k"])
    assert np.isinf(found.prior["k"].mean_ci95[1]) == bool(found.warnings) == is_hidden
