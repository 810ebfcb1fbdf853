"""Import time, a soak with killed workers, and an array too large for its Dask workers.

`python perf/environment.py`
"""

import random
import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
from glws import PostOffice
from harness import main

import pardp
from pardp.runtime.pool import POOL

SOAK_RUNS = 200
WORKER_BYTES = 400 * 10**6


def import_time(report):
    script = "import numpy, time; began = time.perf_counter(); import pardp; print(time.perf_counter() - began)"
    seconds = min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))
    report.add("import pardp after NumPy: milliseconds", 1000 * seconds, at_most=50)


def soak(report):
    job, rng, outcomes = PostOffice(600_000, 10), random.Random(0), Counter()
    pardp.shutdown()
    expected = job.solve("cordon", 2)  # its time includes the start of a worker, so kills land there too

    def kill():
        for worker in POOL.workers[:1]:
            worker.process.kill()

    for run in range(SOAK_RUNS):
        killer = threading.Timer(rng.random() * 1.3 * expected.stats.seconds, kill)
        killer.start()
        try:
            right = np.array_equal(job.solve("cordon", 2 + run % 2).values, expected.values)
            outcomes["right" if right else "wrong"] += 1
        except pardp.WorkerError:
            outcomes["WorkerError"] += 1
        killer.join()
    report.add(f"soak {dict(outcomes)}: wrong answers", outcomes["wrong"], at_most=0)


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
    main("environment", import_time, soak, beyond_memory)
