"""The seconds of one fork whose jobs do next to nothing. `environment.py` runs this on two versions of pardp."""

import timeit

import numpy as np

from pardp.runtime.team import Team

# The best of many short batches, since any other process takes a core from the two.
BATCHES, FORKS = 100, 20


def touch(team, arrays, start):
    arrays[0][start] = start


def fork_seconds(jobs):
    with Team(2) as team:
        team.enlist(1e9)
        arrays = [team.full(100_000, 0) for _ in range(3)]
        starts = [(arrays, start) for start in range(jobs)]
        seconds = min(timeit.repeat(lambda: team.map(touch, starts, 1e9), number=FORKS, repeat=BATCHES))
        assert team.used == 2 and np.array_equal(arrays[0][:jobs], np.arange(jobs))
    return seconds / FORKS
