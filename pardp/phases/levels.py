"""Row minima of a cache-sized staircase, level by level: all rows of one stride at once.

Each row is searched between the best columns of the coarser rows around it. Rounding can make those
cross by a hair, so every range is clamped to stay inside its row's window and to hold a column.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.reduce import Entries, counting, range_minima
from pardp.runtime.scheduler import Scheduler

# One level's fixed cost, in cells. A narrower matrix takes fewer levels of more rows.
LEVEL_CELLS = 3000


class Levels:
    """Row `rows[r]` may use the columns `first[r]..last[r]`, and neither bound ever falls."""

    def __init__(self, entries: Entries, rows: Array, first: Array, last: Array) -> None:
        self.entries, self.rows, self.first, self.last = entries, rows, first, last

    def solve(self, scheduler: Scheduler, height: int, columns: int) -> tuple[Array, Array]:
        """Minima and best columns. Rows come in independent pieces of about `height`, over `columns` in all."""
        ratio = 1 << (1 + LEVEL_CELLS // columns).bit_length() if columns <= LEVEL_CELLS else 2
        stride = 1
        while stride * ratio <= height:
            stride *= ratio
        level = slice(stride - 1, None, stride)
        least, found = range_minima(scheduler, self.entries, self.rows[level], self.first[level], self.last[level])
        if stride == 1:
            return least, found
        return self.refine(scheduler, stride, least, found, self.first[0], ratio)

    def refine(
        self, scheduler: Scheduler, stride: int, least: Array, found: Array, floor: int, ratio: int = 2
    ) -> tuple[Array, Array]:
        """Finish from the answers of every `stride`-th row. No best column is below `floor`."""
        count, level = len(self.rows), slice(stride - 1, None, stride)
        values = np.empty(count, least.dtype)
        # `best[r + 1]` is row r's best column, between the outer bounds.
        best = np.empty(count + 1 + stride, np.int64)
        best[0], best[count + 1 :] = floor, self.last[-1]
        while True:
            values[level], best[1 : count + 1][level] = least, found
            if stride == 1:
                return values, best[1 : count + 1]
            coarse, stride = stride, stride // ratio
            level = slice(stride - 1, None, coarse if ratio == 2 else stride)
            rows, last = self.rows[level], self.last[level]
            left, right = best[::coarse], best[coarse::coarse]
            if ratio > 2:
                left, right = left.repeat(ratio), right.repeat(ratio)
            low = np.minimum(np.maximum(left[: len(rows)], self.first[level]), last)
            high = np.maximum(np.minimum(right[: len(rows)], last), low)
            least, found = range_minima(scheduler, self.entries, rows, low, high)


def rectangle_minima(scheduler: Scheduler, entries: Entries, rows: range, low: int, high: int) -> tuple[Array, Array]:
    """`Levels.solve` where all the rows may use the same few columns, so that a level's fixed cost matters most.

    The rows between two coarser ones share their columns. So a level is one array: a line for each such row, and the
    columns of all the groups end to end.
    """
    ratio, stride = max(int(1.5 + 1.5 * (LEVEL_CELLS / (high - low + 1)) ** 0.7), 2), 1
    while stride * ratio * 3 // 2 < len(rows):
        stride *= ratio
    # The last row is repeated to fill its group. `best[r + 1]` is row r's best column.
    padded = np.minimum(arange(rows.start, rows.start - len(rows) // -stride * stride), rows.stop - 1)
    cells = entries(arange(low, high + 1), padded[stride - 1 :: stride, None])
    values, best = np.empty(len(padded), cells.dtype), np.empty(len(padded) + 1, np.int64)
    best[0], best[stride::stride], values[stride - 1 :: stride] = (
        low,
        cells.argmin(1) + low,
        np.minimum.reduce(cells, 1),
    )
    scheduler.count(cells.size)
    while stride > 1:
        bounds, stride = np.maximum.accumulate(best[::stride]), stride // ratio
        level, groups = (slice(None), slice(-1), -1), (-1, ratio, stride)  # of an array reshaped to its groups
        widths = bounds[1:] - bounds[:-1] + 1
        starts = bounds[:-1] + counting(len(widths)) - low
        columns = counting(starts.item(-1) + widths.item(-1)) + (low - counting(len(widths))).repeat(widths)
        cells = entries(columns, padded.reshape(groups)[level].T.repeat(widths, 1))
        least = np.minimum.reduceat(cells, starts, 1)
        places = (cells == least.repeat(widths, 1)).ravel().nonzero()[0]
        if len(places) > least.size:
            places = places.take(places.searchsorted((starts + arange(0, cells.size, len(columns))[:, None]).ravel()))
        values.reshape(groups)[level] = least.T
        best[1:].reshape(groups)[level] = columns.take(places % len(columns)).reshape(least.shape).T
        scheduler.count(cells.size)
    return values[: len(rows)], best[1 : len(rows) + 1]
