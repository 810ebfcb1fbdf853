"""Row minima of a totally monotone matrix: the leftmost best column never falls as the row grows."""

from itertools import pairwise
from typing import Protocol

import numpy as np

from pardp._types import Array
from pardp.phases.guessing import guess, prove
from pardp.phases.levels import Levels
from pardp.phases.ranges import groups, run_starts, spread
from pardp.phases.reduce import Entries, range_minima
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


class Matrix(Protocol):
    def entries(self, columns: Array, rows: Array) -> Array: ...

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Narrow the column ranges `low..high` to those that the rows may use."""

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None: ...


def row_minima(team: Team, matrix: Matrix, start: Array, stop: Array, low: Array, high: Array) -> None:
    """Store the minima of rows `[start, stop)` over columns `low..high`, for each of several pieces.

    The pieces are not empty, and ascend in both rows and columns.
    """
    tall = len(start) == 1 and stop[0] - start[0] >= GUESS_FROM
    if tall and _from_guess(team, matrix, int(start[0]), int(stop[0]), int(low[0]), int(high[0])):
        return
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
    values, best = Levels(matrix.entries, rows, first, last).solve(team, len(rows) // len(start), columns)
    matrix.store(rows if len(start) > 1 else slice(start[0], stop[0]), values, best)


def _staircase(matrix: Matrix, rows: Array, low: int, high: int) -> Levels:
    return Levels(matrix.entries, rows, *matrix.window(rows, np.full(len(rows), low), np.full(len(rows), high)))


def _from_guess(team: Team, matrix: Matrix, start: int, stop: int, low: int, high: int) -> bool:
    """Solve one piece in independent jobs that each guess and prove. Returns whether all the proofs hold."""
    height = stop - start
    count = 1 if height < FORK_FROM else min(2 * -(-height // (2 * GUESS_JOB)), height // GUESS_STRIDE)
    cuts = [start + height // GUESS_STRIDE * job // count * GUESS_STRIDE for job in range(count)] + [stop]
    near, spacing = [low, high], (high - low) // max(COARSE_COLUMNS, 32 * count) + 1
    if count > 1:
        near[1:1] = guess(team, _staircase(matrix, np.array(cuts[1:-1]) - 1, low, high), spacing).tolist()
    jobs = [
        (
            matrix,
            range(*rows, GUESS_STRIDE),
            (low, high),
            (left - 2 * spacing, right + 2 * spacing),
            (rows[0] == start, rows[1] == stop),
        )
        for rows, (left, right) in zip(pairwise(cuts), pairwise(near), strict=True)
    ]
    edges = team.map(_solve_from_guess, jobs, 16 * height)
    return all(edges) and all(before[1] == after[0] for before, after in pairwise(edges))


def _solve_from_guess(
    team: Team,
    matrix: Matrix,
    rows: range,
    columns: tuple[int, int],
    likely: tuple[int, int],
    ends: tuple[bool, bool],
) -> tuple[int, ...]:
    """Returns the best columns of the row before this job's and of its last row, or nothing if it fails."""
    shared = int(not ends[0])
    sampled = _staircase(matrix, np.arange(rows.start - 1, rows.stop, rows.step)[1 - shared :], *columns)
    first, last = (np.minimum(np.maximum(bound, sampled.first), sampled.last) for bound in sorted(likely))
    spacing = int(last[-1] - first[0]) // (2 * len(first)) + 1
    rough = guess(team, Levels(matrix.entries, sampled.rows, first, last), spacing)
    if (proved := prove(team, sampled, rough, spacing + 4, ends)) is None:
        return ()
    least, best = proved
    levels = _staircase(matrix, np.arange(rows.start, rows.stop), *columns)
    floor = int(best[0]) if shared else columns[0]
    matrix.store(slice(rows.start, rows.stop), *levels.refine(team, rows.step, least[shared:], best[shared:], floor))
    return int(best[0]), int(best[-1])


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
