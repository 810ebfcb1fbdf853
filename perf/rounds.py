"""All nine Cordon methods against the sequential ones, against workers, and against depth.

`python perf/rounds.py [PART ...] [PROBLEM ...]` writes rounds.json and rounds.png.
"""

import json
import math
import subprocess
import sys
import time
from collections import defaultdict
from functools import partial

import numpy as np
from harness import CORES, OUT, agreeing, fitting, independent, main, peak_memory, race
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import pardp
from pardp._compare import _optimum
from pardp._workloads import WORKLOADS

# For each problem: a size that takes one worker a few seconds at depth 10, and its bytes for each item.
SHALLOW = {
    "glws": (20_000_000, 100),
    "k_glws": (2_000_000, 200),
    "tree_glws": (4_000_000, 1000),
    "lis": (50_000_000, 100),
    "lcs": (12_000_000, 400),
    "gap_distance": (6000, 10**6),
    "oat": (3_000_000, 800),
    "obst": (12_000, 400_000),
    "solve_dag": (5_000_000, 800),
}
PROBLEMS = [name for name in SHALLOW if name in sys.argv] or list(SHALLOW)
# Against depth, the sequential method runs too, so sizes are the command's. A tree's depth is its size.
DEPTHS = {"k_glws": (3, 10, 30), "lcs": (3, 10, 30, 100), "gap_distance": (10, 30, 100, 300), "oat": (1, 3, 10, 28)}
OBST_SIZES = (300, 1000, 3000)
WORKER_COUNTS = sorted({min(2**power, CORES) for power in range(CORES.bit_length() + 1)})
CURVES = defaultdict(lambda: defaultdict(list))  # by problem and contender: rounds and seconds
GAINS = {}  # by problem: the gain for each number of workers, and that of two independent processes


def optimum(result):
    return np.sum(_optimum(result, 0), dtype=float)


def versus(report, label, call, at_least=None, most_work=None):
    """Race the two methods. Returns the Cordon method's counters."""
    stats, same = {}, agreeing(optimum)

    def check(method, result):
        same(method, result)
        stats[method] = result.stats

    times = race({method: partial(call, method=method) for method in ("cordon", "sequential")}, check, 5, 5)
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
        call = partial(pardp.gap_distance, *rng.integers(0, letters, (2, n)), costs[shape], costs[shape], shape=shape)
        versus(report, f"{shape} gaps, {n:,}, {letters:,} letters", call, at_least, most_work)


def tree(report):
    n, rng = 300_000, np.random.default_rng(1)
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
    versus(report, "lcs, 7,000 digits", partial(pardp.lcs, *digits(7000)), 3)
    a, b = digits(20_000)
    matches = sum(a.count(digit) * b.count(digit) for digit in set(a))
    peak = peak_memory("from rounds import digits; a, b = digits(20_000)", "pardp.lcs(a, b, method='cordon')")
    report.add("lcs, 20,000 digits: bytes a match", peak / matches, at_most=8)


def lis_ranks(report):
    for ranks in (10, 100, 1000):
        versus(report, "lis, 4,000,000 values", WORKLOADS["lis"].make(fitting(4_000_000, 200), ranks), 1.5)


def shallow(problem, size):
    call = WORKLOADS[problem].make(size, 10)
    return lambda workers=1: optimum(call(method="cordon", workers=workers))


def workers(report):
    for problem in PROBLEMS if CORES > 1 else ():
        size = fitting(*SHALLOW[problem])
        solve = shallow(problem, size)
        with independent(f"from rounds import shallow; job = shallow({problem!r}, {size})") as both:
            contenders = {count: partial(solve, count) for count in WORKER_COUNTS} | {"independent": both}
            times = race(contenders, agreeing(), repeats=3, budget=12)
        gains, ceiling = (
            {count: times[1] / times[count] for count in WORKER_COUNTS},
            2 * times[1] / times["independent"],
        )
        GAINS[problem] = gains, ceiling
        label = f"{problem}, size {size:,}: two workers gain {gains[2]:.2f} of {ceiling:.2f}"
        report.add(label, gains[2] / ceiling, at_least=0.7, seconds=times)


def depth(report):
    for problem in PROBLEMS:
        make, size = WORKLOADS[problem]
        jobs = [(size, each) for each in DEPTHS.get(problem, (10, 100, 1000, 10_000))]
        for job in [(each, 10) for each in OBST_SIZES] if problem == "obst" else jobs:
            call = make(*job)
            rounds = call(method="cordon").stats.rounds
            contenders = {"sequential": partial(call, method="sequential")}
            contenders |= {
                f"Cordon on {count}": partial(call, method="cordon", workers=count) for count in WORKER_COUNTS
            }
            times = race(contenders, agreeing(optimum), 3, 1)
            for name, seconds in times.items():
                CURVES[problem][name].append((rounds, seconds))
            gain = times["sequential"] / times[f"Cordon on {CORES}"]
            report.add(f"{problem}, size {job[0]:,}, {rounds:,} rounds: times as fast", gain, seconds=times)


def command(report):
    began = time.perf_counter()
    records = json.loads(subprocess.check_output([sys.executable, "-m", "pardp", "--json"]))
    report.add("python -m pardp: seconds", time.perf_counter() - began, at_most=60)
    for sequential, cordon in zip(records[::3], records[1::3], strict=True):
        label = f"python -m pardp {cordon['problem']}, on {cordon['workers']}: Cordon / sequential"
        report.add(label, cordon["seconds"] / sequential["seconds"], at_most=1.2)


def plot():
    figure = Figure(figsize=(10, 10), layout="constrained")
    panels = figure.subplot_mosaic([[*SHALLOW][:3], [*SHALLOW][3:6], [*SHALLOW][6:], ["gains"] * 3])
    for problem, curves in CURVES.items():
        for name, points in curves.items():
            panels[problem].loglog(*zip(*sorted(points), strict=True), "o-", label=name, markersize=3)
        panels[problem].set(title=problem, xlabel="rounds", ylabel="seconds")
        for axis, (low, high) in zip(("xaxis", "yaxis"), panels[problem].viewLim.get_points().T, strict=True):
            getattr(panels[problem], axis).set(
                major_locator=LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)),
                major_formatter="{x:,g}",
                minor_formatter=NullFormatter(),
            )
        panels[problem].grid(alpha=0.3)
    if CURVES:
        panels[next(iter(CURVES))].legend(fontsize=8)
    if GAINS:
        bars = {f"{count} workers": [each[count] for each, _ in GAINS.values()] for count in WORKER_COUNTS[1:]}
        bars["2 independent processes"] = [ceiling for _, ceiling in GAINS.values()]
        width, places = 0.8 / len(bars), np.arange(len(GAINS))
        for number, (name, heights) in enumerate(bars.items()):
            panels["gains"].bar(places + width * (number + 0.5) - 0.4, heights, width, label=name)
        panels["gains"].set(xticks=places, xticklabels=list(GAINS), ylabel="gain over one worker")
        panels["gains"].legend(fontsize=8, loc="lower right", framealpha=1)
    figure.savefig(OUT / "rounds.png", dpi=80)


if __name__ == "__main__":
    main("rounds", gap, tree, lcs_digits, lis_ranks, workers, depth, command)
    if CURVES or GAINS:
        plot()
