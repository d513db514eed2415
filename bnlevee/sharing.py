"""Work that falls into independent parts. Those are done one after another, unless workers have been offered.

The work may be sent elsewhere with all that it refers to, so nothing must rely on what it changes.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")


class Sharer(Protocol):
    def share_out(self, work: Callable[[Part], Done], parts: Sequence[Part]) -> list[Done]: ...

    def started(self, work: Callable[[], Done]) -> Callable[[], Done]: ...


_SHARER: ContextVar[Sharer | None] = ContextVar("sharer", default=None)


def shared_out(work: Callable[[Part], Done], parts: Sequence[Part]) -> list[Done]:
    sharer = _SHARER.get()
    return sharer.share_out(work, parts) if sharer else [work(part) for part in parts]


def started(work: Callable[[], Done]) -> Callable[[], Done]:
    """Gives what to call, once, for the result. A worker can do the work meanwhile."""
    sharer = _SHARER.get()
    return sharer.started(work) if sharer else work


@contextmanager
def offered(sharer: Sharer | None) -> Iterator[None]:
    token = _SHARER.set(sharer)
    try:
        yield
    finally:
        _SHARER.reset(token)
