"""A frequency line or a fragility curve for each row of a table."""

import pytest
import yaml

import bnlevee
from bnlevee.model.declared import as_yaml, fingerprint
from bnlevee.model.loading import from_text
from tests.support import agrees, tail

SEGMENTS = "name,length,gauge\nA,100,up\nB,200,down\nC,300,up\n"
UP, DOWN = "level,probability\n3,0.1\n4,0.001\n5,1e-6\n", "level (cm),return period\n300,20\n400,20000\n"
LONG = "gauge,level,probability\nup,3,0.1\nup,4,0.001\ndown,3,0.05\ndown,4,5e-5\n"
LINES = """
nodes: {h: {distribution: {type: exceedance_curve%s}, unit: m, scope: system, time: varying}}
failure: h > 4
tables: [{file: s.csv, segments: {name: name, length: length, set: {h: %s}}}]
"""


@pytest.mark.parametrize(
    ("declared", "change"),
    [
        ("", '{file: "{gauge}.csv"}'),
        (", probabilities: {1: 0.5, 2: 0.1}", '{file: "{gauge}.csv"}'),
        ("", '{distribution: {type: exceedance_curve, file: "{gauge}.csv"}}'),
        (", file: long.csv", '{read: {filter: "gauge = {gauge}"}}'),
        ("", '{file: long.csv, read: {filter: ["gauge = {gauge}", "level > 0"]}}'),
    ],
)
def test_each_segment_gets_its_line(saved, declared, change):
    if "distribution" in change:
        declared = ", file: up.csv"
    model = saved(LINES % (declared, change), s_csv=SEGMENTS, up_csv=UP, down_csv=DOWN, long_csv=LONG)
    result = bnlevee.run(model)
    assert [each.pf for each in result.prior.segments.values()] == pytest.approx([1e-3, 5e-5, 1e-3], rel=1e-3)
    assert "Left out" not in str(result.warnings)
    assert fingerprint(from_text(as_yaml(model), "again.yaml")) == fingerprint(model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('{file: "{gauge}.csv"}', r"s.csv:3: segment B has no curve of h: .*down.csv"),
        ('{file: long.csv, read: {filter: "gauge = {name}"}}', r"segment A has no curve of h: .*long.csv.*no row"),
        ('{file: "{gage}.csv"}', "no column gage; did you mean gauge"),
    ],
)
def test_a_missing_line_names_its_segment_and_file(saved, change, message):
    with pytest.raises(bnlevee.InputError, match=message):
        saved(LINES % ("", change), s_csv=SEGMENTS, up_csv=UP, long_csv=LONG)


def test_a_line_that_is_set_by_hand_is_guarded_like_any_file(saved, tmp_path):
    text = (LINES % (", file: up.csv", "{}")).partition("tables")[0]
    model = saved(text + "segments: {A: {length: 1, set: {h: {file: down.csv}}}}", up_csv=UP, down_csv=DOWN)
    result = bnlevee.run(model)
    assert result.prior.system.pf == pytest.approx(5e-5, rel=1e-3)
    with pytest.raises(bnlevee.InputError, match="a file that was read"):
        bnlevee.write_results(model, result, tmp_path / "down.csv")


def test_a_model_in_code_reads_them_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "down.csv").write_text(DOWN)
    parts = yaml.safe_load((LINES % ("", "{}")).partition("tables")[0])
    model = bnlevee.Model(**parts, segments={"A": {"length": 1, "set": {"h": {"file": "down.csv"}}}})
    assert bnlevee.run(model).prior.system.pf == pytest.approx(5e-5, rel=1e-3)


def test_a_fragility_curve_for_each_scenario(saved):
    model = saved(
        """
        nodes:
          h: {distribution: {type: normal, mean: 2, sd: 0.5}, scope: system, time: varying}
          capacity: {distribution: {type: fragility}, scope: segment, time: fixed}
        failure: h > capacity
        segments: {A: {length: 100}, B: {length: 100}}
        tables:
          - {file: s.csv, scenarios: {segment: reach, probability: p, set: {capacity: {file: "{soil}.csv"}}}}
        """,
        s_csv="reach,p,soil\nA,0.999,clay\nA,0.001,peat\nB,1,clay\n",
        clay_csv="level,beta\n3,4\n7,0\n",
        peat_csv="level,beta\n2.5,3\n3.5,1\n5,-2\n",
    )
    clay, peat = tail(5 / 1.25**0.5), tail(2 / 0.5**0.5)
    found = bnlevee.run(model).prior.segments
    assert agrees(found["A"], 0.999 * clay + 0.001 * peat)
    assert agrees(found["B"], clay)
