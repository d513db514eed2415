"""The classes and the assembly rules of the Dutch assessment."""

import pytest

import bnlevee
from tests.support import field, mistakes, scoped, standard_normals, tail

LIMITS = {"standard": "1/1000", "signal": "1/3000"}


def given(*chances):
    segments = {f"s{i}": {"length": 100, "set": {"p": p}} for i, p in enumerate(chances)}
    failure = {"piping": {"probability": "p"}}
    return bnlevee.Model(constants={"p": 0}, nodes={}, failure=failure, segments=segments, **LIMITS)


def test_the_classes_of_sections():
    found = bnlevee.run(given(3e-7, 4e-7, 4e-6, 3.3e-4, 3.4e-4, 1e-3, 1.1e-3, 0.011)).prior.segments.values()
    assert [each.rating.name for each in found] == ["+III", "+II", "+I", "0", "-I", "-I", "-II", "-III"]
    assert all(each.mechanism_ratings["piping"] == each.rating for each in found)


@pytest.mark.parametrize(("pf", "name"), [(1e-5, "A+"), (2e-5, "A"), (4e-4, "B"), (0.029, "C"), (0.031, "D")])
def test_the_category_of_a_trajectory(pf, name):
    assert bnlevee.run(given(pf)).prior.category.name == name


def test_an_interval_across_a_limit_gives_both_classes():
    model = standard_normals(f"a * a + b * b > {2 * 6.907755}", **LIMITS)
    category = bnlevee.run(model, cov=0.1).prior.category
    assert (category.best, category.worst) == ("B", "C")


def test_an_approximation_gets_no_class():
    assert bnlevee.run(standard_normals("a > 3", **LIMITS), method="form").prior.category is None


@pytest.mark.parametrize("standard", ["", "standard: 1/10000\n"])
def test_a_signal_needs_a_standard_above_it(standard):
    text = f"\n{standard}signal: 1/3000\nnodes: {{a: {{distribution: {{type: normal, mean: 0, sd: 1}}}}}}"
    assert "signal value goes with" in mistakes(text)[0]


def rows(model, **options):
    return {each.method[:11]: each.pf for each in bnlevee.compare(model, **options).prior.methods}


def test_assembly_of_given_sections():
    found = rows(given(0.0268096, 0.02, 1e-6), n={"piping": 2.2})
    assert found["Assembly P1"] == pytest.approx(1 - (1 - 0.0268096) * 0.98 * (1 - 1e-6))
    assert found["Assembly P2"] == pytest.approx(0.0589812, rel=1e-5)


def test_each_mechanism_has_its_own_worst_cross_section():
    model = bnlevee.Model(
        constants={"c": 4, "r": 4},
        nodes={"h": scoped("system"), "R": field(50)},
        failure={"overflow": "h > c", "piping": "R > r"},
        segments={"A": {"length": 300, "set": {"c": 3.5}}, "B": {"length": 300, "set": {"r": 3.7}}},
    )
    found = rows(model, n={"overflow": 1, "piping": 5}, cov=0.02)
    assert found["Assembly P2"] == pytest.approx(tail(3.5) + 5 * tail(3.7), rel=0.08)
