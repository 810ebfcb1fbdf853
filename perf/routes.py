"""The trial that decides which automatic routes stay.

Each route is timed on all the inputs of its jobs in `inputs.py`, on one worker, with the route and without it. A route
stays if it gains 1.25 times in the geometric mean, if it is what lets a job use many cores, or if a figure in the
README needs it. Inputs must not be added or removed in order to change a verdict.

Where a call without the route is far slower, it is stopped early. The gain is then a lower bound, and is marked so.
"""

import contextlib
import warnings
from functools import partial
from math import inf
from statistics import geometric_mean
from typing import NamedTuple
from unittest import mock

import numpy as np
from harness import agreeing, main, seconds_within, selected
from inputs import calls_of

import pardp
from pardp._compare import optimum_of

LEAST_GAIN = 1.25


class Route(NamedTuple):
    jobs: list  # those that may take the route
    rivals: list  # each is a method's name, or the names to replace so that the default method goes another way
    also_needed_for: str = ""  # why it stays whatever it gains


GLWS, LIS, LCS, TREE = (f"problems.{name}.auto." for name in ("glws", "lis", "lcs", "tree_glws"))
CLUSTER, ALIGN = "applications.cluster.routes.", "applications.align.auto."
MANY_CORES, README = "many cores", "a figure in the README"
ROUTES = {
    "glws, speculation": Route(["glws, short segments"], [{GLWS + "planning.FEWEST_PASS_STATES": inf}], MANY_CORES),
    "glws, bands": Route(["glws, min_length", "glws, short segments"], [{GLWS + "sweep.LONGEST_IN_BAND": 0}]),
    "glws, concave speculation": Route(["glws, concave"], [{GLWS + "concave.FEWEST_CHUNKS": inf}]),
    "glws, batched stack": Route(["glws, concave"], [{GLWS + "concave.STACK_STATES_PER_ROUND": 0}]),
    "glws, folding": Route(["glws, transform"], [{GLWS + "folding.FEWEST_STATES": inf}]),
    "glws, blocks": Route(["glws, any shape"], ["sequential", "cordon"]),
    "change_points, speculation": Route(
        ["change_points, short segments"], [{GLWS + "planning.FEWEST_PASS_STATES": inf}], MANY_CORES
    ),
    "change_points, blocks": Route(["change_points, short segments"], ["cordon", "sequential"]),
    "k_glws, Lagrangian relaxation": Route(["k_glws, k = 200"], ["cordon"]),
    "lis, settled piles": Route(["lis"], [{LIS + "settled.MOST_PILES": 0}], "4 times a bisect loop on 10 ranks"),
    "lis, bumping": Route(["lis"], [{LIS + "bumping.FEWEST_PILES": inf}], "2.5 times a bisect loop on a permutation"),
    "lis, few ranks": Route(["lis"], [{LIS + "few_ranks.MOST_RANKS": 0}], MANY_CORES),
    "lcs, sparse": Route(["lcs"], [{LCS + "MATCHES_PER_ITEM": 0}, "cordon"]),
    "lcs, bit band": Route(["lcs"], ["cordon"], README),
    "lcs, tiles": Route(["lcs"], [{LCS + "FEWEST_TILED_CELLS": inf}], MANY_CORES),
    "align, anchors": Route(["align"], [{ALIGN + "FEWEST_CELLS": inf}], README),
    "align, anchors with affine gaps": Route(["align, affine, long"], [{ALIGN + "PROOF_CELLS_PER_ROW": inf}]),
    "align, rows": Route(["align, affine"], [{ALIGN + "_goes_by_rows": lambda _: False}]),
    "align_scores, lanes": Route(["align_scores"], [{"applications.align.many.tiles.LONGEST_IN_LANES": -1}]),
    "gap_distance, concave wavefront": Route(["align, local"], ["cordon", "sequential"]),
    "gap_distance, convex wavefront": Route(["gap_distance, convex"], ["cordon", "sequential"]),
    "tree_glws, depths": Route(["tree_glws, unit lengths"], [{TREE + "depths.applies": lambda _: False}]),
    "tree_glws, heavy paths": Route(["tree_glws, long reach", "tree_glws"], ["cordon", "sequential"]),
    "tree_glws, the root serves all": Route(
        ["tree_glws, long reach"], [{TREE + "root.root_serves_all": lambda *_, **__: False}]
    ),
    "oat, batches": Route(["oat"], ["cordon", "sequential"]),
    "solve_dag, waves": Route(["solve_dag"], ["cordon", "sequential"]),
    "cluster, pruning": Route(
        ["cluster, medians", "cluster, k = 5", "cluster, k = 16"], [{CLUSTER + "tries_pruning": lambda *_: False}]
    ),
    "cluster, Lagrangian relaxation": Route(["cluster, k = 2,000"], ["cordon"]),
    "cluster, layers": Route(["cluster, k and min_size"], [{CLUSTER + "FEW_CLASSES": 0}]),
    "cluster, slices in lockstep": Route(["cluster, axis"], [{CLUSTER + "FEWEST_SLICES": inf}]),
}


def seconds_without(call, rival, limit):
    """The time and the result of a call that avoids the route, as `seconds_within` gives them."""
    if isinstance(rival, str):
        return seconds_within(partial(call, method=rival), limit)
    # The timer runs inside the patches. Otherwise it could interrupt their removal, and leave the route switched off.
    with contextlib.ExitStack() as stack:
        for name, value in rival.items():
            stack.enter_context(mock.patch(f"pardp.{name}", value))
        return seconds_within(call, limit)


def gain(input_name, call, rivals, most):
    """The best rival's time over the route's, up to `most`. Short calls are repeated, and their best time counts."""
    # The prefix sums of dates in milliseconds round by more than a short segment costs, so that optimum is only noise.
    is_noise = call.func is pardp.glws and input_name.endswith("_ms")
    optima = np.asarray if call.func is pardp.align_scores else optimum_of
    check = agreeing(lambda result: 1 + np.sum(optima(result), dtype=float), inf if is_noise else 1e-6)
    with_route = without_route = inf
    for _ in range(3):
        seconds, result = seconds_within(call, inf)
        check("the route", result)
        with_route = min(with_route, seconds)
        for rival in rivals:
            seconds, result = seconds_without(call, rival, min(without_route, most * with_route))
            if result is not None:
                check(rival, result)
                without_route = min(without_route, seconds)
        if with_route > 0.03 or without_route == inf:
            break
    return min(without_route / with_route, most)


def trial(report):
    warnings.filterwarnings("ignore", "k=", pardp.PardpWarning)
    for name in selected(ROUTES):
        jobs, rivals, also_needed_for = ROUTES[name]
        cases = [(input_name, call) for job in jobs for input_name, _, call in calls_of(job)]
        # A first pass stops each rival early. Only if that leaves the verdict open do those rivals get more time.
        most = 3
        gains = [gain(*case, rivals, most) for case in cases]
        if geometric_mean(gains) < LEAST_GAIN and not also_needed_for:
            gains = [each if each < most else gain(*case, rivals, 100) for each, case in zip(gains, cases, strict=True)]
            most = 100
        label = f"{name}: gains {'at least ' * (most in gains)}(from {min(gains):.2f} to {max(gains):.2f})"
        if also_needed_for:
            label += f", and is needed for {also_needed_for}"
        report.add(label, geometric_mean(gains), at_least=None if also_needed_for else LEAST_GAIN)


if __name__ == "__main__":
    main(__doc__, trial)
