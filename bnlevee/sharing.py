"""Work that falls into independent parts. Those are done one after another, unless workers have been offered."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")
Sharer = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

_SHARER: ContextVar[Sharer | None] = ContextVar("sharer", default=None)


def shared_out(work: Callable[[Part], Done], parts: Sequence[Part]) -> list[Done]:
    """`work` may be sent elsewhere with all that it refers to, so one part must not rely on what another changes."""
    sharer = _SHARER.get()
    return sharer(work, parts) if sharer else [work(part) for part in parts]


@contextmanager
def offered(sharer: Sharer | None) -> Iterator[None]:
    token = _SHARER.set(sharer)
    try:
        yield
    finally:
        _SHARER.reset(token)
