"""A job that takes the pool, and ways to watch the processes."""

import os
import subprocess
import sys
import textwrap
import time

import numpy as np
import psutil
import pytest

import pardp
from pardp.runtime.pool import POOL

N = 300_000
CALLER = os.getpid()
POSITIONS = np.arange(N + 1, dtype=np.int64)
# Ten segments of equal length are optimal.
OPTIMUM = 20 * (N // 10) ** 2
linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's own calls or files")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals, limits or scripts")


def squares(j, i):
    return (POSITIONS[i] - POSITIONS[j]) ** 2 + (N // 10) ** 2


def solve(cost=squares, workers=2, **options):
    return pardp.glws(N, cost, method="cordon", workers=workers, **options)


def works(cost=squares):
    result = solve(cost)
    assert (result.cost, result.stats.workers) == (OPTIMUM, 2)


def in_worker(action):
    def cost(j, i):
        if os.getpid() != CALLER and np.size(j) > 5000:
            action()
        return squares(j, i)

    return cost


def workers():
    return [psutil.Process(worker.process.pid) for worker in POOL.workers]


def mapped(process):
    """The segments that a process maps, where Linux can tell."""
    return sys.platform == "linux" and [each.path for each in process.memory_maps() if "/dev/shm/" in each.path]


def eventually(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def python(script, **options):
    prelude = f"import os, sys, time, numpy as np, pardp\nN = {N}\nx = np.arange(N + 1, dtype=np.int64)\n"
    return subprocess.Popen(
        [sys.executable, "-c", prelude + textwrap.dedent(script)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def alone(reason, cost=squares, **options):
    with pytest.warns(pardp.PardpWarning, match=reason) as caught:
        result = solve(cost, **options)
    assert (result.cost, result.stats.workers, len(caught)) == (OPTIMUM, 1, 1)
