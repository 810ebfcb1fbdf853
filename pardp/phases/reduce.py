"""Reduce: the least entry of each row over a range of columns, and its leftmost place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, arange, infinity
from pardp.phases.blockwise import in_parts
from pardp.phases.ranges import run_starts, split_by
from pardp.runtime.scheduler import Scheduler

# Entries of a matrix, as a function of columns and rows that broadcast together.
Entries = Callable[[Array, Array], Array]

# Cells evaluated by one call, so that a cost function's temporaries stay in the cache.
BLOCK = 20_000
# Cells go through few NumPy calls for each fork, so they are cut as light items.
CELL_WEIGHT = 0.3
# From this mean width on, a call for each row beats flattening the rows together.
WIDE = 3000
# Below this mean width `minimum.at` beats `minimum.reduceat`, which pays for every row.
NARROW = 8
# From this mean width on, repeating a row's value for its cells beats gathering it.
MEDIUM = 16

_COUNTING = arange(3 * BLOCK)


def range_minima(scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """For each row, its least entry in the columns `low..high`, inclusive and not empty, and that column."""
    scheduler.steps += 1
    widths = high - low
    widths += 1
    ends = widths.cumsum()
    cells = int(ends[-1])
    if cells <= 2 * BLOCK:
        return _one_block(scheduler, entries, rows, low, widths, ends)
    if len(rows) == 1:
        scheduler.steps -= 1
        least, best = row_minimum(scheduler, entries, rows, low.item(), high.item())
        return np.array([least], type(least) if isinstance(least, float) else np.int64), np.array([best], np.int64)
    if widths.max() > 2 * BLOCK:
        return _split_wide_rows(scheduler, entries, rows, low, high)
    parts = [(entries, rows, low, widths, part.start, part.stop) for part in split_by(widths, CELL_WEIGHT)]
    # Rows and their answers travel by message, which costs several cells each.
    return joined(scheduler.map(_some_rows, parts, 2 * max(cells - 8 * len(rows), 0)))


def row_minimum(scheduler: Scheduler, entries: Entries, row: Array, low: int, high: int) -> tuple[Any, int]:
    """`range_minima` for an array of one row, in plain numbers."""
    scheduler.count(high - low + 1)
    if high - low < BLOCK:
        return _least_of(scheduler, slice(0, high - low + 1), entries, row, low)
    return min(in_parts(scheduler, _least_of, high - low + 1, entries, row, low, weight=CELL_WEIGHT, effort=2))


def _least_of(scheduler: Scheduler, part: slice, entries: Entries, row: Array, low: int) -> tuple[Any, int]:
    values = entries(arange(low + part.start, low + part.stop), row)
    place = int(values.argmin())
    return values.item(place), low + part.start + place


def _split_wide_rows(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    pieces = (high - low) // BLOCK + 1
    first_piece = pieces.cumsum() - pieces
    owner = arange(len(rows)).repeat(pieces)
    piece_low = low[owner] + (arange(len(owner)) - first_piece[owner]) * BLOCK
    piece_high = np.minimum(piece_low + BLOCK - 1, high[owner])
    values, columns = range_minima(scheduler, entries, rows[owner], piece_low, piece_high)
    least, places = segment_minima(values, owner, first_piece)
    return least, columns[places]


def _some_rows(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, widths: Array, start: int, stop: int
) -> tuple[Array, Array]:
    return _one_block(
        scheduler, entries, rows[start:stop], low[start:stop], widths[start:stop], widths[start:stop].cumsum()
    )


def joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _one_block(
    scheduler: Scheduler, entries: Entries, rows: Array, low: Array, widths: Array, ends: Array
) -> tuple[Array, Array]:
    cells, count = int(ends[-1]), len(rows)
    scheduler.work += cells
    if cells == count:
        return entries(low, rows), low.copy()
    if count == 1 or cells >= WIDE * count:
        found = []
        for index, (start, width) in enumerate(zip(low.tolist(), widths.tolist(), strict=True)):
            values = entries(arange(start, start + width), rows[index : index + 1])
            place = values.argmin(0, keepdims=True)
            found.append((values[place], place + start))
        return joined(found)
    starts = ends - widths
    if cells >= MEDIUM * count:
        columns = (low - starts).repeat(widths)
        columns += counting(cells)
        values = entries(columns, rows.repeat(widths))
        least = np.minimum.reduceat(values, starts)
        places = (values == least.repeat(widths)).nonzero()[0]
        return least, columns.take(places if len(places) == count else places.take(places.searchsorted(starts)))
    # For each cell, the index of its row. With narrow rows, `repeat` would mispredict a branch for each.
    owner = np.zeros(cells, np.int64)
    owner[starts[1:]] = 1
    owner = owner.cumsum()
    columns = (low - starts).take(owner)
    columns += counting(cells)
    least, places = segment_minima(entries(columns, rows.take(owner)), owner, starts)
    return least, columns.take(places)


def counting(count: int) -> Array:
    """`arange(count)`, not to be written."""
    return _COUNTING[:count] if count <= len(_COUNTING) else arange(count)


def segment_minima(values: Array, owner: Array, starts: Array) -> tuple[Array, Array]:
    """The least value of each segment and its first place. `owner` maps a place to its segment."""
    if len(values) < NARROW * len(starts):
        least = values.take(starts)
        np.minimum.at(least, owner, values)
    else:
        least = np.minimum.reduceat(values, starts)
    places = (values == least.take(owner)).nonzero()[0]
    if len(places) > len(starts):
        places = places.compress(run_starts(owner.take(places)))
    return least, places


def scattered_minima(count: int, owner: Array, values: Array, columns: Array) -> tuple[Array, Array]:
    """For each of `count` rows, the least of the values that it owns, and the smallest column that has it."""
    least, best = np.full(count, infinity(values.dtype), values.dtype), np.full(count, INT_MAX)
    np.minimum.at(least, owner, values)
    tied = (values == least.take(owner)).nonzero()[0]
    np.minimum.at(best, owner.take(tied), columns.take(tied))
    return least, best
