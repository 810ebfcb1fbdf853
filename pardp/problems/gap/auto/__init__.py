"""The automatic method of the GAP problem: a *sweep* over the anti-diagonals of the table, called the "wavefront".

A cell depends only on cells of earlier anti-diagonals, and an anti-diagonal meets each line at most once. So one
vectorized step advances all the lines together. A sweep considers every live decision, so it is exact.

It runs whenever the anti-diagonals are long enough to vectorize. A sweep adds in floats, and is fast only while each
line has few live decisions. If integer costs are too large for floats, or its budget is spent, the Cordon method starts
over. If that method's table does not fit, the sequential method does.

Files:
    convex.py     the sweep for convex gaps, cell by cell
    concave.py    the sweep for concave gaps, in square tiles, which can use many cores
    tiles.py      fills the cells of some tiles
    stacks.py     the live decisions that each line brings into a tile
    traceback.py  runs the concave sweep, and finds its script without keeping the whole table
"""

from contextlib import suppress

from pardp._errors import TooLargeError
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.problems.gap import cordon, sequential
from pardp.problems.gap.auto import convex, traceback
from pardp.problems.gap.grid import BeyondFloats, Grid
from pardp.problems.gap.moves import Script

# The NumPy calls of one anti-diagonal take as long as the plain loop does for about this many cells.
CELLS_PER_DIAGONAL = 30


def solve(run: Run, grid: Grid) -> Script:
    if grid.n * grid.m <= CELLS_PER_DIAGONAL * (grid.n + grid.m):
        return sequential.solve(run, grid)
    rounds_before = run.rounds  # `align` solves many grids in one run.
    with suppress(BeyondFloats):
        script = sweep(run, grid)
        if script is not None:
            return script
    # The Cordon method may overflow where the plain loop does not, because it adds up offers that lose.
    with suppress(TooLargeError, OverflowError):
        run.rounds = rounds_before
        return cordon.solve(run, grid)
    run.rounds = rounds_before
    return sequential.solve(run, grid)


def sweep(run: Run, grid: Grid) -> Script | None:
    """Return an optimal script, or None if the sweep exceeds its budget."""
    run.route = "wavefront"
    # The guaranteed methods make at most one binary search for each cell in its row, and one in its column.
    guaranteed_work = grid.cells * (grid.n.bit_length() + grid.m.bit_length())
    budget = Budget(run, work=guaranteed_work, steps=grid.n + grid.m)
    return (convex.solve if grid.shape == "convex" else traceback.solve)(run, grid, budget)
