"""Fragility curves."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.small_levees import LEVEE, safe
from tests.support import SIGMAS, parsed, shipped, standard_normals, tail


def close(curve, truths):
    for pf, (low, high), truth in zip(curve.pf, curve.ci95, truths, strict=True):
        assert abs(pf - truth) <= SIGMAS / 2 * max(high - pf, pf - low) + 1e-12


def test_fragility_curves_of_the_system_and_its_parts(tmp_path):
    levels = np.array([-2, 0, 1.5, 2.5, 4, 7])
    found = bnlevee.fragility(LEVEE, "h", levels.tolist())
    for side, survived in (("prior", -50), ("posterior", 2)):
        a, b, over = safe(levels, survived)
        close(found.curves[side].system, 1 - a * b * over)
        close(found.curves[side].segments["B"], 1 - b * over)
        close(found.curves[side].mechanisms["piping"], 1 - a * b)
    assert found.prior[0] == pytest.approx(tail(5), rel=0.3)
    assert found.posterior[:3] == (0, 0, 0)
    assert "Segment A" in bnlevee.plot(found, tmp_path / "f.svg").read_text(encoding="utf-8")


def test_fifty_levels_take_no_more_samples_than_three_runs():
    model = shipped("length_effect")
    assert (
        bnlevee.fragility(model, "S", np.linspace(3, 6, 50).tolist()).evaluations <= 3 * bnlevee.run(model).evaluations
    )


def test_a_load_that_fails_the_levee_when_low_and_a_sloping_river():
    assert bnlevee.fragility(standard_normals("abs(a) > 3 + b"), "a", [-2, 0, 2]).prior == pytest.approx(
        [tail(1), tail(3), tail(1)], rel=0.1
    )
    sloping = LEVEE.model_copy(
        update={"segments": {"A": {"length": 1}, "B": {"length": 1, "set": {"h": {"mean": -1}}}}, "observations": {}}
    )
    close(bnlevee.fragility(sloping, "h", [1]).curves["prior"].segments["B"], [1 - ndtr(3) * ndtr(8)])


def test_a_fragility_curve_after_very_unlikely_evidence():
    model = LEVEE.model_copy(update={"observations": {"flood": {"values": {"h": 6}, "survived": True}}})
    close(
        bnlevee.fragility(model, "h", [5, 6.1], cov=0.05).curves["posterior"].system,
        [0, 1 - safe(np.array(6.1), 6).prod()],
    )


def test_the_sections_are_refined_for_a_mechanism_that_decides_only_at_low_levels():
    levee = """
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
      u: {distribution: {type: normal, mean: 0, sd: 1}, scope: system}
      c: {distribution: {type: normal, mean: 0, sd: 1}, autocorrelation: {type: gaussian, length: 100}}
    segments: {A: {length: 100}}
    failure: u > 3.5 + 2 * abs(c - 1)"""
    curve = bnlevee.fragility(parsed(levee + " or h > 5 + u"), "h", [-5, 2.7], cov=0.01)
    assert curve.prior[0] == pytest.approx(bnlevee.run(parsed(levee)).prior.system.pf, rel=0.12)
