import pickle

import jsonschema
import pydantic
import pytest
import yaml

import bnlevee
from bnlevee.model.declared import fingerprint
from bnlevee.model.loading import from_text
from bnlevee.model.resolved.levee import Levee
from tests.support import mistakes, parsed, scoped, shipped, text_of


def test_names_stay_text_and_numbers_are_read():
    model = parsed("""
        constants: {no: 1e-4}
        nodes: {on: {distribution: {type: Normal, mean: 1, sd: 1}, scope: System}}
        segments: {013: {length: 1e3}, 13.10: {length: 5}}
    """)
    assert model.constants == {"no": 1e-4}
    assert {name: segment.length for name, segment in model.segments.items()} == {"013": 1000, "13.10": 5}


def test_all_mistakes_come_at_once_in_order():
    found = mistakes("""
        nodes:
          A: {distribution: {type: lognormal, mu: 1, sigmaa: 2}, scope: system}
          B: {distribution: {type: normal, mean: 1, sd: -2}, scope: system}
          C: {distribution: {type: normal, mean: 1, sd: 2}}
          Z: {formula: A + BB}
          Y: {formula: Y + 1}
        failure: Z
        segments: {s: {length: 5, set: {D: 1}}}
    """)
    expected = [
        ("3:46", "did you mean sigma?"),
        ("4:49", "greater than 0"),
        ("5:3", "scope"),
        ("6:20", "did you mean B?"),
        ("7:16", "cycle"),
        ("9:33", "no node or constant D"),
    ]
    assert [line.split(": ")[0] for line in found] == [f"m.yaml:{place}" for place, _ in expected]
    assert all(words in line for line, (_, words) in zip(found, expected, strict=True))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bnlevee: 1", "bnlevee: 2\nnovelty: 3", "upgrade bnlevee"),
        ("bnlevee: 1", "", "begin with `bnlevee: 1`"),
        ("  R2:", "  R1:", "given twice"),
        ("sigma: 0.385", "sigma: 0.385, cv: 1", "remove cv"),
        (", sigma: 0.385", "", "add sigma"),
        ("scale: 0.3", "scale: 0,3", "comma"),
        ("scale: 0.3", "scale: nan", "no node or constant nan"),
        ("scale: 0.3", "scale:0.3", "space"),
        ("type: gumbel", "type: gumble", "did you mean gumbel?"),
        ("time: varying", "time: yearly", "varying"),
        ("time: varying", "time: fixed", "for ever"),
        ("scope: system", "scope: system\n    autocorrelation: {type: gaussian, length: 1}", "not both"),
        ("R1 + R2 - S", "R1 + R2 - S\n    scope: system", "varies as its inputs do"),
        ("R1 + R2 - S", "log(R1 - R2)", "Z is not a number"),
        ("failure: Z < 0", "failure: Z", "not a condition"),
        ("failure: Z < 0", "", "what failure is"),
        ("sections: 41", "sections: 1000000000", "at most 20,000"),
        ("sections: 41", "sections: 41, spacing: 5", "keep one"),
        ("length: 1000", "length: 1000 m", "without a unit"),
        ("{S: 4.38}", "{R1: 2}", "varies along the levee"),
        ("survived: true", "survived:", "true or false"),
        ("survived: true", "where: {segment: A, at: 1001}", "not inside"),
        ("survived: true", "where: {segment: B}", "no segment B"),
        ("  Z:", "  x: {formula: 1}\n  Z:", "meaning of its own"),
        ("  Z:", "\tZ:", "tab"),
        ("name: Length", "name: !!python/object/apply:os.getcwd Length", "tags"),
    ],
)
def test_a_mistake_has_a_place_and_advice(old, new, words):
    with pytest.raises(bnlevee.InputError) as caught:
        shipped("length_effect", (old, new))
    assert any(words in problem.message and problem.line and problem.column for problem in caught.value.problems)


def test_a_rough_field_needs_its_sections():
    with pytest.raises(bnlevee.InputError, match="rough"):
        shipped("length_effect", ("type: gaussian", "type: exponential"), (", sections: 41", ""))


def test_a_branch_that_is_not_taken_may_be_anything():
    model = shipped(
        "length_effect", ("  Z:", "  q: {formula: sqrt(S - 9)}\n  Z:"), ("R2 - S", "where(S > 9, q, R2) - S")
    )
    assert "q" in model.nodes


def test_aliases_cannot_blow_up():
    rows = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    with pytest.raises(bnlevee.InputError, match="limit"):
        from_text("\n".join(["a0: &a0 [1]", *rows]), "m.yaml")


def test_anchors_and_merges():
    model = parsed("""
        nodes:
          a: &soil {distribution: {type: normal, mean: 1, sd: 1}, unit: m}
          b: {<<: *soil, unit: cm}
    """)
    assert (model.nodes["b"].distribution, model.nodes["b"].unit) == (model.nodes["a"].distribution, "cm")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    edit = ("Yearly highest load", "Hoogwater bij Groß-Ammers")
    (tmp_path / "m.yaml").write_bytes(text_of("length_effect", edit).replace("\n", "\r\n").encode(encoding))
    assert bnlevee.load(tmp_path / "m.yaml") == shipped("length_effect", edit)


def test_set_replaces_some_parameters_and_keeps_the_rest():
    levee = Levee(shipped("zutphen", ("k: {mean: 5.4e-4}", "k: {sd: 1e-4}")))
    here = levee.segments["13b"].section.definitions
    assert here["k"].marginal.parameters() == {"mean": 5.8e-4, "sd": 1e-4}
    assert here["D0"].marginal.parameters() == {"mean": 10.2, "cv": 0.3}
    assert here["D"].source == 0
    assert levee.segments["14"].start == 875 + 763


@pytest.mark.parametrize("name", bnlevee.examples())
def test_a_model_is_a_frozen_value(name):
    model = shipped(name)
    for copy in (bnlevee.Model(**model.model_dump()), pickle.loads(pickle.dumps(model))):
        assert (copy, hash(copy), fingerprint(copy)) == (model, hash(model), fingerprint(model))
    with pytest.raises(pydantic.ValidationError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.nodes["new"] = None


def test_the_hash_follows_the_content_and_not_the_spelling():
    same, other = (shipped("length_effect", ("scale: 0.3", f"scale: {scale}")) for scale in ("3e-1", "0.31"))
    assert fingerprint(same) == fingerprint(shipped("length_effect")) != fingerprint(other)


def test_a_model_built_in_code_is_checked_when_compiled():
    model = bnlevee.Model(nodes={"Z": bnlevee.Node(formula="R - 1")})
    with pytest.raises(bnlevee.InputError, match=r"nodes\.Z\.formula: there is no node or constant R"):
        bnlevee.compile(model)


@pytest.mark.parametrize("name", bnlevee.examples())
def test_the_json_schema_accepts_a_model_and_rejects_a_typo(name):
    validator = jsonschema.Draft202012Validator(bnlevee.json_schema())
    data = yaml.safe_load(yaml.safe_dump(shipped(name).model_dump(mode="json", by_alias=True, exclude_unset=True)))
    validator.validate(data)
    next(iter(data["nodes"].values()))["distribution"]["sigmaa"] = 1
    assert not validator.is_valid(data)


def test_a_long_chain_of_aliases():
    chain = "".join(f"  a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 3000))
    assert "deep" in mistakes(f"\nconstants:\n  a0: &a0 [1]\n{chain}")[0]


def test_a_key_of_the_kernel_on_its_node():
    node = "{distribution: {type: normal, mean: 0, sd: 1}, autocorrelation: {type: gaussian, length: 9}"
    assert "autocorrelation" in mistakes(f"\nnodes:\n  a: {node}, across_segments: true}}\nfailure: a > 3")[0]


def test_links_between_very_many_segments():
    def levee(between):
        nodes = {"a": scoped("segment", between_segments=between)}
        segments = {f"s{i}": {"length": 100} for i in range(6400)}
        return bnlevee.compile(bnlevee.Model(nodes=nodes, segments=segments, failure="a > 5"))

    assert levee(0.5).to_dict()["normals"] == 6401
    with pytest.raises(bnlevee.InputError, match="one correlation for all pairs"):
        levee({"type": "exponential", "length": 1000})
