"""Formulas with the parts that last taken out, so that many years can share them.

`a * k * b / c`, in which only k is new each year, becomes `(a * b / c) * k`. That changes the rounding, which could
decide a tie such as `n * 3 / 10 >= 0.9`. So it is done only where k is continuous.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from bnlevee.model.formulas.expression import Call, Expression, Name, names
from bnlevee.model.resolved.cross_section import CrossSection, Derived, Input

_Factor = tuple[bool, Expression]
"""Whether it is multiplied by, and not divided by."""
_PRODUCTS = ("*", "/")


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
    continuous = _continuous_nodes(section, stale)

    def lasts(part: Expression) -> bool:
        return stale.isdisjoint(names(part))

    def rewritten(part: Expression, owner: Derived) -> Expression:
        if not isinstance(part, Call):
            return part
        if lasts(part):
            parts[name := f"\0lasting {len(parts)}"] = _Rewritten(owner.source, owner.path, part)
            return Name(name)
        if not (part.function in _PRODUCTS and _is_continuous(part, continuous)):
            return Call(part.function, tuple(rewritten(each, owner) for each in part.arguments))
        factors = list(_factors(part, is_times=True))
        changing = [(is_times, rewritten(each, owner)) for is_times, each in factors if not lasts(each)]
        if lasting := [each for each in factors if lasts(each[1])]:
            is_times = any(times for times, _ in lasting)
            together = _product([(times == is_times, each) for times, each in lasting])
            changing.append((is_times, rewritten(together, owner)))
        return _product(changing)

    formulas = ((name, each) for name, each in section.definitions.items() if isinstance(each, Derived))
    nodes = {
        name: _Rewritten(each.source, each.path, rewritten(each.expression, each))
        for name, each in formulas
        if name in stale and isinstance(each.expression, Call)
    }
    return Hoisted(section.replaced(nodes | parts), frozenset(parts))


def _continuous_nodes(section: CrossSection, stale: frozenset[str]) -> set[str]:
    """The stale ones of which no value but 0 has a probability of its own."""
    found: set[str] = set()
    for name in (each for each in section.ancestry(section.definitions) if each in stale):
        definition = section.definitions[name]
        if isinstance(definition, Input):
            if not definition.marginal.has_atoms:
                found.add(name)
        elif _is_continuous(definition.expression, found):
            found.add(name)
    return found


def _is_continuous(part: Expression, continuous: set[str]) -> bool:
    if isinstance(part, Call) and part.function in _PRODUCTS:
        return any(_is_continuous(each, continuous) for each in part.arguments)
    if isinstance(part, Call) and part.function in ("^", "sqrt", "cbrt"):
        return _is_continuous(part.arguments[0], continuous)
    return isinstance(part, Name) and part.name in continuous


def _factors(part: Expression, *, is_times: bool) -> Iterator[_Factor]:
    if isinstance(part, Call) and part.function in _PRODUCTS:
        left, right = part.arguments
        yield from _factors(left, is_times=is_times)
        yield from _factors(right, is_times=is_times == (part.function == "*"))
    else:
        yield is_times, part


def _product(factors: list[_Factor]) -> Expression:
    """One of them at least is multiplied by."""
    (_, found), *others = sorted(factors, key=lambda each: not each[0])
    for is_times, factor in others:
        found = Call("*" if is_times else "/", (found, factor))
    return found
