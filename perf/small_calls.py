"""Small calls with the default method, beside those of another commit.

Each version runs in a process of its own, and the two take turns.
"""

import io
import math
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial

import numpy as np
import psutil
from harness import HERE, Report, command_line, sized, some

import pardp
from pardp._workloads import WORKLOADS

SIZES = dict.fromkeys(("gap_distance", "align", "affine align", "obst", "knuth_yao"), (10, 30, 100, 300))
TURNS = sized(20, 1)
TURN_SECONDS = 0.006


def concave(size):
    terms = np.random.default_rng(0).uniform(-1, 2, size + 1)
    return partial(pardp.glws, size, lambda j, i: (i - j) ** 0.5 + terms[j], shape="concave")


def clusters(size):
    """Several samples, since the levels of pruning vary from one to the next."""
    samples = np.random.default_rng(0).normal(size=(4, size))
    return lambda: [pardp.cluster(values, k) for k, values in enumerate(samples, 3)]


def affine_alignment(size):
    return partial(pardp.align, *WORKLOADS["align"].make(size, 3).args, gap=lambda length: 4 + length)


def diff(size):
    a = [f"{line}\n" for line in np.random.default_rng(0).integers(0, size, size)]
    b = [*a[: size // 3], "new\n", *a[size // 3 + 2 : size // 2], *a[size // 2 + 1 :]]
    return lambda: list(pardp.unified_diff(a, b))


def paragraph(size):
    return partial(pardp.wrap, " ".join("x" * length for length in np.random.default_rng(0).integers(1, 9, size)), 40)


CALLS = {name: lambda size, make=make: make(size, min(size // 3, 5)) for name, (make, _) in WORKLOADS.items()}
CALLS |= {"affine align": affine_alignment, "cluster": clusters, "concave glws": concave}
CALLS |= {"unified_diff": diff, "wrap": paragraph}


def serve():
    """For each line that names a call, print its best time in one turn, and how many processes have been started."""
    print(",".join(CALLS), flush=True)  # An earlier commit may lack some solvers.
    known = None
    for line in sys.stdin:
        if line != known:
            name, size = line.split(",")
            known, call = line, CALLS[name](int(size))
        best, end = math.inf, time.perf_counter() + TURN_SECONDS
        while (began := time.perf_counter()) < end:
            call()
            best = min(best, time.perf_counter() - began)
        print(best, len(psutil.Process().children()), flush=True)


def compare(report, servers):
    ratios, started = [], 0
    offered = [server.stdout.readline().strip().split(",") for server in servers.values()]
    for name in [name for name in CALLS if all(name in names for names in offered)]:
        for size in some(SIZES.get(name, (10, 100, 1000, 10_000))):
            best = dict.fromkeys(servers, math.inf)
            for version, server in [*servers.items()] * TURNS:
                server.stdin.write(f"{name},{size}\n")
                seconds, children = map(float, server.stdout.readline().split())
                best[version], started = min(best[version], seconds), max(started, children * (version == "now"))
            ratios.append(best["now"] / best["before"])
            report.add(f"{name}, {size:,}: now / before", ratios[-1], seconds=best)
    report.add("all: geometric mean", np.exp(np.log(ratios).mean()))
    report.add("all: median", np.median(ratios))
    report.add("all: worst", max(ratios))
    report.add("processes started", started, at_most=0)


def beside(revision):
    archive = subprocess.check_output(["git", "archive", revision, "pardp"], cwd=HERE.parent)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1, "cwd": HERE}
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        command, report = [sys.executable, "-c", "import small_calls; small_calls.serve()"], Report("small")
        with (
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": folder}, **pipes) as before,
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(HERE.parent)}, **pipes) as now,
        ):
            compare(report, {"before": before, "now": now})
        report.save()


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("revision", nargs="?", default="HEAD", help="the commit to compare with (default: HEAD)")
    beside(parser.parse_args().revision)
