"""The seconds of one fork whose jobs do next to nothing. `environment.py` runs this on two versions of pardp."""

import time

import numpy as np

from pardp.runtime.team import Team

FORKS = 2000


def touch(team, arrays, start):
    arrays[0][start] = start


def fork_seconds(jobs):
    with Team(2) as team:
        team.enlist(1e9)
        arrays = [team.full(100_000, 0) for _ in range(3)]
        team.map(touch, [(arrays, start) for start in range(jobs)], 1e9)
        began = time.perf_counter()
        for _ in range(FORKS):
            team.map(touch, [(arrays, start) for start in range(jobs)], 1e9)
        seconds = time.perf_counter() - began
        assert team.used == 2 and np.array_equal(arrays[0][:jobs], np.arange(jobs))
    return seconds / FORKS
