import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bnlevee.model.formulas.expression import evaluate
from bnlevee.model.formulas.functions import FUNCTIONS
from bnlevee.model.formulas.parser import FormulaError, parse
from bnlevee.probability.arrays import floats


def value(text, **names):
    with np.errstate(all="ignore"):
        return evaluate(parse(text), lambda name: floats(names[name])).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1 * 4", 2),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3 - 4 - 5 - 6 - 7 - 8 - 9 - 10 + 11", -42),
        ("1e-4 + .5 + 013", 13.5001),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("not 1 > 2 and 0 or 0", 0),
        ("1 or 1 and 0", 1),
        ("(1 < 2) + (2 <= 2) + (1 == 1) + (1 != 1)", 3),
        ("max(1, 5, 2) + min(3, 4)", 8),
        ("tan(radians(45)) + norm_cdf(0) + pi", 1.5 + math.pi),
        ("where(1 > 0, 7, log(-1))", 7),
        ("+".join(["1"] * 2000), 2000),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


def test_lambda_is_a_name_like_any_other():
    assert value("exp(-L / lambda)", L=2, **{"lambda": 4}) == pytest.approx(math.exp(-0.5))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "where"])
@pytest.mark.parametrize("other", [0.0, 1.0, np.inf])
def test_no_function_swallows_a_value_that_is_not_a_number(name, other):
    function = FUNCTIONS[name]
    for place in range(function.arguments):
        arguments = [floats(np.nan if i == place else other) for i in range(function.arguments)]
        with np.errstate(all="ignore"):
            assert np.isnan(function.compute(*arguments))


@pytest.mark.parametrize(
    ("text", "offset", "words"),
    [
        ("R.__class__", 1, "cannot stand"),
        ("__import__('os')", 11, "cannot stand"),
        ("Z = R - S", 2, "=="),
        ("2 R", 2, "operator"),
        ("0,5 * R", 1, "point"),
        ("(R", 2, "open"),
        ("R +", 3, "needs a number"),
        ("min(R)", 0, "2 or more"),
        ("(" * 500 + "1" + ")" * 500, 101, "nests"),
        ("*".join("a" * 500), 0, "nests"),
    ],
)
def test_mistakes_say_where_and_what(text, offset, words):
    with pytest.raises(FormulaError, match=words) as caught:
        parse(text)
    assert caught.value.offset == offset


@given(st.lists(st.sampled_from([*"ab1(),+-*/^<=. ", " and ", " not ", "max(", "1e", "²"]), max_size=12).map("".join))
def test_any_text_gives_a_value_or_our_error(text):
    try:
        tree = parse(text)
    except FormulaError as error:
        offset = error.offset
    else:
        with np.errstate(all="ignore"):
            offset = evaluate(tree, lambda _: floats(2)).ndim
    assert 0 <= offset <= len(text)
