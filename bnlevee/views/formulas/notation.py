"""The notation of a formula, from its expression tree: fractions, powers, roots, Greek letters and subscripts."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from bnlevee.model.formulas.expression import Call, Expression, Name, Number
from bnlevee.model.formulas.parser import parse


@dataclass(frozen=True)
class Token:
    text: str
    kind: Literal["letter", "word", "number", "operator", "sign"]
    """A letter is in italics. An operator has space on both sides, and a line may break before it."""


@dataclass(frozen=True)
class Row:
    parts: tuple["Notation", ...]


@dataclass(frozen=True)
class Fraction:
    top: "Notation"
    bottom: "Notation"


@dataclass(frozen=True)
class Scripts:
    base: "Notation"
    below: "Notation | None" = None
    above: "Notation | None" = None


@dataclass(frozen=True)
class Root:
    body: "Notation"


@dataclass(frozen=True)
class Brackets:
    body: "Notation"
    ends: str = "()"


@dataclass(frozen=True)
class Cases:
    rows: tuple[tuple["Notation", "Notation"], ...]
    """Each value, and when it holds."""


Notation = Token | Row | Fraction | Scripts | Root | Brackets | Cases

_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK = {
    spelt: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for name in _GREEK_NAMES.split()
    for spelt, case in ((name, "SMALL"), (name.capitalize(), "CAPITAL"))
}
_SIGNS = {"-": "−", "*": "·", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_FUNCTIONS = {"log": "ln", "norm_cdf": "Φ", "acos": "arccos", "asin": "arcsin", "atan": "arctan"}
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_BINDING = {"or": _OR, "and": _AND, "not": _NOT, "+": _SUM, "-": _SUM, "negate": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON) | {"^": _POWER}
_SHORT_BASE = 2
"""A longer name before an underscore is a word, as in excess_head, and has no subscript."""


def notation_of(formula: str) -> Notation:
    return _of(parse(formula), is_small=False)


def symbol(name: str) -> Notation:
    """gamma_sat is a gamma with the subscript sat, and d70 a d with the subscript 70."""
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d\w*))?", name)
    if found is None or not (found[1] in _GREEK or len(found[1]) <= (1 if found[3] else _SHORT_BASE)):
        return Token(name, "word")
    base, below = Token(_GREEK.get(found[1], found[1]), "letter"), found[2] or found[3]
    if not below:
        return base
    return Scripts(base, below=Token(",".join(_GREEK.get(each, each) for each in below.split("_")), "word"))


def figure(value: float) -> Notation:
    if value == math.pi:
        return Token("π", "letter")
    mantissa, _, exponent = f"{value:.6e}".partition("e")
    if not value or 1e-3 <= abs(value) < 1e6 or not exponent:
        return Token(f"{value:.7g}".replace("-", "−"), "number")
    power = Scripts(Token("10", "number"), above=Token(str(int(exponent)).replace("-", "−"), "number"))
    if float(mantissa) == 1:
        return power
    return row(Token(f"{float(mantissa):.7g}".replace("-", "−"), "number"), Token("×", "sign"), power)


def row(*parts: Notation) -> Row:
    return Row(tuple(each for part in parts for each in (part.parts if isinstance(part, Row) else (part,))))


def equation(name: str, right: Notation) -> Notation:
    return row(symbol(name), Token("=", "operator"), right)


def _of(expression: Expression, *, is_small: bool) -> Notation:
    """In an exponent, which `is_small`, a fraction has a slash."""
    if isinstance(expression, Number):
        return figure(expression.value)
    if isinstance(expression, Name):
        return symbol(expression.name)
    if expression.function in _BINDING:
        return _operation(expression, is_small=is_small)
    return _function(expression, is_small=is_small)


def _binding(expression: Expression) -> int:
    if isinstance(expression, Call):
        return _OR if expression.function in ("where", "choose") else _BINDING.get(expression.function, _ATOM)
    return _PRODUCT if isinstance(expression, Number) and not isinstance(figure(expression.value), Token) else _ATOM


def _operation(call: Call, *, is_small: bool) -> Notation:
    function, first, last, binding = call.function, call.arguments[0], call.arguments[-1], _BINDING[call.function]

    def operand(part: Expression, least: int) -> Notation:
        found = _of(part, is_small=is_small)
        return found if _binding(part) >= least else Brackets(found)

    if function == "/" and not is_small:
        return Fraction(_of(first, is_small=False), _of(last, is_small=False))
    if function == "/":
        return row(operand(first, _PRODUCT), Token("/", "sign"), operand(last, _POWER))
    if function == "^":
        base, above = operand(first, _ATOM), _of(last, is_small=True)
        return Scripts(base.base, base.below, above) if isinstance(base, Scripts) else Scripts(base, above=above)
    if function == "negate":
        return row(Token("−", "sign"), operand(first, _PRODUCT))
    if function == "not":
        return row(Token("not", "word"), Brackets(_of(first, is_small=is_small)))
    # a - (b - c) and a + (-b) need their brackets, and a + (b - c) and a (b / c) do not.
    is_negated = isinstance(last, Call) and last.function == "negate"
    is_strict = function == "-" or binding == _COMPARISON or (is_negated and binding == _SUM)
    left = operand(first, binding + 1 if binding == _COMPARISON else binding)
    return row(
        left, Token(_SIGNS.get(function, function), "operator"), operand(last, binding + 1 if is_strict else binding)
    )


def _function(call: Call, *, is_small: bool) -> Notation:
    function, arguments = call.function, [_of(each, is_small=is_small) for each in call.arguments]
    if function == "sqrt":
        return Root(arguments[0])
    if function == "abs":
        return Brackets(arguments[0], "||")
    if function == "where":
        condition, then, otherwise = arguments
        rest = otherwise.rows if isinstance(otherwise, Cases) else ((otherwise, Token("otherwise", "word")),)
        return Cases(((then, row(Token("if ", "word"), condition)), *rest))
    if function == "choose":
        picker = arguments[0] if _binding(call.arguments[0]) > _COMPARISON else Brackets(arguments[0])
        when = (row(Token("if ", "word"), picker, Token("=", "operator"), figure(i)) for i in range(1, len(arguments)))
        return Cases(tuple(zip(arguments[1:], when, strict=True)))
    name: Notation = Token(_FUNCTIONS.get(function, function), "word")
    if function == "norm_ppf":
        name = Scripts(Token("Φ", "word"), above=figure(-1))
    listed = [each for argument in arguments for each in (Token(", ", "sign"), argument)][1:]
    return row(name, Brackets(row(*listed)))
