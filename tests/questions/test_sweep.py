"""The failure probability as one number varies."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.exact_cases import mean_of, normal
from tests.small_levees import LEVEE, NODES
from tests.support import agrees, shipped, tail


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
