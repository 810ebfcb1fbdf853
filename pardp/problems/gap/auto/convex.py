"""The sweep for convex gaps, which computes one anti-diagonal of cells in each step.

Each step evaluates all the live decisions of all the lines, from one flat list. Under a convex cost a newer decision
only gains on an older one, which gives two exact rules for dropping decisions:

1. A decision that does not beat all the older ones at its line's last cell is never best.
2. Once a decision is the best for a cell, all the older ones are dead.

That leaves about as many live decisions as a typical gap is long. If the gaps are very long, the budget runs out.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.phases.live import Live
from pardp.problems.gap.grid import Grid
from pardp.problems.gap.lines import GapOffers
from pardp.problems.gap.moves import PAIR, Moves, PathEnd, Script
from pardp.runtime.scheduler import Scheduler


def solve(run: Run, grid: Grid, budget: Budget) -> Script | None:
    """Return an optimal script, or None if the budget runs out."""
    n, m = grid.n, grid.m
    moves = Moves(run, grid)
    moves.store(0, 0, grid.no_move)
    rows, columns = _LiveLines(run, grid, are_rows=True), _LiveLines(run, grid, are_rows=False)
    # The values on the current anti-diagonal and on the two before it, by row.
    current, previous, second_previous = np.zeros((3, n + 1))
    for diagonal in range(1, n + m + 1):
        if budget.is_spent():
            return None
        current, previous, second_previous = second_previous, current, previous
        top, bottom = max(diagonal - m, 0), min(diagonal, n) + 1
        diagonal_moves = moves.table[moves.offsets.item(diagonal) :]  # Also by row.
        # The rows whose cell on this anti-diagonal has a neighbour to its left, one above it, and both.
        has_left, has_above = slice(top, min(diagonal, bottom)), slice(max(top, 1), bottom)
        has_both = slice(has_above.start, has_left.stop)

        insertions = rows.offers(run, diagonal, previous[has_left])
        current[bottom - 1] = np.inf
        current[has_left], diagonal_moves[has_left] = insertions.values, ~insertions.starts

        # Along an anti-diagonal the columns fall as the rows rise, so the columns' arrays are reversed.
        deletions = columns.offers(run, diagonal, previous[has_above.start - 1 : bottom - 1][::-1])
        deletion_moves = (deletions.starts[::-1] + 1).astype(grid.move_type)
        _take_if_no_worse(current[has_above], diagonal_moves[has_above], deletions.values[::-1], deletion_moves)

        i = arange(has_both.start - 1, has_both.stop - 1)  # The items of `a` that the pairs use.
        if len(i):
            pairs = second_previous[has_both.start - 1 : has_both.stop - 1] + grid.pair_costs(i, diagonal - 2 - i)
            _take_if_no_worse(current[has_both], diagonal_moves[has_both], pairs, PAIR)
        run.count(len(i))
        run.advance(bottom - top)
    return moves.script(grid, PathEnd(current.item(n), n + m, n))


def _take_if_no_worse(values: Array, moves: Array, offers: Array, offered_moves: Array | int) -> None:
    np.putmask(moves, offers <= values, offered_moves)
    np.minimum(values, offers, out=values)


class _LiveLines:
    """The live decisions of all the rows, or of all the columns. On anti-diagonal d, line t is at position d - t.

    Attributes:
        live: The decisions. Their lines are numbered from the first line that is not finished.
        cost_to_end: The cost of the gap from each position to the last one, in reverse order of position.
        best_to_end: The best offer of each line's decisions so far to its last cell.
    """

    def __init__(self, scheduler: Scheduler, grid: Grid, are_rows: bool) -> None:
        self.grid = grid
        self.are_rows = are_rows
        self.count, self.last = (grid.n + 1, grid.m) if are_rows else (grid.m + 1, grid.n)
        self.cost_to_end = self._gap_costs(scheduler, arange(self.last), np.full(self.last, self.last))[::-1].copy()
        self.best_to_end = np.full(self.count, np.inf)
        self.live = Live.none(np.dtype(float))

    def offers(self, scheduler: Scheduler, diagonal: int, previous: Array) -> GapOffers:
        """Return the best gap into each cell of an anti-diagonal, except a cell at position 0.

        `previous` holds the value of the cell before each of those, which becomes a decision now.
        """
        first_line, stop_line = max(diagonal - self.last, 0), min(diagonal, self.count)
        position_in_first = diagonal - first_line

        # Rule 1 admits the new decisions.
        shift = self.last - diagonal
        to_end = previous + self.cost_to_end[first_line + shift : stop_line + shift]
        best_to_end = self.best_to_end[first_line:stop_line]
        new = (to_end < best_to_end).nonzero()[0]
        np.minimum(best_to_end, to_end, out=best_to_end)
        live = Live.joined(self.live, Live(new, position_in_first - 1 - new, previous.take(new), to_end.take(new)))

        offers = self._gap_costs(scheduler, live.states, position_in_first - live.instances)
        offers += live.values
        best = GapOffers(*live.best(stop_line - first_line, offers))

        # Rule 2 drops the old ones. A line that has reached its last cell drops them all.
        first_line_ends = diagonal >= self.last
        oldest_kept = best.starts.copy()
        if first_line_ends:
            oldest_kept[0] = self.last
        self.live = live.where(live.states >= oldest_kept.take(live.instances))
        if first_line_ends:
            self.live.instances[:] -= 1
        return best

    def _gap_costs(self, scheduler: Scheduler, start: Array, stop: Array) -> Array:
        scheduler.work += len(start)
        return self.grid.gap_costs(start, stop, insertions=len(start) if self.are_rows else 0)
