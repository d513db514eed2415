import pytest

import bnlevee
from tests.support import agrees, mistakes, parsed, shipped


@pytest.mark.parametrize("name", bnlevee.examples())
def test_shipped_models_raise_no_doubts(name):
    assert not bnlevee.compile(shipped(name)).warnings


@pytest.mark.parametrize(
    ("edit", "doubt"),
    [
        (("sections: 41", "sections: 4"), "250 m apart"),
        (("sections: 41}", "sections: 41}\n  B: {length: 100, start: 200}"), "begins inside segment A"),
        (("segments:", "constants: {c: 0}\nsegments:", "R1 + R2 - S", "R1 / c + R2 - S"), "Z is infinite"),
        (("  Z:", "  spare: {formula: 2 * R1}\n  Z:"), "depends on spare, so it changes nothing"),
        (("segments:", "constants: {berm: 5}\nsegments:"), "depends on berm"),
        (("S: 4.38", "S: 438"), "far outside the distribution of S, which is this high all but never"),
        (("S: 4.38", "S: 6"), "this high once in 22,027 events"),
        (("S: 4.38", "S: 0.438"), "which is this low"),
        (("segments:", "", "  A: {length: 1000, sections: 41}", ""), "no segments"),
    ],
)
def test_doubts(edit, doubt):
    (warning,) = bnlevee.compile(shipped("length_effect", *zip(edit[::2], edit[1::2], strict=True))).warnings
    assert warning.startswith("length_effect.yaml:")
    assert doubt in warning


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        ("{type: categorical, probabilities: {1: 0.5, 2: 0.6}}", "probabilities of R must be 1 in sum, not 1.1"),
        ("{type: bernoulli, p: 30}", "p of R must be from 0 to 1, not 30"),
        ("{type: beta, mean: 0.5, sd: 0.6}", "sd of R must be small enough"),
        ("{type: normal, mean: 0, sd: 1, truncate: {lower: 50}}", "some probability between them"),
        ("{type: normal, mean: 0, sd: 1, clip: {lower: 2, upper: 1}}", "greater than lower"),
        ("{type: triangular, quantiles: {0.05: 1, 0.5: 1.1, 0.95: 3}}", "the middle one must be from"),
        ("{type: table, values: [0, 1], rows: [{when: 1 > 2, probabilities: [0.5, 0.5]}]}", "1 or more apply"),
        ("{type: table, values: [0, 1], rows: [{probabilities: [1]}]}", "give 2 probabilities"),
        ("{type: mixture, components: [{weight: 1, distribution: {type: normal, mean: 0, sd: -1}}]}", "sd of R"),
        ("{type: exceedance_curve, probabilities: {1: 0.01, 2: 0.1}}", "that fall"),
    ],
)
def test_impossible_distributions(distribution, message):
    (found,) = mistakes(f"\nnodes:\n  R: {{distribution: {distribution}}}")
    assert found.startswith("m.yaml:3:")
    assert message in found


def test_a_narrow_low_stretch_is_found_beside_very_safe_ground():
    model = parsed("""
        nodes:
          S: {distribution: {type: gumbel, location: 2, scale: 0.3}, scope: system, time: varying}
          crest: {formula: "where(x > 900, 20, where(x > 222 and x < 242, 3.3, 4))"}
        failure: S > crest
        segments: {A: {length: 1000}}
    """)
    assert agrees(bnlevee.run(model).prior.system, 0.013038)


def test_a_copy_of_a_model_is_checked():
    model = shipped("length_effect").model_copy(update={"segments": {"B": {"length": 500}}})
    assert model.segments["B"].length == 500
    with pytest.raises(ValueError, match="greater than 0"):
        model.model_copy(update={"segments": {"B": {"length": -1}}})


@pytest.mark.parametrize(
    ("formula", "doubts"),
    [
        ("sqrt(k)", 1),
        ("log(k)", 1),
        ("k^0.4", 1),
        ("sqrt(max(k, 0))", 0),
        ("where(k > 0, log(k), 0)", 0),
        ("sqrt(k + 3)", 0),
    ],
)
def test_a_normal_input_that_goes_negative_under_a_root(formula, doubts):
    nodes = {"k": {"distribution": {"type": "normal", "mean": 3.9, "sd": 1}}, "Z": {"formula": formula}}
    warnings = bnlevee.compile(bnlevee.Model(nodes=nodes, failure="Z > 2")).warnings
    assert len(warnings) == doubts
    assert all("Z is not a number" in each and "about 5e-5, k is that low" in each for each in warnings)


def doubts_of(text):
    return bnlevee.compile(parsed(text)).warnings


def test_a_root_that_only_a_rare_scenario_takes():
    (warning,) = doubts_of("""
        nodes:
          k: {distribution: {type: normal, mean: 1, sd: 0.5}}
          s: {distribution: {type: bernoulli, p: 0.3}}
        failure: where(s, sqrt(k), 1) > 2
    """)
    assert "about 0.02, k is that low" in warning


def test_an_input_at_the_end_of_a_chain_of_arcs_is_used():
    assert not doubts_of("""
        nodes: {j: &n {distribution: {type: normal, mean: 0, sd: 1}}, k: *n, R: *n}
        arcs: [{from: k, to: R, correlation: 0.9}, {from: j, to: k, correlation: 0.9}]
        failure: R > 3
    """)


def test_a_load_that_was_left_fixed():
    (warning,) = doubts_of("""
        nodes:
          h: {distribution: {type: gumbel, location: 3, scale: 0.3}}
          R: {distribution: {type: normal, mean: 5, sd: 1}, time: varying}
        failure: R < h
        observations: {flood: {values: {h: 3.1}, survived: true}}
    """)
    assert "h looks like a yearly maximum" in warning
