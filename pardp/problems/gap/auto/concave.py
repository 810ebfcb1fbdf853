"""The sweep for concave gaps: anti-diagonals of small square tiles, all the tiles of one in lockstep.

Within a tile, a cell tries every gap, from a table. Gaps from before the tile come from each lane's stack, once for the
whole tile, so that the stacks' many NumPy calls serve many cells.

What a tile does, and counts, depends on that tile alone. So an anti-diagonal may be cut to suit the workers.
"""

from functools import cache
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.live import Crowded
from pardp.phases.ranges import blocks, short_buffers
from pardp.problems.gap.auto.stacks import Crossing, Snapshot, Stacks
from pardp.problems.gap.grid import NO_END, End, Free, Grid
from pardp.runtime.scheduler import Scheduler

# Of a tile. The work on its own gaps grows with it, and that on the stacks falls.
SIDE = 20
# More tiles in a part leave the cache, and fewer are mostly overhead.
MOST_TILES = 160
FEWEST_TILES = 10
# Array elements that pass for each cell, roughly.
EFFORT_PER_CELL = 32
# With higher stacks than this, the Cordon method is as quick.
MOST_DECISIONS = 256

Checkpoint = tuple[Snapshot, Array]


class Values:
    """The cells of a box of tiles. `cells[i - top, j - left]` is cell (i, j)."""

    def __init__(self, scheduler: Scheduler, side: int, rows: range, columns: range) -> None:
        self.rows, self.columns, self.top, self.left = rows, columns, rows.start * side, columns.start * side
        self.tiles = scheduler.empty((len(rows), side, len(columns), side), float)
        self.cells = self.tiles.reshape(len(rows) * side, -1)


class Wavefront:
    """Lane `i` is row i, and lane `columns + j` is column j. The last tiles reach beyond the grid, to no effect."""

    def __init__(self, scheduler: Scheduler, grid: Grid) -> None:
        grid.share(scheduler)
        self.grid, self.side, self.swept = grid, SIDE, -1
        self.down, self.across = grid.n // SIDE + 1, grid.m // SIDE + 1  # in tiles
        self.columns, lanes = self.down * SIDE, (self.down + self.across) * SIDE
        self.stacks = Stacks(scheduler, grid, lanes, SIDE)
        # Each lane's latest cell, and for the first row of a tile the cell above that.
        self.latest = scheduler.full((2, lanes), np.inf, float)
        # For each tile along the rows, then along the columns: the costs of gaps, as `_gap_costs` lays them out.
        costs = np.concatenate([_gap_costs(scheduler, grid, rows) for rows in (True, False)], axis=-1)
        inner, self.outer = costs[:SIDE], scheduler.share(costs[SIDE:])
        # Where gaps go by their length alone, one cost serves a whole array.
        first = inner[:, :1].take([0, self.across], axis=-1)
        self.by_length = bool(((inner == first.repeat([self.across, self.down], axis=-1)) | np.isinf(inner)).all())
        self.inner = first.swapaxes(1, 2)[..., None] if self.by_length else scheduler.share(inner)

    def sweep(self, run: Run, diagonals: range, corner: tuple[int, int], values: Values | None) -> End:
        """Fill those tiles of some anti-diagonals that lead to tile `corner`. Returns the best end of a path there."""
        end = NO_END
        for diagonal in diagonals:
            first, stop = max(diagonal - corner[1], 0), min(diagonal, corner[0]) + 1
            cells = (stop - first) * self.side**2
            shares = max(min(run.width(EFFORT_PER_CELL * cells), (stop - first) // FEWEST_TILES), 1)
            shares *= -(-(stop - first) // (shares * MOST_TILES))
            parts = [(self, values, diagonal, *tiles) for tiles in blocks(first, stop, -(-(stop - first) // shares))]
            work, limits, ends = zip(*run.map(_fill, parts, EFFORT_PER_CELL * cells), strict=True)
            run.count(sum(work), 2 * self.side + 1)
            # The progress is that of the first sweep, less the tiles' padding.
            run.advance((diagonal > self.swept) * (stop - first) * self.grid.cells // (self.down * self.across))
            self.swept = max(self.swept, diagonal)
            if max(limits) > MOST_DECISIONS:
                raise Crowded
            self.stacks.make_room(run, max(limits))
            end = min(end, *ends)
        return end

    def checkpoint(self, diagonal: int) -> Checkpoint:
        """The lanes that are under way before an anti-diagonal."""
        rows = range(max(diagonal - self.across + 1, 0), min(diagonal, self.down))
        lanes = self._lanes(rows, range(max(diagonal - self.down + 1, 0), min(diagonal, self.across)))
        return self.stacks.snapshot(lanes), self.latest[:, lanes]

    def restore(self, checkpoint: Checkpoint, values: Values) -> None:
        """Go back to a checkpoint, in the lanes of a box."""
        self.stacks.clear(lanes := self._lanes(values.rows, values.columns))
        self.latest[:, lanes] = np.inf
        self.stacks.restore(checkpoint[0])
        self.latest[:, checkpoint[0].lanes] = checkpoint[1]

    def _lanes(self, rows: range, columns: range) -> Array:
        lanes = [arange(tiles.start * self.side, tiles.stop * self.side) for tiles in (rows, columns)]
        return np.concatenate((lanes[0], lanes[1] + self.columns))


def _gap_costs(scheduler: Scheduler, grid: Grid, rows: bool) -> Array:
    """Gaps along the rows or the columns, by tile on the last axis. A gap that cannot be is infinite.

    `[SIDE - 1 - w, SIDE - 1 - p]` is that of length w to position p, and is 0 for no length. `[SIDE, p]` is that from
    position p to the next tile, and `[SIDE + 1, p]` to the last cell.
    """
    last, backwards = grid.m if rows else grid.n, arange(SIDE)[::-1, None]
    first = arange(0, last + 1, SIDE)
    start, stop = np.empty((2, SIDE + 2, SIDE, len(first)), np.int64)
    stop[:SIDE], stop[SIDE], stop[SIDE + 1] = first + backwards, first + SIDE, np.maximum(first + SIDE, last)
    start[:SIDE], start[SIDE:] = stop[:SIDE] - backwards[:, None], first + backwards[::-1]
    costs, real = np.full(start.shape, np.inf), (first <= start) & (start < stop) & (stop <= last)
    costs[real] = grid.gaps(start[real], stop[real], rows * (count := int(real.sum())))
    costs[SIDE - 1] = 0
    scheduler.count(count)
    return costs


def _fill(
    _: Scheduler, front: Wavefront, kept: Values | None, diagonal: int, top: int, stop: int
) -> tuple[int, int, End]:
    """The tiles of an anti-diagonal in some rows. Returns the work, the stacks' limit, and the best end of a path.

    Arrays here go by position along a lane, then kind (row or column), lane of the tile, and tile.
    """
    grid, side, scheduler, rows = front.grid, front.side, Scheduler(), arange(top, stop)
    tiles = np.array((rows, diagonal - rows))  # each one's row and column
    coordinates = side * tiles[:, None] + arange(side)[:, None]
    lanes, shape = coordinates + np.array([0, front.columns])[:, None, None], (side, *coordinates.shape)
    first, last = (side * tiles[::-1]).repeat(side, axis=0), np.array([grid.m, grid.n]).repeat(lanes.size // 2)
    crossing = Crossing(lanes.reshape(-1), lanes.size // 2, first.reshape(-1), last)
    older, onward = front.stacks.offers(scheduler, crossing)
    # `skewed[s]` is the tiles' own anti-diagonal s, twice over. Its cells hold the offers from outside, to begin with.
    skewed = np.full((2 * side - 1, *lanes.shape), np.inf)
    step, kind, lane, tile = skewed.strides
    cells = np.ndarray(shape, float, skewed, 0, (step, kind, step + lane, tile))
    cells[...] = older.reshape(shape)

    items = np.minimum(np.maximum(coordinates - 1, 0), np.array([grid.n - 1, grid.m - 1])[:, None, None])
    pairs = grid.pair_costs(items[0][:, None], items[1])  # by row, column and tile
    scheduler.work += pairs.size
    latest, corner = front.latest[0].take(lanes), front.latest[1].take(lanes[0, :1])
    # A pair into the first column or the first row comes from outside too.
    for along, edge in ((0, pairs[:, 0]), (1, pairs[0])):
        np.minimum(cells[0, along], edge + np.concatenate((corner, latest[along, :-1])), out=cells[0, along])
    _start_afresh(grid, cells, tiles)

    places = tiles[::-1] + np.array([[0], [front.across]])
    if front.by_length:
        gaps = np.broadcast_to(front.inner, shape)
    else:
        gaps = front.inner.take(places, axis=-1).swapaxes(1, 2).copy()
    with short_buffers(), np.errstate(over="ignore", invalid="ignore"):  # most sums are never kept
        _within_tiles(skewed, gaps, pairs)
        values, outer = cells.copy(), front.outer.take(places, axis=-1)
        to_next, to_last = ((values + costs[:, :, None]).reshape(side, -1) for costs in outer)

    front.latest[0][lanes], front.latest[1][lanes[0, 0]] = values[-1], latest[1, -1]
    if Free.INNER in grid.start:  # only `align` has one, and its gaps are cheapest at their shortest or their longest
        to_next[np.minimum(to_next, to_last) > 0] = np.inf  # a fresh start beats them
    limit = front.stacks.push(scheduler, crossing, values, to_next, to_last, onward)
    if kept is not None:
        kept.tiles[rows - kept.rows.start, :, tiles[1] - kept.columns.start] = values[:, 1].transpose(2, 0, 1)
    return scheduler.work, limit, _best_finish(grid, values[:, 1], *coordinates)


def _within_tiles(skewed: Array, gaps: Array, pairs: Array) -> None:
    """Finish each anti-diagonal of the tiles, from the pairs before it and the gaps from all those before."""
    pairs = pairs.reshape(-1, pairs.shape[-1])
    for inner, before, paired, window, costs, by_row, by_column in _steps(len(gaps)):
        if paired:
            np.minimum(offers := skewed[inner], skewed[before] + pairs[paired], out=offers)
        least = np.minimum.reduce(skewed[window] + gaps[costs])
        skewed[by_column] = np.minimum(least[0], least[1, ::-1], out=skewed[by_row])[::-1]


@cache
def _steps(side: int) -> list[tuple[Any, ...]]:
    """The indices that `_within_tiles` needs for each anti-diagonal of a tile."""
    steps = []
    for s in range(2 * side - 1):
        low, stop, longest = max(s - side + 1, 0), min(s + 1, side), min(s, side - 1)
        first, beyond = max(low, 1), min(stop, s)  # the rows whose pair lies in the tile
        pairs = np.s_[first * (side - 1) + s : beyond * (side - 1) + s : side - 1] if first < beyond else None
        window, shift = np.s_[s - longest : s + 1, :, low:stop], side - 1 - s
        costs = np.s_[-1 - longest :, :, low + shift : stop + shift]
        inner, before = np.s_[s, 0, first:beyond], np.s_[s - 2, 0, first - 1 : beyond - 1]
        steps.append((inner, before, pairs, window, costs, np.s_[s, 0, low:stop], np.s_[s, 1, low:stop]))
    return steps


def _start_afresh(grid: Grid, cells: Array, tiles: Array) -> None:
    if Free.INNER in grid.start:
        np.minimum(cells[:, 0], 0, out=cells[:, 0])
        return
    # Only the last of the tiles can begin its rows, and only the first its columns.
    for along, tile, free in ((0, -1, Free.A), (1, 0, Free.B)):
        if tiles[1 - along, tile] == 0:
            border = cells[0, along, : None if free in grid.start else int(tiles[along, tile] == 0), tile]
            np.minimum(border, 0, out=border)


def _best_finish(grid: Grid, values: Array, i: Array, j: Array) -> End:
    """`values` go by row, column and tile. `i` and `j` are the tiles' rows and columns."""
    at_border = (i.item(-1) >= grid.n, j[-1, 0] >= grid.m)
    if Free.INNER not in grid.finish:
        if not (any if grid.finish else all)(at_border):
            return NO_END
        values, i, j = (each[..., [0, -1]] for each in (values, i, j))
    i = i[:, None]
    values = np.where((i <= grid.n) & (j <= grid.m) & grid.finish.allows(grid.n - i, grid.m - j), values, np.inf)
    row, column, tile = (~(values > (least := values.min()))).nonzero()  # an overflow can leave NaN
    i, j = i[row, 0, tile], j[column, tile]
    place = ((i + j) * (grid.n + len(values)) + i).argmin()
    return float(least), int(i[place] + j[place]), int(i[place])
