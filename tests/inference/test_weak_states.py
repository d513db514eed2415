"""Rare weak states that no slope leads to, in a segment whose search starts from those of segments without them."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

import bnlevee
from bnlevee.inference.design_points.along_segment import SegmentSearch
from tests.support import agrees, field, scoped, tail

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


def last_segment(weakness, **nodes):
    """Only the last segment loses strength. It is also the strongest, so nothing else draws attention to it."""
    model = bnlevee.Model(
        constants={"loss": 0, "strength": 5},
        nodes={"h": scoped("system", time="varying")} | {name: scoped("segment") for name in "ABCD"} | nodes,
        failure=f"h > strength - loss * {weakness}",
        segments={
            **{f"s{i}": {"length": 100, "sections": 2, "set": {"strength": 5 + i / 10}} for i in range(3)},
            "last": {"length": 100, "sections": 2, "set": {"strength": 6, "loss": 6}},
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
    monkeypatch.setattr(SegmentSearch, "_switches", lambda _: None)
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
