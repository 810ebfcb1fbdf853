"""How the Cordon method finds the sentinels in a batch of tentative cells. Only each line's first sentinel matters."""

from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.core.totals import add
from pardp.phases.blockwise import PASS_WEIGHT
from pardp.phases.ranges import run_starts, split_by, spread
from pardp.problems.gap.lines import ConcaveLines, ConvexLines
from pardp.problems.gap.staircase import StaircaseTable, column_heights, column_ranges
from pardp.runtime.scheduler import Scheduler


class Cells(NamedTuple):
    rows: Array
    columns: Array


class _RowRanges(NamedTuple):
    """A batch of cells: in each of `rows`, `sizes` cells from the column `starts` on."""

    rows: Array
    starts: Array
    sizes: Array

    def part(self, part: slice) -> "_RowRanges":
        return _RowRanges(self.rows[part], self.starts[part], self.sizes[part])

    def cells(self) -> Cells:
        return Cells(self.rows.repeat(self.sizes), spread(self.starts, self.sizes))


def first_known_sentinels(table: StaircaseTable) -> Array:
    """Return each row's first sentinel among those that need no values to be found.

    Those are the cells that a pair reaches from a tentative cell, and those whose row or column has tentative
    decisions but no final one.
    """
    first_column_without_final_cell = table.done[0]
    first = np.append(table.width, np.minimum(table.first_pairs_from_tentative(), first_column_without_final_cell))
    return np.where(table.done == 0, 1, first)


def relax_and_find_sentinels(
    scheduler: Scheduler, table: StaircaseTable, rows: Array, start: Array, stop: Array
) -> list[Cells]:
    """Relax the cells `start[i] <= j < stop[i]` of the given rows, and return each line's first sentinel among them."""
    batch = _RowRanges(rows, start.take(rows), (stop - start).take(rows))
    parts, effort = split_by(batch.sizes), 16 * int(batch.sizes.sum())
    if isinstance(table.rows, ConcaveLines):
        if len(parts) > 1:
            batch = _RowRanges(*map(scheduler.share, batch))
        return scheduler.map(_concave_sentinels, [(table, batch, part) for part in parts], effort)

    assert isinstance(table.rows, ConvexLines) and isinstance(table.columns, ConvexLines)
    scheduler.map(_relax_convex, [(table, batch.part(part)) for part in parts], effort)
    done_in_rows = table.done.take(rows)
    in_rows = _convex_sentinels(scheduler, table.rows, rows, done_in_rows, batch.starts, batch.starts + batch.sizes)
    columns, top, bottom = column_ranges(start, stop)
    in_columns = _convex_sentinels(scheduler, table.columns, columns, column_heights(table.done, columns), top, bottom)
    return [Cells(i, j) for i, j in in_rows] + [Cells(i, j) for j, i in in_columns]


def _concave_sentinels(scheduler: Scheduler, table: StaircaseTable, batch: _RowRanges, part: slice) -> Cells:
    """Under a concave cost, a decision that wins anywhere wins at the very next cell. So each cell is compared only
    with the gaps of length 1 from its two neighbours.
    """
    assert isinstance(table.rows, ConcaveLines) and isinstance(table.columns, ConcaveLines)
    # The part needs the values of the row above its own, so it relaxes that row too, and then drops it.
    batch = batch.part(slice(max(part.start - 1, 0), part.stop))
    i, j = batch.cells()
    row_offers, column_offers = table.relax(scheduler, i, j)
    if part.start:
        i, j, row_offers, column_offers = (array[batch.sizes[0] :] for array in (i, j, row_offers, column_offers))

    # Where a neighbour is final or absent, the cell's own value is read in its place, and the comparison is ignored.
    cells = i * table.width + j
    left_is_tentative = j > table.done.take(i)
    above_is_tentative = (j >= table.done.take(i - 1)) & (i > 0)
    from_left = add(table.values.take(cells - left_is_tentative), table.rows.cost_to_next.take(j - 1))
    from_above = add(
        table.values.take(cells - above_is_tentative * table.width), table.columns.cost_to_next.take(i - 1)
    )
    has_sentinel = (left_is_tentative & (from_left < row_offers)) | (above_is_tentative & (from_above < column_offers))
    scheduler.steps += 1
    found = has_sentinel.nonzero()[0]
    first_in_row = found[run_starts(i.take(found))]
    return Cells(i.take(first_in_row), j.take(first_in_row))


def _relax_convex(scheduler: Scheduler, table: StaircaseTable, batch: _RowRanges) -> None:
    assert isinstance(table.rows, ConvexLines) and isinstance(table.columns, ConvexLines)
    i, j = batch.cells()
    row_offers, column_offers = table.relax(scheduler, i, j)
    table.rows.final_offers[i * table.rows.length + j] = row_offers
    table.columns.final_offers[j * table.columns.length + i] = column_offers


def _convex_sentinels(
    scheduler: Scheduler, decisions: ConvexLines, lines: Array, done: Array, start: Array, stop: Array
) -> list[tuple[Array, Array]]:
    """Return the lines that have a sentinel in `start..stop-1`, and the position of the first, in parts.

    Under a convex cost, the cells that a tentative decision improves form a suffix, so one search finds the first.
    """
    start = np.maximum(start, done + 1)  # A line's first tentative cell has no tentative decision.
    searched = (start < stop).nonzero()[0]
    lines, done, start, stop = (array.take(searched) for array in (lines, done, start, stop))
    parts = split_by(stop - done, PASS_WEIGHT)
    arguments = [(decisions, lines[part], done[part], start[part], stop[part]) for part in parts]
    return scheduler.map(_search_lines, arguments, 4 * int((stop - done).sum()))


def _search_lines(
    scheduler: Scheduler, decisions: ConvexLines, lines: Array, done: Array, start: Array, stop: Array
) -> tuple[Array, Array]:
    positions = decisions.first_sentinels(scheduler, lines, done, start, stop)
    has_sentinel = positions < stop
    return lines[has_sentinel], positions[has_sentinel]
