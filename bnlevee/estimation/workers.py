"""Where batches are computed: here, on local cores, on a Dask cluster, or by any executor.

A batch depends only on its number, and batches are added up in order. So the answer for a seed is the same on all.
"""

import math
import os
import pickle
import secrets
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple

import numpy as np

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.inference.sampler import Sampler
from bnlevee.inference.tally import Tally
from bnlevee.version import VERSION

MAX_WORKERS = 1024
_TASK_SECONDS = 0.25
"""Long enough that sending a task costs little, and short enough that little work is wasted at the end."""
_CONNECT_SECONDS = 4
_ALL_DETAILED, _THEN_EVERY = 2, 6
"""Profiles and influence coefficients take time, so after the first few batches only some are used for them."""
_KEPT_JOBS = 4
"""Prior and posterior, each with samples for the cross sections."""


@dataclass(frozen=True)
class Job:
    sampler: Sampler
    seeds: np.random.SeedSequence
    detailed: bool

    def batch(self, number: int) -> Tally:
        seed = np.random.SeedSequence(self.seeds.entropy, spawn_key=(*self.seeds.spawn_key, number))
        flat = all(self.sampler.stations.is_flat) and self.sampler.method == "importance"
        wanted = number % (2 * _THEN_EVERY) == 0 if flat else number < _ALL_DETAILED or number % _THEN_EVERY == 0
        with np.errstate(all="ignore"):
            return self.sampler.batch(np.random.Generator(np.random.SFC64(seed)), detailed=self.detailed and wanted)


_JOBS: dict[str, Job] = {}
"""In a worker: the last few jobs, so that each is sent only once."""


class _Packed(NamedTuple):
    version: str
    job: bytes


def _compute(token: str, packed: _Packed | None, numbers: range) -> list[Tally] | None:
    """None asks for the job to be sent along."""
    job = _JOBS.get(token)
    if job is None:
        if packed is None:
            return None
        if packed.version != VERSION:
            raise InputError(
                f"a worker has bnlevee {VERSION}, and this machine {packed.version}; install the same on all"
            )
        job = _JOBS[token] = pickle.loads(packed.job)
        for old in list(_JOBS)[:-_KEPT_JOBS]:
            _JOBS.pop(old, None)
    return [job.batch(number) for number in numbers]


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    count: int = 1
    is_connected: Callable[[], bool] = lambda: True
    """A client that has lost its scheduler leaves its futures waiting."""
    has_answered: threading.Event = field(default_factory=threading.Event)

    def batches(self, job: Job) -> Generator[Tally, None, None]:
        """All batches, in order. The first is computed here, and shows how many make a task."""
        start = time.monotonic()
        first = job.batch(0)
        size = math.ceil(_TASK_SECONDS / (time.monotonic() - start + 1e-3))
        yield first
        number = 1
        while not self.executor:
            yield job.batch(number)
            number += 1
        yield from self._shared_out(self.executor, job, size)

    def _shared_out(self, executor: Executor, job: Job, size: int) -> Iterator[Tally]:
        token, packed = secrets.token_hex(8), _Packed(VERSION, _packed(job))
        waiting: deque[tuple[range, Future[list[Tally] | None]]] = deque()
        try:
            sent = 0
            while True:
                while len(waiting) <= self.count:
                    numbers = range(1 + sent * size, 1 + (sent + 1) * size)
                    along = packed if sent <= self.count else None
                    waiting.append((numbers, executor.submit(_compute, token, along, numbers)))
                    sent += 1
                numbers, future = waiting[0]
                while not wait([future], timeout=0.1).done:
                    clock.check()
                    if not self.is_connected():
                        raise ConnectionError
                if (found := future.result()) is None:
                    waiting[0] = numbers, executor.submit(_compute, token, packed, numbers)
                else:
                    self.has_answered.set()
                    waiting.popleft()
                    yield from found
        except (InputError, clock.OutOfTimeError):
            raise
        except (BrokenExecutor, CancelledError, ImportError, OSError, RuntimeError, pickle.UnpicklingError) as error:
            if self.has_answered.is_set() or not self.is_connected():
                raise WorkersLostError(type(error).__name__) from error
            raise InputError(
                f"the workers failed ({type(error).__name__}: {error}); check that they are running, have enough "
                "memory, and have bnlevee and all that the plugins import"
            ) from error
        finally:
            for _, future in waiting:
                future.cancel()


def _packed(job: Job) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"a function of yours cannot be sent to the workers ({error}); use one worker") from error


@contextmanager
def workers_for(workers: int, executor: Executor | None, cluster: str | None) -> Iterator[Workers]:
    if not isinstance(workers, Integral) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {workers!r}")
    if cluster is not None and (executor is not None or workers > 1):
        raise InputError("a cluster brings its own workers; leave out either the cluster, or workers and executor")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()")
    with ExitStack() as stack:
        if cluster is not None:
            yield _cluster(cluster, stack)
        elif executor is not None:
            yield Workers(executor, workers if workers > 1 else os.cpu_count() or 1)
        elif workers > 1:
            import loky

            threads = dict.fromkeys((f"{library}_NUM_THREADS" for library in ("OPENBLAS", "MKL", "OMP")), "1")
            pool = loky.ProcessPoolExecutor(workers, env=threads, initializer=_leave_the_terminal_to_the_parent)
            stack.callback(pool.shutdown, kill_workers=True)
            yield Workers(pool, workers)
        else:
            yield Workers()


def _leave_the_terminal_to_the_parent() -> None:
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)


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
