"""The sweep for concave gaps, which computes one anti-diagonal of small square *tiles* at a time.

A gap into a cell starts either inside the cell's own tile or before it. The gaps inside are all tried (`tiles.py`). For
those from before, each line keeps a stack of its live decisions (`stacks.py`), which is read and updated once for a
whole tile, so that its many NumPy calls serve many cells. No live decision is left out, so the values are exact.

The tiles of an anti-diagonal are independent, and what a tile computes and counts depends on that tile alone. So an
anti-diagonal can be cut into any parts that suit the workers.

The table is padded to whole tiles. The cells beyond the grid affect no cell inside it.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.problems.gap.auto import tiles
from pardp.problems.gap.auto.stacks import Crossing, SavedStacks, Stacks
from pardp.problems.gap.auto.tiles import COLUMNS, ROWS, TileGapCosts, TileGroup
from pardp.problems.gap.grid import Free, Grid
from pardp.problems.gap.moves import PathEnd
from pardp.runtime.scheduler import Scheduler

# The side of a tile, in cells. The work on gaps inside tiles grows with it, and the work on the stacks falls.
SIDE = 20
# A part with more tiles would not fit the cache, and one with fewer would be mostly overhead.
MOST_TILES_IN_PART = 160
FEWEST_TILES_IN_PART = 10


class Tile(NamedTuple):
    """The place of a tile, counted in tiles."""

    row: int
    column: int

    @property
    def diagonal(self) -> int:
        return self.row + self.column


class Checkpoint(NamedTuple):
    """All that is needed to resume the sweep at an anti-diagonal of tiles."""

    diagonal: int
    stacks: SavedStacks
    borders: Array


class KeptValues:
    """The values of the cells in a rectangle of tiles. Cell (i, j) is `cells[i - top, j - left]`."""

    def __init__(self, scheduler: Scheduler, side: int, tile_rows: range, tile_columns: range) -> None:
        self.tile_rows, self.tile_columns = tile_rows, tile_columns
        self.top, self.left = tile_rows.start * side, tile_columns.start * side
        self._by_tile = scheduler.empty((len(tile_rows), side, len(tile_columns), side), float)
        self.cells = self._by_tile.reshape(len(tile_rows) * side, -1)

    def store(self, group: TileGroup, values: Array) -> None:
        """Store values that are indexed by a cell's row in its tile, its column in its tile, and the tile."""
        rows, columns = group.places[ROWS] - self.tile_rows.start, group.places[COLUMNS] - self.tile_columns.start
        self._by_tile[rows, :, columns] = values.transpose(2, 0, 1)


class _PartReport(NamedTuple):
    work: int
    stack_limit: int  # The greatest height that one of the part's stacks may now have.
    end: PathEnd


class Wavefront:
    """The state of the sweep between two anti-diagonals. Row i is line i, and column j is line `first_column + j`.

    Attributes:
        borders: Row 0 holds the value of each line's latest cell. Row 1 is used for the first row of each tile, and
            holds the value above that latest cell, which is the corner from which a pair enters the next tile.
    """

    def __init__(self, scheduler: Scheduler, grid: Grid) -> None:
        grid.share(scheduler)
        self.grid = grid
        self.side = SIDE
        self.tile_rows, self.tile_columns = grid.n // SIDE + 1, grid.m // SIDE + 1
        self.first_column = self.tile_rows * SIDE
        line_count = (self.tile_rows + self.tile_columns) * SIDE
        self.stacks = Stacks(scheduler, grid, line_count, SIDE)
        self.borders = scheduler.full((2, line_count), np.inf, float)
        self.gap_costs = TileGapCosts(scheduler, grid, SIDE)
        self._furthest_diagonal = -1

    def fill_diagonal(self, run: Run, diagonal: int, target: Tile, kept: KeptValues | None) -> PathEnd:
        """Fill those tiles of an anti-diagonal that can lead to `target`. Returns the best end of a path in them."""
        first_row, stop_row = max(diagonal - target.column, 0), min(diagonal, target.row) + 1
        tile_count = stop_row - first_row
        effort = tile_count * self.side**2 * (3 * self.side // 2)  # A cell tries about one and a half sides of gaps.
        processes = max(min(run.width(effort), tile_count // FEWEST_TILES_IN_PART), 1)
        part_count = processes * -(-tile_count // (processes * MOST_TILES_IN_PART))
        parts = blocks(first_row, stop_row, -(-tile_count // part_count))
        reports = run.map(_fill_part, [(self, kept, diagonal, range(*rows)) for rows in parts], effort)

        # The steps are one for each anti-diagonal of cells in a tile, and two for the stacks.
        run.count(sum(report.work for report in reports), steps=2 * self.side + 1)
        self.stacks.make_room(run, max(report.stack_limit for report in reports))
        # The progress bar leaves out the padding, and the tiles that the traceback fills again.
        is_new = diagonal > self._furthest_diagonal
        self._furthest_diagonal = max(self._furthest_diagonal, diagonal)
        run.advance(tile_count * self.grid.cells // (self.tile_rows * self.tile_columns) if is_new else 0)
        end: PathEnd = min(report.end for report in reports)
        return end

    def checkpoint(self, diagonal: int) -> Checkpoint:
        """Save the lines that have begun before an anti-diagonal, and have not ended."""
        rows = range(max(diagonal - self.tile_columns + 1, 0), min(diagonal, self.tile_rows))
        columns = range(max(diagonal - self.tile_rows + 1, 0), min(diagonal, self.tile_columns))
        lines = self._lines_of_tiles(rows, columns)
        return Checkpoint(diagonal, self.stacks.save(lines), self.borders[:, lines])

    def restore(self, checkpoint: Checkpoint, kept: KeptValues) -> None:
        """Put the lines that cross the rectangle of `kept` back as they were at a checkpoint."""
        lines = self._lines_of_tiles(kept.tile_rows, kept.tile_columns)
        self.stacks.clear(lines)
        self.borders[:, lines] = np.inf
        self.stacks.restore(checkpoint.stacks)
        self.borders[:, checkpoint.stacks.lines] = checkpoint.borders

    def _lines_of_tiles(self, tile_rows: range, tile_columns: range) -> Array:
        rows = arange(tile_rows.start * self.side, tile_rows.stop * self.side)
        columns = arange(tile_columns.start * self.side, tile_columns.stop * self.side)
        return np.concatenate((rows, self.first_column + columns))


def _fill_part(_: Scheduler, front: Wavefront, kept: KeptValues | None, diagonal: int, rows: range) -> _PartReport:
    """Fill the tiles of an anti-diagonal in some rows of tiles. Arrays are indexed as `tiles.py` describes."""
    # The part reports its work rather than counting it, so that an error leaves the same counters on any workers.
    counter = Scheduler()
    grid, group = front.grid, TileGroup(front.side, diagonal, rows)
    lines = group.coordinates + np.array([0, front.first_column])[:, None, None]
    crossing = _crossing(grid, group, lines)
    old_offers, old_offers_beyond = front.stacks.offers(counter, crossing)

    cells = tiles.TileCells(group, old_offers)
    pair_costs = group.pair_costs(counter, grid)
    last_cells, corners = front.borders[0].take(lines), front.borders[1].take(lines[ROWS, :1])
    cells.offer_pairs_from_outside(pair_costs, last_cells, corners)
    cells.offer_fresh_starts(grid.start)
    values = cells.finish(front.gap_costs.inside(group), pair_costs)

    front.borders[0][lines] = values[-1]
    front.borders[1][lines[ROWS, 0]] = last_cells[COLUMNS, -1]
    offers_beyond, offers_to_end = front.gap_costs.offers_from(group, values)
    if Free.BOTH_AT_ONCE in grid.start:
        # A path may begin anywhere at cost 0, so a decision is dead if all its offers are positive. Only `align` has
        # such starts, and its gaps are cheapest when they are shortest or longest.
        offers_beyond[np.minimum(offers_beyond, offers_to_end) > 0] = np.inf
    stack_limit = front.stacks.push(counter, crossing, values, offers_beyond, offers_to_end, old_offers_beyond)

    by_row_and_column = values[:, COLUMNS]
    if kept is not None:
        kept.store(group, by_row_and_column)
    return _PartReport(counter.work, stack_limit, tiles.best_end(grid, group, by_row_and_column))


def _crossing(grid: Grid, group: TileGroup, lines: Array) -> Crossing:
    row_count = lines.size // 2
    # A row enters its tile at the tile's first column, and a column at the tile's first row.
    entries = (group.side * group.places[::-1]).repeat(group.side, axis=0)
    last_positions = np.array([grid.m, grid.n]).repeat(row_count)
    return Crossing(lines.reshape(-1), row_count, entries.reshape(-1), last_positions)
