"""The script of a concave sweep, from its values, and from checkpoints of its lanes every so many anti-diagonals.

A large table of values is not kept. From the end, each stretch is then swept again, but only over the triangle of
tiles that can lead to the cell where the script has arrived.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.problems.gap.auto import concave
from pardp.problems.gap.auto.concave import Values, Wavefront
from pardp.problems.gap.auto.stacks import Snapshot
from pardp.problems.gap.grid import NO_END, PAIR, Grid, Script, step_back

# The largest table of values that is kept whole.
TABLE_BYTES = 1 << 27
# What a checkpoint takes for each lane, with the usual two or three live decisions.
BYTES_PER_LANE = 110
# Every part pays for each step's NumPy calls, so shorter anti-diagonals gain too little from the pool.
SHARED_WIDTH = 2000
# A pair may come from this many anti-diagonals of tiles before.
PAIR_REACH = 2
# In anti-diagonals of tiles. A checkpoint costs about as much as one of those.
SHORTEST_STRETCH = 20
# Pairs of the script that are tested at once.
RUN = 32


def solve(run: Run, grid: Grid) -> Script:
    side, width, length = concave.SIDE, min(grid.n, grid.m) + 1, grid.n + grid.m + 1
    corner = grid.n // side, grid.m // side
    diagonals, whole = sum(corner) + 1, 8 * (corner[0] + 1) * (corner[1] + 1) * side**2 <= TABLE_BYTES
    # The stretch that needs the least memory in all. With a whole table, it still bounds the search for a gap.
    stretch = max(int((BYTES_PER_LANE * width * length / 8) ** (1 / 3)) // side, SHORTEST_STRETCH) + PAIR_REACH
    kept_cells = min(grid.cells, TABLE_BYTES // 8 if whole else (stretch * side) ** 2)
    grid.require_memory(8 * kept_cells + 2 * BYTES_PER_LANE * width * (diagonals // stretch))
    run.acquire_pool(4 * grid.cells if width > SHARED_WIDTH else 0)
    front, checkpoints, end = Wavefront(run, grid), [], NO_END
    values = Values(run, side, range(corner[0] + 1), range(corner[1] + 1)) if whole else None
    for first in range(0, diagonals, stretch):
        checkpoints.append(front.checkpoint(first))
        end = min(end, front.sweep(run, range(first, min(first + stretch, diagonals)), corner, values))
    cost, diagonal, row = end
    opcodes: list[Opcode] = []
    cell = (row, diagonal - row) if np.isfinite(cost) else None  # the caller reports an overflow
    while cell is not None:
        down, across = corner = cell[0] // side, cell[1] // side
        del checkpoints[max(down + across - PAIR_REACH, 0) // stretch + 1 :]
        first, checkpoint = (len(checkpoints) - 1) * stretch, checkpoints.pop()
        if values is None:
            box = range(max(first - across, 0), down + 1), range(max(first - down, 0), across + 1)
            values = Values(run, side, *box)
            front.restore(checkpoint, values)
            front.sweep(run, range(first, down + across + 1), corner, values)
        cell = _Trace(run, front, values, checkpoint[0], first).back(*cell, opcodes)
        values = values if whole else None
    return cost, opcodes[::-1]


class _Trace:
    """Through the `values` of the tiles from anti-diagonal `first` on. `older` has the decisions before those."""

    def __init__(self, run: Run, front: Wavefront, values: Values, older: Snapshot, first: int) -> None:
        self.run, self.front, self.grid, self.side = run, front, front.grid, front.side
        self.values, self.older, self.first = values, older, first

    def back(self, i: int, j: int, opcodes: list[Opcode]) -> tuple[int, int] | None:
        """Append the moves that lead to a cell. Returns the cell where they leave, or None if they begin here."""
        grid, side, values = self.grid, self.side, self.values
        while self.first == 0 or i // side + j // side >= self.first + PAIR_REACH:
            # The cells up the diagonal that are surely in the box, and what their pairs offer.
            count = min(i, j, RUN, (i // side + j // side - self.first) // 2 * side if self.first else RUN)
            rows, columns = arange(i, i - count - 1, -1), arange(j, j - count - 1, -1)
            costs = values.cells[rows - values.top, columns - values.left]
            fresh = (costs >= 0) & grid.start.allows(rows, columns)
            if fresh[0]:
                return None
            paired = costs[1:] + grid.pair_costs(rows[1:], columns[1:]) if count else np.full(1, np.inf)
            self.run.count(count)
            moves = [PAIR] * int(np.append((paired <= costs[:-1]) & ~fresh[:-1], False).argmin())
            if not moves:
                (deleted, row), (inserted, column) = self._best_gap(i, j, False), self._best_gap(i, j, True)
                moves = [row + 1 if i and deleted <= inserted else ~column]
                if count and paired[0] <= min(deleted, inserted):  # a function may round otherwise in a short array
                    moves = [PAIR]
            for move in moves:
                i, j = step_back(grid, move, i, j, opcodes)
        return i, j

    def _best_gap(self, i: int, j: int, in_row: bool) -> tuple[float, int]:
        """The least offer to a cell along its row or its column, and the smallest start that makes it."""
        values, (own, stop) = self.values, (i, j) if in_row else (j, i)
        if stop == 0:
            return np.inf, 0
        low = max(self.first - own // self.side, 0) * self.side
        row, column = i - values.top, j - values.left
        offers = (
            values.cells[row, column - stop + low : column] if in_row else values.cells[row - stop + low : row, column]
        )
        starts: Array = arange(low, stop)
        if low:
            before = self.older.of(own if in_row else own + self.front.columns)
            starts, offers = np.concatenate((before[0], starts)), np.concatenate((before[1], offers))
        offers = offers + self.grid.gaps(starts, np.array([stop]), in_row * len(starts))
        self.run.count(len(starts))
        return offers.item(place := offers.argmin()), starts.item(place)
