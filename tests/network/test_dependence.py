"""Arcs, within a cross section and along the levee."""

import itertools

import numpy as np
import pytest

import bnlevee
from bnlevee.probability.copula import from_rank
from tests.support import STANDARD, agrees, field, scoped, tail

TWO = {"A": {"length": 400, "sections": 2}, "B": {"length": 200, "sections": 1}}


def correlations(nodes, arcs=(), segments=TWO):
    written = [{"from": a, "to": b, "correlation": value} for a, b, value in arcs]
    labels, matrix = bnlevee.compile(bnlevee.Model(nodes=nodes, arcs=written, segments=segments)).correlation_matrix()
    return lambda a, b: pytest.approx(matrix[labels.index(a), labels.index(b)], abs=1e-5)


def test_two_hundred_saturated_nodes():
    """Equal correlations of 1/2 have the partial correlation 1 / (k + 2) given k others."""
    names = [f"n{i}" for i in range(200)]
    arcs = [{"from": names[k], "to": names[i], "correlation": 1 / (k + 2)} for i in range(200) for k in range(i)]
    nodes = {name: {"distribution": STANDARD} for name in names}
    network = bnlevee.compile(bnlevee.Model(nodes=nodes, arcs=arcs, failure=f"{' + '.join(names)} > 500"))
    np.testing.assert_allclose(network.correlation_matrix()[1], (1 + np.eye(200)) / 2, atol=1e-8)
    assert agrees(bnlevee.run(network).prior.system, tail(500 / np.sqrt(100 * 201)))


def test_later_arcs_are_partial_correlations_in_the_order_listed():
    ranks = {("a", "b"): 0.5, ("b", "c"): 0.7, ("a", "c"): -0.4}
    arcs = [{"from": a, "to": b, "rank_correlation": rank} for (a, b), rank in ranks.items()]
    model = bnlevee.Model(nodes={name: {"distribution": STANDARD} for name in "abc"}, arcs=arcs)
    ab, bc, partial = map(from_rank, ranks.values())
    matrix = bnlevee.compile(model).correlation_matrix()[1]
    assert (matrix[1, 2], matrix[0, 2]) == pytest.approx((bc, ab * bc + partial * np.sqrt((1 - ab**2) * (1 - bc**2))))


def test_fields_of_different_lengths_keep_their_kernels():
    of = correlations({"a": field(180), "b": field(600)}, [("a", "b", -0.7)])
    assert of("a@A:100", "a@A:300") == np.exp(-((200 / 180) ** 2))
    assert of("b@A:100", "b@A:300") == np.exp(-((200 / 600) ** 2))
    assert of("a@A:100", "b@A:300") == -0.7 * np.exp(-2 * 200**2 / (180**2 + 600**2))
    assert of("a@A:100", "b@B:100") == 0


def test_an_impossible_correlation_is_refused_with_the_largest_possible():
    with pytest.raises(bnlevee.InputError, match=r"0\.74"):
        correlations({"a": field(180), "b": field(600)}, [("a", "b", 0.75)])


def test_a_wider_parent_leaves_the_rest_to_the_childs_kernel():
    of = correlations({"m": scoped("system"), "a": field(200)}, [("m", "a", 0.6)])
    assert of("m", "a@B:100") == 0.6
    assert of("a@A:100", "a@A:300") == 0.36 + 0.64 * np.exp(-1)
    assert of("a@A:100", "a@B:100") == 0.36
    with pytest.raises(bnlevee.InputError, match="turn"):
        correlations({"m": scoped("system"), "a": field(200)}, [("a", "m", 0.6)])


def test_across_and_between_segments():
    nodes = {
        "a": field(200, "exponential", across_segments=True, residual=0.2, nugget=0.25),
        "b": scoped("segment", between_segments=0.3),
        "c": scoped("segment", between_segments={"type": "gaussian", "length": 300}),
    }
    of = correlations(nodes)
    assert of("a@A:300", "a@B:100") == 0.2 + 0.6 * np.exp(-1)
    assert of("b@A", "b@B") == 0.3
    assert of("c@A", "c@B") == np.exp(-1)
    assert all(of(p, q) == 0 for p, q in itertools.combinations(["a@A:300", "b@A", "c@A"], 2))
