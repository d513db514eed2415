"""Mistakes in what the user gave us, and where they are."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher

Where = tuple[str | int, ...]
"""The keys that lead from the top of a model to one spot in it."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One mistake. A model that was built in code has a `path` but no file, line or column."""

    message: str
    path: Where = ()
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        if self.file is None:
            place = ".".join(map(str, self.path))
        else:
            place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """A model or an option is wrong. `problems` holds every mistake that was found."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(message=problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else the choices themselves."""
    known = list(choices)
    likeness = {choice: SequenceMatcher(None, word.lower()[:100], choice.lower()).ratio() for choice in known}
    best = max(likeness.values(), default=0)
    if best >= 0.5:
        return f"did you mean {listing([choice for choice in known if likeness[choice] == best][:3], 'or')}?"
    if not known:
        return "there are none"
    return f"use one of {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}"


def listing(words: Iterable[str], last: str = "and") -> str:
    """`a, b and c`."""
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail
