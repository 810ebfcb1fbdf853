"""The paper's OBST, section 5.5: a range depends on shorter ones alone, so each diagonal is a frontier.

One diagonal is less work than a fork. So a job takes a stripe of first keys through several rounds. It
needs a small triangle of the next stripe's cells, and computes those too: both jobs write the same values.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.phases.reduce import range_minima
from pardp.problems.obst.roots import Roots
from pardp.runtime.team import Team

# Rounds in one fork.
DIAGONALS = 32
# The most first keys in one job, and the fewest that are worth two jobs: a diagonal costs each a fixed time.
STRIPE = 6000
FORK_FROM = 2000


def rounds(team: Team, table: "Table") -> Iterator[int]:
    n = table.n
    for first in range(1, n + 1, DIAGONALS):
        sizes, count = range(first, min(first + DIAGONALS, n + 1)), n - first + 1
        stripes = 1 if count < FORK_FROM else 2 * -(-count // (2 * STRIPE))
        team.map(
            _fill, [(table, sizes, *each) for each in blocks(0, count, -(-count // stripes))], count * DIAGONALS * 2
        )
        table.weights, table.next_weights = table.next_weights, table.weights
        for size in sizes:  # the frontier D[i, i + size]
            yield n - size + 1


def solve(run: Run, keys: Array, gaps: Array) -> tuple[Any, Roots]:
    run.enlist(len(keys) ** 2 if len(keys) > FORK_FROM else 0)
    table = Table(run, keys, gaps)
    run.cordon(rounds(run, table))
    return table.sides[table.n], table.roots


class Table:
    """`sides[r + 1, e]` is the cost of the keys between root r and the end e: `e..r-1` if e <= r, else `r+1..e-1`.

    Neighbouring ranges mostly share a root, so a diagonal reads this table along its rows. `weights` are
    those of the ranges on the last diagonal before a fork.
    """

    def __init__(self, team: Team, keys: Array, gaps: Array) -> None:
        self.n, self.roots = len(keys), Roots(team, len(keys))
        self.width = self.n + 1 | 1  # odd, or a diagonal's cells would share lines of the cache
        self.sides = team.empty((self.n + 2) * self.width, keys.dtype)
        self.sides[:: self.width + 1] = self.sides[self.width :: self.width + 1] = 0  # the empty ranges
        self.added = team.share(keys + gaps[1:])
        self.weights, self.next_weights = team.empty((2, self.n + 1), keys.dtype)
        self.weights[:] = gaps


def _fill(team: Team, table: Table, sizes: range, start: int, stop: int) -> None:
    """The ranges of these sizes from the first keys `[start, stop)`, and those further on that they depend on."""
    n, width, sides = table.n, table.width, table.sides
    firsts = arange(start, min(stop + len(sizes) - 1, n - sizes[0] + 1))
    left, weights = sides[width:], table.weights[start:]
    best = firsts if sizes[0] == 1 else table.roots.of_size(sizes[0] - 1)[start : firsts[-1] + 2].astype(np.int64)
    alone = Team()  # a diagonal is too short to fork
    for size in sizes:
        count, right = min(stop + sizes[-1] - size, n - size + 1) - start, left[size:]
        if count <= 0:
            break
        weights = weights[:count] + table.added[start + size - 1 :][:count]

        def entries(roots: Array, first: Array, right: Array = right) -> Array:
            cells = roots * width
            cells += first
            totals: Array = left.take(cells)
            totals += right.take(cells)
            return totals

        # Knuth's bounds. Most leave one root, so all are tried at the lower, and the rest searched.
        low, high = best[:count], best[-count:]
        costs, best = entries(low, firsts[:count]), low.copy()
        alone.count(count)
        if len(wide := (high > low).nonzero()[0]):
            costs[wide], best[wide] = range_minima(alone, entries, firsts.take(wide), low.take(wide), high.take(wide))
        costs += weights
        # The keys `i..i+size-1` are the left side of root i + size, and the right side of root i - 1.
        corner = start * (width + 1)
        left[corner + size * width :: width + 1][:count] = sides[corner + size :: width + 1][:count] = costs
        table.roots.of_size(size)[start : start + count] = best
    else:
        table.next_weights[start : start + count] = weights
    team.count(alone.work, alone.steps)
