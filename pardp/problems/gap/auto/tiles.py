"""Fills the cells of some tiles of the concave sweep, given the offers from outside them.

Inside a tile, every cell tries its pair and every gap that starts in the tile, so nothing is assumed about the costs.
The tiles are filled side by side, one anti-diagonal of their cells in each step.

Each cell is held twice, once as part of its row and once as part of its column, so that one NumPy call serves the gaps
of both kinds. An array of cells has four axes:

    [position along the line, ROWS or COLUMNS, which line of the tile, which tile]

So the cell in row r and column c of tile t is both `[c, ROWS, r, t]` and `[r, COLUMNS, c, t]`.
"""

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import short_buffers
from pardp.problems.gap.grid import Free, Grid
from pardp.problems.gap.moves import NO_END, PathEnd
from pardp.runtime.scheduler import Scheduler


class Kind(IntEnum):
    """The two kinds of line, as indices into the second axis."""

    ROWS = 0
    COLUMNS = 1


ROWS, COLUMNS = Kind.ROWS, Kind.COLUMNS


class TileGroup:
    """Consecutive tiles of one anti-diagonal, from the top right to the bottom left.

    Attributes:
        places: The row and the column of each tile, counted in tiles, as `[ROWS or COLUMNS, tile]`.
        coordinates: The rows and the columns of the grid in each tile, as `[ROWS or COLUMNS, line, tile]`.
    """

    def __init__(self, side: int, diagonal: int, tile_rows: range) -> None:
        self.side = side
        rows = arange(tile_rows.start, tile_rows.stop)
        self.places = np.array((rows, diagonal - rows))
        self.coordinates = side * self.places[:, None] + arange(side)[:, None]
        self.shape = (side, *self.coordinates.shape)  # The shape of an array of cells.

    def pair_costs(self, scheduler: Scheduler, grid: Grid) -> Array:
        """Return the cost of the pair into each cell, as `[row, column, tile]`.

        A cell that no pair reaches gets the cost of a nearby one, which is added to an infinity or never read.
        """
        last_items = np.array([grid.n - 1, grid.m - 1])[:, None, None]
        items = np.minimum(np.maximum(self.coordinates - 1, 0), last_items)
        costs = grid.pair_costs(items[ROWS][:, None], items[COLUMNS])
        scheduler.work += costs.size
        return costs


class TileGapCosts:
    """The costs of the gaps that start in a tile, which are the same for all the lines of one kind.

    The last axis of each table has an entry for each column of tiles, for the gaps along rows, and then one for each
    row of tiles, for the gaps along columns. A gap that does not exist is infinite.
    """

    def __init__(self, scheduler: Scheduler, grid: Grid, side: int) -> None:
        self._side = side
        self._tile_columns = grid.m // side + 1
        along_rows = _gap_table(scheduler, grid, side, along_rows=True)
        along_columns = _gap_table(scheduler, grid, side, along_rows=False)
        table = np.concatenate((along_rows, along_columns), axis=-1)
        inside = table[:side]
        self._leaving = scheduler.share(table[side:])

        # If a gap's cost depends on its length alone, a single number serves all the positions and tiles.
        by_length = inside[:, :1].take([0, self._tile_columns], axis=-1)
        repeated = by_length.repeat([along_rows.shape[-1], along_columns.shape[-1]], axis=-1)
        self._depends_on_length_only = bool(((inside == repeated) | np.isinf(inside)).all())
        self._inside = by_length.swapaxes(1, 2)[..., None] if self._depends_on_length_only else scheduler.share(inside)

    def inside(self, group: TileGroup) -> Array:
        """Return the costs within each tile, as `[side - 1 - length, ROWS or COLUMNS, side - 1 - stop, tile]`.

        The order is reversed because that is the order in which an anti-diagonal of cells reads them.
        """
        if self._depends_on_length_only:
            return np.broadcast_to(self._inside, group.shape)
        return self._inside.take(self._entries(group), axis=-1).swapaxes(1, 2).copy()

    def offers_from(self, group: TileGroup, values: Array) -> tuple[Array, Array]:
        """Return each cell's offer to the first cell beyond its tile, and to its line's last cell, by position."""
        to_next_tile, to_end = self._leaving.take(self._entries(group), axis=-1)[:, :, :, None]
        with short_buffers(), np.errstate(over="ignore", invalid="ignore"):  # Most of these sums are never kept.
            return (values + to_next_tile).reshape(self._side, -1), (values + to_end).reshape(self._side, -1)

    def _entries(self, group: TileGroup) -> Array:
        entries: Array = group.places[::-1] + np.array([[0], [self._tile_columns]])
        return entries


def _gap_table(scheduler: Scheduler, grid: Grid, side: int, along_rows: bool) -> Array:
    """Return gap costs along one kind of line, with the tiles on the last axis and positions counted within a tile.

    `[side - 1 - w, side - 1 - p]` is the cost of the gap of length w that stops at position p, and is 0 if w is.
    `[side, p]` is that from position p to the next tile, and `[side + 1, p]` that from p to the last cell.
    """
    last = grid.m if along_rows else grid.n
    tile_starts = arange(0, last + 1, side)
    forwards = arange(side)[:, None]
    backwards = forwards[::-1]
    start, stop = np.empty((2, side + 2, side, len(tile_starts)), np.int64)
    stop[:side] = tile_starts + backwards
    start[:side] = stop[:side] - backwards[:, None]
    start[side:] = tile_starts + forwards
    stop[side] = tile_starts + side
    stop[side + 1] = np.maximum(tile_starts + side, last)

    exists = (tile_starts <= start) & (start < stop) & (stop <= last)
    count = int(exists.sum())
    costs = np.full(start.shape, np.inf)
    costs[exists] = grid.gap_costs(start[exists], stop[exists], insertions=count if along_rows else 0)
    costs[side - 1] = 0  # The gap of no length stands for the offers that a cell has had already.
    scheduler.count(count)
    return costs


class TileCells:
    """The best offers so far to the cells of a group of tiles.

    They are stored by anti-diagonal, so that each step of `finish` works on contiguous memory. `cells` is a view of
    the same memory with the usual four axes: `cells[p, kind, line, tile]` is `by_diagonal[p + line, kind, line, tile]`.
    """

    def __init__(self, group: TileGroup, offers_of_older_decisions: Array) -> None:
        self.group = group
        self.by_diagonal = np.full((2 * group.side - 1, *group.coordinates.shape), np.inf)
        diagonal_stride, kind_stride, line_stride, tile_stride = self.by_diagonal.strides
        strides = (diagonal_stride, kind_stride, diagonal_stride + line_stride, tile_stride)
        self.cells: Array = np.ndarray(group.shape, float, buffer=self.by_diagonal, strides=strides)
        self.cells[...] = offers_of_older_decisions.reshape(group.shape)

    def offer_pairs_from_outside(self, pair_costs: Array, last_cells: Array, corners: Array) -> None:
        """Offer the pairs into each tile's first column and first row.

        `last_cells` holds each line's cell before the tile, and `corners` the cell diagonally before the tile's first.
        """
        for kind, costs in ((ROWS, pair_costs[:, 0]), (COLUMNS, pair_costs[0])):
            first_cells = self.cells[0, kind]
            np.minimum(first_cells, costs + np.concatenate((corners, last_cells[kind, :-1])), out=first_cells)

    def offer_fresh_starts(self, start: Free) -> None:
        """Offer the cost 0 to the cells in which a path may begin."""
        if Free.BOTH_AT_ONCE in start:
            np.minimum(self.cells[:, ROWS], 0, out=self.cells[:, ROWS])
            return
        # Only the last tile can hold the grid's first column, and only the first tile its first row.
        places = self.group.places
        for kind, other_kind, tile, free in ((ROWS, COLUMNS, -1, Free.A), (COLUMNS, ROWS, 0, Free.B)):
            if places[other_kind, tile] == 0:
                holds_origin = int(places[kind, tile] == 0)
                border = self.cells[0, kind, : None if free in start else holds_origin, tile]
                np.minimum(border, 0, out=border)

    def finish(self, gap_costs: Array, pair_costs: Array) -> Array:
        """Try the pairs and the gaps inside the tiles, and return the values of the cells."""
        cells = self.by_diagonal
        pair_costs = pair_costs.reshape(-1, pair_costs.shape[-1])
        with short_buffers(), np.errstate(over="ignore", invalid="ignore"):  # Most of these sums are never kept.
            for step in _steps(self.group.side):
                if step.pair_costs is not None:
                    targets = cells[step.pair_targets]
                    np.minimum(targets, cells[step.pair_sources] + pair_costs[step.pair_costs], out=targets)
                least = np.minimum.reduce(cells[step.gap_sources] + gap_costs[step.gap_costs])
                # Along an anti-diagonal the columns fall as the rows rise, so one copy is the other reversed.
                values = np.minimum(least[0], least[1, ::-1], out=cells[step.as_rows])
                cells[step.as_columns] = values[::-1]
        return self.cells.copy()


class _Step(NamedTuple):
    """The indices that `TileCells.finish` needs for one anti-diagonal of cells."""

    pair_targets: Any  # Its cells whose pair starts inside the tile.
    pair_sources: Any  # The cells from which those pairs come.
    pair_costs: slice | None  # Their entries among the flattened pair costs, or None if there are no such cells.
    gap_sources: Any  # For each of its cells: the earlier cells of its two lines, and the cell itself.
    gap_costs: Any
    as_rows: Any  # Its cells, in each of their two copies.
    as_columns: Any


@cache
def _steps(side: int) -> list[_Step]:
    rows, columns = map(int, Kind)  # NumPy indexes faster by plain integers.
    steps = []
    for diagonal in range(2 * side - 1):
        lines = slice(max(diagonal - side + 1, 0), min(diagonal + 1, side))
        paired = slice(max(lines.start, 1), min(lines.stop, diagonal))
        # Cell (r, diagonal - r) has the flat index `r * (side - 1) + diagonal`.
        flat_paired = slice(paired.start * (side - 1) + diagonal, paired.stop * (side - 1) + diagonal, side - 1)
        longest_gap = min(diagonal, side - 1)
        shift = side - 1 - diagonal  # Line t stops at position `diagonal - t`, whose costs are at `shift + t`.
        step = _Step(
            pair_targets=np.s_[diagonal, rows, paired],
            pair_sources=np.s_[diagonal - 2, rows, paired.start - 1 : paired.stop - 1],
            pair_costs=flat_paired if paired.start < paired.stop else None,
            gap_sources=np.s_[diagonal - longest_gap : diagonal + 1, :, lines],
            gap_costs=np.s_[-1 - longest_gap :, :, lines.start + shift : lines.stop + shift],
            as_rows=np.s_[diagonal, rows, lines],
            as_columns=np.s_[diagonal, columns, lines],
        )
        steps.append(step)
    return steps


def best_end(grid: Grid, group: TileGroup, values: Array) -> PathEnd:
    """Return the best cell of these tiles in which a path may finish. `values` are `[row, column, tile]`."""
    rows, columns = group.coordinates
    if Free.BOTH_AT_ONCE not in grid.finish:
        # Only the last tile can hold the grid's last row, and only the first tile its last column.
        has_last_row, has_last_column = rows.item(-1) >= grid.n, columns[-1, 0] >= grid.m
        may_finish = (has_last_row or has_last_column) if grid.finish else (has_last_row and has_last_column)
        if not may_finish:
            return NO_END
        values, rows, columns = (array[..., [0, -1]] for array in (values, rows, columns))
    rows = rows[:, None]
    allowed = (rows <= grid.n) & (columns <= grid.m) & grid.finish.allows(grid.n - rows, grid.m - columns)
    values = np.where(allowed, values, np.inf)
    least = values.min()
    row, column, tile = (~(values > least)).nonzero()  # Unlike `==`, this also finds a NaN that an overflow has left.
    i, j = rows[row, 0, tile], columns[column, tile]
    first = ((i + j) * (grid.n + group.side) + i).argmin()
    return PathEnd(float(least), int(i[first] + j[first]), int(i[first]))
