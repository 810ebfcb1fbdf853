"""The automatic route: a sweep of anti-diagonals, which hold one cell of each row and each column.

So the lanes of all the rows and columns advance in lockstep. It adds in floats, and keeps few decisions for a lane.
Where either is not enough, or anti-diagonals are short, the sequential method takes over.
"""

from contextlib import suppress

from pardp.core.rounds import Run
from pardp.phases.live import Crowded
from pardp.problems.gap import sequential
from pardp.problems.gap.auto import convex, retrace
from pardp.problems.gap.grid import BeyondFloats, Grid, Script

# An anti-diagonal costs as much as about this many cells of the plain loop.
CELLS_PER_DIAGONAL = 60
# Room for live decisions in each concave lane, tried in turn. With more, the plain loop is as quick.
STACK_DEPTHS = (32, 160)


def solve(run: Run, grid: Grid) -> Script:
    if grid.n * grid.m > CELLS_PER_DIAGONAL * (grid.n + grid.m):
        run.route = "wavefront"
        with suppress(BeyondFloats, Crowded):
            if grid.shape == "convex":
                return convex.solve(run, grid)
            for depth in STACK_DEPTHS:
                with suppress(Crowded):
                    return retrace.solve(run, grid, depth)
    return sequential.solve(run, grid)
