"""Guess the best columns of some rows from a sample of the columns, then prove the guess.

The proof: if each row's column is its best among all those between its neighbours' columns, total monotonicity makes
it the best of all. That takes two evaluations for each column, where divide and conquer takes one for each level.

`tall_pieces.py` uses this for a sample of the rows of a tall matrix, and has another way for when the proof fails.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases import levels
from pardp.phases.levels import Staircase
from pardp.phases.reduce import range_minima
from pardp.runtime.scheduler import Scheduler

# A proof may repair its guess until the repairs have cost this many times the cells of its first search.
MOST_REPAIR = 2


class _SampledMatrix:
    """Every `spacing`-th column of a staircase. Its rows are numbered by their places in the staircase."""

    def __init__(self, whole: Staircase, spacing: int) -> None:
        self.whole = whole
        self.spacing = spacing

    def real_columns(self, samples: Array, places: Array) -> Array:
        """The column of each sample, or the nearest one that its row may use."""
        columns: Array = np.maximum(samples * self.spacing, self.whole.first[places])
        return np.minimum(columns, self.whole.last[places], out=columns)

    def entries(self, samples: Array, places: Array) -> Array:
        return self.whole.entries(self.real_columns(samples, places), self.whole.rows[places])


def guess(scheduler: Scheduler, matrix: Staircase, spacing: int) -> Array:
    """Each row's best among every `spacing`-th column."""
    sampled = _SampledMatrix(matrix, spacing)
    places = arange(len(matrix.rows))
    first, last = matrix.first // spacing, -(-matrix.last // spacing)
    samples = int(last[-1] - first[0]) + 1
    _, best = Staircase(sampled.entries, places, first, last).solve(scheduler, len(places), samples)
    return sampled.real_columns(best, places)


def prove(
    scheduler: Scheduler, matrix: Staircase, guessed: Array, margin: int, ends: tuple[bool, bool]
) -> tuple[Array, Array] | None:
    """The true minima and best columns, or None if they lie too far from the `guessed` columns.

    Each search reaches `margin` columns further than the proof needs, so that a slightly wrong guess needs no repair.
    `ends` says whether the first row and the last row search all the way out to their bounds. If an end row does not,
    the proof holds only together with another proof that shares that row, and finds the same column for it.
    """
    low, high = _between_neighbours(matrix, guessed, margin, ends)
    cells_left = MOST_REPAIR * int((high - low + 1).sum())
    least, best = range_minima(scheduler, matrix.entries, matrix.rows, low, high)
    while True:
        # A row is unproved if its search did not reach the columns that its neighbours have now found.
        needed_low, needed_high = _between_neighbours(matrix, best, 0, ends)
        unproved = ((needed_low < low) | (needed_high > high)).nonzero()[0]
        if len(unproved) == 0:
            return least, best
        wider_low = np.maximum(np.minimum(low[unproved], needed_low[unproved] - margin), matrix.first[unproved])
        wider_high = np.minimum(np.maximum(high[unproved], needed_high[unproved] + margin), matrix.last[unproved])
        cells_left -= max(int((wider_high - wider_low).sum()), levels.LEVEL_CELLS)
        if cells_left < 0:
            return None
        low[unproved], high[unproved] = wider_low, wider_high
        rows = matrix.rows[unproved]
        least[unproved], best[unproved] = range_minima(scheduler, matrix.entries, rows, wider_low, wider_high)


def _between_neighbours(matrix: Staircase, best: Array, margin: int, ends: tuple[bool, bool]) -> tuple[Array, Array]:
    """For each row, the range that spans its own column in `best` and those of its two neighbours, plus `margin`."""
    before_first = matrix.first[:1] if ends[0] else best[:1]
    after_last = matrix.last[-1:] if ends[1] else best[-1:]
    padded = np.concatenate((before_first, best, after_last))
    before, after = padded[:-2], padded[2:]
    low = np.minimum(np.minimum(before, after), best) - margin
    high = np.maximum(np.maximum(before, after), best) + margin
    return np.maximum(low, matrix.first), np.minimum(high, matrix.last)
