"""The paper's OBST: the ranges of one size depend on smaller ones alone, so each diagonal is a frontier."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.reduce import range_minima
from pardp.runtime.team import Team


def solve(run: Run, keys: Array, gaps: Array, roots: list[Array]) -> Any:
    diagonals = Diagonals(keys, gaps, roots)
    run.cordon(diagonals.rounds(run))
    return diagonals.optimum()


class Diagonals:
    """`sides[r, e]` is the cost of the keys between root r and the end e: `e..r-1` if e <= r, else `r+1..e-1`.

    Neighbouring ranges mostly share a root, so a diagonal reads this table along its rows.
    """

    def __init__(self, keys: Array, gaps: Array, roots: list[Array]) -> None:
        self.keys, self.gaps, self.roots = keys, gaps, roots
        self.width = len(keys) + 1 | 1  # odd, or a diagonal's cells would share lines of the cache
        self.sides = np.zeros((len(keys) + 2) * self.width, keys.dtype)  # with a spare row at each end

    def rounds(self, team: Team) -> Iterator[int]:
        n, width, sides = len(self.keys), self.width, self.sides
        added, weights, firsts = self.keys + self.gaps[1:], self.gaps, np.arange(n)
        best, left = firsts, sides[width:]
        for size in range(1, n + 1):
            count, right = n - size + 1, left[size:]
            weights = weights[:count] + added[size - 1 :]

            def entries(roots: Array, first: Array, right: Array = right) -> Array:
                cells = roots * width
                cells += first
                totals: Array = left.take(cells)
                totals += right.take(cells)
                return totals

            # Knuth's bounds. Most leave one root, so all are tried at the lower, and the rest searched.
            low, high = best[:count], best[-count:]
            costs, best = entries(low, firsts[:count]), low.copy()
            team.count(count)
            if len(wide := (high > low).nonzero()[0]):
                costs[wide], best[wide] = range_minima(team, entries, wide, low.take(wide), high.take(wide))
            costs += weights
            # The keys `i..i+size-1` are the left side of root i + size, and the right side of root i - 1.
            left[size * width :: width + 1][:count] = sides[size :: width + 1][:count] = costs
            self.roots[size - 1][:] = best
            yield count

    def optimum(self) -> np.generic:
        cost: np.generic = self.sides[len(self.keys)]
        return cost
