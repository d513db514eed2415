"""Fragility curves out, standards, gains and sweeps."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.exact_cases import mean_of, normal
from tests.support import SIGMAS, agrees, scoped, shipped, standard_normals, tail

NODES = {"a": scoped("segment"), "b": scoped("system"), "h": scoped("system", time="varying")}
LEVEE = bnlevee.Model(
    constants={"berm": 0},
    nodes=NODES,
    failure={"piping": "3 + berm + a < h", "overflow": "4 + 0.5 * b < h"},
    segments={"A": {"length": 100}, "B": {"length": 100, "set": {"berm": 1}}},
    observations={"flood": {"values": {"h": 2}, "survived": True}},
)


def safe(h, survived=-np.inf):
    """Of piping in A and in B, and of overflow, at this level."""
    now, then = (ndtr(np.array([3 - at, 4 - at, 8 - 2 * at])) for at in (np.maximum(h, survived), survived + 0 * h))
    return now / then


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


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "subset"])
def test_gains_are_what_the_system_loses_without_a_part(method):
    def system(*kept):
        return mean_of(lambda h: 1 - safe(h, -50)[list(kept)].prod(axis=0))

    whole = system(0, 1, 2)
    truths = {
        ("A", None): system(1, 2),
        ("B", None): system(0, 2),
        (None, "piping"): system(2),
        (None, "overflow"): system(0, 1),
    }
    truths |= {
        ("A", "piping"): system(1, 2),
        ("B", "piping"): system(0, 2),
        ("A", "overflow"): whole,
        ("B", "overflow"): whole,
    }
    gains = bnlevee.run(LEVEE.model_copy(update={"observations": {}}), method=method, cov=0.06).prior.gains
    assert (gains[0].segment, gains[0].mechanism) == (None, "piping")
    assert len(gains) == len(truths)
    for gain in gains:
        assert abs(gain.reduction - (whole - truths[gain.segment, gain.mechanism])) <= SIGMAS / 2 * (
            gain.ci95[1] - gain.reduction
        )


@pytest.mark.parametrize(
    ("standard", "verdict"), [("1/500", "met"), ("1:1000", "not met"), (tail(3), "too close to call")]
)
def test_the_verdict(standard, verdict):
    model = standard_normals("a + b > 3 * sqrt(2)", standard=standard)
    assert bnlevee.run(model).prior.verdict == verdict
    assert bnlevee.run(model, method="form").prior.verdict is None


@pytest.mark.parametrize("standard", ["3000", "1/3.000", "1/0", "0"])
def test_a_standard_that_is_no_probability(standard):
    with pytest.raises(ValueError, match="standard"):
        standard_normals("a > 3", standard=standard)


@pytest.mark.parametrize("future_only", [False, True])
@pytest.mark.parametrize("parameter", ["berm", "R.mean", "berm@A", "R@A.mean"])
def test_a_berm_that_was_not_there_during_the_flood(parameter, future_only, tmp_path):
    nodes = {"R": normal(0, 1, scope="segment"), "h": NODES["h"]}
    model = LEVEE.model_copy(
        update={"nodes": nodes, "failure": "2 + berm + R < h", "segments": {"A": {"length": 1}}, "standard": 0.001}
    )
    found = bnlevee.sweep(model, parameter, [0, 1], future_only=future_only)
    least = 0 if future_only else -1
    assert agrees(found.rows[1].prior, tail(3 / np.sqrt(2)))
    assert agrees(found.rows[1].posterior, mean_of(lambda r: ndtr(-3 - r), least) / tail(least))
    assert [row.verdict for row in found.rows] == ["not met", "met" if future_only else "not met"]
    assert bool(found.warnings) != future_only
    assert "1/1000" in bnlevee.plot(found, tmp_path / "s.svg").read_text(encoding="utf-8")


def test_table_3_of_the_length_effect_paper():
    levels = 3 - 0.3 * np.log(-np.log1p(-np.array([0.1, 0.01, 0.001])))
    rows = bnlevee.sweep(shipped("length_effect"), "flood.S", levels.tolist(), cov=0.01).rows
    assert [row.prior.pf / row.posterior.pf for row in rows] == pytest.approx([1.7, 6.1, 34.6], rel=0.08)


def test_common_random_numbers_show_a_difference_far_below_the_error():
    rows = bnlevee.sweep(shipped("length_effect"), "R1.mu", [0.842, 0.843], cov=0.05).rows
    assert 0.993 < rows[1].prior.pf / rows[0].prior.pf < 0.999


@pytest.mark.parametrize(
    ("parameter", "options", "message"),
    [
        ("R1.sigm", {}, "did you mean R1.sigma"),
        ("R1.sigma", {}, "with R1.sigma = -1: sigma of R1"),
        ("A.length", {"future_only": True}, "cannot differ"),
        ("A.length", {}, "greater than 0"),
    ],
)
def test_a_wrong_sweep(parameter, options, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.sweep(shipped("length_effect"), parameter, [1, -1], **options)
