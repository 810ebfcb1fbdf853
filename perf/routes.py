"""Each automatic route beside the next best way to the same answer: `python perf/routes.py [PART ...]`.

A route that is not twice as fast on some realistic input should be deleted.
"""

import contextlib
from functools import partial
from math import inf
from unittest import mock

import numpy as np
from align import gap, relatives
from glws import PostOffice
from harness import agreeing, main, race

import pardp
from pardp._compare import _optimum
from pardp._workloads import WORKLOADS


def against(report, route, call, *others):
    """Each of `others` is a method's name, or the names to replace so that the automatic route goes another way."""

    def run(other):
        if isinstance(other, str):
            return call(method=other)
        with contextlib.ExitStack() as stack:
            for name, value in other.items():
                stack.enter_context(mock.patch(f"pardp.{name}", value))
            return call()

    contenders = {other if isinstance(other, str) else "without": partial(run, other) for other in others}
    check = agreeing(lambda result: np.sum(_optimum(result, 0), dtype=float), 1e-6)
    times = race({"with": call} | contenders, check, 3, 1.5)
    report.add(f"{route}: next best / it", min(map(times.get, contenders)) / times["with"], at_least=2, seconds=times)


def glws(report):
    n, auto, rng = 10**6, "problems.glws.auto.", np.random.default_rng(1)
    against(report, "speculative", PostOffice(n, n // 30).solve, {auto + "speculate._plan": lambda *_: None})
    against(report, "sweep", PostOffice(n // 4, n // 40, even=True).solve, "sequential", "cordon")
    rebates = rng.uniform(-1, 3, n + 1)
    call = partial(pardp.glws, n, lambda j, i: (i - j) ** 0.5 - rebates[j], shape="concave")
    against(report, "concave, speculative", call, {auto + "concave.FEWEST_LANES": inf})
    job = PostOffice(n, n // 10)
    call = partial(job.solve, transform=lambda value, j: value + job.fee * (j % 3))
    against(report, "folding", call, {auto + "folding.FEWEST_STATES": inf})
    call = partial(PostOffice(50_000, 5000).solve, shape="any", max_length=200)
    against(report, "blocks", call, "sequential", "cordon")
    call = partial(pardp.k_glws, 50_000, 300, PostOffice(50_000, inf).function())
    against(report, "k_glws, penalties", call, "cordon")


def sequences(report):
    n, auto, rng = 2_000_000, "problems.lis.auto.", np.random.default_rng(1)
    line = np.arange(n)
    for route, values, constant, value in (
        ("settled piles", rng.integers(0, 300, n), "settled.MOST_PILES", 0),
        ("lockstep", rng.integers(0, 1600, n) - line, "MOST_LOCKSTEP_PILES", 0),
        ("bumping", rng.permutation(n), "FEWEST_BUMPING_PILES", inf),
    ):
        against(report, f"lis, {route}", partial(pardp.lis, values), {auto + constant: value}, "cordon")
    call = partial(pardp.lcs, rng.permutation(100_000), rng.permutation(100_000))
    against(report, "lcs, sparse", call, {"problems.lcs.auto.MATCHES_PER_ITEM": 0}, "cordon")
    against(report, "lcs, bit band", partial(pardp.lcs, *rng.integers(0, 26, (2, 5000))), "cordon")
    a, b = rng.integers(0, 4, (2, 1500))
    for shape, cost in {"concave": lambda j, i: 2 + 3 * np.log(i - j), "convex": lambda j, i: 3 + (i - j) ** 2}.items():
        against(report, f"{shape} wavefront", partial(pardp.gap_distance, a, b, cost, cost, shape=shape), "cordon")
    call = partial(pardp.align, *relatives(5000, 0.1), gap=gap)
    against(report, "align, anchors", call, {"applications.align.auto.FEWEST_CELLS": inf})


def trees(report):
    n, rng = 300_000, np.random.default_rng(1)
    nodes, lengths, auto = np.arange(n), rng.random(n), "problems.tree_glws.auto."
    stringy, shallow = np.maximum(nodes - rng.integers(1, 9, n), 0), (rng.random(n) * nodes).astype(int)
    stringy[0] = shallow[0] = -1
    solve = partial(pardp.tree_glws, cost=lambda x, y: (y - x) ** 2 + 100**2)
    by_paths = {auto + "by_depth": lambda *given: pardp.problems.tree_glws.auto.HeavyPaths(*given).solve()}
    against(report, "depths", partial(solve, stringy), by_paths, "cordon")
    against(report, "heavy paths", partial(solve, stringy, lengths=lengths), "cordon", "sequential")
    never = {auto + "root_serves_all": lambda *_: False}
    against(report, "the root serves all", partial(solve, shallow, lengths=lengths), never)
    against(report, "oat, batches", partial(pardp.oat, rng.integers(1, 10**6, n)), "cordon")
    against(report, "solve_dag, waves", WORKLOADS["solve_dag"].make(n, 300), "cordon", "sequential")


def cluster(report):
    rng, cluster = np.random.default_rng(1), "applications.cluster."
    call = partial(pardp.cluster, rng.normal(size=10**6), 8)
    against(report, "pruning", call, {cluster + "routes.VALUES_PER_CLASS": inf})
    against(report, "histogram", call, {cluster + "by_pruning.binned.BINNED_FROM": inf})
    call = partial(pardp.cluster, rng.normal(size=3000), 64)
    against(report, "windows", call, {cluster + "by_glws.MOST_WINDOWS": 0}, "cordon")
    call = partial(pardp.cluster, rng.normal(size=100_000), 5000)
    against(report, "penalty search", call, {cluster + "by_glws.MOST_WINDOWS": inf})
    call = partial(pardp.cluster, rng.normal(size=2000), 3, min_size=5)
    against(report, "layers", call, {cluster + "by_glws.FEW_LAYERS": 0, cluster + "by_glws.FEW_STATES": 0})
    call = partial(pardp.cluster, rng.normal(size=(1000, 128)), 16, axis=1)
    against(report, "slices in lockstep", call, {cluster + "by_slices.FEWEST_SLICES": inf})


if __name__ == "__main__":
    main("routes", glws, sequences, trees, cluster)
