"""The table of the Cordon method. Its final cells form a staircase: `done[i]` of them in row i."""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import add
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems.gap.grid import PAIR, End, Free, Grid, Moves
from pardp.problems.gap.lanes import ConcaveLanes, ConvexLanes
from pardp.runtime.scheduler import Scheduler


class Staircase:
    """Every round looks at each row, so the rows are the shorter side: the grid may be flipped."""

    def __init__(self, scheduler: Scheduler, grid: Grid, moves: Moves) -> None:
        self.moves, self.flipped, self.begin = moves, grid.n > grid.m, grid.begin
        self.start, self.finish = grid.start, grid.finish
        way = -1 if self.flipped else 1
        (down, across), (down_cost, across_cost) = (grid.a, grid.b)[::way], (grid.delete, grid.insert)[::way]
        self.substitute, self.width = grid.substitute, len(across) + 1
        # The item that a diagonal edge into each row, and each column, would pair. Row and column 0 have none.
        self.down, self.across = scheduler.share(np.append(-1, down)), scheduler.share(np.append(-2, across))
        self.values = scheduler.empty((len(down) + 1, self.width), grid.dtype)
        kind = ConvexLanes if grid.shape == "convex" else ConcaveLanes
        self.rows, self.columns = kind(scheduler, self.values, across_cost), kind(scheduler, self.values.T, down_cost)
        self.done = scheduler.full(len(down) + 1, 0)
        # Every column as `item * width + column`, ascending, and one key beyond them all.
        order = stable_order(across)
        beyond = (int(max(down.max(initial=0), across.max(initial=0))) + 2) * self.width
        self.matches = scheduler.share(np.append(across[order] * self.width + order + 1, beyond))

    def next_diagonals(self) -> Array:
        """For each row but row 0, the first cell with a diagonal edge from a tentative one; `width` or more if none."""
        after: Array = self.done[:-1] + 1
        if self.substitute is not None:
            return after
        base = self.down[1:] * self.width
        found: Array = self.matches.take(self.matches.searchsorted(base + after)) - base
        return np.maximum(found, after)

    def relax(self, scheduler: Scheduler, i: Array, j: Array) -> tuple[Array, Array]:
        """Give cells their best value and move over the final cells. Returns the paper's Q and P: the best gaps."""
        across, from_column = self.rows.offers(scheduler, i, j)
        down, from_row = self.columns.offers(scheduler, j, i)
        values, cells = np.minimum(across, down), i * self.width + j
        if self.flipped:
            moves = np.where(across <= down, from_column + 1, ~from_row)
        else:
            moves = np.where(down <= across, from_row + 1, ~from_column)
        paired, offers = self._pairs(scheduler, i, j, cells)
        wins = offers <= values.take(paired)
        paired = paired[wins]
        values[paired], moves[paired] = offers[wins], PAIR
        if self.start:
            fresh = (values >= 0) & self.start.allows(*(j, i) if self.flipped else (i, j))
            values[fresh], moves[fresh] = 0, self.begin
        self.values.reshape(-1)[cells] = values
        self.moves.store(*(j, i) if self.flipped else (i, j), moves)
        return across, down

    def _pairs(self, scheduler: Scheduler, i: Array, j: Array, cells: Array) -> tuple[Array, Array]:
        """Which of the cells have a diagonal edge, and what it offers."""
        if self.substitute is None:
            scheduler.count(len(i))
            paired = (self.down.take(i) == self.across.take(j)).nonzero()[0]
        else:
            paired = ((i > 0) & (j > 0)).nonzero()[0]
        offers = self.values.take(cells.take(paired) - (self.width + 1))
        if self.substitute is not None and len(paired):
            scheduler.count(len(paired))
            items = i.take(paired) - 1, j.take(paired) - 1
            offers = add(offers, self.substitute(*items[:: -1 if self.flipped else 1]))
        return paired, offers

    def end(self) -> End:
        table = self.values.T if self.flipped else self.values
        n, m = table.shape[0] - 1, table.shape[1] - 1
        if Free.INNER in self.finish:
            i, j = (table == table.min()).nonzero()
        else:
            i, j = np.append(arange(n), np.full(m + 1, n)), np.append(np.full(n, m), arange(m + 1))
            i, j = (each[self.finish.allows(n - i, m - j)] for each in (i, j))
        place = np.lexsort((i, i + j, table[i, j]))[0]
        return table.item(i[place], j[place]), int(i[place] + j[place]), int(i[place])


def by_columns(start: Array, stop: Array) -> tuple[Array, Array, Array]:
    """The cells between two staircases, `[start[i], stop[i])` in row i: their columns, and each one's range of rows."""
    topmost = stop.copy()  # each row names the columns that no row above it has
    np.minimum(stop[1:], start[:-1], out=topmost[1:])
    columns = spread(start[::-1], (topmost - start)[::-1])
    return columns, height(start, columns), height(stop, columns)


def height(staircase: Array, columns: Array) -> Array:
    """How many rows of a staircase reach each column."""
    rows: Array = len(staircase) - staircase[::-1].searchsorted(columns, "right")
    return rows
