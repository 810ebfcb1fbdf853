"""Guess the best columns of some rows from a sample of the columns, then prove the guess.

The proof: if each row's column is its best among all those between its neighbours' columns, total
monotonicity makes it the best of all. That takes two evaluations a column, where divide and conquer
takes one for each level.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.levels import Levels
from pardp.phases.reduce import range_minima
from pardp.runtime.scheduler import Scheduler

# A failed proof widens its ranges and tries again, this often and with this many times the cells.
ATTEMPTS = 6
MOST_GROWTH = 2


class _Sample:
    def __init__(self, whole: Levels, spacing: int) -> None:
        self.whole, self.spacing = whole, spacing

    def columns(self, columns: Array, rows: Array) -> Array:
        inside: Array = np.minimum(np.maximum(columns * self.spacing, self.whole.first[rows]), self.whole.last[rows])
        return inside

    def __call__(self, columns: Array, rows: Array) -> Array:
        return self.whole.entries(self.columns(columns, rows), self.whole.rows[rows])


def guess(scheduler: Scheduler, matrix: Levels, spacing: int) -> Array:
    """Each row's best among every `spacing`-th column."""
    sample, rows = _Sample(matrix, spacing), arange(len(matrix.rows))
    first, last = matrix.first // spacing, -(-matrix.last // spacing)
    _, best = Levels(sample, rows, first, last).solve(scheduler, len(rows), int(last[-1] - first[0]) + 1)
    return sample.columns(best, rows)


def prove(
    scheduler: Scheduler, matrix: Levels, best: Array, margin: int, ends: tuple[bool, bool]
) -> tuple[Array, Array] | None:
    """The minima and best columns near the guess `best`, or None if the guess is too far off.

    An end row searches out to its bound if `ends` says so. Otherwise the proof holds only together
    with another that shares that row, and finds the same column for it.
    """
    low, high = _between_neighbours(matrix, best, margin, ends)
    budget = MOST_GROWTH * int((high - low + 1).sum())
    least, best = range_minima(scheduler, matrix.entries, matrix.rows, low, high)
    for _ in range(ATTEMPTS):
        needed_low, needed_high = _between_neighbours(matrix, best, 0, ends)
        short = ((needed_low < low) | (needed_high > high)).nonzero()[0]
        if len(short) == 0:
            return least, best
        low[short] = np.maximum(np.minimum(low[short], needed_low[short] - margin), matrix.first[short])
        high[short] = np.minimum(np.maximum(high[short], needed_high[short] + margin), matrix.last[short])
        if (budget := budget - int((high[short] - low[short]).sum())) < 0:
            break
        least[short], best[short] = range_minima(scheduler, matrix.entries, matrix.rows[short], low[short], high[short])
    return None


def _between_neighbours(matrix: Levels, best: Array, margin: int, ends: tuple[bool, bool]) -> tuple[Array, Array]:
    around = np.concatenate(
        (matrix.first[:1] if ends[0] else best[:1], best, matrix.last[-1:] if ends[1] else best[-1:])
    )
    low = np.minimum(np.minimum(around[:-2], around[2:]), best) - margin
    high = np.maximum(np.maximum(around[:-2], around[2:]), best) + margin
    return np.maximum(low, matrix.first), np.minimum(high, matrix.last)
