import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnlevee
from bnlevee.model.formulas.parser import parse
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import State
from bnlevee.network.margins import margin_of
from bnlevee.network.trends import span_of
from tests.support import STANDARD

NODES = {
    "s": {"distribution": {"type": "gumbel", "location": 3, "scale": 0.3}},
    "p": {"distribution": {"type": "lognormal", "mean": 1, "cv": 0.2}},
    "n": {"distribution": STANDARD},
}
SECTION = CrossSection.of(bnlevee.Model(nodes=NODES))
UNARY = ["exp", "log", "sqrt", "abs", "sin", "cos", "tan", "-", "floor", "tanh"]
FORMULAS = st.recursive(
    st.sampled_from(["s", "s", "p", "n", "2", "3", "0.5", "(-1)", "0"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/^<"), part)
        | st.builds("({}({}))".format, st.sampled_from(UNARY), part)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part)
        | st.builds("where({} < 1, {}, {})".format, part, part, part)
    ),
    max_leaves=5,
)


def span(text):
    return span_of(SECTION, np.zeros(1), parse(text), score_limit=3, along="s")


def values(formula):
    """(other inputs, rising s)."""
    scores = dict(zip("pn", np.random.default_rng(0).uniform(-3, 3, (2, 30, 1)), strict=True))
    state = State(SECTION, np.zeros(1), {"s": np.linspace(-3, 3, 25), **scores}.__getitem__)
    with np.errstate(all="ignore"):
        return np.broadcast_to(state.evaluate(formula), (30, 25)), state.value("s")


@pytest.mark.parametrize(
    ("text", "trend", "straight"),
    [
        ("n - p * (s - n)", -1, True),
        ("p / s", -1, False),
        ("exp(s) * p + n", 1, False),
        ("n * s", None, True),
        ("abs(s - 3.5)", None, False),
        ("sqrt(s - 3)", None, False),
        ("sqrt(max(s - 3, 0))", 1, False),
        ("n^2", 0, True),
    ],
)
def test_what_is_proven(text, trend, straight):
    assert (span(text).trend, span(text).straight) == (trend, straight)


@settings(max_examples=600)
@given(FORMULAS)
def test_nothing_false_is_proven(text):
    proven, (table, s) = span(text), values(parse(text))
    finite = table[np.isfinite(table).all(axis=1)]
    room = 1e-9 * (1 + np.abs(finite).max(initial=0))
    assert ((finite >= proven.low - room) & (finite <= proven.high + room)).all()
    if proven.trend is not None:
        steps = np.diff(finite, axis=1)
        assert (steps * proven.trend >= -room).all() if proven.trend else not steps.any()
        if proven.straight:
            assert (np.abs(np.diff(steps / np.diff(s), axis=1)) <= 100 * room).all()


@pytest.mark.parametrize(
    "text",
    ["s < 3.2", "floor(n) <= 0", "not (floor(n) >= 1 or p > 1) and s > 3", "floor(n) == 0", "floor(n) and s > 3"],
)
def test_a_margin_is_negative_exactly_where_its_condition_holds(text):
    truth = values(parse(text))[0] != 0
    assert 0 < truth.mean() < 1
    for holds in (True, False):
        assert ((values(margin_of(SECTION, parse(text), holds=holds))[0] < 0) == (truth == holds)).all()
