"""Fills a table by rows, and finds a best alignment from its values, since the rows store no moves.

The rows are filled in *blocks*, with a checkpoint before each. A small table is one block. Of a large table only one
block is held at a time, and the traceback fills the earlier blocks again, as far as the column that it has reached.

In each cell the traceback takes a move whose offer equals the cell's value. Where moves tie, it prefers them in the
order that `problems/gap/moves.py` gives, so it finds the same alignment as every other method.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.auto.rows import RowFiller
from pardp.applications.align.scoring import AlignmentProblem
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.problems.gap.grid import Free
from pardp.problems.gap.moves import NO_END, PathEnd, Script
from pardp.runtime.limits import require_memory

# A block has this many cells, unless fewer checkpoints would save memory.
BLOCK_CELLS = 1 << 22
# The best end of a local alignment is searched for in this many cells at a time, which fit the cache.
SEARCHED_CELLS = 1 << 15

Cell = tuple[int, int]


class _RowCheckpoint(NamedTuple):
    row: Array  # The values of the row above a block.
    down: Array  # The best offer of a gap down each column from that row or an earlier one.


def solve(run: Run, problem: AlignmentProblem) -> Script:
    """Return a best alignment. The scores must be integers, and both penalties affine."""
    run.route = "rows"
    table = _BlockTable(run, problem)
    end = table.fill_all()
    cell = (end.column, end.row) if table.is_transposed else (end.row, end.column)
    return Script(end.cost, _trace_back(table, *cell))


class _BlockTable:
    """The table, with the shorter sequence down the rows, so that the steps are few and long.

    Attributes:
        values: The tilted values of the block that is held, with the row above it. Cell (i, j) is `values[i - top, j]`.
    """

    def __init__(self, run: Run, problem: AlignmentProblem) -> None:
        self.run = run
        self.is_transposed = len(problem.a) > len(problem.b)
        self.problem = problem.transposed() if self.is_transposed else problem
        n, m = len(self.problem.a), len(self.problem.b)
        # With blocks of r rows, the 2n / r rows of the checkpoints and the block itself are fewest at r = sqrt(2n).
        self.block_rows = max(min(max(BLOCK_CELLS // (m + 1), math.isqrt(2 * n)), n), 1)
        held_rows = self.block_rows + 2 * (n // self.block_rows + 1)
        require_memory(8 * held_rows * (m + 1), f"a table of {n:,} x {m:,}", "split the sequences, or shorten them")
        gaps = self.problem.scoring.affine_gaps()
        assert gaps is not None
        self.filler = RowFiller(self.problem, *gaps)
        self.checkpoints: list[_RowCheckpoint] = []
        self.top = 0
        self.values = self._memory = np.empty((self.block_rows + 1, m + 1), np.int64)

    def fill_all(self) -> PathEnd:
        """Fill every block once, and return the best cell in which a path may finish, as a cell of the user's table."""
        n, m = self.filler.n, self.filler.m
        self.run.expect(n * (m + 1))
        row = self.filler.first_row()
        down = row - self.filler.down_surcharge
        end = NO_END
        for block in range(max(-(-n // self.block_rows), 1)):
            self.checkpoints.append(_RowCheckpoint(row, down))
            down = self._fill(block, n, m)
            row = self.values[-1].copy()
            end = min(end, self._best_end())
            self.run.advance((len(self.values) - 1) * (m + 1), rounds=len(self.values) - 1)
        return end

    def hold(self, i: int, j: int) -> None:
        """Make `values` hold the cell (i, j) and the row above it. Each call's cell must lead to that of the last."""
        if i <= self.top and self.top:
            self._fill(max(i - 1, 0) // self.block_rows, i, j)

    def pairs_into(self, i: int, j: int) -> int:
        """Return the number of pairs that the path makes on its way into a cell, within the block that is held."""
        value_at, gain_of, tilt = self.values.item, self.filler.gains.of_one_pair, self.filler.tilt
        row_letters, column_letter = self.filler.letters, self.problem.b.item
        may_begin_anywhere = Free.BOTH_AT_ONCE in self.problem.start
        top, first_j = self.top, j
        value = value_at(i - top, j)
        while i > top and j and not (may_begin_anywhere and value == tilt(i, j)):
            value -= gain_of(row_letters[i - 1], column_letter(j - 1))
            if value != value_at(i - 1 - top, j - 1):
                break
            i, j = i - 1, j - 1
        self.run.count(first_j - j, steps=0)
        return first_j - j

    def gap_down(self, i: int, j: int, value: int) -> int | None:
        """Return the row in which the longest gap down a column starts that offers a cell its value, if one does."""
        # The checkpoints' offers to a column only rise. The first that reaches the value follows the gap's start.
        blocks_so_far = self.top // self.block_rows + 1
        later = bisect_left(self.checkpoints, value, hi=blocks_so_far, key=lambda checkpoint: checkpoint.down[j])
        if later < blocks_so_far:
            i = later * self.block_rows + 1
            self.hold(i - 1, j)
        start = self._start_of_gap(self.values[: i - self.top, j], value + self.filler.down_surcharge)
        return None if start is None else self.top + start

    def gap_across(self, i: int, j: int, value: int) -> int | None:
        """As `gap_down`, for the column in which a gap along the row starts."""
        return self._start_of_gap(self.values[i - self.top, :j], value + self.filler.across_surcharge)

    def _start_of_gap(self, line: Array, needed: int) -> int | None:
        if len(line) == 0:
            return None
        self.run.count(len(line))
        start = int(line.argmax())
        return start if line.item(start) == needed else None

    def _fill(self, block: int, last_row: int, last_column: int) -> Array:
        """Fill a block up to a row and a column, and return the offers down the columns into the next row."""
        checkpoint = self.checkpoints[block]
        self.top = block * self.block_rows
        self.values = self._memory[: min(self.block_rows, last_row - self.top) + 1, : last_column + 1]
        self.values[0] = checkpoint.row[: last_column + 1]
        down = checkpoint.down[: last_column + 1].copy()
        self.filler.fill(self.run, self.top, self.values, down)
        return down

    def _best_end(self) -> PathEnd:
        """Return the best cell of the block in which a path may finish."""
        filler, finish = self.filler, self.problem.finish
        rows = arange(self.top, self.top + len(self.values))
        columns = np.full(len(rows), filler.m)  # For each row, the first of its best columns that are allowed.
        if Free.BOTH_AT_ONCE in finish:
            step = max(SEARCHED_CELLS // (filler.m + 1), 1)
            for first in range(0, len(rows), step):
                columns[first : first + step] = (self.values[first : first + step] - filler.column_tilts).argmax(axis=1)
        elif Free.B in finish and rows[-1] == filler.n:
            columns[-1] = (self.values[-1] - filler.column_tilts).argmax()
        if Free.A not in finish:
            if rows[-1] < filler.n:
                return NO_END
            rows, columns = rows[-1:], columns[-1:]
        costs = filler.row_tilts[rows] + filler.column_tilts[columns] - self.values[rows - self.top, columns]
        keys = costs, rows + columns, columns if self.is_transposed else rows
        best = np.lexsort(keys[::-1])[0]
        return PathEnd(*(key.item(best) for key in keys))


def _trace_back(table: _BlockTable, i: int, j: int) -> list[Opcode]:
    """Return the script of the path that ends in a cell of `table`."""
    backwards: list[Opcode] = []

    def add_move(tag: str, start: Cell, stop: Cell) -> None:
        (top, left), (bottom, right) = (start[::-1], stop[::-1]) if table.is_transposed else (start, stop)
        backwards.append((tag, top, bottom, left, right))

    while True:
        table.hold(i, j)
        pairs = table.pairs_into(i, j)
        if pairs:
            add_move("pairs", (i - pairs, j - pairs), (i, j))
            i, j = i - pairs, j - pairs
            if i == table.top:  # The run of pairs may go on in the block above.
                continue
        value = table.values.item(i - table.top, j)
        if value == table.filler.tilt(i, j) and table.problem.start.allows(i, j):
            return backwards[::-1]
        tag, start = _last_gap(table, i, j, value)
        add_move(tag, start, (i, j))
        i, j = start


def _last_gap(table: _BlockTable, i: int, j: int, value: int) -> tuple[str, Cell]:
    """Return the kind and the first cell of the gap that gives a cell its value. A deletion is preferred."""
    down, across = ("insert", "delete") if table.is_transposed else ("delete", "insert")
    column = table.gap_across(i, j, value)
    if i and (column is None or down == "delete"):
        row = table.gap_down(i, j, value)
        if row is not None:
            return down, (row, j)
    assert column is not None
    return across, (i, column)
