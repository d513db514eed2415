"""Frequency lines and fragility curves as they come from other programs."""

import json
import math

import pytest

import bnlevee
from tests.support import agrees

LINE = "nodes: {h: {distribution: {type: exceedance_curve, file: t.csv}}}\nfailure: h > %s"
CURVE = """
nodes:
  h: {distribution: {type: gumbel, location: 3, scale: 0.3}, time: varying}
  c: {distribution: {type: fragility, file: t.%s}, time: fixed}
failure: h > c
"""
PLAIN = "level,pf\n3,0.002\n4,0.05\n5,0.4\n"


def pf(model):
    return bnlevee.run(model, cov=0.03).prior.system


@pytest.mark.parametrize(
    ("table", "frequency"),
    [
        ("level,frequency\n3,1/10\n4,1/100\n5,1/1000\n", 1e-2),
        ("level,frequency (% per year)\n3,1\n4,0.1\n5,0.01\n", 1e-3),
        ("level,frequency (1/day)\n3,1e-4\n4,1e-5\n5,1e-6\n", 3.6525e-3),
        ("level;frequency\n3;1 in 100\n4;1 in 10000\n5;1 in 100 000\n", 1e-4),
    ],
)
def test_frequencies_as_they_are_written(saved, table, frequency):
    assert agrees(pf(saved(LINE % 4, t_csv=table)), -math.expm1(-frequency))


@pytest.mark.parametrize(
    ("table", "decimal"),
    [
        ("Terugkeertijd;level\n300;3\n10.000;4\n30.000;5\n", "comma"),
        ("return period\tlevel\n1.250\t3\n10.000\t4\n100.000\t5\n", "comma"),
        ('return period,level\n"1,250",3\n"10,000",4\n"100,000",5\n', "point"),
    ],
)
def test_thousands_in_a_return_period_are_asked_about(saved, table, decimal):
    with pytest.raises(bnlevee.InputError, match="it may have thousands"):
        saved(LINE % 4, t_csv=table)
    stated = LINE.replace("t.csv", f"t.csv, read: {{decimal: {decimal}}}")
    assert agrees(pf(saved(stated % 4, t_csv=table)), 1e-4)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("level,pf (%)\n3,0.2\n4,5\n5,40\n", ""),
        ("level,pf (%)\n3,0.2%\n4,5%\n5,40%\n", ""),
        ("level,1 - pf\n3,0.998\n4,0.95\n5,0.6\n", ""),
        ("level,reliability\n3,0.998\n4,0.95\n5,0.6\n", ", columns: {survival: reliability}"),
    ],
)
def test_a_curve_in_other_terms(saved, table, columns):
    plain = pf(saved(CURVE % "csv", t_csv=PLAIN)).pf
    assert pf(saved(CURVE % f"csv{columns}", t_csv=table)).pf == pytest.approx(plain, rel=1e-6)


def test_a_reliability_below_one_is_not_taken_for_beta(saved):
    with pytest.raises(bnlevee.InputError, match=r"(?s)beta.*survival|survival.*beta"):
        saved(CURVE % "csv", t_csv="level,reliability\n3,0.998\n4,0.95\n5,0.6\n")


def test_several_curves_suggest_a_filter(saved):
    with pytest.raises(bnlevee.InputError, match=r"filter.*section"):
        saved(CURVE % "csv", t_csv="section,level,pf\nA,3,0.01\nA,4,0.2\nB,3,0.02\nB,4,0.3\n")


def test_a_bad_point_names_its_file(saved):
    points = [{"WaterLevel": h, "Beta": beta} for h, beta in ((3, 3), (4, "NaN"), (5, 1))]
    with pytest.raises(bnlevee.InputError, match=r"t\.json"):
        saved(CURVE % "json", t_json=json.dumps({"Calculations": points}))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PLAIN.replace("\n4", "\n#4"), "left out"),
        (PLAIN.replace("level", "level (m ü. NN)").encode("cp1252"), "code page"),
    ],
)
def test_what_the_reader_did_is_told(saved, table, words):
    assert words in str(bnlevee.compile(saved(CURVE % "csv", t_csv=table)).warnings).lower()


def test_an_aliased_distribution_reads_its_file(saved):
    text = "nodes:\n  a: {distribution: &d {type: exceedance_curve, file: t.csv}}\n  b: {distribution: *d}\n"
    model = saved(text + "failure: a + b > 9", t_csv="level,probability\n3,0.1\n4,0.01\n")
    assert model.nodes["a"].distribution == model.nodes["b"].distribution


def test_a_file_outside_the_folder_is_warned_of(tmp_path):
    (tmp_path / "t.csv").write_text(PLAIN)
    (tmp_path / "sub").mkdir()
    (path := tmp_path / "sub" / "m.yaml").write_text("bnlevee: 1" + CURVE.replace("t.%s", "../t.csv"))
    assert "outside" in bnlevee.compile(bnlevee.load(path)).warnings[0]


@pytest.mark.parametrize("column", ["return period;level\n1.250;3.5\n10.000", "frequency;level\n1/1.250;3.5\n1/10.000"])
def test_a_decimal_point_in_the_levels_says_nothing_of_the_periods(saved, column):
    with pytest.raises(bnlevee.InputError, match="it may have thousands"):
        saved(LINE % 4, t_csv=f"{column};4.5\n")
