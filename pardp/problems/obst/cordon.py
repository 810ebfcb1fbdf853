"""The paper's OBST, section 5.5: a range depends on shorter ones alone, so each diagonal is a frontier.

One diagonal is less work than a fork. So a part takes a stripe of first keys through several rounds. It
needs a small triangle of the next stripe's cells, and computes those too: both parts write the same values.
Each stripe pays for every round's NumPy calls, so stripes are as few as the workers, and a cell is counted once.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.obst.roots import Roots
from pardp.runtime.scheduler import Scheduler

# Rounds in one fork.
DIAGONALS = 128
# A cell is written to two lines of the cache that no neighbour shares, which costs as much as this many elements.
CELL_WEIGHT = 20
# A stripe of fewer keys than about this is mostly overhead.
SHORTEST_STRIPE = 250
# So few ranges with several roots to try are quicker one by one.
FEW_SEARCHES = 5


def rounds(scheduler: Scheduler, table: "Table") -> Iterator[int]:
    n = table.n
    for first in range(1, n + 1, DIAGONALS):
        sizes, count = range(first, min(first + DIAGONALS, n + 1)), n - first + 1
        effort = CELL_WEIGHT * DIAGONALS * count
        edges = _stripes(table, first, max(min(scheduler.width(effort), count // SHORTEST_STRIPE), 1))
        scheduler.map(_fill, [(slice(*stripe), table, sizes) for stripe in pairwise(edges)], effort)
        scheduler.steps += 2 * len(sizes)  # the lowest roots, and then the others
        table.weights, table.next_weights = table.next_weights, table.weights
        for size in sizes:  # the frontier D[i, i + size]
            yield n - size + 1


def _stripes(table: "Table", size: int, ways: int) -> list[int]:
    """The edges of stripes of about equal work: their ranges, and the roots that lie between their neighbours' best."""
    count = table.n - size + 1
    work = arange(count) + table.roots.of_size(size - 1)[:count] if size > 1 else arange(count)
    return sorted({0, *work.searchsorted(np.linspace(work[0], work[-1], ways + 1)[1:-1]).tolist(), count})


def solve(run: Run, keys: Array, gaps: Array) -> tuple[Any, Roots]:
    run.acquire_pool(len(keys) ** 2)
    table = Table(run, keys, gaps)
    run.cordon(rounds(run, table))
    return table.sides[table.n], table.roots


class Table:
    """`sides[r + 1, e]` is the cost of the keys between root r and the end e: `e..r-1` if e <= r, else `r+1..e-1`.

    Neighbouring ranges mostly share a root, so a diagonal reads this table along its rows. `weights` are
    those of the ranges on the last diagonal before a fork.
    """

    def __init__(self, scheduler: Scheduler, keys: Array, gaps: Array) -> None:
        self.n, self.roots = len(keys), Roots(scheduler, len(keys))
        self.width = self.n + 1 | 1  # odd, or a diagonal's cells would share lines of the cache
        self.sides = scheduler.empty((self.n + 2) * self.width, keys.dtype)
        self.sides[:: self.width + 1] = self.sides[self.width :: self.width + 1] = 0  # the empty ranges
        self.added = scheduler.share(keys + gaps[1:])
        self.weights, self.next_weights = scheduler.empty((2, self.n + 1), keys.dtype)
        self.weights[:] = gaps


def _fill(scheduler: Scheduler, stripe: slice, table: Table, sizes: range) -> None:
    """The ranges of these sizes from a stripe of first keys, and those further on that they depend on.

    A stripe is short, so the time goes by the number of NumPy calls.
    """
    n, width, start, own = table.n, table.width, stripe.start, stripe.stop - stripe.start
    left, weights, added = table.sides[width + start :], table.weights[start:], table.added[start:]
    reach, beyond, roots = own + sizes[-1], n + 1 - start, table.roots
    firsts, rows = arange(min(reach - sizes[0], beyond - sizes[0])), arange(0, (n + 1) * width, width)
    # The ranges of one key have one root. It also stands for their lower bound.
    best = firsts + start if sizes[0] == 1 else roots.of_size(sizes[0] - 1)[start:][: len(firsts) + 1].astype(np.int64)
    # The keys `i..i+size-1` are the left side of root i + size, and the right side of root i - 1.
    as_left, as_right, stride = (
        table.sides[start * (width + 1) + width :],
        table.sides[start * (width + 1) :],
        width + 1,
    )
    for size in sizes:
        if (count := (reach if reach < beyond else beyond) - size) <= 0:
            return
        right, weights = left[size:], weights[:count] + added[size - 1 : size - 1 + count]
        # Knuth's bounds. Most leave one root, so all are tried at the lower, and the rest searched.
        best, high = best[:count], best[-count:]
        cells = best * width
        cells += firsts[:count]
        costs = left.take(cells)
        costs += right.take(cells)
        scheduler.work += (counted := own if own < count else count)
        if size > 1 and (lowest := best.item(0) + 1) <= (highest := high.item(-1)):
            # Each root above the lowest is the next one to try for exactly one range.
            scheduler.work += high.item(counted - 1) - lowest + 1
            if len(wide := (high != best).nonzero()[0]) > FEW_SEARCHES:
                _search_together(left, right, rows[lowest : highest + 1], wide, costs, best, high)
            else:
                for i in wide.tolist():
                    low = best.item(i) + 1
                    column = slice(low * width + i, high.item(i) * width + i + 1, width)
                    totals = left[column] + right[column]
                    if totals.item(place := totals.argmin()) < costs.item(i):
                        costs[i], best[i] = totals[place], low + place
        costs += weights
        as_left[size * width : size * width + count * stride : stride] = costs
        as_right[size : size + count * stride : stride] = costs
        place = roots.place(size) + start
        roots.table[place : place + count] = best
    table.next_weights[start : start + count] = weights


def _search_together(
    left: Array, right: Array, rows: Array, wide: Array, costs: Array, best: Array, high: Array
) -> None:
    """Improve the `wide` ranges by their roots above `best`, up to `high`. End to end, those have these `rows`."""
    lowest, starts = best.item(0) + 1, best.take(wide)
    widths = high.take(wide) - starts
    starts -= lowest - 1
    cells = wide.repeat(widths)
    cells += rows
    totals = left.take(cells)
    totals += right.take(cells)
    least = np.minimum.reduceat(totals, starts)
    if len(better := (least < costs.take(wide)).nonzero()[0]):
        places, wide = (totals == least.repeat(widths)).nonzero()[0], wide.take(better)
        costs[wide] = least.take(better)
        best[wide] = places.take(places.searchsorted(starts.take(better))) + lowest
