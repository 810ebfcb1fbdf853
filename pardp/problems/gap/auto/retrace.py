"""The script of a concave sweep, from a table of moves if that is small, and otherwise from checkpoints.

A first sweep keeps no moves, only its lanes every so many anti-diagonals. From the end, each stretch is then swept
again, but only over the triangle of cells that can lead to the cell where the script has arrived.
"""

from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.problems.gap.auto.concave import Wavefront
from pardp.problems.gap.grid import NO_END, SHORTEN, Grid, Moves, Script
from pardp.runtime.limits import require_memory

# The largest table of moves that is kept whole.
TABLE_BYTES = 1 << 27
# What a checkpoint takes for each lane, with the usual two or three live decisions.
BYTES_PER_LANE = 110
# Every stripe pays for each step's NumPy calls, so shorter anti-diagonals gain too little from the pool.
SHARED_WIDTH = 2000


def solve(run: Run, grid: Grid, depth: int) -> Script:
    n, m, each = grid.n, grid.m, grid.move_type.itemsize
    diagonals, width = n + m + 1, min(n, m) + 1
    # The stretch that needs the least memory in all, or a longer one if its table is small.
    stretch = max(int((BYTES_PER_LANE * width * diagonals / each) ** (1 / 3)), TABLE_BYTES // (each * width))
    whole = grid.cells * each <= TABLE_BYTES
    needed = 24 * depth * diagonals + (0 if whole else 2 * BYTES_PER_LANE * width * (diagonals // stretch))
    require_memory(needed, f"a table of {n:,} x {m:,}", SHORTEN)
    run.enlist(4 * grid.cells if width > SHARED_WIDTH else 0)
    front = Wavefront(run, grid, depth)
    if whole:
        moves = Moves(run, grid)
        return moves.script(grid, front.sweep(run, range(diagonals), (n, m), moves))

    checkpoints, end = [], NO_END
    for first in range(0, diagonals, stretch):
        checkpoints.append(front.checkpoint(first))
        end = min(end, front.sweep(run, range(first, min(first + stretch, diagonals)), (n, m), None))
    value, diagonal, row = end
    opcodes: list[Opcode] = []
    cell: tuple[int, int] | None = row, diagonal - row
    while cell is not None:
        del checkpoints[sum(cell) // stretch + 1 :]
        first = sum(cell) // stretch * stretch
        front.restore(checkpoints.pop(), first, cell)
        moves = Moves(run, grid, first, cell)
        front.sweep(run, range(first, sum(cell) + 1), cell, moves)
        cell = moves.trace(grid, *cell, opcodes)
        del moves
    return value, opcodes[::-1]
