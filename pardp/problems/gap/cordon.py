"""The paper's GAP algorithm (section 5.2), which `method="cordon"` runs.

A tentative cell has a sentinel if a pair reaches it from a tentative cell, or if a tentative cell beats all the final
decisions of its row, or all those of its column. A sentinel blocks everything below it and to its right. So a cordon is
a staircase, which is stored as the first blocked column of each row. The tentative cells before it are the frontier.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.scan import scan
from pardp.problems.gap.grid import Grid
from pardp.problems.gap.moves import Moves, Script
from pardp.problems.gap.sentinels import first_known_sentinels, relax_and_find_sentinels
from pardp.problems.gap.staircase import StaircaseTable, column_ranges
from pardp.runtime.scheduler import Scheduler

# A cell's value and move, the offers that a convex cost keeps, and the intervals if a line needs them.
BYTES_PER_CELL = 64
# The fixed cost of a batch, in cells. When few rows are still open, the doubling leaps ahead to fill such a batch.
BATCH_CELLS = 2000


def rounds(run: Run, table: StaircaseTable) -> Iterator[int]:
    """Finalize one frontier in each round, and yield its number of cells."""
    update_best(run, table, table.start_at_origin())
    frontier_size = 0
    while table.done[-1] < table.width:
        cordon = find_cordon(run, table, first_batch=frontier_size // 2)
        # The frontier is the cells `table.done[i] <= j < cordon[i]` of each row i.
        frontier_size = int((cordon - table.done).sum())
        if run.recording is not None:
            run.recording.add(*table.cells_before(cordon))
        update_best(run, table, cordon)
        yield frontier_size


def find_cordon(scheduler: Scheduler, table: StaircaseTable, first_batch: int) -> Array:
    """The paper's FindCordon: prefix doubling in all the rows at once. Returns each row's first blocked column."""
    cordon = scan(scheduler, np.minimum, first_known_sentinels(table))
    checked = table.done  # Each row's cells before this column have been relaxed, and checked for sentinels.
    reach = 0  # How many tentative cells of each row the batches have covered.
    while len(open_rows := (checked < cordon).nonzero()[0]):
        growth = reach if reach else first_batch // len(open_rows)
        reach += max(growth, scheduler.afford(BATCH_CELLS) // len(open_rows), 1)
        start = np.minimum(checked, cordon)
        checked = np.minimum(table.done + reach, cordon)
        for sentinels in relax_and_find_sentinels(scheduler, table, open_rows, start, checked):
            np.minimum.at(cordon, sentinels.rows, sentinels.columns)
        cordon = scan(scheduler, np.minimum, cordon)  # A sentinel also blocks the rows below it.
    return cordon


def update_best(scheduler: Scheduler, table: StaircaseTable, cordon: Array) -> None:
    """The paper's UpdateBest: make the cells before the cordon final, and decisions of their rows and columns."""
    done = table.done
    rows = ((done < cordon) & (cordon < table.width)).nonzero()[0]
    if len(rows):
        table.rows.extend(scheduler, rows, done.take(rows), cordon.take(rows))
    columns, start, stop = column_ranges(done, cordon)
    unfinished = (stop < len(done)).nonzero()[0]
    if len(unfinished):
        table.columns.extend(scheduler, columns.take(unfinished), start.take(unfinished), stop.take(unfinished))
    done[:] = cordon


def solve(run: Run, grid: Grid) -> Script:
    grid.require_memory(grid.cells * BYTES_PER_CELL)
    run.acquire_pool(4 * grid.cells)
    table = StaircaseTable(run, grid, Moves(run, grid))
    run.cordon(rounds(run, table))
    return table.moves.script(grid, table.best_end())
