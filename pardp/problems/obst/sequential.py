"""Knuth's algorithm: the best root of a range lies between those of the range less either end."""

from typing import Any

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.obst.roots import Roots


def knuth(run: Run, keys: Array, gaps: Array) -> tuple[Any, Roots]:
    """The optimum, and the best root of every range."""
    n, work, roots = len(keys), 0, Roots(run, len(keys))
    added, weights = (keys + gaps[1:]).tolist(), gaps.tolist()
    costs: list[list[Any]] = [[0] * (n + 1)]  # by size, then first key
    shorter: list[int] = []
    run.route = "sequential"
    for size in range(1, n + 1):
        weights = [weight + more for weight, more in zip(weights, added[size - 1 :], strict=False)]
        diagonal, best = [], []
        for i, weight in enumerate(weights):
            root, high = (shorter[i], shorter[i + 1]) if size > 1 else (i, i)
            last = i + size - 1
            least = costs[root - i][i] + costs[last - root][root + 1]
            if high > root:
                work += high - root
                for other in range(root + 1, high + 1):
                    total = costs[other - i][i] + costs[last - other][other + 1]
                    if total < least:
                        least, root = total, other
            diagonal.append(least + weight)
            best.append(root)
        costs.append(diagonal)
        roots.of_size(size)[:] = shorter = best
        run.count(len(best), len(best))
        run.advance(len(best), rounds=len(best))
    run.work += work
    return costs[n][0], roots
