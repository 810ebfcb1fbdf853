"""Row minima of a cache-sized staircase, level by level: all rows of one stride at once.

Each row is searched between the best columns of the coarser rows around it. Rounding can make those
cross by a hair, so every range is clamped to stay inside its row's window and to hold a column.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.reduce import Entries, range_minima
from pardp.runtime.team import Team

# One level's fixed cost, in cells. A narrower matrix takes fewer levels of more rows.
LEVEL_CELLS = 3000


class Levels:
    """Row `rows[r]` may use the columns `first[r]..last[r]`, and neither bound ever falls."""

    def __init__(self, entries: Entries, rows: Array, first: Array, last: Array) -> None:
        self.entries, self.rows, self.first, self.last = entries, rows, first, last

    def solve(self, team: Team, height: int, columns: int) -> tuple[Array, Array]:
        """Minima and best columns. Rows come in independent pieces of about `height`, over `columns` in all."""
        ratio = 1 << (1 + LEVEL_CELLS // columns).bit_length() if columns <= LEVEL_CELLS else 2
        stride = 1
        while stride * ratio <= height:
            stride *= ratio
        level = slice(stride - 1, None, stride)
        least, found = range_minima(team, self.entries, self.rows[level], self.first[level], self.last[level])
        if stride == 1:
            return least, found
        return self.refine(team, stride, least, found, self.first[0], ratio)

    def refine(
        self, team: Team, stride: int, least: Array, found: Array, floor: int, ratio: int = 2
    ) -> tuple[Array, Array]:
        """Finish from the answers of every `stride`-th row. No best column is below `floor`."""
        count, level = len(self.rows), slice(stride - 1, None, stride)
        values = np.empty(count, least.dtype)
        # `best[r + 1]` is row r's best column, between the outer bounds.
        best = np.empty(count + 1 + stride, np.int64)
        best[0], best[count + 1 :] = floor, self.last[-1]
        while True:
            values[level], best[1 : count + 1][level] = least, found
            if stride == 1:
                return values, best[1 : count + 1]
            coarse, stride = stride, stride // ratio
            level = slice(stride - 1, None, coarse if ratio == 2 else stride)
            rows, last = self.rows[level], self.last[level]
            left, right = best[::coarse], best[coarse::coarse]
            if ratio > 2:
                left, right = left.repeat(ratio), right.repeat(ratio)
            low = np.minimum(np.maximum(left[: len(rows)], self.first[level]), last)
            high = np.maximum(np.minimum(right[: len(rows)], last), low)
            least, found = range_minima(team, self.entries, rows, low, high)
