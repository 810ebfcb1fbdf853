"""Row minima of a totally monotone matrix: the leftmost best column never falls as the row grows."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.phases.guessing import guess, prove
from pardp.phases.levels import Levels, rectangle_minima
from pardp.phases.ranges import groups, run_starts, spread
from pardp.phases.reduce import Entries, range_minima, row_minimum
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

# Rows plus columns of a piece that is solved whole, in the cache, as one job.
PIECE = 1 << 15
# A piece of this many rows starts from a guess.
GUESS_FROM = 3000
# Most of a part's NumPy calls are on a few of its rows.
ROW_WEIGHT = 0.7
# One row in this many, a power of two, is guessed and proved. Below it, levels cost no more.
GUESS_STRIDE = 32
# Columns sampled to tell each job where its best columns lie.
COARSE_COLUMNS = 1024
# So few pieces are solved in turn, each by the whole scheduler.
FEW_PIECES = 4


class Matrix(Protocol):
    def entries(self, columns: Array, rows: Array) -> Array: ...

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Narrow the column ranges `low..high` to those that the rows may use."""

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None: ...


def row_minima(
    scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array, rivals: int = -1
) -> int | None:
    """Store the minima of rows `[start, stop)` over columns `low..high`, for each of several pieces.

    The pieces are not empty, and ascend in both rows and columns. Where stored rows become columns, a
    single piece's jobs can also search the last row among those up to `rivals`, while they are in the
    cache. If they did, the best one is returned.
    """
    if len(start) == 1:
        piece, columns = range(start.item(), stop.item()), (low.item(), high.item())
        if len(piece) >= GUESS_FROM:
            if (found := _from_guess(scheduler, matrix, piece, *columns, rivals)) is not None:
                return min(found)[1] if found else None
        elif columns[1] - columns[0] < GUESS_FROM and _is_rectangle(matrix, piece, low, high):
            matrix.store(slice(piece.start, piece.stop), *rectangle_minima(scheduler, matrix.entries, piece, *columns))
            return None
    _by_halves(scheduler, matrix, start, stop, low, high)
    return None


def _by_halves(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """Divide and conquer, until the pieces fit the cache."""
    while True:
        sizes = stop - start + high - low
        if sizes.sum() <= PIECE:
            return _solve_pieces(scheduler, matrix, start, stop, low, high)
        large = (sizes > PIECE) & (stop - start > 1)
        if not large.any():
            break
        # The middle row of each large piece splits it. It stays in the lower half, to be stored there.
        middle = (start[large] + stop[large] - 1) // 2
        _, best = range_minima(scheduler, matrix.entries, middle, *matrix.window(middle, low[large], high[large]))
        lower = (arange(len(large)) + large.cumsum() - 1)[large]
        start, stop, low, high = (each.repeat(large + 1) for each in (start, stop, low, high))
        stop[lower] = start[lower + 1] = middle + 1
        high[lower] = low[lower + 1] = best
    jobs = [(matrix, start[part], stop[part], low[part], high[part]) for part in groups(sizes, PIECE)]
    scheduler.map(_solve_pieces, jobs, 50 * int(sizes.sum()))


def uneven_row_minima(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """`row_minima` of pieces that may differ much in height. A tall one goes alone, and so starts from a guess."""
    tall = stop - start >= GUESS_FROM
    pieces = [[each] for each in tall.nonzero()[0]] + ([] if tall.all() else [~tall])
    jobs = [(matrix, start[piece], stop[piece], low[piece], high[piece]) for piece in pieces]
    if len(jobs) > FEW_PIECES:
        scheduler.map(row_minima, jobs, 16 * int(stop[-1] - start[0]))
    else:
        for job in jobs:
            row_minima(scheduler, *job)


def _solve_pieces(scheduler: Scheduler, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    heights = stop - start
    rows = spread(start, heights) if len(start) > 1 else arange(start[0], stop[0])
    first, last = matrix.window(rows, low.repeat(heights), high.repeat(heights))
    columns = int((high - low).sum()) + len(low)
    height = max(len(rows) // len(start), int(heights.max()) // 2)
    values, best = Levels(matrix.entries, rows, first, last).solve(scheduler, height, columns)
    matrix.store(rows if len(start) > 1 else slice(start[0], stop[0]), values, best)


def _is_rectangle(matrix: Matrix, piece: range, low: Array, high: Array) -> bool:
    first, last = matrix.window(np.array([piece[0], piece[-1]]), low, high)
    return bool(first.item(-1) <= low.item() and last.item(0) >= high.item())


def _staircase(matrix: Matrix, rows: Array, low: int, high: int) -> Levels:
    return Levels(matrix.entries, rows, *matrix.window(rows, np.full(len(rows), low), np.full(len(rows), high)))


def _from_guess(
    scheduler: Scheduler, matrix: Matrix, piece: range, low: int, high: int, rivals: int
) -> list[tuple[Any, int]] | None:
    """Solve one piece in independent jobs that each guess and prove. Returns their rivals if all the proofs hold."""
    strides = len(piece) // GUESS_STRIDE
    count = min(count_parts(len(piece), ROW_WEIGHT), strides)
    cuts = [piece.start + strides * job // count * GUESS_STRIDE for job in range(count)] + [piece.stop]
    near, spacing = [low, high], (high - low) // max(COARSE_COLUMNS, 32 * count) + 1
    if count > 2:
        near = guess(
            scheduler, _staircase(matrix, np.maximum(np.array(cuts) - 1, piece.start), low, high), spacing
        ).tolist()
        # The columns beyond either end row's best would all fall to one part, so the scheduler rules them out.
        low = _best_column(scheduler, matrix, piece[0], low, near[0])
        high = max(_best_column(scheduler, matrix, piece[-1], near[-1], high), low)
    elif count > 1:
        near[1:1] = guess(scheduler, _staircase(matrix, np.array(cuts[1:-1]) - 1, low, high), spacing).tolist()
    parts = [
        (matrix, piece, range(*rows, GUESS_STRIDE), (low, high), (left - 2 * spacing, right + 2 * spacing), rivals)
        for rows, (left, right) in zip(pairwise(cuts), pairwise(near), strict=True)
    ]
    done = scheduler.map(_solve_from_guess, parts, 50 * len(piece))
    # A seam is where two parts share a row. The proofs hold together if each seam gets one column.
    agreed = {
        cut: one[1]
        for cut, (one, other) in zip(cuts[1:], pairwise(done), strict=False)
        if one and other and one[1] == other[0]
    }
    if len(agreed) == count - 1 and all(done):
        return [rival for _, _, rival in done if rival]
    sound = {cut: following for cut, following, part in zip(cuts, cuts[1:], done, strict=False) if part}
    for (top, left), (bottom, right) in pairwise([(piece.start, low), *agreed.items(), (piece.stop, high)]):
        if sound.get(top) != bottom and not _mend(scheduler, matrix, piece, range(top, bottom), left, right):
            return None
    return []


def _mend(scheduler: Scheduler, matrix: Matrix, piece: range, rows: range, left: int, right: int) -> bool:
    """Solve the rows between two seams again, if those seams' columns are still best against all between them."""
    if rows == piece or left > right:
        return False
    for row, column, inner in (
        (rows.start - 1, left, rows.start > piece.start),
        (rows[-1], right, rows.stop < piece.stop),
    ):
        if inner and _best_column(scheduler, matrix, row, left, right) != column:
            return False
    _by_halves(scheduler, matrix, *np.array([[rows.start], [rows.stop], [left], [right]]))
    return True


def _best_column(scheduler: Scheduler, matrix: Matrix, row: int, low: int, high: int) -> int:
    rows = _staircase(matrix, np.array([row]), low, high)
    return row_minimum(
        scheduler, matrix.entries, rows.rows, min(rows.first.item(), rows.last.item()), rows.last.item()
    )[1]


def _solve_from_guess(
    scheduler: Scheduler,
    matrix: Matrix,
    piece: range,
    rows: range,
    columns: tuple[int, int],
    likely: tuple[int, int],
    rivals: int,
) -> tuple[Any, ...]:
    """The best columns of the row before this job's and of its last row, and its best rival. Nothing if it fails."""
    ends = rows.start == piece.start, rows.stop == piece.stop
    shared = int(not ends[0])
    sampled = _staircase(matrix, arange(rows.start - 1, rows.stop, rows.step)[1 - shared :], *columns)
    first, last = (np.minimum(np.maximum(bound, sampled.first), sampled.last) for bound in sorted(likely))
    spacing = int(last[-1] - first[0]) // (2 * len(first)) + 1
    rough = guess(scheduler, Levels(matrix.entries, sampled.rows, first, last), spacing)
    if (proved := prove(scheduler, sampled, rough, spacing + 4, ends)) is None:
        return ()
    least, best = proved
    levels = _staircase(matrix, arange(rows.start, rows.stop), *columns)
    floor = int(best[0]) if shared else columns[0]
    matrix.store(
        slice(rows.start, rows.stop), *levels.refine(scheduler, rows.step, least[shared:], best[shared:], floor)
    )
    rival = None
    if rivals >= rows.start:
        value, column = row_minimum(
            scheduler, matrix.entries, np.array(piece[-1:]), rows.start, min(rows.stop - 1, rivals)
        )
        rival = value, column
    return int(best[0]), int(best[-1]), rival


def best_intervals(
    scheduler: Scheduler, entries: Entries, start: Array, stop: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The best columns of ascending pieces, as runs: each run's first row, and its column.

    A piece left with one column is a run, so the work is O(columns x log rows), however many rows.
    Pieces must not share columns.
    """
    if len(start) == 1:  # the end rows often share their column, and then all do
        low = range_minima(scheduler, entries, start, low, high)[1]
        high = range_minima(scheduler, entries, stop - 1, low, high)[1]
    rows, columns = [], []
    while True:
        settled = low == high
        rows.append(start[settled])
        columns.append(low[settled])
        if settled.all():
            break
        start, stop, low, high = (each[~settled] for each in (start, stop, low, high))
        middle = (start + stop) // 2
        _, best = range_minima(scheduler, entries, middle, low, high)
        rows.append(middle)
        columns.append(best)
        start, stop = np.concatenate((start, middle + 1)), np.concatenate((middle, stop))
        low, high = np.concatenate((low, best)), np.concatenate((best, high))
        start, stop, low, high = (each[start < stop] for each in (start, stop, low, high))
    order = np.concatenate(rows).argsort()
    row, column = np.concatenate(rows)[order], np.concatenate(columns)[order]
    new = run_starts(column)
    return row[new], column[new]
