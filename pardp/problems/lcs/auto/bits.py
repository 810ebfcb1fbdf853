"""Bit-parallel rows of the LCS table, inside a band that provably holds an optimal solution.

Cell (i, j) of the table holds the length of the LCS of `a[:i]` and `b[:j]`. Along a row, that value rises by 0 or 1
from each column to the next, so a row can be stored as the bits of one Python integer, with a 0 for each rise. Four
integer operations then give the next row.

A solution with at most d edits passes only through cells where the edits so far, plus the difference between the
lengths that remain, are at most d. The band holds all such cells. So if the band yields a solution with at most d
edits, that solution is optimal.

This is the usual route of `method="auto"`. It runs unless the matches are few.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.lcs.auto.masks import match_masks
from pardp.problems.lcs.auto.tiles import checkpoint_rows

# This many rows share one window of columns and one set of masks.
STRIP_ROWS = 768
# The most bits that the rows of one strip may take, and also the most that are kept for the traceback in all.
KEPT_BITS = 1 << 28


def _ones(count: int) -> int:
    return (1 << count) - 1


@dataclass
class Strip:
    """The rows `start + 1..stop` of the table, within the window of columns `low..high`.

    Bit t of a row is 0 if the value rises from column `low + t` to the next.
    """

    start: int
    stop: int
    low: int
    high: int
    row_above: int  # The bits of row `start`.
    base: int  # The value in column `low`, which is the same in all these rows.
    rows: list[int] | None = None  # The bits of each row, if there was room to keep them.

    def value(self, row: int, column: int) -> int:
        """Return the value in one column of a row that is given by its bits."""
        width = column - self.low
        return self.base + width - (row & _ones(width)).bit_count()

    def values(self, row: int) -> Array:
        """Return the values in all the columns of the window."""
        width = self.high - self.low
        inverted_bytes = ~np.frombuffer(row.to_bytes(width // 8 + 1, "little"), np.uint8)
        rises = np.unpackbits(inverted_bytes, count=width, bitorder="little")
        return np.concatenate(([0], rises.cumsum(dtype=np.int64))) + self.base

    def strip_below(self, row: int, start: int, stop: int, low: int, high: int) -> "Strip":
        """Return a strip that follows `row`, which is one of this strip's. The row does not rise beyond this window."""
        known = min(high, self.high) - low
        known_bits = (row >> (low - self.low)) & _ones(known)
        flat_bits = _ones(high - low) - _ones(known)
        return Strip(start, stop, low, high, known_bits | flat_bits, self.value(row, low))


class BandAttempt(NamedTuple):
    succeeded: bool
    rows_filled: int


class BitTable:
    """The table of `a` and the longer sequence `b`, as strips. Once it is filled, `length` is that of their LCS."""

    def __init__(self, run: Run, a: Array, b: Array) -> None:
        self.run = run
        self.a = a
        self.b = b
        self.scratch = np.zeros(int(max(a.max(), b.max())) + 1, np.int64)
        self.strips: list[Strip] = []
        self.length = 0

    def fill_band(self, most_edits: int) -> BandAttempt:
        """Fill the cells that a solution of at most `most_edits` edits can pass. It succeeds if there is one."""
        n, m = len(self.a), len(self.b)
        height = min(STRIP_ROWS, max(KEPT_BITS // (min(most_edits, m) + 1), math.isqrt(n)))
        strip = Strip(start=0, stop=0, low=0, high=m, row_above=0, base=0)
        last_row = _ones(m)
        free_bits = KEPT_BITS
        self.strips = []
        for start in range(0, n, height):
            stop = min(start + height, n)
            window = self._next_window(strip, last_row, stop, most_edits)
            if window is None:
                return BandAttempt(succeeded=False, rows_filled=start)
            strip = strip.strip_below(last_row, start, stop, *window)
            free_bits -= (stop - start) * (strip.high - strip.low + 8 * sys.getsizeof(0))  # An integer has a header.
            rows = self._compute_rows(strip, keep_all=free_bits > 0)
            last_row = rows[-1]
            strip.rows = rows if free_bits > 0 else None
            self.strips.append(strip)
        self.length = strip.value(last_row, strip.high)
        return BandAttempt(succeeded=n + m - 2 * self.length <= most_edits, rows_filled=n)

    def _next_window(self, strip: Strip, last_row: int, stop: int, most_edits: int) -> tuple[int, int] | None:
        """Return the first and last columns that a solution can pass between a strip and row `stop`, if any."""
        n, m, row = len(self.a), len(self.b), strip.stop
        columns = arange(strip.low, strip.high + 1)
        edits_so_far = row + columns - 2 * strip.values(last_row)
        balanced_column = m - n + row  # From here, both sequences have equally many items left.
        viable = (edits_so_far + np.abs(balanced_column - columns) <= most_edits).nonzero()[0]
        if len(viable) == 0:
            return None
        # A solution may also move right along the row. Beyond the balanced column, each such move costs two edits:
        # one now, and one to get back.
        rightmost = (int((columns[viable] - edits_so_far[viable]).max()) + most_edits + balanced_column) // 2
        high = max(rightmost, int(columns[viable[-1]])) + (stop - row)
        return int(columns[viable[0]]), min(high, m)

    def fill_whole(self) -> None:
        """Fill every cell, on the pool. Only the row above each strip is kept."""
        n, m = len(self.a), len(self.b)
        height = max(STRIP_ROWS, math.isqrt(n))
        rows = [int.from_bytes(row, "little") & _ones(m) for row in checkpoint_rows(self.run, self.a, self.b, height)]
        self.strips = [
            Strip(start, min(start + height, n), low=0, high=m, row_above=row, base=0)
            for start, row in zip(range(0, n, height), rows, strict=False)
        ]
        self.length = m - rows[-1].bit_count()

    def _compute_rows(self, strip: Strip, keep_all: bool) -> list[int]:
        """Return the bits of all the strip's rows, or only those of the last."""
        row_items, column_items = self.a[strip.start : strip.stop], self.b[strip.low : strip.high]
        self.run.count(len(row_items) * len(column_items), steps=len(row_items))
        row = strip.row_above
        rows = []
        for mask in match_masks(row_items, column_items, self.scratch):
            matched = row & mask
            row = (row + matched) | (row ^ matched)
            if keep_all:
                rows.append(row)
        # The additions carry beyond the window, by one bit a row at most. Those bits never affect the window.
        return [*rows[:-1], row & _ones(len(column_items))]

    def trace_back(self) -> tuple[Array, Array]:
        """Return the rows and the columns of a longest chain of matches, from a table that is filled."""
        rows: list[int] = []
        columns: list[int] = []
        column = len(self.b)
        for strip in reversed(self.strips):
            column = min(column, strip.high)
            filled = self._with_rows(strip, column, value=self.length - len(rows))
            column = self._trace_strip(filled, column, rows, columns)
        return np.array(rows[::-1], np.int64), np.array(columns[::-1], np.int64)

    def _with_rows(self, strip: Strip, column: int, value: int) -> Strip:
        """Return a strip with its rows, in a window that holds a solution which reaches `value` in `column`."""
        if strip.rows is not None:
            return strip
        # Most solutions stay near the diagonal, so the first window is only a little wider than the strip is tall.
        height = strip.stop - strip.start
        width = height + height // 4
        while True:
            low = max(column - width, strip.low)
            narrow = strip.strip_below(strip.row_above, strip.start, strip.stop, low, column)
            narrow.rows = self._compute_rows(narrow, keep_all=True)
            if low == strip.low or narrow.value(narrow.rows[-1], column) >= value:
                return narrow
            width *= 4

    def _trace_strip(self, strip: Strip, column: int, rows: list[int], columns: list[int]) -> int:
        """Walk up a strip from `column`, and append the matches on the way. Returns the column at its top."""
        assert strip.rows is not None
        bits, start, low = strip.rows, strip.start, strip.low
        row_items, column_items = self.a[start : strip.stop].tolist(), self.b[low:column].tolist()
        j = column - low
        for i in reversed(range(len(row_items))):
            if j and row_items[i] != column_items[j - 1]:
                j = (~bits[i] & ((1 << j) - 1)).bit_length()  # Move left to where the row last rises.
            if j and row_items[i] == column_items[j - 1]:
                j -= 1
                rows.append(start + i)
                columns.append(low + j)
        return low + j
