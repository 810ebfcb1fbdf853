"""The last move into each cell, and the script that follows from those moves.

A move is stored as one integer: `PAIR`, or `r + 1` for a deletion from row r, or `-c - 1` (which is `~c`) for an
insertion from column c. Where moves tie, every method prefers a fresh start, then a pair, then a deletion, and of gaps
of one kind the longest. So all the methods give the same script.
"""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Number, arange
from pardp.core.sequences import Opcode
from pardp.problems.gap.grid import Grid
from pardp.runtime.scheduler import Scheduler

PAIR = 0


class PathEnd(NamedTuple):
    """A cell in which a path may finish. Of several such cells, every method takes the least of these tuples."""

    cost: Number
    diagonal: int  # The sum of its row and its column.
    row: int

    @property
    def column(self) -> int:
        return self.diagonal - self.row


NO_END = PathEnd(np.inf, 0, 0)


class Script(NamedTuple):
    cost: Number
    opcodes: list[Opcode]


class Moves:
    """The table of moves. It is stored by anti-diagonals, and cell (i, j) is at `table[offsets[i + j] + i]`."""

    def __init__(self, scheduler: Scheduler, grid: Grid) -> None:
        grid.require_memory(grid.cells * grid.move_type.itemsize)
        diagonals = arange(grid.n + grid.m + 1)
        first_rows = np.maximum(diagonals - grid.m, 0)
        sizes = np.minimum(diagonals, grid.n) - first_rows + 1
        self.offsets = scheduler.share(sizes.cumsum() - sizes - first_rows)
        self.table = scheduler.empty(grid.cells, grid.move_type)

    def store(self, i: Any, j: Any, moves: Any) -> None:
        self.table[self.offsets[i + j] + i] = moves

    def script(self, grid: Grid, end: PathEnd) -> Script:
        """Follow the moves back from the end of a path to its beginning."""
        backwards: list[Opcode] = []
        i, j = end.row, end.column
        while (move := self.table.item(self.offsets.item(i + j) + i)) != grid.no_move:
            i, j = step_back(grid, move, i, j, backwards)
        return Script(end.cost, backwards[::-1])


def step_back(grid: Grid, move: int, i: int, j: int, backwards: list[Opcode]) -> tuple[int, int]:
    """Append the move into cell (i, j) to a script that is built backwards. Returns the cell that it comes from."""
    if move > 0:
        backwards.append(("delete", move - 1, i, j, j))
        return move - 1, j
    if move < 0:
        backwards.append(("insert", i, i, ~move, j))
        return i, ~move
    tag = "equal" if grid.a.item(i - 1) == grid.b.item(j - 1) else "replace"
    a_stop, b_stop = i, j
    if backwards and backwards[-1][0] == tag:  # The pair lengthens a run of the same kind.
        _, _, a_stop, _, b_stop = backwards.pop()
    backwards.append((tag, i - 1, a_stop, j - 1, b_stop))
    return i - 1, j - 1
