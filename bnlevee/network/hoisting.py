"""Formulas with the parts that last taken out, so that many years can share them.

`a * k * b / c`, in which only k is new each year, becomes `(a * b / c) * k`. That changes nothing but the rounding.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from bnlevee.model.formulas.expression import Call, Expression, Name, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived


class _Chain(NamedTuple):
    """A sum or a product, whose operands can be taken in any order."""

    forward: str
    backward: str


_Operand = tuple[bool, Expression]
"""Whether it is added or multiplied by, and not taken off or divided by."""
_SUM, _PRODUCT = _Chain("+", "-"), _Chain("*", "/")
_CHAINS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


@dataclass(frozen=True, eq=False)
class _Rewritten(Derived):
    tree: Expression

    @cached_property
    def expression(self) -> Expression:
        return self.tree


class Hoisted(NamedTuple):
    section: CrossSection
    parts: frozenset[str]
    """Its new nodes. No name of a user's can be one of these."""


@lru_cache(maxsize=4096)
def hoisted(section: CrossSection, stale: frozenset[str]) -> Hoisted:
    """`stale` names may differ from year to year."""
    parts: dict[str, Derived] = {}

    def lasts(part: Expression) -> bool:
        return stale.isdisjoint(names(part))

    def rewritten(part: Expression, owner: Derived) -> Expression:
        if not isinstance(part, Call):
            return part
        if lasts(part):
            parts[name := f"\0lasting {len(parts)}"] = _Rewritten(owner.source, owner.path, part)
            return Name(name)
        if not (chain := _CHAINS.get(part.function)):
            return Call(part.function, tuple(rewritten(each, owner) for each in part.arguments))
        operands = list(_operands(part, chain, is_forward=True))
        changing = [(is_forward, rewritten(each, owner)) for is_forward, each in operands if not lasts(each)]
        if lasting := [each for each in operands if lasts(each[1])]:
            is_forward = any(forward for forward, _ in lasting)
            together = _joined([(forward == is_forward, each) for forward, each in lasting], chain)
            changing.append((is_forward, rewritten(together, owner)))
        return _joined(changing, chain)

    formulas = ((name, each) for name, each in section.definitions.items() if isinstance(each, Derived))
    nodes = {
        name: _Rewritten(each.source, each.path, rewritten(each.expression, each))
        for name, each in formulas
        if name in stale and isinstance(each.expression, Call)
    }
    return Hoisted(section.replaced(nodes | parts), frozenset(parts))


def _operands(part: Expression, chain: _Chain, *, is_forward: bool) -> Iterator[_Operand]:
    if isinstance(part, Call) and _CHAINS.get(part.function) == chain:
        left, right = part.arguments
        yield from _operands(left, chain, is_forward=is_forward)
        yield from _operands(right, chain, is_forward=is_forward == (part.function == chain.forward))
    else:
        yield is_forward, part


def _joined(operands: list[_Operand], chain: _Chain) -> Expression:
    """The first operand of a chain is a forward one, so there always is such a one."""
    (_, found), *others = sorted(operands, key=lambda each: not each[0])
    for is_forward, operand in others:
        found = Call(chain.forward if is_forward else chain.backward, (found, operand))
    return found
