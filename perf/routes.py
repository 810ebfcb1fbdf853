"""The trial of the automatic routes: `python perf/routes.py [WORD ...]`, for those whose names hold a word.

A route stays if, on some input of `inputs.py`, it is twice as fast as what would replace it. Each is tried on the
inputs of its jobs, the largest first, until one keeps it. All calls take one worker.
"""

import contextlib
import sys
import warnings
from functools import partial
from math import inf
from unittest import mock

import numpy as np
from harness import Report, agreeing, race
from inputs import JOBS, call_of

import pardp
from pardp._compare import _optimum
from pardp.problems.tree_glws.auto import HeavyPaths

GLWS, LIS, CLUSTER = "problems.glws.auto.", "problems.lis.auto.", "applications.cluster.routes."
# For each route: the jobs that may take it, and its rivals. A rival is a method's name, or the names to replace so that
# the automatic method goes another way.
ROUTES = {
    "glws, bets on lanes": (["glws, short segments"], {GLWS + "planning.forgets": lambda *_: None}),
    "glws, sweep": (["glws, min_length", "glws, short segments"], {GLWS + "sweep.LONGEST_IN_BAND": 0}, "sequential"),
    "glws, ribbon": (["glws, medium segments"], {GLWS + "ribbon.NARROWEST": inf}),
    "glws, concave bets": (["glws, concave"], {GLWS + "concave.FEWEST_LANES": inf}),
    "glws, concave stretches": (["glws, concave"], {GLWS + "stretches.STRETCH": inf, GLWS + "stretches.LENGTHS": 1}),
    "glws, folding": (["glws, transform"], {GLWS + "folding.FEWEST_STATES": inf}),
    "glws, blocks": (["glws, any shape"], "sequential", "cordon"),
    "k_glws, penalties": (["k_glws, k = 200"], "cordon"),
    "lis, settled piles": (["lis"], {LIS + "settled.MOST_PILES": 0}),
    "lis, lockstep": (["lis"], {LIS + "MOST_LOCKSTEP_PILES": 0}),
    "lis, bumping": (["lis"], {LIS + "FEWEST_BUMPING_PILES": inf}),
    "lis, near the end": (["lis"], {LIS + "NEAR_PILES": inf}),
    "lcs, sparse": (["lcs"], {"problems.lcs.auto.MATCHES_PER_ITEM": 0}, "cordon"),
    "lcs, bit band": (["lcs"], {"problems.lcs.auto.WIDE_BAND": 0}, "cordon"),
    "lcs, tiles": (["lcs"], {"problems.lcs.auto.FEWEST_TILED_CELLS": inf}),
    "align, anchors": (["align"], {"applications.align.auto.FEWEST_CELLS": inf}),
    "concave wavefront": (["align, local"], "cordon", "sequential"),
    "convex wavefront": (["gap_distance, convex"], "cordon", "sequential"),
    "tree_glws, depths": (
        ["tree_glws, unit lengths"],
        {"problems.tree_glws.auto.by_depth": lambda *given: HeavyPaths(*given).solve()},
    ),
    "tree_glws, heavy paths": (["tree_glws, long reach", "tree_glws"], "cordon", "sequential"),
    "tree_glws, the root serves all": (
        ["tree_glws, long reach"],
        {"problems.tree_glws.auto.root_serves_all": lambda *_: False},
    ),
    "oat, batches": (["oat"], "cordon", "sequential"),
    "solve_dag, waves": (["solve_dag"], "cordon", "sequential"),
    "cluster, pruning": (["cluster, medians", "cluster, k = 5"], {CLUSTER + "VALUES_PER_CLASS": inf}),
    "cluster, windows": (["cluster, k = 255", "cluster, k = 32"], {CLUSTER + "MOST_WINDOWS": 0}, "cordon"),
    "cluster, penalty search": (["cluster, k = 2,000"], {CLUSTER + "MOST_WINDOWS": inf}),
    "cluster, layers": (["cluster, k and min_size"], {CLUSTER + "FEW_LAYERS": 0, CLUSTER + "FEW_STATES": 0}),
    "cluster, slices in lockstep": (["cluster, axis"], {CLUSTER + "FEWEST_SLICES": inf}),
}


def run(call, rival):
    if isinstance(rival, str):
        return call(method=rival)
    with contextlib.ExitStack() as stack:
        for name, value in rival.items():
            stack.enter_context(mock.patch(f"pardp.{name}", value))
        return call()


def lead(call, rivals):
    """The best rival's time over the route's. A first look is enough where that is far from 2."""
    check = agreeing(lambda result: 1 + np.sum(_optimum(result, 0), dtype=float), 1e-6)
    least = inf
    for rival in rivals:
        contenders = {"with": call, "without": partial(run, call, rival)}
        times = race(contenders, check, 1)
        if times["without"] > 1.4 * times["with"]:
            times = race(contenders, check, 5, 1)
        if (least := min(least, times["without"] / times["with"])) < 1.4:
            break
    return least


def trial(report, route):
    jobs, *rivals = ROUTES[route]
    best = (0, "")
    cases = [(job, size, name) for job in jobs for size in JOBS[job].sizes[::-1] for name in JOBS[job].inputs]
    for job, size, name in cases:
        best = max(best, (lead(call_of(job, name, size), rivals), f"{job}; {name}, {size:,}"))
        if best[0] >= 2:
            break
    report.add(f"{route}, on {best[1]}", best[0], at_least=2)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "k=", pardp.PardpWarning)
    results = Report("routes")
    for each in ROUTES:
        if any(word in each for word in sys.argv[1:] or [""]):
            trial(results, each)
    results.save()
