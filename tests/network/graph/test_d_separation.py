"""d-separation against linear algebra and the dissertation, and the searches that build on it."""

import itertools

import numpy as np
import pytest

import bnlevee
from bnlevee.views.drawing.cross_section import CrossSectionDrawing
from bnlevee.views.drawing.sheet import HIGHLIGHT
from tests.support import STANDARD, field, scoped, shipped


def linear_network(seed, size=7):
    """A random linear Gaussian network in which some nodes have no noise of their own, and its covariance."""
    random, nodes, rows = np.random.default_rng(seed), {}, np.zeros((size, size))
    for i in range(size):
        slopes = np.where(random.random(i) < 0.35, random.uniform(0.5, 1.5, i), 0).round(3)
        mean = " + ".join(f"{slope} * n{j}" for j, slope in enumerate(slopes) if slope)
        rows[i] = slopes @ rows[:i]
        rows[i, i] = 1
        nodes[f"n{i}"] = {"distribution": STANDARD | {"mean": mean or 0}}
    return bnlevee.compile(bnlevee.Model(nodes=nodes)), rows @ rows.T


def partial(covariance, a, b, given):
    precision = np.linalg.inv(covariance[np.ix_([a, b, *given], [a, b, *given])])
    return abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1])


@pytest.mark.parametrize("seed", range(8))
def test_separated_means_no_partial_correlation(seed):
    network, covariance = linear_network(seed)
    random = np.random.default_rng(seed)
    for a, b in itertools.combinations(range(7), 2):
        given = [i for i in range(7) if i not in (a, b) and random.random() < 0.35]
        answer = bnlevee.dsep(network, f"n{a}", f"n{b}", given=[f"n{i}" for i in given])
        assert answer.separated == (partial(covariance, a, b, given) < 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_separator_separates_and_is_minimal(seed):
    network, covariance = linear_network(seed)
    for a, b in itertools.combinations(range(7), 2):
        found = bnlevee.separator(network, f"n{a}", f"n{b}").nodes
        assert (found is None) == network.cross_section.has_edge(f"n{a}", f"n{b}")
        given = [int(name[1:]) for name in found or ()]
        assert found is None or partial(covariance, a, b, given) < 1e-9
        assert all(partial(covariance, a, b, [i for i in given if i != left]) > 1e-9 for left in given)


@pytest.mark.parametrize("seed", range(6))
def test_fields_and_arcs_never_claim_an_independence_that_the_matrix_denies(seed):
    random = np.random.default_rng(seed)
    kind = ["exponential", "gaussian"][seed % 2]
    nodes = {
        "m": scoped("system"),
        "s": scoped("segment"),
        "a": field(200, kind),
        "b": field(200 + 100 * (seed > 2), kind),
        "c": field(200, kind),
    }
    arcs = [
        {"from": p, "to": c, "correlation": 0.4} for p, c in itertools.combinations(nodes, 2) if random.random() < 0.3
    ]
    segments = {"A": {"length": 600, "sections": 3}, "B": {"length": 400, "sections": 2}}
    network = bnlevee.compile(bnlevee.Model(nodes=nodes, arcs=arcs, segments=segments))
    labels, matrix = network.correlation_matrix()
    answers = []
    for _ in range(60):
        a, b, *given = random.choice(len(labels), random.integers(2, 9), replace=False)
        answers.append(bnlevee.dsep(network, labels[a], labels[b], given=[labels[i] for i in given]).separated)
        assert not answers[-1] or partial(matrix, a, b, given) < 1e-5
    assert any(answers)


@pytest.mark.parametrize(
    ("a", "b", "given", "separated"),
    [
        ("A", "F", "", False),
        ("A", "D", "", True),
        ("A", "F", "B", True),
        ("A", "G", "C", True),
        ("F", "D", "G", False),
        ("A", "D", "H", False),
        ("A", "D", "CH", True),
        ("AB", "GH", "F", True),
        ("AD", "H", "F", False),
    ],
)
def test_the_graph_of_the_dissertations_appendix_d(a, b, given, separated):
    arcs = [{"from": p, "to": c, "rank_correlation": 0.5} for p, c in ["AB", "BC", "CF", "FG", "DG", "GH"]]
    model = bnlevee.Model(nodes={name: {"distribution": STANDARD} for name in "ABCDFGH"}, arcs=arcs)
    assert bnlevee.dsep(model, list(a), list(b), given=list(given)).separated == separated


def test_the_shared_factors_are_what_joins_zutphens_segments():
    assert set(bnlevee.separator(shipped("zutphen"), "k@13a", "k@14", posterior=True).nodes) == {"eta", "m_s", "m_u"}


def test_one_section_separates_a_markov_field_and_none_a_smooth_one():
    markov = shipped("length_effect", ("type: gaussian", "type: exponential"))
    (between,) = bnlevee.separator(markov, "R1@A:100", "R1@A:300").nodes
    assert 110 < float(between.removeprefix("R1@A:")) < 300
    assert bnlevee.separator(shipped("length_effect"), "R1@A:100", "R1@A:300").nodes is None


def test_what_the_observations_joined():
    assert [(p.a, p.b) for p in bnlevee.joined(shipped("length_effect")).pairs] == [("R1", "R2")]
    network = bnlevee.compile(shipped("zutphen"))
    pairs = bnlevee.joined(network).pairs
    assert ("k", "k", True) in [(pair.a, pair.b, pair.between_segments) for pair in pairs]
    assert not any("h" in (pair.a, pair.b) for pair in pairs)
    for pair in pairs[::9]:
        assert bnlevee.dsep(network, *pair.example).separated
        assert not bnlevee.dsep(network, *pair.example, posterior=True).separated


def test_the_open_path_is_highlighted_and_nothing_else():
    network = bnlevee.compile(shipped("length_effect"))
    sheet = CrossSectionDrawing(network).highlighted(bnlevee.dsep(network, "R1", "R2", posterior=True))
    lit = {(each.source, each.target) for each in sheet.arrows if each.line.colour == HIGHLIGHT}
    assert lit == {("R1", "Z"), ("R2", "Z")}
