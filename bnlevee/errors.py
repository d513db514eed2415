"""Mistakes in what the user gave us, and where they are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

Where = tuple[str | int, ...]
"""The keys that lead from the top of a model to one spot in it."""
_SIMILAR_SPELLING = 0.5
"""The share of their letters that two words must have in common for one to be a slip for the other."""
_MOST_CHOICES = 20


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


def similar(word: str, choices: Iterable[str]) -> list[str]:
    """The choices that a word is most likely a slip for. There may be none."""
    likeness = {choice: SequenceMatcher(None, word.lower()[:100], choice.lower()).ratio() for choice in choices}
    best = max(likeness.values(), default=0)
    return [choice for choice, each in likeness.items() if each == best >= _SIMILAR_SPELLING][:3]


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else the choices themselves."""
    known = list(choices)
    if nearest := similar(word, known):
        return f"did you mean {listing(nearest, 'or')}?"
    if not known:
        return "there are none"
    return f"use one of {', '.join(first_few(known, _MOST_CHOICES, '...'))}"


def counted(count: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(words: Sequence[str], most: int, rest: str) -> list[str]:
    """With `rest` in place of those that are left out."""
    return [*words[:most], rest] if len(words) > most else list(words)


def listing(words: Iterable[str], last: str = "and") -> str:
    """`a, b and c`."""
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail


def mistake_in(file: str, message: str, line: int | None = None) -> InputError:
    return InputError([Problem(file=file, line=line, message=message)])
