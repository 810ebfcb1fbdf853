"""The automatic route: a sweep of anti-diagonals, which meet each row and each column once.

So the lanes of all the rows and columns advance in lockstep. It adds in floats, and keeps few decisions for a lane.
Where either is not enough, the Cordon method takes over if its table fits. Short anti-diagonals take the plain loop.
"""

from contextlib import suppress

from pardp._errors import TooLargeError
from pardp.core.rounds import Run
from pardp.phases.live import Crowded
from pardp.problems.gap import cordon, sequential
from pardp.problems.gap.auto import convex, retrace
from pardp.problems.gap.grid import BeyondFloats, Grid, Script

# An anti-diagonal costs as much as about this many cells of the plain loop.
CELLS_PER_DIAGONAL = 30


def solve(run: Run, grid: Grid) -> Script:
    if grid.n * grid.m > CELLS_PER_DIAGONAL * (grid.n + grid.m):
        run.route = "wavefront"
        with suppress(BeyondFloats, Crowded):
            return convex.solve(run, grid) if grid.shape == "convex" else retrace.solve(run, grid)
        with suppress(TooLargeError, OverflowError):  # it adds up offers that the plain loop never keeps
            return cordon.solve(run, grid)
    return sequential.solve(run, grid)
