"""The paper's OBST algorithm (section 5.5), which `method="cordon"` runs.

A range depends only on shorter ranges. So the frontier of round s is the diagonal of all the ranges of s keys, and
Knuth's recurrence is evaluated for all of them at once.

One diagonal is too little work for a fork. So each process takes a *stripe* of first keys through many rounds. The
last ranges of a stripe depend on a small triangle of ranges in the next stripe, and both processes compute those and
write the same values. Each range is counted once, so the number of stripes changes no counter.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.obst.roots import Roots
from pardp.problems.obst.table import CostTable, Diagonal
from pardp.problems.obst.weights import RangeWeights
from pardp.runtime.scheduler import Scheduler

# The rounds that one fork covers.
ROUNDS_PER_FORK = 128
# A range is written to two cache lines of its own, so it takes as long as this many array elements.
ELEMENTS_PER_RANGE = 20
# Every stripe pays for each round's NumPy calls, so a stripe of fewer keys than this is mostly overhead.
SHORTEST_STRIPE = 250


def rounds(run: Run, table: CostTable) -> Iterator[int]:
    """Finalize the ranges of one size in each round, and yield their number."""
    n = table.n
    for first_size in range(1, n + 1, ROUNDS_PER_FORK):
        sizes = range(first_size, min(first_size + ROUNDS_PER_FORK, n + 1))
        # Apply Knuth's recurrence to the diagonals of these sizes, in parallel over stripes of first keys.
        effort = ELEMENTS_PER_RANGE * ROUNDS_PER_FORK * (n - first_size + 1)
        stripes = _cut_stripes(table, first_size, run.width(effort))
        run.map(_solve_stripe, [(table, stripe, sizes) for stripe in stripes], effort)
        run.steps += 2 * len(sizes)  # A round tries the lowest root of each range, and then the others.
        table.weights, table.next_weights = table.next_weights, table.weights
        for size in sizes:
            frontier = range(n - size + 1)  # The first keys of the ranges of this size.
            if run.recording is not None:
                run.recording.add(arange(len(frontier)), arange(len(frontier)) + size)
            yield len(frontier)


def _solve_stripe(scheduler: Scheduler, table: CostTable, stripe: range, sizes: range) -> None:
    """Knuth's recurrence, for the ranges of these sizes whose first key is in the stripe, and those that they need."""
    start = stripe.start
    weights = table.weights[start:]
    # `best[i]` is the best root of the range that starts at key `start + i`, on the latest diagonal.
    best = arange(start, table.n) if sizes[0] == 1 else table.roots.of_size(sizes[0] - 1)[start:].astype(np.int64)
    for size in sizes:
        count = min(stripe.stop + sizes[-1], table.n + 1) - size - start
        if count <= 0:
            return
        # Knuth's bounds are the best roots of the range without its last key, and without its first key.
        lowest = best[:count]
        highest = lowest if size == 1 else best[1 : count + 1]
        counted = min(len(stripe), count)
        scheduler.work += counted + (0 if size == 1 else highest.item(counted - 1) - lowest.item(0))

        diagonal = table.diagonal(start, size, count)
        costs, best = _best_roots(diagonal, lowest, highest)
        weights = table.range_weights.of_diagonal(start, size, weights[:count])
        costs += weights
        table.store(start, size, costs, best)
    table.next_weights[start : start + len(weights)] = weights


def _best_roots(diagonal: Diagonal, lowest: Array, highest: Array) -> tuple[Array, Array]:
    """Return the least cost of each range's two subtrees, and the smallest root in `lowest..highest` that gives it.

    The roots are written over `lowest`.
    """
    # Most ranges have only one root to try.
    costs = diagonal.subtree_costs(diagonal.ranges, lowest)
    wide = (highest != lowest).nonzero()[0]
    if len(wide) == 0:
        return costs, lowest

    # One range's highest root is the next one's lowest. So the other roots to try are consecutive numbers, and each of
    # them belongs to exactly one range.
    first_root = lowest.item(0) + 1
    roots = arange(first_root, highest.item(-1) + 1)
    lowest_of_wide = lowest.take(wide)
    root_counts = highest.take(wide) - lowest_of_wide
    offsets = lowest_of_wide - (first_root - 1)  # Where each wide range's roots start in `roots`.
    candidates = diagonal.subtree_costs(wide.repeat(root_counts), roots)
    least = np.minimum.reduceat(candidates, offsets)
    better = (least < costs.take(wide)).nonzero()[0]
    if len(better):
        improved = wide.take(better)
        minima = (candidates == least.repeat(root_counts)).nonzero()[0]
        costs[improved] = least.take(better)
        lowest[improved] = first_root + minima.take(minima.searchsorted(offsets.take(better)))
    return costs, lowest


def _cut_stripes(table: CostTable, size: int, processes: int) -> list[range]:
    """Cut the first keys of a diagonal into stripes of about equal work, at most one for each process."""
    count = table.n - size + 1
    stripe_count = max(min(processes, count // SHORTEST_STRIPE), 1)
    # Up to each range, the roots to try are one for each range, and as many more as the best root has moved.
    work_so_far = arange(count) + (table.roots.of_size(size - 1)[:count] if size > 1 else 0)
    shares = np.linspace(work_so_far[0], work_so_far[-1], stripe_count + 1)[1:-1]
    edges = sorted({0, *work_so_far.searchsorted(shares).tolist(), count})
    return [range(start, stop) for start, stop in pairwise(edges)]


def solve(run: Run, range_weights: RangeWeights) -> tuple[Any, Roots]:
    """Return the optimal cost, and the best root of every range."""
    run.acquire_pool((len(range_weights.of_empty) - 1) ** 2)
    table = CostTable(run, range_weights)
    run.cordon(rounds(run, table))
    return table.total_cost(), table.roots
