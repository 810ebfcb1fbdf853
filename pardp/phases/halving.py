"""Row minima of a totally monotone matrix by divide and conquer, for any number of pieces at once.

A piece is a range of rows and a range of columns. The best column of its middle row splits it in two, since earlier
rows have no best column to the right of that one, and later rows have none to the left. Pieces are halved until they
fit the cache, and are then finished in parallel by `levels.py`. The work is O((rows + columns) log rows) on any input,
so `row_minima.py` uses this way whenever no quicker one applies.
"""

from typing import Protocol

from pardp._types import Array, arange
from pardp.phases.levels import Staircase
from pardp.phases.ranges import groups, spread
from pardp.phases.reduce import range_minima
from pardp.runtime.scheduler import Scheduler

# A piece with at most this many rows and columns together is solved within the cache, as one part.
CACHED_PIECE = 1 << 15
# Finding the minimum of a row takes about this many array elements. The scheduler decides from that whether to fork.
ELEMENTS_PER_ROW = 50


class Matrix(Protocol):
    """A matrix that is computed on demand, and that keeps the minima which are found for it."""

    def entries(self, columns: Array, rows: Array) -> Array:
        """The entry for each pair of a column and a row."""

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Narrow the column ranges `low..high` to the columns that the rows may use."""

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        """Keep the least value and the best column of each of the rows."""


def solve_by_halving(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """Store the minima of the pieces with the rows `[start[p], stop[p])` and the columns `low[p]..high[p]`."""
    while True:
        sizes = stop - start + high - low
        if sizes.sum() <= CACHED_PIECE:
            _solve_small_pieces(scheduler, matrix, start, stop, low, high)
            return
        is_large = (sizes > CACHED_PIECE) & (stop - start > 1)
        if not is_large.any():
            break
        middle = (start[is_large] + stop[is_large] - 1) // 2
        _, best = range_minima(scheduler, matrix.entries, middle, *matrix.window(middle, low[is_large], high[is_large]))
        # Each large piece becomes two. The middle row stays in the first half, and is stored with that half.
        first_half = (arange(len(is_large)) + is_large.cumsum() - 1)[is_large]
        start, stop, low, high = (each.repeat(is_large + 1) for each in (start, stop, low, high))
        stop[first_half] = start[first_half + 1] = middle + 1
        high[first_half] = low[first_half + 1] = best
    parts = [(matrix, start[part], stop[part], low[part], high[part]) for part in groups(sizes, CACHED_PIECE)]
    scheduler.map(_solve_small_pieces, parts, ELEMENTS_PER_ROW * int(sizes.sum()))


def _solve_small_pieces(
    scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array
) -> None:
    """The pieces ascend in rows and columns, so together they form one staircase."""
    heights = stop - start
    is_single = len(start) == 1
    rows = arange(start[0], stop[0]) if is_single else spread(start, heights)
    first, last = matrix.window(rows, low.repeat(heights), high.repeat(heights))
    columns = int((high - low).sum()) + len(low)
    typical_height = max(len(rows) // len(start), int(heights.max()) // 2)
    values, best = Staircase(matrix.entries, rows, first, last).solve(scheduler, typical_height, columns)
    matrix.store(slice(start[0], stop[0]) if is_single else rows, values, best)
