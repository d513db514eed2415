"""Design points in the units of the inputs, and the own part of correlated inputs."""

import numpy as np
import pytest

import bnlevee
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import State
from tests.support import field, scoped, shipped, standard_normals, tail

NEAR = 0.1
"""In standard deviations."""


def normal(mean, sd=1):
    return {"type": "normal", "mean": mean, "sd": sd}


def test_each_mechanism_in_each_segment():
    model = bnlevee.Model(
        nodes={
            "h": scoped("system", time="varying"),
            "R": field(100, distribution=normal(6)),
            "c": scoped("segment", normal(9, 2)),
        },
        failure={"piping": "h > R", "overflow": "h > c"},
        segments={"A": {"length": 500}, "B": {"length": 500, "set": {"R": {"mean": 8}, "c": {"mean": 7.5}}}},
    )
    found = bnlevee.run(model).prior
    points = {(s, m): each.values for s, segment in found.segments.items() for m, each in segment.design_points.items()}
    assert points["A", "piping"] == pytest.approx({"h": 3, "R": 3}, abs=NEAR)
    assert points["B", "piping"] == pytest.approx({"h": 4, "R": 4}, abs=NEAR)
    assert points["B", "overflow"] == pytest.approx({"h": 1.5, "c": 1.5}, abs=NEAR)
    assert {m: each.segment for m, each in found.design_points.items()} == {"piping": "A", "overflow": "B"}
    assert found.design_point == points["B", "overflow"]


def test_after_a_survived_flood_it_lies_at_that_level():
    nodes = {"h": scoped("system", time="varying"), "R": scoped("system", normal(6))}
    seen = {"flood": {"values": {"h": 4.2}, "survived": True}}
    result = bnlevee.run(bnlevee.Model(nodes=nodes, failure="h > R", observations=seen))
    assert result.prior.design_point == pytest.approx({"h": 3, "R": 3}, abs=NEAR)
    assert result.posterior.design_point == pytest.approx({"h": 4.2, "R": 4.2}, abs=NEAR)


def test_after_a_weak_borehole_it_lies_there():
    model = bnlevee.Model(
        nodes={"h": scoped("system", time="varying"), "R": field(100, distribution=normal(8))},
        failure="h > R",
        segments={"A": {"length": 1000}},
        observations={"B1": {"where": {"segment": "A", "at": 700}, "values": {"R": 2}, "error": {"R": 1}}},
    )
    point = bnlevee.run(model).posterior.design_points["failure"]
    assert point.x == pytest.approx(700, abs=15)
    assert point.values == pytest.approx({"h": 5 / 1.5, "R": 5 / 1.5}, abs=NEAR)


@pytest.mark.parametrize("method", ["auto", "form"])
def test_it_lies_in_the_scenario_that_fails_most(method):
    soil = {"distribution": {"type": "categorical", "probabilities": {1: 0.999, 2: 0.001}}}
    model = standard_normals("a + b > choose(soil, 8, 4)", nodes={"soil": soil})
    found = bnlevee.run(model, method=method).prior
    assert found.design_point == pytest.approx({"a": 2, "b": 2, "soil": 2}, abs=NEAR)
    exact = 0.999 * tail(8 / 2**0.5) + 0.001 * tail(4 / 2**0.5)
    assert found.system.pf == pytest.approx(exact, rel=4 * (found.system.cov or 1e-4))


@pytest.mark.parametrize("method", ["auto", "form"])
@pytest.mark.parametrize("ends", [("h", "wind"), ("wind", "h")])
def test_an_input_of_a_rare_mechanism_has_no_part_of_its_own(method, ends):
    arc = {"from": ends[0], "to": ends[1], "correlation": 0.6}
    model = standard_normals({"piping": "h + R > 5", "waves": "wind > 5.2"}, "h wind R", arcs=[arc])
    found = bnlevee.run(model, method=method, cov=0.01).prior
    assert found.own_influence == pytest.approx({"h": -(0.5**0.5), "wind": 0, "R": -(0.5**0.5)}, abs=0.05)
    if method == "auto":
        assert found.influence["wind"] < -0.3


@pytest.mark.parametrize("ends", [("h", "wind"), ("wind", "h")])
def test_a_fragility_curve_is_conditional_on_a_correlated_load(ends):
    nodes = {"h": scoped("system", normal(3, 0.5), time="varying"), "wind": scoped("system", time="varying")}
    model = bnlevee.Model(
        nodes=nodes | {"R": scoped("segment", normal(10))},
        arcs=[{"from": ends[0], "to": ends[1], "correlation": 0.6}],
        failure="h + wind > R",
        segments={"A": {"length": 100}},
        observations={"B1": {"where": {"segment": "A"}, "values": {"R": 12}, "error": {"R": 1}}},
    )
    levels = np.array([3, 4, 5])
    found = bnlevee.fragility(model, "h", levels).curves
    for side, mean, variance in (("prior", 10, 1), ("posterior", 11, 0.5)):
        betas = (mean - levels - 0.6 * (levels - 3) / 0.5) / np.sqrt(0.64 + variance)
        for pf, (low, high), beta in zip(found[side].system.pf, found[side].system.ci95, betas, strict=True):
            assert abs(pf - tail(beta)) < high - low


@pytest.mark.parametrize("mean", np.arange(8, 12.1, 0.25))
def test_form_on_the_corners_of_a_frequency_line(mean):
    line = {7: 0.1, 8: 0.04, 8.5: 0.02, 9: 4e-3, 9.5: 3e-4, 10: 2e-4, 10.25: 2e-5, 10.5: 1e-6, 11: 1e-9}
    nodes = {"h": {"distribution": {"type": "exceedance_curve", "probabilities": line}}}
    model = bnlevee.Model(nodes=nodes | {"R": {"distribution": normal(mean, 0.5)}}, failure="h > R")
    levels = np.linspace(6, 12, 60001)
    distances = np.hypot(model.nodes["h"].distribution.plain({}).score(levels), (levels - mean) / 0.5)
    found = bnlevee.run(model, method="form").prior
    assert found.design_point["h"] == pytest.approx(levels[distances.argmin()], abs=0.01)
    # Beside an inward corner there are two design points, and both count.
    assert distances.min() - 0.15 < found.system.beta < distances.min() + 1e-3
    assert 1 / 3 < bnlevee.run(model).prior.system.pf / found.system.pf < 1.6


def test_curves_of_mechanisms_that_do_not_use_the_load():
    nodes = {name: scoped("system", time="varying") for name in ("h", "wind", "ice")}
    failure = {"overflow": "h > 9", "waves": "wind > 4.5", "ice": "ice > 4"}
    model = bnlevee.Model(nodes=nodes, arcs=[{"from": "h", "to": "wind", "correlation": 0.6}], failure=failure)
    found = bnlevee.fragility(model, "h", [0, 3]).curves["prior"].mechanisms
    assert found["waves"].pf[1] == pytest.approx(tail(2.7 / 0.8), rel=0.15)
    assert found["ice"].pf[0] == pytest.approx(tail(4), rel=0.25)


def test_those_of_a_trajectory_lie_on_their_limit_states():
    model = shipped("trajectory")
    model = model.model_copy(update={"observations": {name: model.observations[name] for name in ("level", "held")}})
    result, levee = bnlevee.run(model, cov=0.2), Levee(model)
    for side in (result.prior, result.posterior):
        for name, segment in side.segments.items():
            for mechanism, margin in (("overtopping", "Z_overtopping"), ("piping", "Z_erosion")):
                values = {key: np.array(value) for key, value in segment.design_points[mechanism].values.items()}
                state = State(levee.segments[name].section, np.zeros(1), None, values)
                assert abs(state.value(margin).item()) < 0.05
