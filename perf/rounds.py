"""The nine Cordon methods against the sequential ones, in time and in work, and at several depths."""

import json
import math
import subprocess
import sys
import time
from functools import partial

import numpy as np
from harness import (
    TINY,
    agreeing,
    by_methods,
    fitting,
    main,
    peak_memory,
    race,
    selected,
    sized,
    some,
)

import pardp
from pardp._compare import optimum_of
from pardp._workloads import WORKLOADS

NINE = ("glws", "k_glws", "tree_glws", "lis", "lcs", "gap_distance", "oat", "obst", "solve_dag")
# The depths at which a problem is timed, where they are not 10 to 10,000. The depth of `obst` is its size.
DEPTHS = {"k_glws": (3, 10, 30), "lcs": (3, 10, 30, 100), "gap_distance": (10, 30, 100, 300), "oat": (1, 3, 10, 28)}
OBST_SIZES = (300, 1000, 3000)


def optimum(result):
    return np.sum(optimum_of(result, 0), dtype=float)


def versus(report, label, call, at_least=None, most_work=None):
    """Race the two methods. Returns the Cordon method's counters."""
    stats, same = {}, agreeing(optimum)

    def check(method, result):
        same(method, result)
        stats[method] = result.stats

    times = race(by_methods(call, "cordon", "sequential"), check, 5, 5)
    label = f"{label}, {stats['cordon'].rounds:,} rounds"
    report.add(f"{label}: times as fast", times["sequential"] / times["cordon"], at_least=at_least, seconds=times)
    report.add(f"{label}: times the work", stats["cordon"].work / stats["sequential"].work, at_most=most_work)
    return stats["cordon"]


def gap(report):
    rng = np.random.default_rng(1)
    costs = {"concave": lambda start, stop: 2 + 3 * np.log(stop - start), "convex": lambda j, i: 3 + (i - j) ** 2}
    for shape, n, letters, at_least, most_work in (
        ("concave", 1200, 19_200, 15, 3),
        ("concave", 1500, 4, 5, None),
        ("convex", 1200, 19_200, None, 6),
        ("convex", 1500, 4, None, 6),
    ):
        call = partial(
            pardp.gap_distance, *rng.integers(0, letters, (2, sized(n))), costs[shape], costs[shape], shape=shape
        )
        versus(report, f"{shape} gaps, {n:,}, {letters:,} letters", call, at_least, most_work)


def tree(report):
    n, rng = sized(300_000), np.random.default_rng(1)
    nodes, lengths = np.arange(n), rng.integers(1, 10, n)
    caterpillar, bushy = np.maximum((nodes - 1) // 2 * 2, -1), np.maximum(nodes - rng.integers(1, 9, n), 0)
    bushy[0] = -1
    teeth = np.where(nodes % 2, rng.integers(10**7, 10**8, n), lengths)
    for name, parents, edges, span, at_least in (
        ("caterpillar", caterpillar, lengths, n // 4, 4),
        ("bushy tree", bushy, lengths, n // 9, 4),
        ("caterpillar", caterpillar, lengths, n // 160, 1.5),
        ("comb", caterpillar, teeth, n // 4, 1),
    ):
        call = partial(pardp.tree_glws, parents, lambda x, y, span=span: (y - x) ** 2 + span**2, lengths=edges)
        stats = versus(report, name, call, at_least)
        report.add(f"{name}: steps a round", stats.steps / stats.rounds, at_most=round(math.log2(n) ** 2))


def digits(n):
    return ["".join(map(str, row)) for row in np.random.default_rng(1).integers(0, 10, (2, n))]


def lcs_digits(report):
    versus(report, "lcs, 7,000 digits", partial(pardp.lcs, *digits(sized(7000))), 3)
    a, b = digits(sized(20_000))
    matches = sum(a.count(digit) * b.count(digit) for digit in set(a))
    peak = peak_memory(f"from rounds import digits; a, b = digits({len(a)})", "pardp.lcs(a, b, method='cordon')")
    report.add("lcs, 20,000 digits: bytes a match", peak / matches, at_most=8)


def lis_ranks(report):
    for ranks in (10, 100, 1000):
        versus(report, "lis, 4,000,000 values", WORKLOADS["lis"].make(fitting(4_000_000, 200), ranks), 1.5)


def depth(report):
    for problem in selected(NINE):
        make, size = WORKLOADS[problem]
        jobs = [(sized(size), each) for each in DEPTHS.get(problem, (10, 100, 1000, 10_000))]
        for job in some([(sized(each), 10) for each in OBST_SIZES] if problem == "obst" else jobs):
            call = make(*job)
            rounds = call(method="cordon").stats.rounds
            contenders = by_methods(call, "sequential", "cordon")
            times = race(contenders, agreeing(optimum), 3, 1)
            gain = times["sequential"] / times["cordon"]
            report.add(f"{problem}, size {job[0]:,}, {rounds:,} rounds: times as fast", gain, seconds=times)


def command(report):
    began = time.perf_counter()
    size = ["--size", "50"] if TINY else []
    records = json.loads(subprocess.check_output([sys.executable, "-m", "pardp", "--json", *size]))
    report.add("python -m pardp: seconds", time.perf_counter() - began, at_most=60)
    for sequential, cordon in zip(records[::3], records[1::3], strict=True):
        label = f"python -m pardp {cordon['problem']}, on {cordon['workers']}: Cordon / sequential"
        report.add(label, cordon["seconds"] / sequential["seconds"], at_most=1.2)


if __name__ == "__main__":
    main(__doc__, gap, tree, lcs_digits, lis_ranks, depth, command)
