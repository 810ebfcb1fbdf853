"""The paper's bounds on the work, the rounds and the steps of the Cordon method, at every size and depth.

Each problem has a few families of input. A family takes a size and a depth, and gives a call that takes about that many
rounds. The rounds themselves are compared with the paper's measure, which is computed from the sequential answer.
"""

import math
from functools import partial

import numpy as np
import oracles
import pytest

import pardp
from pardp._workloads import WORKLOADS

SIZES = (64, 257, 1024)
MOST_WORK_RATIO = 15


def rng():
    return np.random.default_rng(0)


def noisy_line(n, depth):
    return np.arange(n) + rng().integers(0, n * n // depth**2, n)


def fall_then_rise(n, depth):
    return np.append(np.arange(n, depth - 1, -1), n + np.arange(1, depth))


def concave(cost, offers):
    return partial(pardp.glws, len(offers) - 1, cost, shape="concave", transform=lambda value, j: offers[j])


def random_tree(n, depth, reach, shape):
    """Each node hangs from one of the `reach` nodes before it."""
    parents = np.append(-1, np.maximum(np.arange(1, n) - rng().integers(1, reach + 1, n - 1), 0))
    call = partial(pardp.tree_glws, parents, lengths=rng().integers(1, 10, n), shape=shape)
    if shape == "convex":
        return partial(call, lambda x, y: (y - x) ** 2 + (5 * n // (reach * depth)) ** 2)
    offers = rng().random(n) * n / depth
    return partial(call, lambda x, y: np.sqrt(y - x), transform=lambda value, node: offers[node])


def convex_gaps(n, depth):
    def gap(start, stop):
        return 3 + (stop - start) ** 2

    return partial(pardp.gap_distance, *WORKLOADS["gap_distance"].make(n, depth).args[:2], gap, gap, shape="convex")


FAMILIES = {name: workload.make for name, workload in WORKLOADS.items() if name not in ("cluster", "align")} | {
    "lis, a noisy line": lambda n, depth: partial(pardp.lis, noisy_line(n, depth)),
    "lis, a fall and a rise": lambda n, depth: partial(pardp.lis, fall_then_rise(n, depth)),
    "lcs, unrelated": lambda n, depth: partial(pardp.lcs, *rng().integers(0, max(n * n // depth**2, 8), (2, n))),
    "glws, squares": lambda n, depth: partial(pardp.glws, n, lambda j, i: (i - j) ** 2 + (n // depth) ** 2),
    "glws, concave": lambda n, depth: concave(lambda j, i: np.sqrt(i - j), rng().random(n + 1) * n / depth),
    "glws, concave with dips": lambda n, depth: concave(
        lambda j, i: np.sqrt(i - j), np.where(np.arange(n + 1) % (n // depth), n, -np.arange(n + 1.0))
    ),
    "tree_glws, deep": partial(random_tree, reach=4, shape="convex"),
    "tree_glws, concave": partial(random_tree, reach=40, shape="concave"),
    "gap_distance, convex": convex_gaps,
    "oat, rising": lambda n, depth: partial(pardp.oat, 2.0 ** (np.arange(n) * min(depth, 900) / n)),
}
# These problems have quadratically many states, at least at their greatest depth.
SMALLER_SIZES = {"gap_distance": (64,), "k_glws": (64, 257), "obst": (64, 257), "knuth_yao": (64, 257)}


def longest_chain(decisions):
    chains = np.zeros(len(decisions), int)
    for state, decision in enumerate(decisions):  # a decision has a lower number than its state
        chains[state] = chains[decision] + 1 if decision >= 0 else 0
    return chains.max()


def bounds(problem, n, depth, call, result):
    """The most work, the range of the rounds, and the most steps for each round."""
    log = math.log2(n)
    if problem in ("lis", "lcs_of_matches"):  # O(n log k) work and O(k log n) span
        return 10 * n * math.log2(result.length + 1), [result.length], log + 3
    if problem == "lcs":  # O(L log n) work, besides the sort, and O(k log n) span
        matches = np.equal.outer(*call.args).sum()
        return 10 * (n + matches) * log, [result.length], 3 * log
    if problem == "glws":  # O(n log n) work and O(k log^2 n) span
        return 5 * n * log, [oracles.effective_depth(result.decisions)], log**2
    if problem == "k_glws":  # O(k n log n) work and O(k log^2 n) span
        return 2 * depth * n * log, [depth], log
    if problem == "gap_distance":  # O(nm log n) work and O(k log^2 n) span
        return 8 * n * n * log, range(1, 2 * n + 1), log**2
    if problem == "tree_glws":  # O(n log^3 n) work and O(k log^4 n) span
        chain = longest_chain(result.decisions)
        return n * log**2, [chain] if call.keywords.get("shape") != "concave" else range(chain, n), log**3
    if problem == "oat":  # O(n log^2 n) work and O(h log^3 n) span
        return 2 * n * log**2, range(1, int(result.depths.max() * log)), 2 * log**2
    if problem == "solve_dag":  # one offer for each edge
        layers = -(-n // -(-n // depth))  # a state needs an edge from the layer before its own
        return len(call.args[1]), [layers], 15
    return 2 * n * n, [n if problem == "obst" else n - 1], 2  # O(n^2) work in n rounds


@pytest.mark.parametrize("family", FAMILIES)
def test_the_counters_follow_the_theorems(family):
    problem = family.partition(",")[0]
    for n in SMALLER_SIZES.get(problem, SIZES):
        for depth in [depth for depth in (1, 2, 8, 32, 128) if depth < n] + [n]:
            call = FAMILIES[family](n, depth)
            sequential, stats = call(method="sequential"), call(method="cordon").stats
            most_work, rounds, most_steps = bounds(problem, n, depth, call, sequential)
            most_ratio = max(MOST_WORK_RATIO, 2 * math.log2(n) if problem in ("oat", "lcs") else 0)
            assert stats.work <= min(most_work, most_ratio * sequential.stats.work), (n, depth)
            assert stats.rounds in rounds and stats.steps <= most_steps * max(stats.rounds, 1), (n, depth)


@pytest.mark.parametrize("n", [64, 1024, 16_384])
def test_the_deepest_inputs(n):
    rising, offers = np.arange(n), 0.3 * np.log1p(np.arange(n + 1))
    calls = [partial(pardp.lis, rising)]
    if n <= 1024:  # beyond that, these take seconds
        calls += [partial(pardp.lcs, rising, rising), partial(pardp.lcs_of_matches, rising, rising)]
        calls += [concave(lambda j, i: np.log(i - j), offers)]
    for call in calls:
        stats = call(method="cordon").stats
        assert stats.rounds == n and stats.work <= 10 * call(method="sequential").stats.work
