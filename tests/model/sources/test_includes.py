"""The library of mechanisms, and users' own files."""

import math

import pytest

import bnlevee
from tests.support import agrees, mistakes, shipped, tail

HEAD = "bnlevee: 1\n"
PIPING = {
    "h": 5,
    "h_exit": 0,
    "h_polder": 0,
    "r_exit": 0.8,
    "d": 2,
    "gamma_sat": 18,
    "m_u": 1,
    "m_p": 1,
    "L": 50,
    "D": 30,
    "d70": 7.5e-4,
    "k": 1e-5,
}
UNUSED = {"u": {"distribution": {"type": "normal", "mean": 0, "sd": 1}}}


def values(include, **constants):
    drawn = bnlevee.sample(bnlevee.Model(include=include, constants=constants, nodes=UNUSED), 1)
    return dict(zip(drawn.labels, drawn.values[0], strict=True))


def test_todays_dutch_piping_rules():
    found = values(["piping"], **PIPING, gamma_sub=16.5)
    assert found["H_c"] == pytest.approx(14.525683713, rel=1e-9)
    assert (found["Z_uplift"], found["Z_heave"]) == pytest.approx((2 * (18 - 9.81) / 9.81 - 4, 0.6 - 4))
    assert found["Z_erosion"] == pytest.approx(found["H_c"] - 4.4)


@pytest.mark.parametrize("D", [50, 50 * (1 + 1e-9), 50.001])
def test_the_limit_where_the_aquifer_is_as_thick_as_the_path_is_long(D):
    assert values(["piping"], **PIPING | {"D": D, "d": 0})["F_geo"] == pytest.approx(0.91 * math.exp(0.1), rel=1e-4)


def test_overflow_gives_the_papers_critical_height():
    assert values("overflow", h=0, crest=0.38, q_c=5e-3)["dh_c"] == pytest.approx(0.0192, abs=1e-4)


def test_the_dissertations_form_gives_zutphen():
    written = shipped("zutphen")
    inputs = {name: node for name, node in written.nodes.items() if node.distribution}
    model = bnlevee.Model(include=["piping_dissertation"], nodes=inputs, segments=written.segments)
    prior = bnlevee.run(model).prior
    assert agrees(prior.mechanisms["piping"], 0.002052, truth_cov=0.007)
    assert "h integrated" in prior.reason


def test_each_library_file_states_its_inputs_and_source():
    for each in bnlevee.library().values():
        assert "(" in each["description"]
        assert all(need["description"] for need in each["inputs"].values())


def test_a_missing_input_is_named():
    (found,) = mistakes("\ninclude: [overflow]\nconstants: {h: 1, q_c: 0.01}\nnodes: {}")
    assert found.startswith("m.yaml:2:11: overflow needs the input crest (Crest level, m)")


def loaded(folder, **files):
    for name, text in files.items():
        (folder / "parts").mkdir(exist_ok=True)
        (folder / ("" if name == "m" else "parts") / f"{name}.yaml").write_text(HEAD + text, encoding="utf-8")
    return bnlevee.load(folder / "m.yaml")


MINE = "inputs: {load: {unit: m}}\nconstants: {level: 9}\nnodes:\n  Z: {formula: 'level - max(load, 1e-3)'}\n"
MINE += "failure: {top: Z < 0}\n"
NODES = "nodes:\n  S: {distribution: {type: normal, mean: 0, sd: 1}}\n"


def test_a_file_of_ones_own_twice_under_other_names(tmp_path):
    first = "{from: parts/a.yaml, rename: {load: S}}"
    second = "{from: parts/a.yaml, rename: {load: S, Z: Z2, level: e, top: other}}"
    model = loaded(
        tmp_path,
        a=MINE,
        m=f"include: [{first}, {second}]\nconstants: {{level: 3, e: 2}}\n{NODES}",
    )
    prior = bnlevee.run(model).prior
    assert agrees(prior.mechanisms["top"], tail(3))
    assert agrees(prior.mechanisms["other"], tail(2))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"m": "include: [parts/none.yaml]\n"}, r"m.yaml:2:11: there is no file .*none.yaml"),
        ({"m": "include: [pipng]\n"}, r"m.yaml:2:11: .*did you mean piping"),
        (
            {"m": "include: [parts/a.yaml]\n", "a": "include: [b.yaml]\n", "b": "include: [a.yaml]\n"},
            r"b.yaml:2:11: this include is circular",
        ),
        (
            {"m": "include: [parts/a.yaml]\n", "a": "nodes:\n  Z: {formula: S + Q}\n"},
            r"a.yaml:3:20: there is no node or constant Q",
        ),
        (
            {"m": "include: [parts/a.yaml]\n", "a": "nodes: {S: {formula: 1}}\n"},
            r"m.yaml:2:11: .*defines S, which is defined already",
        ),
        (
            {"m": "include: [parts/a.yaml]\n", "a": "segments: {A: {length: 1}}\n"},
            r"a.yaml:2:1: an included file cannot hold segments",
        ),
        ({"m": "include: [{from: overflow, rename: {hh: S}}]\n"}, r"m.yaml:2:\d+: overflow has no hh"),
        ({"m": "include: [overflow]\nfailure: S > 1\n"}, r"m.yaml:3:\d+: .*give your condition a name"),
    ],
)
def test_mistakes_have_their_file_and_line(tmp_path, files, message):
    with pytest.raises(bnlevee.InputError, match=message):
        loaded(tmp_path, **files | {"m": files["m"] + NODES})
