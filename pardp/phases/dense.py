"""Row minima of a matrix that has no structure, as under `shape="any"`.

Every entry is evaluated exactly once, so there is nothing to prove. The aim is only to evaluate entries in rectangles,
where a column of rows is broadcast against a row of columns. That is several times cheaper than listing the pairs.

Consecutive rows are taken in strips. The columns that all the rows of a strip may use form its rectangle, and the
ragged edges on the two sides of the rectangles are evaluated pair by pair.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import blocks, groups, short_buffers
from pardp.phases.reduce import CELL_WEIGHT, Entries, joined, range_minima
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

# One call evaluates about this many cells, so that its temporaries stay in the cache.
TILE = 1 << 15
# A tile has at least this many rows and columns, so that what depends on only the row or the column costs little.
SHORTEST_SIDE = 16
# When a solver estimates its size in array elements, this many cells of a rectangle count as one.
CELLS_PER_ELEMENT = 8


def dense_minima(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each row's least entry in the columns `low..high`, and its first column. Neither bound may ever fall."""
    widths = high - low + 1
    cells = int(widths.sum())
    # Where the bounds move by a column for each row, the two edges of a strip take twice its height from each row.
    edge_cells = 2 * SHORTEST_SIDE * len(rows)
    if cells - edge_cells < edge_cells:
        return range_minima(scheduler, entries, rows, low, high)
    # Cells of a rectangle are so cheap that a whole side of a tile counts as one item.
    part_count = count_parts(cells // SHORTEST_SIDE, CELL_WEIGHT)
    part_cells = max(cells // part_count, SHORTEST_SIDE * int(widths.max()))
    parts = [(entries, rows[part], low[part], high[part]) for part in groups(widths, part_cells)]
    return joined(scheduler.map(_solve_strips, parts, cells))


def _solve_strips(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    found = []
    left, right = high.copy(), high.copy()  # the columns `left..right` of each row have been evaluated
    for start, stop in blocks(0, len(rows), _strip_height(low, high)):
        strip = slice(start, stop)
        first, last = int(low[stop - 1]), int(high[start])
        if first <= last:
            left[strip], right[strip] = first, last
            found.append(_solve_rectangle(entries, rows[strip], first, last))
        else:  # the rows share no column, so each begins with its own last one
            found.append((entries(high[strip], rows[strip]), high[strip]))
    scheduler.count(int((right - left).sum()) + len(rows))

    values, best = (each.copy() for each in joined(found))
    # The first of tied columns is the best one, so the left edge wins a tie and the right edge loses it.
    for edge_low, edge_high, wins in ((low, left - 1, np.less_equal), (right + 1, high, np.less)):
        with_edge = (edge_low <= edge_high).nonzero()[0]
        if len(with_edge):
            least, columns = range_minima(
                scheduler, entries, rows[with_edge], edge_low[with_edge], edge_high[with_edge]
            )
            is_better = wins(least, values[with_edge])
            improved = with_edge[is_better]
            values[improved], best[improved] = least[is_better], columns[is_better]
    return values, best


def _strip_height(low: Array, high: Array) -> int:
    """As many rows as fill a tile, unless the edges of so tall a strip would be long beside its rectangle."""
    width = int((high - low).mean()) + 1
    height = TILE // width
    # Over all the rows, each bound moves by about `shift` columns. Within a strip, an edge may take its share of that.
    shift = int(high[-1] - high[0] + low[-1] - low[0]) // 2
    if shift:
        height = min(height, width * len(low) // (CELLS_PER_ELEMENT * shift))
    return max(height, SHORTEST_SIDE)


def _solve_rectangle(entries: Entries, rows: Array, first: int, last: int) -> tuple[Array, Array]:
    """The minima of rows that all use the columns `first..last`, one tile at a time."""
    row_numbers = arange(len(rows))
    values, columns = [], []  # for each tile, the minima of the rows within it
    with short_buffers():
        for start, stop in blocks(first, last + 1, max(TILE // len(rows), SHORTEST_SIDE)):
            tile = entries(arange(start, stop), rows[:, None])
            places = tile.argmin(axis=1)
            values.append(tile[row_numbers, places])
            columns.append(places + start)
    best_tile = np.argmin(values, axis=0)
    return np.array(values)[best_tile, row_numbers], np.array(columns)[best_tile, row_numbers]
