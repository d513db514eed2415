import math

import pytest

import bnlevee
from tests.support import shipped, standard_normals, within


@pytest.mark.parametrize(
    ("name", "a", "b", "given", "posterior", "separated"),
    [
        ("length_effect", "R1", "R2", [], False, True),
        ("length_effect", "R1", "R2", ["Z"], False, False),
        ("length_effect", "R1", "R2", ["failure"], False, False),
        ("length_effect", "R1", "R2", [], True, False),
        ("length_effect", "R1", "S", [], True, True),
        ("length_effect", "R1@A:100", "R1@A:300", ["R1@A:200"], False, False),
        ("length_effect", "R1@A:300", "R2@A:600", ["Z@A:450"], False, False),
        ("length_effect", "S", "S[flood]", [], False, True),
        ("zutphen", "k@13a", "k@13b", [], False, True),
        ("zutphen", "k@13a", "k@13b", [], True, False),
        ("zutphen", "k@13a", "k@13b", ["m_s", "m_u", "eta"], True, True),
        ("zutphen", "k@13a", "k@13b", ["m_s", "m_u"], True, False),
        ("zutphen", "failure@13a", "failure@14", ["h", "m_s", "m_u", "eta"], False, True),
        ("zutphen", "D@13b", "Z_u@13b", [], False, True),
    ],
)
def test_the_shipped_models(name, a, b, given, posterior, separated):
    answer = bnlevee.dsep(shipped(name), a, b, given=given, posterior=posterior)
    assert (answer.separated, answer.path is None) == (separated, separated)
    assert answer.reasons


def test_a_determined_node_blocks_and_an_inequality_does_not():
    nodes = {"D": {"formula": "2 * a"}, "X": {"formula": "D + b"}, "Y": {"formula": "D + c"}}
    model = standard_normals(None, "a b c", nodes=nodes, observations={"sign": {"everywhere": "D > 0"}})
    assert "follows from what is known" in str(bnlevee.dsep(model, "X", "Y", given=["a"]))
    assert bnlevee.dsep(model, "X", "Y", posterior=True).path == ("X", "D", "Y")


def test_the_open_path_names_the_observation():
    answer = bnlevee.dsep(shipped("length_effect"), "R1", "R2", posterior=True)
    assert answer.path == ("R1@A:500", "Z[flood]@A:500", "R2@A:500")
    assert "the observation flood" in answer.reasons[0]


@pytest.mark.parametrize(
    ("address", "words"),
    [("R3", "R1 or R2"), ("R1@B", "no segment B"), ("R1@A:2000", "0 to 1000"), ("S[flod]", "flood")],
)
def test_bad_addresses(address, words):
    with pytest.raises(bnlevee.InputError, match=words):
        bnlevee.dsep(shipped("length_effect"), address, "R2")


def test_the_size_of_a_dependence():
    model = standard_normals(
        "a > 3",
        "a b c",
        observations={"sum": {"values": {"s": 0}, "error": {"s": 1}}},
        nodes={"s": {"formula": "a + b"}},
    )
    found = bnlevee.dsep(model, "a", "b", posterior=True, correlation=True)
    assert within(found.rank_correlation.ci95, 6 / math.pi * math.asin(-0.5 / 2))
    assert "The rank correlation of a and b is -0.4" in str(found)
    assert bnlevee.dsep(model, "a", "c", posterior=True, correlation=True).rank_correlation.ci95 == (0, 0)
    assert bnlevee.dsep(model, "a", "b", posterior=True).rank_correlation is None
