"""Every solver at every size and depth.

The default method must take at most 1.25 times as long as the sequential method, plus a millisecond. Here the
sequential method runs just as a user gets it. And ten times the input must cost at most 15 times the time and 12 times
the memory.
"""

import math
import tracemalloc
from functools import partial

import numpy as np
from harness import agreeing, main, race, selected, sized, some

import pardp
from pardp._compare import optimum_of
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
JOBS |= {name: Workload(JOBS[name].make, 600) for name in ("gap_distance", "align", "obst", "knuth_yao")}
JOBS |= {name: Workload(JOBS[name].make, 3000) for name in ("k_glws", "cluster")}
JOBS["edited_lcs"] = Workload(edited_lcs, 3000)
QUADRATIC = ("gap_distance", "align", "obst", "knuth_yao")
# With k layers to fill, the sequential method takes too long beyond this many states.
MOST_STATES = 400_000


def measure(result, call):
    return np.sum(optimum_of(result, call.keywords.get("penalty", 0)), dtype=float)


def against_sequential(report, name):
    make, largest = JOBS[name]
    worst = (0, "")
    for size in some(sorted({min(size, largest) for size in (100, 250, 1000, 3000, 10_000, 40_000, 100_000)})):
        for depth in some(sorted({max(size // length, 1) for length in (1, 3, 10, 50, 150, 300, 1000, 10**9)})):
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
    calls = {size: JOBS[name].make(sized(size), 10) for size in sizes}
    checks = {size: agreeing(partial(measure, call=call)) for size, call in calls.items()}
    times, peaks = race(calls, lambda size, result: checks[size](size, result), budget=1.5), []
    for call in calls.values():
        tracemalloc.start()
        call(workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report.add(f"{name}: time for ten times the input", times[sizes[1]] / times[sizes[0]], at_most=15, seconds=times)
    report.add(f"{name}: memory for ten times the input", peaks[1] / peaks[0], at_most=12)


def never_slower(report):
    for name in selected(JOBS):
        against_sequential(report, name)


def growth(report):
    for name in selected([*WORKLOADS, "edited_lcs"]):
        tenfold(report, name)


if __name__ == "__main__":
    main(__doc__, never_slower, growth)
