"""Import time, the pool's costs and failures, and an array too large for its Dask workers.

`python perf/environment.py [PART ...]`
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from harness import HERE, main, peak_memory

import pardp

TRIALS = 200
CAPTURED_BYTES = 10**9
# The last commit whose pool ran on Linux alone, and did not compare every cost.
EARLIER_POOL = "1552831"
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
    for name in ("uwsgi", "python3"):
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
    archive = subprocess.run(["git", "archive", EARLIER_POOL, "pardp"], cwd=HERE.parent, capture_output=True)
    if archive.returncode:
        print(f"  fork cost skipped: it needs a clone that holds commit {EARLIER_POOL}")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for jobs in (2, 16):
            command = [sys.executable, "-c", f"import forks; print(forks.fork_seconds({jobs}))"]
            best = {"now": np.inf, "earlier": np.inf}
            for _ in range(5):
                for name, root in (("now", str(HERE.parent)), ("earlier", folder)):
                    seconds = float(subprocess.check_output(command, cwd=HERE, env=os.environ | {"PYTHONPATH": root}))
                    best[name] = min(best[name], seconds)
            label = f"a fork of {jobs} jobs: time / that at {EARLIER_POOL}"
            report.add(label, best["now"] / best["earlier"], at_most=1, seconds=best)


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

    n, k = 4 * 2 * WORKER_BYTES // 8, 16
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
        assert abs(result.explained - 0.9905) < 1e-4
        assert np.array_equal(da.bincount(result.labels, minlength=k).compute(), result.sizes)
    label = f"Dask, n = {n:,}, k = {k}: array / workers' memory"
    report.add(label, values.nbytes / (2 * WORKER_BYTES), at_least=4, seconds={"pardp": seconds})


if __name__ == "__main__":
    main("environment", import_time, captured_memory, not_python, fork_cost, mishaps, beyond_memory)
