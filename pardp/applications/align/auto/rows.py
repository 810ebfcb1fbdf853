"""Fills the table of an alignment with affine gaps, one whole row in each step.

Cell (i, j) holds its best score plus a *tilt*: i extensions of a deletion and j extensions of an insertion. The tilt
grows along a gap by exactly what the gap pays in extensions, so a gap of any length lowers the tilted value by its
surcharge alone. The best gap into every cell of a row is therefore one prefix maximum of that row, which is the paper's
prefix-min phase, and the best gap down each column is a running maximum of the rows above.

Every gap and every pair is tried, in integers, so the values are exact. This runs whenever both penalties are affine.
"""

from functools import lru_cache

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.scoring import Affine, AlignmentProblem
from pardp.core.rounds import Run
from pardp.problems.gap.grid import Free

# The gains of the most recent letters against all the columns are kept, up to this many in all.
MOST_KEPT_GAINS = 1 << 22


class RowFiller:
    """Computes the tilted values of a problem's cells.

    Attributes:
        gains: What each pair adds to a tilted value.
        row_tilts, column_tilts: The tilt of cell (i, j) is `row_tilts[i] + column_tilts[j]`.
        down_surcharge, across_surcharge: Those of a gap down a column, and of a gap along a row.
    """

    def __init__(self, problem: AlignmentProblem, deletion: Affine, insertion: Affine) -> None:
        self.problem = problem
        self.n, self.m = len(problem.a), len(problem.b)
        self.letters = problem.a.tolist()
        self.down_surcharge, self.across_surcharge = int(deletion.surcharge), int(insertion.surcharge)
        self._down_extension, self._across_extension = int(deletion.extension), int(insertion.extension)
        self.row_tilts = self._down_extension * arange(self.n + 1)
        self.column_tilts = self._across_extension * arange(self.m + 1)
        pairs = problem.scoring.pairs
        gains = pairs.with_scores(pairs.scores.astype(np.int64) + self.tilt(1, 1))
        self.gains = gains
        self._gains_of = lru_cache(MOST_KEPT_GAINS // (self.m + 1))(lambda letter: gains(letter, problem.b))
        self._first_column = _border(self.row_tilts, self.down_surcharge, is_free=Free.A in problem.start)

    def tilt(self, i: int, j: int) -> int:
        return self._down_extension * i + self._across_extension * j

    def first_row(self) -> Array:
        return _border(self.column_tilts, self.across_surcharge, is_free=Free.B in self.problem.start)

    def fill(self, run: Run, top: int, rows: Array, down: Array) -> None:
        """Fill `rows[1:]`, given that `rows[0]` is the table's row `top`. The rows may stop short of the last column.

        `down` holds the best offer of a gap down each column into the next row, and is kept up to date.
        """
        bottom, width = top + len(rows) - 1, rows.shape[1]
        rows[1:, 0] = self._first_column[top + 1 : bottom + 1]
        may_begin_anywhere = Free.BOTH_AT_ONCE in self.problem.start
        fresh_starts = self.column_tilts[:width] + self.row_tilts[top]
        # A call on a short row is mostly overhead, which is least with local names and with arrays as the operands.
        add, subtract, maximum, prefix_maximum = np.add, np.subtract, np.maximum, np.maximum.accumulate
        down_surcharge, across_surcharge = np.array(self.down_surcharge), np.array(self.across_surcharge)
        tilt_of_row = np.array(self._down_extension)
        offers = np.empty(width, np.int64)
        all_gains = map(self._gains_of, self.letters[top:bottom])
        for gains, above_left, row, cells in zip(all_gains, rows[:-1, :-1], rows[1:], rows[1:, 1:], strict=True):
            add(above_left, gains[: width - 1], cells)
            maximum(row, down, out=row)
            if may_begin_anywhere:
                add(fresh_starts, tilt_of_row, fresh_starts)
                maximum(row, fresh_starts, out=row)
            # A gap that follows another gap along the row is no better than the two as one, so one pass is enough.
            prefix_maximum(row, out=offers)
            subtract(offers, across_surcharge, offers)
            maximum(row, offers, out=row)
            subtract(row, down_surcharge, offers)
            maximum(down, offers, out=down)
        run.count((bottom - top) * width, steps=bottom - top)


def _border(tilts: Array, surcharge: int, is_free: bool) -> Array:
    """Return the first row or column, whose cells are either fresh starts or the ends of one gap from the corner."""
    if is_free:
        return tilts
    border = np.full(len(tilts), -surcharge, np.int64)
    border[0] = 0
    return border
