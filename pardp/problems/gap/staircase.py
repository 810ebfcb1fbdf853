"""The table of the Cordon method. Its final cells form a staircase, which never widens from one row to the next."""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.totals import add
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems.gap.grid import Free, Grid
from pardp.problems.gap.lines import ConcaveLines, ConvexLines
from pardp.problems.gap.moves import PAIR, Moves, PathEnd
from pardp.runtime.scheduler import Scheduler


class StaircaseTable:
    """The values of the cells, and the decisions of each row and column.

    Every round looks at each row, so the rows should be few. If `a` is the longer sequence, this table is the
    transpose of the grid. The moves are always stored as the grid has them.

    Attributes:
        done: How many cells of each row are final.
        rows, columns: The live decisions of all the rows, and of all the columns.
        row_items, column_items: The item that a pair into each row, or each column, uses. Row 0 and column 0 have
            none, and hold numbers that match nothing.
        column_keys: `item * width + column` for every column, ascending, and then one key beyond them all.
    """

    def __init__(self, scheduler: Scheduler, grid: Grid, moves: Moves) -> None:
        self.moves = moves
        self.transposed = grid.n > grid.m
        self.start, self.finish, self.no_move, self.substitute = grid.start, grid.finish, grid.no_move, grid.substitute
        row_items, column_items = self._swap_if_transposed(grid.a, grid.b)
        vertical_gap, horizontal_gap = self._swap_if_transposed(grid.delete, grid.insert)
        self.width = len(column_items) + 1
        self.row_items = scheduler.share(np.append(-1, row_items))
        self.column_items = scheduler.share(np.append(-2, column_items))
        self.values = scheduler.empty((len(row_items) + 1, self.width), grid.dtype)
        lines = ConvexLines if grid.shape == "convex" else ConcaveLines
        self.rows = lines(scheduler, self.values, horizontal_gap)
        self.columns = lines(scheduler, self.values.T, vertical_gap)
        self.done = scheduler.full(len(row_items) + 1, 0)
        order = stable_order(column_items)
        beyond_all = (int(max(row_items.max(initial=0), column_items.max(initial=0))) + 2) * self.width
        self.column_keys = scheduler.share(np.append(column_items[order] * self.width + order + 1, beyond_all))

    def start_at_origin(self) -> Array:
        """Give cell (0, 0) its value, and return the cordon that encloses it alone."""
        self.values[0, 0] = 0
        self.moves.store(0, 0, self.no_move)
        return np.append(1, self.done[1:])

    def first_pairs_from_tentative(self) -> Array:
        """For each row but row 0, return the first column that a pair reaches from a tentative cell.

        It is `width` or more if there is none.
        """
        earliest: Array = self.done[:-1] + 1
        if self.substitute is not None:
            return earliest
        # Only equal items can be paired, so search for the next column that holds the row's item.
        bases = self.row_items[1:] * self.width
        matching: Array = self.column_keys.take(self.column_keys.searchsorted(bases + earliest)) - bases
        return np.maximum(matching, earliest)

    def relax(self, scheduler: Scheduler, i: Array, j: Array) -> tuple[Array, Array]:
        """Give the cells (i, j) their best value and move from the final cells.

        Returns the best offer of a gap along each cell's row, and along its column: the paper's Q and P.
        """
        in_row, in_column = self.rows.offers(scheduler, i, j), self.columns.offers(scheduler, j, i)
        deletions, insertions = self._swap_if_transposed(in_column, in_row)
        values = np.minimum(deletions.values, insertions.values)
        moves = np.where(deletions.values <= insertions.values, deletions.starts + 1, ~insertions.starts)

        cells = i * self.width + j
        paired, pair_offers = self._pair_offers(scheduler, i, j, cells)
        pair_wins = pair_offers <= values.take(paired)
        winners = paired[pair_wins]
        values[winners], moves[winners] = pair_offers[pair_wins], PAIR

        grid_i, grid_j = self._swap_if_transposed(i, j)
        if self.start:
            begins = (values >= 0) & self.start.allows(grid_i, grid_j)
            values[begins], moves[begins] = 0, self.no_move
        self.values.reshape(-1)[cells] = values
        self.moves.store(grid_i, grid_j, moves)
        return in_row.values, in_column.values

    def cells_before(self, cordon: Array) -> tuple[Array, Array]:
        """Return the tentative cells before a cordon, in the grid's own rows and columns, in ascending order."""
        widths = cordon - self.done
        i, j = self._swap_if_transposed(arange(len(widths)).repeat(widths), spread(self.done, widths))
        order = np.lexsort((j, i))
        return i[order], j[order]

    def best_end(self) -> PathEnd:
        """Return the best cell in which a path may finish, in the grid's own rows and columns."""
        values = self.values.T if self.transposed else self.values
        n, m = values.shape[0] - 1, values.shape[1] - 1
        if Free.BOTH_AT_ONCE in self.finish:
            i, j = (values == values.min()).nonzero()
        else:
            # The candidates are the last column and the last row.
            i, j = np.append(arange(n), np.full(m + 1, n)), np.append(np.full(n, m), arange(m + 1))
            allowed = self.finish.allows(n - i, m - j)
            i, j = i[allowed], j[allowed]
        best = np.lexsort((i, i + j, values[i, j]))[0]
        return PathEnd(values.item(i[best], j[best]), int(i[best] + j[best]), int(i[best]))

    def _pair_offers(self, scheduler: Scheduler, i: Array, j: Array, cells: Array) -> tuple[Array, Array]:
        """Return the indices of those cells that a pair reaches, and what each pair offers."""
        if self.substitute is None:
            scheduler.count(len(i))
            paired = (self.row_items.take(i) == self.column_items.take(j)).nonzero()[0]
        else:
            paired = ((i > 0) & (j > 0)).nonzero()[0]
        offers = self.values.take(cells.take(paired) - (self.width + 1))
        if self.substitute is not None and len(paired):
            scheduler.count(len(paired))
            offers = add(offers, self.substitute(*self._swap_if_transposed(i.take(paired) - 1, j.take(paired) - 1)))
        return paired, offers

    def _swap_if_transposed(self, first: Any, second: Any) -> tuple[Any, Any]:
        return (second, first) if self.transposed else (first, second)


def column_ranges(start: Array, stop: Array) -> tuple[Array, Array, Array]:
    """Describe the cells between two staircases, `start[i] <= j < stop[i]` in row i, by columns.

    Returns the ascending columns that hold such cells, and the start and the stop of each column's rows.
    """
    # Each column is listed by the highest row that has it.
    stop_of_new_columns = stop.copy()
    np.minimum(stop[1:], start[:-1], out=stop_of_new_columns[1:])
    columns = spread(start[::-1], (stop_of_new_columns - start)[::-1])
    return columns, column_heights(start, columns), column_heights(stop, columns)


def column_heights(staircase: Array, columns: Array) -> Array:
    """Return how many rows of a staircase reach each column."""
    heights: Array = len(staircase) - staircase[::-1].searchsorted(columns, "right")
    return heights
