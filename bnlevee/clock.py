"""A time limit that long computations keep themselves, by calling `check` between their steps."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    pass


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def check() -> None:
    if time.monotonic() > _DEADLINE.get():
        raise OutOfTimeError
