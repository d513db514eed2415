"""The methods of practice beside the sampled answer."""

import pytest

import bnlevee
from tests.exact_cases import components
from tests.support import SIGMAS, scoped, shipped


def by_name(side):
    return {row.method.split(":")[0].split(", N")[0]: row for row in side.methods}


def test_the_length_effect_example(tmp_path):
    found = bnlevee.compare(shipped("length_effect", ("Length effect, 1000 m", "Costs $1 & $2")))
    prior, posterior = by_name(found.prior), by_name(found.posterior)
    assert prior["No length effect"].unsafe
    assert prior["Dutch rule"].pf == pytest.approx((1 + 0.4 * 1000 / 300) * 0.0012863, rel=0.1)
    assert prior["Dutch rule"].beta_difference > 0.3
    assert not prior["Outcrossing, the paper's form"].unsafe
    assert prior["Outcrossing, the paper's form"].ratio == pytest.approx(1, abs=0.04)
    assert (posterior["Level crossing"].pf, posterior["Level crossing"].why_not) == (
        None,
        "level crossing has no way to use observations",
    )
    assert "Costs $1 &amp; $2" in bnlevee.plot(found, tmp_path / "c.svg").read_text(encoding="utf-8")


def test_equally_correlated_components():
    model, truth = components(3, 8, 0.5)
    rows = by_name(bnlevee.compare(model, cov=0.03).prior)
    assert rows["Exact integral"].pf == pytest.approx(truth, rel=1e-4)
    assert rows["Narrowest lower bound"].pf < truth < rows["Narrowest upper bound"].pf < rows["Independent segments"].pf
    assert rows["Directional sampling"].pf == pytest.approx(truth, rel=SIGMAS * 0.03)


def test_mechanisms():
    nodes = {"a": scoped("system"), "b": scoped("system")}
    rows = by_name(bnlevee.compare(bnlevee.Model(nodes=nodes, failure={"one": "a > 1", "two": "b > 1"})).prior)
    assert rows["Independent mechanisms"].ratio == pytest.approx(1, abs=0.06)
    assert rows["Mechanisms, lower bound"].unsafe
    assert not rows["Mechanisms, upper bound"].unsafe
