"""Knuth's algorithm, which `method="sequential"` runs: the ranges by size, each trying the roots within its bounds."""

from typing import Any

from pardp.core.rounds import Run
from pardp.problems.obst.roots import Roots
from pardp.problems.obst.weights import RangeWeights


def knuth(run: Run, range_weights: RangeWeights) -> tuple[Any, Roots]:
    """Return the optimal cost, and the best root of every range."""
    run.route = "sequential"
    n = len(range_weights.of_empty) - 1
    roots = Roots(run, n)
    costs: list[list[Any]] = [[0] * (n + 1)]  # `costs[size][i]` is the cost of `size` keys from key i on.
    weights = range_weights.of_empty  # The weights of the ranges on the latest diagonal.
    shorter_roots: list[int] = []  # The best roots of the ranges on the diagonal before.
    for size in range(1, n + 1):
        weights = range_weights.of_diagonal(0, size, weights[:-1])
        diagonal_costs, diagonal_roots = [], []
        extra_roots = 0
        for i, weight in enumerate(weights.tolist()):
            best, highest = (shorter_roots[i], shorter_roots[i + 1]) if size > 1 else (i, i)
            last = i + size - 1
            least = costs[best - i][i] + costs[last - best][best + 1]
            if highest > best:
                extra_roots += highest - best
                for root in range(best + 1, highest + 1):
                    cost = costs[root - i][i] + costs[last - root][root + 1]
                    if cost < least:
                        least, best = cost, root
            diagonal_costs.append(least + weight)
            diagonal_roots.append(best)
        costs.append(diagonal_costs)
        roots.of_size(size)[:] = diagonal_roots
        shorter_roots = diagonal_roots
        run.count(len(weights) + extra_roots, steps=len(weights))
        run.advance(len(weights), rounds=len(weights))
    return costs[n][0], roots
