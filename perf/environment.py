"""Import time, the pool's costs and failures, and an array too large for its Dask workers."""

import json
import multiprocessing.spawn  # noqa: F401  It notes `sys.executable` for Dask now, before a part replaces that.
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from harness import HERE, main, peak_memory, sized, some

import pardp
from pardp.runtime.scheduler import Scheduler

TRIALS = sized(200, 3)
CAPTURED_BYTES = sized(10**9, 25 * 10**7)
WORKER_BYTES = 400 * 10**6


def import_time(report):
    script = "import numpy, time; began = time.perf_counter(); import pardp; print(time.perf_counter() - began)"
    seconds = min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))
    report.add("import pardp after NumPy: milliseconds", 1000 * seconds, at_most=50)


def captured_memory(report):
    n = CAPTURED_BYTES // (8 * 100)
    job = f"assert pardp.glws({n}, cost, method='cordon', workers=2).stats.workers == 2"
    # Each cost reads one item of every row of a table of 100 columns.
    cost = f"cost = lambda j, i: (i - j) ** 2 + {(n // 10) ** 2} + table[j, 99]"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table"
        with file.open("wb") as rows:
            for _ in range(100):
                np.ones(n, np.int64).tofile(rows)
        tables = {
            "memmap": f"np.memmap({str(file)!r}, np.int64, 'r', shape=({n}, 100))",
            "sliding window": f"np.lib.stride_tricks.sliding_window_view(np.ones({n + 99}, np.int64), 100)",
        }
        for name, table in tables.items():
            added = peak_memory(f"table = {table}\n{cost}", job)
            report.add(f"a cost that captures a {name} of 1 GB: MB added in all", added / 1e6, at_most=200)


def not_python(report):
    """`sys.executable` is a program that stays up in silence. Its name may or may not give it away."""
    for name in some(("uwsgi", "python3")):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            program = Path(folder) / name
            program.write_text("#!/bin/sh\nsleep 100\n")
            program.chmod(0o755)
            pardp.shutdown()
            began = time.perf_counter()
            with mock.patch.object(sys, "executable", str(program)):
                results = [pardp.glws(400_000, lambda j, i: (i - j) ** 2 + 40_000**2, workers=2) for _ in range(2)]
            seconds = time.perf_counter() - began
        assert len(caught) == 2 and {(each.cost, each.stats.workers) for each in results} == {(20 * 40_000**2, 1)}
        report.add(f"a false Python named {name}: seconds for two calls", seconds, at_most=15)


def fork_cost(report):
    """Forks whose jobs do next to nothing. The best of many short batches counts, since any other process disturbs."""
    for jobs in (2, 16):
        with Scheduler(2) as scheduler:
            scheduler.acquire_pool(1e9)
            fork = partial(scheduler.map, Scheduler.count, [(1,)] * jobs, 1e9)
            seconds = min(timeit.repeat(fork, number=20, repeat=sized(100))) / 20
            assert scheduler.used == 2 and scheduler.work == jobs * 20 * sized(100)
        report.add(f"a fork of {jobs} jobs: milliseconds", 1000 * seconds)


def mishaps(report):
    script = HERE.parent / "tests" / "runtime" / "mishaps.py"
    counts = json.loads(subprocess.check_output([sys.executable, script, str(TRIALS)]))
    for outcome, count in sorted((counts["outcomes"] | counts["faults"]).items()):
        report.add(outcome, count)
    report.add(
        f"{TRIALS} kills and interrupts: hangs, leaks and failed calls", sum(counts["faults"].values()), at_most=0
    )


def beyond_memory(report):
    import dask.array as da
    from distributed import Client, LocalCluster

    n, k = sized(4 * 2 * WORKER_BYTES // 8, 10**5), 16
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=WORKER_BYTES, **options) as cluster,
        Client(cluster),
    ):
        values = da.random.default_rng(1).normal(size=n, chunks=2_000_000)
        began = time.perf_counter()
        result = pardp.cluster(values, k)
        seconds = time.perf_counter() - began
        # The best 16 classes of a normal distribution leave 0.95% of its variance.
        assert abs(result.explained - 0.9905) < 2 * n**-0.5
        assert np.array_equal(da.bincount(result.labels, minlength=k).compute(), result.sizes)
    label = f"Dask, n = {n:,}, k = {k}: array / workers' memory"
    report.add(label, values.nbytes / (2 * WORKER_BYTES), at_least=4, seconds={"pardp": seconds})


if __name__ == "__main__":
    main(__doc__, import_time, captured_memory, not_python, fork_cost, mishaps, beyond_memory)
