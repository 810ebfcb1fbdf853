"""Every solver at every size and depth, and on the fixed inputs: `python perf/scaling.py [PART ...] [SOLVER ...]`.

The automatic route must stay within 1.25 times the sequential method plus a millisecond, and ten times the input must
cost at most 15 times the time and 12 times the memory. A cliff is an input that takes over 5 times as long as the
median of those of its size.
"""

import math
import statistics
import sys
import tracemalloc
import warnings
from functools import partial

import inputs
import numpy as np
from harness import agreeing, main, race

import pardp
from pardp._compare import _optimum
from pardp._workloads import WORKLOADS, Workload, _letters, _tree_glws, _villages, post_office


def cheap_glws(size, depth):
    """A cost so cheap that the sequential method is at its best, and so regular that nothing converges."""
    fee = (size // depth) ** 2
    return partial(pardp.glws, size, lambda j, i: (i - j) ** 2 + fee)


def transformed_glws(size, depth):
    cost = post_office(_villages(size), 25 * size**2 // depth**2)
    return partial(pardp.glws, size, cost, transform=lambda value, j: value + j % 3)


def concave_glws(size, depth):
    rebate = np.zeros(size + 1)
    rebate[:: size // depth] = size
    return partial(pardp.glws, size, lambda j, i: (i - j) ** 0.5 - rebate[j], shape="concave")


def stringy_tree(size, depth):
    rng = np.random.default_rng(0)
    parents = np.maximum(np.arange(size) - rng.geometric(0.2, size), 0)
    parents[0] = -1
    return partial(_tree_glws(size, depth).func, parents, _tree_glws(size, depth).args[1], lengths=rng.random(size) * 9)


def concave_tree(size, depth):
    call = _tree_glws(size, depth)
    return partial(call.func, call.args[0], lambda x, y: (y - x) ** 0.5 - depth % 7, shape="concave", **call.keywords)


def edited_lcs(size, depth):
    return partial(pardp.lcs, *_letters(size, depth))


def penalized_cluster(size, depth):
    return partial(pardp.cluster, np.random.default_rng(0).random(size), penalty=size / 6 / depth**3)


# For each: the generator, and the largest size at which the sequential method is timed.
JOBS = {name: Workload(each.make, 100_000) for name, each in WORKLOADS.items()}
JOBS |= {each.__name__: Workload(each, 100_000) for each in (cheap_glws, transformed_glws, concave_glws)}
JOBS |= {each.__name__: Workload(each, 100_000) for each in (stringy_tree, concave_tree, penalized_cluster)}
JOBS |= {name: Workload(JOBS[name].make, 600) for name in ("gap_distance", "align", "obst")}
JOBS |= {name: Workload(JOBS[name].make, 3000) for name in ("k_glws", "cluster")}
JOBS["edited_lcs"] = Workload(edited_lcs, 3000)
QUADRATIC = ("gap_distance", "align", "obst")
# With k layers to fill, the sequential method takes too long beyond this many states.
MOST_STATES = 400_000


def measure(result, call):
    return np.sum(_optimum(result, call.keywords.get("penalty", 0)), dtype=float)


def against_sequential(report, name):
    make, largest = JOBS[name]
    worst = (0, "")
    for size in sorted({min(size, largest) for size in (100, 250, 1000, 3000, 10_000, 40_000, 100_000)}):
        for depth in sorted({max(size // length, 1) for length in (1, 3, 10, 50, 150, 300, 1000, 10**9)}):
            if name in ("k_glws", "cluster") and size * depth > MOST_STATES:
                continue
            call = make(size, depth)
            contenders = {method: partial(call, method=method) for method in ("auto", "sequential")}
            check = agreeing(lambda result, call=call: measure(result, call) + 1, 1e-8)
            times = race(contenders, check, repeats=9, budget=0.1)
            if times["auto"] - 1e-3 > times["sequential"]:  # noise alone can do that, so look again
                again = race(contenders, check, repeats=9, budget=1)
                times = {method: min(times[method], again[method]) for method in times}
            worst = max(worst, ((times["auto"] - 1e-3) / times["sequential"], f"size {size:,}, depth {depth:,}"))
    report.add(f"{name}: worst (auto - 1 ms) / sequential, at {worst[1]}", worst[0], at_most=1.25)


def tenfold(report, name):
    sizes = (1000, round(1000 * math.sqrt(10))) if name in QUADRATIC else (100_000, 1_000_000)
    calls = {size: JOBS[name].make(size, 10) for size in sizes}
    checks = {size: agreeing(partial(measure, call=call)) for size, call in calls.items()}
    times, peaks = race(calls, lambda size, result: checks[size](size, result), budget=1.5), []
    for call in calls.values():
        tracemalloc.start()
        call(workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report.add(f"{name}: time for ten times the input", times[sizes[1]] / times[sizes[0]], at_most=15, seconds=times)
    report.add(f"{name}: memory for ten times the input", peaks[1] / peaks[0], at_most=12)


def chosen(jobs):
    """Those whose solvers the command line names, or all."""
    named = [job for job in jobs if job.split(",")[0] in sys.argv]
    return named if set(sys.argv[1:]) - {part.__name__ for part in PARTS} else jobs


def never_slower(report):
    for name in chosen(JOBS):
        against_sequential(report, name)


def growth(report):
    for name in chosen([*WORKLOADS, "edited_lcs"]):
        tenfold(report, name)


def cliffs(report):
    warnings.filterwarnings("ignore", "k=", pardp.PardpWarning)
    for job in chosen(inputs.JOBS):
        for size in inputs.JOBS[job].sizes:
            calls = {name: inputs.call_of(job, name, size) for name in inputs.JOBS[job].inputs}
            times = race(calls, lambda *_: None, repeats=3, budget=0.1)
            median, slowest = statistics.median(times.values()), sorted(times, key=times.get)[::-1]
            shown = {name: times[name] for name in slowest[:3]} | {"median": median}
            report.add(f"{job}, {size:,}: slowest / median", times[slowest[0]] / median, at_most=5, seconds=shown)


PARTS = (never_slower, growth, cliffs)

if __name__ == "__main__":
    main("scaling", *PARTS)
