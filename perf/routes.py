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
    n, auto, rng = 4_000_000, "problems.lis.auto.", np.random.default_rng(1)
    line = np.arange(n)
    for route, values, constant, value in (
        ("settled piles", rng.integers(0, 300, n), "settled.MOST_PILES", 0),
        ("lockstep", 20 * rng.normal(size=n) - line, "MOST_LOCKSTEP_PILES", 0),
        ("bumping", rng.random(n), "FEWEST_BUMPING_PILES", inf),
    ):
        against(report, f"lis, {route}", partial(pardp.lis, values), {auto + constant: value}, "cordon")
    nearly_sorted = partial(pardp.lis, np.where(rng.random(n) < 0.01, rng.permutation(n), line))
    against(report, "lis, near the end", nearly_sorted, {auto + "NEAR_PILES": inf})
    sections = line[:100_000].reshape(20, -1)
    call = partial(pardp.lcs, sections.ravel(), rng.permutation(sections).ravel())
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
    solve = partial(pardp.tree_glws, cost=lambda x, y: (y - x) ** 2 + 9)
    by_paths = {auto + "by_depth": lambda *given: pardp.problems.tree_glws.auto.HeavyPaths(*given).solve()}
    against(report, "depths", partial(solve, shallow), by_paths, "cordon")
    against(report, "heavy paths", partial(solve, stringy, lengths=lengths), "cordon", "sequential")
    call = partial(pardp.tree_glws, shallow, lambda x, y: (y - x) ** 2 + 10**4, lengths=lengths)
    against(report, "the root serves all", call, {auto + "root_serves_all": lambda *_: False})
    against(report, "oat, batches", partial(pardp.oat, rng.lognormal(0, 3, 10**5)), "cordon")
    grid = nodes[: 500**2].reshape(500, 500)  # as in an edit distance
    moves = (grid[:-1], grid[1:]), (grid[:, :-1], grid[:, 1:]), (grid[:-1, :-1], grid[1:, 1:])
    sources, targets = (np.concatenate(ends, axis=None) for ends in zip(*moves, strict=True))
    call = partial(pardp.solve_dag, np.where(grid.ravel(), inf, 0), sources, targets, rng.integers(0, 9, len(sources)))
    against(report, "solve_dag, waves", call, "cordon", "sequential")


def cluster(report):
    rng, cluster = np.random.default_rng(1), "applications.cluster."
    call = partial(pardp.cluster, rng.normal(size=10**6), 8)
    against(report, "pruning", call, {cluster + "routes.VALUES_PER_CLASS": inf})
    # It spares the sort, so it pays where NumPy sorts without vector instructions: NumPy 1 on most processors.
    against(report, "histogram", call, {cluster + "by_pruning.binned.BINNED_FROM": inf})
    call = partial(pardp.cluster, rng.normal(size=10_000), 32)
    against(report, "windows", call, {cluster + "by_glws.MOST_WINDOWS": 0}, "cordon")
    call = partial(pardp.cluster, rng.normal(size=50_000), 8000)
    against(report, "penalty search", call, {cluster + "by_glws.MOST_WINDOWS": inf})
    call = partial(pardp.cluster, rng.normal(size=2000), 3, min_size=5)
    against(report, "layers", call, {cluster + "by_glws.FEW_LAYERS": 0, cluster + "by_glws.FEW_STATES": 0})
    call = partial(pardp.cluster, rng.normal(size=(1000, 128)), 16, axis=1)
    against(report, "slices in lockstep", call, {cluster + "by_slices.FEWEST_SLICES": inf})


if __name__ == "__main__":
    main("routes", glws, sequences, trees, cluster)
