"""Row minima of a totally monotone matrix, by divide and conquer.

Throughout, the leftmost best column never falls as the row grows. Rounding can break that by a
hair, so every range is clamped to stay inside its row's window and to hold a column.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pardp._types import Array
from pardp.phases.ranges import groups, run_starts, spread
from pardp.phases.reduce import Entries, range_minima
from pardp.runtime.team import Team

# Rows plus columns of a piece that is solved whole, in the cache, as one job.
PIECE = 1 << 15
# One level's fixed cost, in cells. A narrower matrix takes fewer levels of more rows.
LEVEL_CELLS = 3000

# Narrows the column ranges `low..high` of some rows to the columns that those rows may use.
Window = Callable[[Array, Array, Array], tuple[Array, Array]]


class Matrix(Protocol):
    def entries(self, columns: Array, rows: Array) -> Array: ...

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]: ...

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None: ...


def row_minima(team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """Store the minima of rows `[start, stop)` over columns `low..high`, for each of several pieces.

    The pieces are not empty, and ascend in both rows and columns.
    """
    while True:
        sizes = stop - start + high - low
        if sizes.sum() <= PIECE:
            _solve_pieces(team, matrix, start, stop, low, high)
            return
        large = (sizes > PIECE) & (stop - start > 1)
        if not large.any():
            break
        # The middle row of each large piece splits it. It stays in the lower half, to be stored there.
        middle = (start[large] + stop[large] - 1) // 2
        _, best = range_minima(team, matrix.entries, middle, *matrix.window(middle, low[large], high[large]))
        lower = (np.arange(len(large)) + large.cumsum() - 1)[large]
        start, stop, low, high = (each.repeat(large + 1) for each in (start, stop, low, high))
        stop[lower] = start[lower + 1] = middle + 1
        high[lower] = low[lower + 1] = best
    jobs = [(matrix, start[part], stop[part], low[part], high[part]) for part in groups(sizes, PIECE)]
    team.map(_solve_pieces, jobs, 8 * int(sizes.sum()))


def _solve_pieces(team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    heights = stop - start
    rows = spread(start, heights) if len(start) > 1 else np.arange(start[0], stop[0])
    first, last = matrix.window(rows, low.repeat(heights), high.repeat(heights))
    columns = int((high - low).sum()) + len(low)
    values, best = _by_levels(team, matrix.entries, rows, first, last, len(rows) // len(start), columns)
    matrix.store(rows if len(start) > 1 else slice(start[0], stop[0]), values, best)


def _by_levels(
    team: Team, entries: Entries, rows: Array, first: Array, last: Array, height: int, columns: int
) -> tuple[Array, Array]:
    """All rows of one stride at once, each between the best columns of the coarser rows around it."""
    count = len(rows)
    ratio = 1 << (1 + LEVEL_CELLS // columns).bit_length() if columns <= LEVEL_CELLS else 2
    stride = 1
    while stride * ratio <= height:
        stride *= ratio
    level = slice(stride - 1, count, stride)
    least, found = range_minima(team, entries, rows[level], first[level], last[level])
    if stride == 1:
        return least, found
    values = np.empty(count, least.dtype)
    # `best[r + 1]` is row r's best column, between two ends that bound nothing.
    best = np.empty(count + 1 + stride, np.int64)
    best[0], best[count + 1 :] = first[0], last[-1]
    while True:
        values[level], best[1 : count + 1][level] = least, found
        if stride == 1:
            return values, best[1 : count + 1]
        coarse, stride = stride, stride // ratio
        level = slice(stride - 1, count, coarse if ratio == 2 else stride)
        chosen = rows[level]
        left, right = best[::coarse], best[coarse::coarse]
        if ratio > 2:
            left, right = left.repeat(ratio), right.repeat(ratio)
        low = np.minimum(np.maximum(left[: len(chosen)], first[level]), last[level])
        high = np.maximum(np.minimum(right[: len(chosen)], last[level]), low)
        least, found = range_minima(team, entries, chosen, low, high)


def best_intervals(
    team: Team, entries: Entries, start: Array, stop: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The best columns of ascending pieces, as runs: each run's first row, and its column.

    A piece left with one column is a run, so the work is O(columns x log rows), however many rows.
    Pieces must not share columns.
    """
    rows, columns = [], []
    while True:
        settled = low == high
        rows.append(start[settled])
        columns.append(low[settled])
        if settled.all():
            break
        start, stop, low, high = (each[~settled] for each in (start, stop, low, high))
        middle = (start + stop) // 2
        _, best = range_minima(team, entries, middle, low, high)
        rows.append(middle)
        columns.append(best)
        start, stop = np.concatenate((start, middle + 1)), np.concatenate((middle, stop))
        low, high = np.concatenate((low, best)), np.concatenate((best, high))
        start, stop, low, high = (each[start < stop] for each in (start, stop, low, high))
    order = np.concatenate(rows).argsort()
    row, column = np.concatenate(rows)[order], np.concatenate(columns)[order]
    new = run_starts(column)
    return row[new], column[new]
