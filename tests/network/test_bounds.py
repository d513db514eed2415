"""Interval arithmetic, and formulas with their lasting parts taken out, against the values of random formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnlevee
from bnlevee.model.formulas.expression import evaluate
from bnlevee.model.formulas.functions import NAMED
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import State
from bnlevee.network.bounds import Bounds, bounds_of
from bnlevee.network.hoisting import hoisted
from tests.support import STANDARD

UNARY = [name for name, each in NAMED.items() if each.arguments == 1] + ["-", "not "]
OPERATORS = [*"+-*/^<>", "<=", "==", "!=", "and", "or"]
LEAVES = st.sampled_from(["a", "a", "b", "c", "2", "3", "0.5", "(-1)", "0"])
FORMULAS = st.recursive(
    LEAVES,
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from(OPERATORS), part)
        | st.builds("({}({}))".format, st.sampled_from(UNARY), part)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "hypot", "atan2", "mod"]), part, part)
        | st.builds("{}({}, {}, {})".format, st.sampled_from(["where", "choose", "clip"]), part, part, part)
        | st.builds("interp({}, -1, 2, 0.5, {}, 2, 1)".format, part, part)
    ),
    max_leaves=5,
)
CHAINS = st.recursive(
    st.sampled_from(["a", "b", "c", "2", "3"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/"), part) | st.builds("abs({})".format, part)
    ),
    max_leaves=8,
)
RANDOM = np.random.default_rng(0)
LOWS = RANDOM.integers(-6, 6, (2, 200)) / 2
HIGHS = LOWS + RANDOM.choice([0, 0.5, 1, 4], LOWS.shape)
EXACT = RANDOM.integers(-4, 5, 200) / 2
SHARES = RANDOM.integers(0, 9, (2, 60, 1)) / 8


def bounds(text):
    known = {"a": Bounds(LOWS[0], HIGHS[0]), "b": Bounds(LOWS[1], HIGHS[1]), "c": Bounds.exactly(EXACT)}
    with np.errstate(all="ignore"):
        return bounds_of(parse(text), known.__getitem__, ())


@settings(max_examples=600)
@given(FORMULAS)
def test_bounds_are_never_too_narrow(text):
    a, b = LOWS[:, None] + SHARES * (HIGHS - LOWS)[:, None]
    with np.errstate(all="ignore"):
        values, (low, high) = evaluate(parse(text), {"a": a, "b": b, "c": EXACT}.__getitem__), bounds(text)
        room = 1e-9 * (1 + np.abs(values))
        assert not ((values < low - room) | (values > high + room)).any()


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("a - b", LOWS[0] - HIGHS[1], HIGHS[0] - LOWS[1]),
        ("2 / (a + 4)", 2 / (HIGHS[0] + 4), 2 / (LOWS[0] + 4)),
        ("where(a > 10, 1, c)", EXACT, EXACT),
        ("interp(a, 0, 5, 1, 3)", 5 - 2 * HIGHS[0].clip(0, 1), 5 - 2 * LOWS[0].clip(0, 1)),
    ],
)
def test_they_are_as_narrow_as_can_be_where_a_name_stands_once(text, low, high):
    assert np.allclose(bounds(text), (low, high))


def test_nothing_is_known_of_a_function_of_the_users():
    assert np.isnan(bounds_of(parse("interp(a, 0, 0, 1, 1)"), lambda _: Bounds.exactly(EXACT), ["interp"])).all()


def with_formula(text):
    nodes = {name: {"distribution": STANDARD} for name in "abc"} | {"Z": {"formula": text}}
    return CrossSection.of(bnlevee.Model(nodes=nodes))


@given(CHAINS)
def test_taking_out_what_lasts_changes_no_value(text):
    section, values = with_formula(text), dict(zip("abc", np.random.default_rng(1).normal(size=(3, 20)), strict=True))
    with np.errstate(all="ignore"):
        before, after = (
            State(each, np.zeros(1), None, values).value("Z")
            for each in (section, hoisted(section, frozenset("aZ")).section)
        )
    is_usual = np.abs(before) < 1e6
    assert np.allclose(before[is_usual], after[is_usual], atol=1e-6)


def test_all_lasting_factors_become_one():
    section, (part,) = hoisted(with_formula("b * a / exp(c) * 2"), frozenset("aZ"))
    assert (section.parents("Z"), set(section.parents(part))) == (("a", part), {"b", "c"})
