"""The library against the values of the tools that it follows."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.support import STANDARD, agrees, tail, values_of

TAW_MEANS = {"f_b": 4.75, "f_n": 2.6, "f_s": 0.92}
TAW_DESIGN = {"f_b": 4.3, "f_n": 2.3, "f_s": 0.67778}
EUROTOP_DESIGN = {"A_eurotop": 0.026, "B_eurotop": 2.5, "C_eurotop": 0.1035, "D_eurotop": 1.35}
WAVES = {"slope": 0.25, "h": 2, "Hm0": 1, "Tm10": 4, "crest": 5, "q_c": 0.01}


def model(*include, nodes=None, **constants):
    return bnlevee.Model(include=list(include), constants=constants, nodes=nodes or {"u": {"distribution": STANDARD}})


@pytest.mark.parametrize(
    ("depth", "fetch", "wind", "waves"), [(5, 1000, 20, [0.520138, 2.649718]), (4.5, 20000, 30, [1.396171, 5.296387])]
)
def test_wave_growth_as_in_hydra_nl(depth, fetch, wind, waves):
    found = values_of(model("bretschneider", h=depth + 1, bed=1, fetch=fetch, wind=wind), "Hs", "Tp")
    assert found == pytest.approx(waves, rel=1e-5)


@pytest.mark.parametrize("lacking", [{"h": 0}, {"fetch": 0}, {"wind": 0}])
def test_no_waves(lacking):
    assert values_of(model("bretschneider", **{"h": 5, "bed": 1, "fetch": 900, "wind": 20} | lacking), "Hs")[0] < 1e-4


@pytest.mark.parametrize(
    ("change", "q"),
    [
        ({}, 5.83238e-6),
        ({"attack": 45}, 7.97870e-7),
        ({"attack": 315}, 7.97870e-7),
        ({"gamma_f": 0.7}, 4.39376e-8),
        (TAW_DESIGN, 1.71847e-5),
        ({"slope": 0.5}, 2.56622e-4),
        ({"slope": 0.5, "gamma_f": 0.7}, 1.38699e-5),
        ({"attack": 120}, 0),
    ],
)
def test_taw_as_in_dikes_overtopping(change, q):
    assert values_of(model("overtopping_taw", **WAVES | TAW_MEANS | change), "q") == pytest.approx([q], rel=2e-3)


def test_taw_on_a_shallow_foreshore():
    xi, q = values_of(model("overtopping_taw", **WAVES | TAW_MEANS | {"slope": 0.5, "Tm10": 14}), "xi", "q")
    assert xi > 7
    assert q == pytest.approx(10**-0.92 * math.exp(-3 / (0.33 + 0.022 * xi)) * math.sqrt(9.80665))


def test_water_above_the_crest_flows_over():
    (q,) = values_of(model("overtopping_taw", **WAVES | TAW_MEANS | {"h": 5.5, "Hm0": 0}), "q")
    assert q == pytest.approx(math.sqrt(0.36 * 9.81 * 0.5**3), rel=1e-3)


@pytest.mark.parametrize(("period", "attack", "litres"), [(5, 0, 0.8414), (7, 0, 7.097), (5, 30, 0.3253)])
def test_eurotop(period, attack, litres):
    case = WAVES | EUROTOP_DESIGN | {"slope": 1 / 3, "h": 0, "Hm0": 2, "Tm10": period, "attack": attack}
    assert values_of(model("overtopping_eurotop", **case), "q") == pytest.approx([litres / 1000], rel=1e-3)


@pytest.mark.parametrize(("h", "pf"), [(14.0, 6.0e-4), (14.4, 0.110)])
def test_from_wind_to_failure_as_in_toolbox_continu_inzicht(h, pf):
    site = {"wind": 20, "attack": 57.494, "fetch": 1446, "bed": 9.9049, "crest": 14.63, "slope": 0.307387}
    chain = model("bretschneider", "overtopping_taw", "closed_sod", h=h, **site, **TAW_DESIGN)
    assert agrees(bnlevee.run(chain, cov=0.01).prior.system, pf, slack=0.04)


@pytest.mark.parametrize(("sod", "height", "mean"), [("closed_sod", 0.5, 0.225), ("open_sod", 1.5, 0.07)])
def test_the_critical_discharge_follows_the_waves(sod, height, mean):
    found = bnlevee.describe(model(sod, Hm0=height), ["q_c"]).prior["q_c"]
    assert abs(found.mean - mean) < 2 * (found.mean_ci95[1] - found.mean_ci95[0]) / 2


def test_leakage_lengths():
    site = {"k": 5e-4, "D": 40, "c_fore": 10, "c_hinter": 50, "hinterland": 900}
    found = values_of(model("leakage_length", to_entry=150, to_outer_toe=60, to_inner_toe=20, **site), "L", "r_exit")
    fore, hinter = np.sqrt(5e-4 * 86400 * 40 * np.array([10, 50]))
    w_fore, w_hinter = fore * np.tanh(90 / fore), hinter * np.tanh(900 / hinter)
    response = w_hinter / (w_fore + 40 + w_hinter) * np.sinh(880 / hinter) / np.sinh(900 / hinter)
    assert found == pytest.approx([60 + w_fore, response])


@pytest.mark.parametrize(("factor", "beta"), [(1.1, (1.1 / 1.06 - 0.41) / 0.15), (2.5, 8)])
def test_stability_from_a_safety_factor(factor, beta):
    assert bnlevee.run(model("slope_stability", SF=factor)).prior.system.pf == pytest.approx(tail(beta))


@pytest.mark.parametrize("include", [("heave", "heave_gradient"), ("heave_gradient", "heave")])
def test_the_probabilistic_heave_gradient_replaces_the_default(include):
    site = {"h": 2, "h_polder": 0, "h_exit": 0, "r_exit": 0.5, "d": 2}
    sigma = math.sqrt(math.log1p(0.15**2))
    found = bnlevee.chance(model(*include, **site), "Z_heave < 0").prior
    assert agrees(found, ndtr(math.log(0.5 / 0.7) / sigma + sigma / 2))
