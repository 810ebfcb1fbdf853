"""The paper's two experiments, time against k, as JSON and plots: `python perf/experiments.py`."""

import json
import math
import time
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from glws import PostOffice
from harness import CORES, OUT, agreeing, fitting, machine, race, yardstick

import pardp
from pardp._workloads import _falling_runs
from pardp.runtime import team

# The Cordon method is not timed beyond this many rounds, where it takes minutes.
MOST_ROUNDS = 30_000
PROJECTED_CORES = (2, 8, 24, 96)
WORKER_COUNTS = sorted({min(2**power, CORES) for power in range(CORES.bit_length() + 1)})


def contenders(solve, k, in_c):
    methods = {"sequential": partial(solve, "sequential", 1), "auto": partial(solve, "auto", None)}
    for workers in WORKER_COUNTS if k <= MOST_ROUNDS else ():
        methods[f"Cordon, {workers} core{'s' * (workers > 1)}"] = partial(solve, "cordon", workers)
    return methods | ({"C loop": in_c} if yardstick() else {})


def post_office(n):
    for power in range(int(math.log10(n)) + 1):
        job = PostOffice(n, 10**power)
        k = len(job.solve().path) - 1
        yield {"k": k, "seconds": race(contenders(job.cost, k, job.in_c), job.check(), 3, 1)}


def common_subsequence(matches):
    for power in range(int(math.log10(matches)) + 1):
        i, j = np.arange(matches), _falling_runs(matches, 10**power)

        def solve(method, workers, i=i, j=j):
            return pardp.lcs_of_matches(i, j, method=method, workers=workers).length

        in_c = partial(lambda j: yardstick().lis(j, matches, np.empty(matches, np.int64)), j)
        k = solve("auto", 1)
        yield {"k": k, "seconds": race(contenders(solve, k, in_c), agreeing(tolerance=0), 3, 1)}


def fork_seconds():
    with team.Team(2) as pair:
        pair.enlist(math.inf)
        rounds = [race({"fork": partial(pair.map, bool, [(), ()], math.inf)}, lambda *_: None, 1) for _ in range(300)]
    return float(np.median([each["fork"] for each in rounds]))


def projection(n, offices, fork):
    """Time every job of one one-core run, then spread each fork's jobs over more cores on paper."""
    job, forks, original = PostOffice(n, offices), [], team.Team.map

    def timed(self, task, jobs, size):
        if type(self) is team.Team or len(jobs) == 1 or size < team.FORK_GRAIN:
            return original(self, task, jobs, size)
        forks.append([])

        def one(alone, *arguments):
            began = time.perf_counter()
            result = task(alone, *arguments)
            forks[-1].append(time.perf_counter() - began)
            return result

        return original(self, one, jobs, size)

    team.Team.map = timed
    try:
        total = job.solve("cordon", 1).stats.seconds
    finally:
        team.Team.map = original
    serial, gains = total - sum(map(sum, forks)), {}
    for cores in PROJECTED_CORES:
        parallel = sum(max(sum(jobs) / cores, max(jobs)) + fork * (min(cores, len(jobs)) - 1) for jobs in forks)
        gains[cores] = total / (serial + parallel)
    return {"n": n, "offices": offices, "serial share": serial / total, "fork seconds": fork, "projected gain": gains}


def plot(experiments, file):
    figure, axes = plt.subplots(1, len(experiments), figsize=(4.4 * len(experiments), 3.6), layout="constrained")
    for axis, (title, points) in zip(axes, experiments.items(), strict=True):
        for name in points[0]["seconds"]:
            axis.loglog(
                *zip(*((each["k"], each["seconds"][name]) for each in points if name in each["seconds"]), strict=True),
                "o-",
                label=name,
                markersize=3,
            )
        axis.set(title=title, xlabel="k", ylabel="seconds")
        axis.grid(alpha=0.3)
    axes[0].legend(fontsize=8)
    figure.savefig(file, dpi=90)


if __name__ == "__main__":
    size = fitting(500_000 * CORES, 1500)
    results = {f"Post office, n = {size:,}": list(post_office(size))}
    results |= {f"LCS, {matches:,} matches": list(common_subsequence(matches)) for matches in (size // 2, 5 * size)}
    projections = [
        projection(fitting(n, 100), offices, fork_seconds())
        for n, offices in ((4 * size, 10), (4 * size, 100), (40 * size, 10))
    ]
    OUT.mkdir(exist_ok=True)
    report = {"machine": machine(), "experiments": results, "projections": projections}
    (OUT / "experiments.json").write_text(json.dumps(report, indent=1))
    plot(results, OUT / "experiments.png")
    print(*projections, f"wrote experiments.json and experiments.png in {OUT}", sep="\n")
