"""The seconds of one fork whose jobs do next to nothing. `environment.py` runs this on two versions of pardp."""

import timeit

import numpy as np

from pardp.runtime.scheduler import Scheduler

# The best of many short batches, since any other process takes a core from the two.
BATCHES, FORKS = 100, 20


def touch(scheduler, arrays, start):
    arrays[0][start] = start


def fork_seconds(jobs):
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        arrays = [scheduler.full(100_000, 0) for _ in range(3)]
        starts = [(arrays, start) for start in range(jobs)]
        seconds = min(timeit.repeat(lambda: scheduler.map(touch, starts, 1e9), number=FORKS, repeat=BATCHES))
        assert scheduler.used == 2 and np.array_equal(arrays[0][:jobs], np.arange(jobs))
    return seconds / FORKS
