"""The batches of one sampler, computed here or by workers.

A batch depends only on its number, and batches are added up in order. So the answer for a seed is the same on all.
"""

import math
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from bnlevee.estimation.workers import TASKS_EACH, Tasks, Workers
from bnlevee.inference.sampler import Sampler
from bnlevee.inference.tally import Tally

_TASK_SECONDS = 0.25
"""Long enough that sending a task costs little, and short enough that little work is wasted at the end."""
_ALL_DETAILED, _THEN_EVERY = 2, 6
"""Profiles and influence coefficients take time, so after the first few batches only some are used for them."""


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
            random = np.random.Generator(np.random.SFC64(seed))
            return self.sampler.batch(random, detailed=self.detailed and wanted, first=number == 0)


class Batches:
    """The first is always computed here. It shows how many make a task."""

    def __init__(self, job: Job, workers: Workers | None) -> None:
        self._job, self._workers = job, workers
        self._tasks = Tasks(workers, job.batch) if workers else None
        self._arrived: deque[Tally] = deque()
        self.count = 0
        """Of those that were taken."""
        self._ordered, self._in_task = 1, 1

    def next(self, wanted: int = 1) -> Tally:
        """So many are `wanted` for certain, with this one. Workers compute those ahead, and one task each at least."""
        if self._tasks is None:
            found = self._job.batch(self.count)
        elif self.count == 0:
            self._order(self._tasks, wanted, spare=1)
            start = time.monotonic()
            found = self._job.batch(0)
            self._in_task = math.ceil(_TASK_SECONDS / (time.monotonic() - start + 1e-3))
        else:
            if not self._arrived:
                self._order(self._tasks, wanted, spare=0)
                self._arrived.extend(self._tasks.oldest())
            found = self._arrived.popleft()
        self.count += 1
        return found

    def close(self) -> None:
        """Cancel those that workers are computing ahead."""
        if self._tasks is not None:
            self._tasks.close()
            self._arrived.clear()
            self._ordered = self.count

    def _order(self, tasks: Tasks, wanted: int, *, spare: int) -> None:
        """`spare` cores are left to this process."""
        assert self._workers
        least, most = self._workers.count - spare, TASKS_EACH * self._workers.count
        while len(tasks) < least or (len(tasks) < most and self._ordered < self.count + wanted):
            tasks.submit(range(self._ordered, self._ordered + self._in_task))
            self._ordered += self._in_task
