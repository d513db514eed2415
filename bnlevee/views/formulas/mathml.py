"""Notation as MathML, which browsers typeset themselves. All text is escaped."""

from html import escape

from bnlevee.views.formulas.notation import Brackets, Cases, Fraction, Notation, Root, Row, Scripts, Token


def mathml(notation: Notation) -> str:
    """A browser breaks no line inside a formula, so each term is one of its own."""
    terms: list[list[Notation]] = [[]]
    for part in notation.parts if isinstance(notation, Row) else (notation,):
        if isinstance(part, Token) and part.kind == "operator" and part.text != "=" and terms[-1]:
            terms.append([Token("", "word")])
        terms[-1].append(part)
    return "<wbr>".join(f'<math displaystyle="true">{_element(Row(tuple(each)))}</math>' for each in terms)


def _element(notation: Notation) -> str:
    match notation:
        case Token():
            return _token(notation)
        case Row(parts):
            return f"<mrow>{''.join(map(_element, parts))}</mrow>"
        case Fraction(top, bottom):
            return f"<mfrac>{_element(top)}{_element(bottom)}</mfrac>"
        case Scripts(base, below, above):
            tag = "m" + ("sub" if below else "") + ("sup" if above else "")
            return f"<{tag}>{''.join(_element(each) for each in (base, below, above) if each)}</{tag}>"
        case Root(body):
            # Without a font for mathematics a root sign does not stretch, so the style sheet draws it.
            return f'<mrow><mo lspace="0.1em" rspace="0">√</mo><mrow class="root">{_element(body)}</mrow></mrow>'
        case Brackets(body, ends) if not _is_tall(body):
            return _element(Row((Token(ends[0], "sign"), body, Token(ends[1], "sign"))))
        case Brackets(body, ends):
            return f'<mrow class="{"bars" if ends == "||" else "brackets"}">{_element(body)}</mrow>'
        case Cases(rows):
            cells = ("".join(f"<mtd>{_element(each)}</mtd>" for each in row) for row in rows)
            return f'<mtable class="cases">{"".join(f"<mtr>{each}</mtr>" for each in cells)}</mtable>'


def _is_tall(notation: Notation) -> bool:
    """Brackets around it are drawn by the style sheet, as a root is."""
    if isinstance(notation, Row):
        return any(map(_is_tall, notation.parts))
    if isinstance(notation, Scripts):
        return _is_tall(notation.base)
    return _is_tall(notation.body) if isinstance(notation, Root | Brackets) else isinstance(notation, Fraction | Cases)


def _token(token: Token) -> str:
    text = escape(token.text).replace(" ", "\N{NO-BREAK SPACE}")
    if token.kind == "operator":
        return f'<mo lspace="0.25em" rspace="0.25em" stretchy="false">{text}</mo>'
    if token.kind == "letter":
        return f'<mi mathvariant="normal" class="letter">{text}</mi>'
    return f"<mn>{text}</mn>" if token.kind == "number" else f'<mi mathvariant="normal">{text}</mi>'
