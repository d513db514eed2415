"""Rare weak states that no slope leads to, in a segment whose search starts from those of segments without them."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

import bnlevee
from bnlevee.inference.design_points import along_segment
from tests.support import SIGMAS, agrees, field, scoped, tail

EDGES = np.linspace(-6, 6, 1201)
A, B = np.meshgrid(*[(EDGES[1:] + EDGES[:-1]) / 2] * 2)
MASSES = np.outer(*[np.diff(ndtr(EDGES))] * 2)
SHAPES = {
    "(A < -3) * (B > 3)": (A < -3) * (B > 3),
    "where(A < -3, where(B > 3, 1, 0), 0)": (A < -3) * (B > 3),
    "(A < -3.5 and abs(B - 1) < 0.05)": (A < -3.5) * (abs(B - 1) < 0.05),
    "clip(-12 - 4 * A, 0, 1) * min(1, max(0, 4 * B - 12))": np.clip(-12 - 4 * A, 0, 1) * np.clip(4 * B - 12, 0, 1),
    "1 / (1 + exp(8 * A + 24)) / (1 + exp(24 - 8 * B))": expit(-8 * A - 24) * expit(8 * B - 24),
    "exp(-((A + 2.7)^2 + (B - 1.6)^2) / 0.3)": np.exp(-((A + 2.7) ** 2 + (B - 1.6) ** 2) / 0.3),
}
FOUR_AT_ONCE = "(A < -2) * (B > 2) * (C > 2) * (abs(D - 1) < 0.03)"


def last_segment(weakness, sections=2, **nodes):
    """Only the last segment loses strength. It is also the strongest, so nothing else draws attention to it."""
    model = bnlevee.Model(
        constants={"loss": 0, "strength": 5},
        nodes={"h": scoped("system", time="varying")} | {name: scoped("segment") for name in "ABCD"} | nodes,
        failure=f"h > strength - loss * {weakness}",
        segments={
            **{f"s{i}": {"length": 100, "sections": 2, "set": {"strength": 5 + i / 10}} for i in range(3)},
            "last": {"length": 100, "sections": sections, "set": {"strength": 6, "loss": 6}},
        },
    )
    return bnlevee.run(model, cov=0.05).prior.segments["last"]


def with_chance(weak):
    return weak * tail(0) + (1 - weak) * tail(6)


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_found_whatever_its_shape(shape):
    assert agrees(last_segment(shape), (MASSES * ndtr(6 * SHAPES[shape] - 6)).sum(), slack=0.01)


def test_probes_alone_do_not_find_four_conditions_at_once(monkeypatch):
    truth = with_chance(tail(2) ** 3 * (tail(0.97) - tail(1.03)))
    assert agrees(last_segment(FOUR_AT_ONCE), truth)
    monkeypatch.setattr(along_segment, "switches_of", lambda _: None)
    assert last_segment(FOUR_AT_ONCE).pf < truth / 10


def test_switches_in_nodes_and_parameters_on_a_discrete_field_and_a_lognormal_one():
    """The two sections are too far apart to be correlated."""
    found = last_segment(
        "soft * (peat == 1) * (abs(C) < 0.05)",
        cover=field(1, distribution={"type": "lognormal", "mu": 1, "sigma": 0.3}),
        peat=field(1, distribution={"type": "bernoulli", "p": 0.01}),
        thin={"formula": "cover < exp(0.1)"},
        soft=field(1, distribution={"type": "normal", "mean": "where(thin, 1, 0)", "sd": 1e-6}),
    )
    in_either_section = 1 - (1 - 0.01 * tail(3)) ** 2
    assert agrees(found, with_chance(in_either_section * (1 - 2 * tail(0.05))))


def test_many_harmless_switches_do_not_crowd_out_those_that_act_together():
    harmless = " + ".join(f"0 * clip({name}, -{bound}, {bound})" for name in "ABCD" for bound in (2, 3, 4))
    found = last_segment(f"({harmless} + (A > 2) * (A < 2.4) * (B > 2) * (B < 2.4) * (C > 2.2) * (D > 2))")
    assert agrees(found, with_chance((tail(2) - tail(2.4)) ** 2 * tail(2.2) * tail(2)))


@pytest.mark.parametrize(
    "distribution",
    [
        {"type": "bernoulli", "p": "where(A > 2.2 and B > 2.2 and C > 2.2, 0.5, 0)"},
        {
            "type": "mixture",
            "components": [
                {"weight": weight, "distribution": {"type": "normal", "mean": mean, "sd": 1e-6}}
                for mean, weight in enumerate(["1 - 0.5 * (min(A, B, C) > 2.2)", "0.5 * (min(A, B, C) > 2.2)"])
            ],
        },
    ],
    ids=["a discrete input", "a mixture"],
)
def test_switches_that_decide_the_probability_of_a_state(distribution):
    assert agrees(last_segment("weak", weak=scoped("segment", distribution)), with_chance(0.5 * tail(2.2) ** 3))


@pytest.mark.parametrize("spot", ["(C > 2.2 + (x - 35)^2)", "(C > 2.2) * (x > 33) * (x < 37)"])
def test_a_weak_state_at_one_spot_along_the_segment(spot):
    assert agrees(last_segment(f"(A > 2.2) * (B > 2.2) * {spot}", sections=30), with_chance(tail(2.2) ** 3))


def test_a_fragility_curve_has_a_weak_state_at_a_few_levels_only():
    model = bnlevee.Model(
        nodes={"h": scoped("system", time="varying")} | {name: scoped("segment") for name in "RABC"},
        failure="h > 9 + 0.3 * R - 5 * (A > 2.2) * (B > 2.2) * (C > 2.2) * (h > 5.1) * (h < 5.9)",
    )
    levels = np.linspace(3, 8, 21)
    found = bnlevee.fragility(model, "h", levels=levels.tolist(), cov=0.1)
    low, high = np.transpose(found.curves["prior"].system.ci95)
    is_weak = (levels > 5.1) & (levels < 5.9)
    truth = tail(2.2) ** 3 * ndtr((levels[is_weak] - 4) / 0.3)
    assert (abs(np.array(found.prior)[is_weak] - truth) < SIGMAS * (high - low)[is_weak] / 4).all()
