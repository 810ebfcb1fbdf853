"""Row minima of a matrix that has no structure: every entry is evaluated, once, in rectangles where it can be."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import blocks, groups, short_buffers
from pardp.phases.reduce import CELL_WEIGHT, Entries, joined, range_minima
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

# Cells in one rectangle, whose temporaries then stay in the cache.
TILE = 1 << 15
# A rectangle has this many rows and columns at least, so that what depends on one of the two costs little.
SHORTEST_SIDE = 16


def dense_minima(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """`range_minima`, for bounds that never fall."""
    widths = high - low + 1
    cells = int(widths.sum())
    if cells < 4 * SHORTEST_SIDE * len(rows):
        return range_minima(scheduler, entries, rows, low, high)
    # A rectangle's cells are so cheap that a whole side of it counts as one item.
    parts = groups(
        widths, max(cells // count_parts(cells // SHORTEST_SIDE, CELL_WEIGHT), SHORTEST_SIDE * int(widths.max()))
    )
    return joined(scheduler.map(_strips, [(entries, rows[part], low[part], high[part]) for part in parts], cells))


def _strips(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each strip of rows shares a rectangle of columns. The ragged edges on its two sides are done together."""
    width = int((high - low).mean()) + 1
    # A taller strip has longer edges, which grow by `slope` cells a row.
    slope = int(high[-1] - high[0] + low[-1] - low[0]) / len(rows)
    height = max(int(min(TILE / width, width / (4 * slope + 1e-9))), SHORTEST_SIDE)
    found, left, right = [], high.copy(), high.copy()  # each row's columns `left..right` are done
    for start, stop in blocks(0, len(rows), height):
        part, first, last = slice(start, stop), int(low[stop - 1]), int(high[start])
        if first <= last:
            left[part], right[part] = first, last
            found.append(_rectangle(entries, rows[part], first, last))
        else:
            found.append((entries(high[part], rows[part]), high[part]))
    scheduler.count(int((right - left).sum()) + len(rows))
    values, best = (each.copy() for each in joined(found))
    for edge_low, edge_high, wins in ((low, left - 1, np.less_equal), (right + 1, high, np.less)):
        if len(some := (edge_low <= edge_high).nonzero()[0]):
            least, columns = range_minima(scheduler, entries, rows[some], edge_low[some], edge_high[some])
            better = wins(least, values[some])
            values[some[better]], best[some[better]] = least[better], columns[better]
    return values, best


def _rectangle(entries: Entries, rows: Array, first: int, last: int) -> tuple[Array, Array]:
    everyone, values, columns = arange(len(rows)), [], []
    with short_buffers():
        for start, stop in blocks(first, last + 1, max(TILE // len(rows), SHORTEST_SIDE)):
            tile = entries(arange(start, stop), rows[:, None])
            places = tile.argmin(axis=1)
            values.append(tile[everyone, places])
            columns.append(places + start)
    best = np.argmin(values, axis=0), everyone
    return np.array(values)[best], np.array(columns)[best]
