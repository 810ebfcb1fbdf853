"""Bit-parallel rows of the LCS table, inside a band that provably holds a shortest edit script.

A row is one Python integer. Its bit t is 0 where the row's value rises at column `low + t + 1`, and
four operations give the next row.
"""

import math
from dataclasses import dataclass

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.lcs.auto.tiles import masks_of, rows_by_tiles

# Rows that share one window of columns and one set of masks.
BLOCK_ROWS = 768
# Bits of masks or rows that a block may hold, and bits of rows kept to spare the traceback a second pass.
BLOCK_BITS = 1 << 28
KEPT_BITS = 1 << 28
# A row costs this many columns beyond its own, so a narrower band saves nothing.
FIRST_SLACK = 600


@dataclass
class Block:
    """Rows `start + 1..stop` over columns `low..high`, with the row above them and its value at `low`."""

    start: int
    stop: int
    low: int
    high: int
    above: int
    base: int
    rows: list[int] | None = None

    def value(self, row: int, column: int) -> int:
        width = column - self.low
        return self.base + width - (row & ((1 << width) - 1)).bit_count()

    def window(self, row: int, start: int, stop: int, low: int, high: int) -> "Block":
        """A block below `row`, one of this block's. Columns beyond this window add nothing."""
        known = min(high, self.high) - low
        above = (row >> (low - self.low)) & ((1 << known) - 1) | ((1 << (high - low)) - (1 << known))
        return Block(start, stop, low, high, above, self.value(row, low))


class BitTable:
    def __init__(self, run: Run, a: Array, b: Array) -> None:
        self.run, self.a, self.b = run, a, b
        self.slot = np.zeros(int(max(a.max(), b.max())) + 1, np.int64)
        self.blocks: list[Block] = []
        self.length = 0

    def fill(self, distance: int) -> float:
        """Fill the cells that a script of at most `distance` edits can pass. Returns the share of rows reached.

        All of them means that such a script exists, and that the table holds a shortest one.
        """
        n, m = len(self.a), len(self.b)
        height = min(BLOCK_ROWS, max(BLOCK_BITS // (min(distance, m) + 1), math.isqrt(n)))
        block, row, room = Block(0, 0, 0, m, 0, 0), (1 << m) - 1, KEPT_BITS
        self.blocks = []
        for start in range(0, n, height):
            # Edits so far, plus those that the difference in what is left must cost.
            columns, stop = arange(block.low, block.high + 1), min(start + height, n)
            edits = start + columns - 2 * self._values(block, row)
            alive = (edits + np.abs(m - n + start - columns) <= distance).nonzero()[0]
            if len(alive) == 0:
                return start / n
            # A path may also run right, along any row, for as long as it can afford to come back.
            reach = int((columns[alive] - edits[alive]).max()) + distance + m - n + start
            high = min(max(reach // 2, int(columns[alive[-1]])) + stop - start, m)
            block = block.window(row, start, stop, int(columns[alive[0]]), high)
            room -= (stop - start) * (block.high - block.low + 256)
            rows = self._rows(block, keep=room > 0)
            row, block.rows = rows[-1], rows if room > 0 else None
            self.blocks.append(block)
        self.length = block.value(row, block.high)
        return 1.0 if n + m - 2 * self.length <= distance else 1 - 1 / (n + 1)

    def fill_whole(self) -> None:
        """Fill every cell, which spares a wide band its search, and takes the pool."""
        n, m = len(self.a), len(self.b)
        height = max(BLOCK_ROWS, math.isqrt(n))
        rows = [
            int.from_bytes(row, "little") & ((1 << m) - 1) for row in rows_by_tiles(self.run, self.a, self.b, height)
        ]
        self.blocks = [
            Block(start, min(start + height, n), 0, m, above, 0)
            for start, above in zip(range(0, n, height), rows, strict=False)
        ]
        self.length = m - rows[-1].bit_count()

    @staticmethod
    def _values(block: Block, row: int) -> Array:
        width = block.high - block.low
        rises = ~np.frombuffer(row.to_bytes(width // 8 + 1, "little"), np.uint8)
        return (
            np.concatenate(([0], np.unpackbits(rises, count=width, bitorder="little").cumsum(dtype=np.int64)))
            + block.base
        )

    def _rows(self, block: Block, keep: bool) -> list[int]:
        """The block's rows, or only the last."""
        items, columns = self.a[block.start : block.stop], self.b[block.low : block.high]
        self.run.count(len(items) * len(columns), len(items))
        slots, masks = masks_of(items, columns, self.slot)

        # Carries spill beyond the window, one bit a row at most, and never come back.
        row, rows = block.above, []
        for slot in slots:
            matched = row & masks[slot]
            row = (row + matched) | (row ^ matched)
            if keep:
                rows.append(row)
        return [*rows[:-1], row & ((1 << len(columns)) - 1)]

    def trace(self) -> tuple[Array, Array]:
        a_places: list[int] = []
        b_places: list[int] = []
        column, value = len(self.b), self.length
        for whole in reversed(self.blocks):
            block, rows, column = whole, whole.rows, min(column, whole.high)
            reach = (block.stop - block.start) * 5 // 4
            while rows is None:
                # Most paths stay near the diagonal, and a narrow window that attains the value holds one.
                low = max(column - reach, whole.low)
                block = whole.window(whole.above, whole.start, whole.stop, low, column)
                rows, reach = self._rows(block, keep=True), 4 * reach
                if low > whole.low and block.value(rows[-1], column) < value:
                    rows = None
            low, j = block.low, column - block.low
            items, others = self.a[block.start : block.stop].tolist(), self.b[low:column].tolist()
            for i in range(len(items) - 1, -1, -1):
                if j and items[i] != others[j - 1]:
                    j = (~rows[i] & ((1 << j) - 1)).bit_length()  # left, to the last rise
                if j and items[i] == others[j - 1]:
                    j -= 1
                    a_places.append(block.start + i)
                    b_places.append(low + j)
            column, value = low + j, self.length - len(a_places)
        return np.array(a_places[::-1], np.int64), np.array(b_places[::-1], np.int64)
