"""The least entry of each row of a matrix over a given range of columns, and the leftmost column that has it.

This is the parallel reduce of the paper, and the step in which most of the algorithms do their work. It assumes
nothing about the matrix, and evaluates every *cell* of every range, each of which counts as one unit of work. The
cells of many rows are flattened into one array, so that one call of the cost function serves them all.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, arange, infinity
from pardp.phases.blockwise import in_parts
from pardp.phases.ranges import run_starts, split_by
from pardp.runtime.scheduler import Scheduler

# The entries of a matrix, as a function of columns and rows that broadcast together.
Entries = Callable[[Array, Array], Array]

# About this many cells are evaluated by one call, so that a cost function's temporaries stay in the cache.
BLOCK = 20_000
# The weight of a cell for `count_parts`. A part makes few NumPy calls, so it must be long to be worth a job.
CELL_WEIGHT = 0.3
# For rows of at least this mean width, one call for each row is quicker than flattening the rows together.
WIDE = 3000
# For rows below this mean width, NumPy's `repeat` and `reduceat` are slow, because they pay for every row.
NARROW = 12

_COUNTING = arange(3 * BLOCK)


def range_minima(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The least entry of each row in the columns `low..high`, and its column. Both ends are included."""
    widths = high - low
    widths += 1
    ends = widths.cumsum()
    cells = int(ends[-1])
    if cells > 2 * BLOCK and len(rows) == 1:
        least, best = row_minimum(scheduler, entries, rows, low.item(), high.item())
        return np.array([least], np.float64 if isinstance(least, float) else np.int64), np.array([best], np.int64)
    scheduler.steps += 1
    if cells <= 2 * BLOCK:
        return _one_block(scheduler, entries, rows, low, widths, ends)
    if widths.max() > 2 * BLOCK:
        return _split_wide_rows(scheduler, entries, rows, low, high)
    parts = [(entries, rows, low, widths, part) for part in split_by(widths, CELL_WEIGHT)]
    # Each row and its answer travel in a message, which takes about as long as a narrow row's cells do.
    cells_worth_forking = max(cells - NARROW * len(rows), 0)
    return joined(scheduler.map(_some_rows, parts, 2 * cells_worth_forking))


def row_minimum(scheduler: Scheduler, entries: Entries, row: Array, low: int, high: int) -> tuple[Any, int]:
    """`range_minima` for an array of one row, with Python numbers in and out."""
    width = high - low + 1
    scheduler.count(width)
    if width <= BLOCK:
        return _least_of_part(scheduler, slice(0, width), entries, row, low)
    return min(in_parts(scheduler, _least_of_part, width, entries, row, low, weight=CELL_WEIGHT, effort=2))


def _least_of_part(scheduler: Scheduler, part: slice, entries: Entries, row: Array, low: int) -> tuple[Any, int]:
    values = entries(arange(low + part.start, low + part.stop), row)
    place = int(values.argmin())
    return values.item(place), low + part.start + place


def _split_wide_rows(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Cut each row into pieces of at most `BLOCK` columns, treat those as rows, and take each row's best piece."""
    piece_counts = (high - low) // BLOCK + 1
    first_piece = piece_counts.cumsum() - piece_counts
    owner = arange(len(rows)).repeat(piece_counts)  # the row of each piece
    piece_low = low[owner] + (arange(len(owner)) - first_piece[owner]) * BLOCK
    piece_high = np.minimum(piece_low + BLOCK - 1, high[owner])
    values, columns = range_minima(scheduler, entries, rows[owner], piece_low, piece_high)
    least, best_piece = segment_minima(values, owner, first_piece)
    return least, columns[best_piece]


def _some_rows(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, widths: Array, part: slice
) -> tuple[Array, Array]:
    return _one_block(scheduler, entries, rows[part], low[part], widths[part], widths[part].cumsum())


def joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The values and the columns of several parts, each concatenated."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([values for values, _ in parts]), np.concatenate([columns for _, columns in parts])


def _one_block(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, widths: Array, ends: Array
) -> tuple[Array, Array]:
    """The minima of rows whose cells fit the cache. In the flat array of cells, row `r` ends at `ends[r]`."""
    cells = int(ends[-1])
    scheduler.work += cells
    if cells == len(rows):
        return entries(low, rows), low.copy()
    if len(rows) == 1 or cells >= WIDE * len(rows):
        return _wide_rows(entries, rows, low, widths)
    if cells < NARROW * len(rows):
        return _narrow_rows(entries, rows, low, ends - widths, cells)
    starts = ends - widths
    columns = (low - starts).repeat(widths)  # the column of each cell, once its place is added
    columns += counting(cells)
    values = entries(columns, rows.repeat(widths))
    least = np.minimum.reduceat(values, starts)
    places = (values == least.repeat(widths)).nonzero()[0]
    if len(places) > len(rows):  # there are ties, so keep the first place in each row
        places = places.take(places.searchsorted(starts))
    return least, columns.take(places)


def _wide_rows(entries: Entries, rows: Array, low: Array, widths: Array) -> tuple[Array, Array]:
    found = []
    for index, (start, width) in enumerate(zip(low.tolist(), widths.tolist(), strict=True)):
        values = entries(arange(start, start + width), rows[index : index + 1])
        place = values.argmin(0, keepdims=True)
        found.append((values[place], place + start))
    return joined(found)


def _narrow_rows(entries: Entries, rows: Array, low: Array, starts: Array, cells: int) -> tuple[Array, Array]:
    owner = np.zeros(cells, np.int64)
    owner[starts[1:]] = 1
    owner = owner.cumsum()  # the row of each cell
    columns = (low - starts).take(owner)
    columns += counting(cells)
    least, places = segment_minima(entries(columns, rows.take(owner)), owner, starts)
    return least, columns.take(places)


def counting(count: int) -> Array:
    """`arange(count)` without the cost of making it. It must not be modified."""
    return _COUNTING[:count] if count <= len(_COUNTING) else arange(count)


def segment_minima(values: Array, owner: Array, starts: Array) -> tuple[Array, Array]:
    """The least value of each run of `values`, and its first place. Run `owner[p]` holds place `p`."""
    if len(values) < NARROW * len(starts):
        least = values.take(starts)
        np.minimum.at(least, owner, values)
    else:
        least = np.minimum.reduceat(values, starts)
    places = (values == least.take(owner)).nonzero()[0]
    if len(places) > len(starts):  # there are ties, so keep the first place in each run
        places = places.compress(run_starts(owner.take(places)))
    return least, places


def scattered_minima(count: int, owner: Array, values: Array, columns: Array) -> tuple[Array, Array]:
    """The least value of each of `count` rows, and its smallest column, from cells in any order.

    Cell `c` belongs to the row `owner[c]`. A row without cells gets an infinite value.
    """
    least = np.full(count, infinity(values.dtype), values.dtype)
    np.minimum.at(least, owner, values)
    winners = (values == least.take(owner)).nonzero()[0]
    best = np.full(count, INT_MAX)
    np.minimum.at(best, owner.take(winners), columns.take(winners))
    return least, best
