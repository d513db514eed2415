"""Fragility curves as capacities."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from bnlevee.model.schema.marginals import marginal
from bnlevee.probability.arrays import floats
from tests.exact_cases import mean_of
from tests.support import agrees, tail

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def curve(*others, **written):
    return marginal({"type": "fragility", **written}).build(
        {f"loads.{i}": floats(each) for i, each in enumerate(others)}
    )


def loaded(folder, distribution, more=", time: fixed", **files):
    for name, content in files.items():
        (folder / name.replace("_", ".")).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "m.yaml").write_text(
        "bnlevee: 1\nnodes:\n  h: {distribution: {type: gumbel, location: 11, scale: 0.1}, time: varying}\n"
        f"  R: {{distribution: {{type: fragility, {distribution}}}{more}}}\nfailure: R < h\n"
    )
    return bnlevee.load(folder / "m.yaml")


def test_two_points_of_d_stability_run_on_in_beta(tmp_path):
    text = json.dumps(
        {"Calculations": [{"WaterLevel": 12, "Beta": 3.4, "Contributions": []}, {"WaterLevel": 8, "Beta": 6.2}]}
    )
    truth = mean_of(lambda u: ndtr(-6.2 + 0.7 * (stats.gumbel_r(11, 0.1).isf(ndtr(-u)) - 8)), -8, 8)
    assert agrees(bnlevee.run(loaded(tmp_path, "file: c.json", c_json=text), cov=0.005).prior.system, truth)


@pytest.mark.parametrize(
    "table",
    [
        "level,probability\n10,0.001\n12,0.2\n",
        "\ufeff# made elsewhere\r\nFailure_Probability;Water level;\r\n0,2;12\r\n\r\n1E-3;10\r\n",
        "h   Pf\n10  0.001\n12  0.2\n".encode("utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, table):
    assert sorted(loaded(tmp_path, "file: c.csv", c_csv=table).nodes["R"].distribution.points) == [
        (10, 0.001),
        (12, 0.2),
    ]


def test_exact_zero_and_one_are_joined_by_straight_lines_in_probability():
    capacity = curve(probabilities={0: 0, 1: 0, 2: 0.1, 3: 0.5, 4: 1, 5: 1})
    assert ndtr(capacity.score(floats([0.5, 1.01, 1.5, 3.5, 4.5]))) == pytest.approx(
        [0, 0.001, 0.05, 0.75, 1], rel=0.03, abs=1e-200
    )
    assert capacity.value(floats([-9, 9])) == pytest.approx([1, 4], abs=1e-6)


def test_a_small_dip_is_raised():
    capacity = curve(probabilities={0: 1e-24, 1: 1e-25, 2: 0.1, 3: 0.099, 4: 0.5})
    assert ndtr(capacity.score(floats([1, 3]))) == pytest.approx([1e-24, 0.1], rel=1e-4, abs=0)


def test_several_loads():
    points = [(h, t, 6 - h - 0.1 * t * h) for h in (1, 2, 4) for t in (0, 10)]
    traffic, levels = floats([[0, 5, 20]]), floats([[0.5], [3], [5]])
    capacity = curve(traffic, points=points, holds="beta", loads=["t"])
    np.testing.assert_allclose(capacity.score(levels), levels + 0.1 * traffic * levels - 6, atol=1e-6)
    np.testing.assert_allclose(capacity.value(capacity.score(levels)), levels + 0 * traffic)


@pytest.mark.parametrize(("time", "learns"), [("fixed", True), ("varying", False)])
def test_survival_teaches_only_what_persists(time, learns):
    capacity = {"distribution": {"type": "fragility", "betas": {0: 3, 1: 2}}, "time": time}
    nodes = {"R": capacity, "h": {"distribution": {"type": "normal", "mean": 0, "sd": 1}, "time": "varying"}}
    model = bnlevee.Model(nodes=nodes, failure="R < h", observations={"flood": {"values": {"h": 2}, "survived": True}})
    truth = mean_of(lambda r: ndtr(-3 - r), -1) / tail(-1) if learns else tail(3 / np.sqrt(2))
    assert agrees(bnlevee.run(model).posterior.system, truth)


@pytest.mark.parametrize(
    ("distribution", "table", "message"),
    [
        (
            "probabilities: {1: 0.2, 2: 0.1, 3: 0.5}",
            "",
            r"m.yaml:4:\d+: the failure probability falls from 0.2 to 0.1 at 2",
        ),
        ("probabilities: {1: 0.2, 2: 20}", "", "from 0 to 1, not 20"),
        ("betas: {1: 3}", "", "2 to 100,000 points"),
        ("holds: beta, loads: [h], points: [[1, 1, 3], [2, 1, 2], [1, 2, 2]]", "", "do not fill 2 × 2"),
        ("file: none.csv", "", r"m.yaml:4:\d+: .*none.csv: cannot read"),
        ("file: c.csv", "h,pf\n1,0.1\n2,high\n", r"c.csv:3:2: column pf: 'high' is not a number"),
        ("file: c.csv", "h,pf\n1,0.1\n2,0.3\n1,0.2\n", r"c.csv:4: the load 1 occurs twice"),
        ("file: c.csv", "h,pf\n1,0,1\n2,0,3\n", r"c.csv:2: .*decimal commas"),
        ("file: c.csv", "a,b\n1,0.1\n2,0.3\n", "say which of the columns a and b"),
        ("file: c.csv, columns: {load: a, beta: c}", "a,b\n1,0.1\n2,0.3\n", "there is no column c"),
    ],
)
def test_a_malformed_curve(tmp_path, distribution, table, message):
    with pytest.raises(bnlevee.InputError, match=message):
        loaded(tmp_path, distribution, c_csv=table)


def test_a_curve_must_state_its_time(tmp_path):
    with pytest.raises(bnlevee.InputError, match=r"m.yaml:4:3: R is a fragility curve, so say how much"):
        loaded(tmp_path, "betas: {1: 3, 2: 2}", more="")
