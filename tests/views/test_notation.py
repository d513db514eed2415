"""A typeset formula means what the typed one does."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bnlevee.model.formulas.expression import evaluate
from bnlevee.model.formulas.parser import parse
from bnlevee.views.drawing.sheet import Text
from bnlevee.views.drawing.typeset import typeset
from bnlevee.views.formulas.mathml import mathml
from bnlevee.views.formulas.notation import Brackets, Fraction, Root, Row, Scripts, Token, notation_of

VALUES = {"a": 1.3, "b": 0.7, "c": 2.1}


def read_aloud(notation):
    """As a reader would take it: only what is drawn groups the parts."""
    match notation:
        case Token(text):
            return {"·": "*", "×": "*", "−": "-"}.get(text, text.replace("−", "-"))
        case Row(parts):
            return " ".join(map(read_aloud, parts))
        case Fraction(top, bottom):
            return f"(({read_aloud(top)}) / ({read_aloud(bottom)}))"
        case Scripts(base, _, above):
            return f"{read_aloud(base)} ^ ({read_aloud(above)})"
        case Root(body):
            return f"sqrt({read_aloud(body)})"
        case Brackets(body, ends):
            return f"{'abs' if ends == '||' else ''}({read_aloud(body)})"


FORMULAS = st.recursive(
    st.sampled_from([*VALUES, "2", "3e-5"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/^"), part)
        | st.builds("{}({})".format, st.sampled_from(["-", "sqrt", "abs", "exp"]), part)
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_it_has_the_same_value(formula):
    with np.errstate(all="ignore"):
        typed, shown = (
            evaluate(parse(each), lambda name: np.array(VALUES[name]))
            for each in (formula, read_aloud(notation_of(formula)))
        )
    assert not math.isfinite(typed) or shown == pytest.approx(typed)


def test_mathml_has_fractions_powers_greek_and_subscripts():
    found = ElementTree.fromstring(mathml(notation_of("gamma_sat^2 / d70")))
    assert [each.tag for each in found.find(".//mfrac")] == ["msubsup", "msub"]
    assert list(found.itertext()) == ["\N{GREEK SMALL LETTER GAMMA}", "sat", "2", "d", "70"]


def test_a_long_formula_breaks_between_its_terms():
    piece = typeset(notation_of("first * second * third + fourth * fifth * sixth - seventh * eighth"), 110)
    lines = {}
    for text in (each for each in piece.marks if isinstance(each, Text)):
        lines.setdefault(round(text.y), []).append(text.text)
    assert ["".join(each) for each in lines.values()] == [
        "first·second·third",
        "+fourth·fifth·sixth",
        "−seventh·eighth",
    ]
    assert piece.width <= 110
