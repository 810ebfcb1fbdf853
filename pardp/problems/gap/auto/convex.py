"""The sweep of anti-diagonals for convex gaps, where a newer decision only gains on an older one.

So a decision that does not beat all the older ones at its lane's last cell is never best, and those older than the
best one are dead. What is left is about as many decisions as a gap is long.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.live import Crowded, Live
from pardp.problems.gap.grid import PAIR, Grid, Moves, Script
from pardp.runtime.scheduler import Scheduler

# With more live decisions than this in a lane, on average, the plain loop is quicker.
MOST_LIVE = 100


class _Lanes:
    """All the rows, whose gaps are insertions, or all the columns. Lane l has its cell d - l on anti-diagonal d."""

    def __init__(self, scheduler: Scheduler, grid: Grid, rows: bool) -> None:
        self.grid, self.rows = grid, rows
        self.count, self.length = (grid.n + 1, grid.m) if rows else (grid.m + 1, grid.n)
        self.to_end = self._gaps(scheduler, arange(self.length), np.full(self.length, self.length))[::-1].copy()
        self.least_final = np.full(self.count, np.inf)
        self.live = Live.none(np.dtype(float))  # lanes are numbered from the first that is unfinished

    def _gaps(self, scheduler: Scheduler, start: Array, stop: Array) -> Array:
        scheduler.work += len(start)
        return self.grid.gaps(start, stop, len(stop) * self.rows)

    def offers(self, scheduler: Scheduler, diagonal: int, previous: Array) -> tuple[Array, Array]:
        """The best gap into each cell after position 0, and its start. `previous` has the cells before those."""
        low, stop = max(diagonal - self.length, 0), min(diagonal, self.count)
        shift = self.length - diagonal
        finals = previous + self.to_end[low + shift : stop + shift]
        new = (finals < self.least_final[low:stop]).nonzero()[0]
        np.minimum(self.least_final[low:stop], finals, out=self.least_final[low:stop])
        live = Live.joined(self.live, Live(new, diagonal - low - 1 - new, previous.take(new), finals.take(new)))
        offers = self._gaps(scheduler, live.states, diagonal - low - live.lanes)
        offers += live.values
        least, best = live.best(stop - low, offers)
        if finishes := diagonal >= self.length:
            oldest, best[0] = best.item(0), self.length
        self.live = live.where(live.states >= best.take(live.lanes))
        if finishes:
            best[0] = oldest
            self.live.lanes[:] -= 1
        if len(live.lanes) > MOST_LIVE * (stop - low):
            raise Crowded
        return least, best


def solve(run: Run, grid: Grid) -> Script:
    n, m, moves = grid.n, grid.m, Moves(run, grid)
    rows, columns = _Lanes(run, grid, True), _Lanes(run, grid, False)
    # The values on this anti-diagonal and the two before, by row.
    values, last, before = np.zeros((3, n + 1))
    moves.store(0, 0, grid.begin)
    for diagonal in range(1, n + m + 1):
        values, last, before = before, values, last
        top, bottom = max(diagonal - m, 0), min(diagonal, n) + 1
        # Rows `top..right` have a cell to their left, and rows `below..bottom` one above.
        right, below = min(diagonal, bottom), max(top, 1)
        inserted, from_column = rows.offers(run, diagonal, last[top:right])
        deleted, from_row = (each[::-1] for each in columns.offers(run, diagonal, last[below - 1 : bottom - 1][::-1]))
        chosen = moves.table[moves.offsets.item(diagonal) + top :][: bottom - top]
        values[bottom - 1] = np.inf
        values[top:right], chosen[: right - top] = inserted, ~from_column
        np.putmask(chosen[below - top :], deleted <= values[below:bottom], (from_row + 1).astype(chosen.dtype))
        np.minimum(values[below:bottom], deleted, out=values[below:bottom])
        if below < right:
            i = arange(below - 1, right - 1)
            paired = before[below - 1 : right - 1] + grid.pair_costs(i, diagonal - 2 - i)
            np.putmask(chosen[below - top : right - top], paired <= values[below:right], PAIR)
            np.minimum(values[below:right], paired, out=values[below:right])
        run.count(max(right - below, 0))
        run.advance(bottom - top)
    return moves.script(grid, (values.item(n), n + m, n))
