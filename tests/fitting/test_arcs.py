"""Rank correlations from a table."""

import numpy as np
import pytest
from scipy import stats

import bnlevee
from bnlevee.fitting.partial_correlations import gaussian_p_value
from bnlevee.probability.copula import to_rank
from tests.exact_cases import normal
from tests.support import SIGMAS, pasted

TRUE = [("a", "b", 0.6), ("b", "c", -0.4), ("a", "c", 0.5)]
PARENTS = {"b": ["a"], "c": ["b", "a"]}


def drawn(count):
    nodes = {"a": normal(0, 1), "b": {"distribution": {"type": "lognormal", "mu": 0, "sigma": 1}}, "c": normal(5, 2)}
    model = bnlevee.Model(nodes=nodes, arcs=[{"from": a, "to": b, "rank_correlation": r} for a, b, r in TRUE])
    found = bnlevee.sample(model, count)
    return {name: found[name] for name in "abc"}


def test_the_arcs_of_a_model_are_recovered():
    fit = bnlevee.fit_arcs(drawn(4000), PARENTS)
    assert [(arc.parent, arc.child, arc.given) for arc in fit.arcs] == [
        ("a", "b", ()),
        ("b", "c", ()),
        ("a", "c", ("b",)),
    ]
    for arc, (_, _, truth) in zip(fit.arcs, TRUE, strict=True):
        assert abs(arc.rank_correlation - truth) < SIGMAS * np.ptp(arc.ci95) / 3.92
    assert (fit.gaussian_copula_fits, fit.warnings) == (True, ())
    assert fit.rank_correlations["a"] == pytest.approx(fit.saturated["a"])


def test_the_yaml_goes_into_a_model_as_it_is():
    data = drawn(300)
    fit = bnlevee.fit_arcs(data, PARENTS)
    model = pasted(fit.yaml, rest="segments: {A: {length: 1}}\n")
    matrix = bnlevee.compile(model).correlation_matrix()[1]
    assert [to_rank(each) for each in matrix[2]] == pytest.approx([*fit.rank_correlations["c"].values()], abs=1e-5)
    assert stats.ks_2samp(bnlevee.sample(model, 2000).values[:, 1], data["b"]).pvalue > 0.01


def test_the_runs_of_another_model_become_a_node_with_arcs():
    data = drawn(300)
    fit = bnlevee.fit_arcs(data, {"c": ["b", "a"]}, declared=["a", "b"])
    own = "".join(f"  {name}: {{distribution: {{type: normal, mean: 0, sd: 1}}}}\n" for name in "ab")
    assert list(pasted(fit.yaml.replace("nodes:\n", f"nodes:\n{own}")).nodes) == ["a", "b", "c"]
    assert "gives a and b a rank correlation of 0.00" in fit.warnings[0]


def test_the_check_of_the_copula_can_fail_and_seldom_does_without_cause():
    random = np.random.default_rng(1)
    tied = [random.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 80).T.round(1) for _ in range(60)]
    assert stats.kstest([gaussian_p_value(pair, random) for pair in tied], "uniform").pvalue > 1e-3
    a, b = random.normal(size=(2, 500))
    clayton = (1 + random.exponential(size=(2, 500)) / random.gamma(0.5, size=500)) ** -0.5
    for pair in (clayton, [a, a**2 + b], [a, b] / np.sqrt(random.chisquare(2, 500))):
        fit = bnlevee.fit_arcs(dict(zip("ab", pair, strict=True)), {"b": ["a"]})
        assert not fit.gaussian_copula_fits
        assert "does not fit a and b" in fit.warnings[0]


@pytest.mark.parametrize(
    ("change", "parents", "message"),
    [
        (lambda data: {name: each[:15] for name, each in data.items()}, PARENTS, "at least 22 complete rows"),
        (lambda data: data | {"c": 0 * data["a"]}, PARENTS, "column c: it is constant"),
        (lambda data: data | {"b": np.exp(data["a"])}, PARENTS, "fix each other"),
        (dict, {"a": ["b"], "b": ["a"]}, "make a cycle"),
        (dict, {"a": ["b", "B"]}, "named twice"),
        (dict, {"a": "b"}, "a list of its parents"),
    ],
)
def test_no_number_without_a_fit(change, parents, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.fit_arcs(change(drawn(100)), parents)
