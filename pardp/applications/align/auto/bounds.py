"""One pass of the proof of anchors. Row by row, it computes upper bounds on the scores of detours from the guide.

A *rival* of a guide's cell is a path that crosses the cell's row anywhere else, or goes through the cell inside a gap.
`anchors.py` adds the bounds of the pass from the top and the pass from the bottom. If the sum is below the guide's
score for every way to cross a row as a rival, then the guide's cell in that row is an anchor.

The pass uses the simplified scores of `views.py`, in which gaps are too cheap, and that error would add up along the
table. So in the guide's cell of each row, the bound is overwritten with the guide's true score up to that cell. A
better path to that cell may exist, so the bounds do not hold for every path.

The invariant is weaker. A cell's bound holds for each path that follows the guide to one of the guide's cells, and
then reaches the cell without stopping at another of them. It also holds for each path that has stopped at none.

That is enough for the test. Suppose that a best alignment is a rival in some row. Its *detour* is the part from the
last of the guide's cells at which it stops before that row to the first at which it stops afterwards. (Where there is
no such cell, the detour runs to that end of the alignment.) The detour scores no less than the part of the guide that
it avoids, or else using that part would improve a best alignment. So the path that follows the guide, takes this one
detour and follows the guide again is also a rival, and scores at least as much as the guide. The invariant covers both
halves of that path, so the sum of the two bounds reaches the guide's score, and the row gets no anchor.

Only a band of columns is computed. Outside it, not even the highest conceivable score would reach the guide's.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.auto import views
from pardp.applications.align.auto.views import SCORE_RANGE, View
from pardp.problems.gap.grid import Free
from pardp.runtime.scheduler import Scheduler

# A letter's gains against all the columns are computed once and stored if it has at least this share of the rows. So
# the letters of DNA or protein are stored, but of words only the commonest.
STORED_SHARE = 1 / 64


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
            # Overwrite before gaps are offered, so that a gap which leaves this cell starts from the guide's score.
            row[guide_column] = guide_bound
            gap_from_above = table.best_so_far.item(guide_column) - view.scale.gap_opening
        table.offer_gaps()
        if i in sample_of_row:
            # The sample must bound rivals only. In the guide's own cell, those are the gaps that pass down through it.
            row[guide_column] = gap_from_above
            near[sample_of_row[i]] = row.take(near_offsets + guide_column, mode="clip")
            far[sample_of_row[i]] = np.maximum.reduceat(row, samples.block_starts)
        if guide_column >= 0:
            # A gap or the sample may have changed the cell. The next row must continue from the guide's score.
            row[guide_column] = guide_bound
        if may_end_earlier or i == n:
            ends += table.possible_ends(i, row)
        scheduler.count(table.band.stop - table.band.start)
    return PassBounds(near, far, np.min(ends, axis=0), np.max(ends, axis=0))


@cache
def _free_columns(free: Free, leaves_out_rows: bool) -> tuple[bool, bool]:
    """Whether a path may have this end in any column of a row, and whether it may in the row's outermost column."""
    return free.allows(int(leaves_out_rows), 1), free.allows(int(leaves_out_rows), 0)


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
        self.by_diagonal = np.full(self.n + self.m + 1, -SCORE_RANGE, np.int64)
        self.best_so_far = np.zeros(self.m + 1, np.int64)
        self.column_slopes = arange(self.m + 1) * view.scale.column_slope
        self.highest_from_row, self.highest_from_column = view.highest_from_row, view.highest_from_column
        self.letters = view.row_letters.tolist()
        common_letters = (np.bincount(view.row_letters) >= STORED_SHARE * self.n).nonzero()[0].tolist()
        self.stored_gains = {letter: view.pair_gains(letter, slice(0, self.m + 1)) for letter in common_letters}
        self.band = slice(0, 0)
        # The current row and `best_so_far` within the band, and scratch of the same length.
        self._bounds = self._best_in_band = self._scratch = self.best_so_far[self.band]

    def begin_row(self, i: int) -> Array:
        """Move on to row i, give its cells the bounds of their pairs, and return the whole row."""
        if i % views.BAND_ROWS == 0:
            self._choose_band(i)
        row = self.by_diagonal[self.n - i : self.n - i + self.m + 1]
        self._bounds = row[self.band]
        if i and self.letters[i - 1] in self.stored_gains:
            self._bounds += self.stored_gains[self.letters[i - 1]][self.band]
        elif i:
            self._bounds += self.view.pair_gains(self.letters[i - 1], self.band)
        return row

    def offer_fresh_starts(self, i: int, row: Array) -> None:
        """Offer the score 0 to the cells of the row in which a path may begin."""
        in_any_column, in_first_column = _free_columns(self.view.start, leaves_out_rows=i > 0)
        if in_first_column:
            columns = self.band if in_any_column else slice(0, 1)
            np.maximum(row[columns], self.column_slopes[columns] + self.view.scale.row_slope * i, out=row[columns])

    def offer_gaps(self) -> None:
        np.maximum(self._best_in_band, self._bounds, out=self._scratch)
        np.fmax.accumulate(self._scratch, out=self._best_in_band)  # On integers, `fmax` is `maximum` but faster.
        np.subtract(self._best_in_band, self.view.scale.gap_opening, out=self._scratch)
        np.maximum(self._bounds, self._scratch, out=self._bounds)

    def possible_ends(self, i: int, row: Array) -> list[tuple[int, int]]:
        """Return the first and the last cell of the row in which a path may end with the guide's score, if any."""
        in_any_column, in_last_column = _free_columns(self.view.finish, leaves_out_rows=i < self.n)
        if not in_last_column:
            return []
        columns = self.band if in_any_column else slice(self.m, self.m + 1)
        goal = self.view.goal + self.view.scale.row_slope * i
        found = (row[columns] - self.column_slopes[columns] >= goal).nonzero()[0] + columns.start
        return [(i, int(found[0])), (i, int(found[-1]))] if len(found) else []

    def _choose_band(self, i: int) -> None:
        """Keep the columns in which a cell of the next rows may still lie on a path that reaches the goal."""
        view, previous_row, band_rows = self.view, max(i - 1, 0), views.BAND_ROWS
        np.fmax.accumulate(self.best_so_far, out=self.best_so_far)  # This carries it beyond the old band.
        score_so_far = self.best_so_far - self.column_slopes - view.scale.row_slope * previous_row
        in_any_column, in_first_column = _free_columns(view.start, leaves_out_rows=i > 0)
        if in_any_column:
            np.maximum(score_so_far, 0, out=score_so_far)
        elif in_first_column:
            np.maximum(score_so_far, -self.column_slopes, out=score_so_far)
        # A path can still earn at most what the remaining rows can. It can also earn at most what the rows of this
        # band can, plus what the columns from its cell on can.
        of_remaining_rows = self.highest_from_row[previous_row]
        of_band_rows = of_remaining_rows - self.highest_from_row[min(i + band_rows, self.n)]
        still_to_earn = np.minimum(of_remaining_rows, self.highest_from_column + of_band_rows)
        # `score_so_far` charges the slope for each column by which a path must still move right, as if by a gap. But
        # the path may cross one column in each of the band's rows by a pair, which pays no slope. The margin gives
        # those slopes back, with one to spare.
        margin = view.scale.column_slope * (band_rows + 1)
        viable = score_so_far + still_to_earn >= view.goal - margin
        self.band = slice(int(viable.argmax()), len(viable) - int(viable[::-1].argmax()))
        self._best_in_band = self.best_so_far[self.band]
        self._scratch = np.empty_like(self._best_in_band)
