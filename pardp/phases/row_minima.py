"""The least entry in each row of a totally monotone matrix.

In such a matrix, the leftmost best column of a row is never to the left of that of the row before. A row is a state,
a column is a decision, and the entry is what the decision offers to the state.

A *piece* is a range of rows together with a range of columns that holds their best ones. This file chooses how to
solve pieces. Every way is exact, and they differ only in speed:

- `tall_pieces.py` solves a piece of many rows in independent parts, each of which guesses its answer and proves it.
- `levels.py` solves a small piece with few NumPy calls.
- `halving.py` solves any number of pieces by divide and conquer. The other ways fall back on it.
"""

import numpy as np

from pardp._types import Array
from pardp.phases import tall_pieces
from pardp.phases.halving import ELEMENTS_PER_ROW, Matrix, solve_by_halving
from pardp.phases.levels import rectangle_minima
from pardp.phases.ranges import run_starts
from pardp.phases.reduce import Entries, range_minima
from pardp.runtime.scheduler import Scheduler

# A piece with at least this many rows is tall: guessing pays, and its parts can fork.
TALL_PIECE = 3000
# Up to this many tall pieces are solved in turn, each on all the workers. If there are more, each gets one worker.
FEW_PIECES = 4


def row_minima(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """Store the minima of several pieces. Piece `p` has the rows `[start[p], stop[p])` and columns `low[p]..high[p]`.

    No piece is empty, and the pieces ascend in both rows and columns.
    """
    if len(start) == 1:
        piece_minima(scheduler, matrix, range(start.item(), stop.item()), low.item(), high.item())
    else:
        solve_by_halving(scheduler, matrix, start, stop, low, high)


def piece_minima(scheduler: Scheduler, matrix: Matrix, rows: range, low: int, high: int) -> None:
    """Store the minima of one piece: the `rows`, over the columns `low..high`."""
    if len(rows) >= TALL_PIECE:
        tall_pieces.solve(scheduler, matrix, rows, low, high)
    elif high - low < TALL_PIECE and _is_rectangle(matrix, rows, low, high):
        values, columns = rectangle_minima(scheduler, matrix.entries, rows, low, high)
        matrix.store(slice(rows.start, rows.stop), values, columns)
    else:
        solve_by_halving(scheduler, matrix, *np.array([[rows.start], [rows.stop], [low], [high]]))


def _is_rectangle(matrix: Matrix, rows: range, low: int, high: int) -> bool:
    """Whether every one of the rows may use every one of the columns."""
    first, last = matrix.window(np.array([rows[0], rows[-1]]), np.array([low]), np.array([high]))
    return bool(first.item(-1) <= low and last.item(0) >= high)


def uneven_row_minima(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """`row_minima` for pieces that differ much in height. Each tall piece is solved apart, so that it can guess."""
    is_tall = stop - start >= TALL_PIECE
    groups = [np.array([piece]) for piece in is_tall.nonzero()[0]]
    if not is_tall.all():
        groups.append((~is_tall).nonzero()[0])
    parts = [(matrix, start[group], stop[group], low[group], high[group]) for group in groups]
    if len(parts) > FEW_PIECES:
        scheduler.map(row_minima, parts, ELEMENTS_PER_ROW * int(stop[-1] - start[0]))
    else:
        for part in parts:
            row_minima(scheduler, *part)


def best_intervals(
    scheduler: Scheduler, entries: Entries, start: Array, stop: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The paper's FindIntervals. Returns the first row and the column of each interval of rows that share a column.

    The pieces are given as for `row_minima`, and must not share columns. Each piece is split at its middle row until
    it has one column left, which then serves all its rows. The work is therefore O(columns x log rows).
    """
    if len(start) == 1:
        # The first and the last row often have the same best column, and then nothing is left to split.
        low = range_minima(scheduler, entries, start, low, high)[1]
        high = range_minima(scheduler, entries, stop - 1, low, high)[1]
    found_rows, found_columns = [], []
    while True:
        has_one_column = low == high
        found_rows.append(start[has_one_column])
        found_columns.append(low[has_one_column])
        if has_one_column.all():
            break
        start, stop, low, high = (each[~has_one_column] for each in (start, stop, low, high))
        middle = (start + stop) // 2
        _, best = range_minima(scheduler, entries, middle, low, high)
        found_rows.append(middle)
        found_columns.append(best)
        # The rows before the middle keep the columns up to its best, and the rows after it keep those from there on.
        start, stop = np.concatenate((start, middle + 1)), np.concatenate((middle, stop))
        low, high = np.concatenate((low, best)), np.concatenate((best, high))
        has_rows = start < stop
        start, stop, low, high = (each[has_rows] for each in (start, stop, low, high))
    rows, columns = np.concatenate(found_rows), np.concatenate(found_columns)
    order = rows.argsort()
    rows, columns = rows[order], columns[order]
    begins_interval = run_starts(columns)
    return rows[begins_interval], columns[begins_interval]
