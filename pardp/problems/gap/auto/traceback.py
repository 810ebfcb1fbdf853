"""Runs the concave sweep, and finds an optimal script from its values, since the sweep stores no moves.

The sweep saves a checkpoint of its stacks every so many anti-diagonals. The script is found backwards, from one
checkpoint to the one before. In each cell it takes a move whose offer equals the cell's value, so it is optimal. A gap
that starts before the checkpoint is found among the checkpoint's live decisions.

A small table of values is kept whole. For a large one, the sweep is repeated from each checkpoint, but only over the
triangle of tiles that can lead to the cell at which the script has arrived.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.problems.gap.auto import concave
from pardp.problems.gap.auto.concave import Checkpoint, KeptValues, Tile, Wavefront
from pardp.problems.gap.grid import Grid
from pardp.problems.gap.moves import NO_END, PAIR, Script, step_back

# The largest table of values that is kept whole.
TABLE_BYTES = 1 << 27
# What a checkpoint takes for each line, with the usual two or three live decisions.
CHECKPOINT_BYTES_PER_LINE = 110
# Every part pays for each step's NumPy calls, so the pool helps only if an anti-diagonal has more cells than this.
FEWEST_FORKED_CELLS = 2000
# A pair into a tile's first cell comes from this many anti-diagonals of tiles before.
PAIR_REACH = 2


class _Plan(NamedTuple):
    interval: int  # The anti-diagonals of tiles from one checkpoint to the next.
    keeps_whole_table: bool


def solve(run: Run, grid: Grid, budget: Budget) -> Script | None:
    """Return an optimal script, or None if the budget runs out."""
    side = concave.SIDE
    last_tile = Tile(grid.n // side, grid.m // side)
    plan = _plan_memory(grid, side, last_tile)
    run.acquire_pool(4 * grid.cells if min(grid.n, grid.m) >= FEWEST_FORKED_CELLS else 0)
    front = Wavefront(run, grid)
    whole_table = None
    if plan.keeps_whole_table:
        whole_table = KeptValues(run, side, range(last_tile.row + 1), range(last_tile.column + 1))

    checkpoints, end = [], NO_END
    for diagonal in range(last_tile.diagonal + 1):
        if budget.is_spent():
            return None
        if diagonal % plan.interval == 0:
            checkpoints.append(front.checkpoint(diagonal))
        end = min(end, front.fill_diagonal(run, diagonal, last_tile, whole_table))
    if not np.isfinite(end.cost):
        return Script(end.cost, [])  # The caller reports the overflow.

    backwards: list[Opcode] = []
    cell: tuple[int, int] | None = (end.row, end.column)
    while cell is not None:
        tile = Tile(cell[0] // side, cell[1] // side)
        # Take the last checkpoint that is early enough for the pair into this cell to come after it.
        del checkpoints[max(tile.diagonal - PAIR_REACH, 0) // plan.interval + 1 :]
        checkpoint = checkpoints.pop()
        values = whole_table or _sweep_again(run, front, checkpoint, tile)
        cell = _Tracer(run, front, values, checkpoint).trace_back(*cell, backwards)
        del values  # Free these values before the next ones are allocated.
    return Script(end.cost, backwards[::-1])


def _plan_memory(grid: Grid, side: int, last_tile: Tile) -> _Plan:
    """Choose the interval that needs the least memory, and refuse the job if even that is too much."""
    checkpoint_bytes = CHECKPOINT_BYTES_PER_LINE * (min(grid.n, grid.m) + 1)  # For the rows, and again for the columns.
    value_bytes = np.dtype(float).itemsize
    # With s cells between checkpoints, the values take s^2 floats and there are (n + m) / s checkpoints.
    best_cells = (checkpoint_bytes * (grid.n + grid.m + 1) / value_bytes) ** (1 / 3)
    interval = int(best_cells) // side + PAIR_REACH
    whole_bytes = value_bytes * (last_tile.row + 1) * (last_tile.column + 1) * side**2
    keeps_whole_table = whole_bytes <= TABLE_BYTES
    kept_bytes = whole_bytes if keeps_whole_table else value_bytes * min(grid.cells, (interval * side) ** 2)
    grid.require_memory(kept_bytes + 2 * checkpoint_bytes * ((last_tile.diagonal + 1) // interval))
    return _Plan(interval, keeps_whole_table)


def _sweep_again(run: Run, front: Wavefront, checkpoint: Checkpoint, target: Tile) -> KeptValues:
    """Return the values of the tiles that lie after a checkpoint and can lead to `target`."""
    rows = range(max(checkpoint.diagonal - target.column, 0), target.row + 1)
    columns = range(max(checkpoint.diagonal - target.row, 0), target.column + 1)
    values = KeptValues(run, front.side, rows, columns)
    front.restore(checkpoint, values)
    for diagonal in range(checkpoint.diagonal, target.diagonal + 1):
        front.fill_diagonal(run, diagonal, target, values)
    return values


class _Tracer:
    """Finds the moves of the script back to one checkpoint. `values` holds the tiles after that checkpoint."""

    def __init__(self, run: Run, front: Wavefront, values: KeptValues, checkpoint: Checkpoint) -> None:
        self.run = run
        self.front = front
        self.grid, self.side = front.grid, front.side
        self.values = values
        self.checkpoint = checkpoint

    def trace_back(self, i: int, j: int, backwards: list[Opcode]) -> tuple[int, int] | None:
        """Append the moves that lead to a cell.

        Returns the cell at which they near the checkpoint, or None if the path begins before that.
        """
        while self.checkpoint.diagonal == 0 or self._diagonals_after_checkpoint(i, j) >= PAIR_REACH:
            moves = self._last_moves(i, j)
            if not moves:
                return None
            for move in moves:
                i, j = step_back(self.grid, move, i, j, backwards)
        return i, j

    def _diagonals_after_checkpoint(self, i: int, j: int) -> int:
        return i // self.side + j // self.side - self.checkpoint.diagonal

    def _last_moves(self, i: int, j: int) -> list[int]:
        """Return a run of pairs into a cell, or one gap, or nothing if the path begins there."""
        # Pairs are the usual move, so the pairs up the diagonal are tested together, as far as their values are known.
        count = min(i, j, self.side)
        rows, columns = arange(i, i - count - 1, -1), arange(j, j - count - 1, -1)
        values = self.values.cells[rows - self.values.top, columns - self.values.left]
        begins = (values >= 0) & self.grid.start.allows(rows, columns)
        if begins[0]:
            return []
        pair_offers = values[1:] + self.grid.pair_costs(rows[1:], columns[1:]) if count else np.full(1, np.inf)
        self.run.count(count)
        is_pair = (pair_offers <= values[:-1]) & ~begins[:-1]
        run_length = int(np.append(is_pair, False).argmin())
        if run_length:
            return [PAIR] * run_length

        deletion, start_row = self._best_gap(i, j, along_row=False)
        insertion, start_column = self._best_gap(i, j, along_row=True)
        # A user's function may round differently in an array of another length, so the pair may be best after all.
        if count and pair_offers[0] <= min(deletion, insertion):
            return [PAIR]
        return [start_row + 1 if i and deletion <= insertion else ~start_column]

    def _best_gap(self, i: int, j: int, along_row: bool) -> tuple[float, int]:
        """Return the least offer of a gap into a cell along its row or column, and the first start that makes it."""
        line, stop = (i, j) if along_row else (j, i)
        if stop == 0:
            return np.inf, 0
        # The line's cells from `first` on come after the checkpoint.
        first = max(self.checkpoint.diagonal - line // self.side, 0) * self.side
        kept = self.values
        if along_row:
            values = kept.cells[i - kept.top, first - kept.left : stop - kept.left]
        else:
            values = kept.cells[first - kept.top : stop - kept.top, j - kept.left]
        starts: Array = arange(first, stop)
        if first:
            old_starts, old_values = self.checkpoint.stacks.decisions_of(
                i if along_row else self.front.first_column + j
            )
            starts, values = np.concatenate((old_starts, starts)), np.concatenate((old_values, values))
        offers = values + self.grid.gap_costs(starts, np.array([stop]), insertions=len(starts) if along_row else 0)
        self.run.count(len(starts))
        best = offers.argmin()
        return offers.item(best), starts.item(best)
