"""Readings that may be outliers. `tests/gauges.py` has those with an exact failure probability."""

import numpy as np
import pytest
from scipy import stats

import bnlevee
from bnlevee.inference.unsampled import MOST_PLACES
from tests.gauges import LOAD, SCORES, gauged, heavy_tailed, node


def test_each_peak_has_its_share():
    strength = 5 + 0.5 * SCORES
    weights = stats.norm.pdf(SCORES) * stats.t.pdf(5.1, 4, strength, 0.03) * stats.t.pdf(4.3, 4, strength, 0.03)
    found = bnlevee.chance(heavy_tailed(5.1, 4.3)[0], "R < 4.7", cov=0.03).posterior
    assert found.pf == pytest.approx(weights[strength < 4.7].sum() / weights.sum(), rel=4 * found.cov)


@pytest.mark.parametrize(("count", "is_marked"), [(2, False), (MOST_PLACES + 1, True)])
def test_too_many_places_with_outliers_are_marked(count, is_marked):
    field = {"autocorrelation": {"type": "gaussian", "length": 50}}
    gauge = node("student_t", df=4, location="R", scale=0.05, more=field | {"time": "varying"})
    model = bnlevee.Model(
        nodes={"h": LOAD, "R": node("normal", mean=5, sd=0.6, more=field), "m": gauge},
        failure="R < h",
        segments={"S": {"length": 200 * count, "sections": count}},
        observations={
            f"r{i}": {"where": {"segment": "S", "at": 200 * i + 100}, "values": {"m": value}}
            for i, value in enumerate(np.linspace(5, 5.5, count).tolist())
        },
    )
    result = bnlevee.run(model, cov=0.1)
    assert any("heavy-tailed errors" in warning for warning in result.warnings) == is_marked
    assert result.converged != is_marked


def test_populations_say_that_they_cannot_tell_which_readings_were_faulty():
    nodes = {
        "R": node("normal", mean=5, sd=0.5),
        "bad": node("bernoulli", p=0.05, more={"time": "varying"}),
        "m": node("normal", mean="R", sd="where(bad, 1, 0.3)", more={"time": "varying"}),
    }
    result = bnlevee.run(gauged(nodes, "R < h + 2", [5.0] * 8), method="subset", cov=0.5)
    assert not result.converged
    assert any("too many copies of bad" in warning for warning in result.warnings)
