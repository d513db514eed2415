"""From the text of a formula to its tree, by precedence climbing.

Python's own parser would refuse `lambda`, the usual name of a leakage length, and accept much that is no formula.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from bnlevee.errors import counted
from bnlevee.model.formulas.expression import Call, Expression, Name, Number
from bnlevee.model.formulas.functions import COMPARISONS, NAMED

MAX_NESTING = 100
MAX_LENGTH = 20_000

NAME = r"[^\W\d]\w*"
KEYWORDS = ("and", "or", "not")
MINUS_SIGNS = str.maketrans("−–\u2010\u2011", "----")
"""What word processors make of a minus sign."""

_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^<>(),])|(?P<stray>\S)"
)
_NOT, _COMPARE, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, _COMPARE), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_INSTEAD = {
    "=": "write == to compare; a formula has no left-hand side",
    "&": "write and",
    "|": "write or",
    "!": "write not",
    "%": "write a share as a number, 0.1 for 10%",
    ".": "write a function by its name alone, as log(R)",
    "[": "use round brackets",
    "≤": "write <=",
    "≥": "write >=",
    "²": "write ^2",
    **dict.fromkeys("“”„‘’'\"", "put straight quotes around the whole formula, or none"),
    "×": "write *",
    "·": "write *",
}
_LONG_CHAIN = 8
"""A sum of more terms than this is balanced. A shorter one keeps the order in which it was written."""


def as_name(text: str) -> str:
    """A name for a column with this title: what is no letter or digit becomes an underscore."""
    name = re.sub(r"\W+", "_", text.strip()).strip("_")
    return name if re.fullmatch(NAME, name) else f"_{name}"


class FormulaError(ValueError):
    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message)
        self.offset = offset


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


def decimal_comma(text: str) -> tuple[int, str] | None:
    """In `min(R, 6,5)` or `[1,5, 2,5]` the spaces after the other commas give it away. Its place, and a message."""
    found = re.search(r"(?<![\w.])[0-9]+,[0-9]+(?![.0-9])", text)
    if not found or ", " not in text:
        return None
    advice = "write a decimal point, or a space after the comma"
    return found.start(), f"{found[0]} is read as two numbers, and looks like a decimal comma; {advice}"


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"a formula has at most {MAX_LENGTH} characters; split it over several nodes", 0)
    parser = _Parser(text.translate(MINUS_SIGNS))
    tree = parser.expression(0, 0)
    parser.expect("")
    if _too_deep(tree, 0):
        raise _nested(0)
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [_Token("end", "", len(text)), *reversed([_token(match) for match in _TOKEN.finditer(text)])]

    def expression(self, binding: int, depth: int) -> Expression:
        """The longest expression whose operators bind more tightly than `binding`."""
        if depth > MAX_NESTING:
            raise _nested(self._next.offset)
        left = self._operand(depth + 1)
        while (level := _BINDING.get(self._next.text, 0)) > binding:
            if self._accept("^"):
                left = Call("^", (left, self.expression(_SIGN, depth + 1)))
            elif level == _COMPARE:
                left = self._comparisons(left, depth + 1)
            else:
                left = self._chain(left, level, depth + 1)
        return left

    def expect(self, text: str) -> None:
        token = self._next
        if self._accept(text):
            return
        if token.kind == "end":
            raise FormulaError("a bracket is left open; add )", token.offset)
        advice = {",": "write decimals with a point, not a comma", ")": "no bracket is open here"}
        raise FormulaError(
            f"unexpected {token.text!r}; {advice.get(token.text, 'put an operator such as * before it')}", token.offset
        )

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _accept(self, text: str) -> bool:
        if self._next.text != text:
            return False
        self._tokens.pop()
        return True

    def _chain(self, first: Expression, level: int, depth: int) -> Expression:
        """`a + b - c + ...`. A long sum or list of conditions becomes a balanced tree, so that it stays shallow."""
        links: list[tuple[str, Expression]] = []
        while _BINDING.get(self._next.text) == level:
            links.append((self._tokens.pop().text, self.expression(level, depth)))
        if len(links) > _LONG_CHAIN and level != _BINDING["*"]:
            parts = [Call("negate", (part,)) if operator == "-" else part for operator, part in links]
            return _balanced(links[0][0].replace("-", "+"), [first, *parts])
        for operator, part in links:
            first = Call(operator, (first, part))
        return first

    def _comparisons(self, left: Expression, depth: int) -> Expression:
        """`a < b < c` means `a < b and b < c`."""
        parts: list[Expression] = []
        while self._next.text in COMPARISONS:
            operator, right = self._tokens.pop().text, self.expression(_COMPARE, depth)
            parts.append(Call(operator, (left, right)))
            left = right
        return _balanced("and", parts)

    def _operand(self, depth: int) -> Expression:
        token = self._next
        if self._accept("("):
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if self._accept("not"):
            return Call("not", (self.expression(_NOT, depth),))
        if self._accept("-"):
            return Call("negate", (self.expression(_SIGN, depth),))
        if self._accept("+"):
            return self.expression(_SIGN, depth)
        if token.kind not in ("number", "name"):
            found = repr(token.text) if token.text else "the end"
            raise FormulaError(f"the formula needs a number or a name here, but has {found}", token.offset)
        self._tokens.pop()
        if token.kind == "number":
            return Number(float(token.text))
        if self._accept("("):
            return self._call(token, depth)
        return Number(math.pi) if token.text == "pi" else Name(token.text, token.offset)

    def _call(self, name: _Token, depth: int) -> Expression:
        function = NAMED.get(name.text.lower())
        arguments = [self.expression(0, depth)]
        while self._accept(","):
            arguments.append(self.expression(0, depth))
        self.expect(")")
        if function is None:
            return Call(name.text, tuple(arguments), name.offset)
        if len(arguments) < function.arguments or (len(arguments) > function.arguments and not function.variadic):
            wanted = (
                f"{function.arguments} or more arguments"
                if function.variadic
                else counted(function.arguments, "argument")
            )
            raise FormulaError(f"{name.text} takes {wanted}, not {len(arguments)}", name.offset)
        return Call(name.text.lower(), tuple(arguments))


def _token(match: re.Match[str]) -> _Token:
    text = match.group()
    if match.lastgroup == "stray":
        advice = _INSTEAD.get(text, "it holds only numbers, names, operators and functions")
        raise FormulaError(f"{text!r} cannot stand in a formula; {advice}", match.start())
    if match.lastgroup == "number" and math.isinf(float(text)):
        raise FormulaError(f"{text} is too large a number", match.start())
    if text.lower() in KEYWORDS:
        return _Token("symbol", text.lower(), match.start())
    kind = str(match.lastgroup)
    return _Token(kind, "^" if text == "**" else text, match.start())


def _balanced(operator: str, parts: list[Expression]) -> Expression:
    half = len(parts) // 2
    return Call(operator, (_balanced(operator, parts[:half]), _balanced(operator, parts[half:]))) if half else parts[0]


def _too_deep(tree: Expression, depth: int) -> bool:
    return depth > MAX_NESTING or (isinstance(tree, Call) and any(_too_deep(a, depth + 1) for a in tree.arguments))


def _nested(offset: int) -> FormulaError:
    return FormulaError(f"a formula nests at most {MAX_NESTING} deep; split it over several nodes", offset)
