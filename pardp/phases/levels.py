"""Row minima of a totally monotone matrix that fits the cache, in a few vectorized levels.

This is divide and conquer, with all the rows of one depth solved together. The first level searches a few evenly
spaced rows in full. Each later level takes more rows, and searches each only between the best columns of the solved
rows on its two sides. That is exact because best columns never fall from one row to the next.

With floats, rounding can make two best columns cross slightly. Every range is therefore clamped, so that it holds at
least one column that its row may use.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.reduce import Entries, counting, range_minima
from pardp.runtime.scheduler import Scheduler

# The NumPy calls of one level take as long as evaluating this many cells. So a narrow matrix takes fewer levels, each
# of which multiplies the solved rows by more than two.
LEVEL_CELLS = 3000


class Staircase:
    """Some rows of a matrix. Row `rows[r]` may use the columns `first[r]..last[r]`, and neither bound ever falls."""

    def __init__(self, entries: Entries, rows: Array, first: Array, last: Array) -> None:
        self.entries = entries
        self.rows = rows
        self.first = first
        self.last = last

    def solve(self, scheduler: Scheduler, height: int, columns: int) -> tuple[Array, Array]:
        """Each row's least value and best column.

        The rows form independent pieces of about `height` rows, which have about `columns` columns in all. These two
        numbers affect only the speed.
        """
        ratio = 1 << (1 + scheduler.afford(LEVEL_CELLS) // columns).bit_length()
        stride = 1
        while stride * ratio <= height:
            stride *= ratio
        level = slice(stride - 1, None, stride)
        least, found = range_minima(scheduler, self.entries, self.rows[level], self.first[level], self.last[level])
        if stride == 1:
            return least, found
        return self.refine(scheduler, stride, least, found, self.first[0], ratio)

    def refine(
        self, scheduler: Scheduler, stride: int, least: Array, found: Array, lowest_column: int, ratio: int = 2
    ) -> tuple[Array, Array]:
        """Each row's least value and best column, given the values `least` and columns `found` of every `stride`-th.

        No best column is below `lowest_column`. Each level divides the stride by `ratio`.
        """
        count = len(self.rows)
        values = np.empty(count, least.dtype)
        # `bounds[r + 1]` is the best column of row r. The padding at both ends bounds the outermost rows.
        bounds = np.empty(count + 1 + stride, np.int64)
        bounds[0] = lowest_column
        bounds[count + 1 :] = self.last[-1]
        best = bounds[1 : count + 1]
        level = slice(stride - 1, None, stride)
        while True:
            values[level], best[level] = least, found
            if stride == 1:
                return values, best
            solved_stride, stride = stride, stride // ratio
            left, right = bounds[::solved_stride], bounds[solved_stride::solved_stride]
            if ratio == 2:
                level = slice(stride - 1, None, solved_stride)
            else:
                # This level includes the solved rows again, so that its rows are evenly spaced.
                level = slice(stride - 1, None, stride)
                left, right = left.repeat(ratio), right.repeat(ratio)
            rows, last = self.rows[level], self.last[level]
            low = np.minimum(np.maximum(left[: len(rows)], self.first[level]), last)
            high = np.maximum(np.minimum(right[: len(rows)], last), low)
            least, found = range_minima(scheduler, self.entries, rows, low, high)


def rectangle_minima(scheduler: Scheduler, entries: Entries, rows: range, low: int, high: int) -> tuple[Array, Array]:
    """`Staircase.solve` for rows that may all use the columns `low..high`. It makes fewer NumPy calls."""
    ratio = 2 + max(scheduler.afford(LEVEL_CELLS), len(rows)) // (high - low + 1)
    stride = 1
    while stride * ratio < len(rows):
        stride *= ratio
    # The last row is repeated until the number of rows is a multiple of the stride.
    padded_count = -(-len(rows) // stride) * stride
    padded_rows = np.minimum(arange(rows.start, rows.start + padded_count), rows.stop - 1)

    cells = entries(arange(low, high + 1), padded_rows[stride - 1 :: stride, None])
    scheduler.count(cells.size)
    values = np.empty(padded_count, cells.dtype)
    values[stride - 1 :: stride] = np.minimum.reduce(cells, 1)
    bounds = np.empty(padded_count + 1, np.int64)  # `bounds[r + 1]` is the best column of row r
    bounds[0] = low
    bounds[stride::stride] = cells.argmin(1) + low

    while stride > 1:
        solved_columns = np.maximum.accumulate(bounds[::stride])
        stride //= ratio
        # Reshaped like this, an array has a group for each solved row. The level takes the other rows of each group.
        shape, level = (-1, ratio, stride), np.s_[:, :-1, -1]
        least, best = _solve_groups(scheduler, entries, padded_rows.reshape(shape)[level].T, solved_columns)
        values.reshape(shape)[level] = least.T
        bounds[1:].reshape(shape)[level] = best.T
    return values[: len(rows)], bounds[1 : len(rows) + 1]


def _solve_groups(scheduler: Scheduler, entries: Entries, rows: Array, bounds: Array) -> tuple[Array, Array]:
    """The least values and best columns of `rows[:, g]`, which all search the columns `bounds[g]..bounds[g + 1]`."""
    group_numbers = counting(len(bounds) - 1)
    widths = bounds[1:] - bounds[:-1] + 1
    # `columns` holds the columns of all the groups, end to end. Those of group g begin at `starts[g]`.
    starts = bounds[:-1] + group_numbers - bounds[0]
    columns = counting(starts.item(-1) + widths.item(-1)) + (bounds[0] - group_numbers).repeat(widths)
    cells = entries(columns, rows.repeat(widths, 1))
    scheduler.count(cells.size)

    least = np.minimum.reduceat(cells, starts, 1)
    places = (cells == least.repeat(widths, 1)).ravel().nonzero()[0]
    if len(places) > least.size:  # some row has a tie, so keep only the first place of each row
        row_starts = starts + arange(0, cells.size, len(columns))[:, None]
        places = places.take(places.searchsorted(row_starts.ravel()))
    return least, columns.take(places % len(columns)).reshape(least.shape)
