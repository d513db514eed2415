"""A time limit that long computations keep themselves, by calling `check` between their steps.

Inside `stoppable`, Ctrl-C is a time limit that has come for good. So every step that would give what it has at its
limit does so, and the steps after it end at once.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_DEADLINE = ContextVar("deadline", default=math.inf)
_STOP: ContextVar["Stop | None"] = ContextVar("stop", default=None)


class OutOfTimeError(Exception):
    pass


@dataclass
class Stop:
    interrupted: bool = False


@contextmanager
def stoppable() -> Iterator[Stop]:
    """Inside another one, it is that one."""
    stop = _STOP.get() or Stop()
    token = _STOP.set(stop)
    try:
        yield stop
    finally:
        _STOP.reset(token)


def interrupted() -> bool:
    stop = _STOP.get()
    return stop is not None and stop.interrupted


def why_stopped() -> str:
    """Of a computation that did not get to its end."""
    return "it was interrupted" if interrupted() else "it did not finish in time"


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(time.monotonic() + seconds)
    try:
        if interrupted():
            raise OutOfTimeError
        yield
    except KeyboardInterrupt:
        if (stop := _STOP.get()) is None:
            raise
        stop.interrupted = True
        raise OutOfTimeError from None
    finally:
        _DEADLINE.reset(token)


@contextmanager
def finishing() -> Iterator[None]:
    """For the short work of putting together what there is, which neither the limit nor an earlier Ctrl-C stops."""
    deadline, stop = _DEADLINE.set(math.inf), _STOP.set(None)
    try:
        yield
    finally:
        _STOP.reset(stop)
        _DEADLINE.reset(deadline)


def check() -> None:
    if time.monotonic() > _DEADLINE.get() or interrupted():
        raise OutOfTimeError
