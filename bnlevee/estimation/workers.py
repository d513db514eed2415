"""Giving work to local cores, to a Dask cluster, or to any executor."""

import os
import pickle
import secrets
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bnlevee import clock, process, sharing
from bnlevee.errors import InputError
from bnlevee.version import VERSION

MAX_WORKERS = 1024
TASKS_EACH = 2
"""For each worker: one in hand, and one that waits."""
_CONNECT_SECONDS = 4
_PATIENCE = 0.1
"""Seconds between two looks at the clock."""
_MOST_KEPT = 4
"""Prior and posterior, each with one more kind of work."""

T = TypeVar("T")
_KEPT: dict[str, Callable[[Any], Any]] = {}
"""In a worker: the last few kinds of work, so that each is sent only once."""


class _Packed(NamedTuple):
    version: str
    work: bytes


def _compute(token: str, packed: _Packed | None, parts: Sequence[Any]) -> list[Any] | None:
    """None asks for the work to be sent along."""
    work = _KEPT.get(token)
    if work is None:
        if packed is None:
            return None
        if packed.version != VERSION:
            raise InputError(
                f"a worker has bnlevee {VERSION}, and this machine {packed.version}; install the same on all"
            )
        work = _KEPT[token] = pickle.loads(packed.work)
        for old in list(_KEPT)[:-_MOST_KEPT]:
            _KEPT.pop(old, None)
    with np.errstate(all="ignore"):
        return [work(part) for part in parts]


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int
    is_connected: Callable[[], bool] = lambda: True
    """A client that has lost its scheduler leaves its futures waiting."""
    has_answered: threading.Event = field(default_factory=threading.Event)

    def share_out(self, work: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
        """Only a few tasks wait at a time, since each one that is handed back is sent again with all the work."""
        found = []
        with closing(Tasks(self, work)) as tasks:
            for part in parts:
                tasks.submit([part])
                if len(tasks) >= TASKS_EACH * self.count:
                    found += tasks.oldest()
            while len(tasks):
                found += tasks.oldest()
        return found

    def started(self, work: Callable[[], T]) -> Callable[[], T]:
        """Gives what waits for the result. That may hold the user's functions, which not every executor can send."""
        tasks = Tasks(self, lambda _: _packed(work()))
        tasks.submit([None])
        return lambda: pickle.loads(tasks.oldest()[0])


class Tasks:
    """Parts of one kind of work that the workers have been given, in order."""

    def __init__(self, workers: Workers, work: Callable[[Any], Any]) -> None:
        self._workers, self._token, self._packed = workers, secrets.token_hex(8), _Packed(VERSION, _packed(work))
        self._waiting: deque[tuple[Sequence[Any], Future[list[Any] | None]]] = deque()
        self._sent = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def submit(self, parts: Sequence[Any]) -> None:
        along = self._packed if self._sent <= self._workers.count else None
        with self._explained():
            self._waiting.append((parts, self._workers.executor.submit(_compute, self._token, along, parts)))
        self._sent += 1

    def oldest(self) -> list[Any]:
        """Waits for it."""
        with self._explained():
            while True:
                self._resubmit_unknown()
                futures = [future for _, future in self._waiting]
                if futures[0].done() and (found := futures[0].result()) is not None:
                    self._workers.has_answered.set()
                    self._waiting.popleft()
                    return found
                wait([futures[0], *(each for each in futures if not each.done())], _PATIENCE, FIRST_COMPLETED)
                clock.check()
                if not self._workers.is_connected():
                    raise ConnectionError

    def _resubmit_unknown(self) -> None:
        """A worker that has not been sent the work hands its tasks back. They go out again at once, with it."""
        for i, (parts, future) in enumerate(list(self._waiting)):
            if future.done() and future.result() is None:
                self._waiting[i] = parts, self._workers.executor.submit(_compute, self._token, self._packed, parts)

    def close(self) -> None:
        while self._waiting:
            self._waiting.pop()[1].cancel()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, clock.OutOfTimeError):
            raise
        except (BrokenExecutor, CancelledError, ImportError, OSError, RuntimeError, pickle.UnpicklingError) as error:
            if self._workers.has_answered.is_set() or not self._workers.is_connected():
                raise WorkersLostError(type(error).__name__) from error
            raise InputError(
                f"the workers failed ({type(error).__name__}: {error}); check that they are running, have enough "
                "memory, and have bnlevee and all that the plugins import"
            ) from error


def _packed(work: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"a function of yours cannot be sent to the workers ({error}); use one worker") from error


@contextmanager
def workers_for(workers: int, executor: Executor | None, cluster: str | None) -> Iterator[Workers | None]:
    if not isinstance(workers, Integral) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {workers!r}")
    if cluster is not None and (executor is not None or workers > 1):
        raise InputError("a cluster brings its own workers; leave out either the cluster, or workers and executor")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()")
    with ExitStack() as stack:
        found = None
        if cluster is not None:
            found = _cluster(cluster, stack)
        elif executor is not None:
            found = Workers(executor, workers if workers > 1 else os.cpu_count() or 1)
        elif workers > 1:
            found = _local(workers, stack)
        with sharing.offered(found):
            yield found


def _local(count: int, stack: ExitStack) -> Workers:
    import loky

    # A worker keeps the model between tasks. Loky would take a large one for a leak, and start the worker again.
    environment = process.ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    pool = loky.ProcessPoolExecutor(count, env=environment, initializer=_start_worker)
    stack.callback(pool.shutdown, kill_workers=True)
    pool.submit(int)  # They start with the first task, and can do that while the model is prepared.
    return Workers(pool, count)


def _start_worker() -> None:
    """It leaves the terminal to its parent."""
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    process.seldom_look_for_garbage()
    import_module("bnlevee.estimation.methods")


def _cluster(address: str, stack: ExitStack) -> Workers:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; install it with: pip install 'bnlevee[cluster]'") from None
    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give the address that it "
            "prints, such as tcp://10.0.0.5:8786"
        ) from error
    try:
        client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"the scheduler at {address} has no workers; start some with `dask worker {address}`"
        ) from None
    executor, count = client.get_executor(pure=False), sum(client.nthreads().values())
    return Workers(executor, count, is_connected=lambda: client.status == "running")


class WorkersLostError(Exception):
    """They worked at first, and then stopped answering."""
