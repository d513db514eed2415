"""Segments, scenarios and observations from tables, and results back out."""

import csv
import json
from textwrap import dedent

import numpy as np
import pytest

import bnlevee
from bnlevee.model.declared import fingerprint
from tests.support import agrees, tail

BASE = """bnlevee: 1
constants: {berm: 0}
nodes:
  R: {distribution: {type: normal, mean: 5, sd: 1}, scope: segment}
  D: {distribution: {type: lognormal, mean: 1, cv: 0.2}, autocorrelation: {type: gaussian, length: 200}}
  h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
failure: R + berm < h
"""
SEGMENTS = "Vak;Length (m);R mean;berm\n013;0,5;4,5;\n13b;700;6;1\n"
SCENARIOS = "profile,nr,p,R,D\n77,1,0.9,5,2\n77,4,0.1,2,3\n78,2,1,4,1\n99,1,1,4,1\n"


def line(*points, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": points}}


def collection(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": features}, indent=1)


ALIGNMENT = collection(
    line([152000, 423000], [152300, 423400, 7.5], name="A", profile="77"),
    line([152300, 423400], [152300, 423600], name="B", profile=78.0),
    crs="urn:ogc:def:crs:EPSG::28992",
)
JOINED = """
    tables:
      - file: s.csv
        scenarios: {segment: profile, match: profile, number: nr, probability: p, set: {R: {mean: R}, D: {mean: D}}}
      - {file: a.geojson, segments: {name: name}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **files):
        for name, content in files.items():
            (tmp_path / name.replace("_", ".")).write_text(content, encoding="utf-8")
        (tmp_path / "m.yaml").write_text(BASE + dedent(text), encoding="utf-8")
        return bnlevee.load(tmp_path / "m.yaml")

    return load


def test_segments_are_those_that_would_be_written_out(load):
    model = load(
        """
        segments: {13b: {set: {R: {sd: 2}, berm: 3}}}
        tables:
          - file: s.csv
            segments: {name: vak, length: 2 * length, sections: 3, set: {R: {mean: R mean, cv: 0.1}, berm: berm}}
        """,
        s_csv=SEGMENTS,
    )
    written = load("""
        segments:
          013: {length: 1, sections: 3, set: {R: {mean: 4.5, cv: 0.1}}}
          13b: {length: 1400, sections: 3, set: {R: {sd: 2, mean: 6}, berm: 3}}
    """)
    assert fingerprint(model) == fingerprint(written)
    assert "berm has a gap in 1 of 2 rows" in bnlevee.compile(model).warnings[0]


def test_scenarios_are_weighted_by_their_probabilities(load):
    model = load(JOINED, s_csv=SCENARIOS, a_geojson=ALIGNMENT)
    result = bnlevee.run(model)
    assert [segment.length for segment in model.segments.values()] == [500, 200]
    assert agrees(result.prior.segments["A"], 0.9 * tail(5 / np.sqrt(2)) + 0.1 * tail(2 / np.sqrt(2)))
    assert agrees(result.prior.segments["B"], tail(4 / np.sqrt(2)))
    assert "Left out 1 row, on line 5: the model has no such segment" in result.warnings[0]


def test_scenarios_of_one_cross_section(load):
    text = (
        "tables: [{file: s.csv, read: {filter: profile=77}, scenarios: {probability: p, set: {R: {mean: R}, berm: D}}}]"
    )
    truth = 0.9 * tail(7 / np.sqrt(2)) + 0.1 * tail(5 / np.sqrt(2))
    assert agrees(bnlevee.run(load(text, s_csv=SCENARIOS)).prior.system, truth)


def test_probabilities_that_do_not_sum_to_one_are_refused_by_name_or_normalised(load):
    doubled = SCENARIOS.replace("0.9", "1").replace("0.1", "1").replace("78,2,1", "78,2,0.5")
    with pytest.raises(bnlevee.InputError, match=r"(?s)s.csv:2:3: .*segment A \(profile 77\) sum to 2.*segment B.*0.5"):
        load(JOINED, s_csv=doubled, a_geojson=ALIGNMENT)
    result = bnlevee.run(load(JOINED.replace("number:", "normalise: true, number:")))
    assert agrees(result.prior.segments["A"], (tail(5 / np.sqrt(2)) + tail(2 / np.sqrt(2))) / 2)
    assert any("Normalised" in warning for warning in result.warnings)


def test_measurements_and_survived_levels(load):
    segments = "segments: {A: {length: 500}, B: {length: 200}}\n"
    model = load(
        segments
        + dedent("""
        tables:
          - {file: b.csv, observations: {name: id, chainage: km * 1000, values: {D: D, R: R}, error: {D: 0.1, R: eR}}}
          - {file: f.csv, observations: {values: {h: cm / 100}, survived: held, set: {berm: berm}}}
        """),
        b_csv="id,km,D,R,eR\nB1,0.25,1.5,,\nB2,0.625,,4,0.5\nB3,0.1,,,\n",
        f_csv="year,cm,held,berm\n1995,250,yes,-1\n",
    )
    written = load(
        segments
        + dedent("""
        observations:
          B1: {where: {segment: A, at: 250}, values: {D: 1.5}, error: {D: 0.1}}
          B2: {where: {segment: B, at: 125}, values: {R: 4}, error: {R: 0.5}}
          f_2: {values: {h: 2.5}, survived: true, set: {berm: -1}}
        """)
    )
    assert fingerprint(model) == fingerprint(written)


@pytest.mark.parametrize(
    ("mapping", "content", "message"),
    [
        ("segments: {name: n, length: L}", "n,L\nA,5\nB,-5\n", "t.csv:3:2: column L: length must be greater than 0"),
        ("segments: {name: n, length: L}", "n,L\nA,5\nB,long\nC,5\n", "t.csv:3:2: column L: 'long' is not a number"),
        ("segments: {name: n, length: L}", "n,L\nA,5\nA,5\n", "t.csv:3:1: column n: A is on line 2 too"),
        ("segments: {name: n, length: Len}", "n,Lengte\nA,5\n", r"m.yaml:8:\d+: .*no column Len; did you mean Lengte"),
        (
            "segments: {name: n, length: 5, set: {D: {mean: d}}}",
            "n,d\nA,1\nB,0\n",
            "t.csv:3:2: column d: mean of D must",
        ),
        ("segments: {name: n, length: log(d)}", "n,d\nA,5\nB,-1\n", r"t.csv:3:2: column d: log\(d\) is not a number"),
        ("segments: {name: n, length: L}", "n,L\nA,5\nB,\n", "t.csv:3:2: column L: a length is needed"),
        ("segments: {name: n, lenght: 5}", "n\nA\n", "unknown key lenght; did you mean length"),
        (
            "scenarios: {probability: p, set: {D: {mean: d}}}",
            "p,d\n0.9,1\n0.1,0\n",
            "t.csv:3:2: column d: mean of D must",
        ),
        ("scenarios: {probability: p}", "p,d\n90,1\n10,0\n", "t.csv:2:1: column p: a probability is from 0 to 1"),
        ("observations: {segment: s, values: {R: R}}", "s,R\nZ,1\n", "t.csv:2:1: column s: there is no segment Z"),
        ("observations: {chainage: x, values: {R: R}}", "x,R\n5,1\n", "t.csv:2:1: column x: 5 m lies in no segment"),
        ("observations: {values: {Q: R}}", "x,R\n5,1\n", "t.csv:2:2: column R: there is no node Q"),
        ("observations: {values: {R: R}}", "x;R\n5;1.250\n", r"add `read: \{decimal: point\}`"),
    ],
)
def test_mistakes_name_the_file_the_row_and_the_column(load, mapping, content, message):
    with pytest.raises(bnlevee.InputError, match=message):
        load(f"tables: [{{file: t.csv, {mapping}}}]", t_csv=content)


def test_a_segment_without_scenarios_is_refused(load):
    with pytest.raises(bnlevee.InputError, match="has no scenario for segment B"):
        load(JOINED, s_csv=SCENARIOS.replace("78,", "79,"), a_geojson=ALIGNMENT)


@pytest.mark.parametrize(
    ("points", "crs", "length"),
    [
        ([[5, 51.995], [5, 52.005]], None, 1112.67),
        ([[5, 0], [5.01, 0]], "EPSG:4326", 1113.19),
        ([[0, 8399737.89], [1000, 8399737.89]], "EPSG:3857", 501.26),
        ([[6_700_000, 1_980_000], [6_701_000, 1_980_000]], "EPSG:2226", 304.8),
    ],
)
def test_lengths_are_metres_on_the_ground(load, points, crs, length):
    model = load("tables: [{file: a.geojson, segments: {name: n}}]", a_geojson=collection(line(*points, n=1), crs=crs))
    assert model.segments["1"].length == pytest.approx(length, abs=0.02)


def test_projected_coordinates_without_their_system_are_refused(load):
    content, text = (
        collection(line([152000, 423000], [152300, 423400], n=1)),
        "tables: [{file: a.geojson, segments: {name: n}}]",
    )
    with pytest.raises(bnlevee.InputError, match=r"a.geojson:5: .*not longitude and latitude.*crs: EPSG"):
        load(text, a_geojson=content)
    assert load(text.replace("name:", "crs: metres, name:")).segments["1"].length == 500


def test_results_go_out_as_csv_and_geojson(load, tmp_path):
    model = load(JOINED, s_csv=SCENARIOS, a_geojson=ALIGNMENT.replace('"B"', '"=B"'))
    result = bnlevee.run(model, cov=0.1)
    with bnlevee.write_results(model, result, tmp_path / "r.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["segment"] for row in rows] == ["", "A", "'=B"]
    assert float(rows[0]["prior_pf"]) == pytest.approx(result.prior.system.pf)
    features = json.loads(bnlevee.write_results(model, result, tmp_path / "r.geojson").read_text())
    assert features["crs"] == json.loads(ALIGNMENT)["crs"]
    assert features["features"][1]["geometry"] == json.loads(ALIGNMENT)["features"][1]["geometry"]
    assert features["features"][0]["properties"]["prior_pf"] == result.prior.segments["A"].pf
    with pytest.raises(bnlevee.InputError, match="would replace a file that was read"):
        bnlevee.write_results(model, result, tmp_path / "s.csv")
    with pytest.raises(bnlevee.InputError, match="another model"):
        bnlevee.write_results(load(""), result, tmp_path / "r.csv")


def test_a_model_in_code_takes_tables_too(load, tmp_path):
    written = load("tables: [{file: s.csv, segments: {name: vak, length: length}}]", s_csv=SEGMENTS)
    tables = [{"file": str(tmp_path / "s.csv"), "segments": {"name": "vak", "length": "length"}}]
    assert bnlevee.Model(nodes=written.nodes, tables=tables).segments == written.segments


@pytest.mark.parametrize(("title", "cell"), [("failed", "0"), ("breach", "no"), ("held", "1"), ("ok", "yes")])
def test_the_name_of_a_column_tells_what_yes_means(load, title, cell):
    text = f"tables: [{{file: f.csv, observations: {{values: {{h: h}}, survived: {title}}}}}]"
    assert load(text, f_csv=f"h,{title}\n3,{cell}\n").observations["f_2"].survived is True


def test_a_filter_cannot_shift_the_chainage_in_silence(load):
    text = """
        tables:
          - {file: s.csv, read: {filter: use=1}, segments: {name: n, length: L}}
          - {file: b.csv, observations: {chainage: x, values: {R: R}}}
    """
    with pytest.raises(bnlevee.InputError, match="map their `start`"):
        load(text, s_csv="n,from,L,use\nA,0,100,1\nB,100,100,0\nC,200,300,1\n", b_csv="x,R\n250,5\n")
    assert load(text.replace("length: L", "length: L, start: from")).observations["b_2"].where.at == 50


def test_a_table_finds_segments_whose_zeros_a_spreadsheet_dropped(load):
    text = "segments: {01: {length: 5}, 02: {length: 5}}\ntables: [{file: s.csv, segments: {name: n, set: {berm: b}}}]"
    model = load(text, s_csv="n,b\n1,7\n")
    assert {name: dict(each.set) for name, each in model.segments.items()} == {"01": {"berm": 7}, "02": {}}
    assert "no row for segment 02" in bnlevee.compile(model).warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        "A,100\nB,250\nNord Ergebnis,350\nC,320\nSüd Ergebnis,320\nGesamtergebnis,670",
        "A,100\nB,250\nC,320\nΣ,670",
        "A,100\nB,250\nC,310\nWeighted average,220",
    ],
)
def test_subtotals_are_no_segments(load, rows):
    model = load("tables: [{file: t.csv, segments: {name: n, length: L}}]", t_csv=f"n,L\n{rows}\n")
    assert list(model.segments) == ["A", "B", "C"]


def test_rows_that_only_look_like_totals_stay(load):
    tables = "tables: [{file: t.csv, segments: {name: n, length: L}}]"
    assert len(load(tables, t_csv="state,n,L\ngood,A,100\npoor,B,100\naverage,C,100\n").segments) == 3
    model = load(tables, t_csv="n,L\nA,100\nB,250\nC,320\nEverything,670\n")
    assert "it is the sum of the rows above" in bnlevee.compile(model).warnings[0]


@pytest.mark.parametrize(("name", "survived", "is_told"), [("doorbraak", False, False), ("ok", True, True)])
def test_what_yes_means(load, name, survived, is_told):
    rows = f"observations: {{name: year, values: {{h: level}}, survived: {name}}}"
    model = load(f"tables: [{{file: t.csv, {rows}}}]", t_csv=f"year,level,{name}\n1995,2,ja\n")
    assert model.observations["1995"].survived is survived
    assert ("was taken to mean" in str(bnlevee.compile(model).warnings)) is is_told
