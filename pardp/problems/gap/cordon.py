"""The paper's GAP algorithm, section 5.2. A cordon is a staircase: the first blocked cell of each row.

A cell has a sentinel if a diagonal edge reaches it from a tentative cell, or if its best decision in its
row or in its column is tentative. A sentinel blocks everything below it and to its right.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.costs import add
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts, split_by, spread
from pardp.phases.scan import scan
from pardp.problems.gap.grid import Grid, Moves, Script
from pardp.problems.gap.lanes import ConcaveLanes, ConvexLanes
from pardp.problems.gap.staircase import Staircase, by_columns, height
from pardp.runtime.scheduler import Scheduler

# The values and the moves, the offers that a convex cost keeps, and the intervals if a lane needs them.
BYTES_PER_CELL = 64
# A batch's fixed cost, in cells. With few rows still open, the doubling leaps ahead to fill a batch.
BATCH_CELLS = 2000

Sentinels = list[tuple[Array, Array]]  # their rows and their columns


def rounds(scheduler: Scheduler, table: Staircase) -> Iterator[int]:
    table.values[0, 0] = 0
    table.moves.store(0, 0, table.begin)
    update_best(scheduler, table, np.append(1, table.done[1:]))
    frontier = 0
    while table.done[-1] < table.width:
        cordon = find_cordon(scheduler, table, frontier // 2)
        frontier = update_best(scheduler, table, cordon)
        yield frontier


def find_cordon(scheduler: Scheduler, table: Staircase, batch: int) -> Array:
    """Prefix doubling in all the rows at once, from a `batch` of cells. A row's cells before `seen` are checked."""
    cordon, seen, reach = scan(scheduler, np.minimum, _known_sentinels(table)), table.done, 0
    while len(rows := (seen < cordon).nonzero()[0]):
        reach += max(reach or batch // len(rows), BATCH_CELLS // len(rows), 1)
        start, seen = np.minimum(seen, cordon), np.minimum(table.done + reach, cordon)
        for i, j in _probe(scheduler, table, rows, start, seen):
            np.minimum.at(cordon, i, j)
        cordon = scan(scheduler, np.minimum, cordon)
    return cordon


def update_best(scheduler: Scheduler, table: Staircase, cordon: Array) -> int:
    """Finalize the cells before the cordon, as decisions of their rows and columns. Returns their number."""
    done = table.done
    if len(rows := ((done < cordon) & (cordon < table.width)).nonzero()[0]):
        table.rows.extend(scheduler, rows, done.take(rows), cordon.take(rows))
    columns, first, stop = by_columns(done, cordon)
    if len(unfinished := (stop < len(done)).nonzero()[0]):
        table.columns.extend(scheduler, columns.take(unfinished), first.take(unfinished), stop.take(unfinished))
    frontier = int((cordon - done).sum())
    done[:] = cordon
    return frontier


def solve(run: Run, grid: Grid) -> Script:
    grid.require_memory(grid.cells * BYTES_PER_CELL)
    run.acquire_pool(4 * grid.cells)
    table = Staircase(run, grid, Moves(run, grid))
    run.cordon(rounds(run, table))
    return table.moves.script(grid, table.end())


def _known_sentinels(table: Staircase) -> Array:
    """Each row's first sentinel that needs no value: on a diagonal edge, or in a lane with no final decision."""
    done = table.done
    first = np.append(table.width, np.minimum(table.next_diagonals(), done[0]))
    return np.where(done == 0, 1, first)


def _probe(scheduler: Scheduler, table: Staircase, rows: Array, start: Array, stop: Array) -> Sentinels:
    """Relax the cells `[start[i], stop[i])` of the open `rows`, and find each lane's first sentinel there."""
    first, sizes = start.take(rows), (stop - start).take(rows)
    parts, effort = split_by(sizes), 16 * int(sizes.sum())
    if isinstance(table.rows, ConcaveLanes):
        if len(parts) > 1:
            rows, first, sizes = map(scheduler.share, (rows, first, sizes))
        return scheduler.map(_concave_sentinels, [(table, rows, first, sizes, part) for part in parts], effort)
    scheduler.map(_relax_convex, [(table, rows[part], first[part], sizes[part]) for part in parts], effort)
    columns, top, bottom = by_columns(start, stop)
    across = _convex_sentinels(scheduler, table.rows, rows, table.done.take(rows), first, first + sizes)
    down = _convex_sentinels(scheduler, table.columns, columns, height(table.done, columns), top, bottom)
    return across + [(i, j) for j, i in down]


def _concave_sentinels(
    scheduler: Scheduler, table: Staircase, rows: Array, first: Array, sizes: Array, part: slice
) -> tuple[Array, Array]:
    """If any tentative cell is the best decision in a lane, then at the lane's first sentinel the cell before is."""
    assert isinstance(table.rows, ConcaveLanes) and isinstance(table.columns, ConcaveLanes)
    # A part also relaxes the row before its own, whose values it needs.
    rows, first, sizes = (each[max(part.start - 1, 0) : part.stop] for each in (rows, first, sizes))
    i, j = rows.repeat(sizes), spread(first, sizes)
    across, down = table.relax(scheduler, i, j)
    if part.start:
        i, j, across, down = (each[sizes[0] :] for each in (i, j, across, down))
    # Where the cell before is final or absent, the cell stands in for it, and the comparison is ignored.
    cells, beside, above = i * table.width + j, j > table.done.take(i), (j >= table.done.take(i - 1)) & (i > 0)
    beside &= add(table.values.take(cells - beside), table.rows.to_next.take(j - 1)) < across
    above &= add(table.values.take(cells - above * table.width), table.columns.to_next.take(i - 1)) < down
    scheduler.steps += 1
    found = (beside | above).nonzero()[0]
    found = found[run_starts(i.take(found))]  # each row's first
    return i.take(found), j.take(found)


def _relax_convex(scheduler: Scheduler, table: Staircase, rows: Array, first: Array, sizes: Array) -> None:
    assert isinstance(table.rows, ConvexLanes) and isinstance(table.columns, ConvexLanes)
    i, j = rows.repeat(sizes), spread(first, sizes)
    across, down = table.relax(scheduler, i, j)
    table.rows.incumbents[i * table.rows.length + j] = across
    table.columns.incumbents[j * table.columns.length + i] = down


def _convex_sentinels(
    scheduler: Scheduler, side: object, lanes: Array, done: Array, start: Array, stop: Array
) -> Sentinels:
    """The cells of a lane that a tentative one improves form a suffix, so one search finds the first."""
    start = np.maximum(start, done + 1)
    chosen = (start < stop).nonzero()[0]
    lanes, done, start, stop = (each.take(chosen) for each in (lanes, done, start, stop))
    parts = split_by(stop - done, 0.25)
    jobs = [(side, lanes[part], done[part], start[part], stop[part]) for part in parts]
    return scheduler.map(_search_lanes, jobs, 4 * int((stop - done).sum()))


def _search_lanes(
    scheduler: Scheduler, side: ConvexLanes, lanes: Array, done: Array, start: Array, stop: Array
) -> tuple[Array, Array]:
    found = side.first_sentinels(scheduler, lanes, done, start, stop)
    return lanes[found < stop], found[found < stop]
