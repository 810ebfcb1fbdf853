"""One pass of the proof of anchors. Row by row, it bounds from above the score of every path to each cell.

The pass uses the simplified scores of `views.py`, in which gaps are too cheap, and that error would add up along the
table. So in the guide's own cells the bound is set to the guide's true score. That is sound for the proof, because a
best alignment leaves the guide only for detours that score no less than the guide does between the same two cells. Each
such detour, with the rest of the guide around it, is a path that the passes bound.

Only a band of columns is computed. Outside it, not even the highest conceivable score would reach the guide's.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.auto import views
from pardp.applications.align.auto.views import SCORE_RANGE, View
from pardp.runtime.scheduler import Scheduler

# The gains of each letter against all the columns are computed only once if they are at most this many in all.
MOST_STORED_GAINS = 1 << 25


class PassBounds(NamedTuple):
    near: Array  # For each sampled row: the bound in each column around the guide's.
    far: Array  # For each sampled row: the largest bound in each block of columns.
    first_end: Array  # The least row and the least column in which a best alignment may end.
    last_end: Array  # The greatest.


def bound_scores(scheduler: Scheduler, view: View) -> PassBounds:
    n, samples = len(view.row_letters), view.samples
    near_offsets = arange(-samples.radius, samples.radius + 1)
    near = np.empty((len(samples.rows), len(near_offsets)), np.int32)
    far = np.empty((len(samples.rows), len(samples.block_starts)), np.int32)
    sample_of_row = {row: sample for sample, row in enumerate(samples.rows.tolist())}
    may_begin_later, may_end_earlier = bool(view.start), bool(view.finish)
    ends: list[tuple[int, int]] = []

    table = _BoundsTable(view)
    guide_cells = zip(view.guide_columns.tolist(), view.guide_bounds().tolist(), strict=True)
    for i, (guide_column, guide_bound) in enumerate(guide_cells):
        row = table.begin_row(i)
        if i == 0 or may_begin_later:
            table.offer_fresh_starts(i, row)
        if guide_column >= 0:
            row[guide_column] = guide_bound
            gap_from_above = table.best_so_far.item(guide_column) - view.scale.gap_opening
        table.offer_gaps()
        if i in sample_of_row:
            row[guide_column] = gap_from_above  # In the guide's own cell, only a gap that goes on down is a rival.
            row.take(near_offsets + guide_column, out=near[sample_of_row[i]], mode="clip")
            np.maximum.reduceat(row, samples.block_starts, out=far[sample_of_row[i]])
        if guide_column >= 0:
            row[guide_column] = guide_bound
        if may_end_earlier or i == n:
            ends += table.possible_ends(i, row)
        scheduler.count(table.band.stop - table.band.start)
    return PassBounds(near, far, np.min(ends, axis=0), np.max(ends, axis=0))


class _BoundsTable:
    """The bounds of the current row.

    Attributes:
        by_diagonal: Row i is the slice from `n - i` on, so a cell shares its entry with the one diagonally before it,
            and a pair is added in place. What is left outside the band from earlier rows can only raise a bound.
        best_so_far: For each column, the best bound in any cell that is not below the current row nor right of that
            column. A gap from there costs only the opening.
        band: The columns that are computed.
    """

    def __init__(self, view: View) -> None:
        self.view = view
        self.n, self.m = len(view.row_letters), len(view.column_letters)
        self.by_diagonal = np.full(self.n + self.m + 1, -SCORE_RANGE, np.int32)
        self.best_so_far = np.zeros(self.m + 1, np.int32)
        self.column_slopes = (arange(self.m + 1) * view.scale.column_slope).astype(np.int32)
        self.highest_from_row, self.highest_from_column = view.highest_from_row, view.highest_from_column
        self.letters = view.row_letters.tolist()
        self.stored_gains: dict[int, Array] = {}
        if len(set(self.letters)) * self.m <= MOST_STORED_GAINS:
            self.stored_gains = {letter: view.pair_gains(letter, slice(0, self.m + 1)) for letter in set(self.letters)}
        self.band = slice(0, 0)
        # The current row and `best_so_far` within the band, and scratch of the same length.
        self._bounds = self._best_in_band = self._scratch = self.best_so_far[self.band]

    def begin_row(self, i: int) -> Array:
        """Move on to row i, give its cells the bounds of their pairs, and return the whole row."""
        if i % views.BAND_ROWS == 0:
            self._choose_band(i)
        row = self.by_diagonal[self.n - i : self.n - i + self.m + 1]
        self._bounds = row[self.band]
        if i and self.stored_gains:
            self._bounds += self.stored_gains[self.letters[i - 1]][self.band]
        elif i:
            self._bounds += self.view.pair_gains(self.letters[i - 1], self.band)
        return row

    def offer_fresh_starts(self, i: int, row: Array) -> None:
        """Offer the score 0 to the cells of the row in which a path may begin."""
        start = self.view.start
        columns = self.band if start.allows(i, 1) else slice(1 if start.allows(i, 0) else 0)
        np.maximum(row[columns], self.column_slopes[columns] + self.view.scale.row_slope * i, out=row[columns])

    def offer_gaps(self) -> None:
        np.maximum(self._best_in_band, self._bounds, out=self._scratch)
        np.fmax.accumulate(self._scratch, out=self._best_in_band)  # On integers, `fmax` is `maximum` but faster.
        np.subtract(self._best_in_band, self.view.scale.gap_opening, out=self._scratch)
        np.maximum(self._bounds, self._scratch, out=self._bounds)

    def possible_ends(self, i: int, row: Array) -> list[tuple[int, int]]:
        """Return the first and the last cell of the row in which a path may end with the guide's score, if any."""
        finish, rows_left = self.view.finish, self.n - i
        if finish.allows(rows_left, 1):
            columns = self.band
        elif finish.allows(rows_left, 0):
            columns = slice(self.m, self.m + 1)
        else:
            return []
        goal = self.view.goal + self.view.scale.row_slope * i
        found = (row[columns] - self.column_slopes[columns] >= goal).nonzero()[0] + columns.start
        return [(i, int(found[0])), (i, int(found[-1]))] if len(found) else []

    def _choose_band(self, i: int) -> None:
        """Keep the columns in which a cell of the next rows may still lie on a path that reaches the goal."""
        view, previous_row, band_rows = self.view, max(i - 1, 0), views.BAND_ROWS
        np.fmax.accumulate(self.best_so_far, out=self.best_so_far)  # This carries it beyond the old band.
        score_so_far = self.best_so_far - self.column_slopes - view.scale.row_slope * previous_row
        if view.start:
            np.maximum(score_so_far, 0, out=score_so_far)
        # A path can still earn at most what the remaining rows can. It can also earn at most what the rows of this
        # band can, plus what the columns from its cell on can.
        of_remaining_rows = self.highest_from_row[previous_row]
        of_band_rows = of_remaining_rows - self.highest_from_row[min(i + band_rows, self.n)]
        still_to_earn = np.minimum(of_remaining_rows, self.highest_from_column + of_band_rows)
        viable = score_so_far + still_to_earn >= view.goal - view.scale.column_slope * (band_rows + 1)
        self.band = slice(int(viable.argmax()), len(viable) - int(viable[::-1].argmax()))
        self._best_in_band = self.best_so_far[self.band]
        self._scratch = np.empty_like(self._best_in_band)
