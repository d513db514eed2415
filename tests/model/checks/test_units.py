"""A unit that clashes takes the verdict away. A column is converted, or refused."""

import math

import pytest

import bnlevee
from tests.support import agrees, tail

PIPING = """
standard: 1/100
include: [sellmeijer]
constants: {{h_exit: 0, d: 2, m_p: 1, L: 40, D: 20}}
nodes:
  h: {{distribution: {{type: gumbel, location: 2, scale: 0.3}}, scope: system, time: varying}}
  k: {{distribution: {{type: lognormal, mean: 3.0e-4, cv: 0.5}}}}
  d70: {{distribution: {{type: lognormal, mean: {mean}, cv: 0.12}}, unit: "{unit}"}}
failure: Z_erosion < 0
"""
LEVEE = """
nodes:
  R: {distribution: {type: normal, mean: 5, sd: 1}, scope: segment, unit: m}
  D: {distribution: {type: normal, mean: 5, sd: 1}, autocorrelation: {type: gaussian, length: 100}}
  h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
failure: R < h
"""
LENGTHS = LEVEE + "tables: [{file: t.csv, segments: {name: reach, length: '%s'}}]"


def piping(saved, mean, unit):
    return bnlevee.run(saved(PIPING.format(mean=mean, unit=unit)), cov=0.1).to_dict()


def test_grains_in_millimetres_get_no_verdict(saved):
    result = piping(saved, 0.25, "mm")
    assert result["prior"].get("verdict") is None
    assert "d70 is in mm" in str(result["warnings"])
    assert "multiply its values by 0.001" in str(result["warnings"])


@pytest.mark.parametrize("unit", ["m", "metres", "", "sieve size"])
def test_the_right_unit_or_other_text_is_no_mistake(saved, unit):
    result = piping(saved, 2.5e-4, unit)
    assert result["prior"].get("verdict") is not None
    assert not result["warnings"]


def test_a_value_that_no_sand_has(saved):
    assert "d70 is about 0.248" in str(piping(saved, 0.25, "")["warnings"])


def test_a_level_in_centimetres_against_a_crest_in_metres(saved):
    model = saved(LEVEE.replace("time: varying", "time: varying, unit: cm+NAP"))
    assert "R is in m and h in cm+NAP" in bnlevee.compile(model).warnings[0]


@pytest.mark.parametrize(
    ("table", "column", "metres"),
    [
        ("reach,LengthMiles\nA,0.5\nB,1\n", "LengthMiles", 804.672),
        ("reach,L (km)\nA,0.5\nB,1\n", "L", 500),
        ("reach,L [ft]\nA,500\nB,100\n", "L", 152.4),
        ("reach,L\n-,km\nA,0.5\nB,1\n", "L", 500),
        ("reach,length_km\nA,0.5\nB,1\n", "length_km", 500),
        ("reach,Length_Mi\nA,0.5\nB,1\n", "Length_Mi", 804.672),
        ("reach,L (Deich-km)\nA,0.5\nB,1\n", "L", 500),
        ("reach,L (km)\nA,1+250\nB,0+500\n", "L", 1250),
        ("reach,L at km 12\nA,500\nB,100\n", "L at km 12", 500),
        ("reach,L (m)\nA,500\nB,100\n", "L", 500),
        ("reach,L (km)\nA,0.5\nB,1\n", "1000 * L_km", 500),
        ("reach,L (km)\nA,0.5\nB,1\n", "1000 * L", 500),
    ],
)
def test_lengths_come_out_in_metres(saved, table, column, metres):
    assert saved(LENGTHS % column, t_csv=table).segments["A"].length == pytest.approx(metres)


@pytest.mark.parametrize(("name", "message"), [("L (kPa)", "in kPa, and m is needed"), ("L (deg)", "in degrees")])
def test_what_is_no_length_is_refused(saved, name, message):
    with pytest.raises(bnlevee.InputError, match=f"t.csv.*{message}"):
        saved(LENGTHS % "L", t_csv=f"reach,{name}\nA,5\nB,6\n")


def test_a_column_is_converted_to_the_unit_of_its_node(saved):
    tables = "tables: [{file: t.csv, segments: {name: reach, length: L, set: {R: {mean: crest}}}}]"
    result = bnlevee.run(saved(LEVEE + tables, t_csv="reach,L,crest (cm)\nA,100,600\n"), cov=0.03)
    assert agrees(result.prior.system, tail(6 / math.sqrt(2)))
    assert "converted from cm to m" in str(result.warnings)


@pytest.mark.parametrize(
    ("name", "chainage", "options"),
    [("station (ft)", "station", ""), ("station", "0.3048 * station", ""), ("station", "station", "{station: ft}")],
)
def test_stations_in_hundreds_of_feet(saved, name, chainage, options):
    read = f"read: {{units: {options}}}, " if options else ""
    rows = f"observations: {{name: b, chainage: {chainage}, values: {{D: D}}, error: {{D: 0.1}}}}"
    text = f"{LEVEE}segments: {{A: {{length: 900}}}}\ntables: [{{file: t.csv, {read}{rows}}}]"
    model = saved(text, t_csv=f"b,{name},D\nB1,22+90,5\nB2,3+07.5,4\n")
    assert [each.where.at for each in model.observations.values()] == pytest.approx([697.992, 93.726])


def test_a_station_without_a_unit_is_asked_about(saved):
    rows = "observations: {name: b, chainage: station, values: {D: D}, error: {D: 0.1}}"
    with pytest.raises(bnlevee.InputError, match="in feet or in metres"):
        saved(
            f"{LEVEE}segments: {{A: {{length: 900}}}}\ntables: [{{file: t.csv, {rows}}}]",
            t_csv="b,station,D\nB1,2+90,5\n",
        )


@pytest.mark.parametrize("table", ["reach,L (chains)\nA,50\nB,60\n", "reach,L,unit\nA,50,ft\nB,60,ft\n"])
def test_a_unit_that_cannot_be_used_is_mentioned(saved, table):
    assert "was taken in m, though" in bnlevee.compile(saved(LENGTHS % "L", t_csv=table)).warnings[0]


@pytest.mark.parametrize("crest", ["{formula: feet}", "{unit: m, distribution: {type: normal, mean: feet, sd: 1}}"])
def test_a_unit_is_followed_through_other_nodes(saved, crest):
    model = saved(f"""
        nodes:
          feet: {{unit: ft, distribution: {{type: normal, mean: 12, sd: 0.2}}}}
          crest: {crest}
          h: {{unit: m, distribution: {{type: gumbel, location: 3, scale: 0.2}}}}
        failure: h > crest
    """)
    assert "no verdict" in bnlevee.compile(model).warnings[0]
