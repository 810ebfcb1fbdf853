"""Row minima of a totally monotone matrix: the leftmost best column never falls as the row grows."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.phases.guessing import guess, prove
from pardp.phases.levels import Levels
from pardp.phases.ranges import groups, run_starts, spread
from pardp.phases.reduce import Entries, range_minima, row_minimum
from pardp.runtime.team import Team

# Rows plus columns of a piece that is solved whole, in the cache, as one job.
PIECE = 1 << 15
# A piece of this many rows starts from a guess, in jobs of at most `GUESS_JOB` rows.
GUESS_FROM = 3000
GUESS_JOB = 24_000
# One row in this many, a power of two, is guessed and proved. Below it, levels cost no more.
GUESS_STRIDE = 32
# Columns sampled to tell each job where its best columns lie.
COARSE_COLUMNS = 1024
# Rows from which a piece is split in two jobs, even though it fits the cache.
FORK_FROM = 6000
# So few pieces are solved in turn, each by the whole team.
FEW_PIECES = 4


class Matrix(Protocol):
    def entries(self, columns: Array, rows: Array) -> Array: ...

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Narrow the column ranges `low..high` to those that the rows may use."""

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None: ...


def row_minima(
    team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array, rivals: int = -1
) -> int | None:
    """Store the minima of rows `[start, stop)` over columns `low..high`, for each of several pieces.

    The pieces are not empty, and ascend in both rows and columns. Where stored rows become columns, a
    single piece's jobs can also search the last row among those up to `rivals`, while they are in the
    cache. If they did, the best one is returned.
    """
    if len(start) == 1 and stop[0] - start[0] >= GUESS_FROM:
        piece = range(start.item(), stop.item())
        if (found := _from_guess(team, matrix, piece, low.item(), high.item(), rivals)) is not None:
            return min(found)[1] if found else None
    while True:
        sizes = stop - start + high - low
        if sizes.sum() <= PIECE:
            _solve_pieces(team, matrix, start, stop, low, high)
            return None
        large = (sizes > PIECE) & (stop - start > 1)
        if not large.any():
            break
        # The middle row of each large piece splits it. It stays in the lower half, to be stored there.
        middle = (start[large] + stop[large] - 1) // 2
        _, best = range_minima(team, matrix.entries, middle, *matrix.window(middle, low[large], high[large]))
        lower = (arange(len(large)) + large.cumsum() - 1)[large]
        start, stop, low, high = (each.repeat(large + 1) for each in (start, stop, low, high))
        stop[lower] = start[lower + 1] = middle + 1
        high[lower] = low[lower + 1] = best
    jobs = [(matrix, start[part], stop[part], low[part], high[part]) for part in groups(sizes, PIECE)]
    team.map(_solve_pieces, jobs, 8 * int(sizes.sum()))
    return None


def uneven_row_minima(team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """`row_minima` of pieces that may differ much in height. A tall one goes alone, and so starts from a guess."""
    tall = stop - start >= GUESS_FROM
    pieces = [[each] for each in tall.nonzero()[0]] + ([] if tall.all() else [~tall])
    jobs = [(matrix, start[piece], stop[piece], low[piece], high[piece]) for piece in pieces]
    if len(jobs) > FEW_PIECES:
        team.map(row_minima, jobs, 16 * int(stop[-1] - start[0]))
    else:
        for job in jobs:
            row_minima(team, *job)


def _solve_pieces(team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    heights = stop - start
    rows = spread(start, heights) if len(start) > 1 else arange(start[0], stop[0])
    first, last = matrix.window(rows, low.repeat(heights), high.repeat(heights))
    columns = int((high - low).sum()) + len(low)
    height = max(len(rows) // len(start), int(heights.max()) // 2)
    values, best = Levels(matrix.entries, rows, first, last).solve(team, height, columns)
    matrix.store(rows if len(start) > 1 else slice(start[0], stop[0]), values, best)


def _staircase(matrix: Matrix, rows: Array, low: int, high: int) -> Levels:
    return Levels(matrix.entries, rows, *matrix.window(rows, np.full(len(rows), low), np.full(len(rows), high)))


def _from_guess(
    team: Team, matrix: Matrix, piece: range, low: int, high: int, rivals: int
) -> list[tuple[Any, int]] | None:
    """Solve one piece in independent jobs that each guess and prove. Returns their rivals if all the proofs hold."""
    strides = len(piece) // GUESS_STRIDE
    count = 1 if len(piece) < FORK_FROM else min(2 * -(-len(piece) // (2 * GUESS_JOB)), strides)
    cuts = [piece.start + strides * job // count * GUESS_STRIDE for job in range(count)] + [piece.stop]
    near, spacing = [low, high], (high - low) // max(COARSE_COLUMNS, 32 * count) + 1
    if count > 1:
        near[1:1] = guess(team, _staircase(matrix, np.array(cuts[1:-1]) - 1, low, high), spacing).tolist()
    jobs = [
        (matrix, piece, range(*rows, GUESS_STRIDE), (low, high), (left - 2 * spacing, right + 2 * spacing), rivals)
        for rows, (left, right) in zip(pairwise(cuts), pairwise(near), strict=True)
    ]
    done = team.map(_solve_from_guess, jobs, 16 * len(piece))
    if all(done) and all(before[1] == after[0] for before, after in pairwise(done)):
        return [rival for _, _, rival in done if rival]
    return None


def _solve_from_guess(
    team: Team,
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
    rough = guess(team, Levels(matrix.entries, sampled.rows, first, last), spacing)
    if (proved := prove(team, sampled, rough, spacing + 4, ends)) is None:
        return ()
    least, best = proved
    levels = _staircase(matrix, arange(rows.start, rows.stop), *columns)
    floor = int(best[0]) if shared else columns[0]
    matrix.store(slice(rows.start, rows.stop), *levels.refine(team, rows.step, least[shared:], best[shared:], floor))
    rival = None
    if rivals >= rows.start:
        value, column = row_minimum(team, matrix.entries, np.array(piece[-1:]), rows.start, min(rows.stop - 1, rivals))
        rival = value.item(), column
    return int(best[0]), int(best[-1]), rival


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
