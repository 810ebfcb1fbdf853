"""The tree solvers' automatic routes beside their sequential methods."""

from functools import partial

import numpy as np
from harness import agreeing, by_methods, fitting, main, race, sized

import pardp


def gain(report, label, solve, measure, at_least):
    times = race(by_methods(solve, "auto", "sequential"), agreeing(measure), 3, 4)
    report.add(f"{label}: sequential / auto", times["sequential"] / times["auto"], at_least=at_least, seconds=times)


def tree_glws(report):
    n, rng = fitting(10**6, 1000), np.random.default_rng(1)
    nodes = np.arange(n)
    trees = {
        "path": nodes - 1,
        "caterpillar": (nodes - 1) // 2 * 2,
        "random tree": (rng.random(n) * nodes).astype(int),
    }
    for name, parents in trees.items():
        parents[0] = -1
        for lengths, span in ((None, 10), (rng.random(n), 5), (rng.random(n), 5000)):
            solve = partial(pardp.tree_glws, parents, lambda x, y, span=span: (y - x) ** 2 + span**2, lengths=lengths)
            label = f"tree_glws, {name}, {'unit' if lengths is None else 'random'} lengths, span {span}"
            gain(report, label, solve, lambda result: result.values.sum(), 5)


def oat(report):
    weights = np.random.default_rng(1).integers(1, 10**6, fitting(10**6, 1000))
    for name, each in (("random", weights), ("sorted", np.sort(weights)), ("random floats", weights / 7)):
        gain(report, f"oat, {name}", partial(pardp.oat, each), lambda result: result.cost, 5)


def obst(report):
    weights = np.random.default_rng(1).integers(1, 10**6, sized(8001, 81))
    gain(
        report,
        "obst, 4,000 keys",
        partial(pardp.obst, weights[1::2], weights[::2]),
        lambda result: result.cost,
        10,
    )


if __name__ == "__main__":
    main(__doc__, tree_glws, oat, obst)
